/* Text files as people save them, turned into UTF-8. */
#include "base/file.h"
#include "base/number.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unicode/ucnv.h>
#include <unicode/ucnv_cb.h>

/* ICU calls this with the bytes that are not UTF-8, so the text around them stays intact. */
static void read_as_windows_1252(const void *unused, UConverterToUnicodeArgs *arguments, const char *bytes,
                                 int32_t count, UConverterCallbackReason reason, UErrorCode *status) {
    (void)unused;
    if (reason > UCNV_IRREGULAR) return;
    UChar units[U8_MAX_LENGTH];
    *status = U_ZERO_ERROR;
    UConverter *windows = ucnv_open("windows-1252", status);
    ucnv_cbToUWriteUChars(arguments, units,
                          ucnv_toUChars(windows, units, COUNT_OF(units), bytes, count, status), 0, status);
    ucnv_close(windows);
}

char *text_decode(Context *context, const char *path, const char *bytes, size_t size) {
    if (size > INT32_MAX / 4) refuse(context, (Location){path, 0}, "this text is too long");
    char *text = NEW(context, char, 3 * size + 1), *out = text;
    UErrorCode status = U_ZERO_ERROR;
    int32_t mark = 0;
    const char *encoding = ucnv_detectUnicodeSignature(bytes, (int32_t)size, &mark, &status);
    if (!encoding)
        encoding = size < 2 || !bytes[0] == !bytes[1] ? "UTF-8" : bytes[0] ? "UTF-16LE" : "UTF-16BE";
    UConverter *converter = ucnv_open(encoding, &status);
    if (!strcmp(encoding, "UTF-8"))
        ucnv_setToUCallBack(converter, read_as_windows_1252, NULL, NULL, NULL, &status);
    const int32_t length = ucnv_toAlgorithmic(UCNV_UTF8, converter, text, 3 * (int32_t)size + 1, bytes + mark,
                                              (int32_t)size - mark, &status);
    ucnv_close(converter);
    Location where = {path, 1};
    if (U_FAILURE(status)) refuse(context, where, "cannot decode this text: %s", u_errorName(status));
    for (const char *at = text; at < text + length; at++) {
        if (!*at) refuse(context, where, "this is not a text file: it holds a zero byte");
        if (*at == '\r' && at[1] == '\n') continue;
        *out = (char)(*at == '\r' ? '\n' : *at);
        where.line += *out++ == '\n';
    }
    *out = '\0';
    return text;
}

typedef struct {
    Context *context;
    const char *path;
    char *bytes, *text;
    size_t size;
} Decoding;

static void decode(void *argument) {
    Decoding *job = argument;
    job->text = text_decode(job->context, job->path, job->bytes, job->size);
}

char *file_read_text(Context *context, const char *path, size_t limit, Location named_at) {
    Decoding job = {.context = context, .path = path};
    job.bytes = file_read(path, limit, &job.size);
    if (!job.bytes && errno == EFBIG) {
        refuse(context, named_at, "%s is larger than the limit of %zu MB", path, limit >> 20);
    }
    if (!job.bytes) refuse(context, named_at, "cannot read %s: %s", path, strerror_l(errno, c_locale()));
    Error error;
    bool decoded = context_try(context, decode, &job, &error);
    free(job.bytes);
    if (!decoded) context_raise(context, &error);
    return job.text;
}
