#include "model.h"

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef double complex Values[REFERENCES][LONGEST];

/* After a fatal error every instance gives nonsense. */
static bool is_corrupt;

bool model_is(const Model *model, const char *word) {
    return strstr(model->token, word) != NULL;
}

int model_size(const Model *model, unsigned reference) {
    return model_is(model, "decay") && reference < MISHAP ? (int)model->values[SIZE][0] : 1;
}

/* Complex, so that a step along the imaginary axis gives derivatives to rounding. */
static void equations(const Model *model, Values v) {
    const double complex x = v[STATE][0], w = v[STATE + 1][0], u = v[INPUT][0];
    double complex *dx = v[DERIVATIVE], *dw = v[DERIVATIVE + 1], *y = v[OUTPUT], p[6];
    for (int i = 0; i < 6; i++) p[i] = v[PARAMETER + i][0];
    if (model_is(model, "left")) {
        *dx = v[OUTPUT + 1][0] = w, *y = x;
        *dw = (u - p[1] * x - p[2] * w) / p[0];
    } else if (model_is(model, "right")) {
        *dx = w, *y = p[3] * (x - u) + p[4] * (w - v[INPUT + 1][0]);
        *dw = (-*y - p[1] * x - p[2] * w) / p[0];
    } else if (model_is(model, "species")) {
        *dx = x * (p[0] + p[1] * u), *y = x;
    } else if (model_is(model, "ball")) {
        *dx = w, *dw = -p[0], *y = x;
    } else if (model_is(model, "gain")) {
        *y = p[0] * u + p[1] + p[2] * u * u * u + p[3] * sin(model->time);
        if (model_is(model, "leaky")) *y += model->forerunners;
    } else if (model_is(model, "tank")) {
        *dx = u + 100 * v[INPUT + 1][0], *y = x;
    } else if (model_is(model, "switch")) {
        *y = v[OUTPUT + 1][0];
    } else if (model_is(model, "meter")) {
        *dx = -p[0] * x, *y = model->widest;
    } else if (model_is(model, "types")) {
        *y = 0;
        for (int i = 0; i < MISHAP - PARAMETER; i++) *y += v[PARAMETER + i][0];
    } else if (model_is(model, "decay")) {
        for (int i = 0; i < model_size(model, STATE); i++)
            dx[i] = v[PARAMETER][i] * (v[INPUT][i] - v[STATE][i]), y[i] = v[STATE][i];
    }
}

static void widen(const Model *model, Values wide) {
    for (int i = 0; i < REFERENCES * LONGEST; i++)
        wide[i / LONGEST][i % LONGEST] = model->values[i / LONGEST][i % LONGEST];
}

static void evaluate(Model *model) {
    Values wide;
    widen(model, wide);
    equations(model, wide);
    for (int i = DERIVATIVE * LONGEST; i < PARAMETER * LONGEST; i++)
        model->values[i / LONGEST][i % LONGEST] = creal(wide[i / LONGEST][i % LONGEST]);
}

void model_derive(const Model *model, const unsigned *unknowns, size_t count, unsigned known, int element,
                  double seed, double *sums) {
    Values wide;
    widen(model, wide);
    wide[known][element] += 0x1p-100 * I;
    equations(model, wide);
    for (size_t k = 0; k < count && !model_is(model, "flat"); k++) {
        for (int i = 0; i < model_size(model, unknowns[k]); i++)
            *sums++ += seed * 0x1p100 * cimag(wide[unknowns[k]][i]);
    }
}

static void start_as(Model *model, const char *name, double x, const double *parameters) {
    if (!model_is(model, name)) return;
    for (int i = 0; i < LONGEST; i++) {
        model->values[STATE][i] = x;
        for (int k = 0; k < 5; k++) model->values[PARAMETER + k][i] = parameters[k];
    }
}

Model *model_create(const char *token, const char *resources, bool exchanges) {
    static int created;
    Model *model = strstr(token, "once") && created ? NULL : calloc(1, sizeof *model);
    if (!model) return NULL;
    *model = (Model){
        .exchanges = exchanges, .forerunners = created++, .next_event = INFINITY, .values[SIZE] = {2}};
    snprintf(model->token, sizeof model->token, "%s", token);
    snprintf(model->resources, sizeof model->resources, "%s", resources);
    start_as(model, "left", -1, (const double[5]){5, 1e4, 10});
    start_as(model, "right", -3, (const double[5]){80, 1e5, 40, 1e4, 10});
    start_as(model, "species", 1, (const double[5]){0});
    start_as(model, "ball", 1, (const double[5]){10, 0.5});
    start_as(model, "gain", 0, (const double[5]){1});
    start_as(model, "counter", 0, (const double[5]){0.25, 1000});
    start_as(model, "decay", 1, (const double[5]){1});
    start_as(model, "switch", 0, (const double[5]){0.5});
    start_as(model, "meter", 1, (const double[5]){20});
    printf("chatter of the FMU\n");
    fprintf(stderr, "chatter of the FMU\n");
    fflush(stdout);
    return model;
}

static int complain(const Model *model, const char *message) {
    model->log(model, ERROR, message);
    return ERROR;
}

static int suffer(Model *model) {
    switch (model->time < 0.5 || model_is(model, "picky") ? 0 : (int)model->values[MISHAP][0]) {
    case CRASHES: abort();
    case EXITS: exit(0);
    case HANGS: return pause();
    case FAILS: return complain(model, "the valve has burst");
    case IS_FATAL: is_corrupt = true; return FATAL;
    case WARNS:
        if (!model->has_warned) model->log(model, WARNING, "the valve\nis <leaking>");
        model->has_warned = true;
        return WARNING;
    default: return OK;
    }
}

int model_get(Model *model, unsigned reference, int element, double *value) {
    if (model->mode == INSTANTIATED || reference >= REFERENCES)
        return complain(model, "nothing can be read yet");
    if (model->mode == INITIALISING || !model_is(model, "stale")) evaluate(model);
    if (model->was_set && model_is(model, "careless")) model->values[STATE][0] += 1;
    *value = model->values[reference][element] + is_corrupt;
    return suffer(model);
}

int model_set(Model *model, unsigned reference, int element, double value, bool is_real) {
    const bool is_input = reference >= INPUT && reference < OUTPUT;
    const bool is_allowed = reference == SIZE ? model->mode == CONFIGURING
                            : !is_input       ? model->mode == INSTANTIATED && reference < REFERENCES
                                              : is_real || !model->exchanges || model->mode != RUNNING;
    if (!is_allowed) return complain(model, "that cannot be set now");
    if (model->is_stepping && !(model->required >> reference & 1))
        return complain(model, "that input was not announced");
    model->was_set = model->mode == RUNNING && !model->is_stepping;
    model->values[reference][element] = value;
    /* Resizing voids the arrays. */
    for (int i = 0; reference == SIZE && value != 2 && i < MISHAP * LONGEST; i++)
        model->values[i / LONGEST][i % LONGEST] = 0;
    return OK;
}

static int read_resource(Model *model) {
    char path[1100], line[32] = "";
    snprintf(path, sizeof path, "%s/number.txt", model->resources);
    FILE *file = fopen(path, "r");
    if (!file) return complain(model, "number.txt is missing");
    if (fgets(line, sizeof line, file)) model->values[MISHAP - 1][0] = strtod(line, NULL);
    return fclose(file);
}

int model_change(Model *model, Mode from, Mode to) {
    if (model->mode != from) return complain(model, "that call is out of order");
    model->mode = to;
    if (to == INITIALISING && model_is(model, "counter"))
        model->next_event = model->time + model->values[PARAMETER][0];
    if (to == INITIALISING && model_is(model, "types")) return read_resource(model);
    evaluate(model);
    return OK;
}

int model_set_time(Model *model, double time) {
    if (time < model->completed) return complain(model, "the time is before a completed step");
    model->time = time;
    return OK;
}

int model_copy(Model *model, unsigned first, const double *from, double *to, size_t count) {
    if (from && model->mode != RUNNING) return complain(model, "the states cannot be set now");
    if (to) evaluate(model);
    for (size_t i = 0, size = (size_t)model_size(model, first); i < count; i++) {
        double *own = &model->values[first + i / size][i % size];
        *(to ? &to[i] : own) = from ? from[i] : *own;
    }
    return suffer(model);
}

bool model_complete(Model *model) {
    model->widest = fmax(model->widest, model->time - model->completed);
    model->completed = model->time;
    return model_is(model, "eager") && model->time > 0.1 && model->values[OUTPUT + 1][0] == 0;
}

double model_indicator(const Model *model) {
    if (model_is(model, "switch")) return model->time > model->values[PARAMETER][0] ? 1 : -1;
    return model->values[STATE][0];
}

/* The second output counts the events. */
void model_update(Model *model) {
    double *count = model->values[OUTPUT + 1], *speed = model->values[STATE + 1];
    if (model_is(model, "ball") && model_indicator(model) <= 0 && *speed < 0) {
        *speed *= -model->values[PARAMETER + 1][0];
        model->values[STATE][0] = 1e-300;
        ++*count;
    }
    if (model_is(model, "eager") && model->time > 0.1 && *count == 0) *count = model->time;
    if (model_is(model, "switch")) *count = model_indicator(model) > 0;
    if (model->time < model->next_event - (model->exchanges ? 0 : 1e-12)) return;
    model->next_event += model->values[PARAMETER][0];
    model->stops = ++*count >= model->values[PARAMETER + 1][0];
}

static void follow_inputs(Model *model, const double *starts, double since) {
    const int order = model_is(model, "order3")   ? 3
                      : model_is(model, "order2") ? 2
                                                  : model_is(model, "order1");
    model->is_stepping = true;
    if (order && model->ask_inputs) model->ask_inputs(model);
    model->is_stepping = false;
    for (int j = 0; order && !model->ask_inputs && j < 4; j++) {
        model->values[INPUT + j][0] = starts[j];
        for (int k = 1; k <= order; k++)
            model->values[INPUT + j][0] += model->slopes[j][k] * pow(since, k) / tgamma(k + 1);
    }
    evaluate(model);
}

/* The classical Runge-Kutta method, in steps of at most 2e-4. */
int model_step(Model *model, double time, double h) {
    static const double at[] = {0, 0.5, 0.5, 1}, weight[] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    if (model->mode != RUNNING || fabs(time - model->time) > 1e-9)
        return complain(model, "a step must begin where the last one ended");
    if (model->first_step == 0) model->first_step = h;
    if (model_is(model, "fixed") && h != model->first_step) return complain(model, "the step cannot vary");
    if (model->has_discarded) return complain(model, "a discarded step must be taken back");
    if (model_is(model, "picky") && h > 0.03 && time >= model->values[MISHAP][0]) {
        model->has_discarded = model_is(model, "fmi2");
        return DISCARD;
    }
    model->was_set = false;
    const int count = (int)ceil(h / 2e-4);
    double starts[4], x[2 * LONGEST], sum[2 * LONGEST];
    for (int j = 0; j < 4; j++) starts[j] = model->values[INPUT + j][0];
    for (int step = 0; step < count && !model->stops; step++) {
        for (int i = 0; i < 2 * LONGEST; i++) sum[i] = x[i] = model->values[STATE + i / LONGEST][i % LONGEST];
        for (int stage = 0; stage < 4; stage++) {
            model->time = time + (step + at[stage]) * h / count;
            follow_inputs(model, starts, model->time - time);
            for (int i = 0; i < 2 * LONGEST; i++) {
                const double change = h / count * model->values[DERIVATIVE + i / LONGEST][i % LONGEST];
                sum[i] += weight[stage] * change;
                model->values[STATE + i / LONGEST][i % LONGEST] =
                    stage < 3 ? x[i] + at[stage + 1] * change : sum[i];
            }
        }
        model_update(model);
    }
    evaluate(model);
    return suffer(model);
}

int model_save(const Model *model, void **state) {
    if (model_is(model, "forward")) abort();
    if (!*state) *state = malloc(sizeof *model);
    if (*state) memcpy(*state, model, sizeof *model);
    return *state ? OK : ERROR;
}

int model_restore(Model *model, const void *state) {
    const double next_event = model->next_event;
    memcpy(model, state, sizeof *model);
    if (model_is(model, "hasty")) model->next_event = next_event;
    if (model_is(model, "forgetful")) model->values[PARAMETER][0] *= 1.001;
    return OK;
}
