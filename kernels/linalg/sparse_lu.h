/* LU factors of shift I - A on a fixed pattern.
 *
 * There is no pivoting. If a pivot is poor, the Rosenbrock step fails its error test, and the shorter step
 * that follows has a larger shift, which in the end dominates every row. */
#ifndef SALVO_KERNELS_LINALG_SPARSE_LU_H
#define SALVO_KERNELS_LINALG_SPARSE_LU_H

#include "model/subsystem.h"

/* On a chain, row i has its diagonal at 3 i, and the recurrences need no tables. */
INLINE void factorise_chain(int n, real shift, real *lu) {
    real pivot = lu[0] = 1.0 / (lu[0] + shift);
    EACH_FROM(i, 1, n) {
        const real factor = lu[3 * i - 1] *= pivot;
        pivot = lu[3 * i] = 1.0 / mul_add(-factor, lu[3 * i - 2], lu[3 * i] + shift);
    }
}

INLINE void solve_chain(int n, const real *lu, real *x) {
    real last = x[0];
    EACH_FROM(i, 1, n) last = x[i] = mul_add(-lu[3 * i - 1], last, x[i]);
    last = x[n - 1] = last * lu[3 * n - 3];
    for (int i = n - 2; i >= 0; i--)
        last = x[i] = mul_add(-lu[3 * i + 1] * lu[3 * i], last, x[i] * lu[3 * i]);
}

/* `lu` gets the reciprocals of the pivots on its diagonal. `row` is scratch, [states]. */
INLINE void sparse_factorise(const Subsystem *subsystem, const real *jacobian, real shift, real *lu,
                             real *row) {
    const Factors *shape = &subsystem->factors;
    fill(shape->row_start[subsystem->states], ZERO, lu);
    EACH_IN(e, subsystem->a) lu[shape->of_entry[e]] = -jacobian[e];
    if (shape->is_chain) {
        factorise_chain(subsystem->states, shift, lu);
        return;
    }
    EACH(done, subsystem->states) {
        const int i = shape->order[done];
        EACH_FROM(k, shape->row_start[i], shape->row_start[i + 1]) row[shape->column[k]] = lu[k];
        EACH_FROM(k, shape->row_start[i], shape->diagonal[i]) {
            const int above = shape->column[k];
            row[above] *= lu[shape->diagonal[above]];
            EACH_FROM(l, shape->diagonal[above] + 1, shape->row_start[above + 1]) {
                row[shape->column[l]] = mul_add(-row[above], lu[l], row[shape->column[l]]);
            }
        }
        row[i] = 1.0 / (row[i] + shift);
        EACH_FROM(k, shape->row_start[i], shape->row_start[i + 1]) lu[k] = row[shape->column[k]];
    }
}

INLINE void sparse_solve(const Subsystem *subsystem, const real *lu, real *x) {
    const Factors *shape = &subsystem->factors;
    if (shape->is_chain) {
        solve_chain(subsystem->states, lu, x);
        return;
    }
    EACH(done, subsystem->states) {
        const int i = shape->order[done];
        real sum = x[i];
        EACH_FROM(k, shape->row_start[i], shape->diagonal[i]) sum = mul_add(-lu[k], x[shape->column[k]], sum);
        x[i] = sum;
    }
    EACH(done, subsystem->states) {
        const int i = shape->order[subsystem->states - 1 - done];
        real sum = x[i];
        EACH_FROM(k, shape->diagonal[i] + 1, shape->row_start[i + 1]) {
            sum = mul_add(-lu[k], x[shape->column[k]], sum);
        }
        x[i] = sum * lu[shape->diagonal[i]];
    }
}

#endif
