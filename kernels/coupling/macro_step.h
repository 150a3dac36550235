/* One macro-step as its subsystems see it: where they start from, and the cubics that drive them. */
#ifndef SALVO_KERNELS_COUPLING_MACRO_STEP_H
#define SALVO_KERNELS_COUPLING_MACRO_STEP_H

#include "coupling/loops.h"
#include "coupling/setup.h"

typedef struct {
    real t, h;
    real x[ROOM(STATES)];
    Cubic u[ROOM(SIGNALS)];
} MacroStep;

INLINE void begin_step(MacroStep *step, real t, real h, const Point *point) {
    step->t = t;
    step->h = h;
    copy(STATES, point->x, step->x);
    EACH(i, SIGNALS) step->u[i] = held_cubic(point->u[i]);
}

INLINE void shorten_step(MacroStep *step, real fraction) {
    step->h *= fraction;
    EACH(i, SIGNALS) step->u[i] = shortened_cubic(&step->u[i], fraction);
}

INLINE void make_flow(const Subsystem *subsystem, const real *p, Tolerances tolerances, const MacroStep *step,
                      Flow *flow) {
    flow->p = p;
    flow->t = step->t;
    flow->h = step->h;
    flow->tolerances = tolerances;
    EACH(j, subsystem->inputs) flow->u[j] = step->u[subsystem->reads[j]];
}

/* The piece of a step up to `time`. Integrating over that is as accurate as the step's end, however stiff the
 * subsystem or long the step, and it leaves the run itself untouched. */
INLINE void begin_sample(const MacroStep *step, mask where, real time, MacroStep *piece) {
    *piece = *step;
    shorten_step(piece, choose(where, (time - step->t) / step->h, ONE));
}

/* Leaves of a step what comes after `time`, where the states are `x`. */
INLINE void skip_to(MacroStep *step, mask where, real time, const real *x) {
    const real length = time - step->t;
    EACH(i, SIGNALS) {
        const Cubic rest = remaining_cubic(&step->u[i], length / step->h);
        copy_where(where, 4, rest.of, step->u[i].of);
    }
    copy_where(where, STATES, x, step->x);
    step->t = choose(where, time, step->t);
    step->h = choose(where, step->h - length, step->h);
}

/* Undoes skip_to(). */
INLINE void rewind_step(MacroStep *rest, mask where, const MacroStep *step) {
    EACH(i, SIGNALS) copy_where(where, 4, step->u[i].of, rest->u[i].of);
    copy_where(where, STATES, step->x, rest->x);
    rest->t = choose(where, step->t, rest->t);
    rest->h = choose(where, step->h, rest->h);
}

/* Completes a point whose states have been integrated over the piece. */
INLINE void finish_sample(const real *p, const MacroStep *piece, real time, mask reached, Point *point) {
    EACH(i, STATES) point->x[i] = choose(reached, point->x[i], splat(NOT_A_NUMBER));
    EACH(i, SIGNALS) point->u[i] = cubic_value(&piece->u[i], ONE);
    if (METHOD == METHOD_MONOLITHIC) make_consistent(p, time, point->x, point->u);
}

#endif
