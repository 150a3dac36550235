/* Interval arithmetic, as in Moore's Interval Analysis: expressions for the bounds of an expression. */
#ifndef SALVO_EXPR_INTERVAL_H
#define SALVO_EXPR_INTERVAL_H

#include "expr/expr.h"

/* A bound may come out infinite, or NaN for "unknown". Rounding is not directed. */
typedef struct {
    Expr low, high;
} Interval;

/* Of an operation whose arguments lie in `arguments`. It may be a sum, a product, a quotient, a power, a
 * root, an exponential, a hyperbolic function, sin, cos, atan, abs, min, max, or an `if` with a constant
 * condition. */
Interval interval_of_operation(Graph *graph, Node node, const Interval arguments[3]);

#endif
