/* The reference of error(): the monolithic solution, run beside the instance at tight tolerances. It has
 * events of its own, so it may take several tries to follow one step. */
#ifndef SALVO_KERNELS_OBSERVE_REFERENCE_H
#define SALVO_KERNELS_OBSERVE_REFERENCE_H

#include "events/iterate.h"
#include "ode/integrate.h"

typedef struct {
    Point point;
    Stepper stepper;
    Outcome outcome; /* its own: if it fails, error() has no value, and the instance goes on */
#if EVENTS && HAS_REFERENCE
    Events events;
    real time, next_switch, p[CONSTANTS];
#endif
} Reference;

INLINE Tolerances reference_tolerances(void) {
    const Tolerances tight = {splat(REFERENCE_RTOL), splat(REFERENCE_ATOL), splat(REFERENCE_MAX_STEPS)};
    return tight;
}

INLINE void make_reference_consistent(Reference *reference, const real *p, real t, mask where) {
    real u[ROOM(SIGNALS)];
    copy(SIGNALS, reference->point.u, u);
    stop(&reference->outcome, where & make_consistent(p, t, reference->point.x, u), STATUS_SINGULAR, t);
    copy_where(where, SIGNALS, u, reference->point.u);
}

/* The engines use five functions. The reference starts as the instance does, and sees the far side of its
 * switches. For as long as it is behind, they begin a try, integrate it, and finish it with the states `x` in
 * the lanes that were `taking` it and `reached` its end. */
#if EVENTS && HAS_REFERENCE
INLINE const real *reference_constants(const Reference *reference, MAYBE const Setup *setup) {
    return reference->p;
}

INLINE void switch_reference(Reference *reference, const Setup *setup, MAYBE real time, const Point *point,
                             MAYBE mask where, bool starting) {
    if (!starting) return;
    start_events(&reference->events, &setup->span);
    reference->point = *point;
    reference->time = setup->span.start;
    reference->next_switch = setup->next_switch;
    copy(CONSTANTS, setup->p, reference->p);
}

INLINE mask is_behind(const Reference *reference, const Clock *clock, MAYBE bool has_tried) {
    return reference->outcome.live & (reference->time < clock->end);
}

INLINE real end_of_try(const Reference *reference, const Setup *setup, const Clock *clock) {
    const real end = smaller(reference->next_switch, reference->events.cut);
    return choose(end < clock->end - setup->span.rounding, end, clock->end);
}

INLINE void begin_reference(const Reference *reference, const Setup *setup, const Clock *clock,
                            MacroStep *step) {
    begin_step(step, reference->time, end_of_try(reference, setup, clock) - reference->time,
               &reference->point);
}

INLINE void finish_reference(Reference *reference, const Setup *setup, const Clock *clock,
                             const MacroStep *step, mask taking, mask reached, const real *x) {
    Setup own = *setup;
    Point next = reference->point;
    Motion first, last;
    real end = end_of_try(reference, setup, clock);
    const real room = smaller(reference->next_switch, clock->end) - end;
    reference->outcome.live &= reached | opposite(taking);
    taking &= reached;
    copy(CONSTANTS, reference->p, own.p);
    copy(STATES, x, next.x);
    make_consistent(own.p, end, next.x, next.u);
    consistent_motion(own.p, step->t, &reference->point, &first);
    consistent_motion(own.p, end, &next, &last);
    const Verdict verdict =
        locate(&own, step, x, &first, &last, reach_of_shift(splat(REFERENCE_RTOL), true, room, step->h),
               reference->events.least, taking);
    note_verdict(&reference->events, &setup->span, &verdict, step->t, setup->span.step, taking);
    taking &= opposite(verdict.refused);
    shift_states(own.p, end, verdict.shift, verdict.due, &next);
    end += choose(verdict.due & (room > 4.0 * event_resolution(&setup->span)), verdict.shift, ZERO);
    reference->time = choose(taking, end, reference->time);
    copy_where(taking, STATES, next.x, reference->point.x);
    copy_where(taking, SIGNALS, next.u, reference->point.u);

    const mask finished = taking & clock->ends_at_stop & (end == clock->end);
    const mask switched =
        taking & (verdict.due | finished | (end >= reference->next_switch - setup->span.rounding));
    own.p[PHASE_VALUE] = choose(finished, splat(PHASE_TERMINAL), own.p[PHASE_VALUE]);
    if (GUESSES) follow_point(DISCRETE_GUESS, taking, end, &reference->point, own.p);
    take_event(&reference->events, &own, reference->time, switched, &reference->point, &reference->outcome);
    reference->next_switch = choose(switched, own.next_switch, reference->next_switch);
    copy(CONSTANTS, own.p, reference->p);
}

#else
INLINE const real *reference_constants(MAYBE const Reference *reference, const Setup *setup) {
    return setup->p;
}

INLINE void switch_reference(Reference *reference, const Setup *setup, real time, MAYBE const Point *point,
                             mask where, MAYBE bool starting) {
    make_reference_consistent(reference, setup->p, time, where);
}

INLINE mask is_behind(const Reference *reference, MAYBE const Clock *clock, bool has_tried) {
    return has_tried ? NO_LANE : reference->outcome.live;
}

INLINE void begin_reference(const Reference *reference, MAYBE const Setup *setup, const Clock *clock,
                            MacroStep *step) {
    begin_step(step, clock->time, clock->h, &reference->point);
}

INLINE void finish_reference(Reference *reference, const Setup *setup, const Clock *clock,
                             MAYBE const MacroStep *step, mask taking, mask reached, const real *x) {
    reference->outcome.live &= reached | opposite(taking);
    copy_where(taking, STATES, x, reference->point.x);
    make_reference_consistent(reference, setup->p, clock->end, taking);
}
#endif

#endif
