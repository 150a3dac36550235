/* An event: Modelica's iteration, over all subsystems at once.
 *
 * In each round the signals are made consistent, and the relations and the when-clauses are read again. Once
 * those have settled, pre() and reinit() take effect. The event is over when that changes nothing. */
#ifndef SALVO_KERNELS_EVENTS_ITERATE_H
#define SALVO_KERNELS_EVENTS_ITERATE_H

#include "events/locate.h"

enum { ROUNDS_A_SEARCH = 16, MOST_ROUNDS = 1000 + 8 * DISCRETES };
#define ORDERLY_ROUNDS 6.0

/* A burst is a run of state events this close together, in steps, that change the same discretes back and
 * forth. Only the model may end one, by changing another, as a ball does that lays itself to rest. */
#define BURST_GAP 1e-6
#define SHORTEST_BURST 4.0
#define LONGEST_BURST 1000.0

typedef struct {
    real discretes[ROOM(DISCRETES)]; /* as among the constants, which are not saved between time slices */
    real changed_at[ROOM(DISCRETES)];
    real count;
    real cause; /* the site of the first discrete to change in the last event; or HISTORY_FULL */
    real last_time, burst;
    real cut;     /* where the next try must end */
    real least;   /* see locate() */
    mask crossed; /* the last step ended at a crossing */
} Events;

INLINE void start_events(Events *events, const Span *span) {
    fill(DISCRETES, ZERO, events->discretes);
    fill(DISCRETES, splat(-INFINITE), events->changed_at);
    events->count = events->burst = events->least = ZERO;
    events->cause = splat(NOT_A_NUMBER);
    events->last_time = span->start;
    events->cut = splat(INFINITE);
    events->crossed = NO_LANE;
}

INLINE DiscreteKind kind_of_discrete(int k) {
    return (DiscreteKind)discrete_kinds[k];
}

/* Returns the lanes where that changed it. */
INLINE mask assign(mask where, real next, real *value) {
    where &= differs(next, *value);
    *value = choose(where, next, *value);
    return where;
}

/* Gives the discretes of one kind their `next` values. Returns the lanes where one changed. `cause` gets the
 * first that did, in the lanes that are `asking`. */
INLINE mask assign_kind(DiscreteKind kind, mask where, const real *next, real *p, mask asking, real *cause) {
    real first = splat(-INFINITE);
    if (!any(where)) return NO_LANE;
    EACH(done, DISCRETES) {
        const int k = DISCRETES - 1 - done;
        real *value = &p[DISCRETE_VALUES + k];
        if (kind_of_discrete(k) != kind) continue;
        first = choose(differs(next[k], *value),
                       discrete_sites[k] < 0 ? larger(first, -ONE) : splat(discrete_sites[k]), first);
        *value = choose(where, next[k], *value);
    }
    if (cause) *cause = choose(where & asking & (first >= 0.0), first, *cause);
    return where & (first >= -1.0);
}

INLINE bool coin_toss(int round, int k) {
    const unsigned mixed = (unsigned)(round * DISCRETES + k) * 0x9e3779b1U;
    return (mixed ^ mixed >> 15) * 0x85ebca6bU >> 31;
}

/* Relations in an algebraic loop can chase each other for ever if all change at once, as friction does
 * between forward and backward. So once a lane has been `unsettled` for some rounds, half of them wait in
 * each. And now and then half are turned over, since a trigger's other saturation is never asked for. Returns
 * the lanes that have not settled. */
INLINE mask search_modes(int round, real unsettled, mask where, const real *p, real *next) {
    const real *values = p + DISCRETE_VALUES;
    mask moving = NO_LANE;
    where &= unsettled >= ORDERLY_ROUNDS;
    if (!UNLIKELY(any(where))) return moving;
    RARELY_EACH(k, DISCRETES)
        moving |= kind_of_discrete(k) == DISCRETE_CURRENT ? where & differs(next[k], values[k]) : NO_LANE;
    const mask restarts = round % ROUNDS_A_SEARCH ? NO_LANE : moving & (unsettled >= 2.0 * ROUNDS_A_SEARCH);
    RARELY_EACH(k, DISCRETES) {
        if (kind_of_discrete(k) != DISCRETE_CURRENT || coin_toss(round, k)) continue;
        const mask turns = restarts & (values[k] * values[k] == values[k]);
        next[k] = choose(turns, 1.0 - values[k], choose(moving, values[k], next[k]));
    }
    return moving;
}

/* Initial values may read each other through signals, so rounding must not keep them moving. */
INLINE mask assign_starts(mask where, real t, const real *u, real *p, real *x) {
    real starts[ROOM(DISCRETES + STATES)];
    mask changed = NO_LANE;
    model_start(p, t, x, u, starts);
    EACH(k, DISCRETES + STATES) {
        if (k < DISCRETES && kind_of_discrete(k) == DISCRETE_CURRENT) continue;
        real *value = k < DISCRETES ? &p[DISCRETE_VALUES + k] : &x[k - DISCRETES];
        changed |= assign(where & opposite(real_abs(starts[k] - *value) < 0x1p-48 * real_abs(*value)),
                          starts[k], value);
    }
    return changed;
}

/* For the discretes that follow the point between events. */
INLINE void follow_point(DiscreteKind kind, mask where, real t, const Point *point, real *p) {
    real next[ROOM(DISCRETES + STATES)];
    model_round(p, t, point->x, point->u, next);
    EACH(k, DISCRETES) next[k] = choose(is_finite(next[k]), next[k], p[DISCRETE_VALUES + k]);
    assign_kind(kind, where, next, p, NO_LANE, 0);
}

/* Returns the lanes where anything changed. Unless it is `binding`, it stops short of pre() and reinit(). */
INLINE mask iterate_event(Setup *setup, real t, mask where, bool binding, Point *point, real *cause,
                          Outcome *outcome) {
    real *p = setup->p, u[ROOM(SIGNALS)], next[ROOM(DISCRETES + STATES)], unsettled = ZERO;
    mask changed = NO_LANE;
    for (int round = 0; any(where); round++) {
        enter_interval(setup, t);
        copy(SIGNALS, point->u, u);
        const mask unsolved = make_consistent(p, t, point->x, u),
                   initial = where & (p[PHASE_VALUE] == (double)PHASE_INITIAL);
        model_round(p, t, point->x, u, next);
        const mask asking = round + 4 < MOST_ROUNDS ? (cause ? *cause < 0.0 : NO_LANE) : EVERY_LANE;
        mask moving = UNLIKELY(any(initial)) ? assign_starts(initial, t, u, p, point->x) : NO_LANE;
        mask changing = search_modes(round, unsettled, where, p, next);
        changing |= assign_kind(DISCRETE_CURRENT, where, next, p, asking, cause);
        unsettled = choose(changing, unsettled + 1.0, ZERO);
        moving |= changing;

        const mask settled = binding ? where & opposite(moving) : NO_LANE;
        moving |= assign_kind(DISCRETE_PRE, settled, next, p, asking, cause) |
                  assign_kind(DISCRETE_LATCH, settled, next, p, NO_LANE, 0);
        EACH(i, STATES) moving |= assign(settled, next[DISCRETES + i], &point->x[i]);
        moving |= assign(settled & initial, splat(PHASE_RUNNING), &p[PHASE_VALUE]);
        assign_kind(DISCRETE_LEFT_LIMIT, settled & moving, next, p, NO_LANE, 0);

        const mask over = where & opposite(moving);
        copy_where(over, SIGNALS, u, point->u);
        stop(outcome, over & unsolved, STATUS_SINGULAR, t);
        if (round == MOST_ROUNDS) stop(outcome, moving, STATUS_CHATTERING, t);
        changed |= moving;
        where = moving & outcome->live;
    }
    return changed;
}

INLINE void follow_burst(Events *events, const Setup *setup, real t, mask where) {
    const real lately = t - BURST_GAP * event_step(&setup->span);
    mask repeats = events->last_time > lately;
    EACH(k, DISCRETES) {
        if (kind_of_discrete(k) != DISCRETE_CURRENT) continue;
        const mask changed = where & differs(setup->p[DISCRETE_VALUES + k], events->discretes[k]);
        repeats &= opposite(changed) | (events->changed_at[k] > lately);
        events->changed_at[k] = choose(changed, t, events->changed_at[k]);
    }
    events->burst = choose(where, choose(repeats, events->burst + 1.0, ZERO), events->burst);
    events->last_time = choose(where, t, events->last_time);
}

/* Whether the events of a burst have grown too close to be found, so that a step up to `end` saw none. */
INLINE mask has_lost_burst(const Events *events, const Span *span, real end) {
    return (events->burst >= SHORTEST_BURST) & (end - events->last_time > BURST_GAP * event_step(span));
}

/* Takes the event at `t` and counts it. Returns the lanes where anything changed. */
INLINE mask take_event(Events *events, Setup *setup, real t, mask where, Point *point, Outcome *outcome) {
    const mask starting = setup->p[PHASE_VALUE] == (double)PHASE_INITIAL;
    if (LEFT_LIMITS) follow_point(DISCRETE_LEFT_LIMIT, where & opposite(starting), t, point, setup->p);
    real cause = -ONE;
    const mask changed = iterate_event(setup, t, where, true, point, &cause, outcome), named = cause >= 0.0;
    events->cause = choose(named, cause, events->cause);
    if (MARGINS && any(where & events->crossed)) follow_burst(events, setup, t, where & events->crossed);
    stop(outcome, events->burst >= LONGEST_BURST, STATUS_CHATTERING, t);
    copy(DISCRETES, setup->p + DISCRETE_VALUES, events->discretes);
    events->count += one_if(named & opposite(starting));
    stop(outcome, events->count > read_input(setup, SETTING_EVENT_LIMIT), STATUS_CHATTERING, t);
    events->least = choose(changed, ZERO, events->least);
    events->crossed &= opposite(where);
    return changed;
}

/* How close to a crossing a step must end, in s, for a shift to make up the rest. At a fixed step under a
 * coupling method, the distance is itself of the method's order. `room` is the time to whatever else must end
 * a step. */
INLINE real reach_of_shift(real rtol, bool has_tolerance, real room, real h) {
    return smaller(has_tolerance ? real_sqrt(rtol) : splat(1e-3), 0.5 * room / h);
}

/* Notes a verdict on the step from `t` in the lanes that were `trying` it. Each step that is cut for nothing
 * makes the next cut longer. A margin that is rough however short the step is noise, as on a stiff state, and
 * soon cuts only to a quarter. */
INLINE void note_verdict(Events *events, const Span *span, const Verdict *verdict, real t, real usual_step,
                         mask trying) {
    const mask stands = trying & opposite(verdict->refused);
    const real longest = usual_step * choose(verdict->rough, splat(0.25), splat(1.0 / 64));
    const real longer = smaller(larger(4.0 * events->least, event_resolution(span)), longest);
    events->least =
        choose(stands, choose((events->cut < INFINITE) | verdict->rough, longer, ZERO), events->least);
    events->cut = choose(trying, choose(stands, splat(INFINITE), t + verdict->length), events->cut);
    events->crossed |= stands & verdict->due;
}

#endif
