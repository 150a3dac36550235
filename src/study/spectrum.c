#include "study/spectrum.h"

#include <math.h>

static bool is_silent(const Spectrum *spectrum, int segment) {
    return spectrum->frequencies[segment] == spectrum->frequencies[segment + 1] ||
           spectrum->densities[segment] + spectrum->densities[segment + 1] == 0;
}

Spectrum spectrum_trimmed(Spectrum spectrum) {
    while (spectrum.count > 1 && is_silent(&spectrum, spectrum.count - 2)) spectrum.count--;
    while (spectrum.count > 1 && is_silent(&spectrum, 0))
        spectrum.count--, spectrum.frequencies++, spectrum.densities++;
    return spectrum;
}

/* The integral of the density times frequency^power from `low` to `high`, within one segment. */
static double moment(const Spectrum *spectrum, int segment, double low, double high, int power) {
    const double *f = spectrum->frequencies + segment, *s = spectrum->densities + segment;
    if (spectrum->logarithmic && f[0] > 0 && s[0] > 0 && s[1] > 0) {
        const double slope = (log(s[1]) - log(s[0])) / log(f[1] / f[0]), width = log(high / low),
                     growth = (slope + power + 1) * width;
        return s[0] * pow(low / f[0], slope) * pow(low, power + 1) * width *
               (growth == 0 ? 1 : expm1(growth) / growth);
    }
    double sum = 0; /* Simpson's rule is exact here */
    for (int i = 0; i < 3; i++) {
        const double at = low + (high - low) * i / 2;
        sum += (i == 1 ? 4 : 1) * pow(at, power) * (s[0] + (s[1] - s[0]) * (at - f[0]) / (f[1] - f[0]));
    }
    return sum * (high - low) / 6;
}

static double next_edge(double edge, double spacing, double share) {
    return edge + fmax(spacing, share * edge);
}

/* The width of the higher bands over their frequency, with which `count` bands reach the end. */
static double widening(double first, double last, int count, double spacing) {
    double low = 0, high = last / fmax(first, spacing);
    for (int halving = 0; halving < 100; halving++) {
        const double share = (low + high) / 2;
        double edge = first;
        for (int i = 0; i < count && edge < last; i++) edge = next_edge(edge, spacing, share);
        *(edge < last ? &low : &high) = share;
    }
    return high;
}

LineList spectrum_lines(Context *context, const Spectrum *spectrum, int count, double spacing) {
    const double *f = spectrum->frequencies, last = f[spectrum->count - 1],
                 share = widening(f[0], last, count, spacing);
    LineList lines = {0};
    double low = f[0];
    for (int band = 0, first = 0; band < count; band++) {
        const double high = band + 1 == count ? last : next_edge(low, spacing, share);
        double variance = 0, weighted = 0;
        for (int i = first; i + 1 < spectrum->count && f[i] < high; first = i++) {
            const double from = fmax(f[i], low), to = fmin(f[i + 1], high);
            if (from < to)
                variance += moment(spectrum, i, from, to, 0), weighted += moment(spectrum, i, from, to, 1);
        }
        if (variance != 0) APPEND(context, lines, ((Line){weighted / variance, variance}));
        low = high;
    }
    return lines;
}
