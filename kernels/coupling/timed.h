/* Signals whose outputs depend on the time alone. They are evaluated at the step's end, not estimated. */
#ifndef SALVO_KERNELS_COUPLING_TIMED_H
#define SALVO_KERNELS_COUPLING_TIMED_H

#include "coupling/macro_step.h"

/* By a signal's place in `timed_signals`. */
typedef struct {
    End ends[ROOM(TIMED_SIGNALS)];
    real middles[ROOM(TIMED_SIGNALS)]; /* only for a fresh start */
} Timed;

INLINE void find_timed_ends(const real *p, const Clock *clock, const Point *point, Timed *timed) {
    real last[ROOM(2 * TIMED_SIGNALS)];
    model_timed(p, clock->end, 0, 0, last);
    EACH(k, TIMED_SIGNALS) {
        timed->ends[k].change = last[k] - point->u[timed_signals[k]];
        timed->ends[k].slope = last[TIMED_SIGNALS + k] * clock->h;
    }
}

INLINE void evaluate_timed(const real *p, const Clock *clock, const Point *point, Timed *timed) {
    real middle[ROOM(2 * TIMED_SIGNALS)];
    find_timed_ends(p, clock, point, timed);
    fill(TIMED_SIGNALS, ZERO, middle);
    if (any(clock->depth == 0.0)) model_timed(p, clock->time + 0.5 * clock->h, 0, 0, middle);
    copy(TIMED_SIGNALS, middle, timed->middles);
}

/* In the `rough` lanes a signal is a quadratic, to whose first slope `slopes` adds. These get their own. */
INLINE void start_timed(const real *p, const Clock *clock, const Point *point, mask rough, real *slopes) {
    real first[ROOM(2 * TIMED_SIGNALS)];
    Timed timed;
    model_timed(p, clock->time, 0, 0, first);
    find_timed_ends(p, clock, point, &timed);
    EACH(k, TIMED_SIGNALS) {
        const real lacking =
            first[TIMED_SIGNALS + k] * clock->h - (2.0 * timed.ends[k].change - timed.ends[k].slope);
        copy_where(rough & is_finite(lacking), 1, &lacking, &slopes[timed_signals[k]]);
    }
}

/* Their true defects at mid-step, in place of the estimator's. */
INLINE void find_timed_defects(const Timed *timed, const MacroStep *step, real *defects) {
    EACH(k, TIMED_SIGNALS)
        defects[timed_signals[k]] = timed->middles[k] - cubic_value(&step->u[timed_signals[k]], splat(0.5));
}

#endif
