#include "engine/staged/integration.h"

#include <math.h>

/* How often the explicit integrator's subsystems are looked at for stiffness, and over how many steps before
 * a limit the blame for it is gathered. */
enum { REVIEW_STEPS = 128, BLAME_STEPS = 32 };
/* Subsystems with this much of the largest squared share are failed together. */
static const double guilty_share = 0.1;

typedef struct {
    Group *group;
    Vectors *vectors;
    Integrators *integrators;
    bool implicit;
    Arkode *arkode;
} Integration;

static int64_t prepare_launch(const Integration *integration, double s) {
    Launch *launch = &integration->group->launch;
    launch->subsystem = integration->integrators->subsystems.first;
    launch->subsystems = integration->integrators->subsystems.count;
    launch->implicit = integration->implicit;
    launch->in = launch->out = vector_data(integration->vectors->states);
    launch->s = s;
    return launch->count;
}

/* Fails the instances that are to blame. Returns whether there were any. */
static bool fail_culprits(const Integration *integration, double s, Status status) {
    integration->group->launch.threshold = guilty_share * integration->vectors->last_norm;
    integration->group->launch.status = status;
    return group_tally(integration->group, KERNEL_FAIL_CULPRITS, prepare_launch(integration, s)).live > 0;
}

/* Returns whether a subsystem has been handed over to the implicit integrator. */
static bool review(const Integration *integration, double s, double ds) {
    integration->group->launch.ds = ds;
    return group_tally(integration->group, KERNEL_REVIEW,
                       prepare_launch(integration, s) * integration->integrators->subsystems.count)
               .stiff > 0;
}

/* Runs one integrator from 0 to 1. Returns the same as review(). */
static bool run_integrator(Integration *integration) {
    Integrators *integrators = integration->integrators;
    Arkode **arkode = &integrators->arkodes[integration->implicit];
    double *first_ds = &integrators->first_ds[integration->implicit], s = 0, longest = 0;
    bool handed_over = false;
    if (!*arkode)
        *arkode = arkode_open(integration->group, integration->vectors, integrators->subsystems,
                              integration->implicit);
    if (!*arkode) return false;
    integration->arkode = *arkode;
    arkode_restart(integration->arkode, 0, *first_ds > 0 ? *first_ds : 1);
    for (int64_t steps = 1; group_goes_on(integration->group); steps++) {
        const double before = s;
        const ArkodeOutcome outcome = arkode_step(integration->arkode, &s);
        longest = fmax(longest, s - before);
        if (outcome == ARKODE_ARRIVED) break;
        const bool is_near_limit =
            outcome == ARKODE_STEPPED && (double)(steps + BLAME_STEPS) > integrators->max_steps;
        if (is_near_limit) arkode_accumulate_blame(integration->arkode);
        if (outcome == ARKODE_STUCK || (double)steps >= integrators->max_steps) {
            if (!fail_culprits(integration, s,
                               outcome == ARKODE_STUCK ? STATUS_SOLVER_FAILED : STATUS_STEP_LIMIT)) {
                group_check(integration->group, integration->group->failed ||
                                                    fail(&integration->group->error, SALVO_ERROR_SYSTEM,
                                                         "SUNDIALS stopped, and no instance is the cause"));
            }
        } else if (!integration->implicit && steps % REVIEW_STEPS == 0 &&
                   review(integration, s, s - before)) {
            handed_over = true;
        } else {
            continue;
        }
        /* The others get their full allowance of steps. */
        steps = 0;
        arkode_restart(integration->arkode, s, 1 - s);
    }
    *first_ds = fmin(1, 1.2 * longest);
    return handed_over;
}

void group_integrate(Group *group, Vectors *vectors, Integrators *integrators, IntegrationKind kind) {
    Integration integration = {group, vectors, .integrators = integrators};
    group->launch.integration = kind;
    const Tally subsystems = group_tally(group, KERNEL_LOAD_VECTOR, prepare_launch(&integration, 0));
    const bool handed_over = subsystems.mild && run_integrator(&integration);
    integration.implicit = true;
    if (subsystems.stiff || handed_over) run_integrator(&integration);
    prepare_launch(&integration, 1);
}

void integrators_close(Integrators *integrators) {
    for (int i = 0; i < COUNT_OF(integrators->arkodes); i++) arkode_close(integrators->arkodes[i]);
}
