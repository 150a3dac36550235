/* A linear system's steady steps, from where they begin to the clock's horizon, taken by its StepMap.
 *
 * Whether a lane takes them depends on that lane alone. The others wait for it, as it waits for them while
 * they take a step of the usual kind. */
#ifndef SALVO_KERNELS_FUSED_MAPPED_STEPS_H
#define SALVO_KERNELS_FUSED_MAPPED_STEPS_H

#include "fused/step_map.h"

/* Finding the map takes a step for each column, which fewer steps than this would not repay. */
#define FEWEST_MAPPED_STEPS (2.0 * MAP_COLUMNS)

INLINE mask is_worth_mapping(const Instance *it) {
    const Clock *clock = &it->clock;
    return it->outcome.live & (it->mapping | (clock->horizon - clock->time > FEWEST_MAPPED_STEPS * clock->h));
}

/* The map knows no cubics, so a step that holds a sample has them made from its two ends. */
INLINE void sample_between(Instance *it, const Setup *setup, mask where, const Point *next) {
    const Clock *clock = &it->clock;
    const Basis basis = hermite_basis(NO_LANE);
    real first[ROOM(SIGNALS)], last[ROOM(SIGNALS)];
    Linearisations linear;
    MacroStep step;
    implied_slopes(setup->p, clock->time, clock->h, &it->point, &linear, first);
    implied_slopes(setup->p, clock->end, clock->h, next, &linear, last);
    begin_step(&step, clock->time, clock->h, &it->point);
    EACH(i, SIGNALS) {
        const End end = {next->u[i] - it->point.u[i], last[i]};
        step.u[i] = hermite_cubic(&basis, it->point.u[i], first[i], end);
    }
    serve_densely(&it->observer, setup, where, &step, clock->end, next->x);
    sample_within(it, setup, where, &step);
}

INLINE void mapped_step(Instance *it, const Setup *setup, const StepMap *map, MAYBE Kept *kept, mask where) {
    Clock *clock = &it->clock;
    Point next = it->point;
    real rows[MAP_ROWS];
    observe_point(&it->observer, setup, clock, where, &it->point, &it->reference);
    apply_map(map, it->point.x, clock->time - clock->horizon, rows);
    EACH(i, STATES) next.x[i] += rows[i];
    make_consistent(setup->p, clock->end, next.x, next.u);
    if (SAMPLES && UNLIKELY(any(where & wants_sample(&it->observer, setup, clock->end))))
        sample_between(it, setup, where, &next);
    if (HAS_REFERENCE)
        it->outcome.work += advance_reference(&it->reference, setup, clock, where, NO_LANE, kept);

    note_interpolation_error(&it->signal_errors, where, clock->end, rows + STATES, it->point.u);
    copy_where(where, STATES, next.x, it->point.x);
    copy_where(where, SIGNALS, next.u, it->point.u);
    clock_tick_steadily(clock, &setup->span, where);
    observe_consistent(&it->observer, setup->p, where, NO_LANE, clock->time, clock->h, &it->point,
                       &it->outcome);
    count_work(&it->outcome, where);
    it->mapping = where & it->outcome.live & (clock->end < clock->horizon);
}

/* Only what mapped steps can change, so that the rest of the copy takes no registers. */
INLINE void put_back(const Instance *from, Instance *it) {
    it->outcome = from->outcome;
    it->mapping = from->mapping;
    it->clock.time = from->clock.time;
    it->clock.end = from->clock.end;
    it->clock.points = from->clock.points;
    it->clock.steps = from->clock.steps;
    it->clock.at_point = from->clock.at_point;
    it->point = from->point;
    it->signal_errors = from->signal_errors;
    EACH(k, REDUCTIONS) it->observer.reducers[k] = from->observer.reducers[k];
    if (SAMPLES) it->observer = from->observer;
    if (HAS_REFERENCE) it->reference = from->reference;
}

/* Ends when every lane has reached its horizon, or the time slice is over. */
INLINE void take_mapped_steps(Instance *it, const Setup *setup, Kept *kept, Workspace *work) {
    const mask taking = it->mapping;
    StepMap map;
    find_map(setup, kept, it->clock.horizon, it->clock.h, work, &map);
    compiler_barrier();
    Instance at_hand = *it;
    bool going = true;
#if defined(LANES) && UNROLLED
    /* While no lane waits, a second copy of the step does without its selects, which are a fifth of it. */
    while (!SAMPLES && !HAS_REFERENCE && going && !any(opposite(at_hand.mapping))) {
        mapped_step(&at_hand, setup, &map, kept, EVERY_LANE);
        going = any(at_hand.mapping) && !UNLIKELY(must_suspend(setup->lanes, &at_hand.outcome));
    }
#endif
    while (going) {
        mapped_step(&at_hand, setup, &map, kept, given_any(at_hand.mapping));
        going = any(at_hand.mapping) && !UNLIKELY(must_suspend(setup->lanes, &at_hand.outcome));
    }
    put_back(&at_hand, it);
    compiler_barrier();

    real slopes[ROOM(SIGNALS)];
    implied_slopes(setup->p, it->clock.time, it->clock.h, &it->point, &work->linear, slopes);
    copy_where(taking, SIGNALS, slopes, it->memory.slope);
}

#endif
