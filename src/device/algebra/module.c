/* The module's entry, the libraries' handles, and batched products. */
#include "device/algebra/libraries.h"

#include <stdlib.h>

bool library_check(int status, const char *call, Error *error) {
    if (!status) return true;
    const cudaError_t cause = cudaGetLastError();
    return fail(error, SALVO_ERROR_SYSTEM, "CUDA failed in %s with status %d%s%s", call, status,
                cause ? ": " : "", cause ? cudaGetErrorString(cause) : "; the device may be out of memory");
}

static bool check_launches(Error *error) {
    const cudaError_t cause = cudaGetLastError();
    return !cause || fail(error, SALVO_ERROR_SYSTEM, "CUDA failed in a kernel of SUNDIALS: %s%s",
                          cudaGetErrorString(cause),
                          cause == cudaErrorNoKernelImageForDevice || cause == cudaErrorUnsupportedPtxVersion
                              ? "; build SUNDIALS for this GPU, as tools/sundials does"
                              : "");
}

static Libraries *open_libraries(Error *error) {
    cudaGetLastError(); /* the host program's */
    Libraries *libraries = calloc(1, sizeof *libraries);
    if (!libraries) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (libraries && CALL(cublasCreate, &libraries->blas)) return libraries;
    free(libraries);
    return NULL;
}

static void close_libraries(Libraries *libraries) {
    if (libraries->dense) cusolverDnDestroy(libraries->dense);
    cublasDestroy(libraries->blas);
    free(libraries);
}

/* cuBLAS goes by columns, so it sees each matrix transposed, and the factors change places. */
static bool multiply(Libraries *libraries, const Products *products, Error *error) {
    const double one = 1, zero = 0;
    const int n = products->order;
    const long long stride = products->stride;
    for (long long first = 0; first < products->count; first += LARGEST_CALL) {
        const long long left = products->count - first, at = first * stride;
        if (!CALL(cublasDgemmStridedBatched, libraries->blas, CUBLAS_OP_N, CUBLAS_OP_N, n, products->rows, n,
                  &one, products->right + at, n, stride, products->left + at, n, stride, &zero,
                  products->product + at, n, stride, (int)(left < LARGEST_CALL ? left : LARGEST_CALL))) {
            return false;
        }
    }
    return true;
}

static bool factorise(BatchedLu *lu, Error *error) {
    return lu->method.factorise(lu, error);
}

static bool solve(BatchedLu *lu, Error *error) {
    return lu->method.solve(lu, error);
}

__attribute__((visibility("default"))) const Algebra salvo_algebra_module = {
    open_libraries, close_libraries, multiply, wants_sparse,   plan_lu,
    free_lu,        factorise,       solve,    check_launches, make_cuda_vector};
