/* A system's events, as kernels/events takes them.
 *
 * Each relation or floor that raises events becomes one more discrete, so that it is frozen over a step, and
 * gets margins that say when it no longer holds. An output that only events change becomes one too: it is
 * held, and is no signal. All expressions here are lowered, as in coupling/coupling.h. */
#ifndef SALVO_COUPLING_EVENTS_H
#define SALVO_COUPLING_EVENTS_H

#include "coupling/switches.h"
#include "model/system.h"

typedef struct {
    Expr value; /* negative once the discrete is out of date */
    Expr size;  /* of the terms whose difference it is, for their rounding */
} Margin;

typedef struct {
    const System *system;
    Switches *switches;
    bool are_located;         /* else every relation is read as it stands */
    LIST(Discrete) discretes; /* the system's own come first */
    bool exist;               /* the kernels have something to iterate at a switch */
    bool are_counted;         /* some are neither kinks, nor at times that the parameters give */
    LIST(Margin) margins;
    LIST(Delay) delays;
    ExprList starts, reinits; /* [state]: the state itself, where nothing sets it */

    Expr *aliases;  /* [the system's discrete]: the state that it is pre() of, or NO_EXPR */
    bool *is_guard; /* [site]: it keeps some function within its domain, so it must not lag in a step */
    IntList frozen; /* [relation or floor]: 1 + its discrete, or 0 */
    bool is_closed; /* no discrete is added */
} Events;

/* Lowers expressions like a variable's value, in place, short of their events. */
typedef void Lowering(void *state, Expr *roots, int count);

/* Prepares `events`, whose first three members are set, and makes the inputs' sources read held outputs. */
void hold_outputs(Events *events, Input *inputs, Lowering *lower, void *state);

/* Freezes what raises events in lowered expressions. */
void freeze_events(Events *events, Expr *roots, int count);

/* Once the model's equations are frozen, lowers what its events compute, and finds the margins. */
void close_events(Events *events, Lowering *lower, void *state);

#endif
