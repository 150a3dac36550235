#include "fmi/archive.h"

#include "base/file.h"
#include "base/number.h"
#include "base/scratch.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zip.h>

enum { MOST_FILES = 200000, BUFFER_SIZE = 1 << 16, DEEPEST_PATH = 64 };
/* An archive may unpack to the larger of these, and all of a study's together to MOST_BYTES. */
#define FREE_BYTES 256e6
#define LARGEST_RATIO 100.0
#define MOST_BYTES 8e9

typedef struct {
    Unpacker *unpacker;
    NamedFile file;
    const char *folder;
    zip_t *zip;
    zip_file_t *entry;
    int out;
} Unpacking;

static _Noreturn void raise_errno(Context *context, const char *what, const char *path) {
    Error error;
    fail_errno(&error, "cannot %s %s (TMPDIR chooses the place)", what, path);
    context_raise(context, &error);
}

static const char *make_folder(Unpacker *unpacker) {
    if (!unpacker->folder) unpacker->folder = scratch_folder(unpacker->context);
    const char *folder = text_format(unpacker->context, "%s/%d", unpacker->folder, unpacker->archives++);
    if (mkdir(folder, 0700) != 0) raise_errno(unpacker->context, "make", folder);
    return folder;
}

static _Noreturn void refuse_archive(const Unpacking *unpacking, const char *cause) {
    refuse(unpacking->unpacker->context, (Location){unpacking->file.shown, 0}, "%s", cause);
}

/* Archives made on Windows have backslashes. */
static const char *safe_name(const Unpacking *unpacking, const char *stored) {
    Context *context = unpacking->unpacker->context;
    char *name = text_format(context, "%s", stored);
    int depth = 0;
    for (char *at = name; *at; at++) {
        if (*at == '\\') *at = '/';
        depth += *at == '/';
    }
    const char *shown = text_decode(context, "", name, strlen(name));
    if (*name == '/' || strstr(text_format(context, "/%s/", name), "/../"))
        refuse_archive(unpacking,
                       text_format(context, "the path '%s' in it leads out of the archive", shown));
    if (depth > DEEPEST_PATH || strlen(name) > PATH_MAX / 2)
        refuse_archive(unpacking, text_format(context, "the path '%.60s...' in it is too long", shown));
    return name;
}

static zip_stat_t stat_entry(const Unpacking *unpacking, zip_uint64_t index) {
    zip_stat_t status;
    if (zip_stat_index(unpacking->zip, index, 0, &status) != 0)
        refuse_archive(unpacking, zip_strerror(unpacking->zip));
    return status;
}

/* All is checked before anything is written. */
static void check_entries(const Unpacking *unpacking, zip_uint64_t count) {
    Unpacker *unpacker = unpacking->unpacker;
    Context *context = unpacker->context;
    if (count > (zip_uint64_t)(MOST_FILES - unpacker->files))
        refuse_archive(unpacking,
                       text_format(context, "it has too many files; the limit is %d in a study", MOST_FILES));
    unpacker->files += (int)count;
    struct stat archive = {0};
    stat(unpacking->file.path, &archive);
    double bytes = 0;
    for (zip_uint64_t i = 0; i < count; i++) {
        const zip_stat_t status = stat_entry(unpacking, i);
        safe_name(unpacking, status.name);
        bytes += (double)status.size;
    }
    const double limit =
        fmin(fmax(FREE_BYTES, LARGEST_RATIO * (double)archive.st_size), MOST_BYTES - unpacker->bytes);
    if (bytes > limit) {
        refuse_archive(unpacking,
                       text_format(context, "it would expand to %.0f MB, and the limit for it is %.0f MB",
                                   bytes / 1e6, limit / 1e6));
    }
    unpacker->bytes += bytes;
}

static void close_entry(Unpacking *unpacking) {
    if (unpacking->entry) zip_fclose(unpacking->entry);
    if (unpacking->out >= 0) close(unpacking->out);
    unpacking->entry = NULL;
    unpacking->out = -1;
}

static void copy_entry(Unpacking *unpacking, const zip_stat_t *status, const char *path) {
    Context *context = unpacking->unpacker->context;
    char buffer[BUFFER_SIZE];
    for (zip_uint64_t left = status->size;;) {
        const zip_int64_t size = zip_fread(unpacking->entry, buffer, sizeof buffer);
        if (size < 0 || (zip_uint64_t)size > left || (!size && left)) {
            refuse_archive(unpacking, text_format(context, "the archive is damaged at '%s': %s", status->name,
                                                  size < 0 ? zip_file_strerror(unpacking->entry)
                                                           : "it is not of the size that it states"));
        }
        if (!size) return;
        left -= (zip_uint64_t)size;
        errno = ENOSPC;
        if (write(unpacking->out, buffer, (size_t)size) != size) raise_errno(context, "write", path);
        unpacking->unpacker->hash = hash_bytes(unpacking->unpacker->hash, buffer, (size_t)size);
    }
}

/* A link becomes a plain file, so no later entry can pass through it. */
static void unpack_entry(Unpacking *unpacking, zip_uint64_t index) {
    Context *context = unpacking->unpacker->context;
    const zip_stat_t status = stat_entry(unpacking, index);
    if (!strncmp(status.name, "sources/", strlen("sources/")))
        return; /* often most of an FMU, and of no use here */
    const char *path = text_format(context, "%s/%s", unpacking->folder, safe_name(unpacking, status.name));
    const char *slash = strrchr(path, '/');
    Error error;
    unpacking->unpacker->hash = hash_string(unpacking->unpacker->hash, status.name);
    const bool has_folder = folder_make(text_copy(context, path, (size_t)(slash - path)), 0700, &error);
    if (has_folder && !slash[1]) return;
    if (has_folder) unpacking->out = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0700);
    if (unpacking->out < 0 && (errno == ENOSPC || errno == EDQUOT)) raise_errno(context, "write", path);
    if (unpacking->out < 0)
        refuse_archive(unpacking, text_format(context, "the path '%s' in it cannot be a file", status.name));
    unpacking->entry = zip_fopen_index(unpacking->zip, index, 0);
    if (!unpacking->entry)
        refuse_archive(unpacking, text_format(context, "'%s' in it cannot be read: %s", status.name,
                                              zip_strerror(unpacking->zip)));
    copy_entry(unpacking, &status, path);
    close_entry(unpacking);
}

static void unpack(void *argument) {
    Unpacking *unpacking = argument;
    const zip_uint64_t count = (zip_uint64_t)zip_get_num_entries(unpacking->zip, 0);
    check_entries(unpacking, count);
    unpacking->folder = make_folder(unpacking->unpacker);
    for (zip_uint64_t i = 0; i < count; i++) unpack_entry(unpacking, i);
}

const char *archive_unpack(Unpacker *unpacker, NamedFile file) {
    Context *context = unpacker->context;
    struct stat status;
    if (stat(file.path, &status) != 0 || access(file.path, R_OK) != 0)
        refuse(context, file.named_at, "cannot read %s: %s", file.shown, strerror_l(errno, c_locale()));
    Unpacking unpacking = {unpacker, file,
                           .zip = S_ISREG(status.st_mode) ? zip_open(file.path, ZIP_RDONLY, NULL) : NULL,
                           .out = -1};
    if (!unpacking.zip)
        refuse_archive(&unpacking, "this is not a zip archive, or it is truncated or damaged");
    Error error;
    const bool unpacked = context_try(context, unpack, &unpacking, &error);
    close_entry(&unpacking);
    zip_discard(unpacking.zip);
    if (!unpacked) context_raise(context, &error);
    return unpacking.folder;
}
