/* Writes what kernels/events needs: the rounds of an event, the margins and the delays.
 */
#ifndef SALVO_CODEGEN_EVENTS_H
#define SALVO_CODEGEN_EVENTS_H

#include "codegen/emit.h"

/* Gives the discretes and the phase their slots among the constants, if there are events. */
void reserve_discretes(Emitter *emitter);

/* `sizes` gets the macros. */
void emit_events(Emitter *emitter, Coupling *coupling, Text *sizes);

#endif
