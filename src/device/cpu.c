#include "device/cpu.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { WIDEST_VECTOR = 8, BASE_STACK = 1 << 22 };

typedef struct {
    Device device;
    int threads;
} Cpu;

/* See kernels/lanes/entry_cpu.h. */
typedef struct {
    Kernel kernel;
    void *library;
    FusedEntry *fused;
    void (*entries[KERNEL_COUNT])(const void *argument, long long count);
    int lanes;
    size_t stack_size;
} Library;

/* C has no cast from a data pointer to a function's. */
static bool find_function(void *library, const char *name, void *function) {
    const void *address = dlsym(library, name);
    memcpy(function, (const void *)&address, sizeof address);
    return address != NULL;
}

static bool open_library(Library *library, const char *path, bool staged) {
    library->library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library->library) return false;
    const int *words = dlsym(library->library, "salvo_state_words"),
              *lanes = dlsym(library->library, "salvo_lanes");
    bool complete =
        words && (staged || find_function(library->library, "salvo_kernel", (void *)&library->fused));
    for (int i = 0; staged && i < KERNEL_COUNT; i++) {
        complete =
            complete && find_function(library->library, kernel_symbol(i), (void *)&library->entries[i]);
    }
    if (!complete) {
        dlclose(library->library);
        return false;
    }
    library->kernel.state_words = *words;
    library->lanes = lanes ? *lanes : 1;
    return true;
}

static void *allocate(Device *device, size_t size, Error *error) {
    (void)device;
    void *memory = calloc(1, size);
    if (!memory) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    return memory;
}

static Kernel *load(Device *device, const Program *program, bool *compiled, Error *error) {
    char path[PATH_MAX];
    Library *library = allocate(device, sizeof *library, error);
    /* A cached file that does not load is made again. */
    for (bool again = false; library && cpu_compile(program->source, again, path, compiled, error);
         again = true) {
        if (open_library(library, path, program->staged)) {
            library->stack_size = BASE_STACK + 2 * program->reals * (size_t)library->lanes * sizeof(double);
            return &library->kernel;
        }
        if (!*compiled) continue;
        const char *cause = dlerror();
        fail(error, SALVO_ERROR_SYSTEM,
             "cannot load a kernel: %s; SALVO_CACHE must be a folder that programs may run from",
             cause ? cause : path);
        break;
    }
    free(library);
    return NULL;
}

static void unload(Device *device, Kernel *kernel) {
    (void)device;
    dlclose(((Library *)kernel)->library);
    free(kernel);
}

static bool spread(Device *device, const Kernel *kernel, const Workload *workload, const Watcher *watcher,
                   Error *error) {
    return cpu_spread(((Cpu *)device)->threads, ((const Library *)kernel)->stack_size, workload, watcher,
                      error);
}

static bool run(Device *device, const Kernel *kernel, void *job, int64_t count, const Watcher *watcher,
                Error *error) {
    const Library *library = (const Library *)kernel;
    const FusedRun fused = {
        library->fused,     job, count, library->lanes, kernel->state_words, ((Cpu *)device)->threads,
        library->stack_size};
    return cpu_run_fused(&fused, watcher, error);
}

static bool launch(const Kernel *kernel, int entry, void *argument, int64_t count, Error *error) {
    (void)error;
    ((const Library *)kernel)->entries[entry](argument, count);
    return true;
}

static void release(Device *device, void *memory) {
    (void)device;
    free(memory);
}

static bool download(Device *device, void *to, const void *from, Strips strips, Error *error) {
    (void)device;
    (void)error;
    for (size_t row = 0; row < strips.rows; row++)
        memcpy((char *)to + row * strips.pitch, (const char *)from + row * strips.width, strips.width);
    return true;
}

static bool upload(Device *device, void *to, const void *from, size_t size, Error *error) {
    return download(device, to, from, (Strips){1, size, size}, error);
}

static bool fill(Device *device, void *memory, unsigned char byte, size_t size, Error *error) {
    (void)device;
    (void)error;
    if (size) memset(memory, byte, size);
    return true;
}

static size_t free_memory(Device *device) {
    (void)device;
    return (size_t)sysconf(_SC_AVPHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
}

static void close_cpu(Device *device) {
    free(device);
}

Device *cpu_open(int threads, Error *error) {
    static const Backend backend = {close_cpu, load,    unload, run,      spread, launch,
                                    allocate,  release, upload, download, fill,   free_memory};
    Cpu *cpu = allocate(NULL, sizeof *cpu, error);
    if (!cpu) return NULL;
    *cpu = (Cpu){{&backend, DEVICE_CPU, .width = (int64_t)threads * WIDEST_VECTOR}, threads};
    return &cpu->device;
}
