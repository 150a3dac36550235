/* An instance in the fused engine: all that it carries from step to step, how it starts and what
 * it reports. */
#ifndef SALVO_KERNELS_STEP_INSTANCE_H
#define SALVO_KERNELS_STEP_INSTANCE_H

#include "coupling/coupling_error.h"
#include "coupling/workspace.h"
#include "observe/observer.h"

typedef struct {
    Outcome outcome;
    mask unreported;
    mask mapping; /* see fused/mapped_steps.h */
    Clock clock;
    Point point;
    Memory memory;
    SignalErrors signal_errors;
#if HAS_REFERENCE
    Observer observer;
    Reference reference;
#else
    union { /* so that what is never used takes no room */
        Observer observer;
        Reference reference;
    };
#endif
} Instance;

/* A batch may mix methods, and each has a kernel that takes its own instances. */
INLINE mask has_this_method(const Setup *setup) {
    return read_input(setup, SETTING_METHOD) == (double)METHOD;
}

INLINE void start_instance(Instance *it, const Setup *setup) {
    it->unreported = has_this_method(setup);
    it->mapping = NO_LANE;
    it->outcome = outcome_of(it->unreported);
    start_clock(&it->clock, &setup->span);
    EACH(i, STATES) it->point.x[i] = read_input(setup, SETTING_COUNT + start_columns[i]);
    fill(SIGNALS, ZERO, it->point.u);
    fill(SIGNALS, ZERO, it->memory.slope);
    fill(HISTORY, ZERO, it->memory.history);
    EACH(k, SUBSYSTEMS) it->memory.steppers[k] = first_stepper(SOLVER);
    fill(SIGNALS, ZERO, it->signal_errors.last_cubic);
    fill(SIGNALS, ZERO, it->signal_errors.error);
    fill(SIGNALS, ZERO, it->signal_errors.size);
    start_observer(&it->observer, setup);
    if (!HAS_REFERENCE) return;
    it->reference.point = it->point;
    it->reference.stepper = first_stepper(SOLVER_AUTO);
    it->reference.outcome = it->outcome;
}

INLINE void report(const Setup *setup, int result, mask where, real value) {
    store_row(setup->lanes, setup->job->batch.results, splat(result), where, value);
}

/* Writes the results of the lanes that have failed or `finished` since the last call. */
INLINE void retire(Instance *it, const Setup *setup, mask finished) {
    stop(&it->outcome, finished, STATUS_OK, it->clock.time);
    const mask leaving = it->unreported & opposite(it->outcome.live),
               ok = leaving & (it->outcome.status == (double)STATUS_OK);
    if (!any(leaving)) return;
    it->unreported = it->outcome.live;
    report(setup, RESULT_STATUS, leaving, it->outcome.status);
    report(setup, RESULT_END_TIME, leaving, it->outcome.time);
    report(setup, RESULT_STEPS, leaving, it->clock.steps);
    if (ASSERTIONS) report(setup, RESULT_ASSERTION, leaving, it->observer.assertion);
    report(setup, RESULT_COUPLING_ERROR, ok, coupling_error(&it->signal_errors, setup->p, it->point.u));
    real metrics[ROOM(METRICS)];
    evaluate_metrics(&it->observer, setup, &it->clock, &it->point, metrics);
    EACH(k, METRICS) report(setup, RESULT_COUNT + k, ok, metrics[k]);
}

#endif
