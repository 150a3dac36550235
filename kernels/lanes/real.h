/* The number that kernels compute with.
 *
 * Under CUDA a `real` is a double and a thread is an instance. In the fused engine on the CPU it is a vector
 * as wide as a register and a lane is an instance. A comparison gives a `mask`; `choose` stands for a branch,
 * and `any` may only skip work that would change no lane. That keeps an instance's bits independent of its
 * neighbours.
 *
 * Compilers are told not to contract, and `mul_add` is the only fused operation. So every copy of a formula
 * rounds alike, whatever was inlined where.
 *
 * INLINE marks the functions of the method. With UNROLLED they are all inlined and their EACH loops unrolled,
 * so that a small model's sizes and sparsity fold into straight-line code. RARE marks a function that most
 * steps never reach, which is not worth the time to compile that way. OPTIONAL marks one that only some
 * studies have, which is never inlined. */
#ifndef SALVO_KERNELS_LANES_REAL_H
#define SALVO_KERNELS_LANES_REAL_H

#define MAYBE __attribute__((unused))

#if defined(__CUDACC__) || STAGED
#include "lanes/real_scalar.h"
#else
#include "lanes/real_vector.h"
#endif

/* A function with much scratch. A large model's kernel calls it, so that its scratch shares the stack. */
#if UNROLLED
#define STAGE INLINE
#else
#define STAGE RARE
#endif

#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define EACH_FROM(i, first, end) UNROLL for (int i = (first); i < (end); i++)
#define EACH(i, count) EACH_FROM(i, 0, count)

/* A loop in a RARE function, which is unrolled only where that function is inlined. */
#ifdef __CUDACC__
#define RARELY_EACH EACH
#else
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define RARELY_EACH(i, count) for (int i = 0; i < (count); i++)
#endif

/* A loop with a short body and a small constant count, which is unrolled in any kernel. */
#ifdef __CUDACC__
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define EACH_OF_FEW(i, count) _Pragma("unroll") for (int i = 0; i < (count); i++)
#else
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define EACH_OF_FEW(i, count) _Pragma("GCC unroll 8") for (int i = 0; i < (count); i++)
#endif

/* A loop with a long body, which is never unrolled. */
#ifdef __CUDACC__
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define EACH_ROLLED(i, count) _Pragma("unroll 1") for (int i = 0; i < (count); i++)
#else
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define EACH_ROLLED(i, count) _Pragma("GCC unroll 1") for (int i = 0; i < (count); i++)
#endif

/* A long loop whose iterations are independent, which a scalar CPU kernel should vectorise. */
#if STAGED && !defined(__CUDACC__)
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared. */
#define EACH_AT_ONCE(i, first, end) _Pragma("omp simd") for (int i = (first); i < (end); i++)
#else
#define EACH_AT_ONCE EACH_FROM
#endif

/* C has no empty arrays. */
#define ROOM(count) ((count) > 0 ? (count) : 1)

#define ZERO splat(0.0)
#define ONE splat(1.0)
#define EVERY_LANE (ZERO < ONE)
#define NO_LANE (ONE < ZERO)

PRIMITIVE mask is_nan(real a) {
    return a != a; /* NOLINT(misc-redundant-expression) */
}

PRIMITIVE mask is_finite(real a) {
    return real_abs(a) < INFINITE;
}

PRIMITIVE real one_if(mask m) {
    return choose(m, ONE, ZERO);
}

/* Unlike `smaller` and `larger`, these keep a NaN from either side. */
PRIMITIVE real real_min(real a, real b) {
    return choose(is_nan(a), a, smaller(a, b));
}

PRIMITIVE real real_max(real a, real b) {
    return choose(is_nan(a), a, larger(a, b));
}

PRIMITIVE real real_sign(real a) {
    return choose(a > 0.0, ONE, choose(a < 0.0, -ONE, a));
}

PRIMITIVE real real_finite_or_zero(real a) {
    return choose(is_finite(a), a, ZERO);
}

PRIMITIVE double address_of(const double *array) {
    return (double)(unsigned long long)array / sizeof(double);
}

/* How many of `count` sorted numbers, `stride` apart, are at most x. All lanes halve in step. */
INLINE real count_at_most(real x, real address, real count, double stride) {
    real low = ZERO;
    while (any(count > 1.0)) {
        const real half = real_floor(0.5 * count);
        low = choose(real_fetch(address + (low + half) * stride) <= x, low + half, low);
        count -= half;
    }
    return low + one_if(real_fetch(address + low * stride) <= x);
}

#define real_search(x, address, count) count_at_most(x, address, count, 1.0)

INLINE void fill(int count, real value, real *to) {
    EACH(i, count) to[i] = value;
}

INLINE void copy(int count, const real *from, real *to) {
    EACH(i, count) to[i] = from[i];
}

INLINE void copy_where(mask m, int count, const real *from, real *to) {
    EACH(i, count) to[i] = choose(m, from[i], to[i]);
}

#endif
