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

typedef struct {
    Occurrence *statuses;   /* [word of the status column] */
    Occurrence *assertions; /* [assertion] */
    Occurrence *sites;      /* [site]: instances that ended as chattering there */
    Occurrence unlocated;   /* instances that are ok only with their relations read as they stand */
    int unlocated_site;     /* where the first of those chattered, or -1 */
    Occurrence *missing;    /* [column]: ok instances whose metric is not finite */
    int64_t failed;
    double macro_steps;

    int64_t untrusted;
    double worst_coupling_error;
    int64_t worst_instance;
    const Suspect *worst_output; /* where that is untrusted: the one that has it, or NULL; and when */
    double worst_time;
    double advised_step; /* or step_tolerance, at which the untrusted should pass; NaN if there are none */
    bool advice_was_tried;
} Tally;

Tally tally_begin(Context *context, const Layout *layout);
/* Takes in the next instances, at most BLOCK of them. */
void tally_add(Tally *tally, Reader *reader, Span span);
/* Once all are in, and the audit is done. */
Tally tally_finish(Tally tally, Reader *reader);

/* Over the metrics that an audit compared; NULL and 0 if there are none. */
const Change *worst_change(const Layout *layout, const Audit *audit);
double worst_numerical_error(const Layout *layout, const Audit *audit);
/* Whether the audit, or coupling_error, calls for a warning. */
bool audit_doubts(const Layout *layout);
bool coupling_doubts(const Layout *layout, const Tally *tally);
/* The largest that gets no warning where the audit passes. */
double tolerated_coupling_error(const Layout *layout);

/* The step at which a coupling_error should fall to the trusted one. */
double step_that_would_do(const Layout *layout, double method, double step, double coupling_error);
/* Down to 1, 2 or 5 times a power of ten. */
double round_step_down(double value);

#endif
