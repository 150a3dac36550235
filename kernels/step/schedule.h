/* What happens between two macro-steps when something changes: a start, a switch, a new step, an end. */
#ifndef SALVO_KERNELS_STEP_SCHEDULE_H
#define SALVO_KERNELS_STEP_SCHEDULE_H

#include "step/instance.h"

WITH_BLACKBOXES(INLINE void meet_blackboxes(Instance *it, Setup *setup);) /* in blackbox/events.h */

INLINE mask needs_planning(const Instance *it) {
    return it->unreported & ((it->clock.end >= it->clock.horizon) | opposite(it->outcome.live));
}

/* Starts the method afresh: consistent signals, with no slope and no history. */
INLINE void restart(Instance *it, const Setup *setup, mask where) {
    real u[ROOM(SIGNALS)];
    copy(SIGNALS, it->point.u, u);
    const mask unsolved = make_consistent(setup->p, it->clock.time, it->point.x, u);
    stop(&it->outcome, where & unsolved, STATUS_SINGULAR, it->clock.time);
    copy_where(where, SIGNALS, u, it->point.u);
    EACH(i, SIGNALS) it->memory.slope[i] = choose(where, ZERO, it->memory.slope[i]);
}

/* Starts the instance if `starting`, crosses the switches that have been reached, and plans the step ahead.
 * `reloading` says that the constants are not at hand. Returns the lanes that have reached their
 * stop time. */
INLINE mask plan(Instance *it, Setup *setup, Workspace *work, bool starting, bool reloading) {
    Clock *clock = &it->clock;
    if (reloading || (SWITCHES + TABLES > 0 && any(it->outcome.live & clock->ends_at_switch))) {
        enter_interval(setup, starting ? setup->span.start : clock->time);
    }
    if (starting) start_instance(it, setup);
    WITH_BLACKBOXES(meet_blackboxes(it, setup));

    const mask switched = clock->ends_at_switch, finished = clock->ends_at_stop;
    const real last_h = clock->h;
    const mask fresh = clock_plan(clock, &setup->span, setup->next_switch) & opposite(finished);
    if (any(it->outcome.live & fresh)) restart(it, setup, ESTIMATES ? fresh : switched | clock->jumped);
    const real ratio = clock->h / last_h;
    EACH(i, SIGNALS) {
        it->memory.slope[i] *= ratio;
        it->signal_errors.last_cubic[i] *= ratio * ratio * ratio;
    }
    EACH_SUBSYSTEM(linearise_subsystem, setup->p, clock->time, &it->point, &work->linear);
    if (any(it->outcome.live & switched)) {
        observe(&it->observer, setup->p, switched, clock->time, ZERO, &it->point, &it->outcome);
        if (HAS_REFERENCE) make_reference_consistent(&it->reference, setup->p, clock->time, switched);
    }
    if (ADAPTIVE) {
        const mask exhausted = clock->tries >= read_input(setup, SETTING_STEP_LIMIT);
        stop(&it->outcome, exhausted & opposite(finished), STATUS_STEP_LIMIT, clock->time);
    }
    return finished;
}

/* What of the workspace must be computed again after planning. Each implies those below it. */
typedef enum { RENEW_NOTHING, RENEW_GAINS, RENEW_EXPONENTIALS } Renewal;

INLINE Renewal prepare(const Instance *it, const Setup *setup, Workspace *work, bool reloading) {
    const Clock *clock = &it->clock;
    const mask live = it->outcome.live;
    if (HISTORY) {
        const real points = smaller(clock->depth, read_input(setup, SETTING_CONTROL_ORDER));
        work->fit = fit_through(points, clock->earlier, clock->h);
    }
    work->basis = hermite_basis(clock->depth == 0.0);
    if (STEHFEST) work->by_stehfest = read_input(setup, SETTING_ESTIMATOR) == (double)ESTIMATOR_STEHFEST;
    if (ADAPTIVE || reloading || any(live & ((clock->depth == 0.0) | (clock->h != clock->earlier[0])))) {
        return RENEW_EXPONENTIALS;
    }
    return any(live & (clock->depth == 1.0)) ? RENEW_GAINS : RENEW_NOTHING;
}

#endif
