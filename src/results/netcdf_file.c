#include "results/netcdf_file.h"

#include "base/names.h"
#include "base/text.h"
#include "results/folder.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <netcdf.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* clang-format off */
#define EACH_FUNCTION(X) \
    X(nc_create) X(nc_close) X(nc_set_fill) X(nc_def_dim) X(nc_def_var) X(nc_put_att_text) \
    X(nc_put_att_double) X(nc_enddef) X(nc_put_vara_text) X(nc_put_vara_double) X(nc_strerror) \
    X(nc_def_var_chunking) X(nc_def_var_fill) X(nc_set_var_chunk_cache)
/* clang-format on */

enum { TILE = 1 << 16, LONGEST_NAME = NC_MAX_NAME - 32 };
/* Words are stored in strips of so many letters, and a strip that no word reaches takes no room. */
enum { STRIP_WIDTH = 2, STRIP_LENGTH = 1 << 14, STRIP_CACHE = 1 << 19 };

typedef struct NetcdfWriter {
#define AS_MEMBER(name) __typeof__(name) *(name);
    EACH_FUNCTION(AS_MEMBER)
    int (*set_error_printer)(int64_t stack, void *printer, void *state);
    Context *context;
    const Layout *layout;
    Reader reader;
    Draft draft;
    bool is_open;
    int file, dimensions[2]; /* instance, time */
    int *columns, *recorded; /* their variables */
    int64_t written;         /* instances */
    Names names;
    double *values, *tile; /* [TILE] */
} Writer;

static int word_width(const Field *field) {
    size_t width = 0;
    for (int i = 0; i < field->words.count; i++) {
        if (strlen(field->words.items[i]) > width) width = strlen(field->words.items[i]);
    }
    return (int)width;
}

double netcdf_size(const Layout *layout) {
    double row =
        layout->rows ? (double)(layout->recorded.count - 1) * (double)layout->rows * sizeof(double) : 0;
    for (int i = 0; i < layout->columns.count; i++) {
        const Field *field = &layout->columns.items[i];
        row += field->words.count                ? word_width(field)
               : field->role == ROLE_REQUIREMENT ? 1
                                                 : (int)sizeof(double);
    }
    return row * (double)layout->count + (double)layout->rows * sizeof(double);
}

static _Noreturn void give_up(const Writer *writer, const char *cause) {
    Error error;
    fail(&error, SALVO_ERROR_SYSTEM, "cannot write %s: %s", writer->draft.path, cause);
    context_raise(writer->context, &error);
}

#define CALL(function, ...)                                                 \
    do {                                                                    \
        const int code_ = writer->function(__VA_ARGS__);                    \
        if (code_ != NC_NOERR) give_up(writer, writer->nc_strerror(code_)); \
    } while (0)

static void load_library(Writer *writer) {
    void *library = dlopen(SALVO_NETCDF, RTLD_LAZY | RTLD_NODELETE);
    if (!library) give_up(writer, dlerror());
    bool complete = true;
#define LOAD(name) complete &= (*(void **)&writer->name = dlsym(library, #name)) != NULL;
    EACH_FUNCTION(LOAD)
    *(void **)&writer->set_error_printer = dlsym(library, "H5Eset_auto2");
    if (writer->set_error_printer) writer->set_error_printer(0, NULL, NULL);
    dlclose(library);
    if (!complete) give_up(writer, SALVO_NETCDF " lacks a function");
}

/* HDF5 cannot close a file on a full disk, and then crashes when the process ends. So this sets the room
 * aside. Returns the errno. */
static int take_room(const Writer *writer, int mode) {
    const Layout *layout = writer->layout;
    double size = netcdf_size(layout) + 16384 + 2048.0 * (layout->columns.count + layout->recorded.count);
    for (int i = 0; i < layout->columns.count; i++) {
        const int width = word_width(&layout->columns.items[i]);
        /* The last strips are whole, and all are indexed. */
        if (width)
            size +=
                8192 + (width + 1) * fmin((double)layout->count, STRIP_LENGTH) + 1.1 * (double)layout->count;
    }
    const int file = open(writer->draft.temporary, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    const int cause = file < 0 || fallocate(file, mode, 0, (off_t)size) != 0 ? errno : 0;
    if (file >= 0) close(file);
    return cause;
}

/* The nearest name that netCDF allows and no other variable has. */
static const char *legal_name(Writer *writer, const char *wanted) {
    size_t length = strnlen(wanted, LONGEST_NAME);
    while ((wanted[length] & 0xc0) == 0x80) length--;
    const char first = (char)(*wanted | 0x20);
    const bool begins_well =
        (first >= 'a' && first <= 'z') || (*wanted >= '0' && *wanted <= '9') || (*wanted & 0x80);
    char *base = text_format(writer->context, "%s%.*s", begins_well ? "" : "v", (int)length, wanted);
    for (char *c = base; *c; c++) {
        if (*c == '/' || *c == 0x7f || (unsigned char)*c < ' ' || (*c == ' ' && !c[1])) *c = '_';
    }
    const char *name = base;
    for (int copy = 2; names_find(&writer->names, name) >= 0; copy++)
        name = text_format(writer->context, "%s_%d", base, copy);
    names_put(writer->context, &writer->names, name, 0);
    return name;
}

static void put_attribute(Writer *writer, int variable, const char *name, const char *text) {
    if (*text) CALL(nc_put_att_text, writer->file, variable, name, strlen(text), text);
}

static int define(Writer *writer, const Field *field, nc_type type, int rank, const int *dimensions) {
    int variable = 0;
    /* netCDF also takes two names for one if they differ only in how an accent is encoded. */
    int code = NC_ENAMEINUSE;
    while (code == NC_ENAMEINUSE)
        code = writer->nc_def_var(writer->file, legal_name(writer, field->name), type, rank, dimensions,
                                  &variable);
    if (code != NC_NOERR) give_up(writer, writer->nc_strerror(code));
    if (type == NC_DOUBLE && *dimensions == writer->dimensions[0]) {
        CALL(nc_put_att_double, writer->file, variable, "_FillValue", NC_DOUBLE, 1, &(double){NAN});
    }
    if (type == NC_CHAR) put_attribute(writer, variable, "_Encoding", "utf-8");
    put_attribute(writer, variable, "long_name", field->name);
    put_attribute(writer, variable, "units", field->unit);
    put_attribute(writer, variable, "description", field->description);
    return variable;
}

static int define_column(Writer *writer, const Field *field) {
    int dimensions[2] = {writer->dimensions[0]};
    const Layout *layout = writer->layout;
    if (!field->words.count) {
        const bool is_short = field == layout->columns.items && layout->first + layout->count <= INT32_MAX;
        return define(writer, field,
                      field->role == ROLE_REQUIREMENT ? NC_BYTE
                      : is_short                      ? NC_INT
                      : field->integer                ? NC_INT64
                                                      : NC_DOUBLE,
                      1, dimensions);
    }
    const char *name = legal_name(writer, text_format(writer->context, "%s_length", field->name));
    CALL(nc_def_dim, writer->file, name, (size_t)word_width(field), &dimensions[1]);
    const int variable = define(writer, field, NC_CHAR, 2, dimensions);
    const size_t strip[] = {(size_t)(layout->count < STRIP_LENGTH ? layout->count : STRIP_LENGTH),
                            word_width(field) < STRIP_WIDTH ? 1 : STRIP_WIDTH};
    CALL(nc_def_var_chunking, writer->file, variable, NC_CHUNKED, strip);
    CALL(nc_def_var_fill, writer->file, variable, NC_FILL, NULL);
    CALL(nc_set_var_chunk_cache, writer->file, variable, STRIP_CACHE, 101, 1);
    return variable;
}

static void write_words(Writer *writer, const Field *field, int variable, Span span) {
    const int width = word_width(field);
    char *letters = (char *)writer->tile;
    for (int first = 0; first < width; first += STRIP_WIDTH) {
        const int count = width - first < STRIP_WIDTH ? width - first : STRIP_WIDTH;
        char strip[STRIP_WIDTH + 1] = "";
        bool is_reached = false;
        for (int64_t i = 0; i < span.count; i++) {
            if (!i || writer->values[i] != writer->values[i - 1]) {
                const char *word = field_word(field, writer->values[i]);
                strncpy(strip, word && strlen(word) > (size_t)first ? word + first : "", STRIP_WIDTH);
                is_reached |= *strip != 0;
            }
            memcpy(letters + i * count, strip, STRIP_WIDTH);
        }
        if (!is_reached) return;
        CALL(nc_put_vara_text, writer->file, variable, ((size_t[]){(size_t)span.first, (size_t)first}),
             ((size_t[]){(size_t)span.count, (size_t)count}), letters);
    }
}

static void write_columns(Writer *writer, Span span) {
    for (int column = 0; column < writer->layout->columns.count; column++) {
        const Field *field = &writer->layout->columns.items[column];
        reader_read(&writer->reader, column, span, writer->values);
        if (field->words.count) {
            write_words(writer, field, writer->columns[column], span);
        } else {
            CALL(nc_put_vara_double, writer->file, writer->columns[column], &(size_t){(size_t)span.first},
                 &(size_t){(size_t)span.count}, writer->values);
        }
    }
}

static void write_times(Writer *writer, int variable) {
    for (int64_t done = 0; done < writer->layout->rows; done += TILE) {
        const Span rows = span_part((Span){0, writer->layout->rows, 1}, done, TILE);
        for (int64_t i = 0; i < rows.count; i++)
            writer->values[i] = reader_row_time(&writer->reader, done + i);
        CALL(nc_put_vara_double, writer->file, variable, &(size_t){(size_t)done},
             &(size_t){(size_t)rows.count}, writer->values);
    }
}

static void write_tile(Writer *writer, int recorded, int variable, Span instances, Span rows) {
    for (int64_t row = 0; row < rows.count; row++) {
        reader_read_row(&writer->reader, recorded, rows.first + row, instances, writer->values);
        for (int64_t i = 0; i < instances.count; i++) writer->tile[i * rows.count + row] = writer->values[i];
    }
    const size_t start[] = {(size_t)instances.first, (size_t)rows.first};
    const size_t count[] = {(size_t)instances.count, (size_t)rows.count};
    CALL(nc_put_vara_double, writer->file, variable, start, count, writer->tile);
}

static void write_trajectories(Writer *writer, Span span) {
    const Layout *layout = writer->layout;
    const int64_t rows = layout->rows < TILE ? layout->rows : TILE;
    for (int64_t done = 0; done < span.count; done += TILE / rows) {
        for (int64_t row = 0; row < layout->rows; row += rows) {
            for (int i = 1; i < layout->recorded.count; i++)
                write_tile(writer, i, writer->recorded[i], span_part(span, done, TILE / rows),
                           span_part((Span){0, layout->rows, 1}, row, rows));
        }
    }
}

static void create_file(Writer *writer) {
    Context *context = writer->context;
    const Layout *layout = writer->layout;
    load_library(writer);
    /* netCDF would take a path such as "s3://x" for an address. */
    const char *path = writer->draft.temporary;
    CALL(nc_create, text_format(context, "%s%s", *path == '/' ? "" : "./", path), NC_NETCDF4 | NC_CLOBBER,
         &writer->file);
    writer->is_open = true;
    take_room(writer, FALLOC_FL_KEEP_SIZE); /* again, since creating the file gave it back */
    CALL(nc_set_fill, writer->file, NC_NOFILL, &(int){0});
    put_attribute(writer, NC_GLOBAL, "title", layout->model);
    put_attribute(writer, NC_GLOBAL, "source", text_format(context, "Salvo %s", layout->salvo_version));
    put_attribute(writer, NC_GLOBAL, "format_version", text_format(context, "%d", NETCDF_VERSION));
    CALL(nc_def_dim, writer->file, "instance", (size_t)layout->count, &writer->dimensions[0]);
    int *columns = writer->columns = NEW(context, int, layout->columns.count),
        *recorded = writer->recorded = NEW(context, int, layout->recorded.count + 1);
    if (layout->rows) {
        CALL(nc_def_dim, writer->file, "time", (size_t)layout->rows, &writer->dimensions[1]);
        recorded[0] = define(writer, layout->recorded.items, NC_DOUBLE, 1, &writer->dimensions[1]);
    }
    for (int i = 0; i < layout->columns.count; i++)
        columns[i] = define_column(writer, &layout->columns.items[i]);
    for (int i = 1; i < layout->recorded.count; i++)
        recorded[i] = define(writer, &layout->recorded.items[i], NC_DOUBLE, 2, writer->dimensions);
    CALL(nc_enddef, writer->file);

    writer->values = NEW(context, double, TILE);
    writer->tile = NEW(context, double, TILE);
    if (layout->rows) write_times(writer, recorded[0]);
}

/* A chunk at a time, so that each is brought into view once. */
static void write_rows(void *argument) {
    Writer *writer = argument;
    const Span all = {0, writer->reader.store->filled, 1};
    if (!writer->is_open) create_file(writer);
    while (writer->written < all.count && !writer->reader.failed) {
        const Span span = reader_run(&writer->reader, span_part(all, writer->written, TILE));
        write_columns(writer, span);
        if (writer->layout->rows) write_trajectories(writer, span);
        writer->written += span.count;
    }
}

static void close_file(void *argument) {
    Writer *writer = argument;
    struct stat status;
    writer->is_open = false;
    CALL(nc_close, writer->file);
    /* This gives back the room that was not used. */
    if (stat(writer->draft.temporary, &status) != 0 || truncate(writer->draft.temporary, status.st_size) != 0)
        writer->draft.cause = errno;
}

static void abandon_file(void *argument) {
    const Writer *writer = argument;
    if (writer->is_open) writer->nc_close(writer->file);
}

static bool in_turn(Writer *writer, void (*step)(void *writer), Error *error) {
    static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER; /* netCDF is not thread-safe */
    pthread_mutex_lock(&one_at_a_time);
    /* netCDF stops HDF5 from printing only on the thread that used it first. */
    if (writer->set_error_printer) writer->set_error_printer(0, NULL, NULL);
    const bool done = context_try(writer->context, step, writer, error);
    pthread_mutex_unlock(&one_at_a_time);
    return done;
}

static bool begin(NetcdfFile *file, const Store *store, Error *error) {
    Context *context = context_create();
    file->writer = context ? calloc(1, sizeof(Writer)) : NULL;
    if (!file->writer) {
        if (context) context_destroy(context);
        fail(error, SALVO_ERROR_SYSTEM, "out of memory");
        return false;
    }
    *file->writer = (Writer){.context = context, .layout = store->layout};
    draft_name(&file->writer->draft, store->folder, NETCDF_FILE);
    file->writer->draft.cause = take_room(file->writer, 0);
    return true;
}

static bool add_rows(Writer *writer, const Store *store, Error *error) {
    writer->reader = (Reader){.store = store};
    const bool written = in_turn(writer, write_rows, error);
    return reader_finish(&writer->reader, error) && written;
}

bool netcdf_catch_up(NetcdfFile *file, const Store *store, Error *error) {
    if (file->waits) return true;
    if (!file->writer && !begin(file, store, error)) return false;
    if (!file->writer->draft.cause) return add_rows(file->writer, store, error);
    netcdf_discard(file);
    return file->waits = true;
}

bool netcdf_finish(NetcdfFile *file, const Store *store, Error *error) {
    if (!file->writer && !begin(file, store, error)) return false;
    Draft *draft = &file->writer->draft;
    if (draft->cause == EOPNOTSUPP) draft->cause = 0;
    return draft_check(draft, error) && add_rows(file->writer, store, error) &&
           in_turn(file->writer, close_file, error) && draft_commit(draft, error);
}

void netcdf_discard(NetcdfFile *file) {
    Error ignored;
    if (!file->writer) return;
    in_turn(file->writer, abandon_file, &ignored);
    draft_discard(&file->writer->draft);
    context_destroy(file->writer->context);
    free(file->writer);
    file->writer = NULL;
}
