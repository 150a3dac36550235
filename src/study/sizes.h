/* What the numerical error of a metric counts against, in each instance.
 *
 * These take and give expressions of parameters and REDUCTION leaves. With `count` reductions, leaf `count +
 * k` is the scale of reduction k: how far its argument varies, or for a time the length of the run. */
#ifndef SALVO_STUDY_SIZES_H
#define SALVO_STUDY_SIZES_H

#include "expr/expr.h"

/* The metric's own magnitude. But no more than the scales make it, so that an offset hides nothing; and no
 * less than a hundredth of that, so that a value may pass through zero. */
Expr metric_size(Graph *graph, Expr metric, int count);

/* How far a condition is from changing, in those scales: positive where it holds, and at most FAR_MARGIN. */
Expr scaled_margin(Graph *graph, Expr condition, int count);

#endif
