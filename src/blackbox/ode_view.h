/* A living black box seen as der(x) = f(t, x, u), y = g(t, x, u), through either interface.
 *
 * Its times are in seconds, whatever the black box counts in. */
#ifndef SALVO_BLACKBOX_ODE_VIEW_H
#define SALVO_BLACKBOX_ODE_VIEW_H

#include "blackbox/instance.h"

/* What a black box's own iterations may leave between two solutions of the same equations, as a share of
 * them. */
#define SAME_SOLUTION 1e-6

/* What a caller wants of a black box. */
typedef struct {
    IntList readings;   /* variables */
    int outputs;        /* how many of those, from the first, are rows of the Jacobian */
    bool with_states;   /* Model Exchange always has them */
    const bool *varies; /* [input]: whether it needs a column; NULL if all do */
} ViewRequest;

typedef struct {
    BlackBoxInstance instance;
    ViewRequest request;
    int states, inputs, rows, columns;
    IntList continuous; /* which of the inputs are */
    double time;
    double *x, *u;       /* one after the other: what the columns stand for */
    double *f, *y;       /* likewise, for the rows; `y` goes on with the other readings */
    double *jacobian;    /* [rows][columns]: the last column is for the time */
    double *scratch;     /* [rows], and at least as long as any array that is a state or an input */
    double *polynomials; /* [inputs][4]: as the black box is given them */
    Selection flowing;   /* the continuous inputs, */
    Selection held;      /* and the discrete ones */
    Selection smooth, outputs, readings, state_values, derivatives, unknowns;
} OdeView;

/* Begins the black box's life, with its inputs at their start values. `view` must not move. */
void view_open(OdeView *view, Context *context, const BlackBox *blackbox, const Instantiation *instantiation,
               const ViewRequest *request);

static inline bool view_exchanges(const OdeView *view) {
    return view->instance.instantiation.interface == INTERFACE_ME;
}

static inline const BlackBoxVariable *view_input(const OdeView *view, int input) {
    return &view->instance.blackbox->variables.items[view->instance.blackbox->inputs.items[input]];
}

/* Ends the initialisation. For Model Exchange that is an event, which `event_info` tells of. */
void view_start(OdeView *view, EventInfo *event_info);
/* Model Exchange: sets the discrete inputs, and takes an event to its end. */
void view_take_event(OdeView *view, EventInfo *event_info);

/* Co-Simulation: takes the step in `stride`, with the inputs in `u` if that has no polynomials. If the black
 * box discards it, it is taken in shorter pieces. */
void view_step(OdeView *view, CosimulationStep stride, EventInfo *event_info);

/* Gives the black box `time`, `x` and the continuous part of `u`; under Co-Simulation, only all of `u`. */
void view_put(OdeView *view);
/* Fetches `y` and `f`; under Co-Simulation `x` too. Readings must come straight after a put: once
 * OpenModelica's FMUs have given their derivatives, they take their stale outputs for fresh. */
void view_get(OdeView *view);
void view_get_derivatives(OdeView *view);
void view_get_readings(OdeView *view);

/* These fill the Jacobian's columns for `x` and `u`, or for the time, where `f` and `y` are fresh. Under
 * Co-Simulation, differences give only those for `u`. */
void view_derive(OdeView *view);
void view_difference(OdeView *view);
void view_difference_in_time(OdeView *view, double h);

bool are_finite(const double *values, int count);

#endif
