#include "results/influence.h"

#include "base/probability.h"

#include <math.h>
#include <string.h>

/* Sums for the ratio mean(u) / mean(v) and its variance. */
typedef struct {
    double u, uu, uv;
} Sums;

struct Ranker {
    Reader *reader;
    IntList sampled;
    double *runs;                          /* [run of a sample] */
    double *metric, *metric_ranks, *ranks; /* [sample] */
    int *order, *spare;                    /* [sample] */
    /* Every point has the same samples, so each parameter is sorted once. */
    int **orders;        /* [parameter][sample] */
    double **parameters; /* [parameter][sample] */
    bool sorted;
    Sums *sums;    /* [parameter][first order, total] */
    double *group; /* [parameter][first order, total]: the sums over one independent group of samples */
};

Ranker *ranker_create(Context *context, Reader *reader, IntList sampled, int64_t samples) {
    const int64_t count = samples < MOST_RANKED ? samples : MOST_RANKED;
    Ranker *ranker = NEW(context, Ranker, 1);
    *ranker = (Ranker){.reader = reader,
                       .sampled = sampled,
                       .runs = NEW(context, double, sampled.count + 2),
                       .metric = NEW(context, double, count),
                       .metric_ranks = NEW(context, double, count),
                       .ranks = NEW(context, double, count),
                       .order = NEW(context, int, count),
                       .spare = NEW(context, int, count),
                       .orders = NEW(context, int *, sampled.count),
                       .parameters = NEW(context, double *, sampled.count),
                       .sums = NEW(context, Sums, 2 * sampled.count),
                       .group = NEW(context, double, 2 * sampled.count)};
    for (int i = 0; i < sampled.count; i++) {
        ranker->orders[i] = NEW(context, int, count);
        ranker->parameters[i] = NEW(context, double, count);
    }
    return ranker;
}

/* A radix sort of the indexes of `values`, a byte at a time. */
static void sort_indexes(const double *values, int count, int *order, int *spare) {
    int starts[8][256] = {{0}};
    for (int i = 0; i < count; i++) {
        order[i] = i;
        for (int byte = 0; byte < 8; byte++) starts[byte][order_key(values[i]) >> 8 * byte & 255]++;
    }
    for (int byte = 0; byte < 8; byte++) {
        const int *from = byte % 2 ? spare : order;
        int *to = byte % 2 ? order : spare, *next = starts[byte];
        for (int digit = 255, end = count; digit >= 0; digit--) end = next[digit] = end - next[digit];
        for (int i = 0; i < count; i++) to[next[order_key(values[from[i]]) >> 8 * byte & 255]++] = from[i];
    }
}

/* Ranks the samples whose metric is finite. Ties share their mean rank. Returns how many were ranked. */
static int assign_ranks(const double *values, const int *order, int count, const double *metric,
                        double *ranks) {
    int ranked = 0;
    for (int start = 0, end = 0; start < count; start = end) {
        int tied = 0;
        do tied += isfinite(metric[order[end++]]);
        while (end < count && values[order[end]] == values[order[start]]);
        for (int i = start; i < end; i++) ranks[order[i]] = ranked + (tied - 1) / 2.0;
        ranked += tied;
    }
    return ranked;
}

static void correlate_ranks(Ranker *ranker, const double *metric, Span span, Influence *influences) {
    const int count = (int)span.count;
    for (int i = 0; i < ranker->sampled.count && !ranker->sorted; i++) {
        reader_read(ranker->reader, ranker->sampled.items[i], span, ranker->parameters[i]);
        sort_indexes(ranker->parameters[i], count, ranker->orders[i], ranker->spare);
    }
    ranker->sorted = true;
    sort_indexes(metric, count, ranker->order, ranker->spare);
    const double middle =
        (assign_ranks(metric, ranker->order, count, metric, ranker->metric_ranks) - 1) / 2.0;
    for (int i = 0; i < ranker->sampled.count; i++) {
        assign_ranks(ranker->parameters[i], ranker->orders[i], count, metric, ranker->ranks);
        double xx = 0, xy = 0, yy = 0;
        for (int k = 0; k < count; k++) {
            if (!isfinite(metric[k])) continue;
            const double x = ranker->ranks[k] - middle, y = ranker->metric_ranks[k] - middle;
            xx += x * x, xy += x * y, yy += y * y;
        }
        influences[i].rank_correlation = xx * yy > 0 ? xy / sqrt(xx * yy) : NAN;
    }
}

/* The delta method's interval, over `count` independent groups. */
static Estimate ratio(Sums sums, double v, double vv, double count, double quantile) {
    if (count < 2 || !(v > 0)) return (Estimate){NAN, NAN, NAN};
    const double value = sums.u / v, residual = fmax(sums.uu - 2 * value * sums.uv + value * value * vv, 0);
    const double reach = quantile * sqrt(residual * count / (count - 1)) / v;
    return (Estimate){value, value - reach, value + reach};
}

static void add(Sums *sums, double u, double v) {
    *sums = (Sums){sums->u + u, sums->uu + u * u, sums->uv + u * v};
}

/* Adds a sample to its group: Saltelli's estimator of the first-order index and Jansen's of the total one, on
 * centred values. Returns its share of the variance; NaN, adding nothing, if any of its runs failed. */
static double add_sample(Ranker *ranker, int column, int64_t position, const Description *d) {
    const int parameters = ranker->sampled.count;
    const double scale = 1 / d->deviation.value;
    double *runs = ranker->runs;
    reader_read(ranker->reader, column, (Span){position, parameters + 2, 1}, runs);
    for (int i = 0; i < parameters + 2; i++) {
        runs[i] = (runs[i] - d->mean.value) * scale;
        if (!isfinite(runs[i])) return NAN;
    }
    const double a = runs[0], b = runs[1];
    for (int i = 0; i < parameters; i++) {
        const double change = runs[2 + i] - a;
        ranker->group[2 * i] += b * change;
        ranker->group[2 * i + 1] += change * change / 2;
    }
    return (a * a + b * b) / 2;
}

/* A group is a replicate, or else a single sample. */
static void sobol_indices(Ranker *ranker, int column, Span span, const Description *d,
                          Influence *influences) {
    const int parameters = ranker->sampled.count, replicates = ranker->reader->store->layout->replicates;
    const int64_t groups = replicates > 1 ? replicates : span.count;
    double v = 0, vv = 0, count = 0;
    memset(ranker->sums, 0, 2 * (size_t)parameters * sizeof(Sums));
    for (int64_t group = 0; group < groups; group++) {
        double variance = 0;
        bool used = false;
        memset(ranker->group, 0, 2 * (size_t)parameters * sizeof(double));
        for (int64_t sample = group; sample < span.count; sample += groups) {
            const double share = add_sample(ranker, column, span.first + sample * span.stride, d);
            if (!isnan(share)) variance += share, used = true;
        }
        v += variance, vv += variance * variance, count += used;
        for (int i = 0; i < 2 * parameters; i++) add(&ranker->sums[i], ranker->group[i], variance);
    }
    const double level = (1 + CONFIDENCE) / 2, quantile = replicates > 1 && count > 1
                                                              ? student_quantile(level, count - 1)
                                                              : normal_quantile(level);
    for (int i = 0; i < parameters; i++) {
        influences[i].first_order = ratio(ranker->sums[2 * i], v, vv, count, quantile);
        influences[i].total = ratio(ranker->sums[2 * i + 1], v, vv, count, quantile);
    }
}

void find_influences(Ranker *ranker, int column, Span span, const Description *description,
                     Influence *influences) {
    const Layout *layout = ranker->reader->store->layout;
    if (!ranker->sampled.count) return;
    for (int i = 0; i < ranker->sampled.count; i++)
        influences[i] = (Influence){NAN, {NAN, NAN, NAN}, {NAN, NAN, NAN}};
    const Span ranked = representatives(layout, span, MOST_RANKED);
    reader_read(ranker->reader, column, ranked, ranker->metric);
    correlate_ranks(ranker, ranker->metric, ranked, influences);
    if (layout->runs_per_sample == ranker->sampled.count + 2)
        sobol_indices(ranker, column, span, description, influences);
}

const Influence *rank_correlations(Context *context, Reader *reader, IntList columns, Span span,
                                   const double *values) {
    Influence *influences = NEW(context, Influence, columns.count);
    correlate_ranks(ranker_create(context, reader, columns, span.count), values, span, influences);
    return influences;
}
