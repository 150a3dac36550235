/* An instance: all that it carries from step to step, how it starts and what it reports. */
#ifndef SALVO_KERNELS_STEP_INSTANCE_H
#define SALVO_KERNELS_STEP_INSTANCE_H

#include "coupling/coupling_error.h"
#include "coupling/step_control.h"
#include "coupling/workspace.h"
#include "events/delay.h"
#include "observe/observer.h"

typedef struct {
    Outcome outcome;
    mask unreported;
    mask mapping; /* see fused/mapped_steps.h */
    Clock clock;
    Point point;
    Memory memory;
    SignalErrors signal_errors;
#if ADAPTIVE
    Controller controller;
#endif
#if HAS_REFERENCE
    Reference reference;
#endif
#if EVENTS
    Events events;
#endif
#if DELAYS
    DelayLine lines[DELAYS];
#endif
    union { /* so that what a model never uses takes no room */
        Observer observer;
#if !ADAPTIVE
        Controller controller;
#endif
#if !HAS_REFERENCE
        Reference reference;
#endif
#if !EVENTS
        Events events;
#endif
#if !DELAYS
        DelayLine lines[1];
#endif
    };
} Instance;

/* A batch may mix methods, and each has a kernel that takes its own instances. */
INLINE mask has_this_method(const Setup *setup) {
    const mask has = read_input(setup, SETTING_METHOD) == (double)(JOINED ? METHOD_MISSILES : METHOD);
    if (!SECOND_TRY) return has;
    const real status = load_row(setup->lanes, setup->job->batch.results, splat(RESULT_STATUS));
    return has & (status != (double)STATUS_OK) & (status != (double)STATUS_ASSERTION);
}

INLINE void start_instance(Instance *it, const Setup *setup) {
    it->unreported = has_this_method(setup);
    it->mapping = NO_LANE;
    it->outcome = outcome_of(it->unreported);
    start_clock(&it->clock, &setup->span);
    if (ADAPTIVE) start_controller(&it->controller, &setup->span);
    EACH(i, STATES) it->point.x[i] = read_input(setup, SETTING_COUNT + start_columns[i]);
    fill(SIGNALS, ZERO, it->point.u);
    fill(SIGNALS, ZERO, it->memory.slope);
    fill(HISTORY, ZERO, it->memory.history);
    EACH(k, SUBSYSTEMS) it->memory.steppers[k] = first_stepper(SOLVER);
    fill(SIGNALS, ZERO, it->signal_errors.last_cubic);
    fill(SIGNALS, ZERO, it->signal_errors.error);
    fill(SIGNALS, splat(INFINITE), it->signal_errors.low);
    fill(SIGNALS, splat(-INFINITE), it->signal_errors.high);
    start_observer(&it->observer, setup);
    if (EVENTS) start_events(&it->events, &setup->span);
    if (!HAS_REFERENCE) return;
    it->reference.point = it->point;
    it->reference.stepper = first_stepper(SOLVER_AUTO);
    it->reference.outcome = it->outcome;
}

INLINE void report(const Setup *setup, int result, mask where, real value) {
    store_row(setup->lanes, setup->job->batch.results, splat(result), where, value);
}

INLINE void report_events(const Instance *it, const Setup *setup, mask where) {
    const real cause = it->events.cause;
    report(setup, RESULT_EVENTS, where, it->events.count);
    report(setup, RESULT_CAUSE, where & (it->outcome.status == (double)STATUS_CHATTERING),
           cause + (double)ASSERTIONS);
    if (DELAYS) report(setup, RESULT_CAUSE, where & (cause == (double)HISTORY_FULL), cause);
}

/* Writes the results of the lanes that have failed or `finished` since the last call. */
INLINE void retire(Instance *it, const Setup *setup, mask finished) {
    stop(&it->outcome, finished, STATUS_OK, it->clock.time);
    mask leaving = it->unreported & opposite(it->outcome.live);
    const mask ok = leaving & (it->outcome.status == (double)STATUS_OK);
    if (!any(leaving)) return;
    it->unreported = it->outcome.live;
    if (SECOND_TRY) leaving = ok; /* the first failure says more */
    report(setup, RESULT_STATUS, leaving, it->outcome.status);
    report(setup, RESULT_END_TIME, leaving, it->outcome.time);
    report(setup, RESULT_STEPS, leaving, it->clock.steps);
    const mask diverged = leaving & (it->outcome.status == (double)STATUS_DIVERGED);
    if (UNLIKELY(any(diverged))) blame_diverged(setup->p, it->clock.time, &it->point, diverged, &it->outcome);
    if (LOOPS == 1)
        blame(&it->outcome, it->outcome.status == (double)STATUS_SINGULAR,
              splat(STATES + signal_outputs[loop_signals[0]]));
    real cause = ZERO, delayed = ZERO;
    const real error = coupling_error(&it->signal_errors, setup->p, it->point.u, &cause);
    EACH(k, DELAYS) delayed = larger(it->lines[k].error / it->lines[k].size, delayed);
    if (DELAYS) cause = choose(delayed > error, splat(NOT_A_NUMBER), cause);
    report(setup, RESULT_COUPLING_ERROR, ok, DELAYS ? larger(delayed, error) : error);
    if (!SECOND_TRY) report(setup, RESULT_CAUSE, leaving, choose(ok, cause, it->outcome.cause));
    if (SECOND_TRY) report(setup, RESULT_EVENTS, leaving, splat(NOT_A_NUMBER));
    if (EVENTS) report_events(it, setup, leaving);
    if (ADAPTIVE) report(setup, RESULT_EFFORT, leaving, it->controller.effort);
    if (ADAPTIVE) report(setup, RESULT_FLOOR, leaving, least_variation(&it->observer.follower));
    real metrics[ROOM((1 + AUDITED) * METRICS)];
    evaluate_metrics(&it->observer.follower, setup, &it->clock, &it->point, metrics);
    EACH(k, (1 + AUDITED) * METRICS) report(setup, RESULT_COUNT + k, ok, metrics[k]);
}

#endif
