/* The CPU's rates were measured. A GPU's are modelled from its peak and the kernels' counts. */
#include "engine/route.h"

#include "base/text.h"
#include "engine/plan.h"

#include <math.h>

enum { LARGEST_GPU_GROUP = 32768 };

/* Flops a second: of a vector lane, and of a core in the staged engine's long loops. */
static const double lane_flops = 5e9, loop_flops = 1.2e10;
/* Opening a GPU and its libraries, and what NVRTC takes longer than a C compiler. */
static const double gpu_start[] = {[ENGINE_FUSED] = 1.5, [ENGINE_STAGED] = 3};
/* The launches and waits of a staged step, and the bytes that it moves for each state. */
static const double launches_seconds = 1e-3, bytes_a_state = 1e4, bandwidth_a_processor = 1.5e10;
/* The staged engine's digits depend on its groups, so it must gain this much. */
static const double least_gain = 2, least_seconds_gained = 1;

static double on_core(const Counts *counts, const Demand *demand, EngineKind engine) {
    const double lanes = (double)demand->cpu->threads / demand->cpu->processors;
    if (engine == ENGINE_FUSED)
        return ceil(demand->instances / lanes) *
               (counts->own_flops + counts->dense_flops + counts->fused_flops) / lane_flops;
    return demand->instances * (2e-6 + 5 * counts->own_flops / lane_flops +
                                (counts->dense_flops + counts->library_flops) / loop_flops);
}

/* A fused kernel gets a third of the peak from registers, and less as its stack outgrows the cache. */
static double on_gpu(const Counts *counts, const Demand *demand, EngineKind engine) {
    const DeviceInfo *gpu = demand->gpu;
    const double threads = fmax(demand->instances, 128.0 * gpu->processors);
    if (engine == ENGINE_FUSED)
        return threads * (counts->own_flops + counts->dense_flops + counts->fused_flops) *
               (3 + counts->fused_stack / 600) / gpu->flops;
    const double each = counts->states * bytes_a_state / (bandwidth_a_processor * gpu->processors) +
                        (3 * counts->dense_flops + 10 * counts->library_flops) / gpu->flops;
    return ceil(demand->instances / LARGEST_GPU_GROUP) * launches_seconds + demand->instances * each +
           threads * 30 * counts->own_flops / gpu->flops;
}

static bool fits(const Counts *counts, const Demand *demand, DeviceKind device, EngineKind engine) {
    const double stack = engine == ENGINE_FUSED ? counts->fused_stack : counts->staged_stack;
    if (device == DEVICE_CPU) return engine == ENGINE_STAGED || 3 * stack < (double)most_stack[device];
    const double room = 0.5 * (double)demand->gpu->memory;
    return 2 * stack < (double)most_stack[device] && stack * (double)demand->gpu->threads < room &&
           (engine == ENGINE_FUSED || counts->staged_memory < 0.5 * room);
}

typedef struct {
    double seconds[ENGINE_STAGED + 1]; /* infinite where it does not fit or is not built */
    EngineKind best;
} Offer;

/* The choice of engine does not depend on the number of cores, so that the digits do not. */
static Offer offer_of(const Counts *counts, const Demand *demand, DeviceKind device) {
    Offer offer = {{INFINITY, INFINITY, INFINITY}, demand->engine};
    double *seconds = offer.seconds;
    for (EngineKind engine = ENGINE_FUSED; engine <= ENGINE_STAGED; engine++) {
        if (!fits(counts, demand, device, engine) || (engine == ENGINE_STAGED && !staged_is_built[device]))
            continue;
        seconds[engine] = device == DEVICE_CPU
                              ? demand->steps * on_core(counts, demand, engine)
                              : demand->steps * on_gpu(counts, demand, engine) + gpu_start[engine];
    }
    const bool staged_gains =
        seconds[ENGINE_FUSED] > least_gain * seconds[ENGINE_STAGED] + least_seconds_gained;
    if (offer.best == ENGINE_AUTO) offer.best = staged_gains ? ENGINE_STAGED : ENGINE_FUSED;
    if (device == DEVICE_CUDA) return offer;
    const double lanes = (double)demand->cpu->threads / demand->cpu->processors;
    seconds[ENGINE_FUSED] /= fmin(demand->cpu->processors, ceil(demand->instances / lanes));
    seconds[ENGINE_STAGED] /= fmin(demand->cpu->processors, demand->instances);
    return offer;
}

static void word_offer(Text *text, const Offer *offer, const Demand *demand, DeviceKind device) {
    text_add(text, "\n  on %s", device == DEVICE_CPU ? "the CPU" : "a GPU");
    for (EngineKind engine = ENGINE_FUSED; engine <= ENGINE_STAGED; engine++) {
        const double seconds = offer->seconds[engine];
        if (demand->engine != ENGINE_AUTO && demand->engine != engine) continue;
        text_add(text, "%s %s ", demand->engine == ENGINE_AUTO && engine == ENGINE_STAGED ? "," : ":",
                 engine_names[engine]);
        if (isfinite(seconds)) {
            text_add(text, seconds < 10 ? "%.2g s" : "%.0f s", seconds);
        } else {
            text_add(text,
                     engine == ENGINE_STAGED && !staged_is_built[device] ? "is not built" : "does not fit");
        }
    }
}

Routing route_by_cost(Context *context, const Counts *counts, const Demand *demand) {
    const Offer none = {{INFINITY, INFINITY, INFINITY}, ENGINE_FUSED};
    const Offer cpu = demand->cpu ? offer_of(counts, demand, DEVICE_CPU) : none,
                gpu = demand->gpu ? offer_of(counts, demand, DEVICE_CUDA) : none;
    const bool takes_gpu =
        !demand->cpu || gpu.seconds[gpu.best] < (demand->prefers_gpu ? INFINITY : cpu.seconds[cpu.best]);
    Text text = {.context = context};
    text_add(
        &text,
        "That is chosen by cost. At about %.1g flops a step and %.0f steps, the engines would take roughly:",
        counts->own_flops + counts->dense_flops + counts->fused_flops, demand->steps);
    if (demand->cpu) word_offer(&text, &cpu, demand, DEVICE_CPU);
    if (demand->gpu) word_offer(&text, &gpu, demand, DEVICE_CUDA);
    if (takes_gpu && demand->cpu && demand->prefers_gpu)
        text_add(&text,
                 "\nThe size of the whole job is not known here, so a GPU is taken if the model fits.");
    return (Routing){takes_gpu ? gpu.best : cpu.best, takes_gpu ? DEVICE_CUDA : DEVICE_CPU, text.chars};
}

/* At a fiftieth of the peak, a whole step's work then takes a quarter of a second. */
int64_t largest_gpu_group(const Plan *plan, const DeviceInfo *gpu) {
    const double flops = plan->counts.own_flops + plan->counts.dense_flops + plan->counts.library_flops;
    int64_t count = LARGEST_GPU_GROUP;
    while (count > 1 && (double)count * flops > 0.25 / 50 * gpu->flops) count /= 2;
    return count;
}
