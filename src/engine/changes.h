/* How much the results of some instances change from one pass to the next. */
#ifndef SALVO_ENGINE_CHANGES_H
#define SALVO_ENGINE_CHANGES_H

#include "engine/plan.h"

/* Of a metric, a requirement's margin or a recorded variable, in one instance. */
typedef struct {
    double by;   /* infinite if it has a value in only one pass */
    double size; /* that this counts against; for a margin, the margin itself */
} Shift;

static inline double *result_of(const Batch *batch, int result, int64_t instance) {
    return batch->results + result * batch->count + instance;
}

/* Instance i of `fine` is `places[i]` of `coarse`. `shifts` gets [metrics, then recorded variables][i]. */
void find_shifts(Context *context, const Plan *plan, const Batch *coarse, const Batch *fine,
                 const int64_t *places, Shift *shifts);

#endif
