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
    real next_switch;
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
    }
    setup->tolerances.rtol = read_input(setup, SETTING_RTOL);
    setup->tolerances.atol = read_input(setup, SETTING_ATOL);
    setup->tolerances.max_steps = read_input(setup, SETTING_MAX_STEPS);
}

/* Finds the segment of a measured signal that holds `now`, by bisection. Returns where the next
 * one starts. */
INLINE real find_segment(const Setup *setup, int table, real now, real *segment) {
    const double *tables = setup->job->tables, *segments = tables + (long long)tables[table];
    const double count = (tables[table + 1] - tables[table]) / SEGMENT_SIZE;
    real low = ZERO, high = splat(count);
    while (any(high - low > 1.0)) {
        const real middle = real_floor(0.5 * (low + high));
        const real start = gather(segments + SEGMENT_START, middle * (double)SEGMENT_SIZE);
        const mask behind = switch_is_behind(&setup->span, start, now) | (middle == low);
        low = choose(behind, middle, low);
        high = choose(behind, high, middle);
    }
    EACH(i, SEGMENT_SIZE) segment[i] = gather(segments + i, low * (double)SEGMENT_SIZE);
    const real next = smaller(high, splat(count - 1.0)) * (double)SEGMENT_SIZE;
    return choose(high < count, gather(segments + SEGMENT_START, next), splat(INFINITE));
}

/* Evaluates the constants that hold from `now` to the next switch. */
INLINE void enter_interval(Setup *setup, real now) {
    real parameters[ROOM(PARAMETERS)], times[ROOM(SWITCHES + TABLES)];
    real discrete[ROOM(SWITCHES + TABLES * SEGMENT_SIZE)];
    EACH(i, PARAMETERS) parameters[i] = read_input(setup, SETTING_COUNT + parameter_columns[i]);
    model_switch_times(parameters, now, 0, 0, times);
    EACH(k, SWITCHES) discrete[k] = one_if(switch_is_behind(&setup->span, times[k], now));
    EACH(k, TABLES) times[SWITCHES + k] = find_segment(setup, k, now, discrete + SWITCHES + k * SEGMENT_SIZE);
    setup->next_switch = next_switch(&setup->span, SWITCHES + TABLES, times, now);
    model_constants(parameters, now, 0, discrete, setup->p);
}

#endif
