/* Finds and opens devices. CUDA is a module beside the library, so that the same build runs without it. */
#include "base/module.h"
#include "device/backend.h"
#include "device/cpu.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const void *module_table(const char *file, const char *symbol, char *why_not, size_t size) {
    const char *cause = NULL;
    const void *table = module_load(file, symbol, &cause);
    if (table) return table;
    if (!cause) cause = "Salvo was built without the CUDA Toolkit";
    snprintf(why_not, size, "%s", strstr(cause, "libcuda.so") ? "no NVIDIA driver is installed" : cause);
    return NULL;
}

static const CudaModule *load_cuda(char *why_not, size_t size) {
    return module_table("libsalvo-cuda.so", "salvo_cuda_module", why_not, size);
}

void device_list(DeviceList *list) {
    *list = (DeviceList){.count = 1};
    cpu_describe(&list->items[0]);
    const CudaModule *cuda = load_cuda(list->why_no_cuda, sizeof list->why_no_cuda);
    if (cuda) cuda->list(list);
}

static bool is_cuda_name(const char *name) {
    if (strcmp(name, "cuda") == 0) return true;
    return strncmp(name, "cuda:", 5) == 0 && name[5] && name[5 + strspn(name + 5, "0123456789")] == '\0';
}

bool device_select(const char *name, DeviceList *chosen, Error *error) {
    const bool any = strcmp(name, "auto") == 0;
    if (strcmp(name, "cpu") == 0) {
        *chosen = (DeviceList){.count = 1};
        cpu_describe(chosen->items);
        return true;
    }
    if (!any && !is_cuda_name(name)) {
        return fail(error, SALVO_ERROR_INPUT, "unknown device '%s'; use auto, cpu, cuda or cuda:N", name);
    }
    device_list(chosen);
    const bool one = strchr(name, ':') != NULL;
    const int listed = chosen->count, last = chosen->items[listed - 1].ordinal;
    if (listed == 1)
        return any || fail(error, SALVO_ERROR_SYSTEM, "there is no CUDA device: %s", chosen->why_no_cuda);
    chosen->count = 0;
    for (int i = 1; i < listed; i++) {
        if (!one || chosen->items[i].ordinal == strtol(name + 5, NULL, 10))
            chosen->items[chosen->count++] = chosen->items[i];
    }
    if (!chosen->count)
        return fail(error, SALVO_ERROR_SYSTEM, "there is no device %s; the last is cuda:%d%s%s", name, last,
                    chosen->has_unusable ? ", and " : "", chosen->why_no_cuda);
    return true;
}

Device *device_open(const DeviceInfo *info, int threads, Error *error) {
    if (info->kind == DEVICE_CPU) return cpu_open(threads > 0 ? threads : device_core_count(), error);
    char why_not[512];
    const CudaModule *cuda = load_cuda(why_not, sizeof why_not);
    if (!cuda) fail(error, SALVO_ERROR_SYSTEM, "cannot use CUDA: %s", why_not);
    return cuda ? cuda->open(info, error) : NULL;
}
