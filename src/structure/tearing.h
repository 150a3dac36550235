/* Breaking the cycles of a directed graph. */
#ifndef SALVO_STRUCTURE_TEARING_H
#define SALVO_STRUCTURE_TEARING_H

#include "base/context.h"

typedef struct {
    int from, to;
} Edge;
typedef LIST(Edge) EdgeList;

typedef struct {
    int *order; /* every node: the untorn ones, each after those that lead to it, then the torn ones */
    int torn;
} Tearing;

/* Tears few nodes, though not always the fewest. */
Tearing tear(Context *context, int nodes, EdgeList edges);

/* For each node on a cycle, the lowest node that it shares one with; -1 for the others. */
int *cycle_groups(Context *context, int nodes, EdgeList edges);

#endif
