/* The moments, extremes and quantiles of one column over some instances, in bounded memory. */
#ifndef SALVO_RESULTS_DESCRIBE_H
#define SALVO_RESULTS_DESCRIBE_H

#include "results/store.h"

#include <string.h>

/* Every interval is a 95 % one. */
#define CONFIDENCE 0.95

/* The bounds are NaN where there is no interval. */
typedef struct {
    double value, low, high;
} Estimate;

enum { QUANTILE_1, QUANTILE_5, QUANTILE_25, MEDIAN, QUANTILE_75, QUANTILE_95, QUANTILE_99, QUANTILE_COUNT };
extern const char *const quantile_names[QUANTILE_COUNT];

/* Of the finite values; the others are left out. All is NaN if there are none. */
typedef struct {
    int64_t count, left_out;
    Estimate mean, deviation;
    double min, max;
    int64_t min_instance, max_instance;
    double
        quantiles[QUANTILE_COUNT]; /* interpolated between order statistics, as NumPy and R do by default */
} Description;

/* What a first reading gives. Zero is that of no values. */
typedef struct {
    int64_t count, min_instance, max_instance;
    double min, max;
    double share; /* the sum, over the number of values that the series will have */
} Extent;

/* Takes in the values of `instances`, in a series of `total`. */
void extent_add(Extent *extent, const double *values, Span instances, int64_t total);

typedef struct {
    Span span;
    int column;
    const double *values; /* [span.count] in place of the column; or NULL */
    const Extent *extent; /* if it is known */
} Series;

typedef struct Describer Describer;

/* With `random`, the instances are a random sample, and the mean and the deviation get intervals. */
Describer *describer_create(Context *context, Reader *reader, bool random);
Description describe(Describer *describer, Series series);

/* At most `most` instances that stand for a point: its first ones if they are samples, else evenly spaced. */
Span representatives(const Layout *layout, Span span, int64_t most);

/* The probability of an event seen `events` times in `trials`, with Clopper and Pearson's exact interval. */
Estimate estimate_probability(int64_t events, int64_t trials);

/* Orders doubles as integers. */
static inline uint64_t order_key(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits ^ (-(bits >> 63) | UINT64_C(1) << 63);
}

#endif
