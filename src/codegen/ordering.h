/* Orders of elimination that keep the factors of a sparse matrix sparse. */
#ifndef SALVO_CODEGEN_ORDERING_H
#define SALVO_CODEGEN_ORDERING_H

#include "coupling/coupling.h"

/* The rows of I - A, always taking one with the fewest neighbours. A chain keeps its own order. */
IntList order_by_minimum_degree(Context *context, int rows, EntryList a);

typedef struct {
    IntList order; /* of the torn signals, each counted from the first of them */
    int band;      /* half the width of their system, in unknowns; 0 if it is better inverted */
} TornBand;

/* Breadth first from one end, as Cuthill and McKee do. */
TornBand torn_band(const Coupling *coupling);

#endif
