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
    CloseUp close_up;
    real halfway[ROOM(PHIS * PROJECTIONS)]; /* the large subsystems' projections for half a step */
    real row_scales[ROOM(2 * SIGNALS)];     /* of the global system */
    real series_scale;
    mask integrating; /* in the present integration */
    mask pivoted;     /* its global system has been factorised again, in the kernel */
} StagedInstance;

/* What every inner step reads of an instance. These words lie [word][instance] after all the StagedInstances,
 * so that a warp's accesses coalesce. The last three are for each subsystem. */
enum {
    WORD_T,
    WORD_H,
    WORD_RTOL,
    WORD_ATOL,
    WORD_CONSTANTS,
    WORD_CUBICS = WORD_CONSTANTS + CONSTANTS,
    WORD_INTEGRATOR = WORD_CUBICS + 4 * SIGNALS,      /* 0 if explicit, 1 if implicit, or NO_INTEGRATOR */
    WORD_SHARE = WORD_INTEGRATOR + TABLED_SUBSYSTEMS, /* of the last norm, squared */
    WORD_BLAME = WORD_SHARE + TABLED_SUBSYSTEMS, /* the same, summed over the steps that led up to a limit */
    WORD_COUNT = WORD_BLAME + TABLED_SUBSYSTEMS
};
#define NO_INTEGRATOR (-1.0)

typedef struct {
    StagedInstance staged;
    real words[WORD_COUNT];
} InstanceMemory;

INLINE real *word_of(const Launch *launch, int word, long long instance) {
    return (real *)((StagedInstance *)launch->instances + launch->count) + word * launch->count + instance;
}

/* These copy an instance's values out of an array [word][instance], and into one. `place` is that of the
 * first. */
PRIMITIVE void take_words(const Launch *launch, int count, const real *place, real *values) {
    EACH(i, count) values[i] = place[i * launch->count];
}

PRIMITIVE void put_words(const Launch *launch, int count, const real *values, real *place) {
    EACH(i, count) place[i * launch->count] = values[i];
}

INLINE StagedInstance *staged_instance(const Launch *launch, long long instance) {
    return (StagedInstance *)launch->instances + instance;
}

#endif
