#include "study/subset.h"

#include "base/probability.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LIKELIEST = 16 };
#define FIRST_SPREAD 0.6
#define WANTED_ACCEPTANCE 0.44

/* A sample of the level at hand. */
typedef struct {
    double margin;
    int ancestor; /* in the first level */
} State;

typedef struct Chains {
    Context *context;
    int count, dimensions;
    int size;                         /* of the level so far; after the first, it is [move][chain] */
    State *states;                    /* [sample] */
    double *coordinates;              /* [sample][dimension] */
    double *candidates;               /* [chain][dimension] */
    double *scratch;                  /* [sample] */
    double probability;               /* of the level's region */
    double spread;                    /* of a move, from 0 to 1 */
    double distances[MOST_LIKELIEST]; /* of event.likeliest from the origin, squared */
} Chains;

static double *row(const Chains *chains, double *table, int index) {
    return table + (int64_t)index * chains->dimensions;
}

static void copy_row(const Chains *chains, double *to, const double *from) {
    memmove(to, from, (size_t)chains->dimensions * sizeof *to);
}

Subset *subset_begin(Context *context, const Sampling *sampling) {
    const int size = (int)sampling->count, count = size / CHAIN_LENGTH,
              dimensions = sampling_dimensions(sampling);
    Chains *chains = NEW(context, Chains, 1);
    *chains = (Chains){context,
                       count,
                       dimensions,
                       .states = NEW(context, State, size),
                       .coordinates = NEW(context, double, size *dimensions),
                       .candidates = NEW(context, double, count *dimensions),
                       .scratch = NEW(context, double, size),
                       .probability = 1,
                       .spread = FIRST_SPREAD};
    Subset *subset = NEW(context, Subset, 1);
    *subset = (Subset){*sampling, 0, size, .chains = chains};
    subset->sampling.candidates = chains->candidates;
    return subset;
}

static void note_failure(Subset *subset, int64_t run, const double *coordinates) {
    Chains *chains = subset->chains;
    double distance = 0;
    for (int i = 0; i < chains->dimensions; i++) distance += coordinates[i] * coordinates[i];
    int place = subset->event.likeliest.count;
    if (place < MOST_LIKELIEST) {
        APPEND(chains->context, subset->event.likeliest, run);
    } else if (distance >= chains->distances[--place]) {
        return;
    }
    int64_t *runs = subset->event.likeliest.items;
    for (; place && chains->distances[place - 1] > distance; place--)
        runs[place] = runs[place - 1], chains->distances[place] = chains->distances[place - 1];
    runs[place] = run, chains->distances[place] = distance;
}

static void take_first_level(Subset *subset, const double *margins) {
    Chains *chains = subset->chains;
    for (; chains->size < subset->count; chains->size++) {
        const int run = chains->size;
        double *coordinates = row(chains, chains->coordinates, run);
        for (int i = 0; i < chains->dimensions; i++)
            coordinates[i] = sampling_normal(&subset->sampling, run, i);
        chains->states[run] = (State){margins[run], run};
        if (margins[run] <= 0) note_failure(subset, run, coordinates);
    }
}

/* A chain whose candidate leaves the level's region stays where it was. */
static void take_moves(Subset *subset, const double *margins) {
    Chains *chains = subset->chains;
    const double threshold = subset->event.levels.items[subset->event.levels.count - 1].margin;
    const int move = chains->size / chains->count;
    double accepted = 0;
    for (int chain = 0; chain < chains->count; chain++, chains->size++) {
        const int last = chains->size - chains->count;
        const bool inside = margins[chain] < threshold;
        const double *candidate = row(chains, chains->candidates, chain);
        chains->states[chains->size] =
            (State){inside ? margins[chain] : chains->states[last].margin, chains->states[last].ancestor};
        copy_row(chains, row(chains, chains->coordinates, chains->size),
                 inside ? candidate : row(chains, chains->coordinates, last));
        if (margins[chain] <= 0) note_failure(subset, subset->first + chain, candidate);
        accepted += inside;
    }
    chains->spread =
        fmin(chains->spread * exp((accepted / chains->count - WANTED_ACCEPTANCE) / sqrt(move)), 1);
}

static void propose(Subset *subset) {
    Chains *chains = subset->chains;
    const double kept = sqrt(1 - chains->spread * chains->spread);
    for (int chain = 0; chain < chains->count; chain++) {
        const double *from = row(chains, chains->coordinates, chains->size - chains->count + chain);
        for (int i = 0; i < chains->dimensions; i++) {
            row(chains, chains->candidates, chain)[i] =
                kept * from[i] +
                chains->spread * sampling_normal(&subset->sampling, subset->first + chain, i);
        }
    }
    subset->count = chains->count;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Begins the next level. False if this one has failures enough, or no sample that is nearer than the rest. */
static bool descend(Subset *subset) {
    Chains *chains = subset->chains;
    double *sorted = chains->scratch;
    for (int i = 0; i < chains->size; i++) sorted[i] = chains->states[i].margin;
    qsort(sorted, (size_t)chains->size, sizeof *sorted, ascending);
    /* Half the usual share: a whole level more would cost more than it gains. */
    if (sorted[chains->count / 2] <= 0 || subset->event.levels.count + 1 == MOST_LEVELS) return false;
    /* Equal margins are on one side of the threshold, and every failure is below it. */
    int above = chains->count;
    while (above < chains->size && sorted[above] == sorted[0]) above++;
    if (above == chains->size) return false;
    const double threshold = sorted[above];
    int members = 0;
    for (int i = 0; i < chains->size; i++) {
        if (!(chains->states[i].margin < threshold)) continue;
        chains->states[members] = chains->states[i];
        copy_row(chains, row(chains, chains->coordinates, members++), row(chains, chains->coordinates, i));
    }
    chains->probability *= (double)members / chains->size;
    APPEND(chains->context, subset->event.levels, ((Level){threshold, chains->probability}));
    /* With ties there are more or fewer members than chains. In this order none is overwritten unread. */
    for (int i = 0; i < chains->count; i++) {
        const int chain = members < chains->count ? chains->count - 1 - i : i,
                  seed = (int)((chain + 0.5) * members / chains->count);
        chains->states[chain] = chains->states[seed];
        copy_row(chains, row(chains, chains->coordinates, chain), row(chains, chains->coordinates, seed));
    }
    chains->size = chains->count;
    return true;
}

/* Samples of the first level are independent, so the shares that their descendants have among the failures
 * give the variance, with the correlations within and between levels (Chan and Lai, 2013). */
static void conclude(Subset *subset) {
    Chains *chains = subset->chains;
    RareEvent *event = &subset->event;
    const int ancestors = (int)subset->sampling.count;
    double *descendants = memset(chains->scratch, 0, (size_t)ancestors * sizeof(double)), failures = 0,
           squares = 0, fourths = 0;
    for (int i = 0; i < chains->size; i++) failures += chains->states[i].margin <= 0;
    /* With no failure, the interval is that of the last level's region. */
    const double counted = failures > 0 ? failures : chains->size;
    for (int i = 0; i < chains->size; i++)
        descendants[chains->states[i].ancestor] += failures == 0 || chains->states[i].margin <= 0;
    for (int i = 0; i < ancestors; i++)
        squares += pow(descendants[i] / counted, 2), fourths += pow(descendants[i] / counted, 4);
    const double variance = fmax(squares - 1.0 / ancestors, 0), freedom = squares * squares / fourths;
    const double factor = exp(student_quantile(0.975, freedom) * sqrt(log1p(variance)));
    event->probability = chains->probability * failures / chains->size;
    event->low = event->probability / factor;
    event->high = fmin(chains->probability * counted / chains->size * factor, 1);
    if (!event->levels.count && failures > 0)
        event->low = beta_quantile(0.025, failures, ancestors - failures + 1);
    if (!event->levels.count && failures < ancestors)
        event->high = beta_quantile(0.975, failures + 1, ancestors - failures);
    APPEND(chains->context, event->levels, ((Level){0, event->probability}));
    subset->count = 0;
}

void subset_advance(Subset *subset, const double *margins) {
    const Chains *chains = subset->chains;
    if (subset->first) take_moves(subset, margins);
    if (!subset->first) take_first_level(subset, margins);
    subset->first += subset->count;
    if (chains->size < chains->count * CHAIN_LENGTH || descend(subset)) {
        propose(subset);
    } else {
        conclude(subset);
    }
}
