/* Loops, which an expression cannot hold itself: it calls a Routine, and takes items of the result.
 *
 * A call is CALL(routine, arguments), the arguments being a chain of PAIRs. ITEM(call, k) is the last value
 * of variable k: NaN if the loop did not end. */
#ifndef SALVO_EXPR_ROUTINE_H
#define SALVO_EXPR_ROUTINE_H

#include "expr/expr.h"

/* Makes a routine of `results`, in which the leaves `variables` stand for its variables, and calls it with
 * their `first` values. Whatever else the results read becomes an argument. */
Expr call_loop(Graph *graph, RoutineKind kind, ExprList variables, const Expr *first, ExprList results);

Expr expr_call(Graph *graph, int routine, ExprList arguments);
Expr expr_item(Graph *graph, Expr call, int variable);

int called_routine(const Graph *graph, Expr call);
/* A chain of PAIRs may end early, and then the rest are ZERO. */
ExprList unpair(Graph *graph, Expr chain, int count);

#endif
