#include "results/describe.h"

#include "base/probability.h"

#include <math.h>
#include <string.h>

static const double quantile_levels[QUANTILE_COUNT] = {0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99};
const char *const quantile_names[QUANTILE_COUNT] = {"p1", "p5", "p25", "p50", "p75", "p95", "p99"};

enum { HELD = 1 << 17, BIN_BITS = 16, BINS = 1 << BIN_BITS, RANK_COUNT = 2 * QUANTILE_COUNT };

struct Describer {
    Context *context;
    Reader *reader;
    bool random;
    Series series;
    double *held;  /* [HELD]: the whole of a short series, or a part of a long one */
    int64_t *bins; /* [BINS], once a series is long */
    double block[BLOCK];
    int64_t freedom; /* of the last `student` computed */
    double student;
};

Describer *describer_create(Context *context, Reader *reader, bool random) {
    const int64_t count = reader->store->layout->count;
    Describer *describer = NEW(context, Describer, 1);
    *describer = (Describer){context, reader, random,
                             .held = NEW(context, double, count < HELD ? count + 1 : HELD + 1)};
    return describer;
}

static double key_value(uint64_t key) {
    double value = 0;
    key ^= ((key >> 63) - 1) | UINT64_C(1) << 63;
    memcpy(&value, &key, sizeof value);
    return value;
}

/* Reads the block that follows the first `done` values, and returns its length. */
static int64_t read_block(Describer *describer, int64_t done, double *values) {
    const Series *series = &describer->series;
    const Span part = span_part(series->span, done, BLOCK);
    if (series->values) {
        memcpy(values, series->values + done, (size_t)part.count * sizeof *values);
    } else {
        reader_read(describer->reader, series->column, part, values);
    }
    return part.count;
}

/* Moves the values below the pivot, or else those equal to it, to the front. Returns how many. */
static int64_t partition(double *values, int64_t count, double pivot, bool equal) {
    int64_t front = 0;
    for (int64_t i = 0; i < count; i++) {
        const double value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += equal ? value == pivot : value < pivot;
    }
    return front;
}

/* Quickselect for several ascending ranks, of which `values` begins at rank `base`. */
static void select_ranks(double *values, int64_t count, int64_t base, const int64_t *ranks, int wanted,
                         double *found) {
    while (wanted && count) {
        const double pivot =
            values[(uint64_t)(count + base) * 0x9e3779b97f4a7c15 % 0xfffffffb % (uint64_t)count];
        const int64_t below = partition(values, count, pivot, false);
        int before = 0;
        while (before < wanted && ranks[before] < base + below) before++;
        select_ranks(values, below, base, ranks, before, found);
        const int64_t passed = below + (below ? 0 : partition(values, count, pivot, true));
        while (before < wanted && ranks[before] < base + passed) found[before++] = pivot;
        values += passed, count -= passed, base += passed;
        ranks += before, found += before, wanted -= before;
    }
}

/* The values whose keys are from `low` to `high`: `count` of them, from rank `base`. */
typedef struct {
    uint64_t low, high;
    int64_t base, count;
    int first_rank, rank_count;
} Bracket;

/* Selects in all `parts` of the bracket at one reading. Their bins, of `shift` bits, are marked by -1. */
static void select_in_memory(Describer *describer, Bracket bracket, int shift, const Bracket *parts,
                             int part_count, const int64_t *ranks, double *found) {
    int64_t held = 0, total = 0, among_held[RANK_COUNT];
    double selected[RANK_COUNT] = {0};
    int wanted = 0;
    for (const Bracket *part = parts; part < parts + part_count; total += part++->count) {
        for (int k = 0; k < part->rank_count; k++)
            among_held[wanted++] = total + ranks[part->first_rank + k] - part->base;
    }
    for (int64_t done = 0; done < describer->series.span.count; done += BLOCK) {
        const int64_t count = read_block(describer, done, describer->block);
        for (int64_t i = 0; i < count && held < total; i++) {
            const uint64_t offset = order_key(describer->block[i]) - bracket.low;
            if (offset <= bracket.high - bracket.low && describer->bins[offset >> shift] < 0)
                describer->held[held++] = describer->block[i];
        }
    }
    select_ranks(describer->held, held, 0, among_held, wanted, selected);
    memcpy(found + bracket.first_rank, selected, (size_t)wanted * sizeof *found);
}

/* Narrows the bracket by a histogram until it fits in memory, so that quantiles are exact at any size. */
static void select_in_store(Describer *describer, Bracket bracket, const int64_t *ranks, double *found) {
    const uint64_t width = bracket.high - bracket.low;
    for (int i = 0; !width && i < bracket.rank_count; i++)
        found[bracket.first_rank + i] = key_value(bracket.low);
    if (!width) return;

    if (!describer->bins) describer->bins = NEW(describer->context, int64_t, BINS);
    int64_t *bins = memset(describer->bins, 0, BINS * sizeof *bins);
    const int shift = width < BINS ? 0 : 64 - __builtin_clzll(width) - BIN_BITS;
    for (int64_t done = 0; done < describer->series.span.count; done += BLOCK) {
        const int64_t count = read_block(describer, done, describer->block);
        for (int64_t i = 0; i < count; i++) {
            const uint64_t offset = order_key(describer->block[i]) - bracket.low;
            if (offset <= width) bins[offset >> shift]++;
        }
    }
    Bracket parts[RANK_COUNT];
    int part_count = 0, rank = bracket.first_rank;
    int64_t base = bracket.base, total = 0;
    for (uint64_t bin = 0; bin < BINS; bin++) {
        const uint64_t last = (bin << shift) + ((UINT64_C(1) << shift) - 1);
        Bracket part = {bracket.low + (bin << shift),
                        bracket.low + (last < width ? last : width),
                        base,
                        bins[bin],
                        rank,
                        0};
        for (; rank < bracket.first_rank + bracket.rank_count && ranks[rank] < base + bins[bin]; rank++)
            part.rank_count++;
        base += part.count;
        if (part.rank_count) parts[part_count++] = part, total += part.count, bins[bin] = -1;
    }
    if (total <= HELD) select_in_memory(describer, bracket, shift, parts, part_count, ranks, found);
    for (int i = 0; total > HELD && i < part_count; i++) select_in_store(describer, parts[i], ranks, found);
}

static void find_quantiles(Describer *describer, Description *d, bool held) {
    /* Each quantile lies between two neighbours. In a short series their ranks interleave, so they are
     * sorted. */
    int64_t ranks[RANK_COUNT], lower[QUANTILE_COUNT];
    double found[RANK_COUNT] = {0};
    int wanted = 0;
    for (int i = 0; i < QUANTILE_COUNT; i++) {
        lower[i] = (int64_t)(quantile_levels[i] * (double)(d->count - 1));
        for (int64_t rank = lower[i]; rank <= lower[i] + 1 && rank < d->count; rank++) {
            if (!wanted || rank > ranks[wanted - 1]) ranks[wanted++] = rank;
        }
    }
    if (held) {
        select_ranks(describer->held, d->count, 0, ranks, wanted, found);
    } else {
        /* Zero has two keys. */
        const Bracket all = {order_key(d->min == 0 ? -0.0 : d->min),
                             order_key(d->max == 0 ? 0.0 : d->max),
                             0,
                             d->count,
                             0,
                             wanted};
        select_in_store(describer, all, ranks, found);
    }
    for (int i = 0, at = 0; i < QUANTILE_COUNT; i++) {
        while (at + 1 < wanted && ranks[at] < lower[i]) at++;
        const double part = quantile_levels[i] * (double)(d->count - 1) - (double)lower[i];
        d->quantiles[i] = part > 0 ? found[at] + part * (found[at + 1] - found[at]) : found[at];
    }
}

void extent_add(Extent *extent, const double *values, Span instances, int64_t total) {
    Extent e = *extent;
    for (int64_t i = 0; i < instances.count; i++) {
        const double value = values[i];
        if (!isfinite(value)) continue;
        if (!e.count || value < e.min) e.min = value, e.min_instance = instances.first + i * instances.stride;
        if (!e.count || value > e.max) e.max = value, e.max_instance = instances.first + i * instances.stride;
        e.share += value * (1 / (double)total);
        e.count++;
    }
    *extent = e;
}

/* Counts, and finds the extremes and a first mean. Keeps the finite values if they fit. */
static void first_pass(Describer *describer, Description *d, bool held) {
    const Span span = describer->series.span;
    const Span instances = {describer->reader->store->layout->first + span.first, span.count, span.stride};
    const bool is_known = describer->series.extent && !held;
    Extent e = is_known ? *describer->series.extent : (Extent){0};
    for (int64_t done = 0, kept = 0; !is_known && done < span.count; done += BLOCK) {
        const int64_t count = read_block(describer, done, describer->block);
        extent_add(&e, describer->block, span_part(instances, done, BLOCK), span.count);
        for (int64_t i = 0; held && i < count; i++) {
            describer->held[kept] = describer->block[i];
            kept += isfinite(describer->block[i]) != 0;
        }
    }
    d->count = e.count, d->left_out = span.count - e.count;
    if (!e.count) return;
    d->min = e.min, d->min_instance = e.min_instance;
    d->max = e.max, d->max_instance = e.max_instance;
    d->mean.value = fmin(fmax(e.share * ((double)span.count / (double)e.count), e.min), e.max);
}

/* Student's interval for the mean. Bonett's for the deviation, which allows for the kurtosis. */
static void add_intervals(Describer *describer, Description *d, double kurtosis) {
    const double n = (double)d->count, level = (1 + CONFIDENCE) / 2, z = normal_quantile(level);
    if (describer->freedom != d->count - 1) describer->student = student_quantile(level, n - 1);
    describer->freedom = d->count - 1;
    const double reach = describer->student * d->deviation.value / sqrt(n);
    d->mean = (Estimate){d->mean.value, d->mean.value - reach, d->mean.value + reach};
    if (d->count < 5) return;
    const double inflation = n / (n - z), centre = d->deviation.value * sqrt(inflation);
    const double factor = exp(z * inflation * sqrt((kurtosis - (n - 3) / n) / (n - 1)) / 2);
    d->deviation = (Estimate){d->deviation.value, centre / factor, centre * factor};
}

static void second_pass(Describer *describer, Description *d, bool held) {
    /* Scaled, since the fourth powers of large values overflow. */
    const double scale = fmax(d->max / 2 - d->min / 2, 1e-300), inverse = 1 / scale, n = (double)d->count;
    double sum = 0, squares = 0, fourths = 0;
    for (int64_t done = 0; done < (held ? 1 : describer->series.span.count); done += BLOCK) {
        const double *values = held ? describer->held : describer->block;
        const int64_t count = held ? d->count : read_block(describer, done, describer->block);
        for (int64_t i = 0; i < count; i++) {
            const double x = isfinite(values[i]) ? (values[i] - d->mean.value) * inverse : 0;
            sum += x;
            squares += x * x;
            fourths += x * x * (x * x);
        }
    }
    d->mean.value += scale * (sum / n);
    if (d->count < 2) return;
    d->deviation.value = scale * sqrt(fmax(squares - sum * sum / n, 0) / (n - 1));
    if (describer->random) add_intervals(describer, d, squares > 0 ? n * fourths / (squares * squares) : 3);
}

Description describe(Describer *describer, Series series) {
    Description d = {.mean = {NAN, NAN, NAN}, .deviation = {NAN, NAN, NAN}, .min = NAN, .max = NAN};
    for (int i = 0; i < QUANTILE_COUNT; i++) d.quantiles[i] = NAN;
    const bool held = series.span.count <= HELD;
    describer->series = series;
    first_pass(describer, &d, held);
    if (!d.count) return d;
    second_pass(describer, &d, held);
    find_quantiles(describer, &d, held);
    return d;
}

static int64_t common_divisor(int64_t a, int64_t b) {
    return b ? common_divisor(b, a % b) : a;
}

Span representatives(const Layout *layout, Span span, int64_t most) {
    int64_t every = *layout->design ? 1 : (span.count + most - 1) / most;
    if (every <= 1) return span_part(span, 0, most);
    /* A spacing that shared a factor with an axis's length would skip some of its values. */
    while (common_divisor(span.count, every) != 1) every++;
    return span_part((Span){span.first, (span.count + every - 1) / every, span.stride * every}, 0, most);
}

Estimate estimate_probability(int64_t events, int64_t trials) {
    const double k = (double)events, n = (double)trials, tail = (1 - CONFIDENCE) / 2;
    return (Estimate){k / n, events ? beta_quantile(tail, k, n - k + 1) : 0,
                      events < trials ? beta_quantile(1 - tail, k + 1, n - k) : 1};
}
