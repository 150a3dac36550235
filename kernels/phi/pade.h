/* The projections of any sparse subsystem, with no dense matrix: each row of C is carried across the step in
 * equal pieces, by Pade's approximant of exp of degrees 7 and 8.
 *
 * In partial fractions that is a rule like phi/contour.h's, on four poles and their conjugates. It is
 * L-stable, so a mode that has died away needs no short pieces, however stiff. The pieces are halved until
 * the series' bound holds, or until two results agree. A mode that swings hundreds of times in a step counts
 * as dead. */
#ifndef SALVO_KERNELS_PHI_PADE_H
#define SALVO_KERNELS_PHI_PADE_H

#include "phi/resolvent.h"

/* In eight pieces it is within 1e-11 of exp on all of the negative axis. */
enum { POLES = 4, FEWEST_STIFF_PIECES = 8, MOST_PADE_PIECES = 512 };
#define PADE_RADIUS 2.0
#define PADE_AGREEMENT 1e-9

/* Each pole, and its weight for exp, from tools/fit-contour.py. */
TABLE double pade_pole[POLES][4] = {
    {4.6854946328211966, 12.01057859981379, 189.88233778158261, 50.95332496353555},
    {7.7386881468305484, 8.3708793062379829, -2669.7294749200346, 1404.8620209960275},
    {9.4063712136907398, 4.9692172876232936, 7697.0888308748736, -11380.630867608625},
    {10.169446006657516, 1.6492017968222272, -5225.2416937364214, 27098.120294877841}};

/* The weights are for piece^k phi_k. */
INLINE void factorise_at_poles(int first, double piece, Resolvent *resolvent) {
    EACH_OF_FEW(m, NODES_AT_ONCE) {
        const double *pole = pade_pole[first + m];
        const Complex z = {splat(pole[0]), splat(pole[1])}, reciprocal = complex_reciprocal(z),
                      ratio = {reciprocal.re * piece, reciprocal.im * piece};
        Complex weight = {splat(pole[2]), splat(pole[3])};
        resolvent->nodes.z.at[m] = z;
        EACH_OF_FEW(k, PHIS) {
            resolvent->nodes.weights[k].at[m] = weight;
            weight = complex_product(weight, ratio);
        }
    }
    factorise_at_nodes(resolvent);
}

/* `w` is [PHIS][states]: h s^k c phi_k(s hA), each the integral over s of the one before. */
INLINE void carry_row(Resolvent *resolvent, int output, real h, int pieces, real *w) {
    const int n = resolvent->subsystem->states;
    const double piece = 1.0 / pieces;
    real c[ROOM(MOST_SPARSE)];
    fill(PHIS * n, ZERO, w);
    row_of_c(resolvent->subsystem, resolvent->jacobian, output, c);
    EACH(i, n) w[i] = c[i] * h;
    EACH(done, pieces) {
        EACH(i, n) {
            real *own = w + i;
            own[4 * n] += piece * (own[3 * n] + piece * 0.5 * (own[2 * n] + piece * (1.0 / 3) * own[n]));
            own[3 * n] += piece * (own[2 * n] + piece * 0.5 * own[n]);
            own[2 * n] += piece * own[n];
            c[i] = own[0];
            own[0] = ZERO;
        }
        for (int first = 0; first < POLES; first += NODES_AT_ONCE) {
            if (NODES_AT_ONCE < (int)POLES || (!done && !output)) factorise_at_poles(first, piece, resolvent);
            add_nodes(resolvent, c, 0, n, w);
        }
    }
}

/* Replaces the projections in the lanes `busy`. `reach` is squared_reach. Only phi_0 is compared, since the
 * others' errors are its own divided by hA. */
OPTIONAL void project_in_pieces(const Subsystem *subsystem, const real *jacobian, real h, real reach,
                                mask busy, real *projections) {
    const int n = subsystem->states;
    Resolvent resolvent;
    real w[ROOM(PHIS * MOST_SPARSE)];
    for (int pieces = 2; any(busy) && pieces <= MOST_PADE_PIECES; pieces *= 2) {
        const mask bounded = reach <= PADE_RADIUS * PADE_RADIUS * pieces * pieces;
        mask moving = pieces > FEWEST_STIFF_PIECES ? NO_LANE : EVERY_LANE;
        if (pieces < FEWEST_STIFF_PIECES && !any(busy & bounded)) continue;
        start_resolvent(subsystem, jacobian, h * (1.0 / pieces), &resolvent);
        EACH(o, subsystem->outputs) {
            real change = ZERO, size = ZERO;
            carry_row(&resolvent, o, h, pieces, w);
            EACH(i, n) {
                change += real_abs(w[i] - projections[o * n + i]);
                size += real_abs(w[i]) + real_abs(w[n + i]);
            }
            moving |= change > PADE_AGREEMENT * size;
            EACH(k, PHIS) copy_where(busy, n, w + k * n, projections + (k * subsystem->outputs + o) * n);
        }
        busy &= moving & opposite(bounded);
    }
}

#endif
