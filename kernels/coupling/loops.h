/* Algebraic loops: signals that feed themselves through outputs alone. Equation (10) of docs/method.md.
 *
 * The generator tears them at LOOPS signals w, and gives model_loops: what each then comes back as, and the
 * Jacobian of that by w. All other signals follow from w in a straight line. */
#ifndef SALVO_KERNELS_COUPLING_LOOPS_H
#define SALVO_KERNELS_COUPLING_LOOPS_H

#include "linalg/inverse.h"
#include "linalg/newton.h"

/* What the whole system's functions take as inputs: w, then the inverse of I - the Jacobian. */
enum { CLOSURE = LOOPS + LOOPS * LOOPS };

/* Newton's correction to `closure`, whose inverse it renews. Returns the lanes where that is singular. */
INLINE mask newton_correction(const real *p, real t, const real *x, real *closure, real *residual,
                              real *correction) {
    real back[ROOM(CLOSURE)], *matrix = back + LOOPS;
    model_loops(p, t, x, closure, back);
    EACH(i, LOOPS) residual[i] = back[i] - closure[i];
    EACH(i, LOOPS)
        EACH(j, LOOPS) matrix[i * LOOPS + j] = splat(i == j) - matrix[i * LOOPS + j];
    const mask singular = invert(LOOPS, matrix, closure + LOOPS);
    multiply(LOOPS, closure + LOOPS, residual, correction);
    return singular;
}

RARE mask iterate_loops(const real *p, real t, const real *x, real *closure) {
    real nominals[ROOM(LOOPS)], scratch[NEWTON_SCRATCH(LOOPS, CLOSURE)];
    EACH(i, LOOPS) nominals[i] = p[SIGNAL_NOMINALS + loop_signals[i]];
    Newton it = newton_start(LOOPS, CLOSURE, nominals, DAMP_BY_RESIDUAL, EVERY_LANE, closure, scratch);
    while (newton_tries(&it))
        newton_take(&it, newton_correction(p, t, x, it.trial, it.residual, it.correction));
    return it.unsolved;
}

/* Solves for `closure` from the guess `w`. Returns the lanes that have no solution to be found. */
INLINE mask close_loops(const real *p, real t, const real *x, const real *w, real *closure) {
    real residual[ROOM(LOOPS)], correction[ROOM(LOOPS)];
    if (!LOOPS) return NO_LANE;
    if (!LINEAR_LOOPS) {
        copy(LOOPS, w, closure);
        return iterate_loops(p, t, x, closure);
    }
    fill(LOOPS, ZERO, closure);
    const mask singular = newton_correction(p, t, x, closure, residual, correction);
    copy(LOOPS, correction, closure);
    return singular;
}

/* Makes the signals `u` what the outputs are, given those inputs. Their old values are the guess. */
INLINE mask make_consistent(const real *p, real t, const real *x, real *u) {
    real w[ROOM(LOOPS)], closure[ROOM(CLOSURE)];
    EACH(i, LOOPS) w[i] = u[loop_signals[i]];
    const mask unsolved = close_loops(p, t, x, w, closure);
    model_signals(p, t, x, closure, u);
    return unsolved;
}

#endif
