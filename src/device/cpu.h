/* The CPU as a device: a kernel is a shared library, and each thread runs a vector of instances at a time. */
#ifndef SALVO_DEVICE_CPU_H
#define SALVO_DEVICE_CPU_H

#include "base/hash.h"
#include "device/backend.h"

#include <limits.h>

Device *cpu_open(int threads, Error *error);

/* cpu_threads.c. The state of the watcher that the workload gets is an int, which is nonzero once it should
 * stop. */
bool cpu_spread(int most_threads, size_t stack_size, const Workload *workload, const Watcher *watcher,
                Error *error);

/* cpu_convoys.c: runs a fused kernel's instances to their end. */
typedef void FusedEntry(const Job *job, const Pass *pass, long long first);
typedef struct {
    FusedEntry *entry;
    const Job *job;
    int64_t count;
    int lanes, state_words, threads;
    size_t stack_size;
} FusedRun;
bool cpu_run_fused(const FusedRun *run, const Watcher *watcher, Error *error);

/* cpu_identity.c */
void cpu_describe(DeviceInfo *info);
/* Adds what tells this processor from one that could not run its code. */
Hash cpu_hash_identity(Hash hash);

/* cpu_compiler.c: finds the library for `source` in the cache, or puts it there. */
bool cpu_compile(const char *source, bool ignore_cache, char path[PATH_MAX], bool *compiled, Error *error);

#endif
