/* Adaptive macro-steps.
 *
 * The estimator's defect at mid-step is known before integrating, so a step that is too long is refused
 * without rollback. It cannot see a kink coming: that shows in the mismatch at the end, and the step is taken
 * again. At a true jump the step collapses to its least length, is accepted, and the method starts afresh. */
#ifndef SALVO_KERNELS_COUPLING_STEP_CONTROL_H
#define SALVO_KERNELS_COUPLING_STEP_CONTROL_H

#include "coupling/setup.h"

/* In units of the tolerance. */
#define LARGEST_DEFECT 1.0
#define LARGEST_MISMATCH 4.0

/* The largest of the signals' errors, in units of tolerance * (nominal + |u|). NaN if any is. */
INLINE real signal_error(const Setup *setup, Setting tolerance, const real *errors, const real *u) {
    real worst = ZERO;
    EACH(i, SIGNALS)
        worst = real_max(worst, real_abs(errors[i]) / (setup->p[SIGNAL_NOMINALS + i] + real_abs(u[i])));
    return worst / read_input(setup, (int)tolerance);
}

/* Such a step is taken whatever its error. */
INLINE mask is_least(const Clock *clock, const Span *span) {
    return clock->wanted <= span->least_step;
}

/* A jump that is pinned down to a billionth of the run does no harm. */
INLINE mask is_negligible(const Span *span, real h) {
    return h < 1e-9 * (span->stop - span->start);
}

/* x^(-1/3) near enough, as x^(-1/4 - 1/16), from square roots that round alike on every device. */
INLINE real inverse_cube_root(real x) {
    const real fourth = real_sqrt(real_sqrt(x));
    return 1.0 / (fourth * real_sqrt(real_sqrt(fourth)));
}

/* The defect is of fourth order in the step and the mismatch of third; under Jacobi it is of first. A NaN
 * shrinks the step as fast as may be. */
INLINE void choose_next_step(Clock *clock, const Span *span, real defect, real mismatch, mask accepted) {
    const real by_defect = 0.8 / real_sqrt(real_sqrt(defect));
    const real by_mismatch = 0.8 * (METHOD == METHOD_JACOBI ? 1.0 / mismatch : inverse_cube_root(mismatch));
    const real factor = smaller(
        larger(real_min(by_defect, by_mismatch), choose(accepted, splat(0.2), splat(0.1))), splat(2.0));
    clock->jumped = accepted & opposite((defect <= LARGEST_DEFECT) & (mismatch <= LARGEST_MISMATCH));
    clock->wanted = smaller(larger(clock->h * factor, span->least_step), span->step);
    clock->tries += 1.0;
}

#endif
