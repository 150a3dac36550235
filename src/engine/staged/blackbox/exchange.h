/* The Model Exchange route: Salvo integrates the black box, with the exact cubics for its inputs. */
#ifndef SALVO_ENGINE_STAGED_BLACKBOX_EXCHANGE_H
#define SALVO_ENGINE_STAGED_BLACKBOX_EXCHANGE_H

#include "engine/staged/blackbox/driver.h"
#include "engine/staged/blackbox/own_solver.h"

typedef struct {
    Driver driver;
    double *indicators; /* now, then as the last event left them */
    double last_time_event;
    double foreseen, foreseen_until; /* a crossing, and how far it was looked for */
    bool has_crossed;                /* just at the end of its last step */
    double *last_point;              /* x, u, f and y where it was last linearised */
    int reuses_left;

    /* The step that it is in. */
    double begin, length;
    double *cubics;
    double *x_at_begin, *x_ahead;
    double *at_end; /* like `last_point` */
    DoubleList wanted;
    TimeSeries samples;
    TimeSeries inner_steps; /* the states at the ends of those that it has not heard of */

    OwnSolver *solvers[2]; /* explicit, implicit */
    bool stiff;
    double inner_step, inner_step_at_begin;
} Exchange;

/* exchange.c: the black box at one time. */
void exchange_know(Exchange *exchange, Knowledge wanted);
bool exchange_is_now(const Exchange *exchange, double time);
/* Whether an indicator has changed its side since the last event. */
bool exchange_has_crossed(Exchange *exchange);
void exchange_complete_step(Exchange *exchange);
void exchange_take_event(Exchange *exchange);

/* exchange_step.c: the black box over a step. */
void exchange_advance(BlackBoxPort *port, double end, const double *cubics, bool tentative);
void exchange_keep_step(Exchange *exchange);
void exchange_go_back(Exchange *exchange);

#endif
