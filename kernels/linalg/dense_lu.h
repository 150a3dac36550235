/* LU with partial pivoting, a thread to a matrix: on the CPU, and where a library's fixed pivots
 * have failed. */
#ifndef SALVO_KERNELS_LINALG_DENSE_LU_H
#define SALVO_KERNELS_LINALG_DENSE_LU_H

#include "abi/staged.h"
#include "lanes/real.h"

INLINE void exchange(real *a, real *b) {
    const real old = *a;
    *a = *b;
    *b = old;
}

INLINE void subtract_multiple(int first, int end, real factor, const real *column, real *to) {
    if (factor == 0.0) return;
    EACH_AT_ONCE(i, first, end) to[i] = mul_add(-factor, column[i], to[i]);
}

/* A zero pivot leaves infinities, which the solution then shows. */
INLINE void kernel_factorise(const Launch *launch, long long index) {
    const int n = launch->systems.order;
    real *a = launch->systems.matrices + index * n * n;
    EACH(k, n) {
        real *column = a + (long long)k * n;
        int best = k;
        EACH_FROM(i, k + 1, n) best = real_abs(column[i]) > real_abs(column[best]) ? i : best;
        launch->systems.pivots[index * n + k] = best + 1;
        EACH(j, best == k ? 0 : n) exchange(&a[j * n + k], &a[j * n + best]);
        EACH_AT_ONCE(i, k + 1, n) column[i] /= column[k];
        EACH_FROM(j, k + 1, n) subtract_multiple(k + 1, n, a[j * n + k], column, a + j * n);
    }
}

INLINE void kernel_solve(const Launch *launch, long long index) {
    const int n = launch->systems.order;
    const real *lu = launch->systems.matrices + index * n * n;
    real *x = launch->systems.right + index * n;
    EACH(k, n) exchange(&x[k], &x[launch->systems.pivots[index * n + k] - 1]);
    EACH(k, n) subtract_multiple(k + 1, n, x[k], lu + k * n, x);
    for (int k = n - 1; k >= 0; k--) {
        x[k] /= lu[k * n + k];
        subtract_multiple(0, k, x[k], lu + k * n, x);
    }
}

#endif
