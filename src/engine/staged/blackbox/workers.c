/* Worker processes, one to a core, which take instances from a shared counter and write to shared memory.
 *
 * They are forked for one batch, so they have the plan and the kernel already, and whatever an FMU leaks
 * ends with them. One that dies or overstays costs its instance, and another takes its place. */
#include "engine/staged/blackbox/run.h"

#include "base/number.h"
#include "base/stopwatch.h"
#include "blackbox/binding.h"
#include "blackbox/process.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { IDLE = -1 };

typedef struct {
    _Alignas(64) atomic_llong instance;
    _Atomic double began;
    Vitals vitals;
    bool has_given_up; /* for a cause that is not the instance's */
    Error error;
} Desk;

typedef struct {
    atomic_llong next, finished;
    Desk desks[];
} Office;

typedef struct {
    Staged staged; /* with its results in shared memory */
    bool once_per_process;
    int count;
    Office *office;
    Child *workers;
    Desk *desk; /* of the worker that is being started */
} Staff;

static bool work_at_desk(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error) {
    (void)first, (void)count;
    const Staff *staff = state;
    Desk *desk = staff->desk;
    uselocale(c_locale()); /* FMUs read their resources with strtod */
    for (int64_t instance;
         (instance = atomic_fetch_add(&staff->office->next, 1)) < staff->staged.job.batch.count;) {
        desk->vitals = (Vitals){0};
        desk->began = seconds_now();
        desk->instance = instance;
        if (!blackboxes_run_instance(&staff->staged, instance, &desk->vitals, watcher, error)) return false;
        desk->instance = IDLE;
        staff->office->finished++;
        if (staff->once_per_process) break;
    }
    return true;
}

/* The device gives the work a thread with the stack that the kernel needs. */
static void work(void *argument) {
    Staff *staff = argument;
    Device *device = staff->staged.device;
    const Workload workload = {work_at_desk, staff, 1, 1};
    staff->desk->has_given_up =
        !device->backend->spread(device, staff->staged.kernel, &workload, NULL, &staff->desk->error);
}

static void write_off(const Staff *staff, Desk *desk, Status status, const char *cause) {
    const Batch *batch = &staff->staged.job.batch;
    const int64_t instance = desk->instance;
    if (instance == IDLE) return;
    double *results = batch->results + instance;
    for (int i = 0; i < staff->staged.plan->results; i++) results[i * batch->count] = NAN;
    results[RESULT_STATUS * batch->count] = status;
    results[RESULT_END_TIME * batch->count] = desk->vitals.reached;
    results[RESULT_STEPS * batch->count] = desk->vitals.steps;
    desk->vitals.remarks.text[REMARKS_SIZE - 1] = '\0';
    remarks_add(&desk->vitals.remarks, VERDICT_ERROR, "", cause);
    journal_add(staff->staged.journal, batch->first + instance, true, &desk->vitals.remarks);
    staff->office->finished++;
}

static bool is_overdue(const Staff *staff, const Desk *desk) {
    const double timeout = staff->staged.plan->timeout;
    return timeout > 0 && desk->instance != IDLE && seconds_now() - desk->began > timeout;
}

static bool look_after(Staff *staff, int index, Error *error) {
    Child *worker = &staff->workers[index];
    Desk *desk = staff->desk = &staff->office->desks[index];
    char how[ENDING_SIZE], cause[2 * ENDING_SIZE];
    if (worker->pid && child_has_ended(worker, how)) {
        if (desk->has_given_up) *error = desk->error;
        if (desk->has_given_up) return false;
        snprintf(cause, sizeof cause, "its worker process %s", how);
        write_off(staff, desk, STATUS_CRASHED, cause);
    } else if (worker->pid && is_overdue(staff, desk)) {
        /* It may go on to another instance at the last moment, so it is stopped before it is judged. */
        child_pause(worker, true);
        const bool is_guilty = is_overdue(staff, desk);
        if (is_guilty) child_kill(worker);
        if (is_guilty) write_off(staff, desk, STATUS_TIMEOUT, "it was stopped by `timeout`");
        if (!is_guilty) child_pause(worker, false);
    }
    if (worker->pid || staff->office->next >= staff->staged.job.batch.count) return true;
    desk->instance = IDLE;
    return child_start(worker, work, staff, error);
}

static bool supervise(Staff *staff, const Watcher *watcher, Error *error) {
    for (;; children_wait(staff->workers, staff->count)) {
        bool is_busy = false;
        for (int i = 0; i < staff->count; i++) {
            if (!look_after(staff, i, error)) return false;
            is_busy |= staff->workers[i].pid != 0;
        }
        if (!is_busy) break;
        if (!watcher->call(watcher->state, staff->office->finished))
            return fail(error, SALVO_CANCELLED, "interrupted");
    }
    return staff->office->finished == staff->staged.job.batch.count ||
           fail(error, SALVO_ERROR_SYSTEM, "a worker process was lost between two instances");
}

bool blackboxes_run_in_workers(const Staged *staged, const Watcher *watcher, Error *error) {
    const Batch *batch = &staged->job.batch;
    const size_t results = (size_t)(staged->plan->results * batch->count) * sizeof(double),
                 trajectories =
                     (size_t)(staged->plan->recorded * batch->rows * batch->count) * sizeof(double);
    Staff staff = {*staged, .count = (int)(batch->count < staged->threads ? batch->count : staged->threads)};
    for (int k = 0; k < staged->shape->blackboxes.count; k++)
        staff.once_per_process |= staged->shape->blackboxes.items[k].blackbox->once_per_process;
    char *shared = shared_allocate(results + trajectories, error);
    staff.office = shared_allocate(sizeof(Office) + (size_t)staff.count * sizeof(Desk), error);
    staff.workers = calloc((size_t)staff.count, sizeof(Child));
    bool ran = shared && staff.office && staff.workers;
    if (ran) {
        /* Another method's results may be there already. */
        staff.staged.job.batch.results = memcpy(shared, batch->results, results);
        if (trajectories)
            staff.staged.job.batch.trajectories = memcpy(shared + results, batch->trajectories, trajectories);
        ran = supervise(&staff, watcher, error);
        for (int i = 0; i < staff.count; i++) child_kill(&staff.workers[i]);
        memcpy(batch->results, shared, results);
        if (trajectories) memcpy(batch->trajectories, shared + results, trajectories);
    } else {
        fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    }
    free(staff.workers);
    shared_release(staff.office);
    shared_release(shared);
    return ran;
}
