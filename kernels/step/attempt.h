/* One try at a macro-step, in the phases that both engines share. Between them an engine supplies the three
 * things that it does its own way: the exponentials, the global system's solution, and the integration.
 *
 * Where a try may be refused, nothing of the instance changes until `commit`. */
#ifndef SALVO_KERNELS_STEP_ATTEMPT_H
#define SALVO_KERNELS_STEP_ATTEMPT_H

#include "observe/close_up.h"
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
    Sight sight;
    real strain;        /* see coupling/step_control.h */
    mask is_final;      /* it stands whatever its strain */
    mask is_unresolved; /* a fixed step that needs a close-up */
    Verdict verdict;
    mask iterating, accepted;
} Attempt;

/* On entry, the workspace holds the linearisations at the instance's point. */
INLINE void begin_attempt(const Instance *it, const Setup *setup, Workspace *work, Attempt *attempt) {
    attempt->next = it->point;
    attempt->outcome = it->outcome;
    attempt->outcome.live = given_any(it->outcome.live);
    attempt->outcome.effort = ONE;
    attempt->strain = ZERO;
    attempt->is_final = is_least(&it->clock, &setup->span);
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

/* A lane that is refused for its strain stops, with no cause, for the rest of the try. */
INLINE void add_strain(Attempt *attempt, real strain) {
    attempt->strain = choose(attempt->outcome.live, real_max(attempt->strain, strain), attempt->strain);
    attempt->outcome.live &= (strain <= 1.0) | attempt->is_final;
}

/* How far the `outputs` at the step's end are from their signals. */
INLINE void judge_mismatch(const Instance *it, const Setup *setup, const real *outputs, Attempt *attempt) {
    real gap[ROOM(SIGNALS)];
    EACH(i, SIGNALS) gap[i] = outputs[i] - attempt->next.u[i];
    add_strain(attempt, signal_strain(&it->signal_errors, setup, gap, attempt->next.u));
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
    real error = ZERO;
    EACH(i, SIGNALS) error = real_max(error, residual[i] / (setup->p[SIGNAL_NOMINALS + i] + size[i]));
    error /= read_input(setup, SETTING_COUPLING_TOLERANCE);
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
    if (ADAPTIVE && METHOD != METHOD_MONOLITHIC && !iteration) judge_mismatch(it, setup, linear->y, attempt);
    if (ITERATES) test_convergence(setup, attempt, iteration);
}

/* Decides the try. A failure is final at a fixed step, unless an event may lie before it. An adaptive step
 * first gets shorter, but not for an event's sake. */
INLINE void decide(Instance *it, const Setup *setup, Attempt *attempt) {
    const mask trying = MAPPED ? it->outcome.live & opposite(it->mapping) : it->outcome.live;
    const mask cut = MARGINS ? attempt->verdict.refused : NO_LANE;
    const mask failed = trying & (attempt->outcome.status != (double)STATUS_OK);
    const mask lost = failed & (ADAPTIVE ? is_least(&it->clock, &setup->span) : opposite(cut));
    attempt->accepted = trying & attempt->outcome.live & opposite(cut);
    if (ADAPTIVE)
        choose_next_step(&it->controller, &it->clock, &setup->span,
                         choose(failed, splat(INFINITE), attempt->strain), trying, attempt->accepted);
    it->outcome.status = choose(lost, attempt->outcome.status, it->outcome.status);
    it->outcome.time = choose(lost, attempt->outcome.time, it->outcome.time);
    it->outcome.cause = choose(lost, attempt->outcome.cause, it->outcome.cause);
    it->outcome.live &= opposite(lost);
    it->outcome.work = attempt->outcome.work;
    it->outcome.idle = attempt->outcome.idle;
    if (!ADAPTIVE) return;
    const mask exhausted = count_try(&it->controller, setup, trying, attempt->outcome.effort, it->clock.time);
    stop(&it->outcome, exhausted & opposite(attempt->accepted & it->clock.ends_at_stop), STATUS_STEP_LIMIT,
         it->clock.time);
}

INLINE mask is_accepted(const Attempt *attempt) {
    return REFUSES || MAPPED ? attempt->accepted : EVERY_LANE;
}

INLINE void look_at_next(const Instance *it, const Setup *setup, real h, Attempt *attempt) {
    real slopes[ROOM(SIGNALS)];
    EACH(i, SIGNALS) slopes[i] = ESTIMATES ? attempt->ends[i].slope : ZERO;
    look_at_end(setup->p, it->clock.end, attempt->step.h, &attempt->next, slopes, &attempt->sight);
    attempt->sight.h = h;
}

/* An adaptive step must resolve what is watched. Of a fixed one, this only finds out whether it does. */
INLINE void judge_watches(Instance *it, const Setup *setup, Attempt *attempt) {
    Follower *follower = &it->observer.follower;
    mask judged = attempt->outcome.live & (MAPPED ? opposite(it->mapping) : EVERY_LANE);
    if (MARGINS && (BLACKBOXES || !ADAPTIVE)) judged &= opposite(attempt->verdict.refused);
    look_at_next(it, setup, attempt->step.h, attempt);
    attempt->is_unresolved = NO_LANE;
    if (!CLOSES_UP && !(ADAPTIVE && FOLLOWED + FEATURES > 0)) return;
    const mask has_knot = CLOSES_UP ? holds_knot(follower, &setup->span, it->clock.end) : NO_LANE;
    if (CLOSES_UP && !UNLIKELY(any(judged & (has_knot | may_be_strained(follower, setup, &attempt->sight)))))
        return;
    if (ADAPTIVE)
        note_reach(follower, MARGINS ? judged & opposite(attempt->verdict.refused) : judged, &attempt->sight);
    attempt->sight.transient = transient_strain(follower, setup, &attempt->step, attempt->next.x);
    const real strain = choose(judged, judge_sight(follower, setup, judged, &attempt->sight), ZERO);
    if (ADAPTIVE) add_strain(attempt, larger(delay_strain(it, setup), strain));
    if (ADAPTIVE) return;
    attempt->strain = strain;
    attempt->is_unresolved = judged & ((strain > 1.0) | has_knot);
}

/* Black boxes cannot always take a step back, so with them the margins were judged before they took it. */
STAGE void settle(Instance *it, const Setup *setup, Attempt *attempt) {
    const real *outputs = attempt->at_end->y;
    if (MARGINS && !BLACKBOXES)
        attempt->verdict =
            judge_margins(it, setup, &attempt->step, &attempt->next, outputs, &attempt->outcome);
    judge_watches(it, setup, attempt);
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
    if (MARGINS && UNLIKELY(any(attempt->verdict.due)))
        look_at_next(it, setup,
                     choose(attempt->verdict.due, it->clock.end - attempt->step.t, attempt->step.h), attempt);
    serve_densely(&it->observer, setup, it->outcome.live & is_accepted(attempt), &attempt->step,
                  it->clock.end, attempt->next.x);
}

/* This is known before any subsystem has moved, so it refuses a step with no rollback. `any_rough` says
 * whether any lane lacks slopes, and so has its defect at mid-step in `between`. */
INLINE void bound_signals(const Instance *it, const Setup *setup, const Workspace *work, bool any_rough,
                          Attempt *attempt) {
    find_timed_defects(&work->timed, &attempt->step, attempt->between);
    bound_between_points(&it->signal_errors, &attempt->step, any_rough, lacks_slopes(&it->clock, work),
                         attempt->between);
    EACH(i, STARTS_SMOOTHLY ? SIGNALS : 0) {
        const real missed = real_abs(attempt->step.u[i].of[2] - work->bends[i]) * (1.0 / 16);
        attempt->between[i] = choose(work->started_smoothly, missed, attempt->between[i]);
    }
    if (ADAPTIVE)
        add_strain(attempt, signal_strain(&it->signal_errors, setup, attempt->between, attempt->next.u));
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
    check_health(setup->p, accepted, it->clock.time, &it->point, &it->outcome);
    follow(&it->observer.follower, setup, CLOSES_UP ? accepted & opposite(attempt->is_unresolved) : accepted,
           &attempt->sight);
    count_work(&it->outcome, it->outcome.live);
}

#endif
