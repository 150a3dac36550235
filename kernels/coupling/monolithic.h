/* The functions of the whole system as one subsystem, for `monolithic` and for the reference of error(). */
#ifndef SALVO_KERNELS_COUPLING_MONOLITHIC_H
#define SALVO_KERNELS_COUPLING_MONOLITHIC_H

#include "coupling/loops.h"

/* Its inputs are only the guess for the algebraic loops. */
MODEL_FUNCTION(whole_derivative) {
    real closure[ROOM(CLOSURE)];
    close_loops(p, t, x, u, closure);
    model_derivative(p, t, x, closure, out);
}

MODEL_FUNCTION(whole_linearise) {
    real closure[ROOM(CLOSURE)];
    close_loops(p, t, x, u, closure);
    model_linearise(p, t, x, closure, out);
}

#endif
