/* The module's entry, opening and closing the device, and its memory. */
#include "device/cuda/gpu.h"

#include <nvrtc.h>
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

static Device *open_gpu(const DeviceInfo *info, Error *error) {
    static const Backend backend = {close_gpu, gpu_load, gpu_unload, gpu_run,      spread, launch,
                                    allocate,  release,  gpu_upload, gpu_download, fill,   free_memory};
    Gpu *gpu = calloc(1, sizeof *gpu);
    const char *doing = "opening the device";
    if (!gpu) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (!gpu || !cuda_check(cuInit(0), doing, error) ||
        !cuda_check(cuDeviceGet(&gpu->handle, info->ordinal), doing, error) ||
        !cuda_check(cuDevicePrimaryCtxRetain(&gpu->context, gpu->handle), doing, error)) {
        free(gpu);
        return NULL;
    }
    gpu->capability = capability_of(gpu->handle);
    gpu->shared_memory = attribute(gpu->handle, CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_MULTIPROCESSOR);
    gpu->device = (Device){&backend, DEVICE_CUDA, (int64_t)info->processors * RESIDENT_THREADS, *info};
    if (gpu_enter(&gpu->device, error) &&
        gpu_leave(cuda_check(cuMemAllocHost(&gpu->pinned, PINNED_SIZE), doing, error)))
        return &gpu->device;
    close_gpu(&gpu->device);
    return NULL;
}

static DeviceInfo describe_gpu(CUdevice handle, int ordinal) {
    const int processors = attribute(handle, CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT),
              slower = attribute(handle, CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO),
              single_units = capability_of(handle) >= 86 ? 128 : 64;
    const double hertz = 1e3 * attribute(handle, CU_DEVICE_ATTRIBUTE_CLOCK_RATE);
    DeviceInfo info = {
        DEVICE_CUDA,
        ordinal,
        .processors = processors,
        .threads =
            (int64_t)processors * attribute(handle, CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR),
        .flops = 2 * (hertz > 0 ? hertz : 1e9) * processors * single_units / (slower > 0 ? slower : 64),
        .sharers = 1};
    char name[128] = "";
    cuDeviceGetName(name, sizeof name, handle);
    cuDeviceTotalMem(&info.memory, handle);
    snprintf(info.name, sizeof info.name, "cuda:%d", ordinal);
    snprintf(info.description, sizeof info.description, "%s, %d multiprocessors, %zu MiB", name, processors,
             info.memory >> 20);
    return info;
}

/* A driver runs what any toolkit of its own major version compiles, and nothing newer. */
static bool is_usable(CUdevice handle, int ordinal, DeviceList *list) {
    const int capability = capability_of(handle);
    int driver = 0, major = 0, minor = 0;
    cuDriverGetVersion(&driver);
    nvrtcVersion(&major, &minor);
    if (driver / 1000 < major) {
        snprintf(list->why_no_cuda, sizeof list->why_no_cuda,
                 "the NVIDIA driver is for CUDA %d.%d, and Salvo was built with %d.%d; update the driver",
                 driver / 1000, driver % 1000 / 10, major, minor);
    } else if (!gpu_architecture(capability)) {
        snprintf(list->why_no_cuda, sizeof list->why_no_cuda,
                 "CUDA %d.%d cannot compile for cuda:%d, whose compute capability is %d.%d", major, minor,
                 ordinal, capability / 10, capability % 10);
    } else {
        return true;
    }
    list->has_unusable = true;
    return false;
}

static void list_gpus(DeviceList *list) {
    int count = 0;
    CUresult result = cuInit(0);
    if (result == CUDA_SUCCESS) result = cuDeviceGetCount(&count);
    for (int ordinal = 0; ordinal < count && list->count < MOST_DEVICES; ordinal++) {
        CUdevice handle = 0;
        cuDeviceGet(&handle, ordinal);
        if (is_usable(handle, ordinal, list)) list->items[list->count++] = describe_gpu(handle, ordinal);
    }
    if (count) return;
    snprintf(list->why_no_cuda, sizeof list->why_no_cuda, "%s",
             describe(result ? result : CUDA_ERROR_NO_DEVICE));
    list->has_unusable =
        result == CUDA_ERROR_SYSTEM_DRIVER_MISMATCH || result == CUDA_ERROR_COMPAT_NOT_SUPPORTED_ON_DEVICE;
}

__attribute__((visibility("default"))) const CudaModule salvo_cuda_module = {list_gpus, open_gpu};
