/* The fused engine's kernel: every function of every step of an instance, with its state in registers.
 *
 * Generated source defines the model and METHOD, then includes this. Under `monolithic` the only subsystem is
 * the whole system. */
#ifndef SALVO_KERNELS_FUSED_KERNEL_H
#define SALVO_KERNELS_FUSED_KERNEL_H

#include "fused/mapped_steps.h"
#include "step/schedule.h"

/* Estimate, assemble and solve: the cubics on which every estimated output meets the inputs that it feeds. */
INLINE void couple(Instance *it, const Setup *setup, const Kept *kept, bool any_rough, Workspace *work,
                   Attempt *attempt) {
    const mask live = given_any(it->outcome.live), rough = lacks_slopes(&it->clock, work);
    EACH_SUBSYSTEM(estimate_with_gains, kept, &attempt->step, &it->memory, live, work, attempt->z);
    compiler_barrier();
    if (!CONSTANT_SYSTEM) work->system.singular = factorise(&work->system);
    stop(&attempt->outcome, work->system.singular, STATUS_SINGULAR, it->clock.time);
    solve(&work->system, attempt->z);
    shape_signals(it, work, attempt, false);
    compiler_barrier();
    if (UNLIKELY(any_rough)) find_middle_defect(it, setup, work, live & rough, attempt);
    bound_signals(it, setup, work, any_rough, attempt);
}

/* Returns the lanes for which it has begun a close-up. */
INLINE mask macro_step(Instance *it, Setup *setup, Kept *kept, Workspace *work, MAYBE Renewal renewal,
                       bool any_rough, CloseUp *close_up) {
    Attempt attempt;
    Linearisations at_end;
    attempt.at_end = ITERATES ? &at_end : &work->linear;
    compiler_barrier();
    begin_attempt(it, setup, work, &attempt);
    if (ESTIMATES) couple(it, setup, kept, any_rough, work, &attempt);
    for (int iteration = 0;; iteration++) {
        compiler_barrier();
        begin_integration(it, &attempt);
        EACH_SUBSYSTEM(integrate_subsystem, setup, work, kept, &attempt);
        compiler_barrier();
        arrive(it, setup, &attempt, iteration);
        if (!ITERATES || !any(attempt.iterating)) break;
        solve(&work->system, attempt.z);
        shape_signals(it, work, &attempt, true);
    }
    settle(it, setup, &attempt);
    const mask stepped = it->outcome.live & is_accepted(&attempt);
    sample_within(it, setup, stepped, &attempt.step);
    const mask unresolved = CLOSES_UP ? stepped & attempt.is_unresolved : NO_LANE;
    if (UNLIKELY(any(unresolved)))
        begin_close_up(close_up, &attempt.step, it->clock.end, attempt.strain, unresolved);
    if (HAS_REFERENCE)
        it->outcome.work +=
            advance_reference(&it->reference, setup, &it->clock, stepped,
                              renewal == RENEW_EXPONENTIALS ? it->outcome.live : NO_LANE, kept);
    compiler_barrier();
    commit(it, setup, work, &attempt);
    return unresolved;
}

/* A mapped system takes few steps of the usual kind. Its gains are cheap to find again for each, and then
 * they take no registers in between. */
enum { RECOMPUTES_GAINS = MAPPED ? USES_SHARED_MEMORY : false };

INLINE void renew(const Instance *it, Renewal renewal, Kept *kept, Workspace *work) {
    if (renewal == RENEW_EXPONENTIALS)
        EACH_SUBSYSTEM(exponentiate_subsystem, work, it->clock.h, it->outcome.live, kept);
    if ((renewal == RENEW_NOTHING && !RECOMPUTES_GAINS) || !ESTIMATES) return;
    compiler_barrier();
    EACH_SUBSYSTEM(renew_gains, kept, it->clock.h, it->outcome.live, work);
    if (CONSTANT_SYSTEM) work->system.singular = factorise(&work->system);
}

/* Plans the next steps, and reports the lanes that have ended. */
STAGE void pass_point(Instance *it, Setup *setup, Workspace *work, bool starting, bool reloading) {
    const mask finished = plan(it, setup, work, starting, reloading);
    observe_point(&it->observer, setup, &it->clock, it->outcome.live, &it->point, &it->reference);
    compiler_barrier();
    retire(it, setup, finished);
}

enum { ALWAYS_PLANS = PLANS_EVERY_STEP + RECOMPUTES_GAINS > 0 };

typedef enum { MUST_PLAN, MUST_CLOSE_UP, MUST_SUSPEND, HAS_ENDED } Pause;

/* Takes the step that has been planned, and those after it that need no planning. A warp leaves together, so
 * that its threads stay in step. */
INLINE Pause take_steps(Instance *it, Setup *setup, Kept *kept, Workspace *work, Renewal renewal,
                        CloseUp *close_up) {
    for (bool any_rough = any(it->outcome.live & lacks_slopes(&it->clock, work));; any_rough = false) {
        const mask unresolved = macro_step(it, setup, kept, work, renewal, any_rough, close_up);
        if (MAPPED) it->mapping = is_worth_mapping(it, setup) & opposite(unresolved);
        if (CLOSES_UP && UNLIKELY(any_in_warp(unresolved))) return MUST_CLOSE_UP;
        if (MAPPED && any(it->mapping)) {
            if (RECOMPUTES_GAINS) renew(it, RENEW_GAINS, kept, work);
            take_mapped_steps(it, setup, kept, work);
        }
        if (UNLIKELY(must_suspend(setup->lanes, &it->outcome))) return MUST_SUSPEND;
        if (ALWAYS_PLANS || UNLIKELY(any_in_warp(needs_planning(it)))) return MUST_PLAN;
        observe_point(&it->observer, setup, &it->clock, it->outcome.live, &it->point, &it->reference);
        renewal = RENEW_NOTHING;
    }
}

/* Goes on from nothing but the instance and its settings. So no workspace is held over a close-up, which
 * would push it out of the registers in every step. */
INLINE Pause run_on(Instance *it, Setup *setup, Kept *kept, bool starting, CloseUp *close_up) {
    Workspace work;
    for (bool first = true;; first = false) {
        pass_point(it, setup, &work, first && starting, first);
        if (!any(it->outcome.live)) return HAS_ENDED;
        const Renewal renewal = prepare(it, setup, &work, first);
        renew(it, renewal, kept, &work);
        const Pause pause = take_steps(it, setup, kept, &work, renewal, close_up);
        if (pause != MUST_PLAN) return pause;
    }
}

INLINE void simulate(const Job *job, Lanes own_lanes) {
    DECLARE_SHARED(SHARES_SETUP, Lanes, lanes);
    DECLARE_SHARED(SHARES_SETUP, Setup, setup);
    DECLARE_SHARED(SHARES_ALL, Instance, it);
    DECLARE_SHARED(SHARES_KEPT, Kept, kept);
    *lanes = own_lanes;
    read_settings(setup, job, lanes);
    const bool resumed = is_resuming(lanes);
    if (resumed) resume(lanes, it);
    if (!resumed && !any(has_this_method(setup))) return;
    const real began = resumed ? it->clock.time : setup->span.start;
    it->outcome.work = it->outcome.idle = ZERO;
    for (bool starting = !resumed;; starting = false) {
        CloseUp close_up;
        close_up.busy = NO_LANE;
        const Pause pause = run_on(it, setup, kept, starting, &close_up);
        if (pause == HAS_ENDED) return;
        if (!CLOSES_UP || pause == MUST_SUSPEND) break;
        look_closely(it, setup, &close_up);
        if (must_suspend(lanes, &it->outcome)) break;
    }
    suspend(lanes, it, it->unreported, (setup->span.stop - it->clock.time) / (it->clock.time - began));
}

STATE_SIZE(Instance)
FUSED_KERNEL(simulate)

#endif
