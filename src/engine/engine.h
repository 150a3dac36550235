/* Runs batches of instances of one problem on one device. */
#ifndef SALVO_ENGINE_ENGINE_H
#define SALVO_ENGINE_ENGINE_H

#include "blackbox/journal.h"
#include "device/device.h"
#include "model/problem.h"

#include <stdint.h>

typedef enum { ENGINE_AUTO, ENGINE_FUSED, ENGINE_STAGED } EngineKind;
extern const char *const engine_names[]; /* NULL ends them */

/* The engine chosen for a problem, and its generated source. It lives in the Context. */
typedef struct Plan Plan;
typedef struct Engine Engine;

/* Compiles nothing. ENGINE_AUTO is the fused engine wherever that runs: engine/route.h chooses by cost.
 * Refuses a problem that is beyond the engine's limits on this kind of device. */
const Plan *engine_plan(Context *context, const Problem *asked, EngineKind kind, DeviceKind device);
const char *plan_engine_name(const Plan *plan);
/* Whether subsystems that the study would have coupled are solved as one. */
bool plan_is_joined(const Plan *plan);
/* Whether the model has state events or samples. */
bool plan_counts_events(const Plan *plan);
/* Whether error() has no monolithic solution to compare with, and takes a run at shorter steps. */
bool plan_has_finer_reference(const Plan *plan);

/* Compiles the plan's kernels, or takes them from the cache. NULL on failure. The plan must outlive it.
 * With FMUs it forks, so it is opened before other threads start, and closed before this thread ends. */
Engine *engine_open(const Plan *plan, const DeviceInfo *info, int threads, Error *error);
void engine_close(Engine *engine);

int engine_kernels_compiled(const Engine *engine); /* 0 if the cache had them all */
/* The fewest instances that keep the device busy; a batch should be a few times that, if memory allows. */
int64_t engine_width(const Engine *engine);

/* The batch's arrays are the caller's, on the host. False with SALVO_CANCELLED if the watcher, which may be
 * NULL, cancelled the run. Under `accuracy` it refines each instance: see engine/refine.h. The results
 * then have, in place of the sizes, the numerical error of each metric and then of each recorded variable. */
bool engine_run(Engine *engine, const Batch *batch, const Watcher *watcher, Error *error);

static inline double batch_input(const Batch *batch, int input, int64_t instance) {
    const Column column = batch->inputs[input];
    return column.values ? column.values[instance] : column.value;
}

/* What black boxes have said since the last call. */
void engine_take_journal(Engine *engine, Journal *journal);

/* The rows from `start` to `stop`, both included, at a step or a record interval of `spacing`. */
int64_t engine_row_count(double start, double stop, double spacing);

#endif
