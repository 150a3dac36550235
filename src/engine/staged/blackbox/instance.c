#include "engine/staged/blackbox/run.h"

#include "blackbox/probe.h"

#include <math.h>
#include <string.h>

/* The reference of error() takes steps this many times shorter. Adaptive ones go with the fourth root. */
enum { FINER = 4 };

typedef struct {
    struct BlackBoxes blackboxes;
    Context *context;
    const Staged *staged;
    int64_t instance;
    Vitals *vitals;
    const Watcher *watcher;
    Driver **drivers;
    bool *is_cautious; /* [black box] */
    TimeSeries finer;  /* the watched values of the finer run */
} Instance;

static double input_of(const Instance *it, int input) {
    return batch_input(&it->staged->job.batch, input, it->instance);
}

static void begin_blackbox(Instance *it, int index, double step) {
    const BlackBoxShape *shape = &it->staged->shape->blackboxes.items[index];
    const BlackBox *blackbox = shape->blackbox;
    double *values = NEW(it->context, double, blackbox->variables.count);
    for (int i = 0; i < blackbox->variables.count; i++) {
        const BlackBoxVariable *variable = &blackbox->variables.items[i];
        values[i] =
            variable->parameter < 0 ? variable->start : input_of(it, SETTING_COUNT + variable->parameter);
    }
    const Instantiation instantiation = {blackbox->interface,
                                         values,
                                         input_of(it, SETTING_START_TIME),
                                         input_of(it, SETTING_STOP_TIME),
                                         input_of(it, SETTING_RTOL),
                                         &it->vitals->remarks,
                                         it->is_cautious[index]};
    const DriverSetup setup = {it->staged->plan->solver, input_of(it, SETTING_ATOL),
                               input_of(it, SETTING_MAX_STEPS), step, it->vitals};
    it->drivers[index] =
        blackbox->route == ROUTE_EXCHANGE ? exchange_driver(it->context) : cosimulation_driver(it->context);
    driver_begin(it->drivers[index], it->context, shape, &instantiation, &setup);
}

static void end_blackboxes(Instance *it) {
    for (int k = 0; it->drivers && k < it->staged->shape->blackboxes.count; k++) {
        if (it->drivers[k]) instance_end(&it->drivers[k]->view.instance);
    }
}

static void simulate_once(Instance *it, Batch batch, int64_t position) {
    const int count = it->staged->shape->blackboxes.count;
    BlackBoxPort **ports = NEW(it->context, BlackBoxPort *, count);
    it->drivers = NEW(it->context, Driver *, count);
    it->vitals->steps = 0;
    it->vitals->reached = input_of(it, SETTING_START_TIME);
    for (int k = 0; k < count; k++) {
        begin_blackbox(it, k, batch_input(&batch, SETTING_STEP, position));
        ports[k] = &it->drivers[k]->port;
    }
    Staged own = *it->staged;
    it->blackboxes.ports = ports;
    own.job.batch = batch;
    own.job.blackboxes = &it->blackboxes;
    own.job.pieces = MOST_PIECES;
    own.job.history = NEW(it->context, double, (size_t)own.plan->delays *MOST_PIECES *PIECE_SIZE);
    Error error;
    if (!staged_run_group(&own, position, 1, it->watcher, &error)) context_raise(it->context, &error);
    end_blackboxes(it);
}

/* Returns whether a black box has failed in a way that caution avoids. */
static bool grow_cautious(Instance *it) {
    bool grown = false;
    for (int k = 0; k < it->staged->shape->blackboxes.count; k++) {
        const Driver *driver = it->drivers[k];
        const Instantiation *given = &driver->view.instance.instantiation;
        const Trial trial = {given->values, given->start_time, given->stop_time, driver->setup.step,
                             .tolerance = given->tolerance};
        if (it->is_cautious[k] || !driver->view.instance.needs_caution) continue;
        it->is_cautious[k] =
            blackbox_survives_caution(it->context, it->staged->shape->blackboxes.items[k].blackbox, &trial);
        grown |= it->is_cautious[k];
    }
    return grown;
}

static void simulate(Instance *it, Batch batch, int64_t position) {
    for (simulate_once(it, batch, position); grow_cautious(it); simulate_once(it, batch, position))
        it->vitals->remarks = (Remarks){0};
}

static void write_series(struct BlackBoxes *blackboxes, double time, const double *values,
                         double *references) {
    TimeSeries *finer = &((Instance *)blackboxes)->finer;
    memcpy(series_put(finer, time), values, (size_t)finer->width * sizeof *values);
    memcpy(references, values, (size_t)finer->width * sizeof *values);
}

/* Where the finer run has failed, error() has no value. One that a black box has stopped may end a step
 * sooner. */
static void read_series(struct BlackBoxes *blackboxes, double time, const double *values,
                        double *references) {
    (void)values;
    const TimeSeries *finer = &((Instance *)blackboxes)->finer;
    for (int i = 0; i < finer->width; i++) references[i] = NAN;
    if (finer->count)
        series_interpolate(finer, 0, fmin(time, series_time(finer, finer->count - 1)),
                           (Range){0, finer->width}, references);
}

static void run_finer(Instance *it) {
    const Plan *plan = it->staged->plan;
    Column *inputs = NEW(it->context, Column, plan->inputs);
    double *results = NEW(it->context, double, plan->results);
    for (int i = 0; i < plan->inputs; i++) inputs[i].value = input_of(it, i);
    const double span = inputs[SETTING_STOP_TIME].value - inputs[SETTING_START_TIME].value,
                 longest = inputs[SETTING_MAX_STEP].value;
    inputs[SETTING_STEP].value /= FINER;
    inputs[SETTING_MAX_STEP].value = (longest > 0 ? longest : 0.01 * span) / FINER;
    inputs[SETTING_STEP_TOLERANCE].value /= pow(FINER, 4);
    inputs[SETTING_STEP_LIMIT].value *= pow(FINER, 4);
    inputs[SETTING_EFFORT_LIMIT].value *= pow(FINER, 4);
    it->finer = (TimeSeries){it->context, .width = plan->reductions};
    it->blackboxes.compare = write_series;
    simulate(it, (Batch){.count = 1, .inputs = inputs, .results = results}, 0);
    if (results[RESULT_STATUS] != STATUS_OK) it->finer.count = 0;
    it->blackboxes.compare = read_series;
}

static void run(void *argument) {
    Instance *it = argument;
    it->is_cautious = NEW(it->context, bool, it->staged->shape->blackboxes.count);
    if (it->staged->plan->has_finer_reference) run_finer(it);
    simulate(it, it->staged->job.batch, it->instance);
}

bool blackboxes_run_instance(const Staged *staged, int64_t instance, Vitals *vitals, const Watcher *watcher,
                             Error *error) {
    const Batch *batch = &staged->job.batch;
    if (batch_input(batch, SETTING_METHOD, instance) != (double)staged->method) return true;
    Instance it = {.context = context_create(),
                   .staged = staged,
                   .instance = instance,
                   .vitals = vitals,
                   .watcher = watcher};
    const bool ran = it.context ? context_try(it.context, run, &it, error)
                                : fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    end_blackboxes(&it);
    context_destroy(it.context);
    const bool failed = batch->results[RESULT_STATUS * batch->count + instance] != STATUS_OK;
    if (ran) journal_add(staged->journal, instance_number(batch, instance), failed, &vitals->remarks);
    return ran;
}

static bool run_share(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error) {
    (void)count;
    Vitals vitals = {0};
    return blackboxes_run_instance(state, first, &vitals, watcher, error);
}

bool blackboxes_run_in_threads(const Staged *staged, const Watcher *watcher, Error *error) {
    Staged own = *staged;
    const Workload workload = {run_share, &own, staged->job.batch.count, 1};
    return staged->device->backend->spread(staged->device, staged->kernel, &workload, watcher, error);
}
