#include "base/cache.h"

#include "base/file.h"
#include "base/number.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <zlib.h>

#define USUAL_MEGABYTES 1000.0
/* Another run may be about to load a younger file, or still be compiling in a younger folder. */
enum { SECONDS_A_FILE_IS_SAFE = 60, SECONDS_A_FOLDER_IS_SAFE = 24 * 3600 };

static const char *variable(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

/* Its files are code that we load, so nobody else may be able to put one there. */
static bool make_private(const char *folder, Error *error) {
    struct stat status;
    if (!folder_make(folder, 0700, error)) return false;
    if (stat(folder, &status) != 0) return fail_errno(error, "cannot use %s", folder);
    if (!S_ISDIR(status.st_mode)) return fail(error, SALVO_ERROR_SYSTEM, "%s is not a folder", folder);
    /* By convention, a group with its user's number has no other member. */
    const bool own_group = status.st_gid == getegid() && status.st_gid == geteuid();
    const mode_t others = own_group ? S_IWOTH : S_IWOTH | S_IWGRP;
    if ((status.st_uid == geteuid() || status.st_uid == 0) && !(status.st_mode & others)) return true;
    return fail(error, SALVO_ERROR_SYSTEM, "other users can write to %s", folder);
}

static bool find_folder(char *folder, size_t size, Error *error) {
    const char *own = variable("SALVO_CACHE"), *shared = variable("XDG_CACHE_HOME"), *home = variable("HOME");
    if (!own && !shared && !home) return fail(error, SALVO_ERROR_SYSTEM, "HOME is not set");
    const int length = own      ? snprintf(folder, size, "%s", own)
                       : shared ? snprintf(folder, size, "%s/salvo", shared)
                                : snprintf(folder, size, "%s/.cache/salvo", home);
    if ((size_t)length >= size) return fail(error, SALVO_ERROR_SYSTEM, "the folder's name is too long");
    return make_private(folder, error);
}

/* The folder may hold other things too, such as a build of SUNDIALS. */
static int is_ours(const struct dirent *entry) {
    const size_t digits = strspn(entry->d_name, "0123456789abcdef");
    const char *ending = entry->d_name + digits;
    return digits == HASH_TEXT_SIZE - 1 && (!strncmp(ending, ".so", 3) || !strncmp(ending, ".ptx", 4) ||
                                            !strncmp(ending, ".cubin", 6) || !strncmp(ending, ".bmo", 4));
}

typedef struct {
    const char *name;
    struct stat status;
} Kept;

static int newest_first(const void *a, const void *b) {
    const time_t first = ((const Kept *)a)->status.st_mtime, second = ((const Kept *)b)->status.st_mtime;
    return (first < second) - (first > second);
}

static void remove_oldest(const char *folder, int cache, struct dirent *const *entries, size_t count,
                          double room) {
    Kept *kept = calloc(count, sizeof *kept);
    if (!kept) return;
    for (size_t i = 0; i < count; i++) {
        kept[i].name = entries[i]->d_name;
        fstatat(cache, kept[i].name, &kept[i].status, AT_SYMLINK_NOFOLLOW);
    }
    qsort(kept, count, sizeof *kept, newest_first);
    for (size_t i = 0; i < count; i++) {
        const struct stat *status = &kept[i].status;
        const double age = difftime(time(NULL), status->st_mtime);
        if (S_ISDIR(status->st_mode) && age > SECONDS_A_FOLDER_IS_SAFE) { /* left by a killed compilation */
            char path[PATH_MAX + NAME_MAX];
            snprintf(path, sizeof path, "%s/%s", folder, kept[i].name);
            folder_remove(path);
        }
        if (!S_ISREG(status->st_mode)) continue;
        room -= (double)status->st_size;
        if (room < 0 && age > SECONDS_A_FILE_IS_SAFE) unlinkat(cache, kept[i].name, 0);
    }
    free(kept);
}

/* What it cannot remove, it leaves. */
static void prune(const char *folder, double room) {
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, is_ours, NULL);
    const int cache = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (cache >= 0 && count > 0) remove_oldest(folder, cache, entries, (size_t)count, room);
    if (cache >= 0) close(cache);
    for (int i = 0; i < count; i++) free(entries[i]);
    free((void *)entries);
}

static bool advise(const Error *cause, Error *error) {
    return fail(error, SALVO_ERROR_SYSTEM,
                "there is nowhere to keep compiled kernels: %s; set SALVO_CACHE to a folder of your own",
                cause->message);
}

bool cache_path(Hash key, const char *suffix, char path[PATH_MAX], Error *error) {
    char folder[PATH_MAX - 256], name[HASH_TEXT_SIZE];
    const char *limit = variable("SALVO_CACHE_MB");
    double megabytes = USUAL_MEGABYTES;
    Error cause;
    if (limit && !(number_parse(limit, &megabytes) && megabytes >= 0))
        return fail(error, SALVO_ERROR_INPUT, "SALVO_CACHE_MB must be a number of megabytes, not '%s'",
                    limit);
    if (!find_folder(folder, sizeof folder, &cause)) return advise(&cause, error);
    hash_format(key, name);
    snprintf(path, PATH_MAX, "%s/%s%s", folder, name, suffix);
    /* A file's time is that of its last use. */
    if (utimensat(AT_FDCWD, path, NULL, 0) == 0 || access(path, R_OK) == 0) return true;
    if (faccessat(AT_FDCWD, folder, W_OK, AT_EACCESS) != 0) {
        fail_errno(&cause, "cannot write in %s", folder);
        return advise(&cause, error);
    }
    prune(folder, megabytes * 1e6);
    return true;
}

bool cache_store(const char *path, const char *kernel, size_t size, Error *error) {
    const uLong checksum = crc32_z(0, (const Bytef *)kernel, size);
    char *file = malloc(size + sizeof checksum);
    if (!file) return fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    memcpy(mempcpy(file, kernel, size), &checksum, sizeof checksum);
    const bool stored = file_write_atomically(path, file, size + sizeof checksum, error);
    free(file);
    return stored;
}

char *cache_fetch(const char *path) {
    size_t size = 0;
    uLong checksum = 0;
    char *file = file_read(path, LARGEST_KERNEL, &size);
    if (file && size > sizeof checksum) {
        size -= sizeof checksum;
        memcpy(&checksum, file + size, sizeof checksum);
        file[size] = '\0';
        if (checksum == crc32_z(0, (const Bytef *)file, size)) return file;
    }
    free(file);
    return NULL;
}
