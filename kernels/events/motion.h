/* The signals with their first two derivatives by time, which the generated functions of events take as `u`.
 */
#ifndef SALVO_KERNELS_EVENTS_MOTION_H
#define SALVO_KERNELS_EVENTS_MOTION_H

#include "coupling/macro_step.h"

/* The states are there only in a consistent one. */
typedef struct {
    real of[ROOM(3 * (SIGNALS + STATES))];
} Motion;

INLINE real signal_derivative(const Motion *motion, int order, int signal) {
    return motion->of[order * SIGNALS + signal];
}

INLINE real state_derivative(const Motion *motion, int order, int state) {
    return motion->of[3 * SIGNALS + order * STATES + state];
}

/* As the equations imply: equation (12) of docs/method.md, and its derivative. */
INLINE void consistent_motion(const real *p, real t, const Point *point, Motion *motion) {
    real w[ROOM(LOOPS)], closure[ROOM(CLOSURE)];
    EACH(i, LOOPS) w[i] = point->u[loop_signals[i]];
    close_loops(p, t, point->x, w, closure);
    model_motion(p, t, point->x, closure, motion->of);
}

/* As the subsystems are driven at the start and the end of a step. `outputs` stand for the last values, since
 * an event will see them, and not the cubics'. */
INLINE void driven_motion(const MacroStep *step, const real *outputs, Motion *first, Motion *last) {
    const real rate = 1.0 / step->h;
    EACH(i, SIGNALS) {
        const Cubic *u = &step->u[i];
        first->of[i] = u->of[0];
        last->of[i] = outputs[i];
        first->of[SIGNALS + i] = u->of[1] * rate;
        last->of[SIGNALS + i] = cubic_slope(u, ONE) * rate;
        first->of[2 * SIGNALS + i] = 2.0 * u->of[2] * rate * rate;
        last->of[2 * SIGNALS + i] = mul_add(splat(6.0), u->of[3], 2.0 * u->of[2]) * rate * rate;
    }
}

/* A function over a step, in s: its value, its slope and half its second derivative, at both ends. */
typedef struct {
    real value[2], slope[2], bend[2];
} Ends;

/* Of function `k`, where `first` and `last` hold `count` of them with their derivatives by time. */
INLINE Ends ends_of(const real *first, const real *last, int count, int k, real h) {
    const Ends ends = {{first[k], last[k]},
                       {first[count + k] * h, last[count + k] * h},
                       {first[2 * count + k] * (0.5 * h * h), last[2 * count + k] * (0.5 * h * h)}};
    return ends;
}

/* By how much Hermite's cubic misses the two bends. In between it is off by about a 32nd of that. */
INLINE real missed_bends(const Ends *ends) {
    const real change = 3.0 * (ends->value[1] - ends->value[0]), both = ends->slope[0] + ends->slope[1];
    return real_abs(ends->bend[0] - change + both + ends->slope[0]) +
           real_abs(ends->bend[1] + change - both - ends->slope[1]);
}

#endif
