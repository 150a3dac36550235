/* Runs a batch: piece by piece as the device's memory allows, and in each piece method by method. */
#include "engine/device_batch.h"
#include "engine/fork_server.h"

#include <stdlib.h>

struct Engine {
    const Plan *plan;
    Device *device;
    Kernel *kernels[METHOD_COUNT];
    int compiled, threads;
    Journal *journal;  /* of black boxes, in shared memory; NULL without them */
    Child fork_server; /* only with FMUs */
    DeviceBatch device_batch;
    size_t room;          /* of the device's memory, for instances */
    size_t instance_size; /* what the engine needs of that for one, beside its inputs and results */
};

static bool load_kernels(Engine *engine, Error *error) {
    Device *device = engine->device;
    const bool staged = engine->plan->kind == ENGINE_STAGED;
    for (int method = 0; method < METHOD_COUNT; method++) {
        const Source *source = &engine->plan->sources[method];
        bool compiled = false;
        if (!source->text) continue;
        Kernel *kernel =
            device->backend->load(device, &(Program){source->text, source->reals, staged}, &compiled, error);
        if (!kernel) return false;
        engine->kernels[method] = kernel;
        engine->compiled += compiled;
        const size_t size =
            ((size_t)kernel->state_words + 1 + (staged ? staged_words(&source->shape) : 0)) * sizeof(double);
        if (size > engine->instance_size) engine->instance_size = size;
    }
    /* The rest is for the libraries and the kernels' stacks, and for a second fused engine on the device. */
    engine->room = device->backend->free_memory(device) / (staged ? 2 : 4);
    return true;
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
    *engine = (Engine){plan, device, .device_batch = {.device = device, .plan = plan}};
    engine->threads = threads > 0 ? threads : device_core_count();
    if (plan->has_blackboxes) engine->journal = shared_allocate(sizeof(Journal), error);
    const bool is_loaded = (engine->journal || !plan->has_blackboxes) && load_kernels(engine, error);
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
    const int64_t busy = staged ? LARGEST_GPU_GROUP : device->width, fit = instances_that_fit(engine, 0);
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
} Progress;

static bool watch_kernel(void *state, int64_t passed) {
    const Progress *progress = state;
    if (!progress->watcher) return true;
    return progress->watcher->call(progress->watcher->state,
                                   progress->before + passed * progress->own / progress->all);
}

static bool run_piece(Engine *engine, const Batch *batch, int64_t first, int64_t count,
                      const Watcher *watcher, Error *error) {
    Device *device = engine->device;
    Progress progress = {watcher, first, 0, count};
    const Watcher relay = {watch_kernel, &progress};
    Job job;
    bool going = device_batch_send(&engine->device_batch, batch, first, count, &job, error);
    for (int method = 0; going && method < METHOD_COUNT; method++, progress.before += progress.own) {
        const Kernel *kernel = engine->kernels[method];
        progress.own = kernel ? count_with_method(batch, first, count, method) : 0;
        if (!progress.own) continue;
        if (engine->plan->kind == ENGINE_FUSED) {
            going = device->backend->run(device, kernel, &job, count, &relay, error);
        } else {
            const Staged staged = {device,
                                   kernel,
                                   engine->plan,
                                   &engine->plan->sources[method].shape,
                                   job,
                                   batch->inputs[SETTING_MAX_STEPS].value,
                                   (Method)method,
                                   engine->threads,
                                   engine->journal};
            going = engine->plan->has_fmus ? fork_server_run(&engine->fork_server, &staged, &relay, error)
                                           : staged_run(&staged, &relay, error);
        }
    }
    return going && device_batch_receive(&engine->device_batch, &job, batch, first, error);
}

bool engine_run(Engine *engine, const Batch *batch, const Watcher *watcher, Error *error) {
    const bool in_place = engine->device->kind == DEVICE_CPU;
    const int64_t piece =
        in_place ? batch->count : instances_that_fit(engine, device_batch_instance_size(engine->plan, batch));
    for (int64_t first = 0; first < batch->count; first += piece) {
        if (!run_piece(engine, batch, first, batch->count - first < piece ? batch->count - first : piece,
                       watcher, error))
            return false;
    }
    return true;
}
