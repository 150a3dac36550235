/* Error against step, where the step is an axis. */
#ifndef SALVO_RESULTS_CONVERGENCE_H
#define SALVO_RESULTS_CONVERGENCE_H

#include "results/store.h"

typedef struct {
    int column;
    double *errors; /* [step]: the largest over the parameters and samples; NaN if an instance failed */
    /* The straight part of the log-log curve: error = constant * step^order. NaN if there is none. */
    double order, constant, fitted_from, fitted_to;
    int fitted_points;
    /* Below this step the error stays near floor_error. NaN if the steps do not reach it. */
    double floor_step, floor_error;
} Curve;

/* The instances that share every setting but the step, such as those of one method. */
typedef struct {
    int64_t position;        /* of one of them */
    Curve *curves;           /* [curve_count] */
    double *coupling_errors; /* [step]: the largest */
    double *costs;           /* [step]: the most macro-steps of an instance */
    double *largest_step; /* [requirement]: that meets it, as the smaller ones next to it do; NaN if none */
} Family;

typedef struct {
    int step_column;
    int step_count;
    double *steps;    /* ascending */
    int curve_count;  /* one for each metric made of error(), or else one for coupling_error */
    IntList settings; /* the columns in which families differ */
    LIST(Family) families;
    int best;            /* the family that allows the longest step */
    double advised_step; /* that step, as coupling_error has it; NaN if no family tells */
} Convergence;

/* Of a longer axis, evenly spaced steps are used; of more families, the first. */
enum { MOST_CONVERGENCE_STEPS = 256, MOST_FAMILIES = 64 };

/* It has no family unless the step is an axis. */
Convergence study_convergence(Context *context, Reader *reader);

/* Fills a curve's order and floor from its errors. */
void curve_fit(Curve *curve, const double *steps, const double *coupling_errors, int count, bool adaptive);

#endif
