/* A fresh start that keeps the method's order: "Restarting" in docs/method.md.
 *
 * The equations give the signals' slopes, so the first step has cubics too. And they can be evaluated
 * anywhere, so two points ahead stand in for the two behind that the control parts lack. Neither is worth
 * having where the step is too long for the motion at its start, as after a jump in a stiff subsystem. */
#ifndef SALVO_KERNELS_EVENTS_RESTART_H
#define SALVO_KERNELS_EVENTS_RESTART_H

#include "coupling/workspace.h"
#include "events/motion.h"

/* Whether a value's second derivative leaves its first a guide to the step. */
INLINE mask is_resolved(real value, real rate, real curvature, real h) {
    return real_abs(curvature) * h * h <= mul_add(3.0 * h, real_abs(rate), 0.1 * real_abs(value));
}

INLINE void note_probe(const Subsystem *subsystem, int point, const Point *probe,
                       const Linearisations *linear, mask *where, Memory *memory) {
    real u[ROOM(MOST_INPUTS)], noted[ROOM(2 * MOST_ROWS + MOST_INPUTS)];
    if (!subsystem->has_history) return;
    EACH(j, subsystem->inputs) u[j] = probe->u[subsystem->reads[j]];
    note_point(subsystem, probe->x + subsystem->at.states, u, linear->of + subsystem->at.linearisation,
               noted);
    EACH(i, point_size(subsystem)) *where &= is_finite(noted[i]);
    copy_where(*where, point_size(subsystem), noted,
               memory->history + subsystem->at.history + point * point_size(subsystem));
}

/* Fills the history from Taylor's series at half the step and at its end. Returns the lanes where it could.
 */
INLINE mask probe_ahead(const real *p, real t, real h, const Motion *motion, mask where, Memory *memory) {
    EACH(i, STATES)
        where &= is_resolved(state_derivative(motion, 0, i), state_derivative(motion, 1, i),
                             state_derivative(motion, 2, i), h);
    EACH_OF_FEW(point, 2) {
        const real dt = point ? h : 0.5 * h;
        Point probe;
        Linearisations linear;
        EACH(i, STATES)
            probe.x[i] =
                mul_add(mul_add(0.5 * dt, state_derivative(motion, 2, i), state_derivative(motion, 1, i)), dt,
                        state_derivative(motion, 0, i));
        EACH(i, SIGNALS)
            probe.u[i] =
                mul_add(mul_add(0.5 * dt, signal_derivative(motion, 2, i), signal_derivative(motion, 1, i)),
                        dt, signal_derivative(motion, 0, i));
        EACH_SUBSYSTEM(linearise_subsystem, p, t + dt, &probe, &linear);
        EACH_SUBSYSTEM(note_probe, point, &probe, &linear, &where, memory);
    }
    return where;
}

/* Sets the workspace's `started_smoothly` and `bends` in the `fresh` lanes. Returns those that have probes.
 */
INLINE mask start_smoothly(const real *p, real t, real h, const Point *point, mask fresh, Memory *memory,
                           Workspace *work) {
    Motion motion;
    mask smooth = fresh;
    consistent_motion(p, t, point, &motion);
    EACH(i, SIGNALS)
        smooth &=
            is_resolved(point->u[i], signal_derivative(&motion, 1, i), signal_derivative(&motion, 2, i), h);
    EACH(i, SIGNALS) {
        memory->slope[i] =
            choose(fresh, choose(smooth, signal_derivative(&motion, 1, i) * h, ZERO), memory->slope[i]);
        work->bends[i] = signal_derivative(&motion, 2, i) * (0.5 * h * h);
    }
    work->started_smoothly = smooth;
    return HISTORY && any(smooth) ? probe_ahead(p, t, h, &motion, smooth, memory) : NO_LANE;
}

#endif
