/* What engine_plan() makes. */
#ifndef SALVO_ENGINE_PLAN_H
#define SALVO_ENGINE_PLAN_H

#include "codegen/source.h"
#include "engine/route.h"
#include "model/table.h"

/* A delay's history starts with room for the fewest steps, and grows when an instance runs out of it. */
enum { FEWEST_PIECES = 64, MOST_PIECES = 1 << 20 };

/* By DeviceKind. */
extern const bool staged_is_built[];
extern const size_t most_stack[]; /* bytes for one instance */

struct Plan {
    EngineKind kind;              /* never ENGINE_AUTO */
    Source sources[METHOD_COUNT]; /* with no text for a method that is not used */
    /* With every relation read as it stands, for the instances that fail: one that chatters may get through
     * so. Only a model that has a meaning without events has these. */
    Source second_tries[METHOD_COUNT];
    Counts counts; /* only for a GPU */
    int delays;
    bool tries_again, counts_events;
    int inputs, results, recorded; /* the columns of a Batch; `recorded` counts the time */
    int metrics, requirements;     /* the second are the last of the first */
    DoubleList tables;
    bool stehfest;
    bool is_joined; /* the monolithic kernel takes all instances */
    LuLibrary lu;

    /* For black boxes. */
    bool has_blackboxes, has_fmus;
    bool has_finer_reference;
    int reductions;
    SolverType solver;
    double timeout;
};

#endif
