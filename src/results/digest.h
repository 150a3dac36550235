/* What one reading of the instances in their order gives, which can therefore keep up with a run. */
#ifndef SALVO_RESULTS_DIGEST_H
#define SALVO_RESULTS_DIGEST_H

#include "results/tally.h"
#include "results/verdict.h"

typedef struct {
    int64_t count, taken; /* instances, from the first */
    Tally tally;
    Extent *extents;   /* [column]: of the metrics */
    Approach *nearest; /* [limit] */
    LIST(Scan) scans;  /* [requirement]; none unless it is of a whole study */
} Digest;

Digest *digest_begin(Context *context, const Layout *layout, int64_t count);
/* Takes in what the store has gained. It allocates nothing, so any one thread may call it. */
void digest_catch_up(Digest *digest, Reader *reader);
/* No position before this is read any more. */
int64_t digest_oldest_needed(const Digest *digest, const Layout *layout);

#endif
