/* What the host and the staged engine's kernels agree on. Valid as C11 and as CUDA. */
#ifndef SALVO_KERNELS_ABI_STAGED_H
#define SALVO_KERNELS_ABI_STAGED_H

#include "abi/contract.h"

#ifndef __cplusplus
#include <stdbool.h>
#endif

/* Each is a kernel, and says in its own file what a thread of it is. */
/* clang-format off */
#define EACH_STAGED_KERNEL(X) \
    X(PLAN, plan) X(ASSEMBLE, assemble) X(SHAPE, shape) X(JUDGE, judge) X(SETTLE, settle) \
    X(REACH, reach) X(SERIES, series) X(MULTIPLY, multiply) X(DOUBLE, double) X(FINISH, finish) \
    X(STEHFEST, stehfest) X(FACTORISE, factorise) X(SOLVE, solve) \
    X(LOAD_VECTOR, load_vector) X(DERIVATIVE, derivative) X(WEIGH, weigh) X(NORM, norm) X(REVIEW, review) X(FAIL_CULPRITS, fail_culprits) \
    X(NEWTON, newton) X(GATHER, gather) X(SCATTER, scatter) X(COMBINE, combine) X(TAKE_VECTOR, take_vector)
/* clang-format on */

#define AS_KERNEL(name, function) KERNEL_##name,
typedef enum { EACH_STAGED_KERNEL(AS_KERNEL) KERNEL_COUNT } StagedKernel;
#undef AS_KERNEL

/* A dense subsystem with more states than this has its exponentials taken by batched matrix products. */
enum { MOST_SMALL_STATES = 8 };

/* One integration of all instances: over the step, up to a time within it, over a piece of a close-up, or
 * of the reference of error(). */
typedef enum { INTEGRATE_STEP, INTEGRATE_SAMPLE, INTEGRATE_PIECE, INTEGRATE_REFERENCE } IntegrationKind;

/* All that comes back to the host while stepping. The counts are of instances, or of their subsystems. */
typedef struct {
    unsigned long long live, fresh, renewing, iterating, sampling, closing_up, mild, stiff;
    double largest;
} Tally;

/* Dense matrices by columns, one right-hand side each, and pivots counted from 1 as in LAPACK. */
typedef struct {
    long long count;
    int order;
    double *matrices, *right;
    int *pivots;
    /* Only where a library wants the matrices sparse, with a fixed order of pivots. */
    int entries;
    const int *places; /* [entries]: in a dense matrix */
    double *values;    /* [count][entries] */
} Systems;

/* A linear combination of vectors. */
enum { MOST_TERMS = 10 };
typedef struct {
    int count;
    double factors[MOST_TERMS];
    const double *vectors[MOST_TERMS];
} Terms;

/* The argument of every kernel. All arrays are on the device. */
typedef struct {
    Job job;
    long long first, count; /* the instances of the batch that advance together */
    void *instances;        /* their state: see staged/instance.h */
    Tally *tally;
    Systems systems;

    int subsystem, subsystems; /* which of the table `subsystems` the kernel is for */
    bool starting, refactorising, halfway, implicit, accumulating;
    int iteration, doublings;
    IntegrationKind integration;

    double *dense; /* [count][dense_stride]: the matrices of one large subsystem */
    long long dense_stride;

    const double *in; /* [states][count], as are the next two */
    const double *weights;
    double *out;
    Terms terms;
    double s, ds, gamma;
    double threshold; /* of blame, for an instance to be culled */
    Status status;
} Launch;

/* For the exponentials of one large subsystem: its projections, then its series; later their product
 * with phi_0. */
#define DENSE_STRIDE(states, outputs) ((long long)(states) * (7 * (states) + 10 * (outputs)))

#endif
