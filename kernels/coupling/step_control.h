/* Sizes adaptive macro-steps by their *strain*: the largest local error, in units of its tolerance.
 *
 * This is the elementary controller with a dead zone, as in RADAU5 (Hairer and Wanner, Solving Ordinary
 * Differential Equations II, section IV.8). A step that keeps its length needs no planning, keeps a linear
 * subsystem's exponentials, and keeps a linear system's constant map. At a true jump the step collapses to
 * its least length, is accepted, and the method starts afresh. */
#ifndef SALVO_KERNELS_COUPLING_STEP_CONTROL_H
#define SALVO_KERNELS_COUPLING_STEP_CONTROL_H

#include "coupling/setup.h"

/* A new length is this share of the one whose strain would be 1, and so has about AIMED_STRAIN. */
#define STEP_SAFETY 0.8
#define AIMED_STRAIN 0.4
/* Above the first, the next step is shorter. A step that must stand with the second has met a jump. */
#define HIGH_STRAIN 0.8
#define JUMP_STRAIN 4.0
/* A step grows by at least LEAST_GROWTH, and only once its strain has stayed low: the largest recent strain
 * is remembered, times STRAIN_MEMORY for each step since. A new map costs dozens of steps, so it can wait,
 * the more so where most steps are taken on trust: see fused/mapped_steps.h. */
#define LEAST_GROWTH (MAPPED && AUDITED ? 1.5 : 1.25)
#define STRAIN_MEMORY (!MAPPED ? 0.4 : AUDITED ? 0.96 : 0.8)
/* After each so much effort, an instance that could not finish at that pace is stopped. */
#define REVIEWED_EFFORT 1e6

typedef struct {
    real recent_strain;
    real refusals; /* in a row, for their strain */
    real tries, effort;
    real reviewed_effort, reviewed_time;
} Controller;

INLINE void start_controller(Controller *controller, const Span *span) {
    controller->recent_strain = controller->refusals = controller->tries = ZERO;
    controller->effort = controller->reviewed_effort = ZERO;
    controller->reviewed_time = span->start;
}

/* Such a step is taken whatever its error. */
INLINE mask is_least(const Clock *clock, const Span *span) {
    return clock->wanted <= span->least_step + span->rounding;
}

/* A jump that is pinned down to a billionth of the run does no harm. */
INLINE mask is_negligible(const Span *span, real h) {
    return h < 1e-9 * (span->stop - span->start);
}

/* The error is of fourth order in the step, and under Jacobi of first. Square roots round alike on every
 * device. A NaN shrinks the step as fast as may be. */
INLINE real step_ratio(real strain) {
    const real ratio = STEP_SAFETY / (METHOD == METHOD_JACOBI ? strain : real_sqrt(real_sqrt(strain)));
    return smaller(larger(ratio, splat(0.1)), splat(4.0));
}

INLINE real remembered_strain(const Controller *controller, real strain) {
    return larger(strain, STRAIN_MEMORY * controller->recent_strain);
}

/* Whether the next step is to be as long as this one, which had the wanted length. */
INLINE mask keeps_length(const Clock *clock, const Span *span, real strain, real remembered) {
    const double ratio = STEP_SAFETY / LEAST_GROWTH,
                 low = METHOD == METHOD_JACOBI ? ratio : ratio * ratio * ratio * ratio;
    return (strain <= HIGH_STRAIN) & ((remembered > low) | (clock->wanted >= span->step - span->rounding));
}

/* Hears of a try in the lanes that were `trying`. One that a switch or an event cut short says little of how
 * long the next may be, so it shortens that only if its own strain was high. */
INLINE void choose_next_step(Controller *controller, Clock *clock, const Span *span, real strain, mask trying,
                             mask accepted) {
    const real remembered = remembered_strain(controller, strain);
    const mask strained = trying & opposite(accepted | (strain <= 1.0));
    const mask changes = trying & opposite(keeps_length(clock, span, strain, remembered));
    controller->recent_strain = choose(trying, remembered, controller->recent_strain);
    controller->refusals = choose(strained, controller->refusals + 1.0, ZERO);
    clock->jumped = accepted & opposite(strain <= JUMP_STRAIN);
    /* No shorter step mends what the signals were off by at the last point. A fresh start does. */
    clock->restarts = BLACKBOXES || METHOD == METHOD_MONOLITHIC ? NO_LANE : controller->refusals == 2.0;
    if (!any(changes)) return;
    const mask shrinks = changes & opposite(strain <= HIGH_STRAIN);
    real ratio = step_ratio(choose(shrinks, strain, remembered));
    /* A second refusal shows a kink or a boundary layer, whose error falls only with the step's square. */
    ratio *= choose(controller->refusals > 1.0, ratio, ONE);
    const real square = ratio * ratio;
    const real length = whole_step(span, clock->h * ratio);
    const mask grows = changes & (length > clock->wanted);
    clock->wanted = choose(shrinks | grows, length, clock->wanted);
    clock->horizon = choose(shrinks | grows, splat(-INFINITE), clock->horizon);
    controller->recent_strain = choose(shrinks, splat(AIMED_STRAIN),
                                       choose(grows, strain * (square * square), controller->recent_strain));
}

INLINE real tries_left(const Controller *controller, const Setup *setup) {
    return smaller(setup->step_limit - controller->tries, setup->effort_limit - controller->effort);
}

/* Counts a try that took `effort`. Returns the lanes that have reached a limit, or that would at their pace.
 */
INLINE mask count_try(Controller *controller, const Setup *setup, mask trying, real effort, real now) {
    controller->tries += one_if(trying);
    controller->effort += choose(trying, effort, ZERO);
    const real spent = controller->effort - controller->reviewed_effort;
    const mask due = trying & (spent >= REVIEWED_EFFORT);
    mask exhausted = trying & (tries_left(controller, setup) <= 0.0);
    if (!UNLIKELY(any(due))) return exhausted;
    const real needed = spent * (setup->span.stop - now) / (now - controller->reviewed_time);
    exhausted |= due & (needed > setup->effort_limit);
    controller->reviewed_effort = choose(due, controller->effort, controller->reviewed_effort);
    controller->reviewed_time = choose(due, now, controller->reviewed_time);
    return exhausted;
}

#endif
