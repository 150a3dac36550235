#include "run/rerun.h"

#include <math.h>

/* Near a half, but irrational: a signal that aliases at one step does not at the other. */
#define FINER_STEP 0.4472135954999579
#define FINER_STEP_TOLERANCE 0.04
/* A state far below atol is not controlled at all, so a tenth of atol would show nothing. */
#define FINER_ATOL 1e-5
#define FINER_RTOL 0.1
#define LEAST_RTOL 1e-13
/* Of `step`: an instance that terminates at once must not get endless steps. */
#define SHORTEST_MEAN_STEP 1e-4
#define MORE_STEPS 10

void rerun_choose(Rerun *rerun, int64_t instance) {
    for (int i = 0; i < rerun->instances.count; i++) {
        if (rerun->instances.items[i] == instance) return;
    }
    APPEND(rerun->call->results->context, rerun->instances, instance);
}

int64_t spread_position(int64_t n, int64_t count) {
    const double golden_ratio = 0.6180339887498949;
    return (int64_t)(fmod((double)n * golden_ratio, 1) * (double)count);
}

static Setting step_setting(const Study *study) {
    return study->problem.adaptive ? SETTING_STEP_TOLERANCE : SETTING_STEP;
}

static Resolution with_tighter_solver(const Study *study, Resolution resolution) {
    const double rtol = resolution.rtol > 0 ? resolution.rtol : study->inputs[SETTING_RTOL].value,
                 atol = resolution.atol > 0 ? resolution.atol : study->inputs[SETTING_ATOL].value;
    return (Resolution){resolution.step, fmin(rtol, fmax(FINER_RTOL * rtol, LEAST_RTOL)), FINER_ATOL * atol};
}

static double value_in(Column column, int i) {
    return column.values ? column.values[i] : column.value;
}

static void scale(const Rerun *rerun, Column *column, double factor) {
    column->value *= factor;
    if (!column->values) return;
    double *values = NEW(rerun->call->results->context, double, rerun->instances.count);
    for (int i = 0; i < rerun->instances.count; i++) values[i] = factor * column->values[i];
    column->values = values;
}

/* Where events or a signal's rows cut the steps, a shorter `step` alone might change nothing. And where a
 * model is easy, adaptive steps are all as long as max_step, whatever their tolerance. */
static void shorten_steps(const Rerun *rerun, Column *inputs, const double *coarse) {
    const int count = rerun->instances.count;
    const bool adaptive = rerun->study->problem.adaptive;
    const double start = inputs[SETTING_START_TIME].value;
    Column *bound = &inputs[adaptive ? SETTING_MAX_STEP : SETTING_STEP];
    double *longest = NEW(rerun->call->results->context, double, count);
    for (int i = 0; i < count; i++) {
        const double given = value_in(*bound, i),
                     mean = (coarse[RESULT_END_TIME * count + i] - start) / coarse[RESULT_STEPS * count + i];
        longest[i] = given > 0 ? given : (value_in(inputs[SETTING_STOP_TIME], i) - start) / 100;
        if (!adaptive && coarse[RESULT_STATUS * count + i] == STATUS_OK && mean > 0)
            longest[i] = fmin(longest[i], fmax(mean, SHORTEST_MEAN_STEP * given));
    }
    *bound = (Column){longest, 0};
    scale(rerun, &inputs[SETTING_STEP], FINER_STEP);
    scale(rerun, &inputs[SETTING_MAX_STEP], FINER_STEP);
    scale(rerun, &inputs[SETTING_MIN_STEP], FINER_STEP);
    scale(rerun, &inputs[SETTING_STEP_TOLERANCE], FINER_STEP_TOLERANCE);
    scale(rerun, &inputs[SETTING_COUPLING_TOLERANCE], FINER_RTOL);
    scale(rerun, &inputs[SETTING_STEP_LIMIT], MORE_STEPS);
}

static Column *inputs_at(const Rerun *rerun, Resolution resolution, bool tighter) {
    Context *context = rerun->call->results->context;
    const Study *study = rerun->study;
    const int64_t count = rerun->instances.count;
    const int input_count = SETTING_COUNT + study->system->parameters.count;
    double *lanes = NEW(context, double, study_lane_count(study) * count);
    for (int i = 0; i < count; i++) study_fill(study, rerun->instances.items[i], 1, lanes + i, count);
    Column *inputs = NEW(context, Column, input_count);
    for (int i = 0; i < input_count; i++) inputs[i] = operand_column(study->inputs[i], lanes, count);

    if (tighter) {
        resolution = with_tighter_solver(study, resolution);
        scale(rerun, &inputs[SETTING_MAX_STEPS], MORE_STEPS);
    }
    if (resolution.step > 0) inputs[step_setting(study)] = (Column){NULL, resolution.step};
    if (resolution.rtol > 0) inputs[SETTING_RTOL].value = resolution.rtol;
    if (resolution.atol > 0) inputs[SETTING_ATOL].value = resolution.atol;
    return inputs;
}

/* The caller hears of no progress, since these are not the study's instances. */
static bool watch(void *state, int64_t finished) {
    (void)finished;
    Rerun *rerun = state;
    rerun->out_of_time = seconds_now() > rerun->deadline;
    return rerun->call->watcher.call(rerun->call->watcher.state, 0) && !rerun->out_of_time;
}

static const double *run(Rerun *rerun, const Column *inputs) {
    Call *call = rerun->call;
    const int64_t count = rerun->instances.count,
                  size = (RESULT_COUNT + rerun->study->problem.observations.metrics.count) * count;
    const Batch batch = {
        .count = count, .inputs = inputs, .results = NEW(call->results->context, double, size)};
    Error error = INTERRUPTED;
    if (!rerun->out_of_time &&
        engine_run(pool_first_engine(call->pool), &batch, &(Watcher){watch, rerun}, &error))
        return batch.results;
    call_raise_unless(call, rerun->out_of_time && !call->cancelled, &error);
    for (int64_t i = 0; i < size; i++) batch.results[i] = NAN;
    return batch.results;
}

const double *rerun_finer(Rerun *rerun, Resolution resolution, const double *coarse) {
    Column *inputs = inputs_at(rerun, resolution, true);
    shorten_steps(rerun, inputs, coarse);
    return run(rerun, inputs);
}

static bool has_error_reduction(const Study *study) {
    const Observations *observations = &study->problem.observations;
    for (int i = 0; i < observations->reductions.count; i++) {
        if (observations->reductions.items[i].kind == REDUCE_ERROR) return true;
    }
    return false;
}

static void note_change(Change *change, int64_t instance, double before, double after, bool is_verdict) {
    if (is_verdict ? (before == 1) != (after == 1) : !isfinite(before) != !isfinite(after)) {
        if (!change->flips++) change->instance = instance;
    } else if (!is_verdict && isfinite(before)) {
        change->size = fmax(change->size, fmax(fabs(before), fabs(after)));
        if (fabs(after - before) > change->largest && !change->flips) change->instance = instance;
        change->largest = fmax(change->largest, fabs(after - before));
    }
}

static bool both_ok(const Rerun *rerun, const double *coarse, const double *fine, int i) {
    const int at = RESULT_STATUS * rerun->instances.count + i;
    return coarse[at] == STATUS_OK && fine[at] == STATUS_OK;
}

/* A failure of the model's own comes at the same time in both runs. One of the numerics does not. */
static bool end_alike(const Rerun *rerun, const double *coarse, const double *fine, int i) {
    const int status = RESULT_STATUS * rerun->instances.count + i,
              end = RESULT_END_TIME * rerun->instances.count + i;
    const double elapsed = fine[end] - rerun->study->inputs[SETTING_START_TIME].value;
    return coarse[status] == fine[status] &&
           (fine[status] == STATUS_OK || fabs(coarse[end] - fine[end]) <= 0.05 * elapsed);
}

Audit rerun_compare(const Rerun *rerun, const double *coarse, const double *fine) {
    const Study *study = rerun->study;
    const Layout *layout = rerun->call->results->layout;
    const int count = rerun->instances.count;
    Audit audit = {.instances = count};
    for (int i = 0; i < count; i++) {
        if (!end_alike(rerun, coarse, fine, i) && !audit.failed++)
            audit.first_failed = rerun->instances.items[i];
    }
    for (int column = 0, result = RESULT_COUNT; column < layout->columns.count; column++) {
        const Field *field = &layout->columns.items[column];
        const bool is_verdict = field->role == ROLE_REQUIREMENT;
        if (field->role < ROLE_METRIC) continue;
        const int first = result++ * count;
        /* error() is meant to change with the step. */
        if (is_verdict ? has_error_reduction(study) : field->is_error) continue;
        Change change = {column, .size = rerun->least_sizes ? rerun->least_sizes[column] : 0};
        for (int i = 0; i < count; i++) {
            if (both_ok(rerun, coarse, fine, i))
                note_change(&change, rerun->instances.items[i], coarse[first + i], fine[first + i],
                            is_verdict);
        }
        APPEND(rerun->call->results->context, audit.changes, change);
    }
    return audit;
}

static double error_between(const Rerun *rerun, const double *coarse, const double *fine) {
    const Audit audit = rerun_compare(rerun, coarse, fine);
    return audit.failed ? INFINITY : worst_numerical_error(rerun->call->results->layout, &audit);
}

/* So that an error falls to `share` of what it is. */
static void shorten(const Study *study, Resolution *resolution, double share) {
    double least = 0, step = resolution->step;
    if (step == 0) study_setting_range(study, step_setting(study), &least, &step);
    const double ratio = study->problem.adaptive ? fmax(share, 0.01) : fmax(cbrt(share), 0.26);
    resolution->step = round_step_down(step * fmin(ratio, 0.9));
}

Attempt rerun_try(Rerun *rerun, Resolution resolution, const double *fine, double target) {
    const int count = rerun->instances.count;
    const double *coarse = run(rerun, inputs_at(rerun, resolution, false));
    if (!fine) fine = rerun_finer(rerun, resolution, coarse);
    Attempt attempt = {error_between(rerun, coarse, fine) <= target, rerun_compare(rerun, coarse, fine),
                       .coarse = coarse, .fine = fine};
    for (int i = 0; i < count; i++) {
        attempt.steps += coarse[RESULT_STEPS * count + i] / count;
        attempt.coupling_error = fmax(attempt.coupling_error, coarse[RESULT_COUPLING_ERROR * count + i]);
    }
    return attempt;
}

Attempt rerun_refine(Rerun *rerun, Resolution *resolution, double target, int tries) {
    const Study *study = rerun->study;
    for (;;) {
        Attempt attempt = rerun_try(rerun, *resolution, NULL, target);
        /* Where the metrics pass, what is left to do is the step's. */
        const double slack = attempt.passes && rerun->most_coupling_error > 0
                                 ? rerun->most_coupling_error / attempt.coupling_error
                                 : INFINITY;
        attempt.passes &= slack >= 1;
        if (attempt.passes || !--tries || rerun->out_of_time || attempt.steps >= rerun->most_steps)
            return attempt;
        if (slack < 1) {
            shorten(study, resolution, slack);
            continue;
        }
        /* A run between the two tells the solver's share from the step's. */
        const double *tight = run(rerun, inputs_at(rerun, *resolution, true));
        const double by_step = error_between(rerun, tight, attempt.fine);
        if (error_between(rerun, attempt.coarse, tight) > by_step) {
            *resolution = with_tighter_solver(study, *resolution);
            continue;
        }
        shorten(study, resolution, target / by_step);
    }
}
