#include "base/probability.h"

#include <float.h>
#include <math.h>

double normal_cdf(double x) {
    return 0.5 * erfc(-x * M_SQRT1_2);
}

double normal_quantile(double p) {
    if (p > 0.5) return -normal_quantile(1 - p);
    /* Within 4.5e-4 (Abramowitz and Stegun, 26.2.23); the inverse's Taylor series about it does the rest. */
    const double t = sqrt(-2 * log(p));
    const double x =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
    const double d = (p - normal_cdf(x)) * sqrt(2 * M_PI) * exp(x * x / 2), square = x * x;
    const double fifth = (7 + square * (46 + 24 * square)) / 120, fourth = x * (7 + 6 * square) / 24;
    return x + d * (1 + d * (x / 2 + d * ((1 + 2 * square) / 6 + d * (fourth + d * fifth))));
}

static double seventh_degree(const double c[8], double x) {
    const double square = x * x;
    return c[0] + c[1] * x + square * (c[2] + c[3] * x) +
           square * square * (c[4] + c[5] * x + square * (c[6] + c[7] * x));
}

/* The middle is Wichura's rational function, algorithm AS 241. */
double quick_normal_quantile(double p) {
    static const double above[] = {3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3,
                                   1.3731693765509461125e4, 4.5921953931549871457e4, 6.7265770927008700853e4,
                                   3.3430575583588128105e4, 2.5090809287301226727e3},
                        below[] = {1,
                                   4.2313330701600911252e1,
                                   6.8718700749205790830e2,
                                   5.3941960214247511077e3,
                                   2.1213794301586595867e4,
                                   3.9307895800092710610e4,
                                   2.8729085735721942674e4,
                                   5.2264952788528545610e3};
    const double q = p - 0.5, r = 0.180625 - q * q;
    return r >= 0 ? q * seventh_degree(above, r) / seventh_degree(below, r) : normal_quantile(p);
}

static double log_gamma(double x) {
    int sign = 0;
    return lgamma_r(x, &sign);
}

/* The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method. */
static double beta_fraction(double x, double a, double b) {
    double value = 1, above = 1, below = 0;
    for (int term = 1; term < 10000000; term++) {
        const double m = floor(term / 2.0);
        const double d =
            (term % 2 ? -(a + m) * (a + b + m) : m * (b - m)) * x / ((a + term - 1) * (a + term));
        below = 1 + d * below;
        above = 1 + d / above;
        below = 1 / (below == 0 ? DBL_MIN : below);
        if (above == 0) above = DBL_MIN;
        value *= above * below;
        if (term % 2 && fabs(above * below - 1) < 1e-14) break;
    }
    return 1 / value;
}

/* Newton's method, kept inside a bracket. */
double beta_quantile(double p, double a, double b) {
    if (a == 1) return -expm1(log1p(-p) / b);
    if (b == 1) return pow(p, 1 / a);
    const double log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b);
    double low = 0, high = 1, x = a / (a + b);
    for (int iteration = 0; iteration < 200; iteration++) {
        const double front = exp(a * log(x) + b * log1p(-x) - log_beta);
        const double cdf = x < (a + 1) / (a + b + 2) ? front * beta_fraction(x, a, b) / a
                                                     : 1 - front * beta_fraction(1 - x, b, a) / b;
        *(cdf < p ? &low : &high) = x;
        const double next = x - (cdf - p) * x * (1 - x) / front;
        if (fabs(next - x) <= 1e-10 * fmin(x, 1 - x)) return next;
        x = next > low && next < high ? next : (low + high) / 2;
    }
    return x;
}

double student_quantile(double p, double freedom) {
    if (freedom > 1e4) {
        const double z = normal_quantile(p);
        return z + z * (z * z + 1) / (4 * freedom) +
               z * (3 + z * z * (16 + 5 * z * z)) / (96 * freedom * freedom);
    }
    const double x = beta_quantile(2 * p - 1, 0.5, freedom / 2);
    return sqrt(freedom * x / (1 - x));
}
