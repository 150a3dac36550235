/* Finds where in a step the first margin turns negative: "Locating" in docs/method.md.
 *
 * A margin is taken to be the quintic that has its value and two derivatives at the step's ends. A step that
 * holds a crossing is tried again, to end there. So a lane at its event costs the others no search: all of
 * them just take their next try. */
#ifndef SALVO_KERNELS_EVENTS_LOCATE_H
#define SALVO_KERNELS_EVENTS_LOCATE_H

#include "events/motion.h"

enum { ROOT_TRIES = 16 };

/* An event is placed this long after its crossing, at most. */
INLINE real event_resolution(const Span *span) {
    return larger(1e-9 * event_step(span), 16.0 * span->rounding);
}

/* The first root after 0 of the quintic, or a place beyond `last` if it has none before that. Each move is as
 * far as a parabola that lies below it stays positive, so none passes a root. `concavity` bounds -m''. */
INLINE real first_root(const Ends *m, real concavity, real last, mask busy) {
    const real change = m->value[1] - m->value[0], *d = m->slope, *q = m->bend;
    const real a[6] = {m->value[0],
                       d[0],
                       q[0],
                       10.0 * change - 6.0 * d[0] - 4.0 * d[1] - 3.0 * q[0] + q[1],
                       -15.0 * change + 8.0 * d[0] + 7.0 * d[1] + 3.0 * q[0] - 2.0 * q[1],
                       6.0 * change - 3.0 * (d[0] + d[1]) - q[0] + q[1]};
    real s = choose(busy, ZERO, splat(INFINITE));
    busy &= m->value[0] >= 0.0;
    for (int tries = 0; tries < ROOT_TRIES && any(busy); tries++) {
        real value = a[5], slope = ZERO;
        EACH_OF_FEW(k, 5) {
            slope = mul_add(slope, s, value);
            value = mul_add(value, s, a[4 - k]);
        }
        value = larger(value, ZERO);
        const real root = real_sqrt(mul_add(slope, slope, 2.0 * concavity * value));
        const mask falling = slope < 0.0;
        real move = choose(falling, 2.0 * value, slope + root) / choose(falling, root - slope, concavity);
        /* From rest at zero the parabola allows no move, though the margin may rise. */
        move = larger(move, choose(falling | ((s == 0.0) & (q[0] < 0.0)), ZERO, splat(1e-3)));
        s = choose(busy, s + move, s);
        busy &= (move > 1e-6 * s) & (s <= last);
    }
    return s;
}

typedef struct {
    real root;       /* the first, in s */
    mask crossed;    /* some margin is negative at the step's end */
    mask unresolved; /* one that may cross changes too fast for its quintic to be trusted */
    mask rough;      /* or so fast that it may be noise */
} Crossings;

INLINE void bernstein_coefficients(const Ends *m, real c[6]) {
    c[0] = m->value[0];
    c[1] = c[0] + 0.2 * m->slope[0];
    c[2] = c[0] + 0.4 * m->slope[0] + 0.1 * m->bend[0];
    c[5] = m->value[1];
    c[4] = c[5] - 0.2 * m->slope[1];
    c[3] = c[5] - 0.4 * m->slope[1] + 0.1 * m->bend[1];
}

/* The quintic lies within its Bernstein coefficients, so most steps need look at no more than those. One high
 * arch between two low ends is never trusted: several periods of a wave can have the same ends. */
INLINE void watch_margin(Ends m, real noise, real reach, mask live, Crossings *found) {
    const mask crossed = live & (m.value[1] < choose(m.value[0] < noise, -noise, ZERO));
    real c[6];
    m.value[0] += noise;
    m.value[1] += noise;
    bernstein_coefficients(&m, c);
    const real missed = missed_bends(&m), beyond = mul_add(reach, m.slope[1], c[5]);
    const real lowest =
        smaller(smaller(smaller(c[0], c[1]), smaller(c[2], c[3]) - 0.2 * missed), smaller(c[4], beyond));
    const mask arches =
        smaller(m.slope[0], -m.slope[1]) > 1.5 * larger(real_abs(c[0]), real_abs(c[5])) + 64.0 * noise;
    const mask suspect = crossed | (live & (arches | (lowest < 0.0)));
    if (!UNLIKELY(any(suspect))) return;
    real concavity = ZERO, size = real_abs(c[5] - c[0]);
    EACH_OF_FEW(k, 2) size += real_abs(m.slope[k]) + real_abs(m.bend[k]);
    /* Lowered by a few times its own error, so that a grazing crossing is not lost in that. */
    EACH_OF_FEW(k, 2) m.bend[k] -= 0.25 * missed * smaller(missed / size, ONE);
    bernstein_coefficients(&m, c);
    EACH_OF_FEW(k, 4) concavity = larger(20.0 * (2.0 * c[k + 1] - c[k] - c[k + 2]), concavity);
    found->root = smaller(first_root(&m, concavity, 1.0 + reach, suspect), found->root);
    found->crossed |= crossed;
    found->rough |= suspect & opposite(missed < 0.02 * size);
    found->unresolved |= suspect & (arches | opposite(missed <= 0.2 * size + 64.0 * noise));
}

/* What to do with a step that has been integrated. */
typedef struct {
    mask refused; /* try it again, with this length */
    real length;
    mask due; /* it ends in an event, once its end is moved by this time */
    real shift;
    mask rough; /* as in Crossings */
} Verdict;

/* A crossing within `reach` of the end, in s, is close enough. A step shorter than `least` is refused only
 * for a margin that is smooth or is seen to have crossed, so that noise in the derivatives cannot hold up the
 * run. */
INLINE Verdict locate(const Setup *setup, const MacroStep *step, const real *x, const Motion *first,
                      const Motion *last, real reach, real least, mask live) {
    real start[ROOM(4 * MARGINS)], end[ROOM(4 * MARGINS)];
    const real h = step->h, resolution = event_resolution(&setup->span);
    Crossings found = {splat(INFINITE), NO_LANE, NO_LANE, NO_LANE};
    reach = larger(reach, smaller(resolution / h, ONE));
    model_margins(setup->p, step->t, step->x, first->of, start);
    model_margins(setup->p, step->t + h, x, last->of, end);
    EACH(k, MARGINS) {
        const real noise = 0x1p-50 * larger(start[3 * MARGINS + k], end[3 * MARGINS + k]);
        watch_margin(ends_of(start, end, MARGINS, k, h), noise, reach, live, &found);
    }
    const real miss = found.root - 1.0;
    const mask near = (real_abs(miss) <= reach) & opposite(found.unresolved);
    const mask doubted = ((miss < 0.0) | found.unresolved) & ((h > 1.01 * least) | opposite(found.rough));
    const real aim = choose(found.unresolved | (miss > 0.0), smaller(found.root, splat(0.5)), found.root);
    Verdict verdict;
    verdict.rough = found.rough;
    verdict.refused = opposite(near) & (h > 2.0 * resolution) & (found.crossed | doubted);
    verdict.length = larger(mul_add(aim, h, 0.5 * resolution), larger(smaller(least, 0.5 * h), resolution));
    verdict.due = opposite(verdict.refused) & (near | found.crossed);
    /* A little more than the root asks, to be sure of the far side. */
    verdict.shift =
        choose(near & (miss > -0.5), (miss + 0.01 * real_abs(miss)) * h + 0.25 * resolution, ZERO);
    return verdict;
}

/* Taylor's series over a very short time. A stiff state's second derivative is noise, and is left out. */
INLINE void shift_states(const real *p, real t, real shift, mask where, Point *point) {
    Motion motion;
    consistent_motion(p, t, point, &motion);
    EACH(i, STATES) {
        const real rate = state_derivative(&motion, 1, i),
                   gain = 0.5 * shift * state_derivative(&motion, 2, i);
        const real mean = rate + choose(real_abs(gain) < real_abs(rate), gain, ZERO);
        point->x[i] = choose(where, mul_add(shift, mean, point->x[i]), point->x[i]);
    }
}

#endif
