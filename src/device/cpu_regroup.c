/* Runs a fused kernel in passes, each on the instances that the last one saved, sorted by the work that they
 * have left. See Pass in kernels/abi/contract.h. An instance's bits do not depend on its neighbours, so this
 * changes nothing but the time. */
#include "device/cpu.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

/* Patience grows from pass to pass, so that lanes which no order can keep in step are seldom moved. */
static const double first_patience = 64, patience_growth = 2;
/* Without room to save every instance in this many bytes, vectors stay as they are. */
static const double most_saved_bytes = 1 << 30;
enum { SHARES_FOR_A_THREAD = 256, MOST_VECTORS_IN_A_SHARE = 16 };

typedef struct {
    const FusedRun *run;
    const Watcher *watcher;
    Pass pass;
    long long *order;
    atomic_llong finished;
} Passes;

static long long instance_at(const Pass *pass, int64_t place) {
    return pass->order ? pass->order[place] : place;
}

static bool run_share(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error) {
    (void)error;
    Passes *passes = state;
    Pass pass = passes->pass;
    pass.cancelled = watcher->state;
    int64_t finished = 0;
    for (int64_t i = first; i < first + count; i++) pass.remaining[instance_at(&pass, i)] = 0;
    for (int64_t i = first; i < first + count; i += passes->run->lanes)
        passes->run->entry(passes->run->job, &pass, i);
    for (int64_t i = first; i < first + count; i++) finished += pass.remaining[instance_at(&pass, i)] == 0;
    passes->finished += finished;
    return true;
}

static bool watch_pass(void *state, int64_t passed) {
    (void)passed;
    Passes *passes = state;
    return !passes->watcher || passes->watcher->call(passes->watcher->state, passes->finished);
}

/* Shares are small enough to even out the threads, and large enough not to fight over cache lines. */
static bool run_pass(Passes *passes, Error *error) {
    const FusedRun *run = passes->run;
    const int64_t count = passes->pass.count,
                  vectors = count / run->lanes / run->threads / SHARES_FOR_A_THREAD;
    const int64_t share = vectors < 1                         ? 1
                          : vectors > MOST_VECTORS_IN_A_SHARE ? MOST_VECTORS_IN_A_SHARE
                                                              : vectors;
    const Workload workload = {run_share, passes, count, share * run->lanes};
    if (count <= run->lanes) passes->pass.patience = INFINITY;
    return cpu_spread(run->threads, run->stack_size, &workload, &(Watcher){watch_pass, passes}, error);
}

/* The longest go first, so that the threads end together. */
static int by_most_remaining(const void *left, const void *right, void *remaining) {
    const double a = ((double *)remaining)[*(const long long *)left],
                 b = ((double *)remaining)[*(const long long *)right];
    return (a < b) - (a > b);
}

static void regroup(Passes *passes) {
    Pass *pass = &passes->pass;
    long long saved = 0;
    for (int64_t i = 0; i < pass->count; i++) {
        const long long instance = instance_at(pass, i);
        if (pass->remaining[instance] > 0) passes->order[saved++] = instance;
    }
    qsort_r(passes->order, (size_t)saved, sizeof *passes->order, by_most_remaining, pass->remaining);
    pass->order = passes->order;
    pass->count = saved;
    pass->patience *= patience_growth;
}

bool cpu_run_fused(const FusedRun *run, const Watcher *watcher, Error *error) {
    const size_t count = (size_t)run->count, saved_size = count * (size_t)run->state_words * sizeof(double);
    Passes passes = {run,
                     watcher,
                     {.count = run->count, .patience = first_patience},
                     malloc(count * sizeof *passes.order),
                     0};
    Pass *pass = &passes.pass;
    pass->remaining = malloc(count * sizeof *pass->remaining);
    /* Its pages cost nothing until an instance is saved. */
    pass->saved = (double)saved_size <= most_saved_bytes ? malloc(saved_size) : NULL;
    if (!pass->saved) pass->patience = INFINITY;
    bool going = passes.order && pass->remaining;
    if (!going) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    while (going && pass->count && (going = run_pass(&passes, error))) regroup(&passes);
    free(passes.order);
    free(pass->remaining);
    free(pass->saved);
    return going;
}
