/* A black box as a subsystem. It has no expressions, so only the pattern of its Jacobian is known. */
#ifndef SALVO_COUPLING_BLACKBOX_PATTERN_H
#define SALVO_COUPLING_BLACKBOX_PATTERN_H

#include "coupling/linearised.h"
#include "model/blackbox.h"

/* [input]: the output that each of a black box's inputs follows, or -1. */
IntList blackbox_sources(const System *system, const Subsystem *subsystem);

/* The black box's variable that is one of the system's outputs. */
int blackbox_output(const Subsystem *subsystem, int output);

/* Whether an output or a derivative may follow a state or an input, by what the black box says and was seen
 * to do. */
bool blackbox_may_depend(const BlackBox *blackbox, int unknown, int known);

/* What linearise() is for equations. Every slope's value is ONE. */
void outline_blackbox(const System *system, const Subsystem *subsystem, Linearised *linearised);

#endif
