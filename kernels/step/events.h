/* What events add to a macro-step: after it is integrated, and before the next is planned. */
#ifndef SALVO_KERNELS_STEP_EVENTS_H
#define SALVO_KERNELS_STEP_EVENTS_H

#include "events/restart.h"
#include "step/instance.h"

/* Delays and the guesses of Newton's method change the constants at every point. */
enum { PLANS_EVERY_STEP = DELAYS > 0 || GUESSES > 0 };

/* A step that fails is halved down to this share of the macro-step, in case an event lies before the failure.
 */
#define SHORTEST_RETRY 1e-6

WITH_BLACKBOXES(INLINE void meet_blackboxes(Instance *it, Setup *setup);) /* in blackbox/events.h */

/* `outputs` are those at the end of the step. */
INLINE void motion_over(const Instance *it, const Setup *setup, const MacroStep *step, const Point *next,
                        const real *outputs, Motion *first, Motion *last) {
    if (METHOD == METHOD_MONOLITHIC) {
        consistent_motion(setup->p, step->t, &it->point, first);
        consistent_motion(setup->p, it->clock.end, next, last);
    } else {
        driven_motion(step, METHOD == METHOD_JACOBI ? next->u : outputs, first, last);
    }
}

/* The time after the step's end that is free of points and switches. */
INLINE real room_after(const Clock *clock, const Setup *setup) {
    const real point =
        ADAPTIVE ? setup->span.stop : grid_time(&setup->span, setup->span.step, clock->points + 1.0);
    return smaller(smaller(point, setup->span.stop), setup->next_switch) - clock->end -
           snap_distance(&setup->span, setup->span.step);
}

/* A black box cannot be shifted, so its steps must end just after the crossing. */
INLINE Verdict judge_margins(const Instance *it, const Setup *setup, const MacroStep *step, const Point *next,
                             const real *outputs, const Outcome *outcome) {
    Motion first, last;
    motion_over(it, setup, step, next, outputs, &first, &last);
    const real reach = BLACKBOXES
                           ? splat(1e-7)
                           : reach_of_shift(setup->tolerances.rtol, METHOD == METHOD_MONOLITHIC || ADAPTIVE,
                                            room_after(&it->clock, setup), step->h);
    Verdict verdict = locate(setup, step, next->x, &first, &last, reach, it->events.least, outcome->live);
    if (BLACKBOXES) verdict.length += 0.5 * reach * verdict.length;
    if (BLACKBOXES || ADAPTIVE) return verdict;
    const mask failed =
        it->outcome.live & opposite(outcome->live) & (outcome->status != (double)STATUS_SINGULAR) &
        (outcome->status != (double)STATUS_STEP_LIMIT) & (step->h > SHORTEST_RETRY * setup->span.step) &
        (step->h > 4.0 * event_resolution(&setup->span));
    verdict.refused |= failed;
    verdict.length = choose(failed, 0.5 * step->h, verdict.length);
    return verdict;
}

INLINE void record_delays(Instance *it, const Setup *setup, const MacroStep *step, const Point *next,
                          const real *outputs, mask where) {
    Motion first, last;
    real start[ROOM(DELAY_RESULTS)], end[ROOM(DELAY_RESULTS)];
    mask full = NO_LANE;
    motion_over(it, setup, step, next, outputs, &first, &last);
    model_delays(setup->p, step->t, step->x, first.of, start);
    model_delays(setup->p, it->clock.end, next->x, last.of, end);
    EACH(k, DELAYS)
        full |= extend_line(setup, k, step, start, end, where, it->clock.depth == 0.0, &it->lines[k]);
    it->events.cause = choose(full, splat(HISTORY_FULL), it->events.cause);
    stop(&it->outcome, full, STATUS_STEP_LIMIT, step->t);
}

/* Of reading the past as one cubic. Among the watches, the delayed signals follow the reductions. */
INLINE real delay_strain(const Instance *it, const Setup *setup) {
    real strain = ZERO;
    EACH(k, ADAPTIVE * DELAYS) {
        const Watch *watch = watch_of(&it->observer.follower, REDUCTIONS + k);
        const real scale = larger(watch->high - watch->low, floor_of_watch(setup, watch->value));
        strain = larger(it->lines[k].blur / (step_tolerance(setup) * scale), strain);
    }
    return strain;
}

/* Makes the end of a step that stands a switch, if an event is due there. */
INLINE void follow_verdict(Instance *it, const Setup *setup, const Verdict *verdict, mask trying,
                           Point *next) {
    Clock *clock = &it->clock;
    const mask due = trying & verdict->due;
    note_verdict(&it->events, &setup->span, verdict, clock->time, ADAPTIVE ? clock->wanted : setup->span.step,
                 trying);
    stop(&it->outcome,
         trying & opposite(verdict->refused) & has_lost_burst(&it->events, &setup->span, clock->end),
         STATUS_CHATTERING, clock->time);
    clock->horizon = choose(due | verdict->refused, splat(-INFINITE), clock->horizon);
    if (!UNLIKELY(any(due))) return;
    if (!BLACKBOXES) {
        shift_states(setup->p, clock->end, verdict->shift, due, next);
        clock->end += choose(due & (room_after(clock, setup) > 4.0 * event_resolution(&setup->span)),
                             verdict->shift, ZERO);
    }
    clock->ends_at_switch |= due;
}

/* The time that each delay reads now, with its derivatives: [delay][3]. */
INLINE void find_delayed_times(Instance *it, const Setup *setup, real *times) {
    Motion motion;
    real delays[ROOM(DELAY_RESULTS)];
    consistent_motion(setup->p, it->clock.time, &it->point, &motion);
    model_delays(setup->p, it->clock.time, it->point.x, motion.of, delays);
    EACH(k, DELAYS) {
        read_times(delays, k, times + 3 * k);
        move_cursor(setup, k, times[3 * k], it->outcome.live, &it->lines[k]);
    }
}

/* Black boxes and equations take turns until neither has more to say. Before the black boxes start, the
 * equations settle their inputs. */
INLINE void take_all_events(Instance *it, Setup *setup, mask where, MAYBE bool starting) {
#if BLACKBOXES
    if (starting) iterate_event(setup, it->clock.time, where, false, &it->point, 0, &it->outcome);
    for (int rounds = 0; where && it->outcome.live; rounds++) {
        meet_blackboxes(it, setup);
        where = take_event(&it->events, setup, it->clock.time, it->outcome.live, &it->point, &it->outcome);
        it->events.count -= one_if(where && rounds);
        stop(&it->outcome, rounds == MOST_ROUNDS, STATUS_CHATTERING, it->clock.time);
    }
#else
    take_event(&it->events, setup, it->clock.time, where, &it->point, &it->outcome);
#endif
}

/* Takes the events at the point that has been reached, and the last of all where the run ends there. */
INLINE void meet_events(Instance *it, Setup *setup, bool starting) {
    Clock *clock = &it->clock;
    mask where = it->outcome.live & (clock->ends_at_switch | clock->ends_at_stop | clock->jumped);
    if (GUESSES && !starting)
        follow_point(DISCRETE_GUESS, opposite(clock->refused), clock->time, &it->point, setup->p);
    if (DELAYS && !starting && any(where)) {
        real times[ROOM(3 * DELAYS)];
        find_delayed_times(it, setup, times);
        EACH(k, DELAYS) fit_window(setup, k, &it->lines[k], times + 3 * k, ZERO, where);
    }
    while (any(where)) {
        real health[3], *phase = &setup->p[PHASE_VALUE];
        *phase = choose(where & clock->ends_at_stop, splat(PHASE_TERMINAL), *phase);
        clock->ends_at_switch |= where;
        take_all_events(it, setup, where, starting);
        model_health(setup->p, clock->time, it->point.x, it->point.u, health);
        clock->ends_at_stop |= where & (health[2] >= 0.0);
        where &= it->outcome.live & clock->ends_at_stop & (*phase != (double)PHASE_TERMINAL);
    }
    if (GUESSES && starting) follow_point(DISCRETE_GUESS, EVERY_LANE, clock->time, &it->point, setup->p);
    if (!starting) return;
    EACH(k, DELAYS) start_line(setup, k, it->outcome.live, &it->lines[k]);
}

/* clock_plan(), with the cut that an event asks for and the ends and windows that delays need. */
INLINE mask plan_with_events(Instance *it, Setup *setup) {
    Clock *clock = &it->clock;
    real times[ROOM(3 * DELAYS)], arrivals[ROOM(DELAYS)];
    if (DELAYS) find_delayed_times(it, setup, times);
    EACH(k, DELAYS) arrivals[k] = next_arrival(setup, k, &it->lines[k], times + 3 * k, clock->time);
    const real arrival = next_switch(&setup->span, DELAYS, arrivals, clock->time);
    if (DELAYS) enter_interval(setup, clock->time);
    const mask fresh =
        clock_plan(clock, &setup->span, smaller(smaller(setup->next_switch, arrival), it->events.cut));
    EACH(k, DELAYS) fit_window(setup, k, &it->lines[k], times + 3 * k, clock->h, it->outcome.live);
    if (DELAYS) enter_interval(setup, clock->time);
    if (DELAYS) setup->next_switch = smaller(arrival, setup->next_switch);
    if (PLANS_EVERY_STEP) copy(DISCRETES, setup->p + DISCRETE_VALUES, it->events.discretes);
    return fresh;
}

#endif
