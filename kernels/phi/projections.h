/* The projections C W[k] of equation (5) of docs/method.md alone, which is all that the estimator needs of a
 * subsystem that is not linear.
 *
 * Each lane takes the cheapest way that suits its own hA: a series on the rows of C, a longer one, a contour
 * integral or Pade's approximant if the subsystem is sparse, and else the series at a halved step and then
 * doubling, which alone needs a dense matrix. */
#ifndef SALVO_KERNELS_PHI_PROJECTIONS_H
#define SALVO_KERNELS_PHI_PROJECTIONS_H

#include "phi/pade.h"

/* As TAYLOR_DEGREE and TAYLOR_RADIUS. */
enum { LONG_DEGREE = 23 };
#define LONG_RADIUS 2.0
#define LONG_FACTORIAL 2.585201673888498e22

/* One step of Horner's rule on the outputs' rows: next = previous * step * A + weight * C. */
INLINE void horner_step(const Subsystem *subsystem, const real *jacobian, real step, real weight,
                        const real *previous, real *next) {
    const int n = subsystem->states;
    fill(subsystem->outputs * n, -ZERO, next);
    EACH_IN(e, subsystem->c)
        next[(subsystem->entries[e].row - n) * n + subsystem->entries[e].column] = weight * jacobian[e];
    EACH_IN(e, subsystem->a) {
        const int row = subsystem->entries[e].row, column = subsystem->entries[e].column;
        const real entry = jacobian[e] * step;
        EACH(o, subsystem->outputs)
            next[o * n + column] = mul_add(previous[o * n + row], entry, next[o * n + column]);
    }
}

/* C phi_k(step A), with phi_0 left without its I. The lanes that are `longer` take the terms up to
 * LONG_DEGREE. */
INLINE void sum_row_series(const Subsystem *subsystem, const real *jacobian, real step, mask longer,
                           real *projections) {
    const int n = subsystem->states, size = subsystem->outputs * n;
    real *odd = projections + size, *even = projections;
    fill(size, ZERO, odd);
    EACH_IN(e, subsystem->c)
        odd[(subsystem->entries[e].row - n) * n + subsystem->entries[e].column] =
            jacobian[e] * (1.0 / factorial[TAYLOR_DEGREE]);
    if (any(longer)) {
        real *tail = projections + 2 * size, weight = splat(1.0 / LONG_FACTORIAL);
        fill(size, ZERO, even);
        horner_step(subsystem, jacobian, step, weight, even, tail);
        EACH_ROLLED(pair, (LONG_DEGREE - TAYLOR_DEGREE) / 2) {
            weight *= (double)(LONG_DEGREE - 2 * pair);
            horner_step(subsystem, jacobian, step, weight, tail, even);
            weight *= (double)(LONG_DEGREE - 2 * pair - 1);
            horner_step(subsystem, jacobian, step, weight, even, tail);
        }
        copy_where(longer, size, tail, odd);
    }
    const real *previous = odd;
    EACH(term, TAYLOR_DEGREE) {
        const int k = TAYLOR_DEGREE - 1 - term;
        real *next = projections + (k < PHIS ? k : k % 2) * size;
        horner_step(subsystem, jacobian, step, splat(k ? 1.0 / factorial[k] : 0.0), previous, next);
        previous = next;
    }
}

INLINE void project_by_series(const Subsystem *subsystem, const real *jacobian, real h, mask live,
                              real *projections, real *scratch) {
    const int n = subsystem->states;
    const real reach = squared_reach(subsystem, jacobian, h, scratch);
    const mask beyond = live & (reach > LONG_RADIUS * LONG_RADIUS);
    const mask longer = live & opposite(beyond) & (reach > TAYLOR_RADIUS * TAYLOR_RADIUS);
    real *phi = scratch, *product = scratch + n * n, scale = scale_for(reach, beyond);
    sum_row_series(subsystem, jacobian, h * scale, longer, projections);
    if (UNLIKELY(any(beyond))) {
        sum_series(subsystem, jacobian, h * scale, all_columns(subsystem), phi);
        for (; any(scale < 1.0); scale += scale) {
            double_phis(PHIS, subsystem->outputs, n, scale < 1.0, phi, projections, product);
            if (any(scale < 0.5)) double_phis(1, n, n, scale < 0.5, phi, phi, product);
        }
    }
    finish_projections(subsystem, jacobian, h, all_columns(subsystem), projections, projections);
}

/* Replaces the projections in the lanes that the series reaches, and returns squared_reach. */
OPTIONAL real project_if_near(const Subsystem *subsystem, const real *jacobian, real h, mask wanted,
                              real *projections) {
    real own[ROOM(PHIS * MOST_PROJECTIONS)];
    const real reach = squared_reach(subsystem, jacobian, h, own);
    wanted &= opposite(reach > LONG_RADIUS * LONG_RADIUS);
    if (!any(wanted)) return reach;
    sum_row_series(subsystem, jacobian, h, wanted & (reach > TAYLOR_RADIUS * TAYLOR_RADIUS), own);
    finish_projections(subsystem, jacobian, h, all_columns(subsystem), own, own);
    copy_where(wanted, PHIS * subsystem->outputs * subsystem->states, own, projections);
    return reach;
}

INLINE bool is_sparse(const Subsystem *subsystem) {
    return MOST_SPARSE && (!MOST_DENSE || subsystem->factors.is_sparse);
}

INLINE void projected_exponentials(const Subsystem *subsystem, const real *jacobian, real h, mask live,
                                   real *projections, real *scratch) {
    if (!is_sparse(subsystem)) {
        project_by_series(subsystem, jacobian, h, live, projections, scratch);
        return;
    }
    live &= opposite(integrate_around(subsystem, jacobian, h, live, projections));
    if (!any(live)) return;
    const real reach = project_if_near(subsystem, jacobian, h, live, projections);
    project_in_pieces(subsystem, jacobian, h, reach, live & (reach > LONG_RADIUS * LONG_RADIUS), projections);
}

#endif
