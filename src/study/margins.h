/* What a requirement's comparisons say: the limits on metrics, and how far an instance is from failing. */
#ifndef SALVO_STUDY_MARGINS_H
#define SALVO_STUDY_MARGINS_H

#include "expr/expr.h"

/* A fixed value that a requirement needs a metric, or a recorded variable at all times, to stay below or
 * above. A study counts metrics and requirements together; stored results count columns. */
typedef struct {
    int requirement;
    int metric;   /* or -1 */
    int variable; /* or -1 */
    bool upper;
    double value;
    bool of_parameters; /* the value holds only while the study's parameters are fixed */
} Limit;
typedef LIST(Limit) LimitList;

/* Positive where a condition made of <, >, `and`, `or` and `not` holds; NO_EXPR for any other. */
Expr condition_margin(Graph *graph, Expr condition);

#endif
