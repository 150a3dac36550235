/* Writes what kernels/observe/observer.h needs: the model's health, and the study's reductions, metrics and
 * rows. */
#ifndef SALVO_CODEGEN_OBSERVATIONS_H
#define SALVO_CODEGEN_OBSERVATIONS_H

#include "codegen/emit.h"
#include "model/problem.h"

int count_reductions(const Observations *observations, ReductionKind kind);

void emit_observations(Emitter *emitter, Coupling *coupling, const Observations *observations);

#endif
