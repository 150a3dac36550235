/* `real` as one double: a CUDA thread's, or in the staged engine a CPU thread's. See lanes/real.h. */
#ifndef SALVO_KERNELS_LANES_REAL_SCALAR_H
#define SALVO_KERNELS_LANES_REAL_SCALAR_H

#ifdef __CUDACC__
#define PRIMITIVE static __device__ __forceinline__
#define TABLE static __device__ const
#define INFINITE __longlong_as_double(0x7ff0000000000000LL)
#define NOT_A_NUMBER __longlong_as_double(0x7ff8000000000000LL)
#define mul_add fma
#define OPTIONAL static __device__ __noinline__
/* A call would push the caller's state out of registers, so here even rare functions are inlined. */
#if UNROLLED
#define INLINE PRIMITIVE
#define RARE PRIMITIVE
#define UNROLL _Pragma("unroll")
#else
#define INLINE static __device__
#define RARE static __device__ __noinline__
#define UNROLL _Pragma("unroll 1")
#endif

#else
#include <math.h>
#include <stdbool.h>
#define PRIMITIVE static inline
#define TABLE static const
#define INFINITE __builtin_inf()
#define NOT_A_NUMBER __builtin_nan("")
#define INLINE static
#define RARE static __attribute__((noinline))
#define OPTIONAL static
#define UNROLL
#ifdef FP_FAST_FMA
#define mul_add fma
#else
#define mul_add(a, b, c) ((a) * (b) + (c))
#endif
#endif

typedef double real;
typedef bool mask;

#define splat(value) ((double)(value))
#define real_abs fabs
#define real_sqrt sqrt
#define real_floor floor

PRIMITIVE mask opposite(mask m) {
    return !m;
}

PRIMITIVE real choose(mask m, real a, real b) {
    return m ? a : b;
}

PRIMITIVE mask differs(real a, real b) {
    return a != b && (a == a || b == b); /* NOLINT(misc-redundant-expression) */
}

PRIMITIVE bool any(mask m) {
    return m;
}

PRIMITIVE mask given_any(MAYBE mask m) {
    return true;
}

/* `a`, with the upper 32 bits of `stamp` for its lower 32. `stamp_of` gives those back. */
#ifdef __CUDACC__
#define stamped(a, stamp) __hiloint2double(__double2hiint(a), __double2hiint(stamp))
#define stamp_of(a) __hiloint2double(__double2loint(a), 0)
#else
typedef union {
    real value;
    unsigned long long bits;
} Bits;

#define stamped(a, stamp) \
    (Bits){.bits = ((Bits){a}.bits & 0xffffffff00000000) | (Bits){stamp}.bits >> 32}.value
#define stamp_of(a) (Bits){.bits = (Bits){a}.bits << 32}.value
#endif

/* An address counts doubles, and is exact in one. */
PRIMITIVE real real_fetch(real address) {
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return *(const double *)((unsigned long long)address * sizeof(double));
}

PRIMITIVE real smaller(real a, real b) {
    return a < b ? a : b;
}

PRIMITIVE real larger(real a, real b) {
    return a > b ? a : b;
}

/* clang-format off */
#define ELEMENTARY_1(name) RARE real real_##name(real a) { return name(a); }
#define ELEMENTARY_2(name) RARE real real_##name(real a, real b) { return name(a, b); }
/* clang-format on */
ELEMENTARY_1(exp)
#include "lanes/elementary.h"

#endif
