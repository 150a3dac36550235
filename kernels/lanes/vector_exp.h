/* exp on a vector, inline. glibc's goes lane by lane wherever a result underflows, as a pulse's tail does. */
#ifndef SALVO_KERNELS_LANES_VECTOR_EXP_H
#define SALVO_KERNELS_LANES_VECTOR_EXP_H

/* Added to a small number, this rounds it to an integer, which the low bits then hold. */
#define ROUNDER 0x1.8p52

PRIMITIVE real power_of_two(real rounded) {
    return (real)(((Bits)rounded + 1023) << 52);
}

/* e^a = 2^n e^r, where |r| <= log(2) / 2. The power is in two halves, since it may be no double by itself. */
PRIMITIVE real real_exp(real a) {
    static const double series[] = {1.0 / 2,       1.0 / 6,        1.0 / 24,        1.0 / 120,
                                    1.0 / 720,     1.0 / 5040,     1.0 / 40320,     1.0 / 362880,
                                    1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800};
    const real x = smaller(splat(710.0), larger(splat(-746.0), a));
    const real n = mul_add(x, splat(0x1.71547652b82fep0), splat(ROUNDER)) - ROUNDER;
    const real r = mul_add(n, splat(-0x1.a39ef35793c76p-33), mul_add(n, splat(-0x1.62e42feep-1), x)),
               square = r * r;
    real even = splat(series[10]), odd = splat(series[11]);
    _Pragma("GCC unroll 5") for (int k = 8; k >= 0; k -= 2) {
        even = mul_add(even, square, splat(series[k]));
        odd = mul_add(odd, square, splat(series[k + 1]));
    }
    const real half = mul_add(n, splat(0.5), splat(ROUNDER)), rest = (n - (half - ROUNDER)) + ROUNDER;
    return (mul_add(mul_add(odd, r, even), square, r) + 1.0) * power_of_two(half) * power_of_two(rest);
}

#endif
