/* What the fused engine does its own way: exponentials, and integration, inside the kernel. */
#ifndef SALVO_KERNELS_FUSED_SUBSYSTEMS_H
#define SALVO_KERNELS_FUSED_SUBSYSTEMS_H

#include "fused/shared_memory.h"
#include "step/attempt.h"

/* The exponentials that hold for as long as the step does. */
typedef struct {
    real subsystems[ROOM(PHIS * EXPONENTIALS)], reference[ROOM(PHIS * REFERENCE_EXPONENTIALS)];
} Kept;

INLINE bool keeps_exponentials(const Subsystem *subsystem) {
    return is_exact(subsystem, SOLVER) || (is_estimated(subsystem) && subsystem->constant_a);
}

STAGE void exponentiate_subsystem(const Subsystem *subsystem, const Workspace *work, real h, mask live,
                                  Kept *kept) {
    real scratch[EXPONENTIAL_SCRATCH(MOST_DENSE, 0)];
    if (!subsystem->states || !keeps_exponentials(subsystem)) return;
    exponentials(subsystem, jacobian_in(subsystem, &work->linear), h, live,
                 kept->subsystems + PHIS * subsystem->at.exponentials, scratch);
}

INLINE void find_gains(const Subsystem *subsystem, const Kept *kept, real h, mask live, Workspace *work,
                       real *projections) {
    project_subsystem(subsystem, jacobian_in(subsystem, &work->linear), keeps_exponentials(subsystem),
                      kept->subsystems + PHIS * subsystem->at.exponentials, h, live, work->by_stehfest,
                      projections);
    assemble_subsystem(subsystem, projections, work);
}

INLINE void renew_gains(const Subsystem *subsystem, const Kept *kept, real h, mask live, Workspace *work) {
    if (subsystem->constant_gain && is_estimated(subsystem))
        find_gains(subsystem, kept, h, live, work, projections_in(subsystem, work));
}

/* Projections that change with every step live no longer than this. */
STAGE void estimate_with_gains(const Subsystem *subsystem, const Kept *kept, const MacroStep *step,
                               Memory *memory, mask live, Workspace *work, End *z) {
    real own[ROOM(PHIS * MOST_PROJECTIONS)];
    if (!is_estimated(subsystem)) return;
    if (!subsystem->constant_gain) find_gains(subsystem, kept, step->h, live, work, own);
    estimate_subsystem(subsystem, subsystem->constant_gain ? projections_in(subsystem, work) : own, step,
                       memory, work, z);
}

/* Only a fresh start needs this. */
RARE void middle_defect_of(const Subsystem *subsystem, const MacroStep *step, const Linearisations *linear,
                           mask live, mask by_stehfest, real *defect) {
    real projections[ROOM(PHIS * MOST_PROJECTIONS)];
    if (!is_estimated(subsystem)) return;
    project_subsystem(subsystem, jacobian_in(subsystem, linear), false, 0, 0.5 * step->h, live, by_stehfest,
                      projections);
    middle_defect(subsystem, step, linear->of + subsystem->at.linearisation, projections, defect);
}

/* A rare function is handed copies, so that what the common path keeps in registers has no address. The
 * Jacobians are found again, so that it need not keep them. */
INLINE void find_middle_defect(const Instance *it, const Setup *setup, const Workspace *work, mask live,
                               Attempt *attempt) {
    if (!UNROLLED) {
        EACH_SUBSYSTEM(middle_defect_of, &attempt->step, &work->linear, live, work->by_stehfest,
                       attempt->between);
        return;
    }
    const MacroStep step = attempt->step;
    Linearisations linear;
    real defect[ROOM(SIGNALS)];
    EACH_SUBSYSTEM(linearise_subsystem, setup->p, step.t, &it->point, &linear);
    EACH_SUBSYSTEM(middle_defect_of, &step, &linear, live, work->by_stehfest, defect);
    copy(SIGNALS, defect, attempt->between);
}

STAGE void integrate_subsystem(const Subsystem *subsystem, const Setup *setup, const Workspace *work,
                               const Kept *kept, Attempt *attempt) {
    Flow flow;
    make_flow(subsystem, setup->p, setup->tolerances, &attempt->step, &flow);
    integrate(subsystem, SOLVER, &flow, work->linear.of + subsystem->at.linearisation,
              kept->subsystems + PHIS * subsystem->at.exponentials, attempt->next.x + subsystem->at.states,
              &attempt->steppers[subsystem->at.subsystem], &attempt->outcome);
}

/* Advances a subsystem from nothing that the run keeps. `w` is computed if any lane is `renewing`, and else
 * taken as it is. */
INLINE void integrate_aside(const Subsystem *subsystem, SolverType solver, const Flow *flow, mask renewing,
                            real *w, real *x, Stepper *stepper, Outcome *outcome) {
    real linearisation[ROOM(MOST_LINEARISATION)], scratch[EXPONENTIAL_SCRATCH(MOST_DENSE, 0)];
    const bool exact = is_exact(subsystem, solver);
    evaluate(subsystem, exact ? subsystem->linearise : subsystem->derivative, flow, ZERO, x, linearisation);
    if (exact && any(renewing))
        exponentials(subsystem, jacobian_of(subsystem, linearisation), flow->h, renewing, w, scratch);
    integrate(subsystem, solver, flow, linearisation, w, x, stepper, outcome);
}

RARE void sample_subsystem(const Subsystem *subsystem, const Setup *setup, const MacroStep *piece,
                           const Stepper *steppers, real *x, Outcome *outcome) {
    real w[ROOM(PHIS * MOST_DENSE * MOST_DENSE)];
    Stepper stepper = first_stepper(SOLVER);
    Flow flow;
    if (ADAPTIVE) stepper.stiff = steppers[subsystem->at.subsystem].stiff;
    make_flow(subsystem, setup->p, setup->tolerances, piece, &flow);
    integrate_aside(subsystem, SOLVER, &flow, outcome->live, w, x + subsystem->at.states, &stepper, outcome);
}

/* Returns the lanes that reached the piece's end. Adaptive steps may be long, so there each solver begins as
 * stiff as the run's `steppers` are. */
INLINE mask integrate_piece(const Setup *setup, const MacroStep *piece, const Stepper *steppers, mask where,
                            Point *point) {
    Outcome outcome = outcome_of(where);
    copy(STATES, piece->x, point->x);
    EACH_SUBSYSTEM(sample_subsystem, setup, piece, steppers, point->x, &outcome);
    return outcome.live;
}

/* Serves the times that the observer wants inside the step, each from the one before. A metric's is reached
 * from the step's start, so that its bits do not depend on what is recorded. */
INLINE void sample_within(Instance *it, const Setup *setup, mask live, const MacroStep *step) {
    mask due = live & wants_sample(&it->observer, setup, it->clock.end);
    if (!SAMPLES || !UNLIKELY(any(due))) return;
    const Setup own = *setup;
    Stepper steppers[ROOM(SUBSYSTEMS)];
    EACH(k, SUBSYSTEMS) steppers[k] = it->memory.steppers[k];
    for (MacroStep rest = *step, piece; any(due); due &= wants_sample(&it->observer, setup, it->clock.end)) {
        Point point;
        if (VALUE_ATS) rewind_step(&rest, is_wanted_by_metric(&it->observer, setup), step);
        begin_sample(&rest, due, it->observer.wanted, &piece);
        const mask reached = integrate_piece(&own, &piece, steppers, due, &point);
        finish_sample(setup->p, &piece, it->observer.wanted, reached, &point);
        if (AUDITED) stop(&it->outcome, due & opposite(reached), STATUS_SOLVER_FAILED, it->observer.wanted);
        skip_to(&rest, due, it->observer.wanted, point.x);
        serve(&it->observer, setup, due, &point);
    }
}

RARE void take_pieces(CloseUp *close_up, Follower *follower, Setup *setup) {
    while (any(close_up->busy)) {
        MacroStep piece;
        Point point;
        begin_piece(close_up, follower, &setup->span, &piece);
        const mask reached = integrate_piece(setup, &piece, 0, close_up->busy, &point);
        finish_piece(close_up, follower, setup, &piece, reached, &point);
    }
}

/* It works on copies, so that what the common path keeps in registers has no address. */
INLINE void look_closely(Instance *it, const Setup *setup, CloseUp *close_up) {
    Setup own = *setup;
    Follower follower = it->observer.follower;
    take_pieces(close_up, &follower, &own);
    it->observer.follower = follower;
}

#if HAS_REFERENCE
/* Returns the solver steps that it took. */
OPTIONAL real advance_reference(Reference *reference, const Setup *setup, const Clock *clock, mask where,
                                mask renewing, Kept *kept) {
    real work = ZERO;
    mask taking = where & is_behind(reference, clock, false);
    do {
        Outcome outcome = outcome_of(taking);
        Point next = reference->point;
        MacroStep step;
        Flow flow;
        Stepper stepper = reference->stepper;
        begin_reference(reference, setup, clock, &step);
        make_flow(&whole, reference_constants(reference, setup), reference_tolerances(), &step, &flow);
        integrate_aside(&whole, SOLVER_AUTO, &flow, EVENTS ? taking : renewing, kept->reference, next.x,
                        &stepper, &outcome);
        keep_stepper(taking, stepper, &reference->stepper);
        finish_reference(reference, setup, clock, &step, taking, outcome.live, next.x);
        work += outcome.work;
        taking &= is_behind(reference, clock, true);
    } while (any(taking));
    return work;
}
#else
#define advance_reference(...) ZERO
#endif

#endif
