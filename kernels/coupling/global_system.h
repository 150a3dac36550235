/* The MISSILES system z = G z + b, in the End of every signal: equation (7) of docs/method.md.
 *
 * The generator tears every cycle of links, numbers the TORN signals last, and orders the others so that each
 * follows those that move it. They are eliminated by substitution, which needs no pivot. What is left is
 * dense, and for most machines 2 by 2. */
#ifndef SALVO_KERNELS_COUPLING_GLOBAL_SYSTEM_H
#define SALVO_KERNELS_COUPLING_GLOBAL_SYSTEM_H

#include "coupling/estimator.h"
#include "linalg/inverse.h"

enum { FIRST_TORN = SIGNALS - TORN, UNKNOWNS = 2 * TORN };

typedef struct {
    Gain gains[ROOM(GAINS)];
    real inverse[ROOM(UNKNOWNS * UNKNOWNS)]; /* of the torn signals' system */
    mask singular;
} GlobalSystem;

/* Adds G z to z, in order. The torn signals act with the values `torn`, or not at all if that is null. */
INLINE void substitute(const GlobalSystem *system, const real *torn, End *z) {
    EACH(k, LINKS) {
        const int from = links[k].from;
        if (from >= FIRST_TORN && !torn) continue;
        const Gain *gain = &system->gains[links[k].gain];
        const int place = 2 * (from - FIRST_TORN);
        add_multiple(gain->by_change, from < FIRST_TORN ? z[from].change : torn[place], &z[links[k].to]);
        add_multiple(gain->by_slope, from < FIRST_TORN ? z[from].slope : torn[place + 1], &z[links[k].to]);
    }
}

INLINE void take_torn(const End *z, real *torn) {
    EACH(i, TORN) {
        torn[2 * i] = z[FIRST_TORN + i].change;
        torn[2 * i + 1] = z[FIRST_TORN + i].slope;
    }
}

/* Returns the lanes whose system is singular. */
INLINE mask factorise(GlobalSystem *system) {
    real matrix[ROOM(UNKNOWNS * UNKNOWNS)];
    EACH(j, UNKNOWNS) {
        real column[ROOM(UNKNOWNS)];
        End z[ROOM(SIGNALS)];
        EACH(i, UNKNOWNS) column[i] = splat(i == j);
        EACH(i, SIGNALS) z[i] = no_change();
        substitute(system, column, z);
        take_torn(z, column);
        EACH(i, UNKNOWNS) matrix[i * UNKNOWNS + j] = splat(i == j) - column[i];
    }
    return invert(UNKNOWNS, matrix, system->inverse);
}

/* `z` is b on entry. */
INLINE void solve(const GlobalSystem *system, End *z) {
    End open[ROOM(SIGNALS)];
    real right[ROOM(UNKNOWNS)], torn[ROOM(UNKNOWNS)];
    EACH(i, SIGNALS) open[i] = z[i];
    substitute(system, 0, open);
    take_torn(open, right);
    multiply(UNKNOWNS, system->inverse, right, torn);
    substitute(system, torn, z);
    EACH(i, TORN) {
        z[FIRST_TORN + i].change = torn[2 * i];
        z[FIRST_TORN + i].slope = torn[2 * i + 1];
    }
}

#endif
