/* A watched value between two points: Hermite's cubic through its values and slopes there. */
#ifndef SALVO_KERNELS_OBSERVE_STRETCH_H
#define SALVO_KERNELS_OBSERVE_STRETCH_H

#include "ode/cubic.h"

typedef struct {
    real end, h;
    real value[2], slope[2]; /* the slopes are by s */
} Stretch;

INLINE real time_within(const Stretch *stretch, real s) {
    return mul_add(s - 1.0, stretch->h, stretch->end);
}

INLINE Cubic cubic_of(const Stretch *stretch) {
    const Basis basis = hermite_basis(NO_LANE);
    const End end = {stretch->value[1] - stretch->value[0], stretch->slope[1]};
    return hermite_cubic(&basis, stretch->value[0], stretch->slope[0], end);
}

/* The cubic lies within its values at the ends and these two, which are its Bernstein coefficients. */
INLINE real control_point(const Stretch *stretch, int end) {
    return mul_add(stretch->slope[end], splat(end ? -1.0 / 3 : 1.0 / 3), stretch->value[end]);
}

INLINE real lowest_of(const Stretch *stretch) {
    return smaller(smaller(control_point(stretch, 0), control_point(stretch, 1)),
                   smaller(stretch->value[0], stretch->value[1]));
}

INLINE real highest_of(const Stretch *stretch) {
    return larger(larger(control_point(stretch, 0), control_point(stretch, 1)),
                  larger(stretch->value[0], stretch->value[1]));
}

/* The stretch, or its negative if it ends below zero. A stretch that resolves its quantity has no peak just
 * before it changes sign. */
INLINE Stretch upright(Stretch stretch) {
    const real sign = choose(stretch.value[1] < 0.0, -ONE, ONE);
    EACH_OF_FEW(k, 2) {
        stretch.value[k] *= sign;
        stretch.slope[k] *= sign;
    }
    return stretch;
}

/* Slopes that do not explain the change between the values are those of a kink, or of a transient far shorter
 * than the step. The cubic would be worse there than a straight line. An adaptive step has resolved both. */
INLINE mask is_smooth(const Stretch *stretch) {
    const real *slope = stretch->slope, change = stretch->value[1] - stretch->value[0];
    if (ADAPTIVE) return is_finite(slope[0] + slope[1]);
    return real_abs(slope[0] + slope[1] - 2.0 * change) <= 0.5 * (real_abs(slope[0]) + real_abs(slope[1]));
}

INLINE void straighten(Stretch *stretch, mask where) {
    EACH_OF_FEW(k, 2)
        stretch->slope[k] = choose(where, stretch->value[1] - stretch->value[0], stretch->slope[k]);
}

/* The part of a stretch from `first` to `last`, in s. */
INLINE Stretch part_of(const Stretch *stretch, real first, real last) {
    const Cubic cubic = cubic_of(stretch);
    const real share = last - first;
    const Stretch part = {
        time_within(stretch, last),
        share * stretch->h,
        {cubic_value(&cubic, first), choose(last == 1.0, stretch->value[1], cubic_value(&cubic, last))},
        {cubic_slope(&cubic, first) * share, cubic_slope(&cubic, last) * share}};
    return part;
}

/* Where the slope is zero, in s, if it has opposite signs at the ends. */
INLINE real turning_point(const Cubic *cubic) {
    const real *a = cubic->of, root = real_sqrt(mul_add(a[2], a[2], -3.0 * a[3] * a[1]));
    return a[1] / (choose(a[1] > 0.0, root, -root) - a[2]);
}

/* The peak between the ends if one may lie above `known`, and else minus infinity. `at` gets its place in s.
 * An arch lies below its tangents, which bounds what a slope that lasts only a moment can do. */
INLINE real peak_within(const Stretch *stretch, real known, real *at) {
    const real *value = stretch->value, *slope = stretch->slope;
    const mask turns = (slope[0] > 0.0) & (slope[1] < 0.0) & (value[1] - slope[1] > known);
    *at = ONE;
    if (!UNLIKELY(any(turns))) return splat(-INFINITE);
    const Cubic cubic = cubic_of(stretch);
    const real tangents =
        mul_add(slope[0], (value[1] - value[0] - slope[1]) / (slope[0] - slope[1]), value[0]);
    *at = turning_point(&cubic);
    return choose(turns, larger(smaller(cubic_value(&cubic, *at), tangents), splat(-INFINITE)),
                  splat(-INFINITE));
}

/* Where a cubic that has opposite signs at `low` and `high` is zero, by false position and then Newton's
 * method. */
INLINE real root_between(const Cubic *cubic, real low, real high) {
    const real first = cubic_value(cubic, low), last = cubic_value(cubic, high);
    real s = mul_add(high - low, first / (first - last), low);
    EACH_ROLLED(tries, 6) {
        const real value = cubic_value(cubic, s), next = s - value / cubic_slope(cubic, s);
        const mask short_of = (value > 0.0) == (first > 0.0);
        low = choose(short_of, s, low);
        high = choose(short_of, high, s);
        s = choose((next >= low) & (next <= high), next, 0.5 * (low + high));
    }
    return s;
}

/* Where a margin turns positive and where negative, in s; NaN where it does not. */
INLINE void find_changes(const Stretch *stretch, real *rise, real *fall) {
    const real *value = stretch->value, *slope = stretch->slope;
    const mask before = value[0] > 0.0, after = value[1] > 0.0;
    const mask may_return = (before == after) & (slope[0] * slope[1] < 0.0) &
                            ((value[1] - slope[1] > 0.0) != after) & ((slope[0] > 0.0) != before);
    *rise = *fall = splat(NOT_A_NUMBER);
    if (!UNLIKELY(any((before != after) | may_return))) return;
    const Cubic cubic = cubic_of(stretch);
    const real turn = turning_point(&cubic);
    const mask returns = may_return & ((cubic_value(&cubic, turn) > 0.0) != before);
    const real first =
        choose((before != after) | returns, root_between(&cubic, ZERO, choose(returns, turn, ONE)), *rise);
    const real second = any(returns) ? choose(returns, root_between(&cubic, turn, ONE), *rise) : *rise;
    *rise = choose(before, second, first);
    *fall = choose(before, first, second);
}

#endif
