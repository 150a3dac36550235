/* A linear system's steady steps, from where they begin to the clock's horizon, taken by its StepMap.
 *
 * Whether a lane takes them depends on that lane alone. The others wait for it, as it waits for them while
 * they take a step of the usual kind. A step that calls for any decision is left to that kind. */
#ifndef SALVO_KERNELS_FUSED_MAPPED_STEPS_H
#define SALVO_KERNELS_FUSED_MAPPED_STEPS_H

#include "fused/step_map.h"

/* Finding the map takes a step for each column, which fewer steps than this would not repay. */
#define FEWEST_MAPPED_STEPS (2.0 * MAP_COLUMNS)

INLINE mask is_worth_mapping(const Instance *it, const Setup *setup) {
    const real ahead = it->clock.horizon - it->clock.time;
    mask is_worth = (ahead > FEWEST_MAPPED_STEPS * it->clock.h) & opposite(it->observer.follower.has_excuses);
    if (ADAPTIVE) is_worth &= ahead < tries_left(&it->controller, setup) * it->clock.h;
    return it->outcome.live & (it->mapping | is_worth);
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

/* An affine quantity of a linear system is a sum of exponentials, and so is its error, which therefore cannot
 * hide from two steps in a row. So steps come in rounds. A lane whose first PROBES steps are right with no
 * leeway takes the rest of the round on trust. A given `step_tolerance` is a promise about every step. */
enum { TRUSTS = AFFINE_WATCHES && (AUDITED || !ADAPTIVE), ROUND = TRUSTS ? 32 : 1, PROBES = 2 };

typedef struct {
    unsigned step;
    bool judges; /* some lane is wary, or this step is a probe */
    mask is_wary;
} Round;

/* Where a mapped step would lead. */
typedef struct {
    Point next;
    real rows[MAP_ROWS];
    Sight sight;
    real remembered; /* strain */
    mask judged;
} Foresight;

INLINE void foresee_cubics(const Instance *it, const StepMap *map, Foresight *ahead) {
    const Block cubics = {STATES, MAP_ROWS};
    apply_map(map, cubics, it->point.x, it->clock.time - it->clock.horizon, ahead->rows);
}

INLINE void probe(const Instance *it, const Setup *setup, const Sight *sight, Round *round) {
    real strains[ROOM(JUDGES)];
    const mask is_strained = find_strains(&it->observer.follower, setup, sight, 0, strains) > HIGH_STRAIN;
    round->is_wary = it->mapping & ((round->step ? round->is_wary : NO_LANE) | is_strained);
}

/* Returns the lanes where the step may be taken as it is. */
INLINE mask foresee(const Instance *it, const Setup *setup, const StepMap *map, Round *round,
                    Foresight *ahead) {
    const Clock *clock = &it->clock;
    const Block changes = {0, MAPPED ? STATES : 0};
    real strains[ROOM(JUDGES)], errors[ROOM(SIGNALS)];
    ahead->next = it->point;
    apply_map(map, changes, it->point.x, clock->time - clock->horizon, ahead->rows);
    EACH_IN(i, changes) ahead->next.x[i] += ahead->rows[i];
    make_consistent(setup->p, clock->end, ahead->next.x, ahead->next.u);
    look_consistently(setup->p, clock->end, clock->h, &ahead->next, &ahead->sight);
    ahead->remembered = remembered_strain(&it->controller, ZERO);
    ahead->judged = round->step < PROBES ? EVERY_LANE : round->is_wary;
    if (TRUSTS && !UNLIKELY(round->judges)) return EVERY_LANE;

    if (TRUSTS && round->step < PROBES) probe(it, setup, &ahead->sight, round);
    real strain = find_strains(&it->observer.follower, setup, &ahead->sight, SHARE_OF_DISTANCE, strains);
    if (!ADAPTIVE) return FOLLOWED ? opposite(ahead->judged) | (strain <= 1.0) : EVERY_LANE;
    foresee_cubics(it, map, ahead);
    EACH(i, SIGNALS)
        errors[i] = interpolation_error(ahead->rows[STATES + i], it->signal_errors.last_cubic[i]);
    strain = real_max(strain, signal_strain(&it->signal_errors, setup, errors, ahead->next.u));
    ahead->remembered = choose(ahead->judged, remembered_strain(&it->controller, strain), ahead->remembered);
    return opposite(ahead->judged) | keeps_length(clock, &setup->span, strain, ahead->remembered);
}

/* At a fixed step coupling_error is all that speaks for most instances, so it takes in every step. */
INLINE void mapped_step(Instance *it, const Setup *setup, const StepMap *map, const Round *round,
                        Foresight *ahead, MAYBE Kept *kept, mask where) {
    Clock *clock = &it->clock;
    observe_point(&it->observer, setup, clock, where, &it->point, &it->reference);
    if (SAMPLES && UNLIKELY(any(where & wants_sample(&it->observer, setup, clock->end))))
        sample_between(it, setup, where, &ahead->next);
    if (HAS_REFERENCE)
        it->outcome.work += advance_reference(&it->reference, setup, clock, where, NO_LANE, kept);

    /* A step that is judged needs the bends and the cubics of the one before. */
    const bool surveys = !TRUSTS || UNLIKELY(round->judges || round->step == ROUND - 1 ||
                                             any(where & (clock->end >= clock->horizon - 1.5 * clock->h)));
    if (surveys) survey(&it->observer.follower, setup, where, where & ahead->judged, &ahead->sight);
    if (surveys || !ADAPTIVE) {
        foresee_cubics(it, map, ahead);
        note_interpolation_error(&it->signal_errors, where, ADAPTIVE ? where & ahead->judged : where,
                                 clock->end, ahead->rows + STATES, it->point.u);
    }
    copy_where(where, STATES, ahead->next.x, it->point.x);
    copy_where(where, SIGNALS, ahead->next.u, it->point.u);
    copy_where(where, ADAPTIVE, &ahead->remembered, &it->controller.recent_strain);
    clock_tick_steadily(clock, &setup->span, where);
    check_health(setup->p, where, clock->time, &it->point, &it->outcome);
    move_on(&it->observer.follower, setup, where, &ahead->sight);
    count_work(&it->outcome, where);
    it->mapping = where & it->outcome.live & (clock->end < clock->horizon);
}

/* An instance is suspended only between rounds, so that they begin at the same steps in any batch. */
INLINE bool goes_on(const Instance *it, const Setup *setup, Round *round) {
    round->step = (round->step + 1) % ROUND;
    if (round->step <= PROBES) round->judges = round->step < PROBES || any(round->is_wary);
    return any(it->mapping) && (round->step || !UNLIKELY(must_suspend(setup->lanes, &it->outcome)));
}

/* Only what mapped steps can change, so that the rest of the copy takes no registers. */
INLINE void put_back(const Instance *from, Instance *it) {
    if (ADAPTIVE) {
        it->controller.recent_strain = from->controller.recent_strain;
        it->controller.tries += from->clock.steps - it->clock.steps;
        it->controller.effort += from->clock.steps - it->clock.steps;
    }
    it->outcome = from->outcome;
    it->mapping = from->mapping;
    it->clock.time = from->clock.time;
    it->clock.end = from->clock.end;
    it->clock.points = from->clock.points;
    it->clock.steps = from->clock.steps;
    it->clock.at_point = from->clock.at_point;
    it->point = from->point;
    it->signal_errors = from->signal_errors;
    EACH(k, REDUCTIONS) it->observer.follower.reducers[k] = from->observer.follower.reducers[k];
    EACH(k, WATCHES) it->observer.follower.watches[k] = from->observer.follower.watches[k];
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
    Foresight ahead;
    Round round = {0, true, NO_LANE};
    bool going = true;
#if defined(LANES) && UNROLLED
    /* While no lane waits, a second copy of the step does without its selects, which are a fifth of it. */
    while (!SAMPLES && !HAS_REFERENCE && going && !any(opposite(at_hand.mapping))) {
        if (UNLIKELY(any(opposite(foresee(&at_hand, setup, &map, &round, &ahead))))) break;
        mapped_step(&at_hand, setup, &map, &round, &ahead, kept, EVERY_LANE);
        going = goes_on(&at_hand, setup, &round);
    }
#endif
    while (going) {
        at_hand.mapping &= foresee(&at_hand, setup, &map, &round, &ahead);
        if (UNLIKELY(!any(at_hand.mapping))) break;
        mapped_step(&at_hand, setup, &map, &round, &ahead, kept, given_any(at_hand.mapping));
        going = goes_on(&at_hand, setup, &round);
    }
    put_back(&at_hand, it);
    compiler_barrier();

    real slopes[ROOM(SIGNALS)];
    implied_slopes(setup->p, it->clock.time, it->clock.h, &it->point, &work->linear, slopes);
    copy_where(taking, SIGNALS, slopes, it->memory.slope);
}

#endif
