#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Reads to the end, since a pipe has no size. Leaves `*bytes` to the caller even on failure. */
static bool read_all(int file, size_t limit, char **bytes, size_t *size) {
    for (size_t capacity = 0;;) {
        if (*size == capacity) {
            capacity = 2 * capacity + 65536;
            char *grown = realloc(*bytes, capacity);
            if (!grown) return false;
            *bytes = grown;
        }
        ssize_t count = read(file, *bytes + *size, capacity - *size);
        if (count < 0 && errno == EINTR) continue;
        if (count <= 0) return count == 0;
        *size += (size_t)count;
        if (*size > limit) {
            errno = EFBIG;
            return false;
        }
    }
}

char *file_read(const char *path, size_t limit, size_t *size) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return NULL;
    char *bytes = NULL;
    *size = 0;
    bool complete = read_all(file, limit, &bytes, size);
    int cause = errno;
    close(file);
    if (complete) {
        bytes[*size] = '\0';
        return bytes;
    }
    free(bytes);
    errno = cause;
    return NULL;
}

static bool write_all(int file, const char *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t count = write(file, bytes + done, size - done);
        if (count < 0 && errno != EINTR) return false;
        if (count > 0) done += (size_t)count;
    }
    return true;
}

bool file_write_atomically(const char *path, const void *bytes, size_t size, Error *error) {
    char temporary[PATH_MAX + 32];
    snprintf(temporary, sizeof temporary, "%s.XXXXXX", path);
    int file = mkostemp(temporary, O_CLOEXEC);
    if (file < 0) return fail_errno(error, "cannot write %s", path);
    bool written = write_all(file, bytes, size) && fdatasync(file) == 0;
    written = close(file) == 0 && written;
    if (written && rename(temporary, path) == 0) return true;
    fail_errno(error, "cannot write %s", path);
    unlink(temporary);
    return false;
}

bool folder_make(const char *path, unsigned mode, Error *error) {
    char prefix[PATH_MAX];
    size_t length = strlen(path);
    if (length >= sizeof prefix) return fail(error, SALVO_ERROR_SYSTEM, "this path is too long: %s", path);
    for (size_t end = 1; end <= length; end++) {
        if (end < length && path[end] != '/') continue;
        memcpy(prefix, path, end);
        prefix[end] = '\0';
        if (mkdir(prefix, mode) != 0 && errno != EEXIST) {
            return fail_errno(error, "cannot make the folder %s", prefix);
        }
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void folder_remove(const char *path) {
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}
