/* The staged engine for a system with black boxes: one instance at a time, each a group of its own. */
#ifndef SALVO_ENGINE_STAGED_BLACKBOX_RUN_H
#define SALVO_ENGINE_STAGED_BLACKBOX_RUN_H

#include "engine/staged/blackbox/driver.h"
#include "engine/staged/staged.h"

/* In the study. */
static inline int64_t instance_number(const Batch *batch, int64_t instance) {
    const double *places = batch->inputs[SETTING_PLACE].values;
    return batch->first + (places ? (int64_t)places[instance] : instance);
}

/* instance.c: runs one instance of the batch, if it has the kernel's method. */
bool blackboxes_run_instance(const Staged *staged, int64_t instance, Vitals *vitals, const Watcher *watcher,
                             Error *error);

/* workers.c: runs the batch in worker processes. Its results and trajectories must lie in shared memory. */
bool blackboxes_run_in_workers(const Staged *staged, const Watcher *watcher, Error *error);

/* instance.c: runs the batch on the device's threads. */
bool blackboxes_run_in_threads(const Staged *staged, const Watcher *watcher, Error *error);

#endif
