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
    long long instance;
    Integration *integration;
    long long at; /* where its first state is in a vector */
    bool moves;
} Member;

INLINE Member member_of(const Launch *launch, int index, long long instance) {
    Member member;
    member.subsystem = subsystems[index];
    member.index = index;
    member.instance = instance;
    member.integration = &staged_instance(launch, instance)->integration;
    member.at = member.subsystem->at.states * launch->count + instance;
    member.moves = *word_of(launch, WORD_INTEGRATOR + index, instance) == (double)launch->implicit;
    return member;
}

INLINE real *own_word(const Launch *launch, const Member *member, int first) {
    return word_of(launch, first + member->index, member->instance);
}

/* Neighbouring threads take the same subsystem, so that they run the same code. */
INLINE Member member_at(const Launch *launch, long long index) {
    return member_of(launch, launch->subsystem + (int)(index / launch->count), index % launch->count);
}

/* A subsystem at a point of a vector, in a thread's own memory. */
typedef struct {
    Flow flow;
    real p[ROOM(CONSTANTS)]; /* only those that its functions read */
    real x[ROOM(MOST_STATES)];
} Local;

PRIMITIVE void take_member(const Launch *launch, const Member *member, const real *vector, Local *local) {
    const Subsystem *subsystem = member->subsystem;
    local->flow.p = local->p;
    local->flow.t = *word_of(launch, WORD_T, member->instance);
    local->flow.h = *word_of(launch, WORD_H, member->instance);
    EACH(k, subsystem->constants)
        local->p[subsystem->slots[k]] =
            *word_of(launch, WORD_CONSTANTS + subsystem->slots[k], member->instance);
    EACH(j, subsystem->inputs)
        take_words(launch, 4, word_of(launch, WORD_CUBICS + 4 * subsystem->reads[j], member->instance),
                   local->flow.u[j].of);
    take_words(launch, subsystem->states, vector + member->at, local->x);
}

INLINE void linearise_member(const Launch *launch, const Member *member, real s, const real *vector,
                             Local *local, real *linearisation) {
    take_member(launch, member, vector, local);
    evaluate(member->subsystem, member->subsystem->linearise, &local->flow, s, local->x, linearisation);
}

/* Whether `ds` of the macro-step spans more than `reach` of the subsystem's shortest time constants. */
INLINE bool is_stiff_over(const Launch *launch, const Member *member, real s, real ds, real reach) {
    real linearisation[ROOM(MOST_LINEARISATION)], scratch[ROOM(2 * MOST_STATES)];
    Local local;
    linearise_member(launch, member, s, launch->out, &local, linearisation);
    const real dt = ds * local.flow.h;
    return squared_rate(member->subsystem, jacobian_of(member->subsystem, linearisation), scratch) * dt * dt >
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
    } else if (CLOSES_UP && kind == INTEGRATE_PIECE) {
        integration->outcome = outcome_of(staged->close_up.busy);
        begin_piece(&staged->close_up, &it->observer.follower, &staged->setup.span, &integration->step);
    } else if (HAS_REFERENCE) {
        integration->p = reference_constants(&it->reference, &staged->setup);
        integration->outcome = outcome_of(accepted && is_behind(&it->reference, &it->clock, false));
        begin_reference(&it->reference, &staged->setup, &it->clock, &integration->step);
    }
}

INLINE void stand_still(const Launch *launch, long long instance) {
    EACH(k, TABLED_SUBSYSTEMS) *word_of(launch, WORD_INTEGRATOR + k, instance) = NO_INTEGRATOR;
}

/* A thread is an instance. Loads the vector, and tallies the subsystems for each integrator. */
INLINE void kernel_load_vector(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    Integration *integration = &staged->integration;
    integration->outcome.live = false;
    if (staged->it.unreported) plan_integration(launch->integration, staged);
    const bool live = staged->integrating = integration->outcome.live;
    EACH(i, STATES) launch->out[i * launch->count + instance] = live ? integration->step.x[i] : 0.0;
    if (!live) {
        stand_still(launch, instance);
        return;
    }
    const real leading[WORD_CONSTANTS] = {integration->step.t, integration->step.h,
                                          integration->tolerances.rtol, integration->tolerances.atol};
    put_words(launch, WORD_CONSTANTS, leading, word_of(launch, WORD_T, instance));
    put_words(launch, CONSTANTS, integration->p, word_of(launch, WORD_CONSTANTS, instance));
    EACH(i, SIGNALS)
        put_words(launch, 4, integration->step.u[i].of, word_of(launch, WORD_CUBICS + 4 * i, instance));
    EACH_FROM(k, launch->subsystem, launch->subsystem + launch->subsystems) {
        const Member member = member_of(launch, k, instance);
        const bool stiff =
            solver_of(launch) == SOLVER_AUTO
                ? member.subsystem->states && is_stiff_over(launch, &member, 0.0, 1.0, STIFF_REACH)
                : solver_of(launch) == SOLVER_IMPLICIT;
        *own_word(launch, &member, WORD_INTEGRATOR) = stiff;
        *own_word(launch, &member, WORD_BLAME) = *own_word(launch, &member, WORD_SHARE) = 0.0;
        if (member.subsystem->states) shared_count(stiff ? &launch->tally->stiff : &launch->tally->mild);
    }
}

INLINE void kernel_derivative(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    real f[ROOM(MOST_STATES)];
    Local local;
    if (member.moves && member.subsystem->states) {
        take_member(launch, &member, launch->in, &local);
        evaluate(member.subsystem, member.subsystem->derivative, &local.flow, launch->s, local.x, f);
    }
    EACH(i, member.subsystem->states)
        launch->out[member.at + i * launch->count] = member.moves ? f[i] * local.flow.h : 0.0;
}

/* A thread is an element of the vectors. */
INLINE void kernel_combine(const Launch *launch, long long index) {
    real sum = 0.0;
    EACH_OF_FEW(k, MOST_TERMS) {
        if (k < launch->terms.count)
            sum = mul_add(launch->terms.factors[k], launch->terms.vectors[k][index], sum);
    }
    launch->out[index] = sum;
}

INLINE void kernel_weigh(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    const real rtol = *word_of(launch, WORD_RTOL, member.instance),
               atol = *word_of(launch, WORD_ATOL, member.instance);
    const real *nominals = word_of(launch, WORD_CONSTANTS + STATE_NOMINALS, 0);
    EACH(i, member.subsystem->states) {
        const long long at = member.at + i * launch->count;
        launch->out[at] = member.moves ? 1.0 / (rtol * real_abs(launch->in[at]) + atol * nominals[at]) : 1.0;
    }
}

/* Tallies the largest squared norm of any one subsystem. SUNDIALS's own norm is a mean over the whole vector,
 * in which one active instance among many at rest would go unseen. */
INLINE void kernel_norm(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    real sum = 0.0;
    if (!member.moves) return;
    EACH(i, member.subsystem->states) {
        const real ratio =
            launch->in[member.at + i * launch->count] * launch->weights[member.at + i * launch->count];
        sum += ratio * ratio;
    }
    sum = is_finite(sum) ? smaller(sum, 0.5 * NON_FINITE_SHARE) : NON_FINITE_SHARE;
    if (launch->accumulating) sum = *own_word(launch, &member, WORD_BLAME) += sum;
    *own_word(launch, &member, WORD_SHARE) = sum;
    shared_raise(&launch->tally->largest, sum);
}

/* Hands a subsystem that holds the explicit integrator back by its stiffness to the implicit one, from
 * its start. */
INLINE void kernel_review(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    if (!member.moves || solver_of(launch) != SOLVER_AUTO) return;
    if (!is_stiff_over(launch, &member, launch->s, launch->ds, 1.0)) return;
    *own_word(launch, &member, WORD_INTEGRATOR) = true;
    put_words(launch, member.subsystem->states, member.integration->step.x + member.subsystem->at.states,
              launch->out + member.at);
    shared_count(&launch->tally->stiff);
}

/* A thread is an instance. Fails those whose share of the last norm brought the integrator to a halt. */
INLINE void kernel_fail_culprits(const Launch *launch, long long instance) {
    EACH_FROM(k, launch->subsystem, launch->subsystem + launch->subsystems) {
        const Member member = member_of(launch, k, instance);
        const real share = *own_word(launch, &member, WORD_SHARE);
        *own_word(launch, &member, WORD_BLAME) = 0.0;
        if (!member.moves || !member.subsystem->states || share < launch->threshold) continue;
        real linearisation[ROOM(MOST_LINEARISATION)];
        Local local;
        linearise_member(launch, &member, launch->s, launch->in, &local, linearisation);
        local.flow.p = member.integration->p;
        const bool wild =
            share >= NON_FINITE_SHARE || is_runaway(member.subsystem, &local.flow, local.x, linearisation);
        blame(&member.integration->outcome, true,
              find_culprit(member.subsystem, &local.flow, launch->s, local.x, linearisation));
        const bool diverged = wild && launch->status == STATUS_SOLVER_FAILED;
        stop(&member.integration->outcome, true, diverged ? STATUS_DIVERGED : launch->status,
             local.flow.t + launch->s * local.flow.h);
        stand_still(launch, instance);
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
    real linearisation[ROOM(MOST_LINEARISATION)];
    Local local;
    linearise_member(launch, &member, launch->s, launch->in, &local, linearisation);
    const real *jacobian = jacobian_of(subsystem, linearisation);
    EACH_IN(e, subsystem->a) {
        matrix[subsystem->entries[e].column * subsystem->states + subsystem->entries[e].row] -=
            launch->gamma * local.flow.h * jacobian[e];
    }
}

INLINE void kernel_gather(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    take_words(launch, member.subsystem->states, launch->in + member.at,
               launch->systems.right + index * member.subsystem->states);
}

INLINE void kernel_scatter(const Launch *launch, long long index) {
    const Member member = member_at(launch, index);
    const real *solution = launch->systems.right + index * member.subsystem->states;
    EACH(i, member.subsystem->states)
        launch->out[member.at + i * launch->count] = member.moves ? solution[i] : 0.0;
}

#endif
