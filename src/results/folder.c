#include "results/folder.h"

#include "base/file.h"
#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define TEMPORARY_ENDING ".salvo-partial"
enum { MANIFEST_SIZE_LIMIT = 256 << 20 };

static const char *const products[] = {INSTANCES_FILE, TRAJECTORY_FILE, STATISTICS_FILE, BANDS_FILE,
                                       NETCDF_FILE,    REPORT_FILE,     SUMMARY_FILE,    LIKELIEST_FILE};

static _Noreturn void raise_errno(Context *context, const char *action, const char *path) {
    Error error;
    fail_errno(&error, "cannot %s %s", action, path);
    context_raise(context, &error);
}

bool folder_has(const char *folder, const char *name) {
    char path[PATH_MAX];
    struct stat status;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return lstat(path, &status) == 0;
}

/* Results whose chunks were deleted to save space are still known by their summary. */
static bool has_our_summary(Context *context, const char *folder) {
    char start[128] = {0};
    int file = open(text_format(context, "%s/" SUMMARY_FILE, folder), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) return false;
    bool ours = read(file, start, sizeof start - 1) > 0 && strstr(start, "\"salvo_version\"");
    close(file);
    return ours;
}

void folder_check_ours(Context *context, const char *folder) {
    struct stat status;
    if (!*folder || strlen(folder) > LONGEST_FOLDER) {
        refuse(context, (Location){0}, "the name of the results folder is %s",
               *folder ? "too long" : "empty");
    }
    if (stat(folder, &status) == 0 && !S_ISDIR(status.st_mode))
        refuse(context, (Location){folder, 0}, "this is not a folder");
    if (folder_has(folder, MANIFEST_FILE) || has_our_summary(context, folder)) return;
    for (int i = 0; i < COUNT_OF(products); i++) {
        if (!folder_has(folder, products[i])) continue;
        refuse(context, (Location){folder, 0},
               "%s is there and Salvo did not write it; move it, or choose another folder", products[i]);
    }
}

int folder_lock(Context *context, const char *folder) {
    Error error;
    if (!folder_make(text_format(context, "%s/" CHUNKS_FOLDER, folder), 0777, &error))
        context_raise(context, &error);
    int lock = open(text_format(context, "%s/" CHUNKS_FOLDER "/salvo.lock", folder),
                    O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (lock < 0) raise_errno(context, "write in", folder);
    if (flock(lock, LOCK_EX | LOCK_NB) == 0) return lock;
    if (errno != EWOULDBLOCK) {
        context_warn(context, (Location){folder, 0},
                     "this file system has no locks, so nothing keeps a second run out");
        return lock;
    }
    close(lock);
    refuse(context, (Location){folder, 0}, "another run is using this folder");
}

Layout *folder_read_layout(Context *context, const char *folder) {
    if (!folder_has(folder, MANIFEST_FILE)) return NULL;
    const char *path = text_format(context, "%s/" MANIFEST_FILE, folder);
    return layout_parse(context, path, file_read_text(context, path, MANIFEST_SIZE_LIMIT, (Location){0}));
}

static bool is_chunk(const char *name) {
    return strspn(name, "0123456789") > 0 && !strcmp(name + strspn(name, "0123456789"), CHUNK_ENDING);
}

void folder_clean(Context *context, const char *folder, bool results) {
    for (int i = 0; results && i < COUNT_OF(products); i++) {
        const char *path = text_format(context, "%s/%s", folder, products[i]);
        if (unlink(path) != 0 && errno != ENOENT) raise_errno(context, "remove", path);
    }
    const char *path = text_format(context, "%s/" CHUNKS_FOLDER, folder);
    DIR *listing = opendir(path);
    if (!listing) raise_errno(context, "list", path);
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
        const char *ending = strrchr(entry->d_name, '.');
        if ((ending && !strcmp(ending, TEMPORARY_ENDING)) || (results && is_chunk(entry->d_name))) {
            unlinkat(dirfd(listing), entry->d_name, 0);
        }
    }
    closedir(listing);
}

static void note(Draft *draft, bool succeeded) {
    if (!succeeded && !draft->cause) draft->cause = errno ? errno : EIO;
}

void draft_name(Draft *draft, const char *folder, const char *name) {
    const char *slash = strrchr(name, '/');
    *draft = (Draft){.durable = !strncmp(name, CHUNKS_FOLDER "/", sizeof CHUNKS_FOLDER)};
    snprintf(draft->path, PATH_MAX, "%s/%s", folder, name);
    snprintf(draft->temporary, PATH_MAX, "%s/" CHUNKS_FOLDER "/%s" TEMPORARY_ENDING, folder,
             slash ? slash + 1 : name);
}

void draft_open(Draft *draft, const char *folder, const char *name) {
    draft_name(draft, folder, name);
    draft->file = fopen(draft->temporary, "we");
    note(draft, draft->file != NULL);
}

void draft_write(Draft *draft, const void *bytes, size_t size) {
    if (draft->file && !draft->cause && size)
        note(draft, fwrite_unlocked(bytes, 1, size, draft->file) == size);
}

void draft_text(Draft *draft, const char *text) {
    draft_write(draft, text, strlen(text));
}

bool draft_check(const Draft *draft, Error *error) {
    errno = draft->cause;
    return !draft->cause || fail_errno(error, "cannot write %s", draft->path);
}

bool draft_commit(Draft *draft, Error *error) {
    if (!*draft->temporary) return true;
    if (draft->file && draft->durable)
        note(draft, fflush(draft->file) == 0 && fdatasync(fileno(draft->file)) == 0);
    if (draft->file) note(draft, fclose(draft->file) == 0);
    draft->file = NULL;
    if (!draft->cause) note(draft, rename(draft->temporary, draft->path) == 0);
    bool committed = draft_check(draft, error);
    draft_discard(draft);
    return committed;
}

void draft_discard(Draft *draft) {
    if (draft->file) fclose(draft->file);
    if (*draft->temporary) unlink(draft->temporary);
    draft->file = NULL;
    *draft->temporary = '\0';
}

void folder_write(Context *context, const char *folder, const char *name, const char *text) {
    Draft draft;
    Error error;
    draft_open(&draft, folder, name);
    draft_text(&draft, text);
    if (!draft_commit(&draft, &error)) context_raise(context, &error);
}
