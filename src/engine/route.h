/* Chooses the engine and the kind of device by what a study would cost on each. */
#ifndef SALVO_ENGINE_ROUTE_H
#define SALVO_ENGINE_ROUTE_H

#include "engine/counts.h"
#include "engine/engine.h"

typedef struct {
    double instances, steps;
    EngineKind engine;           /* as it was asked for */
    const DeviceInfo *cpu, *gpu; /* NULL for one that may not be used */
    bool prefers_gpu;            /* if the model fits it, whatever the cost */
} Demand;

typedef struct {
    EngineKind engine;
    DeviceKind device;
    const char *reason; /* some lines of text */
} Routing;

/* The problem must have no black box. */
Counts engine_count(Context *context, const Problem *asked);

Routing route_by_cost(Context *context, const Counts *counts, const Demand *demand);

/* A GPU cannot be interrupted, so no launch of the staged engine may take more instances than this. */
int64_t largest_gpu_group(const Plan *plan, const DeviceInfo *gpu);

#endif
