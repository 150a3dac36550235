/* Dense output: the states within a macro-step, as quintics through their values and first two derivatives at
 * its ends. Where those miss the solver's tolerances, the engine integrates to each time instead. */
#ifndef SALVO_KERNELS_OBSERVE_DENSE_OUTPUT_H
#define SALVO_KERNELS_OBSERVE_DENSE_OUTPUT_H

#include "lanes/outcome.h"
#include "observe/observer.h"

/* A black box has no derivatives to give, and a thread of the staged engine has little room. */
enum { HAS_DENSE_OUTPUT = SAMPLES && !BLACKBOXES && (!STAGED || STATES <= 64) };

/* A quintic's error goes as s^3 (1 - s)^3. The slope of that is steepest this far from either end, and there
 * it is this many times the largest error. */
#define STEEPEST_AT 0.2763932
#define STEEPNESS 3.43

typedef struct {
    real of[6];
} Quintic;

INLINE real quintic_value(const Quintic *quintic, real s) {
    real value = quintic->of[5];
    EACH_OF_FEW(k, 5) value = mul_add(value, s, quintic->of[4 - k]);
    return value;
}

INLINE real quintic_slope(const Quintic *quintic, real s) {
    real slope = 5.0 * quintic->of[5];
    EACH_OF_FEW(k, 4) slope = mul_add(slope, s, (4.0 - k) * quintic->of[4 - k]);
    return slope;
}

/* The states' slopes, and half their second derivatives by s. */
INLINE void find_slopes_and_bends(const Subsystem *subsystem, const Flow *flow, real s, const real *x,
                                  real *slopes, real *bends) {
    real linearisation[ROOM(MOST_LINEARISATION)];
    const real *jacobian = jacobian_of(subsystem, linearisation);
    const int n = subsystem->states;
    evaluate(subsystem, subsystem->linearise, flow, s, x, linearisation);
    EACH(i, n) slopes[i] = flow->h * linearisation[i];
    fill(n, ZERO, bends);
    EACH_FROM(e, subsystem->a.first, subsystem->f_t.end) {
        const Entry entry = subsystem->entries[e];
        const real moved = e < subsystem->a.end   ? slopes[entry.column]
                           : e < subsystem->b.end ? cubic_slope(&flow->u[entry.column - n], s)
                                                  : flow->h;
        bends[entry.row] = mul_add(jacobian[e], moved, bends[entry.row]);
    }
    EACH(i, n) bends[i] *= 0.5 * flow->h;
}

/* Clears `fits` in the lanes where the quintics do not solve the subsystem's equations. */
INLINE void fit_quintics(const Subsystem *subsystem, const real *p, Tolerances tolerances,
                         const MacroStep *step, const real *ends, Quintic *all, mask *fits) {
    const int n = subsystem->states;
    const real *first = step->x + subsystem->at.states, *last = ends + subsystem->at.states;
    Quintic *quintics = all + subsystem->at.states;
    real slopes[2][ROOM(MOST_STATES)], bends[2][ROOM(MOST_STATES)];
    Flow flow;
    if (!n || !any(*fits)) return;
    make_flow(subsystem, p, tolerances, step, &flow);
    EACH_ROLLED(k, 2)
        find_slopes_and_bends(subsystem, &flow, splat(k), k ? last : first, slopes[k], bends[k]);
    EACH(i, n) {
        /* What the first three terms leave at the end. */
        const real value = last[i] - first[i] - slopes[0][i] - bends[0][i],
                   slope = slopes[1][i] - slopes[0][i] - 2.0 * bends[0][i], bend = bends[1][i] - bends[0][i];
        const Quintic quintic = {{first[i], slopes[0][i], bends[0][i], 10.0 * value - 4.0 * slope + bend,
                                  7.0 * slope - 15.0 * value - 2.0 * bend, 6.0 * value - 3.0 * slope + bend}};
        quintics[i] = quintic;
    }
    EACH_ROLLED(k, 2) {
        const real s = splat(k ? 1.0 - STEEPEST_AT : STEEPEST_AT);
        real x[ROOM(MOST_STATES)], error[ROOM(MOST_STATES)];
        EACH(i, n) x[i] = quintic_value(&quintics[i], s);
        evaluate(subsystem, subsystem->derivative, &flow, s, x, error);
        EACH(i, n) error[i] = flow.h * error[i] - quintic_slope(&quintics[i], s);
        *fits &= squared_error(subsystem, &flow, first, last, error) <= STEEPNESS * STEEPNESS;
    }
}

/* Serves the times that are wanted before `end`, in the lanes where it can. `ends` are the states there. */
INLINE void serve_densely(Observer *observer, const Setup *setup, mask where, const MacroStep *step, real end,
                          const real *ends) {
    Quintic quintics[HAS_DENSE_OUTPUT ? ROOM(STATES) : 1];
    where &= wants_sample(observer, setup, end);
    if (!HAS_DENSE_OUTPUT || !UNLIKELY(any(where))) return;
    EACH_SUBSYSTEM(fit_quintics, setup->p, setup->tolerances, step, ends, quintics, &where);
    for (; any(where); where &= wants_sample(observer, setup, end)) {
        const real s = (observer->wanted - step->t) / step->h;
        Point point;
        EACH(i, STATES) point.x[i] = quintic_value(&quintics[i], s);
        EACH(i, SIGNALS) point.u[i] = cubic_value(&step->u[i], s);
        if (METHOD == METHOD_MONOLITHIC) make_consistent(setup->p, observer->wanted, point.x, point.u);
        serve(observer, setup, where, &point);
    }
}

#endif
