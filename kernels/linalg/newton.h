/* Algebraic loops: signals that feed themselves through outputs alone. Equation (10) of docs/method.md.
 *
 * The generator tears them at LOOPS signals w, and gives model_loops: what each then comes back as, and the
 * Jacobian of that by w. All other signals follow from w in a straight line. */
#ifndef SALVO_KERNELS_LINALG_NEWTON_H
#define SALVO_KERNELS_LINALG_NEWTON_H

#include "linalg/inverse.h"

enum { NEWTON_TRIES = 100 };
/* A correction this small leaves an error below rounding, since the convergence is quadratic. */
#define NEWTON_TOLERANCE 1e-10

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

INLINE real squared_size(const real *p, const real *w, const real *change) {
    real sum = ZERO;
    EACH(i, LOOPS) {
        const real ratio = change[i] / (p[SIGNAL_NOMINALS + loop_signals[i]] + real_abs(w[i]));
        sum = mul_add(ratio, ratio, sum);
    }
    return sum;
}

/* Newton's method, halving a correction that does not shrink the residual: a saturation would make
 * it cycle. */
RARE mask iterate_loops(const real *p, real t, const real *x, real *closure) {
    real base[ROOM(LOOPS)], direction[ROOM(LOOPS)], residual[ROOM(LOOPS)], correction[ROOM(LOOPS)];
    real guess[ROOM(LOOPS)], trial[ROOM(CLOSURE)], smallest = splat(INFINITE);
    mask busy = EVERY_LANE, singular = NO_LANE;
    copy(LOOPS, closure, guess);
    copy(LOOPS, closure, base);
    fill(LOOPS, ZERO, direction);
    fill(CLOSURE, splat(NOT_A_NUMBER), closure);
    for (int tries = 0; tries < NEWTON_TRIES && any(busy); tries++) {
        EACH(i, LOOPS) trial[i] = base[i] + direction[i];
        const mask stuck = newton_correction(p, t, x, trial, residual, correction);
        const real size = squared_size(p, guess, residual);
        const mask better = (size < smallest) & opposite(stuck);
        const mask done = busy & (squared_size(p, trial, correction) <= NEWTON_TOLERANCE * NEWTON_TOLERANCE);
        smallest = choose(better, size, smallest);
        copy_where(better, LOOPS, trial, base);
        EACH(i, LOOPS) direction[i] = choose(better, correction[i], 0.5 * direction[i]);
        EACH(i, LOOPS) trial[i] += correction[i];
        copy_where(done, CLOSURE, trial, closure);
        /* Where the guess itself is singular or not finite, there is no direction to shorten. */
        if (!tries) singular = stuck;
        busy &= opposite(done) & (smallest < INFINITE);
    }
    return singular | busy;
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
