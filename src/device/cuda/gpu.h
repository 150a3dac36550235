/* The CUDA device, through the driver API on the primary context, which the runtime and its
 * libraries share. */
#ifndef SALVO_DEVICE_CUDA_GPU_H
#define SALVO_DEVICE_CUDA_GPU_H

#include "device/backend.h"

#include <cuda.h>

enum { PINNED_SIZE = 8 << 20 };

typedef struct {
    Device device;
    CUdevice handle;
    CUcontext context;
    CUstream stream;   /* its own for fused kernels; for staged ones null, as the libraries have it */
    void *pinned;      /* [PINNED_SIZE], on the host */
    int capability;    /* 90 for 9.0 */
    int shared_memory; /* the bytes of a multiprocessor */
    void *slice;       /* the device memory behind TimeSlice */
    size_t slice_size;
} Gpu;

typedef struct {
    CUfunction function;
    unsigned block_size;
} Entry;

typedef struct {
    Kernel kernel;
    CUmodule module;
    Entry entries[KERNEL_COUNT]; /* a fused kernel has only the first */
    CUstream stream;             /* its device's */
    double slice_work;           /* threads times the steps that fill a slice, as far as is known */
} Module;

/* Queues `count` threads. The device's context must be current. */
bool gpu_launch(const Module *module, int which, void **arguments, int64_t count, Error *error);

/* True for success; else false, with a message that says what was being done. */
bool cuda_check(CUresult result, const char *doing, Error *error);

/* Makes the device's context current on this thread for a call, and restores the caller's after it. */
bool gpu_enter(Device *device, Error *error);
bool gpu_leave(bool result);

/* The driver API keeps device addresses in integers. */
static inline CUdeviceptr address_of(const void *memory) {
    return (CUdeviceptr)(uintptr_t)memory;
}

/* The newest architecture that NVRTC knows and a device of this capability can run; 0 if there is none. */
int gpu_architecture(int capability);

/* The entries of Backend that have files of their own: compiler.c, copies.c and time_slices.c. */
bool gpu_upload(Device *device, void *to, const void *from, size_t size, Error *error);
bool gpu_download(Device *device, void *to, const void *from, Strips strips, Error *error);
Kernel *gpu_load(Device *device, const Program *program, bool *compiled, Error *error);
void gpu_unload(Device *device, Kernel *kernel);
double gpu_first_slice_work(const Device *device, const Program *program);
bool gpu_run(Device *device, const Kernel *kernel, void *argument, int64_t count, const Watcher *watcher,
             Error *error);

#endif
