/* Which expressions are affine, judged by their form. */
#ifndef SALVO_EXPR_AFFINE_H
#define SALVO_EXPR_AFFINE_H

#include "expr/expr.h"

/* Whether an operation on affine arguments is affine, given which of the first two are not constant. */
bool keeps_affinity(Op op, bool first_varies, bool second_varies);

/* Remembers its verdict on each node, so `verdicts` starts as zero. */
typedef struct {
    Graph *graph;
    unsigned also_constant; /* kinds of leaf, besides CONSTANT_LEAVES */
    LIST(bool) verdicts;
} Affinity;

/* True if `expr` is affine in all leaves that are not constant. A constant derivative is not enough: sign(x)
 * has one. */
bool is_affine(Affinity *affinity, Expr expr);

#endif
