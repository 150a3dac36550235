/* Samples of uncertain parameters. A value depends on the seed and the sample's number; past the first
 * level of subset simulation, on the earlier results too. */
#ifndef SALVO_STUDY_SAMPLING_H
#define SALVO_STUDY_SAMPLING_H

#include "study/distribution.h"

enum { MOST_REPLICATES = 256 };
/* In subset simulation a tenth of a level seeds the next, so the levels reach about 1e-15. */
enum { CHAIN_LENGTH = 10, MOST_LEVELS = 15 };

typedef enum { DESIGN_RANDOM, DESIGN_LHS, DESIGN_SOBOL, DESIGN_SUBSET } Design;
extern const char *const design_names[];

typedef struct {
    const char *name;
    Distribution distribution;
} Uncertain;

typedef struct {
    LIST(Uncertain) parameters;
    int noises;    /* the normal numbers of random signals, where those are sampled one by one */
    int64_t count; /* 1 if nothing is sampled */
    Design design;
    uint64_t seed;
    int replicates; /* independent designs, which take turns; at least 1 */
    /* With it each sample is parameters + 2 runs: the sample A, a second sample B, and then for each
     * parameter A with that parameter taken from B. */
    bool sensitivity;
    const double *mixing; /* [parameter][parameter]: the copula's Cholesky factor; NULL if independent */
    const uint64_t *directions; /* [dimension][SOBOL_BITS], for DESIGN_SOBOL */
    const uint64_t *keys;       /* [dimension][replicate]: what randomises each */
    /* [chain][dimension]: under DESIGN_SUBSET, the standard normal coordinates of the runs at hand, once
     * those are past the first level. See study/subset.h. */
    const double *candidates;
} Sampling;

/* Completes a Sampling whose parameters are listed, from the study's `samples`, which may be NULL. */
void sampling_read(Context *context, const Yaml *samples, Sampling *sampling);

static inline int sampling_dimensions(const Sampling *sampling) {
    return sampling->parameters.count + sampling->noises;
}

int sampling_runs_per_sample(const Sampling *sampling);
/* Under DESIGN_SUBSET, the most that there can be. */
int64_t sampling_run_count(const Sampling *sampling);
/* A standard normal number. For a run among the samples, it is the one that gives that dimension's value. */
double sampling_normal(const Sampling *sampling, int64_t run, int dimension);
/* One of the normal numbers of random signals: that of a history, or with `noises` that of a run. */
double sampling_noise(const Sampling *sampling, int64_t run, double history, int index);

/* Writes the parameters' values in one run to values[0], values[stride], ... */
void sampling_draw(const Sampling *sampling, int64_t run, double *values, int64_t stride);

#endif
