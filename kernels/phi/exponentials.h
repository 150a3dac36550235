/* The matrices W[k] = h phi_k(hA), k = 0..4, where phi_0 = exp and phi_k+1(z) = (phi_k(z) - 1/k!) / z:
 * equation (4) of docs/method.md.
 *
 * If der(x) = A x + s^p from x = 0, then at the step's end x = p! W[p + 1], and its slope is p! W[p].
 * The estimator needs only their projections C W[k]. All are by rows: [PHIS][rows][states].
 *
 * They come from a series at a halved step, doubled back. Columns are independent but for one matrix product
 * in each doubling, so the pieces take a Block of columns, and the staged engine can give a thread
 * to each. */
#ifndef SALVO_KERNELS_PHI_EXPONENTIALS_H
#define SALVO_KERNELS_PHI_EXPONENTIALS_H

#include "model/subsystem.h"

enum { PHIS = 5, TAYLOR_DEGREE = 11 };

/* The series of exp to TAYLOR_DEGREE is exact to rounding up to this size of hA. */
#define TAYLOR_RADIUS 0.25
#define SMALLEST_SCALE 0x1p-200

/* The scratch that any function here needs. */
#define EXPONENTIAL_SCRATCH(states, outputs) ROOM((states) * ((PHIS + 2) * (states) + (outputs) + 1))

TABLE double factorial[TAYLOR_DEGREE + 1] = {1.0,   1.0,    2.0,     6.0,      24.0,      120.0,
                                             720.0, 5040.0, 40320.0, 362880.0, 3628800.0, 39916800.0};

INLINE Block all_columns(const Subsystem *subsystem) {
    const Block columns = {0, subsystem->states};
    return columns;
}

/* A bound on the square of hA's spectral radius. Damping inflates the norm of |A|^2 more than that of |A|^4,
 * which is tried where it may save work. `scratch` is [2 * states]. */
INLINE real squared_reach(const Subsystem *subsystem, const real *jacobian, real h, real *scratch) {
    const real reach = squared_rate(subsystem, jacobian, scratch) * (h * h);
    const mask may_save = reach > TAYLOR_RADIUS * TAYLOR_RADIUS;
    if (subsystem->states < 2 || !any(may_save)) return reach;
    return choose(may_save, smaller(real_sqrt(spread_twice(subsystem, jacobian, scratch)) * (h * h), reach),
                  reach);
}

/* The power of two that brings hA within the series' radius. */
INLINE real scale_for(real reach, mask live) {
    real scale = ONE;
    for (mask far = live & (reach > TAYLOR_RADIUS * TAYLOR_RADIUS); any(far);) {
        scale = choose(far, 0.5 * scale, scale);
        far &= (reach * scale * scale > TAYLOR_RADIUS * TAYLOR_RADIUS) & (scale > SMALLEST_SCALE);
    }
    return scale;
}

/* phi_k(step A) by Horner's rule. phi_0 is left without its I, or doubling would round away slow modes. */
INLINE void sum_series(const Subsystem *subsystem, const real *jacobian, real step, Block columns,
                       real *phi) {
    const int n = subsystem->states;
    real *previous = phi + TAYLOR_DEGREE % 2 * n * n;
    EACH(i, n)
        EACH_IN(j, columns) previous[i * n + j] = splat(i == j ? 1.0 / factorial[TAYLOR_DEGREE] : 0.0);
    EACH(term, TAYLOR_DEGREE) {
        const int k = TAYLOR_DEGREE - 1 - term;
        real *next = phi + (k < PHIS ? k : k % 2) * n * n;
        EACH(i, n)
            EACH_IN(j, columns) next[i * n + j] = splat(i == j && k ? 1.0 / factorial[k] : 0.0);
        EACH_IN(e, subsystem->a) {
            const int row = subsystem->entries[e].row * n, column = subsystem->entries[e].column * n;
            const real entry = jacobian[e] * step;
            EACH_IN(j, columns) next[row + j] = mul_add(entry, previous[column + j], next[row + j]);
        }
        previous = next;
    }
}

INLINE void project(const Subsystem *subsystem, const real *jacobian, const real *w, Block columns,
                    real *projections) {
    const int n = subsystem->states;
    EACH(row, PHIS * subsystem->outputs)
        EACH_IN(j, columns) projections[row * n + j] = ZERO;
    EACH_IN(e, subsystem->c) {
        const int o = subsystem->entries[e].row - n, i = subsystem->entries[e].column;
        const bool leads =
            e == subsystem->c.first || subsystem->entries[e - 1].row != subsystem->entries[e].row;
        EACH(k, PHIS)
            EACH_IN(j, columns) {
                real *sum = &projections[(k * subsystem->outputs + o) * n + j];
                *sum = leads ? jacobian[e] * w[(k * n + i) * n + j]
                             : mul_add(jacobian[e], w[(k * n + i) * n + j], *sum);
            }
    }
}

/* product = left * right, where `right` is [n][n]. */
INLINE void multiply_rows(int rows, int n, const real *left, const real *right, real *product) {
    EACH(i, rows) {
        EACH(j, n) product[i * n + j] = left[i * n] * right[j];
        EACH_FROM(l, 1, n) {
            const real factor = left[i * n + l];
            EACH_AT_ONCE(j, 0, n) product[i * n + j] = mul_add(factor, right[l * n + j], product[i * n + j]);
        }
    }
}

/* phi_k(2Z) = (phi_k phi_0 + the sum of phi_j / (k - j)! for j = 1..k) / 2^k, on any rows of them. `product`
 * is phi_k (phi_0 - I). The lower phi_j must not be doubled yet. */
INLINE void double_phi(int k, int rows, int n, Block columns, mask where, const real *product, real *phi) {
    real *own = phi + k * rows * n;
    EACH(i, rows)
        EACH_IN(j, columns) {
            real sum = mul_add(splat(2.0), own[i * n + j], product[i * n + j]);
            EACH_FROM(l, 1, k) sum = mul_add(phi[(l * rows + i) * n + j], splat(1.0 / factorial[k - l]), sum);
            own[i * n + j] = choose(where, sum * (1.0 / (1 << k)), own[i * n + j]);
        }
}

INLINE void double_phis(int count, int rows, int n, mask where, const real *phi_0, real *phi, real *product) {
    const Block columns = {0, n};
    EACH(done, count) {
        const int k = count - 1 - done;
        multiply_rows(rows, n, phi + k * rows * n, phi_0, product);
        double_phi(k, rows, n, columns, where, product, phi);
    }
}

/* Puts back the I of phi_0, as C, and multiplies by h. */
INLINE void finish_projections(const Subsystem *subsystem, const real *jacobian, real h, Block columns,
                               const real *phi, real *projections) {
    const int n = subsystem->states;
    EACH(row, PHIS * subsystem->outputs)
        EACH_IN(j, columns) projections[row * n + j] = phi[row * n + j] * h;
    EACH_IN(e, subsystem->c) {
        const int o = subsystem->entries[e].row - n, j = subsystem->entries[e].column;
        if (j >= columns.first && j < columns.end)
            projections[o * n + j] = mul_add(jacobian[e], h, projections[o * n + j]);
    }
}

INLINE void exponentials(const Subsystem *subsystem, const real *jacobian, real h, mask live, real *w,
                         real *scratch) {
    const int n = subsystem->states;
    real scale = scale_for(squared_reach(subsystem, jacobian, h, scratch), live);
    sum_series(subsystem, jacobian, h * scale, all_columns(subsystem), w);
    for (; any(scale < 1.0); scale += scale) double_phis(PHIS, n, n, scale < 1.0, w, w, scratch);
    EACH(i, n) w[i * n + i] += 1.0;
    EACH(i, PHIS * n * n) w[i] *= h;
}

#endif
