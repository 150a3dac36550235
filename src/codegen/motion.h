/* Derivatives by time along the solution: see kernels/events/motion.h. */
#ifndef SALVO_CODEGEN_MOTION_H
#define SALVO_CODEGEN_MOTION_H

#include "codegen/emit.h"
#include "coupling/monolithic.h"

/* The values, then their first derivatives, then their second. The signals' own are SYMBOL leaves, in that
 * order. */
ExprList with_rates(Coupling *coupling, ExprList values);

/* Writes model_motion: the signals and then the states with their rates, where all signals are consistent. */
void emit_motion(Emitter *emitter, Coupling *coupling, const Loops *loops, bool is_needed);

/* Writes model_timed: the signals that are curves of the time alone, and then their rates; and
 * `timed_signals`, which says which those are. Returns how many. */
int emit_timed(Emitter *emitter, Coupling *coupling, bool is_needed);

#endif
