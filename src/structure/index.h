/* What the two halves of index reduction share. */
#ifndef SALVO_STRUCTURE_INDEX_H
#define SALVO_STRUCTURE_INDEX_H

#include "structure/assemble.h"

/* A continuous variable of the partition, with its derivatives. A symbol has only a first derivative, so each
 * higher one is that of a new variable, which stands for the one before. */
typedef struct {
    IntList symbols; /* [order] */
    int dummies;     /* how many of the highest derivatives are no derivatives of states */
} Chain;

typedef struct {
    Expr residual, highest; /* as it was written, and once differentiated `order` times */
    int order;
    Location where;
} Constraint;

typedef struct {
    int chain, order; /* `chain` is -1 for what the partition does not determine */
} Link;

typedef struct {
    Flat *flat;
    int partition;
    LIST(Chain) chains;
    LIST(Constraint) equations;
    LIST(Link) links; /* [symbol] */
} Reduction;

/* dummy_derivatives.c: sets each chain's `dummies`. */
void choose_dummies(Reduction *reduction);

#endif
