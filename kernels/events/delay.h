/* delay(): each accepted step leaves a cubic piece of the signal in a ring, and each step ahead gets one
 * cubic for the stretch of the past that it reads. A step ends where that stretch would reach a jump or a
 * bend, or the present. */
#ifndef SALVO_KERNELS_EVENTS_DELAY_H
#define SALVO_KERNELS_EVENTS_DELAY_H

#include "events/motion.h"

/* model_delays gives these two for each delay, with their derivatives; and then each one's longest time. */
enum {
    DELAYED_VALUE,
    DELAYED_TIME,
    DELAY_FUNCTIONS = 2 * DELAYS,
    DELAY_RESULTS = 3 * DELAY_FUNCTIONS + DELAYS
};

/* However short a delay, it does not cut a step into more pieces than this. The last piece is then extended.
 */
#define MOST_CUTS 1024.0

typedef struct {
    real written;     /* pieces; the first is the constant before the start */
    real cursor;      /* the piece that is being read */
    real time;        /* at which it was read last */
    real next_break;  /* the first piece after the cursor that begins with one, or infinite */
    real last[3];     /* the signal and its derivatives at the end of the last piece */
    real blur;        /* by how much the window misses the pieces that it spans */
    real error, size; /* the most that a piece has missed, and the signal's largest size */
} DelayLine;

/* With black boxes an instance runs alone, and has a history of its own. */
#if BLACKBOXES
#define HISTORY_LANES(setup) (&(Lanes){0, 1})
#else
#define HISTORY_LANES(setup) ((setup)->lanes)
#endif

INLINE real row_of_piece(const Setup *setup, int delay, real piece) {
    const double pieces = setup->job->pieces;
    return (piece - real_floor(piece * (1.0 / pieces)) * pieces + delay * pieces) * (double)PIECE_SIZE;
}

INLINE real read_piece(const Setup *setup, int delay, real piece, int field) {
    return load_row(HISTORY_LANES(setup), setup->job->history,
                    row_of_piece(setup, delay, piece) + (double)field);
}

INLINE void write_piece(const Setup *setup, int delay, mask where, const real *piece, DelayLine *line) {
    const real row = row_of_piece(setup, delay, line->written);
    EACH(i, PIECE_SIZE)
        store_row(HISTORY_LANES(setup), setup->job->history, row + (double)i, where, piece[i]);
    line->written += one_if(where);
}

INLINE real *window_of(Setup *setup, int delay) {
    return setup->p + DISCRETE_VALUES + delay_windows[delay];
}

/* After the initial event, which leaves the signal's first value in the window. */
INLINE void start_line(Setup *setup, int delay, mask where, DelayLine *line) {
    const real value = window_of(setup, delay)[WINDOW_CUBIC],
               piece[PIECE_SIZE] = {ZERO, value, ZERO, ZERO, ZERO, ZERO};
    const DelayLine first = {ZERO, ZERO, splat(-INFINITE), splat(INFINITE), {value, ZERO, ZERO}, ZERO,
                             ZERO, ZERO};
    *line = first;
    write_piece(setup, delay, where, piece, line);
}

/* The last piece that has begun by `time`, from the cursor on and before `end`. */
INLINE real seek_piece(const Setup *setup, int delay, const DelayLine *line, real time, real end,
                       mask moving) {
    real piece = line->cursor;
    while (any(moving &= piece + 1.0 < end)) {
        moving &= read_piece(setup, delay, piece + 1.0, WINDOW_ORIGIN) <= time;
        piece += one_if(moving);
    }
    return piece;
}

/* The time that a delay reads, with its two derivatives. */
INLINE void read_times(const real *delays, int delay, real *time) {
    EACH_OF_FEW(order, 3) time[order] = delays[order * DELAY_FUNCTIONS + 2 * delay + DELAYED_TIME];
}

INLINE real time_after(const real *time, real h) {
    return mul_add(mul_add(0.5 * h, time[2], time[1]), h, time[0]);
}

/* A delay that grows faster than the time reads backwards. Breaks are found only forwards. */
INLINE void move_cursor(const Setup *setup, int delay, real time, mask live, DelayLine *line) {
    const real oldest = larger(line->written - setup->job->pieces, ZERO);
    time += 4.0 * setup->span.rounding;
    for (mask moving = live & (time < line->time); any(moving); line->cursor -= one_if(moving))
        moving &= (line->cursor > oldest) & (read_piece(setup, delay, line->cursor, WINDOW_ORIGIN) > time);
    line->cursor = seek_piece(setup, delay, line, time, line->written, live);
    line->time = choose(live, time, line->time);
    for (mask passed = live & (line->next_break <= line->cursor); any(passed);) {
        const real next = line->next_break + 1.0;
        line->next_break =
            choose(passed, choose(next < line->written, next, splat(INFINITE)), line->next_break);
        passed &= (next < line->written) &
                  ((next <= line->cursor) |
                   (read_piece(setup, delay, smaller(next, line->written), PIECE_BREAKS) == 0.0));
    }
}

/* When the step from `now` must end. NaN or infinite if it need not. */
INLINE real next_arrival(const Setup *setup, int delay, const DelayLine *line, const real *time, real now) {
    const mask breaks = line->next_break < INFINITE;
    const real ahead =
        choose(breaks, read_piece(setup, delay, choose(breaks, line->next_break, ZERO), WINDOW_ORIGIN), now) -
        time[0];
    const real wait = 2.0 * ahead / (time[1] + real_sqrt(mul_add(time[1], time[1], 2.0 * time[2] * ahead)));
    return now + real_max(choose(time[1] > 0.0, wait, splat(INFINITE)),
                          choose(breaks, 2.0 * setup->span.rounding, setup->span.step * (1.0 / MOST_CUTS)));
}

INLINE Cubic piece_cubic(const Setup *setup, int delay, real piece, real *origin) {
    Cubic cubic;
    *origin = read_piece(setup, delay, piece, WINDOW_ORIGIN);
    EACH_OF_FEW(i, 4) cubic.of[i] = read_piece(setup, delay, piece, WINDOW_CUBIC + i);
    return cubic;
}

/* Hermite's cubic over `length`, in time. */
INLINE Cubic cubic_between(real value, real rate, real end_value, real end_rate, real length) {
    const Basis basis = hermite_basis(NO_LANE);
    const End end = {end_value - value, end_rate * length};
    const Cubic cubic = hermite_cubic(&basis, value, rate * length, end);
    return shortened_cubic(&cubic, 1.0 / length);
}

/* Sets the window for a step of `h`. */
INLINE void fit_window(Setup *setup, int delay, DelayLine *line, const real *time, real h, mask where) {
    const real end = time_after(time, h);
    const real last =
        seek_piece(setup, delay, line, end, smaller(line->next_break, line->written), where & (h > 0.0));
    real *window = window_of(setup, delay), origin, last_origin;
    const Cubic first = piece_cubic(setup, delay, line->cursor, &origin),
                second = piece_cubic(setup, delay, last, &last_origin);
    const Cubic across = cubic_between(
        cubic_value(&first, time[0] - origin), cubic_slope(&first, time[0] - origin),
        cubic_value(&second, end - last_origin), cubic_slope(&second, end - last_origin), end - time[0]);
    const mask is_one = (last == line->cursor) | (real_abs(end - time[0]) < 16.0 * setup->span.rounding);
    window[WINDOW_ORIGIN] = choose(where, choose(is_one, origin, time[0]), window[WINDOW_ORIGIN]);
    EACH_OF_FEW(i, 4)
        window[WINDOW_CUBIC + i] =
            choose(where, choose(is_one, first.of[i], across.of[i]), window[WINDOW_CUBIC + i]);
    if (!ADAPTIVE) return;
    line->blur = ZERO;
    real piece = line->cursor;
    for (mask inside = where & opposite(is_one); any(inside &= piece < last);) {
        piece += one_if(inside);
        const real miss = cubic_value(&across, read_piece(setup, delay, piece, WINDOW_ORIGIN) - time[0]) -
                          read_piece(setup, delay, piece, WINDOW_CUBIC);
        line->blur = choose(inside, larger(real_abs(miss), line->blur), line->blur);
    }
}

/* A restart moves every signal a little. That is a break only if it is large against the next derivative. */
INLINE mask is_break(const real *before, const real *after, real step) {
    const real noise = 1e-12 * real_abs(before[0]), rate = real_abs(before[1]) + real_abs(after[1]),
               bend = real_abs(before[2]) + real_abs(after[2]);
    return (real_abs(after[0] - before[0]) > 1e-4 * step * rate + noise) |
           (real_abs(after[1] - before[1]) * step > 1e-3 * step * step * bend + noise) |
           (real_abs(after[2] - before[2]) * step * step > 0.1 * step * step * bend + noise);
}

/* Adds the step's piece. Returns the lanes where that would overwrite one that may still be read. */
INLINE mask extend_line(const Setup *setup, int delay, const MacroStep *step, const real *first,
                        const real *last, mask where, mask fresh, DelayLine *line) {
    const int k = 2 * delay + DELAYED_VALUE;
    const real second_oldest = line->written - setup->job->pieces + 1.0;
    const mask full = where & (second_oldest > 0.0) &
                      (read_piece(setup, delay, larger(second_oldest, ZERO), WINDOW_ORIGIN) >
                       step->t - last[3 * DELAY_FUNCTIONS + delay]);
    const real start[3] = {first[k], first[DELAY_FUNCTIONS + k], first[2 * DELAY_FUNCTIONS + k]};
    const Cubic cubic = cubic_between(start[0], start[1], last[k], last[DELAY_FUNCTIONS + k], step->h);
    /* The ends of a very short piece differ by rounding, which extending it would magnify. */
    const mask is_short = step->h < setup->span.step * (ADAPTIVE ? 1e-9 : 0.01 / MOST_CUTS);
    const real piece[PIECE_SIZE] = {
        step->t,
        cubic.of[0],
        cubic.of[1],
        choose(is_short, 0.5 * start[2], cubic.of[2]),
        choose(is_short, ZERO, cubic.of[3]),
        one_if(fresh & is_break(line->last, start, ADAPTIVE ? step->h : setup->span.step))};
    line->next_break = choose(where & (piece[PIECE_BREAKS] != 0.0), smaller(line->next_break, line->written),
                              line->next_break);
    write_piece(setup, delay, where, piece, line);
    const Ends ends = ends_of(first, last, DELAY_FUNCTIONS, k, step->h);
    EACH_OF_FEW(order, 3)
        line->last[order] = choose(where, last[order * DELAY_FUNCTIONS + k], line->last[order]);
    line->error = choose(where, larger(missed_bends(&ends) * (1.0 / 32), line->error), line->error);
    line->size = choose(where, larger(real_abs(last[k]), line->size), line->size);
    return full;
}

#endif
