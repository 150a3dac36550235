/* Compiled kernels in the cache. */
#ifndef SALVO_DEVICE_CACHE_H
#define SALVO_DEVICE_CACHE_H

#include "base/cache.h"
#include "codegen/kernel_files.h"

/* Hashes `source` with the kernel files; the caller adds the target and the options. */
static inline Hash cache_key(const char *source) {
    Hash key = hash_string(HASH_START, source);
    for (int i = 0; i < kernel_file_count; i++) key = hash_string(key, kernel_file_texts[i]);
    return key;
}

#endif
