/* The inverse of a small dense matrix I - G, where G holds the gains around some loops. */
#ifndef SALVO_KERNELS_LINALG_INVERSE_H
#define SALVO_KERNELS_LINALG_INVERSE_H

#include "lanes/real.h"

/* A loop that amplifies by more than this has a gain of 1, as far as doubles can tell. */
#define SINGULAR_AMPLIFICATION 1e13

INLINE void swap_where(mask m, int count, real *a, real *b) {
    EACH(i, count) {
        const real old = a[i];
        a[i] = choose(m, b[i], old);
        b[i] = choose(m, old, b[i]);
    }
}

/* Gauss-Jordan elimination. The rows differ in unit by many orders, so they are scaled before pivoting. */
INLINE void eliminate(int n, real *a, real *inverse) {
    EACH(i, n) {
        real largest = ZERO;
        EACH(j, n) largest = larger(real_abs(a[i * n + j]), largest);
        const real scale = 1.0 / largest;
        EACH(j, n) a[i * n + j] *= scale;
        EACH(j, n) inverse[i * n + j] = i == j ? scale : ZERO;
    }
    EACH(k, n) {
        EACH_FROM(i, k + 1, n) {
            const mask better = real_abs(a[i * n + k]) > real_abs(a[k * n + k]);
            if (!UNROLLED && !any(better)) continue;
            swap_where(better, n - k, a + k * n + k, a + i * n + k);
            swap_where(better, n, inverse + k * n, inverse + i * n);
        }
        const real reciprocal = 1.0 / a[k * n + k];
        EACH_FROM(j, k + 1, n) a[k * n + j] *= reciprocal;
        EACH(j, n) inverse[k * n + j] *= reciprocal;
        EACH(i, n) {
            if (i == k) continue;
            const real factor = -a[i * n + k];
            EACH_FROM(j, k + 1, n) a[i * n + j] = mul_add(factor, a[k * n + j], a[i * n + j]);
            EACH(j, n) inverse[i * n + j] = mul_add(factor, inverse[k * n + j], inverse[i * n + j]);
        }
    }
}

/* Destroys `a`. Returns the lanes where it is singular; one that was not finite is not counted so. */
INLINE mask invert(int n, real *a, real *inverse) {
    real sum = -ZERO;
    EACH(i, n * n) sum += a[i];
    if (n == 1) {
        inverse[0] = 1.0 / a[0];
    } else if (n == 2) {
        const real reciprocal = 1.0 / mul_add(a[0], a[3], -a[1] * a[2]);
        inverse[0] = a[3] * reciprocal;
        inverse[1] = -a[1] * reciprocal;
        inverse[2] = -a[2] * reciprocal;
        inverse[3] = a[0] * reciprocal;
    } else {
        eliminate(n, a, inverse);
    }
    /* The inverse's diagonal has no unit, whatever the units of the unknowns. */
    real amplification = -ZERO;
    EACH(i, n) amplification += real_abs(inverse[i * n + i]);
    return is_finite(sum) & opposite(amplification < SINGULAR_AMPLIFICATION);
}

INLINE void multiply(int n, const real *matrix, const real *x, real *product) {
    EACH(i, n) {
        product[i] = matrix[i * n] * x[0];
        EACH_FROM(j, 1, n) product[i] = mul_add(matrix[i * n + j], x[j], product[i]);
    }
}

#endif
