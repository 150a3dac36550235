/* Intervals from the scatter of independent designs. Within one `lhs` or `sobol` design the samples are not
 * independent, and the usual intervals are far too wide. */
#ifndef SALVO_RESULTS_REPLICATES_H
#define SALVO_RESULTS_REPLICATES_H

#include "results/describe.h"

/* Replaces the intervals of the mean and the deviation, if the layout has replicates. */
void replicate_description(Reader *reader, int column, Span span, Description *description);

/* The same for the probability that a requirement, whose column is 1 where it is met, fails. */
void replicate_failures(Reader *reader, int column, Span span, Estimate *probability);

#endif
