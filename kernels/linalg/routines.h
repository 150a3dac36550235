/* Runs a model's own loops: `while`, and the equations that are solved by Newton's method.
 *
 * A routine takes its arguments as `u`. The first `n` are its variables, which hold the outcome afterwards:
 * NaN if there is none. src/expr/expr.h says what it gives. */
#ifndef SALVO_KERNELS_LINALG_ROUTINES_H
#define SALVO_KERNELS_LINALG_ROUTINES_H

#include "abi/contract.h"
#include "linalg/newton.h"
#include "model/subsystem.h"

INLINE void run_while(ModelFunction *routine, int n, real *arguments) {
    real next[ROOM(MOST_ROUTINE_RESULTS)];
    mask busy = EVERY_LANE;
    for (int passes = 0; passes <= MOST_PASSES && any(busy); passes++) {
        routine(0, ZERO, 0, arguments, next);
        busy &= next[n] != 0.0;
        copy_where(busy, n, next, arguments);
    }
    EACH(i, n) arguments[i] = choose(busy, splat(NOT_A_NUMBER), arguments[i]);
}

INLINE mask correct_root(ModelFunction *routine, real *arguments, const Newton *it) {
    real results[ROOM(MOST_ROUTINE_RESULTS)], sum = ZERO;
    mask solved = EVERY_LANE;
    copy(it->n, it->trial, arguments);
    routine(0, ZERO, 0, arguments, results);
    copy(it->n, results, it->residual);
    EACH(i, it->n) solved &= results[i] == 0.0;
    EACH(i, it->n) sum += it->correction[i] = choose(solved, ZERO, results[it->n + i]);
    return opposite(is_finite(sum));
}

/* A guess is often 0, where many equations have no slope or no value. So it is tried with each damping, then
 * one above it, and then one below. */
INLINE void find_root(ModelFunction *routine, int n, real *arguments) {
    enum { MOST = ROOM(MOST_ROUTINE_RESULTS / 2) };
    real guess[MOST], w[MOST], nominals[MOST], scratch[NEWTON_SCRATCH(MOST, MOST)];
    mask busy = EVERY_LANE;
    fill(n, ONE, nominals);
    copy(n, arguments, guess);
    copy(n, arguments, w);
    for (int tries = 0; tries < 4 && any(busy); tries++) {
        EACH(i, n) w[i] = choose(busy, guess[i] + (tries == 3 ? -1.0 : tries == 2), w[i]);
        Newton it =
            newton_start(n, n, nominals, tries == 1 ? DAMP_BY_LENGTH : DAMP_BY_RESIDUAL, busy, w, scratch);
        while (newton_tries(&it)) newton_take(&it, correct_root(routine, arguments, &it));
        busy = it.unsolved;
    }
    copy(n, w, arguments);
}

#endif
