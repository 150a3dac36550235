/* An instance's own estimate of how far its signals differ from the outputs behind them: equation (11) of
 * docs/method.md.
 *
 * The mismatch at a step's end is not enough: on a linear system it is zero however wrong the result. What
 * the cubic misses in between shows in how its last coefficient changes from step to step; on a fresh start
 * there is no step before, and the estimator's defect at mid-step stands in. Only that sees a fast first
 * transient. */
#ifndef SALVO_KERNELS_COUPLING_COUPLING_ERROR_H
#define SALVO_KERNELS_COUPLING_COUPLING_ERROR_H

#include "coupling/macro_step.h"

typedef struct {
    real last_cubic[ROOM(SIGNALS)]; /* the coefficient of s^3 in the last step, in units of this one */
    real error[ROOM(SIGNALS)]; /* the largest so far, stamped with its time, which so takes no register */
    real low[ROOM(SIGNALS)], high[ROOM(SIGNALS)];
} SignalErrors;

INLINE real interpolation_error(real cubic, real last_cubic) {
    return real_abs(cubic - last_cubic) * (1.0 / 64);
}

/* `between` is on entry the defect at mid-step, in the lanes that are `fresh`. */
INLINE void bound_between_points(const SignalErrors *signal_errors, const MacroStep *step, bool any_fresh,
                                 mask fresh, real *between) {
    EACH(i, SIGNALS) {
        const real bend = interpolation_error(step->u[i].of[3], signal_errors->last_cubic[i]);
        between[i] = any_fresh ? choose(fresh, real_abs(between[i]), bend) : bend;
    }
}

INLINE void note_error(SignalErrors *signal_errors, int signal, mask where, real error, real time) {
    real *largest = &signal_errors->error[signal];
    *largest = larger(choose(where, stamped(error, time), ZERO), *largest);
}

INLINE void note_range(SignalErrors *signal_errors, int signal, real value) {
    signal_errors->low[signal] = smaller(value, signal_errors->low[signal]);
    signal_errors->high[signal] = larger(value, signal_errors->high[signal]);
}

INLINE void note_signal_errors(SignalErrors *signal_errors, mask where, const MacroStep *step,
                               const real *between, const real *u, const real *y) {
    EACH(i, SIGNALS) {
        note_error(signal_errors, i, where, real_abs(y[i] - u[i]) + between[i], step->t + step->h);
        signal_errors->last_cubic[i] = choose(where, step->u[i].of[3], signal_errors->last_cubic[i]);
        note_range(signal_errors, i, step->u[i].of[0]);
    }
}

/* For a step that leaves no mismatch. `cubics` are its coefficients of s^3, and `u` the signals at
 * its start. Only the lanes that are `counted` need have had a step before. */
INLINE void note_interpolation_error(SignalErrors *signal_errors, mask where, mask counted, real end,
                                     const real *cubics, const real *u) {
    EACH(i, SIGNALS) {
        note_error(signal_errors, i, counted, interpolation_error(cubics[i], signal_errors->last_cubic[i]),
                   end);
        signal_errors->last_cubic[i] = choose(where, cubics[i], signal_errors->last_cubic[i]);
        note_range(signal_errors, i, choose(counted, u[i], signal_errors->high[i]));
    }
}

/* The strain that some errors are, of signals that have come to `u`. NaN if any error is. A `step_tolerance`
 * that the study gives, whose floor is 1, also holds against the nominal value and the present one. */
INLINE real signal_strain(const SignalErrors *signal_errors, const Setup *setup, const real *errors,
                          const real *u) {
    real worst = ZERO;
    EACH(i, SIGNALS) {
        const real variation = larger(u[i], signal_errors->high[i]) - smaller(u[i], signal_errors->low[i]);
        const real nominal = setup->p[SIGNAL_NOMINALS + i];
        real scale = larger(variation, floor_of_signal(setup, nominal, u[i]));
        if (!AUDITED) scale = choose(setup->floor < 1.0, scale, smaller(nominal + real_abs(u[i]), scale));
        worst = real_max(worst, real_abs(errors[i]) / scale);
    }
    return worst * (1.0 / step_tolerance(setup));
}

/* Against each signal's variation, so that an offset hides nothing. `cause` gets its RESULT_CAUSE. */
INLINE real coupling_error(const SignalErrors *signal_errors, const real *p, const real *u, real *cause) {
    real worst = ZERO;
    *cause = splat(NOT_A_NUMBER);
    EACH(i, SIGNALS) {
        const real low = smaller(u[i], signal_errors->low[i]), high = larger(u[i], signal_errors->high[i]);
        const real largest = larger(high, -low);
        const real size =
            smaller(mul_add(splat(1e-4), largest, high - low), largest) + 1e-9 * p[SIGNAL_NOMINALS + i];
        const real error = stamped(signal_errors->error[i], ZERO) / size;
        const real own = splat(FIRST_SUSPECT - STATES - signal_outputs[i]);
        *cause = choose(error > larger(worst, splat(TRUSTED_COUPLING_ERROR)),
                        stamped(own, stamp_of(signal_errors->error[i])), *cause);
        worst = larger(error, worst);
    }
    return worst;
}

#endif
