/* What black boxes add to the start of a run, to a switch, and to the events that they raise themselves.
 *
 * The generated functions take the black boxes' outputs w as given. So the signals are consistent when the
 * black boxes, fed with what follows from w, give w back. */
#ifndef SALVO_KERNELS_BLACKBOX_EVENTS_H
#define SALVO_KERNELS_BLACKBOX_EVENTS_H

#include "blackbox/linearise.h"

enum { MOST_EVENT_ROUNDS = 100 };
/* Of a signal's size: the nudge for a difference, and the residual that counts as none. */
#define BLACKBOX_NUDGE 0x1p-20
#define BLACKBOX_RESIDUAL 1e-13

/* Sets the signals from `w`, and leaves in `residual` what the black boxes give back, less `w`. Returns the
 * squared size of that, which is infinite if the equations' own loops have no solution. */
INLINE real sweep_blackboxes(Instance *it, Setup *setup, const real *w, real *residual) {
    for (int k = 0, at = 0; k < BLACKBOXES; at += blackboxes[k++].subsystem->outputs)
        copy(blackboxes[k].subsystem->outputs, w + at, setup->p + blackboxes[k].first_reading);
    real size = make_consistent(setup->p, it->clock.time, it->point.x, it->point.u) ? INFINITE : 0.0;
    for (int k = 0, at = 0; k < BLACKBOXES; at += blackboxes[k++].subsystem->outputs) {
        const Subsystem *subsystem = blackboxes[k].subsystem;
        Feed feed;
        feed_blackbox(setup, &blackboxes[k], it->clock.time, it->point.u, &feed);
        ASK(port_of(setup, k), read, feed.values);
        EACH(o, subsystem->outputs) {
            residual[at + o] = port_of(setup, k)->readings[o] - w[at + o];
            const real ratio =
                residual[at + o] / (setup->p[SIGNAL_NOMINALS + subsystem->writes[o]] + real_abs(w[at + o]));
            size = mul_add(ratio, ratio, size);
        }
    }
    return size;
}

/* By differences, since a black box's own derivatives may be wrong while it initialises. */
INLINE bool correct_blackbox_loops(Instance *it, Setup *setup, const Newton *newton) {
    real *w = newton->trial, *residual = newton->residual, *correction = newton->correction;
    real matrix[ROOM(BLACKBOX_SIGNALS * BLACKBOX_SIGNALS)],
        inverse[ROOM(BLACKBOX_SIGNALS * BLACKBOX_SIGNALS)];
    fill(BLACKBOX_SIGNALS, 0.0, correction);
    if (sweep_blackboxes(it, setup, w, residual) <= BLACKBOX_RESIDUAL * BLACKBOX_RESIDUAL) return false;
    EACH(j, BLACKBOX_SIGNALS) {
        const real kept = w[j];
        w[j] += BLACKBOX_NUDGE * (newton->nominals[j] + real_abs(kept));
        sweep_blackboxes(it, setup, w, correction);
        EACH(i, BLACKBOX_SIGNALS)
            matrix[i * BLACKBOX_SIGNALS + j] = (residual[i] - correction[i]) / (w[j] - kept);
        w[j] = kept;
    }
    const bool singular = invert(BLACKBOX_SIGNALS, matrix, inverse);
    multiply(BLACKBOX_SIGNALS, inverse, residual, correction);
    return singular;
}

/* Returns what is left of the residual. Noise may keep Newton's method from a root, and its best point may
 * do. */
INLINE real close_blackbox_loops(Instance *it, Setup *setup, real *w) {
    real nominals[ROOM(BLACKBOX_SIGNALS)], scratch[NEWTON_SCRATCH(BLACKBOX_SIGNALS, BLACKBOX_SIGNALS)];
    for (int k = 0, j = 0; k < BLACKBOXES; k++)
        EACH(o, blackboxes[k].subsystem->outputs)
            nominals[j++] = setup->p[SIGNAL_NOMINALS + blackboxes[k].subsystem->writes[o]];
    Newton newton =
        newton_start(BLACKBOX_SIGNALS, BLACKBOX_SIGNALS, nominals, DAMP_BY_RESIDUAL, true, w, scratch);
    while (newton_tries(&newton)) newton_take(&newton, correct_blackbox_loops(it, setup, &newton));
    return sweep_blackboxes(it, setup, newton.unsolved ? newton.best : w, newton.residual);
}

/* Without an algebraic loop through a black box, each sweep settles at least one more signal for good. */
INLINE void solve_blackbox_signals(Instance *it, Setup *setup) {
    real guess[ROOM(BLACKBOX_SIGNALS)], w[ROOM(BLACKBOX_SIGNALS)], residual[ROOM(BLACKBOX_SIGNALS)],
        size = INFINITE;
    for (int k = 0, at = 0; k < BLACKBOXES; at += blackboxes[k++].subsystem->outputs)
        copy(blackboxes[k].subsystem->outputs, port_of(setup, k)->readings, guess + at);
    copy(BLACKBOX_SIGNALS, guess, w);
    for (int sweeps = 0; sweeps <= (BLACKBOX_LOOPS ? 0 : BLACKBOX_SIGNALS) && size != 0.0; sweeps++) {
        size = sweep_blackboxes(it, setup, w, residual);
        for (int k = 0, at = 0; k < BLACKBOXES; at += blackboxes[k++].subsystem->outputs)
            copy(blackboxes[k].subsystem->outputs, port_of(setup, k)->readings, w + at);
    }
    if (BLACKBOX_SIGNALS && size > BLACKBOX_RESIDUAL * BLACKBOX_RESIDUAL)
        size = close_blackbox_loops(it, setup, guess);
    take_failures(setup, &it->outcome);
    /* A black box's own solvers, or its single precision, leave a residual far above rounding. */
    stop(&it->outcome, !(size <= BLACKBOX_NUDGE * BLACKBOX_NUDGE),
         is_nan(size) ? STATUS_DIVERGED : STATUS_SINGULAR, it->clock.time);
}

/* Events see only consistent inputs, so that a guess cannot set one off. */
INLINE void take_blackbox_events(Instance *it, Setup *setup) {
    bool changed = true;
    for (int rounds = 0; changed && it->outcome.live; rounds++) {
        solve_blackbox_signals(it, setup);
        stop(&it->outcome, rounds == MOST_EVENT_ROUNDS, STATUS_SINGULAR, it->clock.time);
        changed = false;
        EACH(k, it->outcome.live ? BLACKBOXES : 0) {
            Feed feed;
            feed_blackbox(setup, &blackboxes[k], it->clock.time, it->point.u, &feed);
            changed |= ASK(port_of(setup, k), react, feed.values);
        }
    }
}

/* A black box's next event is a switch. */
INLINE void foresee_event(Clock *clock, Setup *setup, int k) {
    const real event = ASK(port_of(setup, k), foresee, setup->span.step);
    if (next_switch(&setup->span, 1, &event, clock->time) >= setup->next_switch) return;
    setup->next_switch = event;
    clock->horizon = -INFINITE;
}

/* What the constants and the next switch hold of the black boxes, once those have been evaluated again. */
INLINE void recall_blackboxes(Setup *setup, real now) {
    EACH(k, BLACKBOXES) {
        take_readings(setup, k);
        const real event = ASK(port_of(setup, k), foresee, 0.0);
        setup->next_switch = smaller(next_switch(&setup->span, 1, &event, now), setup->next_switch);
    }
}

/* Runs before the step ahead is planned. A black box's wish to stop ends the run. */
INLINE void meet_blackboxes(Instance *it, Setup *setup) {
    Clock *clock = &it->clock;
    if (!it->outcome.live || !(clock->ends_at_switch || clock->jumped)) return;
    enter_interval(setup, clock->time);
    take_blackbox_events(it, setup);
    EACH(k, BLACKBOXES) {
        const BlackBoxPort *port = port_of(setup, k);
        take_readings(setup, k);
        copy(blackboxes[k].subsystem->states, port->x, it->point.x + blackboxes[k].subsystem->at.states);
        foresee_event(clock, setup, k);
        clock->ends_at_stop |= port->event_info.stops;
    }
    if (clock->ends_at_stop) setup->span.stop = clock->time;
}

/* Runs after a try is committed. A black box that has jumped, or is about to, makes the point a switch. */
INLINE void conclude_blackboxes(Instance *it, Setup *setup, const Workspace *work, bool accepted) {
    EACH(k, it->outcome.live ? BLACKBOXES : 0) {
        Feed feed;
        ASK(port_of(setup, k), conclude, accepted);
        if (!accepted) continue;
        feed_blackbox(setup, &blackboxes[k], it->clock.time, work->linear.y, &feed);
        if (!ASK(port_of(setup, k), is_eventful, feed.values)) continue;
        it->clock.ends_at_switch = true;
        it->clock.horizon = -INFINITE;
    }
    EACH(k, it->outcome.live && accepted && !it->clock.ends_at_switch ? BLACKBOXES : 0)
        foresee_event(&it->clock, setup, k);
    take_failures(setup, &it->outcome);
}

#endif
