/* The staged engine: a group of instances advances together, one batched operation to a kernel. */
#ifndef SALVO_ENGINE_STAGED_STAGED_H
#define SALVO_ENGINE_STAGED_STAGED_H

#include "blackbox/journal.h"
#include "device/backend.h"
#include "engine/plan.h"

/* A group shares its inner steps, so its size shows in the results, within the tolerance. On the CPU it
 * depends on the system alone, and each thread runs a group of its own. */
enum { LARGEST_CPU_GROUP = 16 };

typedef struct {
    Device *device;
    const Kernel *kernel;
    const Plan *plan;
    const Shape *shape;
    Job job;
    double max_steps;
    /* For black boxes. */
    Method method;
    int threads;
    Journal *journal;
} Staged;

/* The doubles that an instance needs in device memory, beside its StagedInstance. */
size_t staged_words(const Shape *shape);

bool staged_run(const Staged *staged, const Watcher *watcher, Error *error);
/* One group, as the call of a Workload whose state is a Staged. */
bool staged_run_group(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error);

#endif
