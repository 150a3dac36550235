/* What SUNDIALS calls on. It sees all subsystems of all instances as one equation dx/ds = h f, for s from 0
 * to 1.
 *
 * There are two integrators, an explicit and an implicit one. To each, a subsystem that is the other's, or
 * whose instance has finished or failed, stands still. Unless it says otherwise, a thread is one subsystem of
 * one instance. */
#ifndef SALVO_KERNELS_STAGED_INTEGRATION_H
#define SALVO_KERNELS_STAGED_INTEGRATION_H

#include "staged/global_system.h"

/* Beyond this many time constants in a macro-step, the implicit method is the cheaper. */
#define STIFF_REACH 50.0
/* What a share of the norm becomes if it is not finite: large enough to fail any test, and to be
 * told apart. */
#define NON_FINITE_SHARE 1e30

typedef struct {
    const Subsystem *subsystem;
    int index; /* in `subsystems` */
    StagedInstance *staged;
    Integration *integration;
    long long at; /* where its states begin in a vector */
    bool moves;
} Member;

INLINE Member member_of(const Launch *launch, int index, long long instance) {
    Member member;
    member.subsystem = subsystems[index];
    member.index = index;
    member.staged = staged_instance(launch, instance);
    member.integration = &member.staged->integration;
    member.at = instance * STATES + member.subsystem->at.states;
    member.moves = member.integration->outcome.live && member.integration->stiff[index] == launch->implicit;
    return member;
}

/* Neighbouring threads take the same subsystem, so that they run the same code. */
INLINE Member member_at(const Launch *launch, long long index) {
    return member_of(launch, launch->subsystem + (int)(index / launch->count), index % launch->count);
}

INLINE Flow flow_of(const Member *member) {
    Flow flow;
    make_flow(member->subsystem, member->integration->p, member->integration->tolerances,
              &member->integration->step, &flow);
    return flow;
}

INLINE const real *linearise_member(const Member *member, real s, const real *x) {
    const Flow flow = flow_of(member);
    real *linearisation = member->integration->linearisations + member->subsystem->at.linearisation;
    evaluate(member->subsystem, member->subsystem->linearise, &flow, s, x, linearisation);
    return linearisation;
}

/* Whether `ds` of the macro-step spans more than `reach` of the subsystem's shortest time constants. */
INLINE bool is_stiff_over(const Member *member, real s, const real *x, real ds, real reach) {
    real scratch[ROOM(2 * MOST_STATES)];
    const real dt = ds * member->integration->step.h;
    return squared_rate(member->subsystem, jacobian_of(member->subsystem, linearise_member(member, s, x)),
                        scratch) *
               dt * dt >
           reach * reach;
}

INLINE SolverType solver_of(const Launch *launch) {
    return launch->integration == INTEGRATE_REFERENCE ? SOLVER_AUTO : SOLVER;
}

INLINE void plan_integration(IntegrationKind kind, StagedInstance *staged) {
    Integration *integration = &staged->integration;
    const Instance *it = &staged->it;
    const bool accepted = it->outcome.live && is_accepted(&staged->attempt);
    integration->tolerances = kind == INTEGRATE_REFERENCE ? reference_tolerances() : staged->setup.tolerances;
    integration->p = staged->setup.p;
    if (kind == INTEGRATE_STEP) {
        integration->outcome = outcome_of(it->outcome.live && staged->attempt.outcome.live &&
                                          (!ITERATES || staged->attempt.iterating));
        integration->step = staged->attempt.step;
    } else if (kind == INTEGRATE_SAMPLE) {
        integration->outcome =
            outcome_of(accepted && wants_sample(&it->observer, &staged->setup, it->clock.end));
        begin_sample(&staged->attempt.step, true, it->observer.wanted, &integration->step);
    } else if (HAS_REFERENCE) {
        integration->p = reference_constants(&it->reference, &staged->setup);
        integration->outcome = outcome_of(accepted && is_behind(&it->reference, &it->clock, false));
        begin_reference(&it->reference, &staged->setup, &it->clock, &integration->step);
    }
}

/* A thread is an instance. Loads the vector, and tallies the subsystems for each integrator. */
INLINE void kernel_load_vector(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    Integration *integration = &staged->integration;
    real *x = launch->out + instance * STATES;
    fill(STATES, 0.0, x);
    integration->outcome.live = false;
    if (!staged->it.unreported) return;
    plan_integration(launch->integration, staged);
    staged->integrating = integration->outcome.live;
    if (!integration->outcome.live) return;
    copy(STATES, integration->step.x, x);
    EACH_FROM(k, launch->subsystem, launch->subsystem + launch->subsystems) {
        integration->stiff[k] = solver_of(launch) == SOLVER_IMPLICIT;
        integration->blame[k] = integration->share[k] = 0.0;
        const Member member = member_of(launch, k, instance);
        if (!member.subsystem->states) continue;
        if (solver_of(launch) == SOLVER_AUTO)
            integration->stiff[k] = is_stiff_over(&member, 0.0, launch->out + member.at, 1.0, STIFF_REACH);
        shared_count(integration->stiff[k] ? &launch->tally->stiff : &launch->tally->mild);
    }
}

INLINE void kernel_derivative(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    real *f = launch->out + member.at;
    if (!member.moves) {
        fill(member.subsystem->states, 0.0, f);
        return;
    }
    const Flow flow = flow_of(&member);
    evaluate(member.subsystem, member.subsystem->derivative, &flow, launch->s, launch->in + member.at, f);
    EACH(i, member.subsystem->states) f[i] *= flow.h;
}

INLINE void kernel_weigh(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    const Tolerances *tolerances = &member.integration->tolerances;
    const real *nominals = member.staged->setup.p + STATE_NOMINALS + member.subsystem->at.states;
    EACH(i, member.subsystem->states) {
        const real size = real_abs(launch->in[member.at + i]);
        launch->out[member.at + i] =
            member.moves ? 1.0 / (tolerances->rtol * size + tolerances->atol * nominals[i]) : 1.0;
    }
}

/* Tallies the largest squared norm of any one subsystem. SUNDIALS's own norm is a mean over the whole vector,
 * in which one active instance among many at rest would go unseen. */
INLINE void kernel_norm(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    real sum = 0.0;
    if (!member.moves) return;
    EACH(i, member.subsystem->states) {
        const real ratio = launch->in[member.at + i] * launch->weights[member.at + i];
        sum += ratio * ratio;
    }
    sum = is_finite(sum) ? smaller(sum, 0.5 * NON_FINITE_SHARE) : NON_FINITE_SHARE;
    if (launch->accumulating) sum = member.integration->blame[member.index] += sum;
    member.integration->share[member.index] = sum;
    shared_raise(&launch->tally->largest, sum);
}

/* Hands a subsystem that holds the explicit integrator back by its stiffness to the implicit one, from
 * its start. */
INLINE void kernel_review(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    if (!member.moves || solver_of(launch) != SOLVER_AUTO) return;
    if (!is_stiff_over(&member, launch->s, launch->out + member.at, launch->ds, 1.0)) return;
    member.integration->stiff[member.index] = true;
    copy(member.subsystem->states, member.integration->step.x + member.subsystem->at.states,
         launch->out + member.at);
    shared_count(&launch->tally->stiff);
}

/* A thread is an instance. Fails those whose share of the last norm brought the integrator to a halt. */
INLINE void kernel_fail_culprits(const Launch *launch, long long instance) {
    EACH_FROM(k, launch->subsystem, launch->subsystem + launch->subsystems) {
        const Member member = member_of(launch, k, instance);
        member.integration->blame[k] = 0.0;
        if (!member.moves || !member.subsystem->states || member.integration->share[k] < launch->threshold)
            continue;
        const Flow flow = flow_of(&member);
        const real *x = launch->in + member.at;
        const real *f = linearise_member(&member, launch->s, x);
        const bool wild =
            member.integration->share[k] >= NON_FINITE_SHARE || is_runaway(member.subsystem, &flow, x, f);
        blame(&member.integration->outcome, true, find_culprit(member.subsystem, &flow, launch->s, x, f));
        const bool diverged = wild && launch->status == STATUS_SOLVER_FAILED;
        stop(&member.integration->outcome, true, diverged ? STATUS_DIVERGED : launch->status,
             flow.t + launch->s * flow.h);
        shared_count(&launch->tally->live);
    }
}

/* The next three serve the subsystems of one size, whose Newton matrices I - gamma h A make one batch. */
INLINE void kernel_newton(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    const Subsystem *subsystem = member.subsystem;
    real *matrix = launch->systems.matrices + index * subsystem->states * subsystem->states;
    write_identity(subsystem->states, matrix);
    if (!member.moves) return;
    const real *jacobian =
        jacobian_of(subsystem, linearise_member(&member, launch->s, launch->in + member.at));
    EACH_IN(e, subsystem->a) {
        matrix[subsystem->entries[e].column * subsystem->states + subsystem->entries[e].row] -=
            launch->gamma * member.integration->step.h * jacobian[e];
    }
}

INLINE void kernel_gather(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    copy(member.subsystem->states, launch->in + member.at,
         launch->systems.right + index * member.subsystem->states);
}

INLINE void kernel_scatter(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    const real *solution = launch->systems.right + index * member.subsystem->states;
    EACH(i, member.subsystem->states) launch->out[member.at + i] = member.moves ? solution[i] : 0.0;
}

#endif
