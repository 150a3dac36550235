/* Whether a requirement holds over a whole study, how narrowly, and what makes it fail. */
#ifndef SALVO_RESULTS_VERDICT_H
#define SALVO_RESULTS_VERDICT_H

#include "results/describe.h"

typedef struct {
    int64_t count, unknown; /* the unknown are among the count: the numerics failed or cannot decide them */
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

typedef enum { OUTCOME_PASS, OUTCOME_FAIL, OUTCOME_UNKNOWN } Judgement;
extern const char *const outcome_names[];

typedef struct {
    int column;
    Judgement outcome;
    int64_t count, failures;   /* of all instances, but for the added runs of `sensitivity` */
    int64_t unknown, asserted; /* among the failures: by the numerics, and by an assertion */
    int64_t undecided;         /* among the unknown: those that ended ok */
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

/* A verdict in the making, from the instances in their order. */
typedef struct {
    RequirementVerdict verdict;
    double least[MOST_WORST];                 /* the margins of its worst */
    int64_t taken, in_point, most_in_a_point; /* samples; and failures */
} Scan;

/* The instance whose metric is nearest to a limit. */
typedef struct {
    double distance; /* infinite if there is none */
    int64_t instance;
} Approach;

Scan scan_begin(const Layout *layout, int column);
/* Takes in whole blocks of the instances before position `end`, and at the last the rest. */
void scan_up_to(Scan *scan, Reader *reader, int64_t end);
/* Once all are in, and the audit is done. `nearest` is [limit]. */
RequirementVerdict find_verdict(Context *context, Reader *reader, const Scan *scan, const Approach *nearest);

#endif
