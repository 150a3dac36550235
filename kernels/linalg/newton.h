/* Newton's method, by reverse communication: while newton_tries() holds, the caller writes the residual and
 * the correction at `trial`, and passes to newton_take() the lanes where the Jacobian is singular. */
#ifndef SALVO_KERNELS_LINALG_NEWTON_H
#define SALVO_KERNELS_LINALG_NEWTON_H

#include "lanes/real.h"

enum { NEWTON_TRIES = 100 };
/* A correction this small leaves an error below rounding, since the convergence is quadratic. */
#define NEWTON_TOLERANCE 1e-10
#define NEWTON_SCRATCH(n, kept) ROOM(5 * (n) + (kept))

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

typedef struct {
    int n, kept, tries;
    const real *nominals;
    Damping damping;
    mask busy, unsolved; /* in the end, the lanes that found no root */
    real smallest;
    real *w, *best, *direction, *residual, *correction, *guess;
    real *trial; /* the caller may leave more after the unknowns, up to `kept` */
} Newton;

/* `w` is the guess, and gets the `kept` values of the trial at the root, or NaN. */
INLINE Newton newton_start(int n, int kept, const real *nominals, Damping damping, mask busy, real *w,
                           real *scratch) {
    real *best = scratch, *guess = scratch + 4 * n;
    const Newton it = {n, kept, 0,        nominals,     damping,      busy,  busy,     splat(INFINITE),
                       w, best, best + n, best + 2 * n, best + 3 * n, guess, guess + n};
    copy(n, w, guess);
    copy(n, w, best);
    fill(n, ZERO, it.direction);
    EACH(i, kept) w[i] = i < n ? choose(busy, splat(NOT_A_NUMBER), w[i]) : splat(NOT_A_NUMBER);
    return it;
}

INLINE bool newton_tries(const Newton *it) {
    EACH(i, it->n) it->trial[i] = it->best[i] + it->direction[i];
    return it->tries < NEWTON_TRIES && any(it->busy);
}

INLINE void newton_take(Newton *it, mask stuck) {
    const int n = it->n;
    /* From a slope near 0 it could leap so far that rounding passes for convergence, as on a sine. */
    const double longest = it->damping == DAMP_BY_LENGTH ? 0.2 : 100.0;
    const real size = squared_size(n, it->nominals, it->guess, it->residual);
    const real length = squared_size(n, it->nominals, it->trial, it->correction);
    const mask better =
        (size < (it->damping == DAMP_BY_LENGTH ? splat(INFINITE) : it->smallest)) & opposite(stuck);
    const mask done = it->busy & (length <= NEWTON_TOLERANCE * NEWTON_TOLERANCE);
    const mask too_long = length > longest * longest;
    real share = ONE;
    it->smallest = choose(better, size, it->smallest);
    if (UNLIKELY(any(too_long & better))) {
        share = choose(too_long, longest / real_sqrt(length), ONE);
        /* What a small share gains on a far root is lost in the residual's rounding. */
        it->smallest *= choose(too_long & better, splat(1 + 1e-14), ONE);
    }
    copy_where(better, n, it->trial, it->best);
    EACH(i, n) it->direction[i] = choose(better, share * it->correction[i], 0.5 * it->direction[i]);
    EACH(i, n) it->trial[i] += it->correction[i];
    copy_where(done, it->kept, it->trial, it->w);
    it->unsolved &= opposite(done) | (it->tries++ ? NO_LANE : stuck);
    /* Where the guess itself is singular or not finite, there is no direction to shorten. */
    it->busy &= opposite(done) & (it->smallest < INFINITE);
}

#endif
