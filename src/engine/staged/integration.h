/* One integration of a whole group, in which an instance that cannot go on fails alone. */
#ifndef SALVO_ENGINE_STAGED_INTEGRATION_H
#define SALVO_ENGINE_STAGED_INTEGRATION_H

#include "engine/staged/arkode.h"

/* The integrators of some subsystems. Each is made when it is first needed. */
typedef struct {
    Range subsystems;
    double max_steps;
    Arkode *arkodes[2]; /* explicit, implicit */
    double first_ds[2];
} Integrators;

/* Leaves the states at the integration's end in the vector, for KERNEL_TAKE_VECTOR. */
void group_integrate(Group *group, Vectors *vectors, Integrators *integrators, IntegrationKind kind);
void integrators_close(Integrators *integrators);

#endif
