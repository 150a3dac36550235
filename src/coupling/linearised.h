/* The equations der(x) = f, y = g of one subsystem, with their sparse Jacobian. Kernels see it as a
 * Subsystem. */
#ifndef SALVO_COUPLING_LINEARISED_H
#define SALVO_COUPLING_LINEARISED_H

#include "expr/affine.h"
#include "expr/derivative.h"
#include "model/system.h"

typedef enum { BLOCK_A, BLOCK_B, BLOCK_F_T, BLOCK_C, BLOCK_D, BLOCK_G_T, BLOCK_COUNT } JacobianBlock;

/* A non-zero derivative of a row of (f, g) by a column of (x, u, t). */
typedef struct {
    int row, column;
    Expr value;
} JacobianEntry;
typedef LIST(JacobianEntry) EntryList;

typedef struct {
    Range states;
    IntList reads, writes; /* the system's outputs that are its u and its y */
    ExprList rows;         /* f, then g: of time, constants, states and outputs */

    EntryList blocks[BLOCK_COUNT]; /* each in order of rows */
    bool *curved;                  /* [row]: not affine */
    bool affine_f, affine_g;
    bool constant_a, constant_gain; /* A is constant between switches; so are B, C and D */
} Linearised;

typedef struct {
    Affinity affinity;
    Differentiator differentiator;
    ExprList nodes;
} Analyser;

/* Fills in all that follows `rows`, and adds to `reads` the outputs that the rows use. */
void linearise(Analyser *analyser, Linearised *linearised);

/* [y][u]: whether the input can move the output, directly or through the states. */
bool *linearised_feeds(Context *context, const Linearised *linearised);

#endif
