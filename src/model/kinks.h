/* The kinks of min, max and abs. One in a signal would leave the coupling of second order, so it is located
 * like an event. Elsewhere the subsystem's solver resolves it for less. */
#ifndef SALVO_MODEL_KINKS_H
#define SALVO_MODEL_KINKS_H

#include "model/system.h"

/* Once its inputs are connected, turns each kink in an output that feeds one into a relation. */
void locate_kinks(System *system);

#endif
