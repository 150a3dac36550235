/* Samples of uncertain parameters. A value depends on the seed, the sample's number and nothing else. */
#ifndef SALVO_STUDY_SAMPLING_H
#define SALVO_STUDY_SAMPLING_H

#include "study/distribution.h"

enum { MOST_REPLICATES = 256 };

typedef enum { DESIGN_RANDOM, DESIGN_LHS, DESIGN_SOBOL } Design;
extern const char *const design_names[];

typedef struct {
    const char *name;
    Distribution distribution;
} Uncertain;

typedef struct {
    LIST(Uncertain) parameters;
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
} Sampling;

/* Completes a Sampling whose parameters are listed, from the study's `samples`, which may be NULL. */
void sampling_read(Context *context, const Yaml *samples, Sampling *sampling);

int sampling_runs_per_sample(const Sampling *sampling);

/* Writes the parameters' values in one run to values[0], values[stride], ... */
void sampling_draw(const Sampling *sampling, int64_t run, double *values, int64_t stride);

#endif
