/* The module's entry, opening and closing the device, and its memory. */
#include "device/cuda/gpu.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A fused kernel's registers allow about this many threads on a multiprocessor. */
enum { RESIDENT_THREADS = 512 };

static const char *describe(CUresult result) {
    const char *text = NULL;
    return cuGetErrorString(result, &text) == CUDA_SUCCESS ? text : "unknown error";
}

bool cuda_check(CUresult result, const char *doing, Error *error) {
    return result == CUDA_SUCCESS ||
           fail(error, SALVO_ERROR_SYSTEM, "CUDA failed while %s: %s", doing, describe(result));
}

bool gpu_enter(Device *device, Error *error) {
    return cuda_check(cuCtxPushCurrent(((Gpu *)device)->context), "selecting the device", error);
}

bool gpu_leave(bool result) {
    CUcontext ours = NULL;
    cuCtxPopCurrent(&ours);
    return result;
}

static void *allocate(Device *device, size_t size, Error *error) {
    CUdeviceptr address = 0;
    void *memory = NULL;
    if (!gpu_enter(device, error) ||
        !gpu_leave(cuda_check(cuMemAlloc(&address, size), "allocating memory", error)))
        return NULL;
    memcpy((void *)&memory, &address, sizeof memory);
    return memory;
}

static void release(Device *device, void *memory) {
    Error ignored;
    if (memory && gpu_enter(device, &ignored)) gpu_leave(cuMemFree(address_of(memory)) == CUDA_SUCCESS);
}

static bool fill(Device *device, void *memory, unsigned char byte, size_t size, Error *error) {
    return gpu_enter(device, error) &&
           gpu_leave(cuda_check(cuMemsetD8Async(address_of(memory), byte, size, ((Gpu *)device)->stream),
                                "clearing memory", error));
}

static size_t free_memory(Device *device) {
    size_t spare = 0, total = 0;
    Error ignored;
    if (gpu_enter(device, &ignored)) gpu_leave(cuMemGetInfo(&spare, &total) == CUDA_SUCCESS);
    return spare;
}

bool gpu_launch(const Module *module, int which, void **arguments, int64_t count, Error *error) {
    const Entry entry = module->entries[which];
    const unsigned blocks = (unsigned)((count + entry.block_size - 1) / entry.block_size);
    return cuda_check(cuLaunchKernel(entry.function, blocks, 1, 1, entry.block_size, 1, 1, 0, module->stream,
                                     arguments, NULL),
                      "running a kernel", error);
}

static bool launch(const Kernel *kernel, int entry, void *argument, int64_t count, Error *error) {
    void *arguments[] = {argument, &count};
    return gpu_launch((const Module *)kernel, entry, arguments, count, error);
}

static bool spread(Device *device, const Kernel *kernel, const Workload *workload, const Watcher *watcher,
                   Error *error) {
    (void)kernel;
    if (!gpu_enter(device, error)) return false;
    bool going = true;
    for (int64_t first = 0; going && first < workload->count; first += workload->share) {
        going = workload->call(workload->state, first,
                               workload->count - first < workload->share ? workload->count - first
                                                                         : workload->share,
                               watcher, error);
    }
    return gpu_leave(going);
}

static void close_gpu(Device *device) {
    Gpu *gpu = (Gpu *)device;
    release(device, gpu->slice);
    Error ignored;
    if (gpu_enter(device, &ignored)) {
        if (gpu->stream) cuStreamDestroy(gpu->stream);
        gpu_leave(!gpu->pinned || cuMemFreeHost(gpu->pinned) == CUDA_SUCCESS);
    }
    cuDevicePrimaryCtxRelease(gpu->handle);
    free(gpu);
}

static int attribute(CUdevice handle, CUdevice_attribute which) {
    int value = 0;
    cuDeviceGetAttribute(&value, which, handle);
    return value;
}

static int capability_of(CUdevice handle) {
    return 10 * attribute(handle, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) +
           attribute(handle, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR);
}

static Device *open_gpu(int ordinal, Error *error) {
    static const Backend backend = {close_gpu, gpu_load, gpu_unload, gpu_run,      spread, launch,
                                    allocate,  release,  gpu_upload, gpu_download, fill,   free_memory};
    Gpu *gpu = calloc(1, sizeof *gpu);
    const char *doing = "opening the device";
    if (!gpu) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (!gpu || !cuda_check(cuInit(0), doing, error) ||
        !cuda_check(cuDeviceGet(&gpu->handle, ordinal), doing, error) ||
        !cuda_check(cuDevicePrimaryCtxRetain(&gpu->context, gpu->handle), doing, error)) {
        free(gpu);
        return NULL;
    }
    gpu->capability = capability_of(gpu->handle);
    gpu->device = (Device){&backend, DEVICE_CUDA,
                           (int64_t)attribute(gpu->handle, CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT) *
                               RESIDENT_THREADS};
    if (gpu_enter(&gpu->device, error) &&
        gpu_leave(cuda_check(cuMemAllocHost(&gpu->pinned, PINNED_SIZE), doing, error)))
        return &gpu->device;
    close_gpu(&gpu->device);
    return NULL;
}

static void list_gpus(DeviceList *list) {
    int count = 0;
    CUresult result = cuInit(0);
    if (result == CUDA_SUCCESS) result = cuDeviceGetCount(&count);
    for (int ordinal = 0; ordinal < count && list->count < MOST_DEVICES; ordinal++) {
        CUdevice handle = 0;
        char name[128] = "";
        size_t memory = 0;
        cuDeviceGet(&handle, ordinal);
        cuDeviceGetName(name, sizeof name, handle);
        cuDeviceTotalMem(&memory, handle);
        DeviceInfo *info = &list->items[list->count++];
        *info = (DeviceInfo){.kind = DEVICE_CUDA, .ordinal = ordinal};
        snprintf(info->name, sizeof info->name, "cuda:%d", ordinal);
        snprintf(info->description, sizeof info->description, "%s, %d multiprocessors, %zu MiB", name,
                 attribute(handle, CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT), memory >> 20);
    }
    if (!count)
        snprintf(list->why_no_cuda, sizeof list->why_no_cuda, "%s",
                 describe(result ? result : CUDA_ERROR_NO_DEVICE));
}

__attribute__((visibility("default"))) const CudaModule salvo_cuda_module = {list_gpus, open_gpu};
