/* Whether a requirement holds over a whole study, how narrowly, and what makes it fail. */
#ifndef SALVO_RESULTS_VERDICT_H
#define SALVO_RESULTS_VERDICT_H

#include "results/describe.h"

typedef struct {
    int64_t count, unknown;             /* the unknown are among the count: the numerics failed them */
    Estimate probability, of_violation; /* with the unknown, and without: the truth lies between */
} Failures;

/* Of a requirement, among the samples at one point. */
Failures count_failures(Reader *reader, int column, Span span);

/* A varied column, and its rank correlation with nearness to failing. */
typedef struct {
    int column;
    double correlation;
} Driver;

enum { MOST_WORST = 3, MOST_DRIVERS = 3 };

typedef struct {
    int column;
    int64_t count, failures;   /* of all instances, but for the added runs of `sensitivity` */
    int64_t unknown, asserted; /* among the failures: by the numerics, and by an assertion */
    int64_t marginal;          /* instances within the numerical error of a limit */

    /* Where parameters are sampled, these are of the point with the most failures. */
    int64_t points, failing_points;
    Span point;
    Failures at_point;

    const Limit *limit; /* the one that is most exceeded, or most nearly; NULL if none is known */
    double extreme;     /* its metric's worst value */
    double margin;      /* of that, as a share of the limit, unless the limit is 0; negative beyond it */

    int worst_count, driver_count;
    int64_t worst[MOST_WORST]; /* positions; under subset simulation, the likeliest failures */
    Driver drivers[MOST_DRIVERS];
} RequirementVerdict;

RequirementVerdict find_verdict(Context *context, Reader *reader, int column);

#endif
