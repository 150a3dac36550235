#include "engine/staged/blackbox/time_series.h"

#include <string.h>

double *series_put(TimeSeries *series, double time) {
    while (series->count && series_time(series, series->count - 1) >= time) series->count--;
    while (series->cells.count < (series->count + 1LL) * (series->width + 1))
        APPEND(series->context, series->cells, 0);
    double *row = series_row(series, series->count++);
    row[-1] = time;
    return row;
}

void series_keep_last(TimeSeries *series, int count) {
    if (series->count <= count) return;
    memmove(series->cells.items, series_row(series, series->count - count) - 1,
            (size_t)count * (size_t)(series->width + 1) * sizeof(double));
    series->count = count;
}

int series_find(const TimeSeries *series, double time) {
    int low = 0;
    for (int high = series->count; high - low > 1;) {
        const int middle = low + (high - low) / 2;
        *(series_time(series, middle) <= time ? &low : &high) = middle;
    }
    return low;
}

void series_interpolate(const TimeSeries *series, int first, double time, Range columns, double *values) {
    const int before = series_find(series, time);
    const int end = before + 3 < series->count ? before + 3 : series->count,
              from = end - 4 > first ? end - 4 : first;
    const double *base = series_row(series, before) + columns.first;
    memcpy(values, base, (size_t)columns.count * sizeof *values);
    for (int row = from; row < end && series_time(series, before) != time; row++) {
        double weight = 1;
        for (int other = from; other < end; other++) {
            if (other != row)
                weight *= (time - series_time(series, other)) /
                          (series_time(series, row) - series_time(series, other));
        }
        for (int i = 0; i < columns.count; i++)
            values[i] += weight * (series_row(series, row)[columns.first + i] - base[i]);
    }
}
