#include "fmi/library.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool library_load(BlackBoxInstance *instance, const char *prefix, const char *const *names) {
    const char *path = fmu_of(instance)->binaries[instance->instantiation.interface];
    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    if (!handle) {
        const char *cause = dlerror();
        instance_log(instance, VERDICT_ERROR, "%s",
                     strncmp(cause, path, strlen(path)) ? cause : strstr(cause, "binaries/"));
        return false;
    }
    int count = 0;
    while (names[count]) count++;
    /* POSIX gives function pointers the form of data pointers. The spare place is for a saved state. */
    void **table = NEW(instance->context, void *, count + 2);
    table[0] = handle;
    for (int i = 0; i < count; i++) {
        char name[64];
        snprintf(name, sizeof name, "%s%s", prefix, names[i]);
        table[1 + i] = dlsym(handle, name);
        if (i || table[1]) continue;
        instance_log(instance, VERDICT_ERROR, "its binary has no function %s", name);
        return false;
    }
    instance->library = (void *)table;
    return true;
}

/* An instance may be run twice in its process, and must get fresh static data then too. */
void library_unload(BlackBoxInstance *instance) {
    if (instance->library) dlclose(*(void **)instance->library);
}

Verdict library_lacks(BlackBoxInstance *instance, const char *name) {
    instance_log(instance, VERDICT_ERROR, "its binary has no function fmi%d%s", fmu_of(instance)->version,
                 name);
    return VERDICT_ERROR;
}

void library_abandon(BlackBoxInstance *instance, const char *name) {
    instance_log(instance, VERDICT_ERROR, "fmi%d%s returned a fatal error", fmu_of(instance)->version, name);
    instance->instantiation.remarks->is_fatal = true;
    _exit(1);
}
