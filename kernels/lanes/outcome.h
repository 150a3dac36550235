/* Which lanes still run, and why and when each of the others stopped. */
#ifndef SALVO_KERNELS_LANES_OUTCOME_H
#define SALVO_KERNELS_LANES_OUTCOME_H

#include "abi/contract.h"
#include "lanes/real.h"

/* A lane that has stopped goes on computing rubbish, which costs less than masking every store. Only loops
 * whose length depends on the data need look at `live`. */
typedef struct {
    mask live;
    real status, time, cause;
    real work,
        idle;    /* solver steps since it was resumed, and how many of them the lane only waited through */
    real effort; /* of the present try, if the steps are adaptive: see RESULT_EFFORT */
} Outcome;

INLINE Outcome outcome_of(mask live) {
    const Outcome outcome = {live, splat(STATUS_OK), ZERO, splat(NOT_A_NUMBER), ZERO, ZERO, ONE};
    return outcome;
}

INLINE void count_work(Outcome *outcome, MAYBE mask busy) {
    outcome->work += 1.0;
#ifdef LANES
    /* Waiting gets lanes regrouped, and lanes at different times would each move a random signal's window. */
    if (!NOISES) outcome->idle += one_if(opposite(busy));
#endif
}

/* The variable that is furthest out by some measure, of which NaN is the most. */
typedef struct {
    real variable, measure;
} Suspect;

INLINE Suspect no_suspect(void) {
    const Suspect suspect = {splat(NOT_A_NUMBER), ZERO};
    return suspect;
}

INLINE void consider(Suspect *suspect, int variable, real measure) {
    measure = smaller(real_abs(measure), splat(INFINITE));
    suspect->variable = choose(measure > suspect->measure, splat(variable), suspect->variable);
    suspect->measure = larger(measure, suspect->measure);
}

/* The first to be blamed stays so. */
INLINE void blame(Outcome *outcome, mask where, real variable) {
    outcome->cause = choose(where & is_nan(outcome->cause), (double)FIRST_SUSPECT - variable, outcome->cause);
}

INLINE void stop(Outcome *outcome, mask where, Status status, real time) {
    where &= outcome->live;
    if (UNLIKELY(any(where))) {
        outcome->status = choose(where, splat(status), outcome->status);
        outcome->time = choose(where, time, outcome->time);
        outcome->live &= opposite(where);
    }
}

#endif
