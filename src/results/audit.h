/* What the audit of a run with given steps found: how much each metric changed when a few instances were run
 * again more finely. */
#ifndef SALVO_RESULTS_AUDIT_H
#define SALVO_RESULTS_AUDIT_H

#include "base/context.h"

#include <stdint.h>

/* A numerical error above this gets a warning. */
#define TRUSTED_NUMERICAL_ERROR 1e-3

/* Of one metric or requirement. */
typedef struct {
    int column;
    double size, largest; /* the largest magnitude in either run, and the largest change */
    int64_t instance;     /* that changed by that much */
    int64_t flips;        /* instances whose verdict changed, or whose metric has a value in only one run */
} Change;

typedef struct {
    int64_t instances; /* 0 if there was no audit */
    LIST(Change) changes;
    int64_t failed, first_failed; /* instances that did not end ok in both runs */
    bool out_of_time; /* it would take too many steps, and was left out, for some shard at least */
} Audit;

/* The change over the size. A value that comes or goes has changed wholly. */
double numerical_error(const Change *change);
/* NULL if the column was not audited. */
const Change *audit_find(const Audit *audit, int column);
/* Takes in the audit of another shard. */
void audit_join(Context *context, Audit *audit, const Audit *other);

#endif
