/* One try at a macro-step, in the phases that both engines share. Between them an engine supplies the three
 * things that it does its own way: the exponentials, the global system's solution, and the integration.
 *
 * Where a try may be refused, nothing of the instance changes until `commit`. */
#ifndef SALVO_KERNELS_STEP_ATTEMPT_H
#define SALVO_KERNELS_STEP_ATTEMPT_H

#include "coupling/step_control.h"
#include "observe/dense_output.h"
#include "step/events.h"

/* From NOISY_ITERATIONS on, a residual may be the subsystems' solvers' own noise. */
enum { MOST_ITERATIONS = 30, NOISY_ITERATIONS = 8 };

typedef struct {
    MacroStep step;
    End ends[ROOM(SIGNALS)];     /* of the signals */
    End z[ROOM(SIGNALS)];        /* the global system's right-hand side, then its solution */
    real between[ROOM(SIGNALS)]; /* see bound_between_points */
    Point next;
    Linearisations *at_end; /* the workspace's, but under IFOSMONDI, which still needs those at the start */
    Stepper steppers[ROOM(SUBSYSTEMS)];
    Outcome outcome;
    real defect, mismatch; /* of an adaptive step, in units of the tolerance */
    Verdict verdict;
    mask iterating, accepted;
} Attempt;

/* On entry, the workspace holds the linearisations at the instance's point. */
INLINE void begin_attempt(const Instance *it, const Setup *setup, Workspace *work, Attempt *attempt) {
    attempt->next = it->point;
    attempt->outcome = it->outcome;
    attempt->outcome.live = given_any(it->outcome.live);
    attempt->defect = attempt->mismatch = ZERO;
    attempt->iterating = ITERATES ? it->outcome.live : NO_LANE;
    if (METHOD == METHOD_JACOBI) {
        fill(SIGNALS, ZERO, attempt->between);
        copy(SIGNALS, work->linear.y, attempt->next.u);
        EACH_SUBSYSTEM(linearise_subsystem, setup->p, it->clock.time, &attempt->next, &work->linear);
    }
    if (TIMED_SIGNALS) evaluate_timed(setup->p, &it->clock, &it->point, &work->timed);
    begin_step(&attempt->step, it->clock.time, it->clock.h, &attempt->next);
}

/* Takes the global system's solution: the signals' ends, or under IFOSMONDI later a `correction` to them. */
INLINE void shape_signals(const Instance *it, const Workspace *work, Attempt *attempt, bool correction) {
    EACH(i, SIGNALS) {
        End *end = &attempt->ends[i];
        end->change = correction ? choose(attempt->iterating, end->change + attempt->z[i].change, end->change)
                                 : attempt->z[i].change;
        end->slope = correction ? choose(attempt->iterating, end->slope + attempt->z[i].slope, end->slope)
                                : attempt->z[i].slope;
        attempt->step.u[i] = hermite_cubic(&work->basis, it->point.u[i], it->memory.slope[i], *end);
        attempt->next.u[i] = it->point.u[i] + end->change;
    }
}

/* A refused lane stops, with no cause, for the rest of the try. */
INLINE void refuse_above(real error, double largest, const Instance *it, const Setup *setup,
                         Attempt *attempt) {
    attempt->outcome.live &= (error <= largest) | is_least(&it->clock, &setup->span);
}

/* Judges the defect in `between`, less what it inherits from the step's start, which no shorter
 * step cures. */
INLINE void judge_defect(const Instance *it, const Setup *setup, const Workspace *work, Attempt *attempt) {
    real signal_slopes[ROOM(SIGNALS)], slopes[ROOM(SIGNALS)], own[ROOM(SIGNALS)];
    EACH(i, SIGNALS) signal_slopes[i] = attempt->step.u[i].of[1];
    EACH_SUBSYSTEM(output_slopes, &work->linear, attempt->step.h, signal_slopes, slopes);
    find_timed_defects(&work->timed, &attempt->step, attempt->between);
    EACH(i, SIGNALS) {
        own[i] = attempt->between[i] - 0.5 * (work->linear.y[i] - it->point.u[i]) -
                 0.125 * (slopes[i] - signal_slopes[i]);
    }
    attempt->defect = signal_error(setup, SETTING_STEP_TOLERANCE, own, it->point.u);
    refuse_above(attempt->defect, LARGEST_DEFECT, it, setup, attempt);
}

/* Rolls the subsystems back to the step's start. */
INLINE void begin_integration(const Instance *it, Attempt *attempt) {
    copy(STATES, it->point.x, attempt->next.x);
    EACH(k, SUBSYSTEMS) attempt->steppers[k] = it->memory.steppers[k];
}

/* Takes from each output's residual what its solver's tolerance can do to its value and its slope. In a stiff
 * subsystem the slope feels that many times over. */
INLINE void discount_solver_noise(const Subsystem *subsystem, const Setup *setup, const Attempt *attempt,
                                  real *residual) {
    real error[ROOM(MOST_STATES)], noise[ROOM(MOST_STATES)];
    const real *jacobian = jacobian_in(subsystem, attempt->at_end);
    if (is_exact(subsystem, SOLVER) || !subsystem->outputs) return;
    EACH(i, subsystem->states) {
        noise[i] = error[i] = setup->tolerances.rtol * real_abs(attempt->next.x[subsystem->at.states + i]) +
                              setup->tolerances.atol * setup->p[STATE_NOMINALS + subsystem->at.states + i];
    }
    EACH_IN(e, subsystem->a)
        noise[subsystem->entries[e].row] +=
            attempt->step.h * real_abs(jacobian[e]) * error[subsystem->entries[e].column];
    EACH_IN(e, subsystem->c) {
        real *own = &residual[subsystem->writes[subsystem->entries[e].row - subsystem->states]];
        *own = real_max(*own - real_abs(jacobian[e]) * noise[subsystem->entries[e].column], ZERO);
    }
}

/* IFOSMONDI's residual, equation (9) of docs/method.md, left in `z`: the outputs' ends less the signals'. */
INLINE void test_convergence(const Setup *setup, Attempt *attempt, int iteration) {
    real signal_slopes[ROOM(SIGNALS)], slopes[ROOM(SIGNALS)], residual[ROOM(SIGNALS)], size[ROOM(SIGNALS)];
    EACH(i, SIGNALS) signal_slopes[i] = attempt->ends[i].slope;
    EACH_SUBSYSTEM(output_slopes, attempt->at_end, attempt->step.h, signal_slopes, slopes);
    EACH(i, SIGNALS) {
        attempt->z[i].change = attempt->at_end->y[i] - attempt->next.u[i];
        attempt->z[i].slope = slopes[i] - signal_slopes[i];
        residual[i] = real_max(real_abs(attempt->z[i].change), real_abs(attempt->z[i].slope));
        size[i] = real_abs(attempt->next.u[i]) + real_abs(signal_slopes[i]);
    }
    if (iteration >= NOISY_ITERATIONS) EACH_SUBSYSTEM(discount_solver_noise, setup, attempt, residual);
    const real error = signal_error(setup, SETTING_COUPLING_TOLERANCE, residual, size);
    if (!iteration)
        stop(&attempt->outcome, opposite(is_finite(error)), STATUS_DIVERGED,
             attempt->step.t + attempt->step.h);
    attempt->iterating &= attempt->outcome.live & opposite(error <= 1.0);
    const mask lost =
        attempt->iterating & (iteration + 1 < MOST_ITERATIONS ? opposite(is_finite(error)) : EVERY_LANE);
    if (UNLIKELY(any(lost))) {
        Suspect worst = no_suspect();
        EACH(i, SIGNALS)
            consider(&worst, STATES + signal_outputs[i],
                     residual[i] / (setup->p[SIGNAL_NOMINALS + i] + size[i]));
        blame(&attempt->outcome, lost, worst.variable);
    }
    stop(&attempt->outcome, lost, STATUS_NOT_CONVERGED, attempt->step.t);
    attempt->iterating &= attempt->outcome.live;
}

/* Reads the outputs after an integration. Under IFOSMONDI, lanes that are still `iterating` need another. */
INLINE void arrive(const Instance *it, const Setup *setup, Attempt *attempt, int iteration) {
    Linearisations *linear = attempt->at_end;
    const real end = it->clock.end;
    if (METHOD == METHOD_MONOLITHIC) {
        stop(&attempt->outcome, make_consistent(setup->p, end, attempt->next.x, attempt->next.u),
             STATUS_SINGULAR, end);
    }
    EACH_SUBSYSTEM(linearise_subsystem, setup->p, end, &attempt->next, linear);
    /* Iterating hides the mismatch, so it is judged on the first guess. */
    if (ADAPTIVE && METHOD != METHOD_MONOLITHIC && !iteration) {
        real gap[ROOM(SIGNALS)];
        EACH(i, SIGNALS) gap[i] = linear->y[i] - attempt->next.u[i];
        attempt->mismatch = choose(attempt->outcome.live,
                                   signal_error(setup, SETTING_STEP_TOLERANCE, gap, it->point.u), ZERO);
        refuse_above(attempt->mismatch, LARGEST_MISMATCH, it, setup, attempt);
    }
    if (ITERATES) test_convergence(setup, attempt, iteration);
}

/* Decides the try. A failure is final at a fixed step, unless an event may lie before it. An adaptive step
 * first gets shorter, but not for an event's sake. */
INLINE void decide(Instance *it, const Setup *setup, Attempt *attempt) {
    const mask cut = MARGINS ? attempt->verdict.refused : NO_LANE;
    const mask failed = it->outcome.live & (attempt->outcome.status != (double)STATUS_OK);
    const mask lost = failed & (ADAPTIVE ? is_least(&it->clock, &setup->span) : opposite(cut));
    attempt->accepted = attempt->outcome.live & opposite(cut);
    if (ADAPTIVE) {
        const real wanted = it->clock.wanted;
        choose_next_step(&it->clock, &setup->span, attempt->defect,
                         choose(failed, splat(INFINITE), attempt->mismatch), attempt->accepted);
        if (EVENTS)
            it->clock.wanted = choose(cut | (attempt->accepted & it->clock.ends_at_switch),
                                      larger(wanted, it->clock.wanted), it->clock.wanted);
    }
    it->outcome.status = choose(lost, attempt->outcome.status, it->outcome.status);
    it->outcome.time = choose(lost, attempt->outcome.time, it->outcome.time);
    it->outcome.cause = choose(lost, attempt->outcome.cause, it->outcome.cause);
    it->outcome.live &= opposite(lost);
    it->outcome.work = attempt->outcome.work;
    it->outcome.idle = attempt->outcome.idle;
}

INLINE mask is_accepted(const Attempt *attempt) {
    return REFUSES || MAPPED ? attempt->accepted : EVERY_LANE;
}

/* Black boxes cannot always take a step back, so with them the margins were judged before they took it. */
STAGE void settle(Instance *it, const Setup *setup, Attempt *attempt) {
    const real *outputs = attempt->at_end->y;
    if (MARGINS && !BLACKBOXES)
        attempt->verdict =
            judge_margins(it, setup, &attempt->step, &attempt->next, outputs, &attempt->outcome);
    if (REFUSES) {
        decide(it, setup, attempt);
    } else {
        it->outcome = attempt->outcome;
        if (MAPPED) attempt->accepted = opposite(it->mapping);
    }
    if (DELAYS)
        record_delays(it, setup, &attempt->step, &attempt->next, outputs,
                      it->outcome.live & is_accepted(attempt));
    if (MARGINS)
        follow_verdict(it, setup, &attempt->verdict, attempt->accepted | attempt->verdict.refused,
                       &attempt->next);
    serve_densely(&it->observer, setup, it->outcome.live & is_accepted(attempt), &attempt->step,
                  it->clock.end, attempt->next.x);
}

/* `any_rough` says whether any lane lacks slopes, and so has its defect at mid-step in `between`. */
INLINE void bound_signals(const Instance *it, const Workspace *work, bool any_rough, Attempt *attempt) {
    find_timed_defects(&work->timed, &attempt->step, attempt->between);
    bound_between_points(&it->signal_errors, &attempt->step, any_rough, lacks_slopes(&it->clock, work),
                         attempt->between);
    EACH(i, STARTS_SMOOTHLY ? SIGNALS : 0) {
        const real missed = real_abs(attempt->step.u[i].of[2] - work->bends[i]) * (1.0 / 16);
        attempt->between[i] = choose(work->started_smoothly, missed, attempt->between[i]);
    }
}

/* Moves the instance to the step's end. The workspace is left with the linearisations there. */
STAGE void commit(Instance *it, const Setup *setup, Workspace *work, const Attempt *attempt) {
    const mask accepted = is_accepted(attempt);
    copy_where(accepted, STATES, attempt->next.x, it->point.x);
    copy_where(accepted, SIGNALS, attempt->next.u, it->point.u);
    EACH(i, ESTIMATES ? SIGNALS : 0)
        it->memory.slope[i] = choose(accepted, attempt->ends[i].slope, it->memory.slope[i]);
    EACH(k, SUBSYSTEMS) keep_stepper(accepted, attempt->steppers[k], &it->memory.steppers[k]);
    EACH_SUBSYSTEM(remember_subsystem, accepted, work, &it->memory);
    if (ITERATES) work->linear = *attempt->at_end;
    if (METHOD != METHOD_MONOLITHIC) {
        const mask pinned = it->clock.jumped & is_negligible(&setup->span, attempt->step.h);
        const mask counted = ADAPTIVE ? accepted & opposite(pinned) : accepted;
        note_signal_errors(&it->signal_errors, counted, &attempt->step, attempt->between, attempt->next.u,
                           work->linear.y);
    }
    clock_tick(&it->clock, &setup->span, accepted);
    const real h = MARGINS ? it->clock.time - attempt->step.t : attempt->step.h;
    if (METHOD == METHOD_MONOLITHIC) {
        observe_consistent(&it->observer, setup->p, accepted, NO_LANE, it->clock.time, h, &it->point,
                           &it->outcome);
    } else {
        real rates[ROOM(SIGNALS)];
        EACH(i, SIGNALS) rates[i] = ESTIMATES ? attempt->ends[i].slope * (1.0 / attempt->step.h) : ZERO;
        observe(&it->observer, setup->p, accepted, NO_LANE, it->clock.time, h, &it->point, rates,
                &it->outcome);
    }
    count_work(&it->outcome, it->outcome.live);
}

#endif
