/* A random signal: a sum of sinusoids, evaluated as one polynomial over a window of a few macro-steps. So
 * only moving the window costs more with more terms. Outside the window the terms are summed as they stand.
 *
 * `own` is the signal's run of constants, and its table is in the job: see NOISE_CENTRE in abi/contract.h. */
#ifndef SALVO_KERNELS_MODEL_NOISE_H
#define SALVO_KERNELS_MODEL_NOISE_H

#include "abi/contract.h"
#include "lanes/real.h"

/* Windows begin this share of their length apart, so that a step seldom leaves the one that it begins in. */
#define WINDOW_STRIDE 0.875
#define RADIANS_IN_A_TURN 6.283185307179586
#ifdef LANES
enum { PHASORS_AT_ONCE = 32 };
#else
enum { PHASORS_AT_ONCE = 1 };
#endif

/* All lanes have the same one. */
PRIMITIVE const double *noise_table(const real *own) {
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return (const double *)((unsigned long long)*(const double *)(own + NOISE_TABLE) * sizeof(double));
}

typedef struct {
    real cosine, sine;
} Phasor;

/* The library's sine and cosine would be calls, which push the callers' sums out of registers. */
PRIMITIVE Phasor phasor_at(real turns) {
    const double rounder = 0x1.8p52;
    const real angle = (turns - ((turns + rounder) - rounder)) * (RADIANS_IN_A_TURN / 4),
               square = angle * angle;
    real sine = splat(1.0 / 6227020800), cosine = splat(-1.0 / 87178291200);
    double of_sine = 1.0 / 6227020800, of_cosine = -1.0 / 87178291200;
    EACH_OF_FEW(k, 7) {
        of_cosine *= -(14.0 - 2 * k) * (13.0 - 2 * k);
        of_sine *= -(13.0 - 2 * k) * (12.0 - 2 * k);
        cosine = mul_add(cosine, square, splat(of_cosine));
        if (k < 6) sine = mul_add(sine, square, splat(of_sine));
    }
    sine *= angle;
    EACH_OF_FEW(doubling, 2) {
        const real twice = sine + sine;
        const real next = mul_add(-twice, sine, ONE);
        sine = twice * cosine;
        cosine = next;
    }
    const Phasor phasor = {cosine, sine};
    return phasor;
}

/* A term's value at a phase, or a quarter of a turn `later`. */
PRIMITIVE real term_at(const real *normals, Phasor phasor, bool later) {
    return later ? mul_add(normals[1], phasor.cosine, -normals[0] * phasor.sine)
                 : mul_add(normals[0], phasor.cosine, normals[1] * phasor.sine);
}

OPTIONAL real sum_noise(const real *own, int order, real t) {
    const double *table = noise_table(own), *term = table + NOISE_TERMS;
    real sum = ZERO;
    EACH_ROLLED(k, (int)table[NOISE_TERM_COUNT]) {
        double size = order & 2 ? -term[TERM_DEVIATION] : term[TERM_DEVIATION];
        EACH_ROLLED(i, order) size *= RADIANS_IN_A_TURN * term[TERM_FREQUENCY];
        const Phasor phasor = phasor_at((t - own[NOISE_START]) * term[TERM_FREQUENCY]);
        sum = mul_add(term_at(own + NOISE_NORMALS + 2 * k, phasor, order & 1), splat(size), sum);
        term += TERM_SIZE;
    }
    return sum;
}

/* The signal's derivative of some order. Four chains of Horner's rule keep the multipliers busy. */
PRIMITIVE real real_noise(const real *own, int order, real t) {
    const real s = (t - own[NOISE_CENTRE]) * own[NOISE_RATE], square = s * s, fourth = square * square;
    real chains[4] = {-ZERO, -ZERO, -ZERO, -ZERO};
    EACH_OF_FEW(pass, NOISE_POWERS / 4)
        EACH_OF_FEW(k, 4) {
            const int power = NOISE_POWERS - 4 - 4 * pass + k + order;
            double factor = 1.0;
            EACH_OF_FEW(i, order) factor *= power - i;
            if (power < NOISE_POWERS)
                chains[k] = mul_add(chains[k], fourth, own[NOISE_POLYNOMIAL + power] * factor);
        }
    real value = mul_add(mul_add(chains[3], s, chains[2]), square, mul_add(chains[1], s, chains[0]));
    EACH_OF_FEW(i, order) value *= own[NOISE_RATE];
    const mask outside = square > 1.000001;
    return UNLIKELY(any(outside)) ? choose(outside, sum_noise(own, order, t), value) : value;
}

/* The phasors of `count` terms. Where all lanes are at one time, a lane takes a term, to the same bits. */
PRIMITIVE void find_phasors(const double *terms, int count, real since, Phasor *phasors) {
#ifdef LANES
    if (!any(since != since[0])) {
        for (int first = 0; first < count; first += LANES) {
            real frequencies = ZERO;
            EACH_OF_FEW(lane, LANES)
                frequencies[lane] =
                    terms[(first + lane < count ? first + lane : 0) * TERM_SIZE + TERM_FREQUENCY];
            const Phasor several = phasor_at(since * frequencies);
            EACH_OF_FEW(lane, LANES)
                phasors[first + lane] = (Phasor){splat(several.cosine[lane]), splat(several.sine[lane])};
        }
        return;
    }
#endif
    EACH_ROLLED(k, count) phasors[k] = phasor_at(since * terms[k * TERM_SIZE + TERM_FREQUENCY]);
}

OPTIONAL void fit_noise(real *own, real centre) {
    const double *table = noise_table(own), *term = table + NOISE_TERMS;
    const int terms = (int)table[NOISE_TERM_COUNT];
    real sums[NOISE_POWERS / 4][4];
    EACH_OF_FEW(i, NOISE_POWERS / 4)
        EACH_OF_FEW(j, 4) sums[i][j] = ZERO;
    for (int first = 0; first < terms; first += PHASORS_AT_ONCE) {
        const int count = terms - first < PHASORS_AT_ONCE ? terms - first : PHASORS_AT_ONCE;
        Phasor phasors[PHASORS_AT_ONCE];
        find_phasors(term, count, centre - own[NOISE_START], phasors);
        EACH_ROLLED(k, count) {
            const real *normals = own + NOISE_NORMALS + 2 * (first + k);
            const real parts[2] = {term_at(normals, phasors[k], false), term_at(normals, phasors[k], true)};
            EACH_OF_FEW(i, NOISE_POWERS / 4)
                EACH_OF_FEW(j, 4)
                    sums[i][j] = mul_add(parts[j & 1], splat(term[TERM_WEIGHTS + 4 * i + j]), sums[i][j]);
            term += TERM_SIZE;
        }
    }
    own[NOISE_CENTRE] = centre;
    EACH_OF_FEW(i, NOISE_POWERS / 4)
        EACH_OF_FEW(j, 4) own[NOISE_POLYNOMIAL + 4 * i + j] = sums[i][j];
}

/* Moves the window to a step. It depends on that step alone, so that resuming changes no bit. Steps that end
 * before the time returned have the same window. */
INLINE real cover_noise(real *own, mask live, real time, real end) {
    const real half = 1.0 / own[NOISE_RATE], stride = (2.0 * WINDOW_STRIDE) * half;
    const real first = mul_add(real_floor((time - own[NOISE_START]) / stride), stride, own[NOISE_START]);
    const real centre = choose(end <= first + 2.0 * half, first, time) + half;
    if (any(live & (centre != own[NOISE_CENTRE]))) fit_noise(own, centre);
    return first + stride;
}

#endif
