/* Whether a step resolves a quantity that someone asks about: "Watching" in docs/method.md.
 *
 * Between two points a watched quantity is taken to be Hermite's cubic. Where that is true, its second
 * derivative is continuous from one step to the next. So the jump of that derivative at the step's start
 * measures the error, and shows a kink, an aliased wave and a fast transient alike. After a fresh start the
 * equations give the derivative before the jump. */
#ifndef SALVO_KERNELS_OBSERVE_WATCH_H
#define SALVO_KERNELS_OBSERVE_WATCH_H

#include "coupling/setup.h"
#include "observe/stretch.h"

/* Away from a peak or a crossing, an error may be this share of the distance to it. */
#define SHARE_OF_DISTANCE 0.02
/* An abscissa may be off by this share of its variation. */
#define ABSCISSA_TOLERANCE 0.01
/* A margin that stays below this share of the floor is rounding, as between two parts that move as one. */
#define ROUNDING_OF_MARGIN 1e-12
/* A condition that only events change has a margin beyond this, which says nothing of its variation. */
#define LARGEST_MARGIN 1e99

typedef struct {
    real value, rate, bend; /* at the last point, by the time; the bend is half the second derivative */
    real low, high;
} Watch;

/* A black box gives no derivatives. Adaptive steps take them from the parabola through the last three points,
 * and then `rate` is the last step's mean. A fixed step has only the straight line. */
enum { FITS_PARABOLAS = BLACKBOXES && ADAPTIVE };

/* Of the step of length `h` that ends at `end`, after one of `last_h`. */
INLINE Stretch stretch_from(const Watch *watch, real value, real rate, real end, real h, real last_h) {
    Stretch stretch = {end, h, {watch->value, value}, {watch->rate * h, rate * h}};
    if (!BLACKBOXES) return stretch;
    const real change = value - watch->value, bend = (change - watch->rate * h) * h / (h + last_h);
    straighten(&stretch, EVERY_LANE);
    if (FITS_PARABOLAS) stretch.slope[0] -= real_finite_or_zero(bend);
    if (FITS_PARABOLAS) stretch.slope[1] += real_finite_or_zero(bend);
    return stretch;
}

/* The cubic's bend at the start or the end, in s. */
INLINE real bend_at(const Stretch *stretch, int end) {
    const real bend = mul_add(splat(3.0), stretch->value[1] - stretch->value[0],
                              mul_add(splat(-2.0), stretch->slope[end], -stretch->slope[!end]));
    return end ? -bend : bend;
}

INLINE real missed_by(const Stretch *stretch, const Watch *watch) {
    return real_abs(mul_add(watch->bend, -(stretch->h * stretch->h), bend_at(stretch, 0))) * 0.125;
}

INLINE real counted_in_range(WatchKind kind, real value) {
    return kind == WATCH_SIGN ? choose(real_abs(value) < LARGEST_MARGIN, value, splat(NOT_A_NUMBER)) : value;
}

INLINE void widen_range(Watch *watch, WatchKind kind, mask where, real value) {
    value = counted_in_range(kind, value);
    watch->low = choose(where, smaller(value, watch->low), watch->low);
    watch->high = choose(where, larger(value, watch->high), watch->high);
}

/* How far the quantity has varied in the run. */
INLINE real variation_of(const Watch *watch) {
    return larger(larger(watch->high - watch->low, LEAST_VARIATION * larger(watch->high, -watch->low)), ZERO);
}

/* How far a stretch is from what matters of it: from `peak`, or from zero. */
INLINE real distance_of(WatchKind kind, const Stretch *stretch, real peak) {
    const real *value = stretch->value, inner[2] = {control_point(stretch, 0), control_point(stretch, 1)};
    if (kind == WATCH_PEAK) return peak - larger(inner[0], inner[1]);
    if (kind == WATCH_MAGNITUDE) return peak - larger(real_abs(inner[0]), real_abs(inner[1]));
    if (kind == WATCH_EVENT) return larger(real_abs(value[0]), real_abs(value[1]));
    if (kind == WATCH_SIGN || kind == WATCH_ASSERTION)
        return larger(lowest_of(stretch), -highest_of(stretch));
    return ZERO;
}

/* The stretch's error over what is allowed, with this `leeway` added. Margins have no floor but rounding:
 * they may be in any unit, and need little accuracy but near zero. */
INLINE real strain_of(WatchKind kind, const Watch *watch, const Stretch *stretch, real leeway,
                      const Setup *setup) {
    const real value = counted_in_range(kind, stretch->value[1]), side = real_sign(stretch->value[0]);
    real missed = missed_by(stretch, watch), scale = larger(value, watch->high) - smaller(value, watch->low);
    if (kind != WATCH_EVENT && kind != WATCH_ASSERTION) scale = larger(floor_of_watch(setup, value), scale);
    if (kind == WATCH_ASSERTION)
        missed = larger(larger(-side * lowest_of(stretch), -side * highest_of(stretch)), missed);
    const real allowed = scale * (kind == WATCH_ABSCISSA ? splat(ABSCISSA_TOLERANCE) : step_tolerance(setup));
    if (kind == WATCH_EVENT) leeway += ROUNDING_OF_MARGIN * setup->floor;
    return missed / (allowed + leeway);
}

/* A value at the stretch's end for the range to take in, which includes what error the floor allows. So a
 * transient that was passed over for being below the floor still shows that the floor was too high. */
INLINE real value_with_error(const Watch *watch, const Stretch *stretch, const Setup *setup) {
    const real value = stretch->value[1];
    return value + smaller(missed_by(stretch, watch), step_tolerance(setup) * floor_of_watch(setup, value));
}

#endif
