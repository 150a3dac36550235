/* `real` as a vector register. See lanes/real.h. */
#ifndef SALVO_KERNELS_LANES_REAL_VECTOR_H
#define SALVO_KERNELS_LANES_REAL_VECTOR_H

#include <stdbool.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

/* X86 names an instruction at this width, and LIBMVEC a function of glibc's vector library. */
#if defined(__AVX512F__)
#define LANES 8
#define X86(name) _mm512_##name##_pd
#define LIBMVEC(name) _ZGVeN8##name
#elif defined(__AVX2__)
#define LANES 4
#define X86(name) _mm256_##name##_pd
#define LIBMVEC(name) _ZGVdN4##name
#elif defined(__x86_64__)
#define LANES 2
#define X86(name) _mm_##name##_pd
#define LIBMVEC(name) _ZGVbN2##name
#else
#define LANES 2
#endif

typedef double real __attribute__((vector_size(8 * LANES)));
typedef __typeof__((real){0} < (real){1}) mask;
typedef unsigned long long Bits __attribute__((vector_size(sizeof(real))));

#define PRIMITIVE static inline __attribute__((always_inline))
#define RARE static __attribute__((noinline))
#define OPTIONAL RARE
#define TABLE static const
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `lane` is declared. */
#define EACH_LANE(lane) for (int lane = 0; lane < LANES; lane++)

#if !UNROLLED
#define INLINE static
#define UNROLL
#elif defined(__clang__)
#define INLINE PRIMITIVE
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define INLINE PRIMITIVE
#define UNROLL _Pragma("GCC unroll 128")
#endif

#define INFINITE __builtin_inf()
#define NOT_A_NUMBER __builtin_nan("")

/* Subtracting zero broadcasts, and keeps the sign of a zero. */
#define splat(value) ((double)(value) - (real){0})

PRIMITIVE mask opposite(mask m) {
    return ~m;
}

PRIMITIVE real choose(mask m, real a, real b) {
    return (real)(((mask)a & m) | ((mask)b & ~m));
}

/* Unlike !=, this finds a NaN the same as itself. */
PRIMITIVE mask differs(real a, real b) {
    return (a != b) & ((mask)a != (mask)b);
}

PRIMITIVE bool any(mask m) {
#if LANES == 8
    return _mm512_test_epi64_mask((__m512i)m, (__m512i)m);
#elif defined(X86)
    return X86(movemask)((real)m);
#else
    return m[0] | m[1];
#endif
}

/* `m`, where any(m) is known to hold: with a single lane, that settles it. */
PRIMITIVE mask given_any(mask m) {
    return m;
}

PRIMITIVE real mul_add(real a, real b, real c) {
#if defined(X86) && (defined(__FMA__) || LANES == 8)
    return X86(fmadd)(a, b, c);
#elif defined(__FP_FAST_FMA) || defined(__ARM_FEATURE_FMA)
    EACH_LANE(lane) c[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
    return c;
#else
    return a * b + c;
#endif
}

PRIMITIVE real real_abs(real a) {
    return (real)((mask)a & 0x7fffffffffffffff);
}

/* `a`, with the upper 32 bits of `stamp` for its lower 32. `stamp_of` gives those back. */
PRIMITIVE real stamped(real a, real stamp) {
    return (real)(((Bits)a & 0xffffffff00000000) | (Bits)stamp >> 32);
}

PRIMITIVE real stamp_of(real a) {
    return (real)((Bits)a << 32);
}

/* An address counts doubles, and is exact in one. */
PRIMITIVE real real_fetch(real address) {
    const mask bytes = __builtin_convertvector(address, mask) * (long long)sizeof(double);
    EACH_LANE(lane) address[lane] = *(const double *)bytes[lane]; /* NOLINT(performance-no-int-to-ptr) */
    return address;
}

/* Both give `b` if either argument is NaN. */
#ifdef X86
#define smaller(a, b) ((real)X86(min)(a, b))
#define larger(a, b) ((real)X86(max)(a, b))
#else
PRIMITIVE real smaller(real a, real b) {
    return choose(a < b, a, b);
}

PRIMITIVE real larger(real a, real b) {
    return choose(a > b, a, b);
}
#endif

#define BY_LANE_1(name)                                      \
    PRIMITIVE real real_##name(real a) {                     \
        EACH_LANE(lane) a[lane] = __builtin_##name(a[lane]); \
        return a;                                            \
    }
#define BY_LANE_2(name)                                               \
    PRIMITIVE real real_##name(real a, real b) {                      \
        EACH_LANE(lane) a[lane] = __builtin_##name(a[lane], b[lane]); \
        return a;                                                     \
    }

#ifdef X86
#define real_sqrt(a) ((real)X86(sqrt)(a))
#else
BY_LANE_1(sqrt)
#endif
BY_LANE_1(floor)

/* glibc declares its vector functions only under -ffast-math, which would remove our checks for NaN. */
#if defined(LIBMVEC) && defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 35)
#define QUOTE(name) #name
#define SYMBOL(name) __asm__(QUOTE(name)) __attribute__((const))
#define ELEMENTARY_1(name) real real_##name(real a) SYMBOL(LIBMVEC(v_##name));
#define ELEMENTARY_2(name) real real_##name(real a, real b) SYMBOL(LIBMVEC(vv_##name));
#else
#define ELEMENTARY_1 BY_LANE_1
#define ELEMENTARY_2 BY_LANE_2
#endif
#include "lanes/elementary.h"
#include "lanes/vector_exp.h"

#endif
