/* Worker processes, one to a core at a time, which take an instance from a shared counter and write to shared
 * memory.
 *
 * Each is forked for one instance. So it has the plan and the kernel already, an FMU's static data start as
 * they were loaded, and whatever an FMU leaks ends with it. One that dies or overstays costs only its
 * instance. */
#include "engine/staged/blackbox/run.h"

#include "base/number.h"
#include "base/stopwatch.h"
#include "blackbox/process.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { IDLE = -1 };

typedef struct {
    _Alignas(64) atomic_llong instance;
    _Atomic double began;
    Vitals vitals;
    bool has_given_up; /* for a cause that is not the instance's */
    Error error;
} Progress;

typedef struct {
    atomic_llong next, finished;
    Progress progress[];
} Shared;

typedef struct {
    Staged staged;
    int count;
    Shared *shared;
    Child *children;
    Progress *progress; /* of the worker that is being started */
} Workers;

static bool run_instance(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error) {
    (void)first, (void)count;
    const Workers *workers = state;
    Progress *progress = workers->progress;
    const int64_t instance = atomic_fetch_add(&workers->shared->next, 1);
    if (instance >= workers->staged.job.batch.count) return true;
    uselocale(c_locale()); /* FMUs read their resources with strtod */
    progress->vitals = (Vitals){0};
    progress->began = seconds_now();
    progress->instance = instance;
    if (!blackboxes_run_instance(&workers->staged, instance, &progress->vitals, watcher, error)) return false;
    progress->instance = IDLE;
    workers->shared->finished++;
    return true;
}

/* The device gives the work a thread with the stack that the kernel needs. */
static void work(void *argument) {
    Workers *workers = argument;
    Device *device = workers->staged.device;
    const Workload workload = {run_instance, workers, 1, 1};
    workers->progress->has_given_up =
        !device->backend->spread(device, workers->staged.kernel, &workload, NULL, &workers->progress->error);
}

static void fail_instance(const Workers *workers, Progress *progress, Status status, const char *cause) {
    const Batch *batch = &workers->staged.job.batch;
    const int64_t instance = progress->instance;
    if (instance == IDLE) return;
    double *results = batch->results + instance;
    for (int i = 0; i < workers->staged.plan->results; i++) results[i * batch->count] = NAN;
    results[RESULT_STATUS * batch->count] = status;
    results[RESULT_END_TIME * batch->count] = progress->vitals.reached;
    results[RESULT_STEPS * batch->count] = progress->vitals.steps;
    progress->vitals.remarks.text[REMARKS_SIZE - 1] = '\0';
    if (!progress->vitals.remarks.is_fatal) remarks_add(&progress->vitals.remarks, VERDICT_ERROR, "", cause);
    journal_add(workers->staged.journal, instance_number(batch, instance), true, &progress->vitals.remarks);
    workers->shared->finished++;
}

static bool is_overdue(const Workers *workers, const Progress *progress) {
    const double timeout = workers->staged.plan->timeout;
    return timeout > 0 && progress->instance != IDLE && seconds_now() - progress->began > timeout;
}

static bool look_after(Workers *workers, int index, Error *error) {
    Child *worker = &workers->children[index];
    Progress *progress = workers->progress = &workers->shared->progress[index];
    char how[ENDING_SIZE], cause[2 * ENDING_SIZE];
    if (worker->pid && child_has_ended(worker, how)) {
        if (progress->has_given_up) *error = progress->error;
        if (progress->has_given_up) return false;
        snprintf(cause, sizeof cause, "its worker process %s", how);
        fail_instance(workers, progress,
                      progress->vitals.remarks.is_fatal ? STATUS_MODEL_ERROR : STATUS_CRASHED, cause);
    } else if (worker->pid && is_overdue(workers, progress)) {
        /* It may finish at the last moment, so it is stopped before it is judged. */
        child_pause(worker, true);
        const bool is_late = is_overdue(workers, progress);
        if (is_late) child_kill(worker);
        if (is_late) fail_instance(workers, progress, STATUS_TIMEOUT, "it was stopped by `timeout`");
        if (!is_late) child_pause(worker, false);
    }
    if (worker->pid || workers->shared->next >= workers->staged.job.batch.count) return true;
    progress->instance = IDLE;
    return child_start(worker, work, workers, error);
}

static bool supervise(Workers *workers, const Watcher *watcher, Error *error) {
    for (;; children_wait(workers->children, workers->count)) {
        bool is_busy = false;
        for (int i = 0; i < workers->count; i++) {
            if (!look_after(workers, i, error)) return false;
            is_busy |= workers->children[i].pid != 0;
        }
        if (!is_busy) break;
        if (!watcher->call(watcher->state, workers->shared->finished))
            return fail(error, SALVO_CANCELLED, "interrupted");
    }
    return workers->shared->finished == workers->staged.job.batch.count ||
           fail(error, SALVO_ERROR_SYSTEM, "a worker process was lost between two instances");
}

bool blackboxes_run_in_workers(const Staged *staged, const Watcher *watcher, Error *error) {
    const Batch *batch = &staged->job.batch;
    Workers workers = {*staged,
                       .count = (int)(batch->count < staged->threads ? batch->count : staged->threads)};
    workers.shared = shared_allocate(sizeof(Shared) + (size_t)workers.count * sizeof(Progress), error);
    workers.children = calloc((size_t)workers.count, sizeof(Child));
    const bool ran = workers.shared && workers.children ? supervise(&workers, watcher, error)
                                                        : fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    for (int i = 0; workers.children && i < workers.count; i++) child_kill(&workers.children[i]);
    free(workers.children);
    shared_release(workers.shared);
    return ran;
}
