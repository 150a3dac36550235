/* A system with its connections substituted away, as kernels/coupling/loops.h takes it.
 *
 * What remains of the signals is one or more in each algebraic loop: w, which the kernels solve for. */
#ifndef SALVO_COUPLING_MONOLITHIC_H
#define SALVO_COUPLING_MONOLITHIC_H

#include "coupling/coupling.h"

typedef struct {
    IntList unknowns; /* the outputs that are w */
    Expr *signals;    /* [signal], of w */
    ExprList loops;   /* what each of w comes back as, then the Jacobian of that by w, row by row */
    bool linear;      /* the loops are linear in w */
} Loops;

Loops loops_of(Coupling *coupling);

/* Leaves only w of the signals in lowered expressions. */
void substitute_signals(const Coupling *coupling, const Loops *loops, Expr *roots, int count);

/* All states as one subsystem. It reads w; its slopes follow w's dependence on x and t, through the inverse
 * of I - the loops' Jacobian, whose entries are SYMBOL leaves. */
Linearised whole_of(Coupling *coupling, const Loops *loops);

#endif
