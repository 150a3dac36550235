/* Launches a kernel slice by slice until every instance has finished. See TimeSlice in
 * kernels/abi/contract.h. */
#include "abi/contract.h"
#include "base/stopwatch.h"
#include "device/cuda/gpu.h"

#include <math.h>

/* Short enough for a display's watchdog and for Ctrl-C; long enough to hide the saving and the launch. */
static const double slice_seconds = 0.05;
/* The first slice's work, as instances times steps times reals: safe on a card with slow doubles. */
static const double first_work = 1e10;
static const double largest_first_budget = 256, fastest_growth = 4, largest_budget = 1e12;

static bool lay_out(Gpu *gpu, const Kernel *kernel, TimeSlice *slice, Error *error) {
    const Backend *backend = gpu->device.backend;
    const size_t words = (size_t)kernel->state_words * (size_t)slice->count;
    const size_t size = (words + 1) * sizeof *slice->saved + (size_t)slice->count;
    if (size > gpu->slice_size) {
        backend->release(&gpu->device, gpu->slice);
        gpu->slice = backend->allocate(&gpu->device, size, error);
        gpu->slice_size = gpu->slice ? size : 0;
        if (!gpu->slice) return false;
    }
    slice->saved = gpu->slice;
    slice->paused = (unsigned *)(slice->saved + words);
    slice->waits = (unsigned char *)(slice->saved + words + 1);
    return true;
}

static bool run_slice(Device *device, const Module *module, void *argument, TimeSlice *slice,
                      unsigned *paused, Error *error) {
    const Backend *backend = device->backend;
    void *arguments[] = {argument, slice};
    return backend->fill(device, slice->paused, 0, sizeof *paused, error) && gpu_enter(device, error) &&
           gpu_leave(gpu_launch(module, 0, arguments, slice->count, error)) &&
           backend->download(device, paused, slice->paused, (Strips){1, sizeof *paused, sizeof *paused},
                             error);
}

double gpu_first_slice_work(const Device *device, const Program *program) {
    return fmin(first_work / (double)program->reals, largest_first_budget * (double)device->width);
}

/* What fills a slice is kept from batch to batch, so that most need only one. */
bool gpu_run(Device *device, const Kernel *kernel, void *argument, int64_t count, const Watcher *watcher,
             Error *error) {
    Module *module = (Module *)kernel;
    TimeSlice slice = {.count = count};
    if (!lay_out((Gpu *)device, kernel, &slice, error)) return false;
    const double threads = (double)(count > device->width ? count : device->width);
    for (double work = module->slice_work;; slice.resuming = 1) {
        const double start = seconds_now();
        unsigned paused = 0;
        slice.budget = fmin(ceil(work / threads), largest_budget);
        if (!run_slice(device, module, argument, &slice, &paused, error)) return false;
        if (!paused) return true;
        if (watcher && !watcher->call(watcher->state, count - paused))
            return fail(error, SALVO_CANCELLED, "interrupted");
        work = slice.budget * threads * fmin(slice_seconds / (seconds_now() - start), fastest_growth);
        /* A slice that most threads left early says nothing of a full one. */
        if (2 * (int64_t)paused > count) module->slice_work = work;
    }
}
