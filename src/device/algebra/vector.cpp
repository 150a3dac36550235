// SUNDIALS's CUDA vector, whose header only C++ can include.
#include <cuda_runtime.h>
#include <nvector/nvector_cuda.h>

// Its fused operations each upload coefficients and wait, so staged/vectors.c has its own.
extern "C" N_Vector make_cuda_vector(sunindextype length, double *on_device, SUNContext context) {
    // It asks for an array on the host too, which nothing here ever copies to.
    static double unused;
    return N_VMake_Cuda(length, &unused, on_device, context);
}
