/* Builds one system from subsystems that come from different places, and connects them. */
#ifndef SALVO_MODEL_WIRING_H
#define SALVO_MODEL_WIRING_H

#include "model/blackbox.h"

System *system_create(Context *context, Label label);

/* Takes over a system that was read by itself, which is of no use afterwards. Its names must be full ones
 * already. */
void system_adopt(System *system, System *other);

/* Adds a black box, whose inputs are open, as a subsystem without states. */
void system_add_blackbox(System *system, BlackBox *blackbox);

/* Feeds an open input of a black box with its start value, which becomes a parameter. */
void system_hold_input(System *system, const Subsystem *subsystem, int input);

/* Gives a black box's subsystem its states, once its route is known. */
void system_add_blackbox_states(System *system, Subsystem *subsystem);

#endif
