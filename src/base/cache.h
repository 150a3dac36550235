/* Compiled kernels and flattened models, kept on disk under a hash of all that went into them.
 *
 * The folder is $SALVO_CACHE, else salvo in $XDG_CACHE_HOME or ~/.cache. Files appear in it by renaming, so
 * concurrent runs are safe, and any of them may be deleted between runs. */
#ifndef SALVO_BASE_CACHE_H
#define SALVO_BASE_CACHE_H

#include "base/error.h"
#include "base/hash.h"

#include <limits.h>

enum { LARGEST_KERNEL = 1 << 30 };

/* Where the file for `key` is or would be; `suffix` is .so, .ptx, .cubin or .bmo. Makes the folder if need
 * be. If the file is missing, prunes the others to $SALVO_CACHE_MB, the longest unused first. */
bool cache_path(Hash key, const char *suffix, char path[PATH_MAX], Error *error);

/* Stores a kernel with its checksum after it. */
bool cache_store(const char *path, const char *kernel, size_t size, Error *error);
/* A kernel's bytes and a terminator, for the caller to free. NULL if it is missing, cut short or damaged: a
 * loader would crash on that, or run it. */
char *cache_fetch(const char *path);

#endif
