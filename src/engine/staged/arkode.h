/* One ARKODE integrator over a group's states, explicit or implicit, whose callbacks are our kernels. */
#ifndef SALVO_ENGINE_STAGED_ARKODE_H
#define SALVO_ENGINE_STAGED_ARKODE_H

#include "engine/staged/vectors.h"

typedef struct Arkode Arkode;

/* For the subsystems `subsystems` of the kernels' table. NULL if the group has failed. */
Arkode *arkode_open(Group *group, Vectors *vectors, Range subsystems, bool implicit);
void arkode_close(Arkode *arkode);

/* Goes on from the states as they now are, at `s`, with a first step of `ds`. */
void arkode_restart(Arkode *arkode, double s, double ds);

typedef enum { ARKODE_STEPPED, ARKODE_ARRIVED, ARKODE_STUCK } ArkodeOutcome;

/* One step towards s = 1. If it is stuck, the states are those at `*s`, and the kernels' shares of the last
 * norm say whose fault that was. A failure of the device counts as having arrived. */
ArkodeOutcome arkode_step(Arkode *arkode, double *s);

/* Adds the last step's error to each subsystem's blame. */
void arkode_accumulate_blame(Arkode *arkode);

#endif
