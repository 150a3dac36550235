/* Writes what kernels/events needs: the rounds of an event, the margins and delays, and the system's motion.
 */
#ifndef SALVO_CODEGEN_EVENTS_H
#define SALVO_CODEGEN_EVENTS_H

#include "codegen/emit.h"
#include "coupling/monolithic.h"

/* Gives the discretes and the phase their slots among the constants, if there are events. */
void reserve_discretes(Emitter *emitter);

/* `sizes` gets the macros. */
void emit_events(Emitter *emitter, Coupling *coupling, const Loops *loops, Text *sizes);

#endif
