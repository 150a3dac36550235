/* Figures and findings in words, for the terminal and the page alike. */
#ifndef SALVO_REPORT_WORDING_H
#define SALVO_REPORT_WORDING_H

#include "report/grid.h"
#include "results/analysis.h"

const char *word_count(Context *context, double count);                     /* "65,536" */
const char *word_counted(Context *context, double count, const char *noun); /* "2 instances" */
const char *word_number(Context *context, double value);                    /* to five digits; "-" for NaN */
const char *word_bytes(Context *context, double bytes);
const char *word_label(Context *context, const Field *field); /* "body.z [m]" */
const char *word_value(Context *context, const Field *field, double value);
const char *word_probability(Context *context, Estimate estimate); /* "3 % (2.5 to 3.5 %)" */
/* "method = jacobi, left.m = 5": the values of some columns at one position. */
const char *word_place(Context *context, Reader *reader, IntList columns, int64_t position);
const char *word_run(Context *context, const Analysis *analysis);

typedef struct {
    const char *outcome, *requirement; /* "FAIL", "gentle: peak < 2500" */
    StringList details;
    const char *replay; /* the command for the worst instance; or NULL */
} VerdictWords;
/* The command that runs one instance again, or only its option if the rest is not known. */
const char *word_replay(Context *context, const Store *store, int64_t instance);
VerdictWords word_verdict(Context *context, Reader *reader, const Analysis *analysis,
                          const RequirementVerdict *verdict);

/* A sentence for each kind of failure, and for each reason to doubt the results. */
StringList word_failures(Context *context, const Analysis *analysis);
StringList word_warnings(Context *context, Reader *reader, const Analysis *analysis);

void warn_of_numerical_error(Context *context, Reader *reader, const Analysis *analysis, StringList *lines);
const char *word_coupling_error(Context *context, Reader *reader, const Analysis *analysis);
const char *word_audit(Context *context, const Analysis *analysis); /* NULL if there is nothing to say */

#define JOINED_MEANING \
    "The subsystems are solved together, which is cheaper here; `method: missiles` keeps them apart"

/* How the subsystems were coupled: whether they were joined, the route of each black box, and what those
 * change about error(). */
StringList word_routes(Context *context, const Layout *layout);

/* The statistics and the convergence of at most `most` points or families. */
GridList word_tables(Context *context, Reader *reader, const Analysis *analysis, int most);

/* The summary that `salvo run` prints. */
const char *word_summary(Context *context, Reader *reader, const Analysis *analysis);

#endif
