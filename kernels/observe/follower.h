/* Follows all watched quantities from point to point, and feeds the reductions. */
#ifndef SALVO_KERNELS_OBSERVE_FOLLOWER_H
#define SALVO_KERNELS_OBSERVE_FOLLOWER_H

#include "events/motion.h"
#include "observe/reductions.h"
#include "observe/watch.h"

/* Each watch judges a step. So do the features, all together, and after a fresh start the states. */
enum { TRANSIENTS = FOLLOWED > 0 && STATES > 0 && !BLACKBOXES, JUDGES = WATCHES + FEATURES + TRANSIENTS };

/* A first step may span about so many time constants of a transient, unless that is smaller than this many
 * tolerances of its state. */
#define TRANSIENT_REACH 6.0
#define LEAST_TRANSIENT 10.0

typedef struct {
    Reducer reducers[ROOM(REDUCTIONS)];
    Watch watches[ROOM(WATCHES)];
    real excused[ROOM(JUDGES)]; /* see excuse() */
    mask has_excuses;
    mask is_fresh;                                 /* no step has been taken since the last fresh start */
    real rates[TRANSIENTS ? ROOM(2 * STATES) : 1]; /* the states' first and second derivatives there */
    real last_h;
    real since; /* the last switch */
    real knot;  /* the next one that cuts no step */
} Follower;

/* The watched quantities at the end of a step. */
typedef struct {
    real of[ROOM(2 * WATCHES)]; /* their values, then their rates */
    real end, h;
    real transient; /* see transient_strain() */
} Sight;

INLINE ReductionKind kind_of(int reduction) {
    return (ReductionKind)reduction_kinds[reduction];
}

INLINE WatchKind kind_of_watch(int k) {
    return (WatchKind)watch_kinds[k];
}

INLINE bool is_followed(int k) {
    return kind_of_watch(k) > WATCH_RANGE;
}

/* Watches of one value share the state of their owner. */
INLINE bool is_owner(int k) {
    return watch_owners[k] == k;
}

INLINE const Watch *watch_of(const Follower *follower, int k) {
    return &follower->watches[watch_owners[k]];
}

INLINE bool has_window(int k) {
    return k < REDUCTIONS && reduction_windows[k];
}

INLINE void start_follower(Follower *follower) {
    const Watch blank = {ZERO, ZERO, ZERO, splat(INFINITE), splat(-INFINITE)};
    EACH(k, REDUCTIONS) follower->reducers[k] = reducer_at_start(kind_of(k));
    EACH(k, WATCHES) follower->watches[k] = blank;
    fill(JUDGES, ZERO, follower->excused);
    follower->has_excuses = follower->is_fresh = NO_LANE;
    fill(TRANSIENTS ? 2 * STATES : 0, ZERO, follower->rates);
    follower->last_h = follower->since = ZERO;
    follower->knot = splat(INFINITE);
}

/* `rates` are the signals'. */
INLINE void look(const real *p, real end, real h, const Point *point, const real *rates, Sight *sight) {
    real signals[ROOM(2 * SIGNALS)];
    copy(SIGNALS, point->u, signals);
    copy(FOLLOWED ? SIGNALS : 0, rates, signals + SIGNALS);
    model_followed(p, end, point->x, signals, sight->of);
    sight->end = end;
    sight->h = h;
    sight->transient = ZERO;
}

/* The same where no cubic has led to the point, and the equations give the rates. */
INLINE void look_consistently(const real *p, real end, real h, const Point *point, Sight *sight) {
    Motion motion;
    if (FOLLOWED) consistent_motion(p, end, point, &motion);
    look(p, end, h, point, motion.of + SIGNALS, sight);
}

/* The same at the end of a step, or of a piece of one, whose signals have these `slopes` there. */
INLINE void look_at_end(const real *p, real end, real h, const Point *point, const real *slopes,
                        Sight *sight) {
    real rates[ROOM(SIGNALS)];
    EACH(i, SIGNALS) rates[i] = slopes[i] * (1.0 / h);
    if (METHOD == METHOD_MONOLITHIC) {
        look_consistently(p, end, h, point, sight);
    } else {
        look(p, end, h, point, rates, sight);
    }
}

INLINE Stretch stretch_of(const Follower *follower, const Sight *sight, int k) {
    return stretch_from(watch_of(follower, k), sight->of[k], sight->of[WATCHES + k], sight->end, sight->h,
                        follower->last_h);
}

/* The highest that a reduction has seen, or will have at the end of the stretch. */
INLINE real peak_of(const Follower *follower, int k, const Stretch *stretch) {
    if (kind_of_watch(k) != WATCH_PEAK && kind_of_watch(k) != WATCH_MAGNITUDE) return ZERO;
    const Reducer *reducer = &follower->reducers[k];
    const real peak = kind_of(k) == REDUCE_TIME_OF_MAX ? reducer->high : reducer->value;
    if (has_window(k)) return peak;
    return larger(kind_of_watch(k) == WATCH_MAGNITUDE ? real_abs(stretch->value[1]) : stretch->value[1],
                  peak);
}

/* The generator bounds each feature over the step, given the time's bounds and each abscissa's. */
INLINE real feature_strain(const Follower *follower, const Setup *setup, const Sight *sight) {
    real bounds[4 + 2 * WATCHES] = {sight->end - sight->h, sight->end, follower->since, setup->span.stop};
    real strain = ZERO;
    EACH(k, WATCHES) {
        if (kind_of_watch(k) != WATCH_ABSCISSA) continue;
        const Stretch stretch = stretch_of(follower, sight, k);
        bounds[4 + 2 * k] = lowest_of(&stretch);
        bounds[5 + 2 * k] = highest_of(&stretch);
    }
    model_features(setup->p, ZERO, 0, bounds, &strain);
    return strain;
}

/* A transient that reaches a watch through several integrations shows in none of its derivatives, and may be
 * over by the step's end. But it sets out from some state, at a rate that the state does not keep up, and
 * that no parabola turns round. */
INLINE real transient_strain(const Follower *follower, const Setup *setup, const MacroStep *step,
                             const real *ends) {
    real reach = ZERO;
    if (!TRANSIENTS || (METHOD == METHOD_JACOBI && !ADAPTIVE) || !UNLIKELY(any(follower->is_fresh)))
        return reach;
    EACH(i, STATES) {
        const real least = LEAST_TRANSIENT * step_tolerance(setup) * real_abs(step->x[i]) +
                           setup->tolerances.atol * setup->p[STATE_NOMINALS + i];
        const real line = follower->rates[i] * step->h,
                   parabola = mul_add(follower->rates[STATES + i], 0.5 * step->h * step->h, line);
        reach = larger(smaller(real_abs(parabola), real_abs(line)) / (real_abs(ends[i] - step->x[i]) + least),
                       reach);
    }
    reach = choose(follower->is_fresh, reach * (1.0 / TRANSIENT_REACH), ZERO);
    return (reach * reach) * (reach * reach);
}

/* Fills `strains`, [JUDGES], and returns the largest. A quantity with no value has none. Under Jacobi the
 * inputs jump at each point, so at a fixed step nothing could resolve what reads them. */
INLINE real find_strains(const Follower *follower, const Setup *setup, const Sight *sight,
                         double share_of_distance, real *strains) {
    real windows[ROOM(2 * REDUCTIONS)], worst = ZERO;
    model_windows(setup->p, ZERO, 0, 0, windows);
    EACH(k, WATCHES) {
        strains[k] = ZERO;
        if (!is_followed(k) || (METHOD == METHOD_JACOBI && !ADAPTIVE)) continue;
        const Stretch stretch = stretch_of(follower, sight, k);
        const real distance = distance_of(kind_of_watch(k), &stretch, peak_of(follower, k, &stretch));
        const real leeway = share_of_distance > 0 ? share_of_distance * larger(distance, ZERO) : ZERO;
        strains[k] = strain_of(kind_of_watch(k), watch_of(follower, k), &stretch, leeway, setup);
        if (has_window(k))
            strains[k] = choose((sight->end > windows[2 * k]) & (sight->end - sight->h < windows[2 * k + 1]),
                                strains[k], ZERO);
        worst = larger(strains[k], worst);
    }
    if (FEATURES) worst = larger(strains[WATCHES] = feature_strain(follower, setup, sight), worst);
    if (TRANSIENTS) worst = larger(strains[WATCHES + FEATURES] = sight->transient, worst);
    return worst;
}

/* A quick test that most fixed steps pass. Outside these lanes no strain is above 1, and none is excused. */
INLINE mask may_be_strained(const Follower *follower, const Setup *setup, const Sight *sight) {
    mask may = follower->has_excuses | follower->is_fresh;
    EACH(k, WATCHES) {
        if (!is_followed(k) || !is_owner(k)) continue;
        const Watch *watch = &follower->watches[k];
        const Stretch stretch = stretch_of(follower, sight, k);
        may |= missed_by(&stretch, watch) > (0.99 * step_tolerance(setup)) * (watch->high - watch->low);
    }
    return FEATURES ? may | (feature_strain(follower, setup, sight) > 1.0) : may;
}

/* No step resolves a jump, or a quantity that is only rounding. So a judge's strain is excused in a step of
 * the `shortest` length, and then in steps up to four times as long as the last that needed it. That length
 * halves with each step that does not. Returns the largest strain that is left. */
INLINE real excuse(Follower *follower, mask where, real h, real shortest, const real *strains) {
    real worst = ZERO;
    mask has_excuses = NO_LANE;
    EACH(k, JUDGES) {
        if (k < WATCHES && !is_followed(k)) continue;
        real *longest = &follower->excused[k];
        const mask is_excused = h <= larger(*longest, shortest), is_high = strains[k] > 1.0;
        const real halved = choose(*longest > shortest, 0.5 * *longest, ZERO);
        *longest = choose(where, choose(is_high, choose(is_excused, 4.0 * h, *longest), halved), *longest);
        has_excuses |= *longest > 0.0;
        worst = larger(choose(is_excused, ZERO, strains[k]), worst);
    }
    follower->has_excuses = has_excuses;
    return worst;
}

/* The strain of the step that has led to a sight. */
INLINE real judge_sight(Follower *follower, const Setup *setup, mask where, const Sight *sight) {
    real strains[ROOM(JUDGES)];
    const real strain = find_strains(follower, setup, sight, SHARE_OF_DISTANCE, strains);
    const real shortest = 2.0 * (ADAPTIVE ? setup->span.least_step
                                          : larger(1e-9 * setup->span.step, 8.0 * setup->span.rounding));
    const mask is_doubtful = where & ((strain > 1.0) | follower->has_excuses);
    if (!UNLIKELY(any(is_doubtful))) return strain;
    return choose(is_doubtful, excuse(follower, is_doubtful, sight->h, shortest, strains), strain);
}

INLINE void feed_reducer(Follower *follower, const real *p, int k, mask where, Stretch stretch) {
    real windows[ROOM(2 * REDUCTIONS)];
    if (kind_of_watch(k) == WATCH_MAGNITUDE) stretch = upright(stretch);
    if (has_window(k)) {
        model_windows(p, ZERO, 0, 0, windows);
        reduce_within(kind_of(k), &follower->reducers[k], where, stretch, windows[2 * k], windows[2 * k + 1]);
    } else {
        reduce(kind_of(k), &follower->reducers[k], where, &stretch);
    }
}

/* A try that only the watches refuse has still ended on the solution. So it shows how far they are going to
 * vary, which spares a quantity that starts from rest a run of ever shorter steps. */
INLINE void note_reach(Follower *follower, mask where, const Sight *sight) {
    EACH(k, WATCHES)
        if (is_followed(k) && is_owner(k))
            widen_range(&follower->watches[k], kind_of_watch(k), where & is_finite(sight->of[k]),
                        sight->of[k]);
}

/* Notes what judging the next step needs: the bends at a sight, and in the lanes `ranging` the ranges. */
INLINE void survey(Follower *follower, const Setup *setup, mask where, mask ranging, const Sight *sight) {
    const real per_time = 1.0 / sight->h;
    EACH(k, WATCHES) {
        Watch *watch = &follower->watches[k];
        if (kind_of_watch(k) == WATCH_RANGE) widen_range(watch, WATCH_RANGE, ranging, sight->of[k]);
        if (!is_followed(k) || !is_owner(k)) continue;
        const Stretch stretch = stretch_of(follower, sight, k);
        widen_range(watch, kind_of_watch(k), ranging,
                    ADAPTIVE ? value_with_error(watch, &stretch, setup) : sight->of[k]);
        watch->bend = choose(where, bend_at(&stretch, 1) * (per_time * per_time), watch->bend);
    }
}

/* Feeds the reductions up to a sight, and moves the watches there. */
INLINE void move_on(Follower *follower, const Setup *setup, mask where, const Sight *sight) {
    EACH(k, REDUCTIONS)
        if (is_followed(k)) feed_reducer(follower, setup->p, k, where, stretch_of(follower, sight, k));
    EACH(k, WATCHES) {
        Watch *watch = &follower->watches[k];
        if (!is_followed(k) || !is_owner(k)) continue;
        const real rate = BLACKBOXES ? (sight->of[k] - watch->value) / sight->h : sight->of[WATCHES + k];
        watch->value = choose(where, sight->of[k], watch->value);
        watch->rate = choose(where, rate, watch->rate);
    }
    if (FITS_PARABOLAS) follower->last_h = choose(where, sight->h, follower->last_h);
}

INLINE void follow(Follower *follower, const Setup *setup, mask where, const Sight *sight) {
    if (TRANSIENTS) follower->is_fresh &= opposite(where);
    survey(follower, setup, where, where, sight);
    move_on(follower, setup, where, sight);
}

/* Takes up the watched quantities at the start, on the far side of a switch, or after a fresh start. */
INLINE void follow_afresh(Follower *follower, const Setup *setup, mask where, bool starting, real t,
                          const Point *point) {
    real curvatures[ROOM(WATCHES)];
    Motion motion;
    Sight sight;
    if (FOLLOWED) consistent_motion(setup->p, t, point, &motion);
    look(setup->p, t, ZERO, point, motion.of + SIGNALS, &sight);
    model_curvatures(setup->p, t, point->x, motion.of, curvatures);
    EACH(k, REDUCTIONS) {
        const real value = sight.of[k], before = starting ? value : watch_of(follower, k)->value;
        const Stretch jump = {t, ZERO, {before, value}, {ZERO, ZERO}};
        if (is_followed(k)) feed_reducer(follower, setup->p, k, where, jump);
    }
    EACH(k, WATCHES) {
        Watch *watch = &follower->watches[k];
        const real value = sight.of[k];
        if (!is_owner(k)) continue;
        if (kind_of_watch(k) != WATCH_NOTHING) widen_range(watch, kind_of_watch(k), where, value);
        if (!is_followed(k)) continue;
        watch->value = choose(where, value, watch->value);
        watch->rate = choose(where, BLACKBOXES ? splat(NOT_A_NUMBER) : sight.of[WATCHES + k], watch->rate);
        watch->bend = choose(where, BLACKBOXES ? ZERO : 0.5 * curvatures[k], watch->bend);
    }
    if (TRANSIENTS) follower->is_fresh |= where;
    copy_where(where, TRANSIENTS ? 2 * STATES : 0, motion.of + 3 * SIGNALS + STATES, follower->rates);
    if (KNOTS) follower->knot = choose(where, setup->next_knot, follower->knot);
}

/* See RESULT_FLOOR. */
INLINE real least_variation(const Follower *follower) {
    real least = splat(INFINITE);
    EACH(k, REDUCTIONS + ADAPTIVE * DELAYS) {
        const Watch *watch = watch_of(follower, k);
        least = choose(watch->high > watch->low, smaller(variation_of(watch), least), least);
    }
    return least;
}

#endif
