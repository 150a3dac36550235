/* The projections of phi/exponentials.h as the MISSILES paper gets them, for comparison: by Stehfest's
 * numerical inversion of the Laplace transform (sI - A)^-1 / s^k. Its weights alternate and reach 1e7, so it
 * keeps about half the digits at best, and fewer on a mode that swings much within a step. */
#ifndef SALVO_KERNELS_PHI_STEHFEST_H
#define SALVO_KERNELS_PHI_STEHFEST_H

#include "linalg/inverse.h"
#include "phi/exponentials.h"

enum { STEHFEST_TERMS = 12 };
#define LOG_2 0.6931471805599453

TABLE double stehfest_weight[STEHFEST_TERMS] = {
    -1.0 / 60,        961.0 / 60,     -1247.0,         82663.0 / 3,    -1579685.0 / 6,  13241387.0 / 10,
    -58375583.0 / 15, 21159859.0 / 3, -16010673.0 / 2, 11105661.0 / 2, -10777536.0 / 5, 1796256.0 / 5};

/* Replaces the projections in the lanes `where`. */
OPTIONAL void stehfest_projections(const Subsystem *subsystem, const real *jacobian, real h, mask where,
                                   real *projections, real *scratch) {
    const int n = subsystem->states;
    real *w = scratch, *matrix = w + PHIS * n * n, *resolvent = matrix + n * n,
         own[ROOM(PHIS * MOST_PROJECTIONS)];
    fill(PHIS * n * n, ZERO, w);
    for (int term = 0; n && term < STEHFEST_TERMS; term++) {
        const double s = (term + 1) * LOG_2;
        EACH(i, n)
            EACH(j, n) matrix[i * n + j] = splat(i == j ? s : 0.0);
        EACH_IN(e, subsystem->a)
            matrix[subsystem->entries[e].row * n + subsystem->entries[e].column] -= h * jacobian[e];
        invert(n, matrix, resolvent);
        real weight = h * (LOG_2 * stehfest_weight[term]);
        EACH(k, PHIS) {
            EACH(i, n * n) w[k * n * n + i] = mul_add(weight, resolvent[i], w[k * n * n + i]);
            weight /= s;
        }
    }
    project(subsystem, jacobian, w, all_columns(subsystem), own);
    copy_where(where, PHIS * subsystem->outputs * n, own, projections);
}

#endif
