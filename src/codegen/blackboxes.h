/* What the kernels need of black boxes: a place for their readings, and the BlackBoxSubsystems of
 * kernels/model/subsystem.h. */
#ifndef SALVO_CODEGEN_BLACKBOXES_H
#define SALVO_CODEGEN_BLACKBOXES_H

#include "codegen/emit.h"
#include "codegen/shape.h"
#include "model/problem.h"

/* Lists the black boxes in `shape`, and reserves a slot for each variable of theirs that is used. */
void reserve_readings(Emitter *emitter, const Observations *observations, Shape *shape);

/* Writes the table `blackboxes`, after the Subsystems, and defines its sizes in `sizes`. */
void emit_blackboxes(Emitter *emitter, Coupling *coupling, const Shape *shape, Text *sizes);

#endif
