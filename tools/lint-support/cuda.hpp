/* What NVRTC has built in, so that clang-tidy can read the CUDA side of the kernels as plain C++. */
#include <math.h>
#include <string.h>

#define __CUDACC__
#define SHARED_MEMORY 233472
#define __device__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __shared__ static
#define __launch_bounds__(...)

extern const struct Index { unsigned x; } blockIdx, blockDim, threadIdx;

void __syncthreads();
unsigned __activemask();
int __any_sync(unsigned lanes, int predicate);
double __longlong_as_double(long long bits);
long long __double_as_longlong(double value);
double __hiloint2double(int upper, int lower);
int __double2hiint(double value);
int __double2loint(double value);
template <typename Integer> Integer atomicAdd(Integer *counter, Integer increment);
template <typename Integer> Integer atomicMax(Integer *largest, Integer value);
