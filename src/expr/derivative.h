/* Symbolic derivatives. */
#ifndef SALVO_EXPR_DERIVATIVE_H
#define SALVO_EXPR_DERIVATIVE_H

#include "expr/walk.h"

/* Keeps its lists between calls. Set `graph` and leave the rest zero. */
typedef struct {
    Graph *graph;
    ExprList order;
    Memo slopes;
    bool keeps_form; /* a derivative stays linear in the rates, even if it is then not finite */
} Differentiator;

/* The partial derivative of `expr` by `leaf`, exactly ZERO where it does not depend on it.
 *
 * Conditions are held, and a kink takes the slope of one side. An infinite slope, as of sqrt at 0, counts
 * as 0: a Jacobian only guides the method, and one NaN in it would end a run that is well defined. */
Expr differentiate(Differentiator *differentiator, Expr expr, Expr leaf);

/* The rate at which a leaf changes. It may make nodes, but not walk with the same Differentiator. */
typedef Expr LeafRate(void *state, Node leaf);

/* Replaces `roots` by their rates of change, given those of the leaves of the set `kinds`. */
void differentiate_along(Differentiator *differentiator, Expr *roots, int count, unsigned kinds,
                         LeafRate *rate, void *state);

#endif
