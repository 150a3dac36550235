/* Subset simulation (Au and Beck, 2001): a small probability as a product of larger ones.
 *
 * The first level is plain sampling. Its tenth with the least margin seeds as many Markov chains, which stay
 * below that margin and together make the next level; and so on, until enough of a level fail. A batch is one
 * move of every chain. Moves are Crank-Nicolson ones in standard normal coordinates, whose acceptance does
 * not fall with the dimension.
 *
 * The runs follow from the seed and the margins of the earlier runs, so those give them again. */
#ifndef SALVO_STUDY_SUBSET_H
#define SALVO_STUDY_SUBSET_H

#include "study/sampling.h"

/* The probability of a margin below `margin`. */
typedef struct {
    double margin, probability;
} Level;

typedef struct {
    double probability, low, high; /* of failing, with its 95 % interval */
    LIST(Level) levels;            /* the last is at a margin of 0 */
    LIST(int64_t) likeliest;       /* failing runs, the one of greatest density first */
} RareEvent;

typedef struct {
    Sampling sampling;    /* draws the batch at hand */
    int64_t first, count; /* that batch; no runs once `event` is complete */
    RareEvent event;
    struct Chains *chains;
} Subset;

Subset *subset_begin(Context *context, const Sampling *sampling);

/* Takes the margins of the batch at hand, and prepares the next. A run fails if its margin is at most 0;
 * none is NaN. */
void subset_advance(Subset *subset, const double *margins);

#endif
