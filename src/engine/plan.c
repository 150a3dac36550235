/* Generates a problem's sources, and holds it to its limits. */
#include "engine/plan.h"

#include "codegen/observations.h"
#include "codegen/subsystems.h"
#include "model/blackbox.h"

#include <math.h>

enum { MOST_SYSTEM_STATES = 10000, MOST_OPERATIONS = 1000000 };

const char *const engine_names[] = {
    [ENGINE_AUTO] = "auto", [ENGINE_FUSED] = "fused", [ENGINE_STAGED] = "staged", NULL};

const bool staged_is_built[] = {[DEVICE_CPU] = SALVO_STAGED_ON_CPU, [DEVICE_CUDA] = SALVO_STAGED_ON_CUDA};

/* What a thread may hold: CUDA gives it 512 kB, and on the CPU we allow 64 MB a lane. */
const size_t most_stack[] = {[DEVICE_CPU] = 64 << 20, [DEVICE_CUDA] = 480 << 10};

static void check_size(Context *context, const System *system, const Plan *plan, const Source *source,
                       DeviceKind device) {
    if (source->operations > MOST_OPERATIONS) {
        refuse(context, system->label.where,
               "the equations and their derivatives take %d operations; the limit is %d", source->operations,
               MOST_OPERATIONS);
    }
    /* On a GPU, loading the kernel tells its true size. */
    const size_t stack =
        device == DEVICE_CPU
            ? source->reals * sizeof(double)
            : (size_t)(plan->kind == ENGINE_FUSED ? plan->counts.fused_stack : plan->counts.staged_stack);
    if (stack <= most_stack[device]) return;
    refuse(context, system->label.where,
           "one instance needs %zu kB in a thread of the %s engine, and the limit on %s is %zu kB; %s",
           stack >> 10, plan_engine_name(plan), device == DEVICE_CUDA ? "a GPU" : "the CPU",
           most_stack[device] >> 10,
           plan->kind == ENGINE_FUSED ? "use --engine staged" : "use --device cpu, or split the system");
}

static Coupling *analyse(Context *context, const System *system) {
    if (system->states.count > MOST_SYSTEM_STATES) {
        refuse(context, system->label.where, "the system has %d states; the limit is %d",
               system->states.count, MOST_SYSTEM_STATES);
    }
    return coupling_analyse(context, system, true);
}

/* Apart, the subsystems take all the inner steps that they would take together, and the estimate besides. So
 * they gain only where a step is one constant map. error() asks about the coupling, so it keeps them apart
 * too. */
static Problem joined_if_cheaper(const Coupling *coupling, Problem problem) {
    problem.may_join &= !system_has_blackboxes(problem.system) && !is_mapped(coupling, &problem) &&
                        !count_reductions(&problem.observations, REDUCE_ERROR);
    if (!problem.may_join) return problem;
    problem.methods[METHOD_MISSILES] = false;
    problem.methods[METHOD_MONOLITHIC] = true;
    return problem;
}

Counts engine_count(Context *context, const Problem *asked) {
    const Coupling *coupling = analyse(context, asked->system);
    const Problem problem = joined_if_cheaper(coupling, *asked);
    return count_step(coupling, &problem);
}

const Plan *engine_plan(Context *context, const Problem *asked, EngineKind kind, DeviceKind device) {
    const System *system = asked->system;
    Coupling *coupling = analyse(context, system);
    const Problem chosen = joined_if_cheaper(coupling, *asked), *problem = &chosen;
    const bool is_joined = problem->may_join;
    const bool has_blackboxes = system_has_blackboxes(system);
    if (kind == ENGINE_FUSED)
        refuse_blackboxes(context, system,
                          "the fused engine runs only equation subsystems; use --engine staged");
    if (kind == ENGINE_AUTO) kind = has_blackboxes ? ENGINE_STAGED : ENGINE_FUSED;
    if (kind == ENGINE_STAGED && !staged_is_built[device]) {
        context_raise(context,
                      &(Error){SALVO_ERROR_SYSTEM, "the staged engine needs a build with SUNDIALS, and on a "
                                                   "GPU with its CUDA vector; tools/run makes one"});
    }
    if (system->delays.count && count_reductions(&problem->observations, REDUCE_ERROR) && !has_blackboxes)
        refuse(context, system->label.where,
               "error() has no reference for a model with delay(); compare runs at two steps");
    const bool may_try_again = coupling->events.exist && !problem->limits_events && !has_blackboxes;
    Coupling *unlocated = may_try_again ? coupling_analyse(context, system, false) : NULL;
    const bool tries_again = unlocated && !unlocated->events.exist;
    Plan *plan = NEW(context, Plan, 1);
    *plan = (Plan){
        .kind = kind,
        .counts = device == DEVICE_CUDA ? count_step(coupling, problem) : (Counts){0},
        .tries_again = tries_again,
        .delays = system->delays.count,
        .counts_events = coupling->events.are_counted,
        .inputs = SETTING_COUNT + system->parameters.count,
        .results = RESULT_COUNT + problem->observations.metrics.count + problem->observations.sizes.count,
        .metrics = problem->observations.metrics.count,
        .requirements = problem->observations.requirements,
        .recorded = 1 + problem->observations.recorded.count,
        .tables = tables_pack(context, system),
        .is_joined = is_joined,
        .stehfest = problem->stehfest,
        .lu = problem->lu,
        .has_blackboxes = has_blackboxes,
        .has_fmus = system_has_fmus(system),
        .has_finer_reference = has_blackboxes && count_reductions(&problem->observations, REDUCE_ERROR),
        .reductions = problem->observations.reductions.count,
        .solver = problem->solver,
        .timeout = problem->timeout};
    for (int method = 0; method < METHOD_COUNT; method++) {
        if (!problem->methods[method]) continue;
        plan->sources[method] =
            generate_source(coupling, problem, (Method)method, kind == ENGINE_STAGED, device == DEVICE_CUDA);
        check_size(context, system, plan, &plan->sources[method], device);
        if (tries_again)
            plan->second_tries[method] = generate_source(unlocated, problem, (Method)method,
                                                         kind == ENGINE_STAGED, device == DEVICE_CUDA);
    }
    return plan;
}

const char *plan_engine_name(const Plan *plan) {
    return engine_names[plan->kind];
}

bool plan_is_joined(const Plan *plan) {
    return plan->is_joined;
}

bool plan_counts_events(const Plan *plan) {
    return plan->counts_events;
}

bool plan_has_finer_reference(const Plan *plan) {
    return plan->has_finer_reference;
}

/* The same comparison as in kernels/coupling/clock.h, so that the two agree to the last bit. */
int64_t engine_row_count(double start, double stop, double spacing) {
    const double snap = fmax(SNAP_STEPS * spacing, TIME_ROUNDING * fmax(fabs(start), fabs(stop)));
    double steps = fmax(1, fmin(floor((stop - start) / spacing) - 2, 0x1p52));
    while (steps < 0x1p52 && start + steps * spacing < stop - snap) steps++;
    return (int64_t)steps + 1;
}
