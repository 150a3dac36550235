/* Which expressions are affine, judged by their form. */
#ifndef SALVO_EXPR_AFFINE_H
#define SALVO_EXPR_AFFINE_H

#include "expr/expr.h"

/* Remembers its verdict on each node. Set `graph` and leave the rest zero. */
typedef struct {
    Graph *graph;
    LIST(bool) verdicts;
} Affinity;

/* True if `expr` is affine in all leaves but CONSTANT_LEAVES. A constant derivative is not enough: sign(x)
 * has one. */
bool is_affine(Affinity *affinity, Expr expr);

#endif
