/* Switches on time: relations and kinks whose moment follows from the parameters and the discretes.
 *
 * Each becomes a leaf that is frozen over a step, so `>` and `>=` behave alike, and rounding in the time
 * cannot flip it inside one. */
#ifndef SALVO_COUPLING_SWITCHES_H
#define SALVO_COUPLING_SWITCHES_H

#include "expr/affine.h"
#include "expr/derivative.h"

typedef struct {
    Affinity affinity;
    Differentiator differentiator;
    ExprList times; /* [switch]; not finite for one that never comes */
    int of_model;   /* how many of them; only the metrics read the others */
    bool closed;    /* no switch is added: a relation that is not among them is left as it is */
} Switches;

Switches switches_of(Graph *graph);
void freeze_switches(Switches *switches, Expr *roots, int count);

/* A Rewriter that does that for one node. */
Expr freeze_switch(void *state, Expr expr);

#endif
