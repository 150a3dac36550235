/* What an engine needs of a device: kernels, memory, and ways to run the one over the other. */
#ifndef SALVO_DEVICE_BACKEND_H
#define SALVO_DEVICE_BACKEND_H

#include "abi/staged.h"
#include "device/device.h"

typedef struct Device Device;

/* Generated source, which may include the files of kernels/. */
typedef struct {
    const char *source;
    size_t reals; /* a bound on what a thread holds at once */
    bool staged;  /* its entries are those of kernels/abi/staged.h, not one fused kernel */
} Program;

/* Beyond this many bytes of source, full optimisation takes a time out of proportion. */
enum { LONG_SOURCE = 1 << 19 };

/* A loaded Program. Each backend's own structure begins with this. */
typedef struct {
    int state_words; /* of an instance, in device memory */
    size_t stacks;   /* the bytes that a GPU sets aside for its threads' stacks */
} Kernel;

/* Work on instances 0 to count - 1, at most `share` at a time. The call should consult its watcher often. */
typedef struct {
    bool (*call)(void *state, int64_t first, int64_t count, const Watcher *watcher, Error *error);
    void *state;
    int64_t count, share;
} Workload;

/* `rows` runs of `width` bytes, which lie together on the device and `pitch` apart on the host. */
typedef struct {
    size_t rows, width, pitch;
} Strips;

typedef struct {
    void (*close)(Device *device);

    /* Compiles, unless the cache has the result; then `*compiled` is false. NULL on failure. */
    Kernel *(*load)(Device *device, const Program *program, bool *compiled, Error *error);
    void (*unload)(Device *device, Kernel *kernel);

    /* Runs a fused kernel on instances 0 to count - 1, to their end. `job` is its argument. */
    bool (*run)(Device *device, const Kernel *kernel, void *job, int64_t count, const Watcher *watcher,
                Error *error);
    /* Does a workload: on the CPU with every thread, for a GPU on this one. */
    bool (*spread)(Device *device, const Kernel *kernel, const Workload *workload, const Watcher *watcher,
                   Error *error);
    /* Within a workload: queues `count` threads of one kernel, to run after all that was queued before. */
    bool (*launch)(const Kernel *kernel, int entry, void *argument, int64_t count, Error *error);

    void *(*allocate)(Device *device, size_t size, Error *error);
    void (*release)(Device *device, void *memory);
    bool (*upload)(Device *device, void *to, const void *from, size_t size, Error *error);
    bool (*download)(Device *device, void *to, const void *from, Strips strips, Error *error);
    bool (*fill)(Device *device, void *memory, unsigned char byte, size_t size, Error *error);
    size_t (*free_memory)(Device *device);
} Backend;

/* Each backend's own structure begins with this. */
struct Device {
    const Backend *backend;
    DeviceKind kind; /* the CPU works in the host's own memory */
    int64_t width;   /* the instances that it runs at once */
    DeviceInfo info; /* only of a GPU */
};

/* The name that a Program gives the entry of a kernel. */
static inline const char *kernel_symbol(int entry) {
#define AS_SYMBOL(constant, name) "salvo_" #name,
    static const char *const symbols[] = {EACH_STAGED_KERNEL(AS_SYMBOL)};
#undef AS_SYMBOL
    return symbols[entry];
}

/* `threads` is for the CPU; 0 means every core. NULL on failure. */
Device *device_open(const DeviceInfo *info, int threads, Error *error);

/* The table that one of our modules exports under `symbol`. NULL, and why, if it cannot be loaded. */
const void *module_table(const char *file, const char *symbol, char *why_not, size_t size);

/* What libsalvo-cuda.so exports as salvo_cuda_module. */
typedef struct {
    void (*list)(DeviceList *list); /* appends the devices, or says why there are none */
    Device *(*open)(const DeviceInfo *info, Error *error);
} CudaModule;

#endif
