/* From the options `device` and `engine`, which may be `auto`, to those that run. */
#include "run/handles.h"

#include "study/settings.h"

#include <math.h>
#include <string.h>

/* A guess, for adaptive steps and for a table that the host program will change. */
enum { USUAL_STEPS = 1000, USUAL_INSTANCES = 100000 };

/* Works in the study's Context. */
static void count_model(void *argument) {
    salvo_study *study = argument;
    const Problem problem = study_problem(study->study, false);
    const Counts counts = engine_count(study->context, &problem);
    study->counts = memcpy(NEW(study->context, Counts, 1), &counts, sizeof counts);
}

static double steps_of(const Study *study) {
    double start = 0, stop = 0, shortest = 0, longest = 0, ignored = 0;
    if (study->problem.adaptive) return USUAL_STEPS;
    study_setting_range(study, SETTING_START_TIME, &start, &ignored);
    study_setting_range(study, SETTING_STOP_TIME, &ignored, &stop);
    study_setting_range(study, SETTING_STEP, &shortest, &longest);
    return shortest > 0 ? fmax((stop - start) / sqrt(shortest * longest), 1) : USUAL_STEPS;
}

/* It goes by the whole study, so that every shard, and an instance that is replayed, takes the same route. */
static void choose(Call *call, bool any_device) {
    const Study *study = call->study->study;
    DeviceList cpu;
    Error error;
    const bool has_gpu = call->devices.items[0].kind == DEVICE_CUDA;
    if (call->engine != ENGINE_AUTO && !(any_device && has_gpu)) return;
    call_raise_unless(
        call, call->study->counts || context_try(call->study->context, count_model, call->study, &error),
        &error);
    device_select("cpu", &cpu, &error);
    const Demand demand = {study->own_table.count ? USUAL_INSTANCES : fmax((double)study->count, 1),
                           steps_of(study),
                           call->engine,
                           any_device || !has_gpu ? cpu.items : NULL,
                           has_gpu ? call->devices.items : NULL,
                           .prefers_gpu = call->options.ranks || study->own_table.count};
    const Routing route = route_by_cost(call->results->context, call->study->counts, &demand);
    call->engine = route.engine;
    call->route = route.reason;
    if (route.device == DEVICE_CPU) call->devices = cpu;
}

void call_route(Call *call) {
    Context *context = call->results->context;
    const System *system = call->study->study->system;
    const char *device = call->options.device ? call->options.device : "auto",
               *engine = call->options.engine ? call->options.engine : "auto";
    const bool any_device = !strcmp(device, "auto"), has_blackboxes = system_has_blackboxes(system);
    const int kind = word_index(engine, engine_names);
    Error error;
    if (kind < 0)
        refuse(context, (Location){0}, "unknown engine '%s'; expected auto, fused or staged", engine);
    call->engine = (EngineKind)kind;
    call->route = has_blackboxes ? "Only that engine and device run black boxes." : "";
    /* This is so whether or not there is a GPU. */
    if (!strncmp(device, "cuda", strlen("cuda")))
        refuse_blackboxes(context, system, "only equation subsystems run on a GPU; use --device cpu");
    call_raise_unless(
        call, device_select(any_device && has_blackboxes ? "cpu" : device, &call->devices, &error), &error);
    if (call->devices.has_unusable && !strchr(device, ':'))
        context_warn(context, (Location){0}, "a GPU is left unused: %s", call->devices.why_no_cuda);
    if (!has_blackboxes) choose(call, any_device);
    ranks_share_devices(call->options.ranks, &call->devices);
}
