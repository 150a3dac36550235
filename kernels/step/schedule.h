/* What happens between two macro-steps when something changes: a start, a switch, a new step, an end. */
#ifndef SALVO_KERNELS_STEP_SCHEDULE_H
#define SALVO_KERNELS_STEP_SCHEDULE_H

#include "step/events.h"

INLINE mask needs_planning(const Instance *it) {
    if (PLANS_EVERY_STEP) return it->unreported;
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

/* A derivative with no value spreads through the estimate, and then any subsystem may fail first. */
INLINE void blame_undefined(const Subsystem *subsystem, const Linearisations *linear, mask where,
                            Outcome *outcome) {
    WITH_BLACKBOXES(if (!subsystem->linearise) return );
    EACH(i, subsystem->states)
        blame(outcome,
              where & outcome->live & opposite(is_finite(linear->of[subsystem->at.linearisation + i])),
              splat(subsystem->at.states + i));
}

/* A first step of so many time constants begins implicitly, which saves finding that out by trial. */
#define STIFF_START 1000.0
/* A step below this share of the run, after so many tries, may be held back by a stiff state's noise. */
#define CRAWLING_STEP 1e-5
#define CRAWLING_TRIES 500.0

/* Makes the solver implicit where its step spans over `least` time constants. */
INLINE void guess_stiffness(const Subsystem *subsystem, const real *p, mask where, double least,
                            Instance *it) {
    real u[ROOM(MOST_INPUTS)], linearisation[ROOM(MOST_LINEARISATION)], scratch[ROOM(2 * MOST_STATES)];
    Stepper *stepper = &it->memory.steppers[subsystem->at.subsystem];
    if (!subsystem->states || is_exact(subsystem, SOLVER)) return;
    EACH(j, subsystem->inputs) u[j] = it->point.u[subsystem->reads[j]];
    subsystem->linearise(p, it->clock.time, it->point.x + subsystem->at.states, u, linearisation);
    const real reach =
        squared_reach(subsystem, jacobian_of(subsystem, linearisation), it->clock.h * stepper->ds, scratch);
    stepper->stiff |= where & (reach > least * least);
}

/* A solver finds stiffness by trial only within a macro-step. But at the limit of its stability a stiff state
 * is noisy, and then a watch cuts the macro-step down to one inner step. */
INLINE void review_solvers(Instance *it, const Setup *setup, bool starting) {
    const mask crawls = it->outcome.live & (it->controller.refusals > 0.0) &
                        (it->controller.tries > CRAWLING_TRIES) &
                        (it->clock.h < CRAWLING_STEP * (setup->span.stop - setup->span.start));
    if (starting || UNLIKELY(any(crawls)))
        EACH_SUBSYSTEM(guess_stiffness, setup->p, starting ? EVERY_LANE : crawls,
                       starting ? STIFF_START : 1.0, it);
}

/* A black box tells nothing of a transient but by the steps that it has taken, and may be unable to take one
 * back. So after a switch the steps begin at this share of the run, times their tolerance. */
#define FIRST_BLACKBOX_STEP 1e-3

/* The solvers' inner steps are shares of the macro-step, and so are the units of slopes. */
INLINE void rescale_memory(Instance *it, real ratio) {
    EACH(i, SIGNALS) {
        it->memory.slope[i] *= ratio;
        it->signal_errors.last_cubic[i] *= ratio * ratio * ratio;
    }
    EACH(k, ADAPTIVE ? SUBSYSTEMS : 0) {
        real *ds = &it->memory.steppers[k].ds;
        *ds = choose(*ds < 1.0, smaller(*ds / ratio, ONE), *ds);
    }
}

/* Starts the instance if `starting`, crosses the switches that have been reached, and plans the step ahead.
 * `reloading` says that the constants are not at hand. Returns the lanes that have reached their
 * stop time. */
INLINE mask plan(Instance *it, Setup *setup, Workspace *work, bool starting, bool reloading) {
    Clock *clock = &it->clock;
    if (reloading) load_constants(setup);
    if (EVENTS && reloading) {
        EACH(k, DISCRETES) setup->p[DISCRETE_VALUES + k] = starting ? ZERO : it->events.discretes[k];
        setup->p[PHASE_VALUE] = splat(starting ? PHASE_INITIAL : PHASE_RUNNING);
    }
    Follower *follower = &it->observer.follower;
    const mask at_knot = KNOTS && !starting
                             ? it->outcome.live & (follower->knot <= clock->time + setup->span.rounding)
                             : NO_LANE;
    if (reloading || any(at_knot) ||
        (!EVENTS && SWITCHES + TABLES > 0 && any(it->outcome.live & clock->ends_at_switch))) {
        /* An event that is due must still see what held before it. */
        const real now = starting ? setup->span.start : clock->time;
        enter_interval(setup,
                       EVENTS && !starting ? choose(clock->ends_at_switch, now - 0.5 * clock->h, now) : now);
    }
    if (starting) start_instance(it, setup);
    EACH(k, NOISES)
        if (EVENTS || BLACKBOXES)
            cover_noise(setup->p + noise_slots[k], it->outcome.live, clock->time, clock->time);
    if (EVENTS) meet_events(it, setup, starting);
    WITH_BLACKBOXES(if (!EVENTS) meet_blackboxes(it, setup));

    const mask switched = clock->ends_at_switch, finished = clock->ends_at_stop;
    const real last_h = clock->h;
    if (BLACKBOXES && ADAPTIVE && SIGNALS + FOLLOWED > 0 && any(switched))
        clock->wanted = whole_step(&setup->span, FIRST_BLACKBOX_STEP * step_tolerance(setup) *
                                                     (setup->span.stop - setup->span.start));
    const mask fresh =
        (EVENTS ? plan_with_events(it, setup) : clock_plan(clock, &setup->span, setup->next_switch)) &
        opposite(finished);
    EACH(k, NOISES)
        clock->horizon =
            smaller(cover_noise(setup->p + noise_slots[k], it->outcome.live, clock->time, clock->end),
                    clock->horizon);
    if (any(it->outcome.live & fresh)) restart(it, setup, ESTIMATES ? fresh : switched | clock->jumped);
    rescale_memory(it, clock->h / last_h);
    EACH_SUBSYSTEM(linearise_subsystem, setup->p, clock->time, &it->point, &work->linear);
    if (ADAPTIVE && !STAGED && SOLVER == SOLVER_AUTO) review_solvers(it, setup, starting);
    if (any(it->outcome.live & switched)) {
        EACH_SUBSYSTEM(blame_undefined, &work->linear, switched, &it->outcome);
        check_health(setup->p, switched, clock->time, &it->point, &it->outcome);
        if (FEATURES) follower->since = choose(switched, clock->time, follower->since);
        if (HAS_REFERENCE)
            switch_reference(&it->reference, setup, clock->time, &it->point, switched, starting);
    }
    const mask broken = switched | at_knot | (ADAPTIVE && !BLACKBOXES ? fresh : NO_LANE);
    if (WATCHES && any(it->outcome.live & broken))
        follow_afresh(follower, setup, broken, starting, clock->time, &it->point);
    if (KNOTS) clock->horizon = smaller(follower->knot - 2.0 * setup->span.rounding, clock->horizon);
    return finished;
}

/* What of the workspace must be computed again after planning. Each implies those below it. */
typedef enum { RENEW_NOTHING, RENEW_GAINS, RENEW_EXPONENTIALS } Renewal;

INLINE Renewal prepare(Instance *it, const Setup *setup, Workspace *work, bool reloading) {
    const Clock *clock = &it->clock;
    const mask live = it->outcome.live;
    mask probed = NO_LANE;
    if (STARTS_SMOOTHLY) work->started_smoothly = NO_LANE;
    if (STARTS_SMOOTHLY && any(live & (clock->depth == 0.0)))
        probed = start_smoothly(setup->p, clock->time, clock->h, &it->point, clock->depth == 0.0, &it->memory,
                                work);
    if (HISTORY) {
        const real points =
            smaller(choose(probed, splat(2.0), clock->depth), read_input(setup, SETTING_CONTROL_ORDER));
        const real earlier[2] = {choose(probed, -0.5 * clock->h, clock->earlier[0]),
                                 choose(probed, -0.5 * clock->h, clock->earlier[1])};
        work->fit = fit_through(points, earlier, clock->h);
    }
    work->basis = hermite_basis(lacks_slopes(clock, work));
    if (TIMED_SIGNALS && any(live & lacks_slopes(clock, work)))
        start_timed(setup->p, clock, &it->point, lacks_slopes(clock, work), it->memory.slope);
    if (STEHFEST) work->by_stehfest = read_input(setup, SETTING_ESTIMATOR) == (double)ESTIMATOR_STEHFEST;
    const mask retrying = REFUSES ? clock->refused : NO_LANE;
    if (reloading || any(live & (retrying | (clock->depth == 0.0) | (clock->h != clock->earlier[0])))) {
        return RENEW_EXPONENTIALS;
    }
    return any(live & (clock->depth == 1.0)) ? RENEW_GAINS : RENEW_NOTHING;
}

#endif
