/* The estimator's functions, applied to one subsystem's share of the arrays that hold all subsystems'. */
#ifndef SALVO_KERNELS_COUPLING_WORKSPACE_H
#define SALVO_KERNELS_COUPLING_WORKSPACE_H

#include "coupling/control.h"
#include "coupling/global_system.h"
#include "coupling/timed.h"
#include "ode/integrate.h"
#include "phi/projections.h"
#include "phi/stehfest.h"

enum { ITERATES = METHOD == METHOD_IFOSMONDI, ESTIMATES = METHOD == METHOD_MISSILES || ITERATES };

/* A black box's equations are not there to give slopes. */
enum { STARTS_SMOOTHLY = ESTIMATES && !BLACKBOXES && (ADAPTIVE || EVENTS || TABLES > MEASUREMENTS) };

/* What the subsystems carry from step to step. */
typedef struct {
    real slope[ROOM(SIGNALS)]; /* of each signal now, in units of the step */
    real history[ROOM(HISTORY)];
    Stepper steppers[ROOM(SUBSYSTEMS)];
} Memory;

/* All subsystems at one point. */
typedef struct {
    real of[ROOM(LINEARISATIONS)];
    real y[ROOM(SIGNALS)]; /* the outputs behind the signals */
} Linearisations;

/* What can be computed again from the instance, and so need not be saved between time slices. */
typedef struct {
    Linearisations linear;
    real projections[ROOM(PHIS * PROJECTIONS)];   /* in the fused engine, only where the gains are constant */
    real points[REFUSES ? ROOM(HISTORY / 2) : 1]; /* the step's start, for the history if the step stands */
    Basis basis;
    Fit fit;
    Timed timed;
    GlobalSystem system;
    mask by_stehfest;
    mask started_smoothly;     /* a fresh start that has slopes: see events/restart.h */
    real bends[ROOM(SIGNALS)]; /* there, the coefficients of s^2 that the equations imply */
} Workspace;

INLINE mask lacks_slopes(const Clock *clock, const Workspace *work) {
    return (clock->depth == 0.0) & (STARTS_SMOOTHLY ? opposite(work->started_smoothly) : EVERY_LANE);
}

INLINE bool is_estimated(const Subsystem *subsystem) {
    return ESTIMATES && subsystem->outputs > 0;
}

INLINE const real *jacobian_in(const Subsystem *subsystem, const Linearisations *linear) {
    return jacobian_of(subsystem, linear->of + subsystem->at.linearisation);
}

INLINE void linearise_subsystem(const Subsystem *subsystem, const real *p, real t, const Point *point,
                                Linearisations *linear) {
    real u[ROOM(MOST_INPUTS)], *own = linear->of + subsystem->at.linearisation;
    WITH_BLACKBOXES(if (!subsystem->linearise) return );
    EACH(j, subsystem->inputs) u[j] = point->u[subsystem->reads[j]];
    if (subsystem->outputs || is_exact(subsystem, SOLVER)) {
        subsystem->linearise(p, t, point->x + subsystem->at.states, u, own);
    } else {
        subsystem->derivative(p, t, point->x + subsystem->at.states, u, own);
    }
    EACH(o, subsystem->outputs) linear->y[subsystem->writes[o]] = own[subsystem->states + o];
}

/* `w` is the subsystem's exponentials at this step, if they are `at_hand`. */
INLINE void project_subsystem(const Subsystem *subsystem, const real *jacobian, bool at_hand, const real *w,
                              real h, mask live, mask by_stehfest, real *projections) {
    real scratch[EXPONENTIAL_SCRATCH(MOST_DENSE, MOST_ROWS)];
    if (!subsystem->states) return;
    if (at_hand) {
        project(subsystem, jacobian, w, all_columns(subsystem), projections);
    } else {
        projected_exponentials(subsystem, jacobian, h, live, projections, scratch);
    }
    if (STEHFEST && any(live & by_stehfest))
        stehfest_projections(subsystem, jacobian, h, by_stehfest, projections, scratch);
}

INLINE real *projections_in(const Subsystem *subsystem, Workspace *work) {
    return work->projections + PHIS * subsystem->at.projections;
}

INLINE void assemble_subsystem(const Subsystem *subsystem, const real *projections, Workspace *work) {
    EACH(o, subsystem->outputs)
        EACH(j, subsystem->inputs) {
            if (!subsystem->feeds[o * subsystem->inputs + j]) continue;
            const Response response =
                respond(subsystem, jacobian_in(subsystem, &work->linear), projections, o, j);
            work->system.gains[subsystem->at.gains + o * subsystem->inputs + j] =
                gain_of(&response, &work->basis);
        }
}

/* The subsystem's rows of the global system's right-hand side. A step that cannot be refused enters the
 * history at once. */
STAGE void estimate_subsystem(const Subsystem *subsystem, const real *projections, const MacroStep *step,
                              Memory *memory, Workspace *work, End *z) {
    const real *linearisation = work->linear.of + subsystem->at.linearisation;
    real control[ROOM(2 * MOST_ROWS)];
    if (subsystem->has_history) {
        real u[ROOM(MOST_INPUTS)], scratch[ROOM(2 * MOST_ROWS)], point[ROOM(2 * MOST_ROWS + MOST_INPUTS)],
            *now = REFUSES ? work->points + subsystem->at.history / 2 : point,
            *history = memory->history + subsystem->at.history;
        EACH(j, subsystem->inputs) u[j] = step->u[subsystem->reads[j]].of[0];
        note_point(subsystem, step->x + subsystem->at.states, u, linearisation, now);
        fit_control(subsystem, &work->fit, jacobian_of(subsystem, linearisation), now, history, control,
                    scratch);
        if (!REFUSES) remember(subsystem, EVERY_LANE, now, history);
    }
    EACH(o, subsystem->outputs) {
        const int signal = subsystem->writes[o];
        End end = drift(subsystem, linearisation, projections, control, step->h, o);
        end.change += work->linear.y[signal] - step->u[signal].of[0];
        EACH(j, subsystem->inputs) {
            if (!subsystem->feeds[o * subsystem->inputs + j]) continue;
            const Gain *gain = &work->system.gains[subsystem->at.gains + o * subsystem->inputs + j];
            add_multiple(gain->by_start_slope, memory->slope[subsystem->reads[j]], &end);
        }
        z[signal] = end;
        EACH(k, TIMED_SIGNALS) z[signal] = timed_signals[k] == signal ? work->timed.ends[k] : z[signal];
    }
}

/* How far the estimated outputs are from their signals at mid-step, given the projections for half a step.
 * Only a fresh start asks, which has no control parts. */
STAGE void middle_defect(const Subsystem *subsystem, const MacroStep *step, const real *linearisation,
                         const real *projections, real *defect) {
    const int rows = subsystem->states + subsystem->outputs;
    real control[ROOM(2 * MOST_ROWS)];
    fill(subsystem->has_history ? 2 * rows : 0, ZERO, control);
    EACH(o, subsystem->outputs) {
        real gap =
            linearisation[subsystem->states + o] - cubic_value(&step->u[subsystem->writes[o]], splat(0.5));
        gap += drift(subsystem, linearisation, projections, control, 0.5 * step->h, o).change;
        EACH(j, subsystem->inputs) {
            const Cubic half = shortened_cubic(&step->u[subsystem->reads[j]], splat(0.5));
            const Response response =
                respond(subsystem, jacobian_of(subsystem, linearisation), projections, o, j);
            gap += response_to(&response, half.of + 1).change;
        }
        defect[subsystem->writes[o]] = gap;
    }
}

/* The slopes of the subsystem's outputs, given those of all signals. */
INLINE void output_slopes(const Subsystem *subsystem, const Linearisations *linear, real h,
                          const real *signal_slopes, real *slopes) {
    real input_slopes[ROOM(MOST_INPUTS)];
    EACH(j, subsystem->inputs) input_slopes[j] = signal_slopes[subsystem->reads[j]];
    EACH(o, subsystem->outputs)
        slopes[subsystem->writes[o]] =
            output_slope(subsystem, linear->of + subsystem->at.linearisation, h, input_slopes, o);
}

INLINE void remember_subsystem(const Subsystem *subsystem, mask where, const Workspace *work,
                               Memory *memory) {
    if (REFUSES && subsystem->has_history)
        remember(subsystem, where, work->points + subsystem->at.history / 2,
                 memory->history + subsystem->at.history);
}

#endif
