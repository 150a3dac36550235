/* A folder is locked while its process lives. The name has the machine's in it, since a lock may not reach
 * across a shared disk. */
#include "base/scratch.h"

#include "base/file.h"
#include "base/hash.h"
#include "base/text.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* A folder is not locked in the moment after it is made. */
enum { GRACE_SECONDS = 60, OPEN_FOLDER = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC };

typedef struct {
    char path[PATH_MAX];
    int lock;
} Scratch;

static void remove_scratch(void *resource) {
    const Scratch *scratch = resource;
    folder_remove(scratch->path);
    if (scratch->lock >= 0) close(scratch->lock);
}

static void remove_orphans(const char *place, const char *stem) {
    DIR *folder = opendir(place);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (strncmp(entry->d_name, stem, strlen(stem)) != 0) continue;
        Scratch scratch;
        struct stat status;
        if (snprintf(scratch.path, sizeof scratch.path, "%s/%s", place, entry->d_name) >= PATH_MAX) continue;
        scratch.lock = open(scratch.path, OPEN_FOLDER);
        if (scratch.lock < 0) continue;
        const bool is_orphan = fstat(scratch.lock, &status) == 0 && status.st_uid == geteuid() &&
                               time(NULL) - status.st_mtime > GRACE_SECONDS &&
                               flock(scratch.lock, LOCK_EX | LOCK_NB) == 0;
        if (is_orphan) remove_scratch(&scratch);
        if (!is_orphan) close(scratch.lock);
    }
    if (folder) closedir(folder);
}

const char *scratch_folder(Context *context) {
    const char *temporary = getenv("TMPDIR"), *place = temporary && *temporary ? temporary : "/tmp";
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, HOST_NAME_MAX);
    const char *stem = text_format(context, "salvo-unpacked-%08x-", (unsigned)hash_string(HASH_START, host));
    remove_orphans(place, stem);
    char *pattern = text_format(context, "%s/%sXXXXXX", place, stem);
    Scratch *scratch = NEW(context, Scratch, 1);
    if (!mkdtemp(pattern) || !realpath(pattern, scratch->path)) {
        Error error;
        fail_errno(&error, "cannot make a folder in %s (TMPDIR chooses the place)", place);
        context_raise(context, &error);
    }
    scratch->lock = open(scratch->path, OPEN_FOLDER);
    flock(scratch->lock, LOCK_EX);
    context_own(context, remove_scratch, scratch);
    return scratch->path;
}
