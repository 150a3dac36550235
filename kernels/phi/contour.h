/* A rule for the projections C phi_k(hA) of a stiff, sparse subsystem that diffuses rather than swings.
 *
 * By Cauchy's integral, equation (8) of docs/method.md, along a parabola around the spectrum, phi_k(Z) is a
 * weighted sum of (z - Z)^-1 over a few nodes z. All k share them, so each node costs one sparse LU and a
 * solve for each output, however stiff Z is. phi/resolvent.h applies the rule. */
#ifndef SALVO_KERNELS_PHI_CONTOUR_H
#define SALVO_KERNELS_PHI_CONTOUR_H

#include "phi/exponentials.h"

/* Nodes are taken a few at once, which hides the latency of a sparse solve. A GPU's other threads do that. */
#ifdef __CUDACC__
enum { NODES = 8, NODES_AT_ONCE = 1 };
#else
enum { NODES = 8, NODES_AT_ONCE = 4 };
#endif

/* The nodes are 7.43 - 0.231 u^2 + 2.45 i u, for u = 1/2, 3/2..., and their conjugates. tools/fit-contour.py
 * fits the weights, to an error below 1e-10 wherever Re z <= 2 STRIP and |Im z| <= STRIP. */
#define STRIP 0.5
/* clang-format off */
TABLE double node_weight[PHIS][NODES][2] = {
    {{310.58122463036904, 1207.0870081489356}, {-560.76794122484353, -588.00137633582301},
     {329.44248507344258, 95.579834807994217}, {-89.712437750975553, 24.5145661126937},
     {10.752072218755714, -11.906337567286982}, {-0.2414295681118972, 1.7200601428241669},
     {-0.058374757534629396, -0.10876878797895984}, {0.0044012693909962763, 0.0035226726768087246}},
    {{67.469043951427722, 152.52569918823102}, {-98.531498079887953, -32.686132070980612},
     {34.869044961823789, -19.711636417448908}, {-2.140256953016145, 9.3141777203298837},
     {-0.78754457194346372, -1.170759449995316}, {0.12732536381349036, 0.022007375735014989},
     {-0.006216687061759707, 0.0044788507349942108}, {0.00010200548266015019, -0.00026168325241826551}},
    {{12.25088360273458, 18.65388855024467}, {-13.075569205679926, 2.2242721089910593},
     {1.1999075560612376, -4.5207176439175178}, {0.7392270432249588, 0.6462398987309883},
     {-0.11674417855136454, 0.042418916861320266}, {0.0019872390240112114, -0.0094024381937334311},
     {0.00032309267180474777, 0.0003329473952442541}, {-1.515036612476095e-05, 2.3670871485137468e-07}},
    {{2.0261509236495403, 2.1936971974052413}, {-1.3414819918910483, 1.0354447865748684},
     {-0.27950259285973578, -0.46921886988223566}, {0.094371939957142936, -0.035580742840329638},
     {0.0011229664035433129, 0.010908018882672066}, {-0.00067726244251525847, -0.00017039040834920804},
     {1.6123833998960002e-05, -2.6486903483169399e-05}, {-1.0706795904730226e-07, 1.1166171936527469e-06}},
    {{0.31547143739752065, 0.24522250155797939}, {-0.089118563750714294, 0.19736643186650021},
     {-0.061934221957960334, -0.015032128803235699}, {0.001305145488010459, -0.010303893823089237},
     {0.00094710221744187875, 0.00016994093113043354}, {-7.7583754333129806e-07, 4.8992750047129746e-05},
     {-3.2198551690020699e-06, -3.9517146176067108e-06}, {-2.3739464110120179e-07, 3.2844734610890103e-07}}};
/* clang-format on */

/* Below this size of hA a series is cheaper. */
#define LEAST_REACH 2.0
/* The scaling that makes A symmetric may magnify the error by its range. */
#define WIDEST_SCALING 100.0

typedef struct {
    real re, im;
} Complex;

/* One number for each of the nodes at hand. */
typedef struct {
    Complex at[NODES_AT_ONCE];
} Nodal;

PRIMITIVE Complex complex_product(Complex a, Complex b) {
    const Complex product = {mul_add(a.re, b.re, -a.im * b.im), mul_add(a.re, b.im, a.im * b.re)};
    return product;
}

PRIMITIVE Complex complex_reciprocal(Complex a) {
    const real scale = 1.0 / mul_add(a.re, a.re, a.im * a.im);
    const Complex reciprocal = {a.re * scale, -a.im * scale};
    return reciprocal;
}

/* Some of the nodes, with their weights for each h phi_k. */
typedef struct {
    Nodal z, weights[PHIS];
} Nodes;

PRIMITIVE void find_nodes(int first, real h, Nodes *nodes) {
    EACH_OF_FEW(m, NODES_AT_ONCE) {
        const double u = first + m + 0.5;
        nodes->z.at[m].re = splat(7.43 - 0.231 * u * u);
        nodes->z.at[m].im = splat(2.45 * u);
        EACH_OF_FEW(k, PHIS) {
            nodes->weights[k].at[m].re = h * node_weight[k][first + m][0];
            nodes->weights[k].at[m].im = h * node_weight[k][first + m][1];
        }
    }
}

/* Adds the terms of one element `x` of C (z - hA)^-1 to its five projections, which are `stride` apart. */
PRIMITIVE void add_terms(const Nodes *nodes, const Nodal *x, int stride, real *__restrict__ sums) {
    EACH_OF_FEW(k, PHIS) {
        real sum = sums[k * stride];
        EACH_OF_FEW(m, NODES_AT_ONCE) {
            const Complex weight = nodes->weights[k].at[m];
            sum = mul_add(weight.re, x->at[m].re, mul_add(-weight.im, x->at[m].im, sum));
        }
        sums[k * stride] = sum;
    }
}

PRIMITIVE void set_real(real value, Nodal *to) {
    EACH_OF_FEW(m, NODES_AT_ONCE) {
        to->at[m].re = value;
        to->at[m].im = ZERO;
    }
}

/* Writes an output's row of C, and returns its first column that is not known to be zero. */
INLINE int row_of_c(const Subsystem *subsystem, const real *jacobian, int output, real *row) {
    int first = subsystem->states;
    fill(subsystem->states, ZERO, row);
    EACH_IN(e, subsystem->c) {
        const Entry entry = subsystem->entries[e];
        if (entry.row != subsystem->states + output) continue;
        row[entry.column] = jacobian[e];
        first = entry.column < first ? entry.column : first;
    }
    return first;
}

#endif
