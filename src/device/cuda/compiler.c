/* Compiles a kernel with NVRTC, and loads it.
 *
 * A CUBIN for the very device comes first, since a driver cannot read PTX newer than itself. PTX serves a
 * device that NVRTC does not know, and any that turns the CUBIN down. One compilation gives both, and both
 * are cached. */
#include "base/file.h"
#include "codegen/kernel_files.h"
#include "device/cache.h"
#include "device/cuda/gpu.h"

#include <nvrtc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ARCHITECTURES = 64, BLOCK_SIZE = 128 };

typedef enum { CUBIN, PTX, IMAGE_KINDS } ImageKind;

typedef struct {
    char architecture[64], shared_memory[64]; /* as options */
    bool has_cubin;
    bool can_hurry; /* NVRTC knows --Ofast-compile */
    char paths[IMAGE_KINDS][PATH_MAX];
} Target;

int gpu_architecture(int capability) {
    int known[MOST_ARCHITECTURES], count = 0, best = 0;
    if (nvrtcGetNumSupportedArchs(&count) != NVRTC_SUCCESS || count > MOST_ARCHITECTURES) count = 0;
    if (count && nvrtcGetSupportedArchs(known) != NVRTC_SUCCESS) count = 0;
    for (int i = 0; i < count; i++) {
        if (known[i] <= capability && known[i] > best) best = known[i];
    }
    return best;
}

static bool choose_target(const Gpu *gpu, const char *source, Target *target, Error *error) {
    const int best = gpu_architecture(gpu->capability);
    int version[2] = {0};
    nvrtcVersion(&version[0], &version[1]);
    target->can_hurry = 100 * version[0] + version[1] >= 1209;
    /* With this set, the driver ignores a CUBIN. */
    const char *only_ptx = getenv("CUDA_FORCE_PTX_JIT");
    target->has_cubin = best == gpu->capability && !(only_ptx && *only_ptx == '1');
    snprintf(target->architecture, sizeof target->architecture, "--gpu-architecture=%s_%d",
             target->has_cubin ? "sm" : "compute", best);
    snprintf(target->shared_memory, sizeof target->shared_memory, "-DSHARED_MEMORY=%d", gpu->shared_memory);
    const Hash key =
        hash_bytes(hash_string(hash_string(cache_key(source), target->architecture), target->shared_memory),
                   version, sizeof version);
    return cache_path(key, ".cubin", target->paths[CUBIN], error) &&
           cache_path(key, ".ptx", target->paths[PTX], error);
}

/* Fetches one of NVRTC's outputs, for the caller to free. */
static char *fetch(nvrtcProgram program, nvrtcResult (*get_size)(nvrtcProgram, size_t *),
                   nvrtcResult (*get)(nvrtcProgram, char *), size_t *size) {
    char *bytes = get_size(program, size) == NVRTC_SUCCESS ? malloc(*size + 1) : NULL;
    if (bytes && get(program, bytes) == NVRTC_SUCCESS) return bytes;
    free(bytes);
    return NULL;
}

static bool store(nvrtcProgram program, ImageKind kind, const Target *target, Error *error) {
    size_t size = 0;
    char *image = kind == CUBIN ? fetch(program, nvrtcGetCUBINSize, nvrtcGetCUBIN, &size)
                                : fetch(program, nvrtcGetPTXSize, nvrtcGetPTX, &size);
    if (!image) return fail(error, SALVO_ERROR_SYSTEM, "NVRTC did not hand over the compiled kernel");
    const bool stored = cache_store(target->paths[kind], image, size, error);
    free(image);
    return stored;
}

static bool compile(const char *source, const Target *target, Error *error) {
    const char *const options[] = {target->architecture, target->shared_memory, "--std=c++17",
                                   "--fmad=false",       "--disable-warnings",  "--Ofast-compile=min"};
    const bool hurries = target->can_hurry && strlen(source) > LONG_SOURCE;
    nvrtcProgram program = NULL;
    nvrtcResult result = nvrtcCreateProgram(&program, source, "kernel.cu", kernel_file_count,
                                            kernel_file_texts, kernel_file_names);
    if (result != NVRTC_SUCCESS)
        return fail(error, SALVO_ERROR_SYSTEM, "NVRTC failed: %s", nvrtcGetErrorString(result));
    result = nvrtcCompileProgram(program, COUNT_OF(options) - !hurries, options);
    if (result != NVRTC_SUCCESS) {
        size_t size = 0;
        char *log = fetch(program, nvrtcGetProgramLogSize, nvrtcGetProgramLog, &size);
        fail(error, SALVO_ERROR_SYSTEM, "NVRTC could not compile the kernel: %s\n%s",
             nvrtcGetErrorString(result), log ? log : "");
        free(log);
    }
    const bool stored = result == NVRTC_SUCCESS &&
                        (!target->has_cubin || store(program, CUBIN, target, error)) &&
                        store(program, PTX, target, error);
    nvrtcDestroyProgram(&program);
    return stored;
}

static bool find_entry(CUmodule module, const char *name, Entry *entry, Error *error) {
    const char *doing = "loading a kernel";
    int most = 0;
    const bool found =
        cuda_check(cuModuleGetFunction(&entry->function, module, name), doing, error) &&
        cuda_check(cuFuncGetAttribute(&most, CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK, entry->function), doing,
                   error);
    entry->block_size = (unsigned)(most < BLOCK_SIZE ? most : BLOCK_SIZE);
    return found;
}

static bool find_symbols(Module *module, bool staged, Error *error) {
    const char *doing = "loading a kernel";
    CUdeviceptr words = 0;
    size_t size = 0;
    for (int i = 0; i < (staged ? KERNEL_COUNT : 1); i++) {
        if (!find_entry(module->module, staged ? kernel_symbol(i) : "salvo_kernel", &module->entries[i],
                        error))
            return false;
    }
    return cuda_check(cuModuleGetGlobal(&words, &size, module->module, "salvo_state_words"), doing, error) &&
           cuda_check(cuMemcpyDtoH(&module->kernel.state_words, words, sizeof(int)), doing, error);
}

/* False if the cache has no image that loads whole. */
static bool load_cached(Module *module, const Target *target, bool staged, Error *error) {
    fail(error, SALVO_ERROR_SYSTEM, "cannot read the compiled kernel %s", target->paths[PTX]);
    for (int kind = target->has_cubin ? CUBIN : PTX; kind < IMAGE_KINDS; kind++) {
        char *image = cache_fetch(target->paths[kind]);
        const bool loaded =
            image && cuda_check(cuModuleLoadData(&module->module, image), "loading a kernel", error);
        free(image);
        if (loaded && find_symbols(module, staged, error)) return true;
        if (loaded) cuModuleUnload(module->module);
    }
    return false;
}

/* The driver sets a kernel's stack aside for every thread that the device can hold, however few run. */
static bool stacks_fit(Module *module, const DeviceInfo *info, bool staged, Error *error) {
    int largest = 0;
    for (int i = 0; i < KERNEL_COUNT && module->entries[i].function; i++) {
        int size = 0;
        cuFuncGetAttribute(&size, CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES, module->entries[i].function);
        if (size > largest) largest = size;
    }
    module->kernel.stacks = (size_t)largest * (size_t)info->threads;
    if (module->kernel.stacks < info->memory / 10 * 9) return true;
    cuModuleUnload(module->module);
    return fail(error, SALVO_ERROR_SYSTEM,
                "the kernel needs %d kB of stack for each of the %lld threads that %s can hold, which is %zu "
                "MiB of its %zu; use %s--device cpu",
                (largest + 1023) / 1024, (long long)info->threads, info->name, module->kernel.stacks >> 20,
                info->memory >> 20, staged ? "" : "--engine staged or ");
}

static bool load_into(Module *module, Gpu *gpu, const Program *program, bool *compiled, Error *error) {
    Target target = {0};
    if (!choose_target(gpu, program->source, &target, error)) return false;
    if (!program->staged && !gpu->stream &&
        !cuda_check(cuStreamCreate(&gpu->stream, CU_STREAM_NON_BLOCKING), "making a stream", error))
        return false;
    module->stream = gpu->stream;
    module->slice_work = gpu_first_slice_work(&gpu->device, program);
    *compiled = !load_cached(module, &target, program->staged, error);
    return (!*compiled || (compile(program->source, &target, error) &&
                           load_cached(module, &target, program->staged, error))) &&
           stacks_fit(module, &gpu->device.info, program->staged, error);
}

Kernel *gpu_load(Device *device, const Program *program, bool *compiled, Error *error) {
    Module *module = calloc(1, sizeof *module);
    if (!module) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (module && gpu_enter(device, error) &&
        gpu_leave(load_into(module, (Gpu *)device, program, compiled, error)))
        return &module->kernel;
    free(module);
    return NULL;
}

void gpu_unload(Device *device, Kernel *kernel) {
    Error ignored;
    if (gpu_enter(device, &ignored)) gpu_leave(cuModuleUnload(((Module *)kernel)->module) == CUDA_SUCCESS);
    free(kernel);
}
