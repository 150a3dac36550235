/* An instance in the staged engine, where all that it has lives in device memory between the kernels. */
#ifndef SALVO_KERNELS_STAGED_INSTANCE_H
#define SALVO_KERNELS_STAGED_INSTANCE_H

#include "abi/staged.h"
#include "step/attempt.h"

/* The generator's table `subsystems` is in order of size. Black boxes, or a reference's whole system,
 * come last. */
enum { TABLED_SUBSYSTEMS = SUBSYSTEMS + HAS_REFERENCE };

typedef struct {
    const real *p;
    MacroStep step;
    Tolerances tolerances;
    Outcome outcome;
    mask stiff[ROOM(TABLED_SUBSYSTEMS)];
    real share[ROOM(TABLED_SUBSYSTEMS)]; /* of the last norm, squared */
    real blame[ROOM(TABLED_SUBSYSTEMS)]; /* the same, summed over the steps that led up to a limit */
    real linearisations[ROOM(LINEARISATIONS > MOST_LINEARISATION ? LINEARISATIONS : MOST_LINEARISATION)];
} Integration;

typedef struct {
    Job job;
    Lanes lanes;
    Setup setup;
    Instance it;
    Workspace work;
    Attempt attempt;
    Linearisations at_end;
    Integration integration;
    Point sample;
    real halfway[ROOM(PHIS * PROJECTIONS)]; /* the projections for half a step */
    real row_scales[ROOM(2 * SIGNALS)];     /* of the global system */
    real series_scale;
    mask integrating; /* in the present integration */
    mask pivoted;     /* its global system has been factorised again, in the kernel */
} StagedInstance;

INLINE StagedInstance *staged_instance(const Launch *launch, long long instance) {
    return (StagedInstance *)launch->instances + instance;
}

#endif
