/* Where each lane's macro-steps begin and end.
 *
 * At a fixed step, point n is at start + n * step, never a running sum. A switch cuts the step that it falls
 * in. A switch or the stop time that all but meets a point replaces it, since a sliver of a step would ruin
 * the next one's slopes. Between such events the steps are all alike, and clock_tick is all that runs.
 *
 * ADAPTIVE steps are alike too, for as long as coupling/step_control.h wants the same length. A try that is
 * refused leaves the clock where it was. */
#ifndef SALVO_KERNELS_COUPLING_CLOCK_H
#define SALVO_KERNELS_COUPLING_CLOCK_H

#include "abi/contract.h"
#include "lanes/real.h"

/* After a step this many times shorter than the next, its slopes and history are not worth keeping. */
#define SLIVER_RATIO 10.0

/* Of the longest adaptive step. It is irrational, so that no period of a signal divides the first try. */
#define FIRST_STEP 0.3819660112501051

/* A try may be refused for its error, or because it holds an event. */
enum { REFUSES = ADAPTIVE || MARGINS > 0 };

typedef struct {
    real start, stop;
    real step, least_step; /* with adaptive steps, their bounds */
    real rounding;         /* times closer than this are the same */
    real event_step;       /* see event_step() */
} Span;

typedef struct {
    real time, points, steps; /* now, and how many of each lie behind */
    mask at_point;            /* false between the two pieces of a cut step, and after a refused try */

    /* The step ahead; once it is taken and until the next is planned, the step behind. */
    real h, end;
    mask ends_at_point, ends_at_switch, ends_at_stop;
    real earlier[2]; /* the two steps before it */
    real depth;      /* how many of those came after the last fresh start */
    real horizon;    /* steps that end before this need no planning */

    real wanted; /* the length of adaptive steps */
    mask refused;
    mask jumped;   /* the last step stands although it holds a jump */
    mask restarts; /* the next try is to start afresh */
} Clock;

INLINE real time_rounding(real start, real stop) {
    return TIME_ROUNDING * larger(real_abs(start), real_abs(stop));
}

/* The length that events are placed against, and told apart by. */
INLINE real event_step(const Span *span) {
    return ADAPTIVE ? span->event_step : span->step;
}

/* A length within the span's bounds that adds to any time of the run with no rounding, so that a million
 * equal steps take the states exactly as far as the time. */
INLINE real whole_step(const Span *span, real length) {
    const real largest = span->rounding * (2.0 / TIME_ROUNDING);
    return (smaller(larger(length, span->least_step), span->step) + largest) - largest;
}

/* The start is treated as a switch that has just been reached. */
INLINE void start_clock(Clock *clock, const Span *span) {
    clock->time = clock->end = span->start;
    clock->points = clock->steps = clock->depth = ZERO;
    clock->at_point = clock->ends_at_point = clock->ends_at_switch = EVERY_LANE;
    clock->ends_at_stop = clock->refused = clock->jumped = clock->restarts = NO_LANE;
    clock->h = clock->earlier[0] = clock->earlier[1] = span->step;
    clock->horizon = splat(-INFINITE);
    clock->wanted = whole_step(span, FIRST_STEP * span->step);
}

/* Point n of a grid of this spacing. engine_row_count() counts the same points on the host. */
INLINE real grid_time(const Span *span, real spacing, real n) {
    return span->start + n * spacing;
}

INLINE real snap_distance(const Span *span, real spacing) {
    return larger(SNAP_STEPS * spacing, span->rounding);
}

/* The run ends before it could see a switch at the stop time. */
INLINE mask switch_is_within(const Span *span, real switch_time) {
    return switch_time < span->stop - span->rounding;
}

INLINE mask switch_is_behind(const Span *span, real switch_time, real now) {
    return (switch_time <= now + span->rounding) & switch_is_within(span, switch_time);
}

INLINE real next_switch(const Span *span, int count, const real *switch_times, real now) {
    real next = splat(INFINITE);
    EACH(k, count) {
        const mask ahead = (switch_times[k] > now + span->rounding) & switch_is_within(span, switch_times[k]);
        next = choose(ahead, smaller(switch_times[k], next), next);
    }
    return next;
}

/* Both of these set where the step ahead ends, and return its length. */
INLINE real end_at_grid(Clock *clock, const Span *span, real switch_time) {
    const real snap = snap_distance(span, span->step),
               grid = grid_time(span, span->step, clock->points + 1.0);
    const mask last = grid >= span->stop - snap;
    const real point = choose(last, span->stop, grid);
    clock->ends_at_switch = switch_time <= point + snap;
    clock->ends_at_point = opposite(clock->ends_at_switch) | (opposite(last) & (switch_time >= point - snap));
    clock->ends_at_stop = last & opposite(clock->ends_at_switch);
    clock->end = choose(clock->ends_at_switch, switch_time, point);
    const real length = clock->end - clock->time;
    return choose(real_abs(length - span->step) <= span->rounding, span->step, length);
}

/* What is left before a switch or the stop time is split in two rather than leave a sliver. */
INLINE real end_as_wanted(Clock *clock, const Span *span, real switch_time) {
    const real boundary = smaller(switch_time, span->stop), left = boundary - clock->time;
    const mask arrives = left <= clock->wanted + span->rounding;
    clock->ends_at_switch = arrives & (switch_time < span->stop);
    clock->ends_at_stop = arrives & opposite(clock->ends_at_switch);
    const real length = choose(arrives, left, smaller(clock->wanted, 0.5 * left));
    clock->end = choose(arrives, boundary, clock->time + length);
    return length;
}

/* Plans the step ahead, and returns the lanes where the method starts afresh. It changes nothing in a lane
 * that is short of its horizon, so it may run for another lane's sake. */
INLINE mask clock_plan(Clock *clock, const Span *span, real switch_time) {
    const mask moved = REFUSES ? opposite(clock->refused) : EVERY_LANE;
    const mask broken = clock->ends_at_switch | (ADAPTIVE ? clock->jumped | clock->restarts : NO_LANE);
    clock->earlier[1] = choose(moved, clock->earlier[0], clock->earlier[1]);
    clock->earlier[0] = choose(moved, clock->h, clock->earlier[0]);
    clock->h = ADAPTIVE ? end_as_wanted(clock, span, switch_time) : end_at_grid(clock, span, switch_time);
    const mask fresh = broken | (clock->h > SLIVER_RATIO * clock->earlier[0]);
    clock->depth = choose(fresh, ZERO, smaller(clock->depth + one_if(moved), splat(2.0)));

    const real usual = ADAPTIVE ? clock->wanted : span->step;
    /* A linear system fits no control parts, so the steps behind it may have had any length. */
    const mask settled = ADAPTIVE && MAPPED ? clock->depth > 0.0
                                            : (clock->depth == 2.0) & (clock->earlier[0] == usual) &
                                                  (clock->earlier[1] == usual);
    const mask steady = settled & (clock->h == usual) & opposite(clock->ends_at_switch | clock->ends_at_stop);
    const real margin = ADAPTIVE ? 1.5 * usual : 2.0 * snap_distance(span, span->step);
    clock->horizon = choose(steady, smaller(switch_time, span->stop) - margin, splat(-INFINITE));
    return fresh;
}

/* Where the step ahead ends, unless planning says otherwise. */
INLINE real usual_end(const Clock *clock, const Span *span) {
    return ADAPTIVE ? clock->time + clock->h : grid_time(span, span->step, clock->points + 1.0);
}

INLINE void clock_tick(Clock *clock, const Span *span, mask accepted) {
    clock->time = choose(accepted, clock->end, clock->time);
    clock->steps += one_if(accepted);
    clock->at_point = accepted & clock->ends_at_point;
    clock->points += one_if(clock->at_point);
    if (REFUSES) {
        clock->refused = opposite(accepted);
        clock->ends_at_switch &= accepted;
        clock->ends_at_stop &= accepted;
    }
    clock->end = usual_end(clock, span);
}

/* The same for lanes that are short of their horizon, while the others stand still. */
INLINE void clock_tick_steadily(Clock *clock, const Span *span, mask where) {
    clock->time = choose(where, clock->end, clock->time);
    clock->steps += one_if(where);
    clock->points += one_if(where);
    clock->at_point |= where;
    clock->end = usual_end(clock, span);
}

#endif
