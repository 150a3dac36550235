/* The reductions that metrics are made of, one value at a time. */
#ifndef SALVO_KERNELS_OBSERVE_REDUCTIONS_H
#define SALVO_KERNELS_OBSERVE_REDUCTIONS_H

#include "abi/contract.h"
#include "lanes/real.h"

typedef struct {
    real value;
    real last;      /* the integrand at the last point */
    real low, high; /* the extremes so far, where they are not the value itself */
} Reducer;

INLINE Reducer reducer_at_start(ReductionKind kind) {
    Reducer reducer = {ZERO, ZERO, splat(INFINITE), splat(-INFINITE)};
    if (kind == REDUCE_MIN) reducer.value = splat(INFINITE);
    if (kind == REDUCE_MAX) reducer.value = splat(-INFINITE);
    if (kind == REDUCE_VALUE_AT || kind == REDUCE_FIRST_TIME || kind == REDUCE_LAST_TIME) {
        reducer.value = splat(NOT_A_NUMBER);
    }
    return reducer;
}

/* Takes in `value`, at `time`, which is `h` after the last; 0 for the far side of a switch. */
INLINE void reduce(ReductionKind kind, Reducer *reducer, mask where, real value, real time, real h) {
    real next = reducer->value;
    if (kind == REDUCE_MIN) next = real_min(next, value);
    if (kind == REDUCE_MAX) next = real_max(next, value);
    if (kind == REDUCE_FIRST_TIME) next = choose((value != 0.0) & is_nan(next), time, next);
    if (kind == REDUCE_LAST_TIME) next = choose(value != 0.0, time, next);
    if (kind == REDUCE_TIME_OF_MAX) {
        next = choose(value > reducer->high, time, next);
        reducer->high = choose(where, real_max(reducer->high, value), reducer->high);
    }
    if (kind == REDUCE_MEAN || kind == REDUCE_RMS || kind == REDUCE_INTEGRAL) {
        const real integrand = kind == REDUCE_RMS ? value * value : value;
        next = mul_add(0.5 * h, reducer->last + integrand, next);
        reducer->last = choose(where, integrand, reducer->last);
    }
    reducer->value = choose(where, next, reducer->value);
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
    if (kind == REDUCE_MEAN) return reducer->value / duration;
    if (kind == REDUCE_RMS) return real_sqrt(reducer->value / duration);
    if (kind == REDUCE_TIME_OF_MAX) return choose(is_nan(reducer->high), reducer->high, reducer->value);
    if (kind != REDUCE_ERROR) return reducer->value;
    const real range = reducer->high - reducer->low,
               size = larger(real_abs(reducer->low), real_abs(reducer->high));
    return real_sqrt(reducer->value / points) /
           choose(range > CONSTANT_RANGE * size, range, choose(size > 0.0, size, ONE));
}

#endif
