/* The distributions that a parameter may be sampled from. */
#ifndef SALVO_STUDY_DISTRIBUTION_H
#define SALVO_STUDY_DISTRIBUTION_H

#include "study/yaml_tree.h"

typedef enum {
    DISTRIBUTION_UNIFORM,
    DISTRIBUTION_LOGUNIFORM,
    DISTRIBUTION_NORMAL,
    DISTRIBUTION_LOGNORMAL,
    DISTRIBUTION_TRIANGULAR,
    DISTRIBUTION_WEIBULL,
    DISTRIBUTION_INTEGER,
    DISTRIBUTION_CHOICE
} DistributionKind;

extern const char *const distribution_names[];

typedef struct {
    DistributionKind kind;
    double min, max;      /* infinite where there is no bound */
    double centre, scale; /* mean and std; mu and sigma; the mode; Weibull's scale */
    double shape;
    LIST(double) choices;
    double *cumulative; /* [choice]: the sum of the weights up to it; NULL if all are equally likely */
} Distribution;

/* `node` is keyed by one of the distribution_names. */
Distribution distribution_read(Context *context, const Yaml *node);

/* The values that a parameter's type must be able to take; none if the distribution is continuous. */
int distribution_discrete_values(Context *context, const Distribution *distribution, const double **values);

/* For 0 < p < 1. */
double distribution_quantile(const Distribution *distribution, double p);

#endif
