/* The rule of phi/contour.h on a chain, where A is tridiagonal. With no tables to follow, each recurrence
 * stays in registers, which makes it several times faster. */
#ifndef SALVO_KERNELS_PHI_CONTOUR_CHAIN_H
#define SALVO_KERNELS_PHI_CONTOUR_CHAIN_H

#include "phi/contour.h"

/* One row of hA. */
typedef struct {
    real before, own, after;
} Band;

INLINE void read_bands(const Subsystem *subsystem, const real *jacobian, real h, Band *bands) {
    EACH(i, subsystem->states) bands[i].before = bands[i].own = bands[i].after = ZERO;
    EACH_IN(e, subsystem->a) {
        const Entry entry = subsystem->entries[e];
        Band *band = &bands[entry.row];
        *(entry.column < entry.row   ? &band->before
          : entry.column > entry.row ? &band->after
                                     : &band->own) = jacobian[e] * h;
    }
}

/* As suits_contour, and stiff enough to gain by it. If neighbours are coupled with one sign both ways, a
 * scaling makes A symmetric. */
INLINE mask chain_suits_contour(int n, const Band *bands) {
    mask alike = EVERY_LANE;
    real squared_scale = ONE, least = ONE, most = ONE, by_rows = splat(-INFINITE), by_columns = by_rows,
         fastest = ZERO;
    EACH(i, n) {
        const real above = i ? bands[i - 1].after : ZERO, below = i + 1 < n ? bands[i + 1].before : ZERO;
        by_rows = larger(bands[i].own + real_abs(bands[i].before) + real_abs(bands[i].after), by_rows);
        by_columns = larger(bands[i].own + real_abs(above) + real_abs(below), by_columns);
        fastest = smaller(bands[i].own, fastest);
        if (!i) continue;
        const real ratio = above / bands[i].before;
        alike &= ratio > 0.0;
        squared_scale *= ratio;
        least = smaller(squared_scale, least);
        most = larger(squared_scale, most);
    }
    return alike & (fastest < -0.5 * LEAST_REACH) & (most <= least * (WIDEST_SCALING * WIDEST_SCALING)) &
           (smaller(by_rows, by_columns) <= 2.0 * STRIP);
}

PRIMITIVE Complex scaled_sum(real factor, Complex a, Complex b) {
    const Complex sum = {mul_add(factor, a.re, b.re), mul_add(factor, a.im, b.im)};
    return sum;
}

/* The reciprocals of the pivots of z - hA. */
PRIMITIVE void find_pivots(int n, const Band *bands, const Nodal *z, Nodal *pivots) {
    Nodal last;
    set_real(ZERO, &last);
    EACH(i, n) {
        const real loop = i ? -bands[i].before * bands[i - 1].after : ZERO;
        EACH_OF_FEW(m, NODES_AT_ONCE) {
            const Complex diagonal = {z->at[m].re - bands[i].own, z->at[m].im};
            pivots[i].at[m] = last.at[m] = complex_reciprocal(scaled_sum(loop, last.at[m], diagonal));
        }
    }
}

/* Solves x (z - hA) = c, where c is zero before `first`, and adds the terms of x to `sums`. */
PRIMITIVE void add_chain_nodes(int n, const Band *bands, const Nodal *pivots, const Nodes *nodes,
                               const real *c, int first, int stride, real *__restrict__ sums) {
    Nodal forward[ROOM(MOST_SPARSE)], x, nothing;
    set_real(ZERO, &nothing);
    set_real(ZERO, &x);
    EACH_FROM(i, first, n) {
        const Complex given = {c[i], -ZERO};
        const real above = i ? bands[i - 1].after : ZERO;
        EACH_OF_FEW(m, NODES_AT_ONCE)
            forward[i].at[m] = x.at[m] = complex_product(scaled_sum(above, x.at[m], given), pivots[i].at[m]);
    }
    for (int i = n - 1; i >= 0; i--) {
        const real below = i + 1 < n ? bands[i + 1].before : ZERO;
        const Nodal *own = i < first ? &nothing : &forward[i];
        EACH_OF_FEW(m, NODES_AT_ONCE)
            x.at[m] = scaled_sum(below, complex_product(x.at[m], pivots[i].at[m]), own->at[m]);
        add_terms(nodes, &x, stride, sums + i);
    }
}

#endif
