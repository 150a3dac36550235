/* One subsystem over one macro-step: the differential equation that an integrator is given. */
#ifndef SALVO_KERNELS_ODE_FLOW_H
#define SALVO_KERNELS_ODE_FLOW_H

#include "model/subsystem.h"
#include "ode/cubic.h"

typedef struct {
    real rtol, atol, max_steps;
} Tolerances;

typedef struct {
    const real *p;
    real t, h;
    Cubic u[ROOM(MOST_INPUTS)];
    Tolerances tolerances;
} Flow;

/* One try at an inner step, from `s` to `s + ds` of the macro-step. */
typedef struct {
    real x[ROOM(MOST_STATES)], f[ROOM(MOST_STATES)]; /* at its end */
    real error;                                      /* squared; at most 1 is within the tolerances */
} Trial;

INLINE void evaluate(const Subsystem *subsystem, ModelFunction *function, const Flow *flow, real s,
                     const real *x, real *out) {
    real u[ROOM(MOST_INPUTS)];
    EACH(j, subsystem->inputs) u[j] = cubic_value(&flow->u[j], s);
    function(flow->p, mul_add(s, flow->h, flow->t), x, u, out);
}

/* A sum, not a mean, so that one active state among many is not hidden; and so that it keeps a NaN. */
INLINE real squared_error(const Subsystem *subsystem, const Flow *flow, const real *from, const real *to,
                          const real *error) {
    real sum = -ZERO;
    EACH(i, subsystem->states) {
        const real floor = flow->tolerances.atol * flow->p[STATE_NOMINALS + subsystem->at.states + i];
        const real size = larger(real_abs(from[i]), real_abs(to[i]));
        const real ratio = error[i] / mul_add(flow->tolerances.rtol, size, floor);
        sum = mul_add(ratio, ratio, sum);
    }
    return sum;
}

#endif
