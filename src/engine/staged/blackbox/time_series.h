/* Rows of values at increasing times. */
#ifndef SALVO_ENGINE_STAGED_BLACKBOX_TIME_SERIES_H
#define SALVO_ENGINE_STAGED_BLACKBOX_TIME_SERIES_H

#include "model/table.h"

/* Set `context` and `width`, and leave the rest zero. */
typedef struct {
    Context *context;
    int width, count;
    DoubleList cells; /* each row's time, then its values */
} TimeSeries;

static inline double *series_row(const TimeSeries *series, int row) {
    return series->cells.items + (ptrdiff_t)row * (series->width + 1) + 1;
}

static inline double series_time(const TimeSeries *series, int row) {
    return series_row(series, row)[-1];
}

/* The row for `time`, to be filled. It replaces those at that time or later. */
double *series_put(TimeSeries *series, double time);
void series_keep_last(TimeSeries *series, int count);

/* The last row at or before `time`, or the first. */
int series_find(const TimeSeries *series, double time);

/* A cubic through the rows around `time`, in some columns, using none before row `first`. */
void series_interpolate(const TimeSeries *series, int first, double time, Range columns, double *values);

#endif
