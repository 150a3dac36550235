/* How the instances of a run ended, and which of them cannot be trusted. */
#ifndef SALVO_RESULTS_TALLY_H
#define SALVO_RESULTS_TALLY_H

#include "results/store.h"

/* Above this the step does not resolve the system, and comparing runs at two steps proves little. */
#define UNRESOLVED_COUPLING_ERROR 0.1

typedef struct {
    int64_t count;
    int64_t first;          /* the number of the first instance */
    double time;            /* at which that one failed */
    const Suspect *suspect; /* that the numerics failed at in that one, or NULL */
} Occurrence;

/* Of a metric, a requirement or a recorded variable, where each instance was audited. */
typedef struct {
    double largest;
    int64_t instance;
    Occurrence above; /* the accuracy */
} ErrorTally;

typedef struct {
    Occurrence *statuses;   /* [word of the status column] */
    Occurrence *assertions; /* [assertion] */
    Occurrence *sites;      /* [site]: instances that ended as chattering there */
    Occurrence unlocated;   /* instances that are ok only with their relations read as they stand */
    int unlocated_site;     /* where the first of those chattered, or -1 */
    Occurrence *missing;    /* [column]: ok instances whose metric is not finite */
    int64_t failed;
    double macro_steps;

    int64_t untrusted;  /* see read_untrusted */
    ErrorTally *errors; /* [error column] */
    double worst_coupling_error;
    int64_t worst_instance;
    const Suspect *worst_output; /* where that is untrusted: the one that has it, or NULL; and when */
    double worst_time;
} Tally;

Tally tally_begin(Context *context, const Layout *layout);
/* Takes in the next instances, at most BLOCK of them. */
void tally_add(Tally *tally, Reader *reader, Span span);
/* Once all are in, and the audit is done. */
Tally tally_finish(Tally tally, Reader *reader);

/* Of at most BLOCK instances: whether each has a value that missed the accuracy, or where that was not
 * audited, too large a coupling error. */
void read_untrusted(Reader *reader, Span span, bool *untrusted);

/* Of the metric in a column, over its size; NaN if it was not audited. */
double metric_error(const Layout *layout, const Tally *tally, int column);
/* The largest over the metrics and the recorded variables. */
double worst_numerical_error(const Layout *layout, const Tally *tally);
/* Whether the audit, or coupling_error, calls for a warning. */
bool audit_doubts(const Layout *layout, const Tally *tally);
bool coupling_doubts(const Layout *layout, const Tally *tally);

#endif
