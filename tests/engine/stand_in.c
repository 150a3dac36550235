/* Loaded in front of the emulator, this does what some real drivers, toolkits and cards would. The variable
 * STAND_IN names the fault. */
#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { LAUNCH_TIMEOUT = 702, CLOCK_RATE = 13, LOCAL_SIZE_BYTES = 3, MOST_OPTIONS = 32 };

#define NEXT(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

static bool is_fault(const char *name) {
    const char *fault = getenv("STAND_IN");
    return fault && !strcmp(fault, name);
}

int cuDriverGetVersion(int *version) {
    const int result = NEXT(cuDriverGetVersion)(version);
    if (is_fault("old_driver")) *version -= 1000;
    return result;
}

/* CUDA 11 takes C++14 unless it is told otherwise. */
int nvrtcCompileProgram(void *program, int count, const char *const *options) {
    const char *all[MOST_OPTIONS] = {"--std=c++14"};
    bool is_told = false;
    for (int i = 0; i < count; i++) is_told |= !strncmp(all[1 + i] = options[i], "--std", strlen("--std"));
    const bool as_it_is = is_told || !is_fault("cuda_11");
    return NEXT(nvrtcCompileProgram)(program, as_it_is ? count : count + 1, as_it_is ? options : all);
}

/* Without ptxas, the emulator knows of no stack. */
int cuFuncGetAttribute(int *value, int attribute, void *function) {
    const int result = NEXT(cuFuncGetAttribute)(value, attribute, function);
    if (is_fault("deep_stack") && attribute == LOCAL_SIZE_BYTES) *value = 400 << 10;
    return result;
}

/* A card so slow that its watchdog ends any launch of more than one block. */
int cuDeviceGetAttribute(int *value, int attribute, int device) {
    const int result = NEXT(cuDeviceGetAttribute)(value, attribute, device);
    if (is_fault("watchdog") && attribute == CLOCK_RATE) *value = 1;
    return result;
}

int cuLaunchKernel(void *function, unsigned blocks, unsigned y, unsigned z, unsigned threads,
                   unsigned threads_y, unsigned threads_z, unsigned shared, void *stream, void **arguments,
                   void **extra) {
    if (is_fault("watchdog") && blocks > 1) return LAUNCH_TIMEOUT;
    return NEXT(cuLaunchKernel)(function, blocks, y, z, threads, threads_y, threads_z, shared, stream,
                                arguments, extra);
}

typedef struct {
    unsigned x, y, z;
} Size;

/* Only SUNDIALS launches through the runtime. One launch is refused, which leaves the device sound. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming) */
int __cudaLaunchKernel(void *kernel, Size grid, Size block, void **arguments, size_t shared, void *stream) {
    static int launches;
    if (is_fault("refused_launch") && ++launches == 9) block.x = 0;
    return NEXT(__cudaLaunchKernel)(kernel, grid, block, arguments, shared, stream);
}
