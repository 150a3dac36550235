#include "engine/staged/group.h"

#include <stdlib.h>

/* Device memory or a library's LU, to be released with the group. */
struct Owned {
    Owned *next;
    void *memory;
    BatchedLu *lu;
};

bool group_check(Group *group, bool succeeded) {
    group->failed |= !succeeded;
    return !group->failed;
}

bool group_goes_on(Group *group) {
    const Watcher *watcher = group->watcher;
    return !group->failed && group_check(group, watcher->call(watcher->state, group->launch.first) ||
                                                    fail(&group->error, SALVO_CANCELLED, "interrupted"));
}

static Owned *own(Group *group) {
    if (group->failed) return NULL;
    Owned *owned = calloc(1, sizeof *owned);
    if (!owned) {
        group_check(group, fail(&group->error, SALVO_ERROR_SYSTEM, "out of memory"));
        return NULL;
    }
    owned->next = group->owned;
    return group->owned = owned;
}

void *group_allocate(Group *group, size_t count, size_t size) {
    Device *device = group->staged->device;
    Owned *owned = count ? own(group) : NULL;
    if (!owned) return NULL;
    owned->memory = device->backend->allocate(device, count * size, &group->error);
    group_check(group, owned->memory != NULL);
    return owned->memory;
}

static void open_libraries(Group *group) {
    char why_not[512];
    group->algebra = module_table("libsalvo-algebra.so", "salvo_algebra_module", why_not, sizeof why_not);
    if (!group->algebra) {
        group_check(
            group, fail(&group->error, SALVO_ERROR_SYSTEM, "the staged engine cannot use CUDA: %s", why_not));
        return;
    }
    group->libraries = group->algebra->open(&group->error);
    group_check(group, group->libraries != NULL);
}

void group_open(Group *group, const Staged *staged, int64_t first, int64_t count, const Watcher *watcher) {
    Device *device = staged->device;
    const size_t instance_size = (size_t)staged->kernel->state_words * sizeof(double);
    *group = (Group){staged, watcher, .launch = {staged->job, first, .count = count}};
    if (device->kind == DEVICE_CUDA) open_libraries(group);
    group->launch.tally = group_allocate(group, 1, sizeof(Tally));
    group->launch.instances = group_allocate(group, (size_t)count, instance_size);
    if (!group->failed)
        group_check(group, device->backend->fill(device, group->launch.instances, 0,
                                                 (size_t)count * instance_size, &group->error));
}

void group_close(Group *group) {
    Device *device = group->staged->device;
    while (group->owned) {
        Owned *owned = group->owned;
        group->owned = owned->next;
        if (owned->lu) group->algebra->free_lu(owned->lu);
        device->backend->release(device, owned->memory);
        free(owned);
    }
    if (group->libraries) group->algebra->close(group->libraries);
}

void group_launch(Group *group, StagedKernel kernel, int64_t threads) {
    const Staged *staged = group->staged;
    if (group->failed || !threads) return;
    group_check(group, staged->device->backend->launch(staged->kernel, (int)kernel, &group->launch, threads,
                                                       &group->error));
}

Tally group_tally(Group *group, StagedKernel kernel, int64_t threads) {
    Device *device = group->staged->device;
    Tally tally = {0};
    if (!group->failed)
        group_check(group,
                    device->backend->fill(device, group->launch.tally, 0, sizeof tally, &group->error));
    group_launch(group, kernel, threads);
    if (!group->failed) {
        group_check(group, device->backend->download(device, &tally, group->launch.tally,
                                                     (Strips){1, sizeof tally, sizeof tally}, &group->error));
    }
    if (!group->failed && group->algebra) group_check(group, group->algebra->check_launches(&group->error));
    return group->failed ? (Tally){0} : tally;
}

/* Tells the kernels where in a dense matrix each sparse entry lies. */
static void add_sparse_values(Group *group, Systems *systems, const FactorPattern *pattern) {
    Device *device = group->staged->device;
    const size_t entries = (size_t)pattern->column.count;
    int *places = malloc(entries * sizeof *places),
        *on_device = group_allocate(group, entries, sizeof *places);
    systems->entries = pattern->column.count;
    systems->places = on_device;
    systems->values = group_allocate(group, (size_t)systems->count * entries, sizeof(double));
    if (!places) group_check(group, fail(&group->error, SALVO_ERROR_SYSTEM, "out of memory"));
    for (int row = 0; places && row < systems->order; row++) {
        for (int k = pattern->row_start.items[row]; k < pattern->row_start.items[row + 1]; k++) {
            places[k] = pattern->column.items[k] * systems->order + row;
        }
    }
    if (!group->failed)
        group_check(group, device->backend->upload(device, on_device, places, entries * sizeof *places,
                                                   &group->error));
    free(places);
}

Solver group_solver(Group *group, int order, int64_t count, const FactorPattern *pattern) {
    const size_t unknowns = (size_t)count * (size_t)order;
    Solver solver = {
        .systems = {count, order,
                    .matrices = group_allocate(group, unknowns * (size_t)order, sizeof(double))}};
    solver.systems.right = group_allocate(group, unknowns, sizeof(double));
    solver.systems.pivots = group_allocate(group, unknowns, sizeof(int));
    if (!group->algebra || group->failed) return solver;

    /* `lu` is a choice for the global systems. Only they have a pattern. */
    const LuLibrary library =
        pattern || group->staged->plan->lu == LU_CUBLAS ? group->staged->plan->lu : LU_AUTO;
    const bool sparse = pattern && group->algebra->wants_sparse(library, order, count);
    if (sparse) add_sparse_values(group, &solver.systems, pattern);
    const SharedPattern shared =
        sparse ? (SharedPattern){pattern->row_start.items, pattern->diagonal.items, pattern->column.items}
               : (SharedPattern){0};
    Owned *owned = own(group);
    if (!owned) return solver;
    solver.lu = owned->lu = group->algebra->plan_lu(group->libraries, library, &solver.systems,
                                                    sparse ? &shared : NULL, &group->error);
    group_check(group, solver.lu != NULL);
    return solver;
}

void group_factorise(Group *group, const Solver *solver) {
    group->launch.systems = solver->systems;
    if (!group->algebra) {
        group_launch(group, KERNEL_FACTORISE, solver->systems.count);
    } else if (!group->failed) {
        group_check(group, group->algebra->factorise(solver->lu, &group->error));
    }
}

void group_solve(Group *group, const Solver *solver) {
    group->launch.systems = solver->systems;
    if (!group->algebra) {
        group_launch(group, KERNEL_SOLVE, solver->systems.count);
    } else if (!group->failed) {
        group_check(group, group->algebra->solve(solver->lu, &group->error));
    }
}
