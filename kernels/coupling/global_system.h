/* The MISSILES system z = G z + b, in the End of every signal: equation (7) of docs/method.md.
 *
 * The generator tears every cycle of links, numbers the TORN signals last, and orders the others so that each
 * follows those that move it. They are eliminated by substitution, which needs no pivot. What is left is
 * for most machines 2 by 2, and for a long chain of subsystems a band. */
#ifndef SALVO_KERNELS_COUPLING_GLOBAL_SYSTEM_H
#define SALVO_KERNELS_COUPLING_GLOBAL_SYSTEM_H

#include "coupling/estimator.h"
#include "linalg/band_lu.h"

enum { FIRST_TORN = SIGNALS - TORN, UNKNOWNS = 2 * TORN };

typedef struct {
    Gain gains[ROOM(GAINS)];
#if BAND /* the torn signals' system */
    real entries[UNKNOWNS * BAND_WIDTH(BAND)], scales[UNKNOWNS];
    mask exchanges[UNKNOWNS * BAND];
#else
    real inverse[ROOM(UNKNOWNS * UNKNOWNS)];
#endif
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

/* Replaces values of the torn signals by what comes back to them around their cycles. */
INLINE void go_around(const GlobalSystem *system, real *torn) {
    End z[ROOM(SIGNALS)];
    EACH(i, SIGNALS) z[i] = no_change();
    substitute(system, torn, z);
    take_torn(z, torn);
}

#if BAND
INLINE BandLu band_of(const GlobalSystem *system) {
    const BandLu lu = {UNKNOWNS, BAND, (real *)system->entries, (real *)system->scales,
                       (mask *)system->exchanges};
    return lu;
}

INLINE int unknown_at(int place) {
    return 2 * torn_order[place / 2] + place % 2;
}

/* Returns the lanes whose system is singular. Columns that share no row are found together. */
STAGE mask factorise(GlobalSystem *system) {
    enum { APART = 2 * BAND + 1 };
    const BandLu lu = band_of(system);
    real columns[UNKNOWNS];
    fill(UNKNOWNS * BAND_WIDTH(BAND), ZERO, lu.entries);
    EACH(first, APART < (int)UNKNOWNS ? (int)APART : (int)UNKNOWNS) {
        EACH(j, UNKNOWNS) columns[unknown_at(j)] = splat(j % APART == first);
        go_around(system, columns);
        EACH(i, UNKNOWNS) {
            const int j = i + BAND - (i + BAND + APART - first) % APART;
            if (j >= 0 && j < UNKNOWNS) *band_entry(&lu, i, j) = splat(i == j) - columns[unknown_at(i)];
        }
    }
    return band_factorise(&lu, columns);
}

INLINE void solve_torn(const GlobalSystem *system, const real *right, real *torn) {
    const BandLu lu = band_of(system);
    real x[UNKNOWNS];
    EACH(i, UNKNOWNS) x[i] = right[unknown_at(i)];
    band_solve(&lu, x);
    EACH(i, UNKNOWNS) torn[unknown_at(i)] = x[i];
}

#else
/* Returns the lanes whose system is singular. */
STAGE mask factorise(GlobalSystem *system) {
    real matrix[ROOM(UNKNOWNS * UNKNOWNS)];
    EACH(j, UNKNOWNS) {
        real column[ROOM(UNKNOWNS)];
        EACH(i, UNKNOWNS) column[i] = splat(i == j);
        go_around(system, column);
        EACH(i, UNKNOWNS) matrix[i * UNKNOWNS + j] = splat(i == j) - column[i];
    }
    return invert(UNKNOWNS, matrix, system->inverse);
}

INLINE void solve_torn(const GlobalSystem *system, const real *right, real *torn) {
    multiply(UNKNOWNS, system->inverse, right, torn);
}
#endif

/* `z` is b on entry. */
STAGE void solve(const GlobalSystem *system, End *z) {
    End open[ROOM(SIGNALS)];
    real right[ROOM(UNKNOWNS)], torn[ROOM(UNKNOWNS)];
    EACH(i, SIGNALS) open[i] = z[i];
    substitute(system, 0, open);
    take_torn(open, right);
    solve_torn(system, right, torn);
    substitute(system, torn, z);
    EACH(i, TORN) {
        z[FIRST_TORN + i].change = torn[2 * i];
        z[FIRST_TORN + i].slope = torn[2 * i + 1];
    }
}

#endif
