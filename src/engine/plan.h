/* What engine_plan() makes. */
#ifndef SALVO_ENGINE_PLAN_H
#define SALVO_ENGINE_PLAN_H

#include "codegen/source.h"
#include "engine/engine.h"
#include "model/table.h"

struct Plan {
    EngineKind kind;               /* never ENGINE_AUTO */
    Source sources[METHOD_COUNT];  /* with no text for a method that is not used */
    int inputs, results, recorded; /* the columns of a Batch; `recorded` counts the time */
    DoubleList tables;
    bool adaptive, stehfest;
    LuLibrary lu;

    /* For black boxes. */
    bool has_blackboxes, has_fmus;
    bool has_finer_reference;
    int reductions;
    SolverType solver;
    double timeout;
};

#endif
