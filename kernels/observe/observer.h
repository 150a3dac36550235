/* What is watched of an instance as it runs: its health, its reductions and its recorded rows. */
#ifndef SALVO_KERNELS_OBSERVE_OBSERVER_H
#define SALVO_KERNELS_OBSERVE_OBSERVER_H

#include "observe/follower.h"
#include "observe/reference.h"

/* States and outputs beyond 1e100 times their nominal values have diverged. */
#define DIVERGED_SQUARED 1e200

enum { SAMPLES = BY_INTERVAL || VALUE_ATS }; /* some values are wanted at times of their own */

typedef struct {
    Follower follower;
    real row, row_time; /* the next row to record by interval */
    real served;        /* the times up to this have been served */
    real wanted;        /* the first time after it */
} Observer;

INLINE void find_wanted(Observer *observer, const Setup *setup) {
    observer->wanted = BY_INTERVAL ? observer->row_time : splat(INFINITE);
    EACH(k, REDUCTIONS) {
        if (kind_of(k) != REDUCE_VALUE_AT) continue;
        const real time = setup->p[REDUCTION_TIMES + k];
        observer->wanted = choose(time > observer->served, smaller(time, observer->wanted), observer->wanted);
    }
}

INLINE void start_observer(Observer *observer, const Setup *setup) {
    start_follower(&observer->follower);
    observer->row = ZERO;
    observer->row_time = setup->span.start;
    observer->served = setup->span.start - larger(setup->span.rounding, splat(1e-300));
    find_wanted(observer, setup);
}

/* Runs at the start, after every step, and again on the far side of a switch. */
INLINE void check_health(const real *p, mask where, real t, const Point *point, Outcome *outcome) {
    real health[3];
    model_health(p, t, point->x, point->u, health);
    stop(outcome, where & opposite(health[0] <= DIVERGED_SQUARED), STATUS_DIVERGED, t);
    if (ASSERTIONS) {
        outcome->cause = choose(where & outcome->live & (health[1] >= 0.0), health[1], outcome->cause);
        stop(outcome, where & (health[1] >= 0.0), STATUS_ASSERTION, t);
    }
}

/* For the lanes that check_health() found to have diverged: the largest state, unless only an output is
 * large. */
INLINE void blame_diverged(const real *p, real t, const Point *point, mask where, Outcome *outcome) {
    Suspect largest = no_suspect();
    real output = ZERO;
    EACH(i, STATES) consider(&largest, i, point->x[i] / p[STATE_NOMINALS + i]);
    model_diverged_output(p, t, point->x, point->u, &output);
    blame(outcome, where, choose(largest.measure > SUSPECT_SIZE, largest.variable, output + (double)STATES));
}

INLINE void record_row(const Setup *setup, mask where, real row, real t, const Point *point) {
    const Batch *batch = &setup->job->batch;
    const double rows = (double)batch->rows;
    real values[ROOM(RECORDED)];
    where &= row < rows;
    if (!RECORDED || !any(where)) return;
    model_recorded(setup->p, t, point->x, point->u, values);
    store_row(setup->lanes, batch->trajectories, row, where, t);
    EACH(i, RECORDED) store_row(setup->lanes, batch->trajectories, row + (i + 1) * rows, where, values[i]);
}

/* Goes on from the wanted time to the next. */
INLINE void pass_wanted(Observer *observer, const Setup *setup, mask where) {
    const real t = observer->wanted;
    if (BY_INTERVAL) {
        const Span *span = &setup->span;
        const mask due = where & (observer->row_time == t);
        const real interval = read_input(setup, SETTING_RECORD_INTERVAL);
        observer->row += one_if(due);
        real next = grid_time(span, interval, observer->row);
        next = choose(next >= span->stop - snap_distance(span, interval), span->stop, next);
        observer->row_time = choose(due, choose(t == span->stop, splat(INFINITE), next), observer->row_time);
    }
    observer->served = choose(where, t, observer->served);
    find_wanted(observer, setup);
}

/* Hands the instance at the wanted time to whatever wanted it. */
INLINE void serve(Observer *observer, const Setup *setup, mask where, const Point *point) {
    const real t = observer->wanted;
    if (BY_INTERVAL) record_row(setup, where & (observer->row_time == t), observer->row, t, point);
    real values[ROOM(REDUCTIONS)];
    if (VALUE_ATS && KNOTS) {
        Setup then = *setup;
        enter_interval(&then, t);
        model_watched(then.p, t, point->x, point->u, values);
    } else if (VALUE_ATS) {
        model_watched(setup->p, t, point->x, point->u, values);
    }
    EACH(k, REDUCTIONS) {
        if (kind_of(k) != REDUCE_VALUE_AT) continue;
        copy_where(where & (setup->p[REDUCTION_TIMES + k] == t), 1, &values[k],
                   &observer->follower.reducers[k].value);
    }
    pass_wanted(observer, setup, where);
}

/* Runs once between two steps; at a switch, on its far side. */
INLINE void observe_point(Observer *observer, const Setup *setup, const Clock *clock, mask live,
                          const Point *point, const Reference *reference) {
    if (!BY_INTERVAL) record_row(setup, live & clock->at_point, clock->points, clock->time, point);
    while (SAMPLES && any(live & (observer->wanted <= clock->time + setup->span.rounding))) {
        serve(observer, setup, live & (observer->wanted <= clock->time + setup->span.rounding), point);
    }
    if (!HAS_REFERENCE) return;
    real values[ROOM(REDUCTIONS)], references[ROOM(REDUCTIONS)];
    model_watched(setup->p, clock->time, point->x, point->u, values);
    model_watched(reference_constants(reference, setup), clock->time, reference->point.x, reference->point.u,
                  references);
    EACH(k, REDUCTIONS) {
        if (kind_of(k) != REDUCE_ERROR) continue;
        const real truth = choose(reference->outcome.live, references[k], splat(NOT_A_NUMBER));
        reduce_error(&observer->follower.reducers[k], live & clock->at_point, values[k], truth);
    }
}

/* Whether a reduction is waiting for the wanted time, and not just a row. */
INLINE mask is_wanted_by_metric(const Observer *observer, const Setup *setup) {
    mask is_wanted = NO_LANE;
    EACH(k, REDUCTIONS)
        if (kind_of(k) == REDUCE_VALUE_AT) is_wanted |= setup->p[REDUCTION_TIMES + k] == observer->wanted;
    return is_wanted;
}

INLINE mask wants_sample(const Observer *observer, const Setup *setup, real end) {
    return SAMPLES ? observer->wanted < end - setup->span.rounding : NO_LANE;
}

/* `metrics` gets each metric, and then each one's size if they have any. */
INLINE void evaluate_metrics(const Follower *follower, const Setup *setup, const Clock *clock,
                             const Point *point, real *metrics) {
    real known[ROOM(SIGNALS + 2 * REDUCTIONS)], windows[ROOM(2 * REDUCTIONS)];
    model_windows(setup->p, ZERO, 0, 0, windows);
    copy(SIGNALS, point->u, known);
    EACH(k, REDUCTIONS) {
        const real duration =
            smaller(windows[2 * k + 1], clock->time) - larger(windows[2 * k], setup->span.start);
        const real value = reduced(kind_of(k), &follower->reducers[k], duration, clock->points + 1.0);
        known[SIGNALS + k] = has_window(k) ? choose(duration > 0.0, value, splat(NOT_A_NUMBER)) : value;
        if (AUDITED)
            known[SIGNALS + REDUCTIONS + k] = scale_of_reduction(
                kind_of(k), &follower->reducers[k], variation_of(watch_of(follower, k)), duration);
    }
    model_metrics(setup->p, clock->time, point->x, known, metrics);
}

#endif
