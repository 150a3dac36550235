/* One group of instances on its device: its memory, and the operations that the schedule is made of.
 *
 * The first failure is kept, and every later operation does nothing. So the schedule reads straight through,
 * and its loops end, since a failed group tallies nothing. */
#ifndef SALVO_ENGINE_STAGED_GROUP_H
#define SALVO_ENGINE_STAGED_GROUP_H

#include "device/algebra.h"
#include "engine/staged/staged.h"

typedef struct Owned Owned;

typedef struct {
    const Staged *staged;
    const Watcher *watcher;
    const Algebra *algebra; /* null on the CPU, where our own kernels do its work */
    Libraries *libraries;
    Launch launch; /* the argument of the next launch */
    Owned *owned;
    bool failed;
    Error error;
} Group;

void group_open(Group *group, const Staged *staged, int64_t first, int64_t count, const Watcher *watcher);
void group_close(Group *group);

/* Keeps a failure unless `succeeded`. Returns whether the group is still sound. */
bool group_check(Group *group, bool succeeded);
/* Consults the watcher. Returns the same. */
bool group_goes_on(Group *group);

/* Device memory that lives as long as the group; null if it has failed. */
void *group_allocate(Group *group, size_t count, size_t size);

void group_launch(Group *group, StagedKernel kernel, int64_t threads);
/* Launches, and waits for what the kernel tallies. */
Tally group_tally(Group *group, StagedKernel kernel, int64_t threads);

/* A batch of linear systems, and whatever factorises them. */
typedef struct {
    Systems systems;
    BatchedLu *lu;
} Solver;

/* `pattern` is for a library that wants one, and may be null. */
Solver group_solver(Group *group, int order, int64_t count, const FactorPattern *pattern);
void group_factorise(Group *group, const Solver *solver);
void group_solve(Group *group, const Solver *solver);

#endif
