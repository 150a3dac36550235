/* What black boxes add to a macro-step of the staged engine. A group is one instance.
 *
 * Under IFOSMONDI a black box that cannot take a step back lags: its estimator speaks for it while the others
 * iterate, and it takes the step once they agree. */
#ifndef SALVO_KERNELS_STAGED_BLACKBOX_STEP_H
#define SALVO_KERNELS_STAGED_BLACKBOX_STEP_H

#include "blackbox/events.h"
#include "staged/instance.h"

/* Returns whether a black box has new slopes although its gains count as constant. */
INLINE bool prepare_blackboxes(StagedInstance *staged, bool replanned) {
    Instance *it = &staged->it;
    bool renewed = false;
    EACH(k, it->outcome.live ? BLACKBOXES : 0) {
        BlackBoxPort *port = port_of(&staged->setup, k);
        if (replanned)
            linearise_blackbox(&staged->setup, k, it->clock.time, it->clock.h, &it->point,
                               &staged->work.linear);
        renewed |= port->new_jacobian && blackboxes[k].subsystem->constant_gain;
        port->new_jacobian = false;
    }
    take_failures(&staged->setup, &it->outcome);
    return renewed;
}

INLINE void compare_with_finer_run(Instance *it, const Setup *setup) {
    struct BlackBoxes *host = setup->job->blackboxes;
    real values[ROOM(REDUCTIONS)], references[ROOM(REDUCTIONS)];
    if (!host->compare || !it->outcome.live || !it->clock.at_point) return;
    model_watched(setup->p, it->clock.time, it->point.x, it->point.u, values);
    host->compare(host, it->clock.time, values, references);
    EACH(k, REDUCTIONS) {
        if (kind_of(k) == REDUCE_ERROR)
            reduce_error(&it->observer.follower.reducers[k], true, values[k], references[k]);
    }
}

INLINE void advance_blackbox(StagedInstance *staged, int k, bool tentative) {
    const Setup *setup = &staged->setup;
    const BlackBoxSubsystem *blackbox = &blackboxes[k];
    const MacroStep *step = &staged->attempt.step;
    real starts[ROOM(SIGNALS)], cubics[ROOM(4 * MOST_BLACKBOX_INPUTS)];
    Feed feed;
    EACH(j, blackbox->subsystem->inputs)
        starts[blackbox->subsystem->reads[j]] = step->u[blackbox->subsystem->reads[j]].of[0];
    feed_blackbox(setup, blackbox, step->t, starts, &feed);
    EACH(j, blackbox->inputs) {
        const Cubic signal = blackbox->sources[j] < 0
                                 ? held_cubic(0.0)
                                 : step->u[blackbox->subsystem->reads[blackbox->sources[j]]];
        EACH(p, 4) cubics[4 * j + p] = p ? feed.by_signal[j] * signal.of[p] : feed.values[j];
        cubics[4 * j + 1] += feed.by_time[j] * step->h;
    }
    for (Observer ahead = staged->it.observer; wants_sample(&ahead, setup, staged->it.clock.end);
         pass_wanted(&ahead, setup, true))
        ASK(port_of(setup, k), want, ahead.wanted);
    ASK(port_of(setup, k), advance, staged->it.clock.end, cubics, tentative);
}

/* The estimator's equations are linear, so every iterate meets them: the outputs end as their signals do. */
INLINE void use_estimate(const Subsystem *subsystem, Attempt *attempt) {
    real *own = attempt->at_end->of + subsystem->at.linearisation,
         *jacobian = own + subsystem->states + subsystem->outputs;
    fill(subsystem->states + subsystem->outputs + subsystem->g_t.end, 0.0, own);
    EACH(o, subsystem->outputs)
        attempt->at_end->y[subsystem->writes[o]] = attempt->next.u[subsystem->writes[o]];
    EACH_IN(e, subsystem->g_t)
        jacobian[e] = attempt->ends[subsystem->writes[subsystem->entries[e].row - subsystem->states]].slope /
                      attempt->step.h;
}

/* Whether an adaptive step may be refused after the black boxes have taken it. */
INLINE bool may_retake(const StagedInstance *staged) {
    bool possible = ADAPTIVE && !is_least(&staged->it.clock, &staged->setup.span) &&
                    !is_negligible(&staged->setup.span, staged->attempt.step.h);
    EACH(k, BLACKBOXES) possible &= ITERATES || port_of(&staged->setup, k)->can_roll_back;
    return possible;
}

INLINE void read_blackbox_at_end(StagedInstance *staged, int k) {
    Attempt *attempt = &staged->attempt;
    linearise_blackbox(&staged->setup, k, staged->it.clock.end, attempt->step.h, &attempt->next,
                       attempt->at_end);
}

/* No shorter step mends a black box's failure. */
INLINE void fail_with_blackboxes(StagedInstance *staged) {
    take_failures(&staged->setup, &staged->attempt.outcome);
    take_failures(&staged->setup, &staged->it.outcome);
}

/* A try that holds an event of the equations ends before any black box takes it. */
INLINE bool is_cut_for_event(StagedInstance *staged, int iteration) {
    Attempt *attempt = &staged->attempt;
    if (!MARGINS || iteration) return false;
    attempt->verdict = judge_margins(&staged->it, &staged->setup, &attempt->step, &attempt->next,
                                     attempt->next.u, &attempt->outcome);
    attempt->iterating &= !attempt->verdict.refused;
    return attempt->verdict.refused;
}

/* Runs before `arrive`. An adaptive step that an event lies in gets shorter, until it has found the event. */
INLINE void advance_blackboxes(StagedInstance *staged) {
    Attempt *attempt = &staged->attempt;
    const bool retaking = may_retake(staged);
    if (!ITERATES) attempt->is_final = !retaking;
    for (int k = 0; k < BLACKBOXES && attempt->outcome.live; k++) {
        BlackBoxPort *port = port_of(&staged->setup, k);
        if (ITERATES) ASK(port, conclude, false);
        if (!ITERATES || port->can_roll_back) advance_blackbox(staged, k, ITERATES || retaking);
        if (port->has_moved) read_blackbox_at_end(staged, k);
        if (ITERATES && !port->has_moved) use_estimate(blackboxes[k].subsystem, attempt);
        fail_with_blackboxes(staged);
        stop(&attempt->outcome, retaking && port->can_roll_back && !port->has_moved, STATUS_SOLVER_FAILED,
             attempt->step.t);
    }
}

/* Runs after `arrive`. A step that cannot be taken back stands, and coupling_error shows its mismatch. */
INLINE void advance_lagging(StagedInstance *staged) {
    Attempt *attempt = &staged->attempt;
    if (!ITERATES || !attempt->outcome.live || attempt->iterating) return;
    for (int k = 0; k < BLACKBOXES && attempt->outcome.live; k++) {
        if (port_of(&staged->setup, k)->has_moved) continue;
        ASK(port_of(&staged->setup, k), conclude, false);
        advance_blackbox(staged, k, false);
        read_blackbox_at_end(staged, k);
        fail_with_blackboxes(staged);
        attempt->is_final = true;
    }
    if (ADAPTIVE) judge_mismatch(&staged->it, &staged->setup, attempt->at_end->y, attempt);
}

/* Puts the readings of a time inside the step in place of those at its end. */
INLINE void sample_blackboxes(Setup *setup, real time) {
    EACH(k, BLACKBOXES) ASK(port_of(setup, k), sample, time, setup->p + blackboxes[k].first_reading);
}

#endif
