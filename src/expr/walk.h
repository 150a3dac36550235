/* Walks over expressions: listing, rewriting and evaluating. */
#ifndef SALVO_EXPR_WALK_H
#define SALVO_EXPR_WALK_H

#include "expr/expr.h"

/* Refills `order` with the nodes at and below `roots`, each once, arguments first. Unless `within` is
 * ANY_NODE it leaves out the nodes that hold no leaf of that set. Reuse `order` to reuse its memory. */
void expr_list(Graph *graph, const Expr *roots, int count, unsigned within, ExprList *order);
#define ANY_NODE 0U

/* What to put for a node whose arguments are already rewritten: itself, to keep it. It may walk too. */
typedef Expr Rewriter(void *state, Expr expr);

/* Rewrites `roots` in place, from the leaves up, visiting the nodes that expr_list would. */
void expr_rewrite(Graph *graph, Expr *roots, int count, unsigned within, Rewriter *rewriter, void *state);

/* Puts values[i] for each leaf of this kind with index i, except where that is NO_EXPR. */
void expr_substitute(Graph *graph, Expr *roots, int count, Op leaf, const Expr *values);

/* A value for each node of a walk, which later walks leave alone. Zero is the empty memo. */
typedef struct {
    Expr *values; /* [node]; valid for the nodes that have been set */
    int size;
} Memo;

/* Makes room for every node that exists now. Earlier values are lost. */
void memo_fit(const Graph *graph, Memo *memo);

/* The value of `expr`, given the value of each leaf. */
double expr_evaluate(Graph *graph, Expr expr, double (*leaf_value)(void *state, Node leaf), void *state);

#endif
