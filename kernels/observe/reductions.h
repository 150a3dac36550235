/* The reductions that metrics are made of, one stretch at a time. */
#ifndef SALVO_KERNELS_OBSERVE_REDUCTIONS_H
#define SALVO_KERNELS_OBSERVE_REDUCTIONS_H

#include "abi/contract.h"
#include "observe/stretch.h"

typedef struct {
    real value;
    real low;  /* for error(), the reference's lowest so far; for std(), the first value */
    real high; /* the highest so far, where that is not the value itself; of an integral, the magnitude's; for
                  std(), the integral */
} Reducer;

INLINE Reducer reducer_at_start(ReductionKind kind) {
    Reducer reducer = {ZERO, splat(INFINITE), splat(-INFINITE)};
    if (kind == REDUCE_MIN || kind == REDUCE_MAX) reducer.value = splat(-INFINITE);
    if (kind == REDUCE_MEAN || kind == REDUCE_INTEGRAL || kind == REDUCE_STD) reducer.high = ZERO;
    if (kind == REDUCE_VALUE_AT || kind == REDUCE_FIRST_TIME || kind == REDUCE_LAST_TIME) {
        reducer.value = splat(NOT_A_NUMBER);
    }
    return reducer;
}

/* The square of the cubic, exactly: adaptive steps are long where the cubic is right, whatever its square
 * does. */
INLINE real integral_of_square(const Stretch *stretch) {
    const real a = stretch->value[0], b = stretch->value[1];
    const real p = real_finite_or_zero(stretch->slope[0] - (b - a)),
               q = real_finite_or_zero(stretch->slope[1] - (b - a));
    return stretch->h * ((a * (a + b) + b * b) * (1.0 / 3) +
                         (p * (3.0 * a + 2.0 * b) - q * (2.0 * a + 3.0 * b)) * (1.0 / 30) +
                         (p * (p - 1.5 * q) + q * q) * (1.0 / 105));
}

/* The trapezoidal rule with Euler and Maclaurin's correction, which makes it exact for a cubic. */
INLINE real integral_over(const Stretch *stretch, bool squared) {
    real value[2], slope[2];
    if (ADAPTIVE && squared) return integral_of_square(stretch);
    EACH_OF_FEW(k, 2) {
        value[k] = squared ? stretch->value[k] * stretch->value[k] : stretch->value[k];
        slope[k] = squared ? 2.0 * stretch->value[k] * stretch->slope[k] : stretch->slope[k];
    }
    const real correction =
        BLACKBOXES && !ADAPTIVE ? ZERO : choose(is_smooth(stretch), (slope[0] - slope[1]) * (1.0 / 6), ZERO);
    return 0.5 * stretch->h * (value[0] + value[1] + correction);
}

INLINE real reduce_condition(ReductionKind kind, real so_far, Stretch stretch) {
    real rise, fall;
    const mask before = stretch.value[0] > 0.0, after = stretch.value[1] > 0.0;
    straighten(&stretch, opposite(is_smooth(&stretch)));
    find_changes(&stretch, &rise, &fall);
    if (kind == REDUCE_COUNT) return so_far + one_if(rise >= 0.0);
    if (kind == REDUCE_DURATION)
        return mul_add(stretch.h, one_if(after) + real_finite_or_zero(fall) - real_finite_or_zero(rise),
                       so_far);
    const real s = kind == REDUCE_FIRST_TIME ? choose(before, ZERO, rise) : choose(after, ONE, fall);
    const real time = time_within(&stretch, s);
    return kind == REDUCE_FIRST_TIME ? choose(is_nan(so_far), time, so_far)
                                     : choose(is_nan(time), so_far, time);
}

/* The moments are taken about the first value, so that an offset cancels no digits. Returns the second. */
INLINE real reduce_moments(Reducer *reducer, mask where, Stretch stretch) {
    reducer->low = choose(where & (reducer->low == INFINITE), stretch.value[0], reducer->low);
    EACH_OF_FEW(k, 2) stretch.value[k] -= reducer->low;
    reducer->high += choose(where, integral_over(&stretch, false), ZERO);
    return reducer->value + integral_over(&stretch, true);
}

/* Takes in a stretch: of no length at the start, and across a switch. The minimum is kept as the maximum of
 * the argument's negative. */
INLINE void reduce(ReductionKind kind, Reducer *reducer, mask where, const Stretch *stretch) {
    real next = reducer->value, at;
    if (kind == REDUCE_MIN || kind == REDUCE_MAX)
        next = real_max(stretch->value[1], larger(peak_within(stretch, next, &at), next));
    if (kind == REDUCE_TIME_OF_MAX) {
        const real peak = peak_within(stretch, reducer->high, &at), high = real_max(peak, stretch->value[1]);
        next = choose(high > reducer->high, time_within(stretch, choose(peak == high, at, ONE)), next);
        reducer->high = choose(where, real_max(reducer->high, high), reducer->high);
    }
    if (kind == REDUCE_MEAN || kind == REDUCE_RMS || kind == REDUCE_INTEGRAL)
        next += integral_over(stretch, kind == REDUCE_RMS);
    if (kind == REDUCE_STD) next = reduce_moments(reducer, where, *stretch);
    if (AUDITED && (kind == REDUCE_MEAN || kind == REDUCE_INTEGRAL))
        reducer->high += choose(where, real_abs(next - reducer->value), ZERO);
    if (WATCHES_CONDITION(kind)) next = reduce_condition(kind, next, *stretch);
    reducer->value = choose(where, next, reducer->value);
}

/* The same for the part of it from `from` to `to`. Where a window opens, it is as if the run started. */
INLINE void reduce_within(ReductionKind kind, Reducer *reducer, mask where, Stretch stretch, real from,
                          real to) {
    const mask is_point = stretch.h == 0.0;
    const double slack = 1e-9;
    const real first = 1.0 + (from - stretch.end) / stretch.h, last = 1.0 + (to - stretch.end) / stretch.h;
    const mask opens = opposite(is_point) & (first > -slack);
    where &= (is_point & (stretch.end > from) & (stretch.end <= to)) |
             (opposite(is_point) & (larger(first, ZERO) + slack < smaller(last, ONE)));
    if (!any(where)) return;
    if (any(opens | (last < 1.0))) {
        const mask is_cut = opposite(is_point) & ((first > 0.0) | (last < 1.0));
        straighten(&stretch, is_cut & opposite(is_smooth(&stretch)));
        const Stretch part = part_of(&stretch, larger(first, ZERO), smaller(last, ONE));
        stretch.end = choose(is_cut, part.end, stretch.end);
        stretch.h = choose(is_cut, part.h, stretch.h);
        copy_where(is_cut, 2, part.value, stretch.value);
        copy_where(is_cut, 2, part.slope, stretch.slope);
        const Stretch point = {
            time_within(&stretch, ZERO), ZERO, {stretch.value[0], stretch.value[0]}, {ZERO, ZERO}};
        reduce(kind, reducer, where & opens, &point);
    }
    reduce(kind, reducer, where, &stretch);
}

INLINE void reduce_error(Reducer *reducer, mask where, real value, real reference) {
    reducer->value =
        choose(where, mul_add(value - reference, value - reference, reducer->value), reducer->value);
    reducer->low = choose(where, smaller(reference, reducer->low), reducer->low);
    reducer->high = choose(where, larger(reference, reducer->high), reducer->high);
}

/* A reference whose range is within its own tolerance is a constant. */
#define CONSTANT_RANGE 1e-12

INLINE real reduced(ReductionKind kind, const Reducer *reducer, real duration, real points) {
    if (kind == REDUCE_MIN) return 0.0 - reducer->value;
    if (kind == REDUCE_MEAN) return reducer->value / duration;
    if (kind == REDUCE_RMS) return real_sqrt(reducer->value / duration);
    if (kind == REDUCE_STD)
        return real_sqrt(real_max(reducer->value - reducer->high * (reducer->high / duration), ZERO) /
                         duration);
    if (kind == REDUCE_TIME_OF_MAX) return choose(is_nan(reducer->high), reducer->high, reducer->value);
    if (kind != REDUCE_ERROR) return reducer->value;
    const real range = reducer->high - reducer->low,
               size = larger(real_abs(reducer->low), real_abs(reducer->high));
    return real_sqrt(reducer->value / points) /
           choose(range > CONSTANT_RANGE * size, range, choose(size > 0.0, size, ONE));
}

/* What an error of a reduction counts against, given how far its argument varies. An integral of a short
 * pulse is far less than that variation over the whole duration. */
INLINE real scale_of_reduction(ReductionKind kind, const Reducer *reducer, real variation, real duration) {
    if (kind == REDUCE_COUNT) return ONE;
    if (kind == REDUCE_TIME_OF_MAX || WATCHES_CONDITION(kind)) return duration;
    if (kind == REDUCE_INTEGRAL) return smaller(reducer->high, variation * duration);
    if (kind == REDUCE_MEAN) return smaller(reducer->high / duration, variation);
    if (kind == REDUCE_RMS || kind == REDUCE_STD)
        return smaller(reduced(kind, reducer, duration, ZERO), variation);
    return variation;
}

#endif
