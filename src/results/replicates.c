#include "results/replicates.h"

#include "base/probability.h"
#include "study/sampling.h"

#include <math.h>

/* Half the width of the interval for the mean of ((value - centre) / scale)^power over the finite values.
 * Replicates may have lost different numbers of them, so it is that of a ratio of sums. */
static double reach_of_moment(Reader *reader, int column, Span span, double centre, double scale, int power) {
    const int replicates = reader->store->layout->replicates;
    double sums[MOST_REPLICATES] = {0}, counts[MOST_REPLICATES] = {0}, sum = 0, count = 0, squares = 0;
    for (int64_t done = 0; done < span.count; done += BLOCK) {
        const Span part = span_part(span, done, BLOCK);
        double values[BLOCK];
        reader_read(reader, column, part, values);
        for (int64_t i = 0; i < part.count; i++) {
            const double x = (values[i] - centre) / scale;
            if (!isfinite(x)) continue;
            sums[(done + i) % replicates] += power == 1 ? x : x * x;
            counts[(done + i) % replicates]++;
        }
    }
    int used = 0;
    for (int i = 0; i < replicates; i++) sum += sums[i], count += counts[i], used += counts[i] > 0;
    for (int i = 0; i < replicates; i++) squares += pow(sums[i] - sum / count * counts[i], 2);
    return used < 2
               ? NAN
               : student_quantile((1 + CONFIDENCE) / 2, used - 1) * sqrt(squares * used / (used - 1)) / count;
}

void replicate_description(Reader *reader, int column, Span span, Description *d) {
    const double mean = d->mean.value, deviation = d->deviation.value;
    if (reader->store->layout->replicates < 2 || !(deviation > 0)) return;
    /* Where a metric has a few values, every replicate may hold the same number of each. Then the mean can
     * be a fraction of a sample's worth off, and no scatter shows it. */
    const double unseen = (d->max - d->min) / (double)d->count,
                 seen = deviation * reach_of_moment(reader, column, span, mean, deviation, 1);
    const double reach = seen < 1e-9 * unseen ? 3 * unseen : seen;
    d->mean = (Estimate){mean, mean - reach, mean + reach};
    /* Dividing by n - 1 suits independent samples; an even design is nearer to dividing by n. */
    const double spread = reach_of_moment(reader, column, span, mean, deviation, 2),
                 least = 1 - 1 / (double)d->count;
    d->deviation =
        (Estimate){deviation, deviation * sqrt(fmax(least - spread, 0)), deviation * sqrt(1 + spread)};
    if (isnan(spread)) d->deviation.low = NAN;
}

void replicate_failures(Reader *reader, int column, Span span, Estimate *probability) {
    const int replicates = reader->store->layout->replicates;
    const double p = probability->value, count = (double)span.count;
    /* With fewer than a failure or a success in each, their scatter says little. */
    if (replicates < 2 || fmin(p, 1 - p) * count < replicates) return;
    /* Counts are whole, so all replicates may agree: by the rule of three, another differs at most so often.
     */
    const double reach = fmax(reach_of_moment(reader, column, span, 0, 1, 1), 3 / count);
    *probability = (Estimate){p, fmax(p - reach, 0), fmin(p + reach, 1)};
}
