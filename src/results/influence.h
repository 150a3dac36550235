/* How much each sampled parameter matters to a metric. */
#ifndef SALVO_RESULTS_INFLUENCE_H
#define SALVO_RESULTS_INFLUENCE_H

#include "results/describe.h"

typedef struct {
    double rank_correlation;     /* Spearman's */
    Estimate first_order, total; /* Sobol's indices; NaN without the runs for them */
} Influence;

/* Rank correlations use at most this many representatives of a point. For samples, that keeps them within
 * 0.008 (two standard errors) of their true value. */
enum { MOST_RANKED = 1 << 16 };

typedef struct Ranker Ranker;

/* `sampled` lists the parameters' columns. */
Ranker *ranker_create(Context *context, Reader *reader, IntList sampled, int64_t samples);

/* Fills influences[parameter]. `span` is the first run of each sample, which `description` describes. */
void find_influences(Ranker *ranker, int column, Span span, const Description *description,
                     Influence *influences);

/* [column]: only the rank correlations, with `values` of at most MOST_RANKED instances. */
const Influence *rank_correlations(Context *context, Reader *reader, IntList columns, Span span,
                                   const double *values);

#endif
