/* The GPU libraries that the staged engine uses: cuBLAS, cuSOLVER and SUNDIALS's CUDA vector.
 *
 * They are large, so they have a module of their own, which the fused engine never loads. Every call is made
 * within a Workload, and queued in the same order as the kernels. */
#ifndef SALVO_DEVICE_ALGEBRA_H
#define SALVO_DEVICE_ALGEBRA_H

#include "abi/staged.h"
#include "base/error.h"
#include "model/problem.h"

#include <sundials/sundials_nvector.h>

typedef struct Libraries Libraries;
typedef struct BatchedLu BatchedLu;

/* For each of `count` sets of matrices by rows, `stride` doubles apart: product = left * right. */
typedef struct {
    const double *left, *right; /* [rows][order], [order][order] */
    double *product;
    int rows, order;
    long long stride, count;
} Products;

/* The non-zeros that a batch's matrices and their factors share, by rows, on the host. */
typedef struct {
    const int *row_start, *diagonal, *column;
} SharedPattern;

/* What libsalvo-algebra.so exports as salvo_algebra_module. */
typedef struct {
    Libraries *(*open)(Error *error);
    void (*close)(Libraries *libraries);
    bool (*multiply)(Libraries *libraries, const Products *products, Error *error);

    /* Whether such a batch should be given a SharedPattern, and `values` in its Systems. */
    bool (*wants_sparse)(LuLibrary library, int order, long long count);
    BatchedLu *(*plan_lu)(Libraries *libraries, LuLibrary library, const Systems *systems,
                          const SharedPattern *pattern, Error *error);
    void (*free_lu)(BatchedLu *lu);
    /* A singular matrix fails neither: its solution is not finite. */
    bool (*factorise)(BatchedLu *lu, Error *error);
    bool (*solve)(BatchedLu *lu, Error *error);

    /* SUNDIALS does not check its launches. False if any has failed since the last call. */
    bool (*check_launches)(Error *error);
    /* A vector over memory that stays the caller's. */
    N_Vector (*make_vector)(sunindextype length, double *on_device, SUNContext context);
} Algebra;

#endif
