/* What an instance is given: its settings, and the model's constants between one switch and the next. */
#ifndef SALVO_KERNELS_COUPLING_SETUP_H
#define SALVO_KERNELS_COUPLING_SETUP_H

#include "coupling/clock.h"
#include "ode/flow.h"

#ifdef __CUDACC__
#include "lanes/entry_cuda.h"
#else
#include "lanes/entry_cpu.h"
#endif

typedef struct {
    const Job *job;
    const Lanes *lanes;
    Span span;
    Tolerances tolerances;
    real step_tolerance, floor, step_limit, effort_limit; /* of adaptive steps */
    real next_switch, next_knot;
    real p[ROOM(CONSTANTS)];
} Setup;

typedef struct {
    real x[ROOM(STATES)], u[ROOM(SIGNALS)];
} Point;

INLINE real read_input(const Setup *setup, int index) {
    const Column column = setup->job->batch.inputs[index];
    return column.values ? load_column(setup->lanes, column.values) : splat(column.value);
}

INLINE real setting_or(const Setup *setup, Setting setting, real otherwise) {
    const real value = read_input(setup, (int)setting);
    return choose(value > 0.0, value, otherwise);
}

INLINE void read_settings(Setup *setup, const Job *job, const Lanes *lanes) {
    Span *span = &setup->span;
    setup->job = job;
    setup->lanes = lanes;
    span->start = read_input(setup, SETTING_START_TIME);
    span->stop = read_input(setup, SETTING_STOP_TIME);
    span->rounding = time_rounding(span->start, span->stop);
    span->step = span->least_step = read_input(setup, SETTING_STEP);
    if (ADAPTIVE) {
        const real run = span->stop - span->start;
        span->least_step = larger(setting_or(setup, SETTING_MIN_STEP, 1e-12 * run), 8.0 * span->rounding);
        span->step = larger(setting_or(setup, SETTING_MAX_STEP, 1e-2 * run), span->least_step);
        setup->step_tolerance = read_input(setup, SETTING_STEP_TOLERANCE);
        setup->floor = read_input(setup, SETTING_FLOOR);
        setup->step_limit = read_input(setup, SETTING_STEP_LIMIT);
        setup->effort_limit = read_input(setup, SETTING_EFFORT_LIMIT);
        /* Each event is a little late, and that adds up, so it must fall with the tolerance. */
        span->event_step =
            smaller(larger(run * smaller(5.0 * setup->step_tolerance, splat(2e-3)), 1.6e10 * span->rounding),
                    span->step);
    }
    setup->tolerances.rtol = read_input(setup, SETTING_RTOL);
    setup->tolerances.atol = read_input(setup, SETTING_ATOL);
    setup->tolerances.max_steps = read_input(setup, SETTING_MAX_STEPS);
}

/* At a fixed step, metrics follow their arguments to this tolerance, with this floor. */
#define FOLLOWING_TOLERANCE 2e-4
#define FOLLOWING_FLOOR 1e-6

INLINE real step_tolerance(const Setup *setup) {
    return ADAPTIVE ? setup->step_tolerance : splat(FOLLOWING_TOLERANCE);
}

/* An error counts against how far its quantity has varied so far. That is nothing at the start, so it counts
 * against a floor where that is more. A floor that turns out too high is lowered: see RESULT_FLOOR. */
INLINE real floor_of_watch(const Setup *setup, real value) {
    const real floor = ADAPTIVE ? smaller(setup->floor, splat(FIRST_FLOOR)) : splat(FOLLOWING_FLOOR);
    return mul_add(splat(LEAST_VARIATION), real_abs(value), floor);
}

/* A signal that starts far from zero mostly goes on to vary by a good share of that. With a floor of 1, as
 * under `step_tolerance`, this is the nominal value plus the magnitude. */
INLINE real floor_of_signal(const Setup *setup, real nominal, real value) {
    return mul_add(smaller(100.0 * setup->floor, ONE), real_abs(value), setup->floor * nominal);
}

/* Finds the segment of a measured signal that holds `now`. Returns where the next one starts. */
INLINE real find_segment(const Setup *setup, int table, real now, real *segment) {
    const double *tables = setup->job->tables;
    const real segments = splat(address_of(tables) + tables[table]),
               count = splat((tables[table + 1] - tables[table]) / SEGMENT_SIZE);
    const real reached = smaller(now + setup->span.rounding, setup->span.stop - 1.5 * setup->span.rounding);
    const real behind =
        larger(count_at_most(reached, segments + (double)SEGMENT_START, count, SEGMENT_SIZE), ONE);
    EACH(i, SEGMENT_SIZE)
        segment[i] = real_fetch(segments + (behind - 1.0) * (double)SEGMENT_SIZE + (double)i);
    const real next = segments + smaller(behind, count - 1.0) * (double)SEGMENT_SIZE;
    return choose(behind < count, real_fetch(next + (double)SEGMENT_START), splat(INFINITE));
}

/* Only a model with events can tell `>` from `>=`, and only at the start and the stop time. */
INLINE real side_of_switch(const Setup *setup, real time, real now) {
    const mask behind = switch_is_behind(&setup->span, time, now);
    if (!EVENTS) return one_if(behind);
    const real phase = setup->p[PHASE_VALUE];
    const mask is_now = real_abs(time - now) <= setup->span.rounding;
    const mask undecided =
        (phase == (double)PHASE_INITIAL) | ((phase == (double)PHASE_TERMINAL) & opposite(behind));
    return choose(is_now & undecided, splat(SWITCH_AT), one_if(behind));
}

WITH_BLACKBOXES(INLINE void recall_blackboxes(Setup *setup, real now);) /* in blackbox/events.h */

/* Evaluates the constants that hold for the whole run. The discretes among them become zero. */
INLINE void load_constants(Setup *setup) {
    real parameters[ROOM(PARAMETERS)], arrays[ROOM(ARRAYS)];
    EACH(i, PARAMETERS) parameters[i] = read_input(setup, SETTING_COUNT + parameter_columns[i]);
    EACH(k, ARRAYS) arrays[k] = splat(address_of(setup->job->tables) + setup->job->tables[TABLES + k]);
    model_constants(parameters, ZERO, 0, arrays, setup->p);
}

/* Evaluates those that hold from `now` to the next switch, given the discretes. */
INLINE void enter_interval(Setup *setup, real now) {
    real times[ROOM(SWITCHES + TABLES)], held[ROOM(SWITCHES + TABLES * SEGMENT_SIZE)], modes[ROOM(MODES)];
    model_switch_times(setup->p, now, 0, 0, times);
    EACH(k, SWITCHES) held[k] = side_of_switch(setup, times[k], now);
    EACH(k, TABLES) times[SWITCHES + k] = find_segment(setup, k, now, held + SWITCHES + k * SEGMENT_SIZE);
    setup->next_switch = setup->next_knot = splat(INFINITE);
    EACH(k, SWITCHES + TABLES) {
        real *next = cuts_steps[k] ? &setup->next_switch : &setup->next_knot;
        *next = smaller(next_switch(&setup->span, 1, &times[k], now), *next);
    }
    model_modes(setup->p, now, 0, held, modes);
    EACH(k, MODES) setup->p[mode_slots[k]] = modes[k];
    WITH_BLACKBOXES(if (EVENTS) recall_blackboxes(setup, now));
}

#endif
