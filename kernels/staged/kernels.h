/* The staged engine's kernels: the phases of step/attempt.h, each over all instances, with their state in
 * memory.
 *
 * Generated source defines the model and METHOD, then includes this. src/engine/staged/ has the schedule. In
 * this file a thread is an instance. */
#ifndef SALVO_KERNELS_STAGED_KERNELS_H
#define SALVO_KERNELS_STAGED_KERNELS_H

#include "staged/exponentials.h"
#include "staged/integration.h"
#include "step/schedule.h"
#if BLACKBOXES
#include "staged/blackbox_step.h"
#endif

/* The projections of the others have kernels of their own. */
INLINE bool is_projected_in_thread(const Subsystem *subsystem) {
    return subsystem->states <= MOST_SMALL_STATES || subsystem->factors.is_sparse;
}

INLINE void project_in_thread(const Subsystem *subsystem, real h, const Workspace *work, real *projections) {
    project_subsystem(subsystem, jacobian_in(subsystem, &work->linear), false, 0, h, true, work->by_stehfest,
                      projections);
}

INLINE void renew_projections(const Subsystem *subsystem, real h, Workspace *work) {
    if (is_estimated(subsystem) && subsystem->constant_gain && is_projected_in_thread(subsystem))
        project_in_thread(subsystem, h, work, projections_in(subsystem, work));
}

INLINE bool is_fresh(const StagedInstance *staged) {
    return lacks_slopes(&staged->it.clock, &staged->work);
}

/* Commits the last try, and begins the next. */
INLINE void kernel_plan(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    Instance *it = &staged->it;
    if (launch->starting) {
        staged->job = launch->job;
        staged->attempt.at_end = ITERATES ? &staged->at_end : &staged->work.linear;
        staged->lanes.instance = launch->first + instance;
        staged->lanes.count = launch->job.batch.count;
        read_settings(&staged->setup, &staged->job, &staged->lanes);
    } else if (it->unreported) {
        commit(it, &staged->setup, &staged->work, &staged->attempt);
        WITH_BLACKBOXES(
            conclude_blackboxes(it, &staged->setup, &staged->work, is_accepted(&staged->attempt)));
    } else {
        return;
    }
    const bool eventful = launch->starting || needs_planning(it);
    const bool finished =
        eventful && plan(it, &staged->setup, &staged->work, launch->starting, launch->starting);
    WITH_BLACKBOXES(const bool new_jacobian = prepare_blackboxes(staged, eventful));
    observe_point(&it->observer, &staged->setup, &it->clock, it->outcome.live, &it->point, &it->reference);
    WITH_BLACKBOXES(compare_with_finer_run(it, &staged->setup));
    retire(it, &staged->setup, finished);
    staged->attempt.outcome = it->outcome;
    if (!it->outcome.live) return;

    Renewal renewal = eventful ? prepare(it, &staged->setup, &staged->work, launch->starting) : RENEW_NOTHING;
    WITH_BLACKBOXES(if (new_jacobian) renewal = RENEW_EXPONENTIALS);
    begin_attempt(it, &staged->setup, &staged->work, &staged->attempt);
    staged->attempt.verdict.refused = staged->attempt.verdict.due = false;
    if (renewal == RENEW_EXPONENTIALS) EACH_SUBSYSTEM(renew_projections, it->clock.h, &staged->work);
    shared_count(&launch->tally->live);
    if (is_fresh(staged)) shared_count(&launch->tally->fresh);
    if (renewal != RENEW_NOTHING) shared_count(&launch->tally->renewing);
}

INLINE void estimate_with_gains(const Subsystem *subsystem, bool constant_too, StagedInstance *staged) {
    real own[ROOM(PHIS * MOST_PROJECTIONS)];
    const bool is_own = !subsystem->constant_gain && is_projected_in_thread(subsystem);
    const real *projections = is_own ? own : projections_in(subsystem, &staged->work);
    if (!is_estimated(subsystem)) return;
    if (is_own) project_in_thread(subsystem, staged->it.clock.h, &staged->work, own);
    if (constant_too || !subsystem->constant_gain) assemble_subsystem(subsystem, projections, &staged->work);
    estimate_subsystem(subsystem, projections, &staged->attempt.step, &staged->it.memory, &staged->work,
                       staged->attempt.z);
}

INLINE void kernel_assemble(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    if (staged->it.outcome.live) EACH_SUBSYSTEM(estimate_with_gains, launch->refactorising, staged);
    if (launch->refactorising) write_matrix(&launch->systems, instance, staged);
    write_right(&launch->systems, instance, staged);
}

INLINE void kernel_shape(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    if (!staged->attempt.outcome.live || (launch->iteration && !staged->attempt.iterating)) return;
    read_solution(launch, instance, staged);
    shape_signals(&staged->it, &staged->work, &staged->attempt, launch->iteration > 0);
}

INLINE void middle_defect_of(const Subsystem *subsystem, StagedInstance *staged) {
    real own[ROOM(PHIS * MOST_PROJECTIONS)];
    const bool is_own = is_projected_in_thread(subsystem);
    if (!is_estimated(subsystem)) return;
    if (is_own) project_in_thread(subsystem, 0.5 * staged->it.clock.h, &staged->work, own);
    middle_defect(subsystem, &staged->attempt.step, staged->work.linear.of + subsystem->at.linearisation,
                  is_own ? own : staged->halfway + PHIS * subsystem->at.projections, staged->attempt.between);
}

INLINE void kernel_judge(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    if (!staged->attempt.outcome.live) return;
    if (is_fresh(staged)) EACH_SUBSYSTEM(middle_defect_of, staged);
    bound_signals(&staged->it, &staged->setup, &staged->work, true, &staged->attempt);
}

INLINE void tally_samples(const Launch *launch, const StagedInstance *staged) {
    if (!staged->it.outcome.live || !is_accepted(&staged->attempt)) return;
    if (wants_sample(&staged->it.observer, &staged->setup, staged->it.clock.end))
        shared_count(&launch->tally->sampling);
}

INLINE void arrive_with_states(const Launch *launch, long long instance, StagedInstance *staged) {
    Attempt *attempt = &staged->attempt;
    take_words(launch, STATES, launch->in + instance, attempt->next.x);
    if (is_nan(attempt->outcome.cause)) attempt->outcome.cause = staged->integration.outcome.cause;
    stop(&attempt->outcome, !staged->integration.outcome.live,
         (Status)(int)staged->integration.outcome.status, staged->integration.outcome.time);
    WITH_BLACKBOXES(if (is_cut_for_event(staged, launch->iteration)) return );
    WITH_BLACKBOXES(advance_blackboxes(staged));
    arrive(&staged->it, &staged->setup, attempt, launch->iteration);
    WITH_BLACKBOXES(advance_lagging(staged));
    if (!attempt->iterating) return;
    write_right(&launch->systems, instance, staged);
    shared_count(&launch->tally->iterating);
}

/* Takes the vector at the end of an integration. */
INLINE void kernel_take_vector(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    Instance *it = &staged->it;
    Point *point = &staged->sample;
    if (!it->unreported || !staged->integrating) return;
    if (launch->integration == INTEGRATE_STEP) {
        arrive_with_states(launch, instance, staged);
    } else if (SAMPLES && launch->integration == INTEGRATE_SAMPLE) {
        take_words(launch, STATES, launch->in + instance, point->x);
        finish_sample(staged->setup.p, &staged->integration.step, it->observer.wanted,
                      staged->integration.outcome.live, point);
        WITH_BLACKBOXES(sample_blackboxes(&staged->setup, it->observer.wanted));
        serve(&it->observer, &staged->setup, true, point);
        WITH_BLACKBOXES(EACH(k, BLACKBOXES) take_readings(&staged->setup, k));
        tally_samples(launch, staged);
    } else if (CLOSES_UP && launch->integration == INTEGRATE_PIECE) {
        take_words(launch, STATES, launch->in + instance, point->x);
        finish_piece(&staged->close_up, &it->observer.follower, &staged->setup, &staged->integration.step,
                     staged->integration.outcome.live, point);
        if (staged->close_up.busy) shared_count(&launch->tally->closing_up);
    } else if (HAS_REFERENCE) {
        take_words(launch, STATES, launch->in + instance, point->x);
        finish_reference(&it->reference, &staged->setup, &it->clock, &staged->integration.step, true,
                         staged->integration.outcome.live, point->x);
        if (is_behind(&it->reference, &it->clock, true)) shared_count(&launch->tally->sampling);
    }
}

INLINE void kernel_settle(const Launch *launch, long long instance) {
    StagedInstance *staged = staged_instance(launch, instance);
    if (!staged->it.unreported) return;
    settle(&staged->it, &staged->setup, &staged->attempt);
    tally_samples(launch, staged);
    if (!CLOSES_UP) return;
    const Attempt *attempt = &staged->attempt;
    begin_close_up(&staged->close_up, &attempt->step, staged->it.clock.end, attempt->strain,
                   staged->it.outcome.live && attempt->is_unresolved);
    if (staged->close_up.busy) shared_count(&launch->tally->closing_up);
}

STATE_SIZE(InstanceMemory)
EACH_STAGED_KERNEL(STAGED_KERNEL)

#endif
