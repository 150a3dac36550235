/* The schedule. kernels/staged/kernels.h has the kernels. */
#include "engine/staged/blackbox/run.h"
#include "engine/staged/integration.h"

#include <math.h>

enum { PHI_FUNCTIONS = 5, VECTORS = 64 /* a bound on those that a pair of integrators clones */ };

typedef struct {
    Group group;
    const Shape *shape;
    int64_t count;
    Solver system;
    Vectors vectors;
    Integrators subsystems, reference;
} Run;

static long long dense_stride(const Shape *shape) {
    long long stride = 0;
    for (int k = 0; k < shape->subsystems.count; k++) {
        const SubsystemShape subsystem = shape->subsystems.items[k];
        if (subsystem.is_large && DENSE_STRIDE(subsystem.states, subsystem.outputs) > stride)
            stride = DENSE_STRIDE(subsystem.states, subsystem.outputs);
    }
    return stride;
}

size_t staged_words(const Shape *shape) {
    const size_t order = (size_t)shape->order;
    size_t words = (size_t)dense_stride(shape) +
                   VECTORS * (size_t)(shape->states * (1 + shape->has_reference)) + order * (order + 8) +
                   3 * (size_t)shape->pattern.column.count;
    for (int k = 0; k < shape->subsystems.count; k++)
        words +=
            (size_t)(shape->subsystems.items[k].states + 4) * (size_t)(shape->subsystems.items[k].states + 1);
    return words;
}

static void multiply(Run *run, SubsystemShape subsystem) {
    Group *group = &run->group;
    if (!group->algebra) {
        group_launch(group, KERNEL_MULTIPLY, run->count);
        return;
    }
    const int n = subsystem.states, projected = PHI_FUNCTIONS * subsystem.outputs;
    double *projections = group->launch.dense, *phi = projections + projected * n;
    const Products products = {projections, phi, phi + n * n, projected + n, n, group->launch.dense_stride,
                               run->count};
    if (!group->failed)
        group_check(group, group->algebra->multiply(group->libraries, &products, &group->error));
}

/* The projections of the large subsystems, at the step or at half of it. */
static void exponentiate(Run *run, bool constant_too, bool halfway) {
    Group *group = &run->group;
    group->launch.halfway = halfway;
    for (int k = 0; k < run->shape->subsystems.count; k++) {
        const SubsystemShape subsystem = run->shape->subsystems.items[k];
        if (!subsystem.is_large || (subsystem.constant_gain && !constant_too)) continue;
        const int64_t columns = run->count * subsystem.states;
        group->launch.subsystem = k;
        const double division = group_tally(group, KERNEL_REACH, run->count).largest;
        group_launch(group, KERNEL_SERIES, columns);
        for (group->launch.doublings = 0; ldexp(1, group->launch.doublings) < division;
             group->launch.doublings++) {
            multiply(run, subsystem);
            group_launch(group, KERNEL_DOUBLE, columns);
        }
        group_launch(group, KERNEL_FINISH, columns);
        if (group->staged->plan->stehfest) group_launch(group, KERNEL_STEHFEST, run->count);
    }
}

static void solve_and_shape(Run *run) {
    group_solve(&run->group, &run->system);
    group_launch(&run->group, KERNEL_SHAPE, run->count);
}

/* Estimate, assemble and solve. */
static void couple(Run *run, Tally planned) {
    Group *group = &run->group;
    exponentiate(run, planned.renewing, false);
    group->launch.systems = run->system.systems;
    group->launch.refactorising = planned.renewing || !run->shape->constant_system;
    group_launch(group, KERNEL_ASSEMBLE, run->count);
    if (group->launch.refactorising) group_factorise(group, &run->system);
    solve_and_shape(run);
    if (planned.fresh) exponentiate(run, true, true);
    group_launch(group, KERNEL_JUDGE, run->count);
}

static Tally integrate(Run *run, Integrators *integrators, IntegrationKind kind) {
    group_integrate(&run->group, &run->vectors, integrators, kind);
    run->group.launch.systems = run->system.systems;
    return group_tally(&run->group, KERNEL_TAKE_VECTOR, run->count);
}

static void macro_step(Run *run, Tally planned) {
    Group *group = &run->group;
    group->launch.iteration = 0;
    if (run->shape->order) couple(run, planned);
    while (integrate(run, &run->subsystems, INTEGRATE_STEP).iterating) {
        group->launch.iteration++;
        solve_and_shape(run);
    }
    Tally settled = group_tally(group, KERNEL_SETTLE, run->count);
    const bool closes_up = settled.closing_up;
    while (settled.sampling) settled = integrate(run, &run->subsystems, INTEGRATE_SAMPLE);
    while (closes_up && integrate(run, &run->subsystems, INTEGRATE_PIECE).closing_up) continue;
    while (run->reference.subsystems.count && integrate(run, &run->reference, INTEGRATE_REFERENCE).sampling)
        continue;
}

bool staged_run_group(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error) {
    const Staged *staged = state;
    const Shape *shape = staged->shape;
    const int own_subsystems = shape->subsystems.count - shape->has_reference - shape->blackboxes.count;
    Run run = {.shape = shape,
               .count = count,
               .subsystems = {{0, own_subsystems}, .max_steps = staged->max_steps},
               .reference = {{own_subsystems, shape->has_reference}, .max_steps = REFERENCE_MAX_STEPS}};
    Group *group = &run.group;
    group_open(group, staged, first, count, watcher);
    group->launch.dense_stride = dense_stride(shape);
    group->launch.dense = group_allocate(group, (size_t)(count * group->launch.dense_stride), sizeof(double));
    if (shape->order) run.system = group_solver(group, shape->order, count, &shape->pattern);
    vectors_open(&run.vectors, group);

    for (group->launch.starting = true; group_goes_on(group); group->launch.starting = false) {
        const Tally planned = group_tally(group, KERNEL_PLAN, count);
        if (!planned.live) break;
        macro_step(&run, planned);
    }

    integrators_close(&run.subsystems);
    integrators_close(&run.reference);
    vectors_close(&run.vectors);
    group_close(group);
    if (group->failed) *error = group->error;
    return !group->failed;
}

bool staged_run(const Staged *staged, const Watcher *watcher, Error *error) {
    if (staged->shape->blackboxes.count)
        return (staged->plan->has_fmus ? blackboxes_run_in_workers
                                       : blackboxes_run_in_threads)(staged, watcher, error);
    /* On the CPU a group should stay in a core's cache. */
    const size_t cache_words = 1 << 17,
                 words = staged_words(staged->shape) + (size_t)staged->kernel->state_words;
    int64_t share = staged->device->kind == DEVICE_CUDA
                        ? largest_gpu_group(staged->plan, &staged->device->info)
                        : LARGEST_CPU_GROUP;
    while (staged->device->kind == DEVICE_CPU && share > 1 && (size_t)share * words > cache_words) share /= 2;
    Staged own = *staged;
    const Workload workload = {staged_run_group, &own, staged->job.batch.count, share};
    return staged->device->backend->spread(staged->device, staged->kernel, &workload, watcher, error);
}
