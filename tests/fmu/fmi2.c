/* The test models behind FMI 2.0. A string counts as its length. */
#include "model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef void Logger(void *, const char *, int, const char *, const char *, ...);
typedef struct {
    Logger *logger;
    void *unused[3], *environment;
} Callbacks;

typedef struct {
    int needs_iteration, terminates, nominals_changed, states_changed, has_next_event;
    double next_event;
} EventInfo;

static void write_log(const Model *model, int status, const char *message) {
    ((Logger *)model->logger)(model->environment, "test", status, "log", "%s", message);
}

EXPORT Model *fmi2Instantiate(const char *name, int type, const char *guid, const char *uri,
                              const Callbacks *callbacks) {
    (void)name;
    char path[1024] = "", *out = path;
    for (const char *at = uri + strlen("file://"); *at && out < path + 1023; at += *at == '%' ? 3 : 1)
        *out++ = (char)(*at == '%' ? strtol((char[]){at[1], at[2], 0}, NULL, 16) : *at);
    Model *model = model_create(guid, path, type == 0);
    if (!model) return NULL;
    model->log = write_log;
    model->logger = (void (*)(void))callbacks->logger;
    model->environment = callbacks->environment;
    return model;
}

EXPORT void fmi2FreeInstance(Model *model) {
    free(model);
}

EXPORT int fmi2SetupExperiment(Model *model, int has_tolerance, double tolerance, double start) {
    (void)has_tolerance, (void)tolerance;
    model->time = model->completed = start;
    return OK;
}

EXPORT int fmi2EnterInitializationMode(Model *model) {
    return model_change(model, INSTANTIATED, INITIALISING);
}

EXPORT int fmi2ExitInitializationMode(Model *model) {
    return model_change(model, INITIALISING, model->exchanges ? IN_EVENT : RUNNING);
}

EXPORT int fmi2Terminate(Model *model) {
    return model_change(model, model->mode, TERMINATED);
}

EXPORT int fmi2EnterEventMode(Model *model) {
    return model_change(model, RUNNING, IN_EVENT);
}

EXPORT int fmi2EnterContinuousTimeMode(Model *model) {
    return model_change(model, IN_EVENT, RUNNING);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `Type` is declared. */
#define ACCESSORS(Name, Type, is_real)                                                                     \
    EXPORT int fmi2Get##Name(Model *model, const unsigned *references, size_t count, Type *values) {       \
        int status = OK;                                                                                   \
        for (size_t i = 0; i < count && status <= WARNING; i++) {                                          \
            double value = 0;                                                                              \
            status = model_get(model, references[i], 0, &value);                                           \
            values[i] = (Type)value;                                                                       \
        }                                                                                                  \
        return status;                                                                                     \
    }                                                                                                      \
    EXPORT int fmi2Set##Name(Model *model, const unsigned *references, size_t count, const Type *values) { \
        int status = OK;                                                                                   \
        for (size_t i = 0; i < count && !status; i++)                                                      \
            status = model_set(model, references[i], 0, values[i], is_real);                               \
        return status;                                                                                     \
    }
/* NOLINTEND(bugprone-macro-parentheses) */
ACCESSORS(Real, double, true)
ACCESSORS(Integer, int, false)
ACCESSORS(Boolean, int, false)

EXPORT int fmi2SetString(Model *model, const unsigned *references, size_t count, const char *const *values) {
    return count == 1 ? model_set(model, *references, 0, (double)strlen(*values), false) : ERROR;
}

EXPORT int fmi2GetDirectionalDerivative(Model *model, const unsigned *unknowns, size_t count,
                                        const unsigned *knowns, size_t known_count, const double *seed,
                                        double *sums) {
    memset(sums, 0, count * sizeof *sums);
    for (size_t k = 0; k < known_count; k++)
        model_derive(model, unknowns, count, knowns[k], 0, seed[k], sums);
    return OK;
}

EXPORT int fmi2GetFMUstate(Model *model, void **state) {
    return model_save(model, state);
}

EXPORT int fmi2SetFMUstate(Model *model, void *state) {
    return model_restore(model, state);
}

EXPORT int fmi2FreeFMUstate(Model *model, void **state) {
    (void)model;
    free(*state);
    *state = NULL;
    return OK;
}

EXPORT int fmi2NewDiscreteStates(Model *model, EventInfo *info) {
    model_update(model);
    *info = (EventInfo){0, model->stops, 0, 1, isfinite(model->next_event), model->next_event};
    return model_change(model, IN_EVENT, IN_EVENT);
}

EXPORT int fmi2CompletedIntegratorStep(Model *model, int is_final, int *wants_event, int *stops) {
    (void)is_final;
    *wants_event = model_complete(model);
    return *stops = 0;
}

EXPORT int fmi2SetTime(Model *model, double time) {
    return model_set_time(model, time);
}

EXPORT int fmi2SetContinuousStates(Model *model, const double *x, size_t count) {
    return model_copy(model, STATE, x, NULL, count);
}

EXPORT int fmi2GetContinuousStates(Model *model, double *x, size_t count) {
    return model_copy(model, STATE, NULL, x, count);
}

EXPORT int fmi2GetDerivatives(Model *model, double *f, size_t count) {
    return model_copy(model, DERIVATIVE, NULL, f, count);
}

EXPORT int fmi2GetEventIndicators(Model *model, double *z) {
    *z = model_indicator(model);
    const double unfit = model->values[STATE][0] - exp(-model->values[PARAMETER][0] * model->time);
    return model_is(model, "wary") && fabs(unfit) > 0.1 ? ERROR : OK;
}

/* It accepts every order, whether or not it follows it. */
EXPORT int fmi2SetRealInputDerivatives(Model *model, const unsigned *references, size_t count,
                                       const int *orders, const double *values) {
    for (size_t i = 0; i < count; i++) model->slopes[references[i] - INPUT][orders[i]] = values[i];
    return OK;
}

EXPORT int fmi2DoStep(Model *model, double time, double h) {
    const int status = model_step(model, time, h);
    return model->stops ? DISCARD : status;
}

EXPORT int fmi2GetBooleanStatus(Model *model, int kind, int *value) {
    *value = model->stops;
    return kind == 3 ? OK : DISCARD;
}
