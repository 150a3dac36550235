/* Writes what kernels/observe/follower.h needs: the quantities that the steps must resolve, and the features.
 */
#ifndef SALVO_CODEGEN_WATCHES_H
#define SALVO_CODEGEN_WATCHES_H

#include "codegen/emit.h"
#include "model/problem.h"

/* `sizes` gets the macros. Returns how many of the watches are looked at between the points. */
int emit_watches(Emitter *emitter, Coupling *coupling, const Problem *problem, Text *sizes);

#endif
