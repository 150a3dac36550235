#include "study/sampling.h"

#include "base/probability.h"
#include "base/text.h"
#include "study/sobol.h"

#include <Random123/philox.h>
#include <math.h>
#include <string.h>

const char *const design_names[] = {"random", "lhs", "sobol", "subset", NULL};

enum { DEFAULT_COUNT = 1024, DEFAULT_SEED = 1, SHUFFLE_ROUNDS = 6, FEWEST_IN_A_LEVEL = 100 };
#define MOST_IN_A_LEVEL 1e8 /* coordinates, which are held in memory */
#define MOST_SAMPLES (INT64_C(1) << SOBOL_BITS)
#define LARGEST_SEED ((INT64_C(1) << 53) - 1)

static uint64_t random_bits(uint64_t key, uint64_t counter, uint64_t purpose) {
    const philox2x64_ctr_t block = {{counter, purpose}};
    return philox2x64(block, (philox2x64_key_t){{key}}).v[0];
}

/* Strictly between 0 and 1. */
static double unit_interval(uint64_t bits) {
    return ((double)(bits >> 12) + 0.5) * 0x1p-52;
}

/* A random permutation of 0 to count - 1 that needs no table: a Feistel network over the next power of four,
 * applied again while the result is out of range. */
static uint64_t shuffle(uint64_t key, uint64_t index, uint64_t count) {
    int half = 2;
    while (count > UINT64_C(1) << 2 * half) half++;
    const uint64_t mask = (UINT64_C(1) << half) - 1;
    do {
        for (uint64_t round = 1; round <= SHUFFLE_ROUNDS; round++) {
            uint64_t low = index & mask;
            index = low << half | ((index >> half ^ random_bits(key, low, round)) & mask);
        }
    } while (index >= count);
    return index;
}

static double coordinate(const Sampling *sampling, uint64_t sample, int dimension) {
    const uint64_t replicates = (uint64_t)sampling->replicates,
                   count = (uint64_t)sampling->count / replicates;
    const uint64_t key = sampling->keys[(uint64_t)dimension * replicates + sample % replicates];
    sample /= replicates;
    if (sampling->design == DESIGN_SOBOL) {
        return unit_interval(sobol_point(sampling->directions + dimension * SOBOL_BITS, sample, key));
    }
    const double random = unit_interval(random_bits(key, sample, 0));
    if (sampling->design != DESIGN_LHS) return random;
    const double stratum = (double)shuffle(key, sample, count);
    return fmin((stratum + random) / (double)count, unit_interval(UINT64_MAX));
}

static double probability_below(double normal) {
    return fmax(unit_interval(0), fmin(normal_cdf(normal), unit_interval(UINT64_MAX)));
}

static void correlate(const double *mixing, int count, double *values, int64_t stride) {
    for (int i = 0; i < count; i++) values[i * stride] = normal_quantile(values[i * stride]);
    for (int i = count; i--;) {
        double mixed = 0;
        for (int j = 0; j <= i; j++) mixed += mixing[i * count + j] * values[j * stride];
        values[i * stride] = probability_below(mixed);
    }
}

int sampling_runs_per_sample(const Sampling *sampling) {
    return sampling->sensitivity ? sampling->parameters.count + 2 : 1;
}

int64_t sampling_run_count(const Sampling *sampling) {
    if (sampling->design != DESIGN_SUBSET) return sampling->count * sampling_runs_per_sample(sampling);
    return sampling->count + sampling->count / CHAIN_LENGTH * (CHAIN_LENGTH - 1) * (MOST_LEVELS - 1);
}

double sampling_normal(const Sampling *sampling, int64_t run, int dimension) {
    return normal_quantile(coordinate(sampling, (uint64_t)run, dimension));
}

/* NULL for a run among the samples. */
static const double *candidate_of(const Sampling *sampling, int64_t run) {
    if (!sampling->candidates || run < sampling->count) return NULL;
    return sampling->candidates +
           (run - sampling->count) % (sampling->count / CHAIN_LENGTH) * sampling_dimensions(sampling);
}

double sampling_noise(const Sampling *sampling, int64_t run, double history, int index) {
    /* The last counter keeps these apart from the keys of a seed that equals the history. */
    if (!sampling->noises)
        return quick_normal_quantile(
            unit_interval(random_bits((uint64_t)(int64_t)history, (uint64_t)index, UINT64_MAX)));
    const double *candidate = candidate_of(sampling, run);
    const int dimension = sampling->parameters.count + index;
    return candidate ? candidate[dimension] : sampling_normal(sampling, run, dimension);
}

void sampling_draw(const Sampling *sampling, int64_t run, double *values, int64_t stride) {
    const int count = sampling->parameters.count, runs = sampling_runs_per_sample(sampling);
    const int64_t sample = run / runs, role = run % runs;
    const double *candidate = candidate_of(sampling, run);
    for (int i = 0; i < count; i++) {
        bool from_b = role == 1 || role == 2 + i;
        values[i * stride] = candidate ? probability_below(candidate[i])
                                       : coordinate(sampling, (uint64_t)sample, from_b ? count + i : i);
    }
    if (sampling->mixing) correlate(sampling->mixing, count, values, stride);
    for (int i = 0; i < count; i++) {
        values[i * stride] =
            distribution_quantile(&sampling->parameters.items[i].distribution, values[i * stride]);
    }
}

static int find_uncertain(Context *context, const Sampling *sampling, const Yaml *node) {
    Spelling spelling = {.name = yaml_text(context, node)};
    for (int i = 0; i < sampling->parameters.count; i++) {
        if (!strcmp(spelling.name, sampling->parameters.items[i].name)) return i;
        spelling_offer(&spelling, sampling->parameters.items[i].name);
    }
    refuse(context, node->where, "'%s' is not a sampled parameter%s", spelling.name,
           spelling_advice(context, &spelling));
}

/* In place, in the lower triangle. False unless the matrix is positive semidefinite. */
static bool cholesky(double *matrix, int size) {
    const double rounding = 1e-12;
    for (int j = 0; j < size; j++) {
        double *pivot = &matrix[j * size + j];
        for (int i = j; i < size; i++) {
            double rest = matrix[i * size + j];
            for (int k = 0; k < j; k++) rest -= matrix[i * size + k] * matrix[j * size + k];
            if (i == j ? rest < -rounding : *pivot == 0 && fabs(rest) > sqrt(rounding)) return false;
            matrix[i * size + j] = i == j        ? (rest > rounding ? sqrt(rest) : 0)
                                   : *pivot == 0 ? 0
                                                 : rest / *pivot;
        }
    }
    return true;
}

static const double *read_correlations(Context *context, const Yaml *list, const Sampling *sampling) {
    static const char form[] =
        "correlation is a list of [parameter, parameter, value], such as [[a, b, 0.8]]";
    const int count = sampling->parameters.count;
    if (list->kind != YAML_LIST) refuse(context, list->where, form);
    if (!list->children.count) return NULL;
    double *matrix = NEW(context, double, (size_t)count *(size_t)count);
    bool *given = NEW(context, bool, (size_t)count *(size_t)count);
    for (int i = 0; i < count; i++) matrix[i * count + i] = 1;
    for (int k = 0; k < list->children.count; k++) {
        const Yaml *entry = &list->children.items[k], *parts = entry->children.items;
        if (entry->kind != YAML_LIST || entry->children.count != 3) refuse(context, entry->where, form);
        int a = find_uncertain(context, sampling, &parts[0]),
            b = find_uncertain(context, sampling, &parts[1]);
        int at = a > b ? a * count + b : b * count + a;
        double rank = yaml_number(context, &parts[2]);
        if (a == b) refuse(context, entry->where, "a correlation needs two different parameters");
        if (given[at]) refuse(context, entry->where, "this pair already has a correlation");
        if (fabs(rank) > 1) refuse(context, entry->where, "a correlation must be between -1 and 1");
        given[at] = true;
        matrix[at] = 2 * sin(M_PI / 6 * rank); /* of two normal variables with that rank correlation */
    }
    if (!cholesky(matrix, count)) {
        refuse(context, list->where,
               "these correlations contradict each other (pairs that are not listed count as 0)");
    }
    return matrix;
}

static void read_replicates(Context *context, const Yaml *node, Sampling *sampling) {
    sampling->replicates = (int)yaml_integer(context, node, 1, MOST_REPLICATES);
    if (sampling->replicates > 1 && sampling->design != DESIGN_LHS && sampling->design != DESIGN_SOBOL)
        refuse(context, node->where, "replicates are for the designs lhs and sobol");
    if (sampling->count % sampling->replicates)
        refuse(context, node->where, "count must be a multiple of replicates, and %lld is not one of %d",
               (long long)sampling->count, sampling->replicates);
}

static void check_subset(Context *context, const Yaml *samples, const Sampling *sampling) {
    const Yaml *of = yaml_find(samples, "of");
    if (sampling->design != DESIGN_SUBSET && of) refuse(context, of->where, "`of` is for the design subset");
    if (sampling->design != DESIGN_SUBSET) return;
    if (!of)
        refuse(context, samples->where,
               "the design subset needs `of`: the requirement whose failures it is to find");
    if (sampling->sensitivity) refuse(context, samples->where, "the design subset excludes sensitivity");
    if (sampling->count < FEWEST_IN_A_LEVEL ||
        (double)sampling->count * sampling_dimensions(sampling) > MOST_IN_A_LEVEL)
        refuse(context, samples->where,
               "the design subset needs a count of at least %d, and at most %g divided by the number of "
               "sampled parameters",
               FEWEST_IN_A_LEVEL, MOST_IN_A_LEVEL);
}

static void read_keys(Context *context, const Yaml *samples, Sampling *sampling) {
    yaml_expect_keys(context, samples,
                     (const char *const[]){"count", "design", "seed", "correlation", "sensitivity",
                                           "replicates", "of", NULL});
    const Yaml *count = yaml_find(samples, "count"), *design = yaml_find(samples, "design");
    const Yaml *seed = yaml_find(samples, "seed"), *sensitivity = yaml_find(samples, "sensitivity");
    const Yaml *correlation = yaml_find(samples, "correlation"),
               *replicates = yaml_find(samples, "replicates");
    if (count) sampling->count = yaml_integer(context, count, 1, MOST_SAMPLES);
    if (design) sampling->design = (Design)yaml_word(context, design, design_names);
    if (seed) sampling->seed = (uint64_t)yaml_integer(context, seed, 0, LARGEST_SEED);
    if (sensitivity) sampling->sensitivity = yaml_flag(context, sensitivity);
    if (replicates) read_replicates(context, replicates, sampling);
    check_subset(context, samples, sampling);
    if (correlation) sampling->mixing = read_correlations(context, correlation, sampling);
    if (correlation && sampling->mixing && sampling->sensitivity) {
        refuse(context, correlation->where,
               "sensitivity excludes correlation: Sobol indices need independent parameters");
    }
}

void sampling_read(Context *context, const Yaml *samples, Sampling *sampling) {
    sampling->count = DEFAULT_COUNT;
    sampling->seed = DEFAULT_SEED;
    sampling->replicates = 1;
    if (samples) read_keys(context, samples, sampling);
    if (!sampling_dimensions(sampling)) {
        if (samples)
            context_warn(context, samples->where, "no parameter has a distribution, so samples is ignored");
        *sampling = (Sampling){.count = 1, .replicates = 1};
        return;
    }
    const int dimensions = sampling_dimensions(sampling) * (sampling->sensitivity ? 2 : 1);
    uint64_t *keys = NEW(context, uint64_t, dimensions * sampling->replicates);
    for (int i = 0; i < dimensions * sampling->replicates; i++)
        keys[i] = random_bits(sampling->seed, (uint64_t)(i / sampling->replicates),
                              (uint64_t)(i % sampling->replicates));
    sampling->keys = keys;
    if (!samples || sampling->design != DESIGN_SOBOL) return;
    if (dimensions > SOBOL_DIMENSIONS) {
        refuse(context, samples->where,
               "the sobol design takes at most %d parameters, or %d with sensitivity; use lhs",
               SOBOL_DIMENSIONS, SOBOL_DIMENSIONS / 2);
    }
    uint64_t *directions = NEW(context, uint64_t, dimensions * SOBOL_BITS);
    for (int i = 0; i < dimensions; i++) sobol_directions(i, directions + i * SOBOL_BITS);
    sampling->directions = directions;
}
