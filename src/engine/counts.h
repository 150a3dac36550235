/* What one macro-step of one instance asks of a machine, as far as the model's structure tells. */
#ifndef SALVO_ENGINE_COUNTS_H
#define SALVO_ENGINE_COUNTS_H

#include "coupling/coupling.h"
#include "model/problem.h"

typedef struct {
    double states;
    double own_flops;                 /* in a thread of either engine */
    double dense_flops;               /* of the large subsystems' dense exponentials */
    double fused_flops;               /* in the fused engine's solvers alone */
    double library_flops;             /* in the staged engine's LU */
    double fused_stack, staged_stack; /* in bytes */
    double staged_memory;             /* the bytes of its matrices and vectors */
} Counts;

/* Under the costliest of the problem's methods. */
Counts count_step(const Coupling *coupling, const Problem *problem);

#endif
