/* A signal over one macro-step: equation (2) of docs/method.md. Time is s, from 0 to 1, so a slope is h times
 * the derivative by time. */
#ifndef SALVO_KERNELS_ODE_CUBIC_H
#define SALVO_KERNELS_ODE_CUBIC_H

#include "lanes/real.h"

typedef struct {
    real of[4]; /* the coefficients of 1, s, s^2 and s^3 */
} Cubic;

/* A signal's change over the step, and its slope at the end. */
typedef struct {
    real change, slope;
} End;

/* The coefficients of s, s^2 and s^3 that a unit of each makes. */
typedef struct {
    real by_change[3], by_slope[3];
} Basis;

/* Hermite's cubic; on a fresh start, where the first slope is unknown and given as 0, a quadratic. */
INLINE Basis hermite_basis(mask fresh) {
    const real f = one_if(fresh);
    const Basis basis = {{2.0 * f, 3.0 - 4.0 * f, 2.0 * f - 2.0}, {-f, 2.0 * f - 1.0, 1.0 - f}};
    return basis;
}

INLINE Cubic hermite_cubic(const Basis *basis, real value, real slope, End end) {
    Cubic cubic = {{value, slope, -2.0 * slope, slope}};
    EACH(p, 3) {
        real known = mul_add(basis->by_slope[p], end.slope, cubic.of[p + 1]);
        cubic.of[p + 1] = mul_add(basis->by_change[p], end.change, known);
    }
    return cubic;
}

INLINE Cubic held_cubic(real value) {
    const Cubic cubic = {{value, ZERO, ZERO, ZERO}};
    return cubic;
}

INLINE real cubic_value(const Cubic *u, real s) {
    return mul_add(mul_add(mul_add(u->of[3], s, u->of[2]), s, u->of[1]), s, u->of[0]);
}

INLINE real cubic_slope(const Cubic *u, real s) {
    return mul_add(mul_add(3.0 * u->of[3], s, 2.0 * u->of[2]), s, u->of[1]);
}

/* The same signal over the first `fraction` of the step. */
INLINE Cubic shortened_cubic(const Cubic *u, real fraction) {
    const real square = fraction * fraction;
    const Cubic cubic = {{u->of[0], u->of[1] * fraction, u->of[2] * square, u->of[3] * square * fraction}};
    return cubic;
}

/* The same signal over the rest of the step. */
INLINE Cubic remaining_cubic(const Cubic *u, real fraction) {
    const Cubic moved = {{cubic_value(u, fraction), cubic_slope(u, fraction),
                          mul_add(3.0 * fraction, u->of[3], u->of[2]), u->of[3]}};
    return shortened_cubic(&moved, 1.0 - fraction);
}

#endif
