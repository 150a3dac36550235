/* Runs a few chosen instances at other steps and tolerances, in the kernel of the run, and stores nothing. */
#ifndef SALVO_RUN_RERUN_H
#define SALVO_RUN_RERUN_H

#include "run/handles.h"

typedef struct {
    Call *call;
    const Study *study;
    LIST(int64_t) instances;    /* numbers in the study */
    const double *least_sizes;  /* [column], of the metrics; or NULL */
    double deadline;            /* by seconds_now */
    double most_steps;          /* of an instance, beyond which nothing is refined */
    double most_coupling_error; /* with which a try passes; 0 for any */
    bool out_of_time;           /* from then on, every result is NaN */
} Rerun;

/* Adds an instance, unless it is there already. */
void rerun_choose(Rerun *rerun, int64_t instance);

/* The nth of some positions below `count` that fall evenly, and in step with no axis. */
int64_t spread_position(int64_t n, int64_t count);

/* Runs them more finely than the run that gave `coarse`. Both results are
 * [RESULT_COUNT + metrics + requirements][instance]. */
const double *rerun_finer(Rerun *rerun, Resolution resolution, const double *coarse);
/* How two such results differ. */
Audit rerun_compare(const Rerun *rerun, const double *coarse, const double *fine);

typedef struct {
    bool passes;
    Audit audit;
    double steps;                /* the mean over the instances */
    double coupling_error;       /* the largest */
    const double *coarse, *fine; /* the results that were compared */
} Attempt;

/* Runs at `resolution`, and passes if no metric differs from `fine` by more than `target`. If that is NULL, a
 * finer run gives it. */
Attempt rerun_try(Rerun *rerun, Resolution resolution, const double *fine, double target);

/* Refines `resolution` until no metric changes by more than `target` in a finer run. Returns the last try. */
Attempt rerun_refine(Rerun *rerun, Resolution *resolution, double target, int tries);

#endif
