/* Features that a step could pass over, with no sign of them at its ends or at the solver's stages: a pulse,
 * a steep front, a cell of a table, a piece of a piecewise function.
 *
 * A function that can make a pulse is bounded, as exp(-x^2) and tanh(x) are and x^2 is not. Interval
 * arithmetic gives its bounds over the step, which may lie apart by less than half its largest magnitude. A
 * table, and the relations that compare one value with constants, may be passed by one knot in a step. */
#ifndef SALVO_COUPLING_FEATURES_H
#define SALVO_COUPLING_FEATURES_H

#include "expr/expr.h"

/* The SYMBOL leaves of `strain`: the step's times, those of the rest of the run since the last switch, and
 * then the least and the greatest value in the step of each watched quantity. */
enum { STEP_BEGIN, STEP_END, RUN_BEGIN, RUN_END, WATCH_BOUNDS };

typedef struct {
    ExprList abscissae; /* the values that the features lie along, which are to be watched */
    Expr strain;        /* above 1 if the step is too long; ZERO if there is no feature */
} Features;

/* Of lowered expressions. The abscissae will be the watches from `first_watch` on. */
Features find_features(Graph *graph, ExprList roots, int first_watch);

#endif
