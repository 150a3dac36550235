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
 * rows or by columns bound its real part, and the skew part its width. */
INLINE mask suits_contour(const Subsystem *subsystem, const real *jacobian, real h) {
    real scales[ROOM(MOST_STATES)], skew[ROOM(MOST_STATES)], by_row[ROOM(MOST_STATES)],
        by_column[ROOM(MOST_STATES)];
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
    return narrow & (rows_decay | columns_decay);
}

/* As sparse_factorise, for z - hA. No pivot can vanish, since z is outside the numerical range. */
INLINE void factorise_at(const Subsystem *subsystem, const real *jacobian, real h, const Nodal *z,
                         Nodal *lu) {
    const Factors *shape = &subsystem->factors;
    int place[ROOM(MOST_STATES)]; /* of each column, in the row at hand */
    int e = subsystem->a.first;
    EACH(i, subsystem->states) {
        EACH_FROM(k, shape->row_start[i], shape->row_start[i + 1]) {
            place[shape->column[k]] = k;
            set_real(ZERO, &lu[k]);
        }
        for (; e < subsystem->a.end && subsystem->entries[e].row == i; e++)
            set_real(-h * jacobian[e], &lu[shape->of_entry[e]]);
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

/* Adds the nodes' terms to one output's projections. `x` is scratch. */
INLINE void add_nodes(const Subsystem *subsystem, const real *jacobian, const Nodal *lu, const Nodes *nodes,
                      int output, Nodal *x, real *sums) {
    const Factors *shape = &subsystem->factors;
    const int n = subsystem->states;
    real c[ROOM(MOST_STATES)];
    const int first = row_of_c(subsystem, jacobian, output, c);
    EACH(i, n) set_real(c[i], &x[i]);
    EACH_FROM(i, first, n) {
        Nodal own;
        EACH_OF_FEW(m, NODES_AT_ONCE)
            x[i].at[m] = own.at[m] = complex_product(x[i].at[m], lu[shape->diagonal[i]].at[m]);
        EACH_FROM(k, shape->diagonal[i] + 1, shape->row_start[i + 1])
            subtract_product(&own, &lu[k], &x[shape->column[k]]);
    }
    for (int i = n - 1; i >= 0; i--) {
        const Nodal *own = &x[i];
        EACH_FROM(k, shape->row_start[i], shape->diagonal[i])
            subtract_product(own, &lu[k], &x[shape->column[k]]);
        add_terms(nodes, own, subsystem->outputs * n, sums + output * n + i);
    }
}

/* Adds to `sums`, which is [PHIS][outputs][states]. Returns the lanes where they are right. */
OPTIONAL mask integrate_around(const Subsystem *subsystem, const real *jacobian, real h, mask wanted,
                               real *sums) {
    Nodal lu[ROOM(MOST_FACTORS)], x[ROOM(MOST_STATES)];
    Nodes nodes;
    real scratch[ROOM(2 * MOST_STATES)];
    wanted &= squared_rate(subsystem, jacobian, scratch) * (h * h) > LEAST_REACH * LEAST_REACH;
    if (any(wanted)) wanted &= suits_contour(subsystem, jacobian, h);
    for (int first = 0; any(wanted) && first < NODES; first += NODES_AT_ONCE) {
        find_nodes(first, h, &nodes);
        factorise_at(subsystem, jacobian, h, &nodes.z, lu);
        EACH(o, subsystem->outputs) add_nodes(subsystem, jacobian, lu, &nodes, o, x, sums);
    }
    return wanted;
}

#endif
