/* The rule of phi/contour.h on any pattern. */
#ifndef SALVO_KERNELS_PHI_CONTOUR_SPARSE_H
#define SALVO_KERNELS_PHI_CONTOUR_SPARSE_H

#include "phi/contour.h"

PRIMITIVE void subtract_product(const Nodal *a, const Nodal *b, Nodal *from) {
    EACH_OF_FEW(m, NODES_AT_ONCE) {
        const Complex left = a->at[m], right = b->at[m], old = from->at[m];
        from->at[m].re = mul_add(left.im, right.im, mul_add(-left.re, right.re, old.re));
        from->at[m].im = mul_add(-left.im, right.re, mul_add(-left.re, right.im, old.im));
    }
}

/* Scales the states so that each is coupled symmetrically to one before it. Returns the scales' range. */
INLINE real symmetrise(const Subsystem *subsystem, const real *jacobian, real *scales) {
    real least = ONE, most = ONE;
    int scaled = -1;
    fill(subsystem->states, ONE, scales);
    EACH_IN(e, subsystem->a) {
        const int row = subsystem->entries[e].row, column = subsystem->entries[e].column,
                  transposed = subsystem->factors.transposed[e];
        if (column >= row || transposed < 0 || row == scaled) continue;
        const real ratio = jacobian[transposed] / jacobian[e];
        scales[row] = scales[column] * choose((ratio > 0.0) & (ratio < INFINITE), real_sqrt(ratio), ONE);
        least = smaller(scales[row], least);
        most = larger(scales[row], most);
        scaled = row;
    }
    return most / least;
}

/* The lanes in which the numerical range of hA, so scaled, is sure to lie in the strip: Gershgorin's discs by
 * rows or by columns bound its real part, and the skew part its width. And it is stiff enough to gain by the
 * rule. */
OPTIONAL mask suits_contour(const Subsystem *subsystem, const real *jacobian, real h) {
    real scales[ROOM(MOST_SPARSE)], skew[ROOM(2 * MOST_SPARSE)], by_row[ROOM(MOST_SPARSE)],
        by_column[ROOM(MOST_SPARSE)];
    const real range = symmetrise(subsystem, jacobian, scales);
    EACH(i, subsystem->states) skew[i] = by_row[i] = by_column[i] = ZERO;
    EACH_IN(e, subsystem->a) {
        const int row = subsystem->entries[e].row, column = subsystem->entries[e].column,
                  transposed = subsystem->factors.transposed[e];
        const real reach = row == column ? jacobian[e] : real_abs(jacobian[e]);
        by_row[row] += reach;
        by_column[column] += reach;
        if (row <= column && transposed >= 0) continue;
        const real ratio = scales[row] / scales[column];
        const real gap =
            real_abs(jacobian[e] * ratio - (transposed < 0 ? ZERO : jacobian[transposed] / ratio));
        skew[row] += gap;
        skew[column] += gap;
    }
    mask narrow = range <= WIDEST_SCALING, rows_decay = EVERY_LANE, columns_decay = EVERY_LANE;
    EACH(i, subsystem->states) {
        narrow &= skew[i] * h <= 2.0 * STRIP;
        rows_decay &= by_row[i] * h <= STRIP;
        columns_decay &= by_column[i] * h <= STRIP;
    }
    return narrow & (rows_decay | columns_decay) &
           (squared_rate(subsystem, jacobian, skew) * (h * h) > LEAST_REACH * LEAST_REACH);
}

/* As sparse_factorise, for z - hA. Within the strip no pivot can vanish, since z is outside the numerical
 * range. */
INLINE void factorise_at(const Subsystem *subsystem, const real *jacobian, real h, const Nodal *z,
                         Nodal *lu) {
    const Factors *shape = &subsystem->factors;
    int place[ROOM(MOST_SPARSE)]; /* of each column, in the row at hand */
    EACH(k, shape->row_start[subsystem->states]) set_real(ZERO, &lu[k]);
    EACH_IN(e, subsystem->a) set_real(-h * jacobian[e], &lu[shape->of_entry[e]]);
    EACH(done, subsystem->states) {
        const int i = shape->order[done];
        EACH_FROM(k, shape->row_start[i], shape->row_start[i + 1]) place[shape->column[k]] = k;
        EACH_FROM(k, shape->row_start[i], shape->diagonal[i]) {
            const int above = shape->column[k];
            EACH_OF_FEW(m, NODES_AT_ONCE)
                lu[k].at[m] = complex_product(lu[k].at[m], lu[shape->diagonal[above]].at[m]);
            EACH_FROM(l, shape->diagonal[above] + 1, shape->row_start[above + 1])
                subtract_product(&lu[k], &lu[l], &lu[place[shape->column[l]]]);
        }
        EACH_OF_FEW(m, NODES_AT_ONCE) {
            Complex *pivot = &lu[shape->diagonal[i]].at[m];
            const Complex shifted = {pivot->re + z->at[m].re, pivot->im + z->at[m].im};
            *pivot = complex_reciprocal(shifted);
        }
    }
}

/* Solves x (z - hA) = c, and adds the terms of x to `sums`. */
INLINE void add_sparse_nodes(const Subsystem *subsystem, const Nodal *lu, const Nodes *nodes, const real *c,
                             int stride, real *sums) {
    const Factors *shape = &subsystem->factors;
    const int n = subsystem->states;
    Nodal x[ROOM(MOST_SPARSE)];
    EACH(i, n) set_real(c[i], &x[i]);
    EACH(done, n) {
        const int i = shape->order[done];
        Nodal own;
        EACH_OF_FEW(m, NODES_AT_ONCE)
            x[i].at[m] = own.at[m] = complex_product(x[i].at[m], lu[shape->diagonal[i]].at[m]);
        EACH_FROM(k, shape->diagonal[i] + 1, shape->row_start[i + 1])
            subtract_product(&own, &lu[k], &x[shape->column[k]]);
    }
    for (int left = n - 1; left >= 0; left--) {
        const int i = shape->order[left];
        const Nodal own = x[i];
        EACH_FROM(k, shape->row_start[i], shape->diagonal[i])
            subtract_product(&own, &lu[k], &x[shape->column[k]]);
        add_terms(nodes, &own, stride, sums + i);
    }
}

#endif
