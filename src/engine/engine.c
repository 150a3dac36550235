/* Runs a batch: piece by piece as the device's memory allows, and in each piece method by method. */
#include "engine/device_batch.h"
#include "engine/fork_server.h"
#include "engine/refine.h"

#include <stdlib.h>

struct Engine {
    const Plan *plan;
    Device *device;
    Kernel *kernels[METHOD_COUNT], *second_tries[METHOD_COUNT]; /* the second only once they are needed */
    int compiled, threads;
    Journal *journal;  /* of black boxes, in shared memory; NULL without them */
    Child fork_server; /* only with FMUs */
    DeviceBatch device_batch;
    size_t room;          /* of the device's memory, for instances */
    size_t stacks;        /* the most that a kernel's threads take of it */
    size_t instance_size; /* what the engine needs of that for one, beside its inputs and results */
};

static bool load_kernels(Engine *engine, const Source *sources, Kernel **kernels, Error *error) {
    Device *device = engine->device;
    const bool staged = engine->plan->kind == ENGINE_STAGED;
    for (int method = 0; method < METHOD_COUNT; method++) {
        const Source *source = &sources[method];
        bool compiled = false;
        if (!source->text || kernels[method]) continue;
        Kernel *kernel =
            device->backend->load(device, &(Program){source->text, source->reals, staged}, &compiled, error);
        if (!kernel) return false;
        kernels[method] = kernel;
        engine->compiled += compiled;
        if (kernel->stacks > engine->stacks) engine->stacks = kernel->stacks;
        const size_t size =
            ((size_t)kernel->state_words + 1 + (staged ? staged_words(&source->shape) : 0)) * sizeof(double);
        if (size > engine->instance_size) engine->instance_size = size;
    }
    return true;
}

/* Of a GPU, a process has its share, less its stacks. The rest is for the libraries, and for a second fused
 * engine. */
static size_t room_for(const Engine *engine) {
    Device *device = engine->device;
    if (device->kind == DEVICE_CPU) return (size_t)256 << 20;
    const size_t share = device->info.memory / (size_t)device->info.sharers,
                 spare = device->backend->free_memory(device);
    const size_t own = share < spare ? share : spare;
    return (own - (engine->stacks < own / 10 * 9 ? engine->stacks : own / 10 * 9)) /
           (engine->plan->kind == ENGINE_STAGED ? 2 : 4);
}

Engine *engine_open(const Plan *plan, const DeviceInfo *info, int threads, Error *error) {
    Device *device = device_open(info, threads, error);
    if (!device) return NULL;
    Engine *engine = malloc(sizeof *engine);
    if (!engine) {
        device->backend->close(device);
        fail(error, SALVO_ERROR_SYSTEM, "out of memory");
        return NULL;
    }
    *engine =
        (Engine){plan, device, .device_batch = {.device = device, .plan = plan, .pieces = FEWEST_PIECES}};
    engine->threads = threads > 0 ? threads : device_core_count();
    if (plan->has_blackboxes) engine->journal = shared_allocate(sizeof(Journal), error);
    const bool is_loaded = (engine->journal || !plan->has_blackboxes) &&
                           load_kernels(engine, plan->sources, engine->kernels, error);
    if (is_loaded) engine->room = room_for(engine);
    if (is_loaded && (!plan->has_fmus || fork_server_start(&engine->fork_server, error))) return engine;
    engine_close(engine);
    return NULL;
}

void engine_close(Engine *engine) {
    if (!engine) return;
    Device *device = engine->device;
    child_kill(&engine->fork_server);
    device_batch_release(&engine->device_batch);
    shared_release(engine->journal);
    for (int method = 0; method < METHOD_COUNT; method++) {
        if (engine->kernels[method]) device->backend->unload(device, engine->kernels[method]);
        if (engine->second_tries[method]) device->backend->unload(device, engine->second_tries[method]);
    }
    device->backend->close(device);
    free(engine);
}

int engine_kernels_compiled(const Engine *engine) {
    return engine->compiled;
}

void engine_take_journal(Engine *engine, Journal *journal) {
    *journal = engine->journal ? *engine->journal : (Journal){0};
    if (engine->journal) *engine->journal = (Journal){0};
}

/* A power of two, so that it seldom changes with what else is on the device. */
static int64_t instances_that_fit(const Engine *engine, size_t more_each) {
    int64_t count = 1;
    while (2 * (size_t)count * (engine->instance_size + more_each) <= engine->room) count *= 2;
    return count;
}

int64_t engine_width(const Engine *engine) {
    const Device *device = engine->device;
    const bool staged = engine->plan->kind == ENGINE_STAGED;
    if (engine->plan->has_blackboxes) return engine->threads;
    if (device->kind == DEVICE_CPU) return staged ? device->width * 2 : device->width;
    const int64_t busy = staged ? largest_gpu_group(engine->plan, &device->info) : device->width,
                  fit = instances_that_fit(engine, 0);
    return fit < busy ? fit : busy;
}

static int64_t count_with_method(const Batch *batch, int64_t first, int64_t count, int method) {
    const Column column = batch->inputs[SETTING_METHOD];
    if (!column.values) return column.value == method ? count : 0;
    int64_t found = 0;
    for (int64_t i = first; i < first + count; i++) found += column.values[i] == method;
    return found;
}

/* A kernel passes over `all` instances of a piece, of which only `own` are its work. */
typedef struct {
    const Watcher *watcher;
    int64_t before, own, all;
    bool is_repeated; /* it has been counted already */
} Progress;

static bool watch_kernel(void *state, int64_t passed) {
    const Progress *progress = state;
    if (!progress->watcher) return true;
    return progress->watcher->call(
        progress->watcher->state,
        progress->before + (progress->is_repeated ? progress->own : passed * progress->own / progress->all));
}

/* Each method's kernel takes its own instances of the piece. */
static bool run_kernels(Engine *engine, const Source *sources, Kernel *const *kernels, const Batch *batch,
                        Job *job, Progress progress, Error *error) {
    Device *device = engine->device;
    const Watcher relay = {watch_kernel, &progress};
    const int64_t first = progress.before;
    bool going = true;
    for (int method = 0; going && method < METHOD_COUNT; method++, progress.before += progress.own) {
        const Kernel *kernel = kernels[method];
        progress.own = !kernel                   ? 0
                       : engine->plan->is_joined ? progress.all
                                                 : count_with_method(batch, first, progress.all, method);
        if (!progress.own) continue;
        if (engine->plan->kind == ENGINE_FUSED) {
            going = device->backend->run(device, kernel, job, progress.all, &relay, error);
        } else {
            const Staged staged = {device,         kernel,
                                   engine->plan,   &sources[method].shape,
                                   *job,           batch->inputs[SETTING_MAX_STEPS].value,
                                   (Method)method, engine->threads,
                                   engine->journal};
            going = engine->plan->has_fmus ? fork_server_run(&engine->fork_server, &staged, &relay, error)
                                           : staged_run(&staged, &relay, error);
        }
    }
    return going && device_batch_receive(&engine->device_batch, job, batch, first, error);
}

static bool has_result(const Batch *batch, Result result, double value, Progress piece) {
    for (int64_t i = piece.before; i < piece.before + piece.all; i++) {
        if (batch->results[result * batch->count + i] == value) return true;
    }
    return false;
}

static bool run_piece(Engine *engine, const Batch *batch, Progress piece, Error *error) {
    const Plan *plan = engine->plan;
    Job job;
    if (!device_batch_send(&engine->device_batch, batch, piece.before, piece.all, &job, error) ||
        !run_kernels(engine, plan->sources, engine->kernels, batch, &job, piece, error))
        return false;
    bool failed = false;
    for (int status = STATUS_OK + 1; plan->tries_again && status < STATUS_COUNT; status++)
        failed |= status != STATUS_ASSERTION && has_result(batch, RESULT_STATUS, status, piece);
    piece.is_repeated = true;
    return !failed ||
           (load_kernels(engine, plan->second_tries, engine->second_tries, error) &&
            run_kernels(engine, plan->second_tries, engine->second_tries, batch, &job, piece, error));
}

static bool run_once(Engine *engine, const Batch *batch, const Watcher *watcher, Error *error) {
    DeviceBatch *device_batch = &engine->device_batch;
    const bool in_place = device_batch_is_in_place(device_batch);
    for (Progress piece = {.watcher = watcher}; piece.before < batch->count;) {
        const int64_t left = batch->count - piece.before;
        const int64_t fit =
            in_place ? left : instances_that_fit(engine, device_batch_instance_size(device_batch, batch));
        piece.all = fit < left ? fit : left;
        if (!run_piece(engine, batch, piece, error)) return false;
        piece.is_repeated = engine->plan->delays && !in_place && device_batch->pieces < MOST_PIECES &&
                            has_result(batch, RESULT_CAUSE, HISTORY_FULL, piece);
        if (piece.is_repeated) device_batch->pieces *= 4;
        if (!piece.is_repeated) piece.before += piece.all;
    }
    return true;
}

bool engine_run(Engine *engine, const Batch *batch, const Watcher *watcher, Error *error) {
    return batch->inputs[SETTING_ACCURACY].value > 0
               ? refine(engine->plan, run_once, engine, batch, watcher, error)
               : run_once(engine, batch, watcher, error);
}
