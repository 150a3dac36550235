/* Follows the metrics through a fixed step that does not resolve them, or that holds a knot of theirs.
 *
 * The subsystems are integrated again on the step's cubics, in pieces that are sized as adaptive steps are.
 * The run itself is untouched. An engine begins a piece, integrates it and finishes it, until no lane is
 * busy. */
#ifndef SALVO_KERNELS_OBSERVE_CLOSE_UP_H
#define SALVO_KERNELS_OBSERVE_CLOSE_UP_H

#include "coupling/step_control.h"
#include "observe/follower.h"

/* A black box cannot take a step twice. */
enum { CLOSES_UP = !ADAPTIVE && !BLACKBOXES && FOLLOWED > 0 };

typedef struct {
    MacroStep rest; /* of the step */
    real end;
    real wanted, until; /* the length of the next piece, and the end of the present one */
    mask busy;
} CloseUp;

INLINE mask holds_knot(const Follower *follower, const Span *span, real end) {
    return KNOTS ? follower->knot < end - span->rounding : NO_LANE;
}

/* An event may have moved the step's `end` a little. */
INLINE void begin_close_up(CloseUp *close_up, const MacroStep *step, real end, real strain, mask where) {
    begin_sample(step, where, end, &close_up->rest);
    close_up->end = end;
    close_up->wanted = close_up->rest.h * step_ratio(strain);
    close_up->busy = where;
}

INLINE void begin_piece(CloseUp *close_up, const Follower *follower, const Span *span, MacroStep *piece) {
    const real limit = choose(holds_knot(follower, span, close_up->end), follower->knot, close_up->end);
    const real left = limit - close_up->rest.t;
    close_up->until =
        choose(left <= close_up->wanted, limit, close_up->rest.t + smaller(close_up->wanted, 0.5 * left));
    begin_sample(&close_up->rest, close_up->busy, close_up->until, piece);
}

/* `point` has the states at the piece's end, in the lanes that `reached` it. */
INLINE void finish_piece(CloseUp *close_up, Follower *follower, Setup *setup, const MacroStep *piece,
                         mask reached, Point *point) {
    real slopes[ROOM(SIGNALS)];
    Sight sight;
    finish_sample(setup->p, piece, close_up->until, reached, point);
    EACH(i, SIGNALS) slopes[i] = cubic_slope(&piece->u[i], ONE);
    look_at_end(setup->p, close_up->until, piece->h, point, slopes, &sight);
    sight.transient = transient_strain(follower, setup, piece, point->x);
    const real strain = judge_sight(follower, setup, close_up->busy, &sight);
    const mask stands = close_up->busy & (strain <= 1.0);
    follow(follower, setup, stands, &sight);
    skip_to(&close_up->rest, stands, close_up->until, point->x);
    close_up->wanted = piece->h * step_ratio(strain);
    close_up->busy &= opposite(stands & (close_up->until == close_up->end));

    const mask at_knot = KNOTS ? close_up->busy & stands & (close_up->until == follower->knot) : NO_LANE;
    if (!any(at_knot)) return;
    const real next_switch = setup->next_switch;
    enter_interval(setup, smaller(close_up->rest.t, close_up->end - 1.5 * setup->span.rounding));
    setup->next_switch = next_switch;
    follow_afresh(follower, setup, at_knot, false, close_up->until, point);
    close_up->wanted = choose(at_knot, close_up->rest.h, close_up->wanted);
}

#endif
