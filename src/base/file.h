/* Whole files and folders. */
#ifndef SALVO_BASE_FILE_H
#define SALVO_BASE_FILE_H

#include "base/context.h"

/* The bytes of a file, with a terminator after them, for the caller to free. NULL and errno on failure:
 * EFBIG above `limit` bytes. */
char *file_read(const char *path, size_t limit, size_t *size);

/* Writes under a temporary name, syncs and renames, so that `path` is never seen half written.
 * Only its owner may use the file. */
bool file_write_atomically(const char *path, const void *bytes, size_t size, Error *error);

/* Makes a folder and any that are missing above it. */
bool folder_make(const char *path, unsigned mode, Error *error);

/* Removes a folder with all that is in it, following no link. What it cannot remove, it leaves. */
void folder_remove(const char *path);

/* A user's text file as UTF-8 with "\n" line ends, whether it was saved as UTF-8, UTF-16 or Windows-1252,
 * with or without a byte-order mark. A failure to read it is blamed on `named_at`, if that has a file. */
char *file_read_text(Context *context, const char *path, size_t limit, Location named_at);
/* The same for bytes in memory; `path` is for messages. */
char *text_decode(Context *context, const char *path, const char *bytes, size_t size);

#endif
