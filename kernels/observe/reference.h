/* The reference of error(): the monolithic solution, run beside the instance at tight tolerances. */
#ifndef SALVO_KERNELS_OBSERVE_REFERENCE_H
#define SALVO_KERNELS_OBSERVE_REFERENCE_H

#include "coupling/macro_step.h"
#include "ode/integrate.h"

typedef struct {
    Point point;
    Stepper stepper;
    Outcome outcome; /* its own: if it fails, error() has no value, and the instance goes on */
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

/* Takes the states `x` in the lanes that were `taking` a step and `reached` its end. The others
 * have failed. */
INLINE void finish_reference(Reference *reference, const real *p, real end, mask taking, mask reached,
                             const real *x) {
    reference->outcome.live &= reached | opposite(taking);
    copy_where(taking, STATES, x, reference->point.x);
    make_reference_consistent(reference, p, end, taking);
}

#endif
