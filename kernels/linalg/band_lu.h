/* LU factors of a banded matrix I - G, with partial pivoting by masks.
 *
 * A row holds the columns from `band` before its diagonal to twice that after it, since exchanges bring in
 * more. */
#ifndef SALVO_KERNELS_LINALG_BAND_LU_H
#define SALVO_KERNELS_LINALG_BAND_LU_H

#include "linalg/inverse.h"

#define BAND_WIDTH(band) (3 * (band) + 1)

typedef struct {
    int order, band;
    real *entries, *scales; /* [order][BAND_WIDTH], and [order]: of the rows */
    mask *exchanges;        /* [order][band]: of a row with each of those below it, in turn */
} BandLu;

INLINE real *band_entry(const BandLu *lu, int row, int column) {
    return lu->entries + row * (BAND_WIDTH(lu->band) - 1) + lu->band + column;
}

/* How many of the `most` rows or columns after `k` there are. */
INLINE int band_reach(const BandLu *lu, int k, int most) {
    return lu->order - 1 - k < most ? lu->order - 1 - k : most;
}

/* As invert() does, it scales the rows, and returns the lanes where the matrix is singular. `sizes` is
 * scratch, [order]. */
INLINE mask band_factorise(const BandLu *lu, real *sizes) {
    mask singular = NO_LANE;
    real sum = ZERO;
    fill(lu->order, ZERO, sizes);
    EACH(i, lu->order) {
        const int first = i < lu->band ? 0 : i - lu->band, end = i + 1 + band_reach(lu, i, lu->band);
        real largest = ZERO, *row = band_entry(lu, i, 0);
        EACH_FROM(j, first, end) largest = larger(real_abs(row[j]), largest);
        lu->scales[i] = choose(largest > 0.0, 1.0 / largest, ONE);
        EACH_FROM(j, first, end) {
            sum += row[j] *= lu->scales[i];
            sizes[j] = larger(real_abs(row[j]), sizes[j]);
        }
    }
    EACH(k, lu->order) {
        const int below = band_reach(lu, k, lu->band), after = band_reach(lu, k, 2 * lu->band);
        real *pivot = band_entry(lu, k, k);
        EACH(i, below) {
            real *other = band_entry(lu, k + 1 + i, k);
            const mask better = lu->exchanges[k * lu->band + i] = real_abs(*other) > real_abs(*pivot);
            if (UNROLLED || any(better)) swap_where(better, 1 + after, pivot, other);
        }
        singular |= opposite(real_abs(*pivot) * SINGULAR_AMPLIFICATION > sizes[k]);
        *pivot = 1.0 / *pivot;
        EACH(i, below) {
            real *row = band_entry(lu, k + 1 + i, k);
            row[0] *= -*pivot;
            EACH(j, after) row[1 + j] = mul_add(row[0], pivot[1 + j], row[1 + j]);
        }
    }
    return singular & is_finite(sum);
}

INLINE void band_solve(const BandLu *lu, real *x) {
    EACH(i, lu->order) x[i] *= lu->scales[i];
    EACH(k, lu->order) {
        const int below = band_reach(lu, k, lu->band);
        EACH(i, below) swap_where(lu->exchanges[k * lu->band + i], 1, x + k, x + k + 1 + i);
        EACH_FROM(i, k + 1, k + 1 + below) x[i] = mul_add(*band_entry(lu, i, k), x[k], x[i]);
    }
    EACH(done, lu->order) {
        const int k = lu->order - 1 - done;
        const real *pivot = band_entry(lu, k, k);
        EACH(j, band_reach(lu, k, 2 * lu->band)) x[k] = mul_add(-pivot[1 + j], x[k + 1 + j], x[k]);
        x[k] *= *pivot;
    }
}

#endif
