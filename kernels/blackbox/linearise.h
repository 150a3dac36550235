/* A black box as a subsystem: its inputs from the signals, and its linearisation in their terms. */
#ifndef SALVO_KERNELS_BLACKBOX_LINEARISE_H
#define SALVO_KERNELS_BLACKBOX_LINEARISE_H

#include "abi/blackbox.h"
#include "step/instance.h"

/* An input is affine in the time and in at most one signal. */
typedef struct {
    real values[ROOM(MOST_BLACKBOX_INPUTS)], by_signal[ROOM(MOST_BLACKBOX_INPUTS)],
        by_time[ROOM(MOST_BLACKBOX_INPUTS)];
} Feed;

INLINE BlackBoxPort *port_of(const Setup *setup, int blackbox) {
    return setup->job->blackboxes->ports[blackbox];
}

#define ASK(port, call, ...) ((port)->calls->call(port, __VA_ARGS__))

INLINE void feed_blackbox(const Setup *setup, const BlackBoxSubsystem *blackbox, real t, const real *signals,
                          Feed *feed) {
    real u[ROOM(MOST_INPUTS)], all[ROOM(3 * MOST_BLACKBOX_INPUTS)];
    EACH(j, blackbox->subsystem->inputs) u[j] = signals[blackbox->subsystem->reads[j]];
    blackbox->feed(setup->p, t, 0, u, all);
    copy(blackbox->inputs, all, feed->values);
    copy(blackbox->inputs, all + blackbox->inputs, feed->by_signal);
    copy(blackbox->inputs, all + 2 * blackbox->inputs, feed->by_time);
}

/* Puts the readings where the generated functions find them. */
INLINE void take_readings(Setup *setup, int blackbox) {
    copy(blackboxes[blackbox].readings, port_of(setup, blackbox)->readings,
         setup->p + blackboxes[blackbox].first_reading);
}

INLINE void take_failures(const Setup *setup, Outcome *outcome) {
    EACH(k, BLACKBOXES) {
        const BlackBoxPort *port = port_of(setup, k);
        stop(outcome, port->status != STATUS_OK, port->status, port->failed_at);
    }
}

/* The chain rule, from the black box's inputs to the subsystem's signals and the time. */
INLINE real blackbox_jacobian_entry(const BlackBoxSubsystem *blackbox, const Feed *feed, const real *jacobian,
                                    Entry entry) {
    const int n = blackbox->subsystem->states, read = entry.column - n;
    const real *row = jacobian + entry.row * (n + blackbox->inputs + 1);
    if (read < 0) return row[entry.column];
    const bool by_time = read == blackbox->subsystem->inputs;
    real slope = by_time ? row[n + blackbox->inputs] : 0.0;
    EACH(j, blackbox->inputs) {
        if (by_time || blackbox->sources[j] == read)
            slope = mul_add(row[n + j], by_time ? feed->by_time[j] : feed->by_signal[j], slope);
    }
    return slope;
}

/* What linearise_subsystem is for equations. The black box's states become the point's. */
INLINE void linearise_blackbox(Setup *setup, int k, real t, real h, Point *point, Linearisations *linear) {
    const Subsystem *subsystem = blackboxes[k].subsystem;
    BlackBoxPort *port = port_of(setup, k);
    real *own = linear->of + subsystem->at.linearisation;
    Feed feed;
    feed_blackbox(setup, &blackboxes[k], t, point->u, &feed);
    if (is_estimated(subsystem)) {
        ASK(port, linearise, feed.values, h);
        copy(subsystem->states, port->f, own);
        EACH(e, subsystem->g_t.end) {
            own[subsystem->states + subsystem->outputs + e] =
                blackbox_jacobian_entry(&blackboxes[k], &feed, port->jacobian, subsystem->entries[e]);
        }
    } else {
        ASK(port, read, feed.values);
    }
    copy(subsystem->states, port->x, point->x + subsystem->at.states);
    EACH(o, subsystem->outputs)
        own[subsystem->states + o] = linear->y[subsystem->writes[o]] = port->readings[o];
    take_readings(setup, k);
}

#endif
