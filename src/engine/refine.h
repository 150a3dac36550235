/* Gives each instance of a batch its `accuracy`: "The audit of each instance" in docs/accuracy.md.
 *
 * Local error control does not bound the error of a whole run. So every instance is run at two tolerances,
 * and the difference estimates that error, as in Shampine's tolerance proportionality. An instance goes on to
 * tighter passes until the last two agree. All of it follows from the instance's own values, so its bits
 * depend on no other instance. */
#ifndef SALVO_ENGINE_REFINE_H
#define SALVO_ENGINE_REFINE_H

#include "engine/engine.h"

/* Runs each instance of a batch once. */
typedef bool RunPass(Engine *engine, const Batch *batch, const Watcher *watcher, Error *error);

/* As engine_run. */
bool refine(const Plan *plan, RunPass *run_pass, Engine *engine, const Batch *batch, const Watcher *watcher,
            Error *error);

#endif
