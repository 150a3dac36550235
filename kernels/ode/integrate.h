/* Advances one subsystem over one macro-step: in closed form, or by inner steps under error control. */
#ifndef SALVO_KERNELS_ODE_INTEGRATE_H
#define SALVO_KERNELS_ODE_INTEGRATE_H

#include "lanes/outcome.h"
#include "ode/rosenbrock.h"
#include "ode/runge_kutta.h"
#include "phi/exponentials.h"

INLINE bool is_exact(const Subsystem *subsystem, SolverType solver) {
    return !STAGED && subsystem->exact && solver == SOLVER_AUTO;
}

/* Equation (5) of docs/method.md with C = I, for an affine f. `w` is from exponentials(), at this step. */
INLINE void integrate_exactly(const Subsystem *subsystem, const Flow *flow, const real *linearisation,
                              const real *w, real *x) {
    const int n = subsystem->states;
    const real *jacobian = jacobian_of(subsystem, linearisation);
    EACH(i, n) {
        const real *row = w + i * n;
        real change = row[n * n] * linearisation[0];
        EACH_FROM(j, 1, n) change = mul_add(row[n * n + j], linearisation[j], change);
        EACH_IN(e, subsystem->f_t)
            change = mul_add(row[2 * n * n + subsystem->entries[e].row], jacobian[e] * flow->h, change);
        EACH_IN(e, subsystem->b) {
            const real *u = flow->u[subsystem->entries[e].column - n].of,
                       *weight = row + subsystem->entries[e].row;
            real forced = weight[2 * n * n] * u[1];
            EACH_FROM(p, 2, 4) forced = mul_add(weight[(p + 1) * n * n], u[p] * factorial[p], forced);
            change = mul_add(jacobian[e], forced, change);
        }
        x[i] += change;
    }
}

/* What a subsystem's solver carries from one macro-step to the next. */
typedef struct {
    real ds; /* the inner step to try, as a fraction of the macro-step */
    mask stiff;
} Stepper;

INLINE Stepper first_stepper(SolverType solver) {
    const Stepper stepper = {ONE, solver == SOLVER_IMPLICIT ? EVERY_LANE : NO_LANE};
    return stepper;
}

INLINE void keep_stepper(mask where, Stepper from, Stepper *to) {
    to->ds = choose(where, from.ds, to->ds);
    to->stiff = (where & from.stiff) | (opposite(where) & to->stiff);
}

/* `auto` decides by trial. After 8, 16, 32... explicit tries in one macro-step, a lane tries one Rosenbrock
 * step PROBE_STRETCH times as long, and counts as stiff if that passes. It stops counting so once its step is
 * within STABLE_REACH time constants, where the explicit method is stable too. */
enum { FIRST_PROBE = 8 };
#define PROBE_STRETCH 4.0
#define STABLE_REACH 2.0

INLINE bool is_probe(SolverType solver, long long tries) {
    return solver == SOLVER_AUTO && tries >= FIRST_PROBE && !(tries & (tries - 1));
}

/* The error's fourth root, not its fifth: that is stable too, and square roots round alike on
 * every device. */
INLINE real step_factor(real squared) {
    const real factor = 0.85 / real_sqrt(real_sqrt(real_sqrt(squared)));
    return smaller(larger(factor, splat(0.1)), splat(5.0));
}

/* On the way to a pole, a state comes to change by its own size in a billionth of the macro-step. */
INLINE mask is_runaway(const Subsystem *subsystem, const Flow *flow, const real *x, const real *f) {
    mask runaway = NO_LANE;
    EACH(i, subsystem->states) {
        runaway |= real_abs(f[i]) * flow->h >
                   1e9 * (real_abs(x[i]) + flow->p[STATE_NOMINALS + subsystem->at.states + i]);
    }
    return runaway;
}

/* A step that no longer moves s is a failure. */
INLINE void stop_if_stuck(const Subsystem *subsystem, const Flow *flow, mask busy, real s, real ds,
                          const real *x, const real *f, real error, Outcome *outcome) {
    const mask stuck = busy & (ds < mul_add(s, splat(0x1p-50), splat(1e-40)));
    if (!any(stuck)) return;
    const mask runaway = opposite(is_finite(error)) | is_runaway(subsystem, flow, x, f);
    stop(outcome, stuck & runaway, STATUS_DIVERGED, flow->t + s * flow->h);
    stop(outcome, stuck, STATUS_SOLVER_FAILED, flow->t + s * flow->h);
}

/* The state that holds the solver at `s`: the one whose derivative has no value a moment later, or else the
 * one that changes fastest. */
INLINE real find_culprit(const Subsystem *subsystem, const Flow *flow, real s, const real *x, const real *f) {
    const double moment = 1e-9;
    real next[ROOM(MOST_STATES)], later[ROOM(MOST_STATES)];
    Suspect fastest = no_suspect();
    EACH(i, subsystem->states) next[i] = mul_add(real_finite_or_zero(f[i]), moment * flow->h, x[i]);
    evaluate(subsystem, subsystem->derivative, flow, s + moment, next, later);
    EACH(i, subsystem->states)
        consider(&fastest, subsystem->at.states + i,
                 choose(is_nan(later[i]), later[i], f[i]) /
                     (real_abs(x[i]) + flow->p[STATE_NOMINALS + subsystem->at.states + i]));
    return fastest.variable;
}

/* Puts a Rosenbrock trial in the lanes `where`, and returns those where it was not needed for stability. */
INLINE mask try_implicitly(const Subsystem *subsystem, const Flow *flow, mask where, real s, real ds,
                           const real *x, Trial *trial) {
    /* Copies, so that what the common path keeps in registers has no address. */
    real p[ROOM(CONSTANTS)], from[ROOM(MOST_STATES)];
    Flow own = *flow;
    Trial implicit;
    if (UNROLLED) copy(CONSTANTS, flow->p, p);
    if (UNROLLED) own.p = p;
    copy(subsystem->states, x, from);
    const real reach = rosenbrock(subsystem, &own, s, ds, from, &implicit);
    copy_where(where, subsystem->states, implicit.x, trial->x);
    copy_where(where, subsystem->states, implicit.f, trial->f);
    trial->error = choose(where, implicit.error, trial->error);
    return where & (reach < STABLE_REACH * STABLE_REACH);
}

/* `f` is the derivative at the start, and is overwritten. */
INLINE void integrate_adaptively(const Subsystem *subsystem, SolverType solver, const Flow *flow, real *x,
                                 real *f, Stepper *stepper, Outcome *outcome) {
    const int n = subsystem->states;
    real s = ZERO;
    const mask began = outcome->live;
    mask busy = began;
    for (long long tries = 0;; tries++) {
        const mask probing = is_probe(solver, tries) ? opposite(stepper->stiff) : NO_LANE;
        const mask implicit = solver == SOLVER_EXPLICIT ? NO_LANE : busy & (stepper->stiff | probing);
        const real wanted = choose(probing, PROBE_STRETCH * stepper->ds, stepper->ds), left = 1.0 - s;
        const mask last = wanted >= left;
        const real ds = choose(last, left, smaller(wanted, 0.5 * left));

        Trial trial;
        mask mild = NO_LANE;
        if (solver != SOLVER_IMPLICIT && ((UNROLLED && !ADAPTIVE) || any(busy & opposite(implicit)))) {
            runge_kutta(subsystem, flow, s, ds, x, f, &trial);
        } else {
            fill(n, ZERO, trial.x);
            fill(n, ZERO, trial.f);
            trial.error = ZERO;
        }
        /* The common case: every lane crosses the macro-step at once, and has nothing to learn. */
        if (!tries && !UNLIKELY(any(implicit | (busy & opposite(last & (trial.error <= 1.0)))))) {
            copy(n, trial.x, x);
            return;
        }
        if (any(implicit)) mild = try_implicitly(subsystem, flow, implicit, s, ds, x, &trial);

        const mask accepted = busy & (trial.error <= 1.0);
        copy_where(accepted, n, trial.x, x);
        copy_where(accepted, n, trial.f, f);
        s = choose(accepted, s + ds, s);
        real next = smaller(ds * step_factor(trial.error), ONE);
        next = choose(accepted & (ds < wanted), larger(next, stepper->ds), next);
        next = choose(accepted & (ds == 1.0), ONE, next);
        stepper->ds = choose(accepted | (busy & opposite(probing)), next, stepper->ds);
        if (solver == SOLVER_AUTO)
            stepper->stiff = (stepper->stiff | (accepted & probing)) & opposite(accepted & mild);

        count_work(outcome, busy);
        if (ADAPTIVE && tries) outcome->effort += one_if(busy);
        busy &= opposite(accepted & last);
        stop_if_stuck(subsystem, flow, busy, s, stepper->ds, x, f, trial.error, outcome);
        stop(outcome, busy & (flow->tolerances.max_steps <= (double)(tries + 1)), STATUS_STEP_LIMIT,
             flow->t + s * flow->h);
        busy &= outcome->live;
        if (!any(busy)) break;
    }
    const mask lost = began & opposite(outcome->live);
    if (UNLIKELY(any(lost))) blame(outcome, lost, find_culprit(subsystem, flow, s, x, f));
}

/* `linearisation` is at the step's start; unless the subsystem is exact, only its f is read, and `w` not
 * at all. */
INLINE void integrate(const Subsystem *subsystem, SolverType solver, const Flow *flow,
                      const real *linearisation, const real *w, real *x, Stepper *stepper, Outcome *outcome) {
    real f[ROOM(MOST_STATES)];
    if (!subsystem->states) return;
    if (is_exact(subsystem, solver)) {
        integrate_exactly(subsystem, flow, linearisation, w, x);
    } else {
        copy(subsystem->states, linearisation, f);
        integrate_adaptively(subsystem, solver, flow, x, f, stepper, outcome);
    }
}

#endif
