#include "engine/refine.h"

#include "engine/changes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* From one level to the next the tolerances fall by TIGHTENING, and the longest step by an irrational ratio,
 * so that the two share no point. The study's own tolerances are those of level 1. The error is Richardson's
 * for a method of fourth order, from the steps that were in fact taken, with its gain held within bounds. */
#define TIGHTENING 32.0
#define SHORTENING 0.6180339887498949
#define LEAST_GAIN 2.0
#define GAIN 8.0
#define LONGEST_SHARE_OF_RUN (1.0 / 16)
/* Rounding takes over below these. The second is for atol, as a share of the floor. */
#define LEAST_TOLERANCE 1e-13
#define LEAST_ATOL_SHARE 1e-10

/* Passes that differ by this share of a size are not converging yet. That may be for a state far below the
 * floor, which is then lowered. If it is still so at the hopeless tolerance, the instance is given up. */
#define GROSS_CHANGE 0.01
#define FLOOR_LOWERING 1e-3
#define HOPELESS_TOLERANCE 1e-9
/* A quantity below this share of the largest, or of 1, is zero but for rounding if nothing resolves it. */
#define ROUNDING_SHARE 1e-13

/* A requirement is decided once its margin is this many times its change, and changes little at all. */
#define MARGIN_OVER_CHANGE 4.0
#define MOST_MARGIN_CHANGE 3e-3

/* Where events or rows set the steps, two passes take nearly the same ones, and share their errors. Those are
 * then put at this share of the tolerance for each step. */
#define SAME_EFFORT 1.15
#define SHARED_ERROR 1e-3

typedef struct {
    int level;
    double floor, last_floor; /* of the next pass, and of the last that was kept */
    bool floor_is_final;      /* a lower one met only rounding */
    double change;            /* the largest between the last two passes, over its size */
} Progress;

/* The settings that differ from pass to pass. */
static const Setting varied[] = {SETTING_STEP_TOLERANCE, SETTING_RTOL,         SETTING_ATOL, SETTING_MAX_STEP,
                                 SETTING_FLOOR,          SETTING_EFFORT_LIMIT, SETTING_PLACE};

typedef struct {
    const Plan *plan;
    const Batch *batch; /* has the last pass of each instance that was kept, with the kernel's sizes */
    double accuracy;
    int outputs;        /* metrics and recorded variables */
    Progress *progress; /* [instance] */
    double *errors;     /* [output][instance] */

    Batch pass;      /* of the instances that are still open */
    int64_t *places; /* [instance of the pass]: in the batch */
    Column *inputs;
    double *values; /* of those inputs */
    Shift *shifts;

    const Watcher *watcher;
    int64_t finished;
} Refiner;

static double tolerance_at(const Refiner *refiner, Setting setting, int level) {
    return refiner->batch->inputs[setting].value * pow(TIGHTENING, 1 - level);
}

/* Chasing rounding takes any number of steps, so a pass gets a budget that follows from the last one's
 * effort. */
static double effort_limit(const Refiner *refiner, int64_t instance) {
    const Progress *progress = &refiner->progress[instance];
    const double limit = batch_input(refiner->batch, SETTING_EFFORT_LIMIT, instance);
    if (progress->floor >= progress->last_floor) return limit;
    const double last = *result_of(refiner->batch, RESULT_EFFORT, instance);
    return fmin(progress->floor < 0.1 * ROUNDING_SHARE ? 8 * last + 2e4 : 64 * last + 1e6, limit);
}

/* In the order of `varied`. */
static void find_settings(const Refiner *refiner, int64_t instance, double *settings, int64_t stride) {
    const Batch *batch = refiner->batch;
    const Progress *progress = &refiner->progress[instance];
    const double tightening = pow(TIGHTENING, 1 - progress->level),
                 run = batch_input(batch, SETTING_STOP_TIME, instance) -
                       batch_input(batch, SETTING_START_TIME, instance),
                 longest = batch_input(batch, SETTING_MAX_STEP, instance),
                 rtol = batch->inputs[SETTING_RTOL].value,
                 atol = batch->inputs[SETTING_ATOL].value / FIRST_FLOOR;
    const double own[COUNT_OF(varied)] = {
        batch->inputs[SETTING_STEP_TOLERANCE].value * tightening,
        fmax(rtol * tightening, fmin(rtol, LEAST_TOLERANCE)),
        fmax(atol * tightening, fmin(atol, LEAST_ATOL_SHARE)) * progress->floor,
        (longest > 0 ? longest : LONGEST_SHARE_OF_RUN * run) * pow(SHORTENING, progress->level),
        progress->floor,
        effort_limit(refiner, instance),
        (double)instance};
    for (int k = 0; k < COUNT_OF(varied); k++) settings[k * stride] = own[k];
}

static void gather_inputs(Refiner *refiner) {
    const int64_t count = refiner->pass.count;
    double *values = refiner->values;
    for (int k = 0; k < refiner->plan->inputs; k++) {
        const Column column = refiner->inputs[k] = refiner->batch->inputs[k];
        if (!column.values) continue;
        refiner->inputs[k].values = values;
        for (int64_t i = 0; i < count; i++) *values++ = column.values[refiner->places[i]];
    }
    for (int k = 0; k < COUNT_OF(varied); k++) refiner->inputs[varied[k]].values = values + k * count;
    for (int64_t i = 0; i < count; i++) find_settings(refiner, refiner->places[i], values + i, count);
}

static bool is_requirement(const Plan *plan, int output) {
    return output < plan->metrics && output >= plan->metrics - plan->requirements;
}

static bool is_decided(Shift margin, double tolerance) {
    return margin.by == 0 || (margin.by <= MOST_MARGIN_CHANGE &&
                              fabs(margin.size) > MARGIN_OVER_CHANGE * margin.by + tolerance);
}

static void lower_floor(Progress *progress, double size) {
    if (!progress->floor_is_final && size > 0) progress->floor = fmin(0.25 * size, progress->floor);
}

static double rounding_level(const Refiner *refiner, int64_t i) {
    double largest = 1;
    for (int k = 0; k < refiner->outputs; k++) {
        const double size = refiner->shifts[k * refiner->pass.count + i].size;
        if (size > largest && isfinite(size) && !is_requirement(refiner->plan, k)) largest = size;
    }
    return ROUNDING_SHARE * largest;
}

/* Estimates the errors of an instance that is ok in both passes, and returns whether they are within the
 * accuracy. Agreement straight after a large change may be luck, as in chaos, so that change still counts. */
static bool weigh(Refiner *refiner, int64_t i) {
    const int64_t instance = refiner->places[i];
    Progress *progress = &refiner->progress[instance];
    const Progress before = *progress;
    const double tolerance = tolerance_at(refiner, SETTING_STEP_TOLERANCE, before.level),
                 effort = *result_of(&refiner->pass, RESULT_EFFORT, i), rounding = rounding_level(refiner, i);
    const double refinement = effort / *result_of(refiner->batch, RESULT_EFFORT, instance),
                 gain = fmin(fmax(pow(refinement, 4) - 1, LEAST_GAIN), GAIN);
    const bool shares_steps = refinement < SAME_EFFORT;
    const double unseen = fmax(shares_steps ? SHARED_ERROR * tolerance * effort : 0,
                               fmin(before.change, 1) / (TIGHTENING * GAIN * GAIN));
    bool agrees = true;
    progress->change = 0;
    for (int k = 0; k < refiner->outputs; k++) {
        const Shift shift = refiner->shifts[k * refiner->pass.count + i];
        double *error = &refiner->errors[k * refiner->batch->count + instance];
        double change = shift.by > 0 && !isinf(shift.size) ? fmin(shift.by / shift.size, GAIN) : 0;
        if (change > GROSS_CHANGE && shift.size <= rounding &&
            (before.floor_is_final || before.last_floor <= 100 * shift.size))
            change = 0;
        if (is_requirement(refiner->plan, k)) {
            *error = is_decided(shift, tolerance) ? 0 : 1;
        } else {
            *error = fmin(change / gain, 1);
            progress->change = fmax(change, progress->change);
            if (*error > refiner->accuracy && k >= refiner->plan->metrics) lower_floor(progress, shift.size);
        }
        agrees &= *error <= refiner->accuracy;
    }
    if (progress->change > GROSS_CHANGE) lower_floor(progress, FLOOR_LOWERING * before.floor);
    const double variation = *result_of(&refiner->pass, RESULT_FLOOR, i);
    const bool is_hidden = variation < before.floor && !before.floor_is_final &&
                           !(variation <= rounding && before.last_floor < FIRST_FLOOR);
    return agrees && unseen <= refiner->accuracy && !is_hidden;
}

/* A failure of the model's own comes at the same time in both passes. One of the numerics does not. */
static bool fail_alike(const Refiner *refiner, int64_t i) {
    const Batch *batch = refiner->batch;
    const int64_t instance = refiner->places[i];
    const double end = *result_of(&refiner->pass, RESULT_END_TIME, i);
    return *result_of(&refiner->pass, RESULT_STATUS, i) == *result_of(batch, RESULT_STATUS, instance) &&
           fabs(end - *result_of(batch, RESULT_END_TIME, instance)) <=
               0.05 * (end - batch_input(batch, SETTING_START_TIME, instance));
}

typedef struct {
    bool is_kept, goes_on;
} Fate;

/* No tighter pass mends a limit or a crash. */
static bool is_final(double status) {
    return status == STATUS_STEP_LIMIT || status == STATUS_TIMEOUT || status == STATUS_CRASHED;
}

static Fate judge(Refiner *refiner, int64_t i) {
    const int64_t instance = refiner->places[i];
    Progress *progress = &refiner->progress[instance];
    const double status = *result_of(&refiner->pass, RESULT_STATUS, i), floor = progress->floor,
                 tolerance = tolerance_at(refiner, SETTING_STEP_TOLERANCE, progress->level);
    const bool was_ok = progress->level && *result_of(refiner->batch, RESULT_STATUS, instance) == STATUS_OK;
    if (was_ok && status != STATUS_OK && status != STATUS_ASSERTION && floor < progress->last_floor) {
        progress->floor = progress->last_floor;
        progress->floor_is_final = true;
        return (Fate){false, true};
    }
    if (is_final(status)) return (Fate){!was_ok, false};
    bool is_done = status != STATUS_OK && progress->level && fail_alike(refiner, i);
    if (status == STATUS_OK && was_ok) {
        is_done = weigh(refiner, i) || (progress->change > GROSS_CHANGE && tolerance <= HOPELESS_TOLERANCE);
    } else {
        for (int k = 0; k < refiner->outputs; k++) refiner->errors[k * refiner->batch->count + instance] = 1;
    }
    const double variation = *result_of(&refiner->pass, RESULT_FLOOR, i);
    if (status == STATUS_OK && variation < floor) lower_floor(progress, variation);
    if (status != STATUS_OK && status != STATUS_ASSERTION) lower_floor(progress, FLOOR_LOWERING * floor);
    progress->last_floor = floor;
    const bool is_last = progress->level++ && tolerance < TIGHTENING * LEAST_TOLERANCE;
    return (Fate){true, !is_done && !is_last};
}

/* Rows of [row][instance of the pass] go to their places in [row][instance of the batch]. */
static void scatter(const Refiner *refiner, const Fate *fates, int64_t rows, const double *from, double *to) {
    for (int64_t row = 0; row < rows; row++, from += refiner->pass.count, to += refiner->batch->count) {
        for (int64_t i = 0; i < refiner->pass.count; i++) {
            if (fates[i].is_kept) to[refiner->places[i]] = from[i];
        }
    }
}

/* Takes a pass into the batch, and leaves in `places` the instances of the next. */
static void take_pass(Refiner *refiner, Fate *fates) {
    const Batch *batch = refiner->batch;
    Batch *pass = &refiner->pass;
    int64_t open = 0;
    for (int64_t i = 0; i < pass->count; i++) fates[i] = judge(refiner, i);
    if (pass->results != batch->results) {
        scatter(refiner, fates, refiner->plan->results, pass->results, batch->results);
        scatter(refiner, fates, refiner->plan->recorded * batch->rows, pass->trajectories,
                batch->trajectories);
    }
    for (int64_t i = 0; i < pass->count; i++) {
        if (fates[i].goes_on) refiner->places[open++] = refiner->places[i];
    }
    pass->count = open;
}

/* The errors take the place of the sizes. A requirement that is not decided is not met. */
static void report_errors(const Refiner *refiner) {
    const Batch *batch = refiner->batch;
    for (int k = 0; k < refiner->outputs; k++) {
        for (int64_t i = 0; i < batch->count; i++) {
            const bool is_ok = *result_of(batch, RESULT_STATUS, i) == STATUS_OK;
            const double error = is_ok ? refiner->errors[k * batch->count + i] : 0;
            *result_of(batch, RESULT_COUNT + refiner->plan->metrics + k, i) = error;
            if (error > 0 && is_requirement(refiner->plan, k)) *result_of(batch, RESULT_COUNT + k, i) = 0;
        }
    }
}

/* Most instances end with the second pass, so that is the one whose progress is told. */
static bool watch_pass(void *state, int64_t passed) {
    Refiner *refiner = state;
    const bool is_second = refiner->pass.results != refiner->batch->results;
    if (is_second && passed > refiner->finished) refiner->finished = passed;
    return !refiner->watcher || refiner->watcher->call(refiner->watcher->state, refiner->finished);
}

typedef struct {
    Refiner refiner;
    Context *context;
    RunPass *run_pass;
    Engine *engine;
} Task;

static void run_passes(void *argument) {
    Task *task = argument;
    Context *context = task->context;
    Refiner *refiner = &task->refiner;
    const Plan *plan = refiner->plan;
    const Batch *batch = refiner->batch;
    const int64_t count = batch->count;
    int columns = COUNT_OF(varied);
    for (int k = 0; k < plan->inputs; k++) columns += batch->inputs[k].values != NULL;
    refiner->progress = NEW(context, Progress, count);
    refiner->errors = NEW(context, double, refiner->outputs *count);
    refiner->places = NEW(context, int64_t, count);
    refiner->inputs = NEW(context, Column, plan->inputs);
    refiner->values = NEW(context, double, columns *count);
    refiner->shifts = NEW(context, Shift, refiner->outputs * count);
    Fate *fates = NEW(context, Fate, count);
    double *results = NEW(context, double, (plan->results + plan->recorded * batch->rows) * count);
    for (int64_t i = 0; i < count; i++) {
        refiner->places[i] = i;
        refiner->progress[i] = (Progress){.floor = FIRST_FLOOR, .last_floor = FIRST_FLOOR};
    }
    refiner->pass = *batch;
    refiner->pass.inputs = refiner->inputs;
    for (Error error; refiner->pass.count;) {
        gather_inputs(refiner);
        if (!task->run_pass(task->engine, &refiner->pass, &(Watcher){watch_pass, refiner}, &error))
            context_raise(context, &error);
        if (refiner->pass.results == results)
            find_shifts(context, plan, batch, &refiner->pass, refiner->places, refiner->shifts);
        take_pass(refiner, fates);
        refiner->pass.results = results;
        refiner->pass.trajectories = results + plan->results * count;
    }
    report_errors(refiner);
}

bool refine(const Plan *plan, RunPass *run_pass, Engine *engine, const Batch *batch, const Watcher *watcher,
            Error *error) {
    Task task = {{plan, batch, batch->inputs[SETTING_ACCURACY].value, plan->metrics + plan->recorded - 1,
                  .watcher = watcher},
                 context_create(),
                 run_pass,
                 engine};
    const bool ran = task.context ? context_try(task.context, run_passes, &task, error)
                                  : fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    context_destroy(task.context);
    return ran;
}
