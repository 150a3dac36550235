/* Newton's method, for whoever can compute its correction. */
#ifndef SALVO_KERNELS_LINALG_NEWTON_H
#define SALVO_KERNELS_LINALG_NEWTON_H

#include "lanes/real.h"

enum { NEWTON_TRIES = 100 };
/* A correction this small leaves an error below rounding, since the convergence is quadratic. */
#define NEWTON_TOLERANCE 1e-10
#define NEWTON_SCRATCH(n, kept) ROOM(5 * (n) + (kept))

/* It may leave more after the unknowns in `w`. Returns the lanes where the Jacobian is singular. */
typedef mask Corrector(const void *problem, real *w, real *residual, real *correction);

INLINE real squared_size(int n, const real *nominals, const real *w, const real *change) {
    real sum = ZERO;
    EACH(i, n) {
        const real ratio = change[i] / (nominals[i] + real_abs(w[i]));
        sum = mul_add(ratio, ratio, sum);
    }
    return sum;
}

typedef enum {
    DAMP_BY_RESIDUAL, /* halve a correction that does not shrink it: a saturation would make that cycle */
    DAMP_BY_LENGTH    /* only keep each short, which gets out of a narrow valley of the residual */
} Damping;

/* `w` is the guess, and gets the first `kept` of what the corrector had at the root. Returns the `busy` lanes
 * that found none, where it gets NaN. `scratch` then begins with the best point. */
INLINE mask newton(int n, int kept, Corrector *correct, const void *problem, const real *nominals,
                   Damping damping, mask busy, real *w, real *scratch) {
    real *base = scratch, *direction = base + n, *residual = direction + n, *correction = residual + n;
    real *guess = correction + n, *trial = guess + n, smallest = splat(INFINITE);
    /* From a slope near 0 it could leap so far that rounding passes for convergence, as on a sine. */
    const double longest = damping == DAMP_BY_LENGTH ? 0.2 : 100.0;
    mask unsolved = busy;
    copy(n, w, guess);
    copy(n, w, base);
    fill(n, ZERO, direction);
    EACH(i, kept) w[i] = i < n ? choose(busy, splat(NOT_A_NUMBER), w[i]) : splat(NOT_A_NUMBER);
    for (int tries = 0; tries < NEWTON_TRIES && any(busy); tries++) {
        EACH(i, n) trial[i] = base[i] + direction[i];
        const mask stuck = correct(problem, trial, residual, correction);
        const real size = squared_size(n, nominals, guess, residual);
        const real length = squared_size(n, nominals, trial, correction);
        const mask better =
            (size < (damping == DAMP_BY_LENGTH ? splat(INFINITE) : smallest)) & opposite(stuck);
        const mask done = busy & (length <= NEWTON_TOLERANCE * NEWTON_TOLERANCE);
        const mask too_long = length > longest * longest;
        real share = ONE;
        smallest = choose(better, size, smallest);
        if (UNLIKELY(any(too_long & better))) {
            share = choose(too_long, longest / real_sqrt(length), ONE);
            /* What a small share gains on a far root is lost in the residual's rounding. */
            smallest *= choose(too_long & better, splat(1 + 1e-14), ONE);
        }
        copy_where(better, n, trial, base);
        EACH(i, n) direction[i] = choose(better, share * correction[i], 0.5 * direction[i]);
        EACH(i, n) trial[i] += correction[i];
        copy_where(done, kept, trial, w);
        unsolved &= opposite(done) | (tries ? NO_LANE : stuck);
        /* Where the guess itself is singular or not finite, there is no direction to shorten. */
        busy &= opposite(done) & (smallest < INFINITE);
    }
    return unsolved;
}

#endif
