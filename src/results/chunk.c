/* A chunk is a Header, a Place for each column, the columns that are not constant, the trajectories, and
 * from format 2 on a CRC-32 of all that. Where the instances share their times, a row of the time is one
 * value. */
#include "results/chunk.h"

#include "base/pages.h"
#include "results/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { DIGITS = 13, NAME_SIZE = 64 };
enum { NO_CHECKSUM = 1, OWN_TIMES, SHARED_TIMES };

typedef struct {
    char magic[8];
    int64_t version; /* in the writer's byte order, like the rest; SHARED_TIMES only if they are */
    char fingerprint[32];
    int64_t columns, rows, first;
    int64_t count, size;
} Header;

typedef struct {
    int64_t offset; /* 0 if every instance has `value` */
    double value;
} Place;

typedef uint64_t Checksum;

static int64_t data_end(const Header *header) {
    return header->size - (header->version > NO_CHECKSUM ? (int64_t)sizeof(Checksum) : 0);
}

static int64_t shared_rows(const Layout *layout, const Header *header) {
    return header->version == SHARED_TIMES ? layout->rows : 0;
}

/* In doubles, which hold it exactly for any file, and overflow for no damaged header. */
static double trajectory_bytes(const Layout *layout, const Header *header) {
    const int64_t shared = shared_rows(layout, header);
    return ((double)shared + (double)(header->rows - shared) * (double)header->count) * sizeof(double);
}

static Header header_for(const Layout *layout, const Chunk *chunk) {
    Header header = {"SALVOCH",
                     OWN_TIMES,
                     {0},
                     stored_columns(layout),
                     layout->recorded.count * layout->rows,
                     layout->first + chunk->first,
                     chunk->count,
                     0};
    memcpy(header.fingerprint, layout->fingerprint, strnlen(layout->fingerprint, sizeof header.fingerprint));
    return header;
}

static const char *name_of(const Layout *layout, const Chunk *chunk, char name[NAME_SIZE]) {
    const long long instance = layout->first + chunk->first;
    snprintf(name, NAME_SIZE, CHUNKS_FOLDER "/%0*lld" CHUNK_ENDING, DIGITS, instance);
    return name;
}

static const char *path_of(const Layout *layout, const char *folder, const Chunk *chunk,
                           char path[PATH_MAX]) {
    char name[NAME_SIZE];
    snprintf(path, PATH_MAX, "%s/%s", folder, name_of(layout, chunk, name));
    return path;
}

int64_t chunk_position(const Layout *layout, const char *name) {
    if (strspn(name, "0123456789") != DIGITS || strcmp(name + DIGITS, CHUNK_ENDING) != 0) return -1;
    return strtoll(name, NULL, 10) - layout->first;
}

static bool is_constant(const double *values, int64_t count) {
    return !memcmp(values, values + 1, (size_t)(count - 1) * sizeof *values);
}

/* Where a chunk's bytes go: to memory, if there is any. There they get no checksum until they are saved. */
typedef struct {
    char *memory;
    Draft draft;
    Checksum checksum;
} Sink;

static void put(Sink *sink, const void *bytes, size_t size) {
    if (!size) return;
    if (sink->memory) {
        sink->memory = mempcpy(sink->memory, bytes, size);
    } else {
        sink->checksum = crc32_z(sink->checksum, bytes, size);
        draft_write(&sink->draft, bytes, size);
    }
}

static int64_t places_end(const Header *header) {
    return (int64_t)sizeof *header + header->columns * (int64_t)sizeof(Place);
}

static void put_chunk(Sink *sink, const Layout *layout, const Header *header, const Column *columns,
                      const double *trajectories) {
    const int64_t bytes = header->count * (int64_t)sizeof(double);
    int64_t offset = places_end(header);
    put(sink, header, sizeof *header);
    for (int i = 0; i < header->columns; i++) {
        put(sink, &(Place){columns[i].values ? offset : 0, columns[i].value}, sizeof(Place));
        if (columns[i].values) offset += bytes;
    }
    for (int i = 0; i < header->columns; i++) {
        if (columns[i].values) put(sink, columns[i].values, (size_t)bytes);
    }
    const int64_t shared = shared_rows(layout, header);
    for (int64_t row = 0; row < shared; row++) put(sink, trajectories + row * header->count, sizeof(double));
    if (header->rows)
        put(sink, trajectories + shared * header->count, (size_t)((header->rows - shared) * bytes));
    put(sink, &(Checksum){sink->checksum}, sizeof(Checksum));
}

bool chunk_write(const Layout *layout, const char *folder, Chunk *chunk, Column *columns,
                 const double *trajectories, Error *error) {
    Header header = header_for(layout, chunk);
    int64_t arrays = 0;
    bool shares_times = layout->rows && chunk->count > 1;
    for (int64_t row = 0; shares_times && row < layout->rows; row++)
        shares_times = is_constant(trajectories + row * chunk->count, chunk->count);
    if (shares_times) header.version = SHARED_TIMES;
    for (int i = 0; i < header.columns; i++) {
        if (columns[i].values && is_constant(columns[i].values, chunk->count))
            columns[i] = (Column){NULL, *columns[i].values};
        arrays += columns[i].values != NULL;
    }
    header.size = places_end(&header) + arrays * chunk->count * (int64_t)sizeof(double) +
                  (int64_t)trajectory_bytes(layout, &header) + (int64_t)sizeof(Checksum);
    chunk->size = (size_t)header.size;
    char name[NAME_SIZE];
    Sink sink = {0};
    if (folder) {
        draft_open(&sink.draft, folder, name_of(layout, chunk, name));
    } else {
        sink.memory = chunk->memory = pages_allocate(chunk->size);
        if (!sink.memory) return fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    }
    put_chunk(&sink, layout, &header, columns, trajectories);
    return draft_commit(&sink.draft, error);
}

static bool copy_to_file(const Layout *layout, const char *folder, const Chunk *chunk, Error *error) {
    char name[NAME_SIZE];
    Draft draft;
    draft_open(&draft, folder, name_of(layout, chunk, name));
    draft_write(&draft, chunk->memory, chunk->size);
    return draft_commit(&draft, error);
}

bool chunk_save(const Layout *layout, const char *folder, Chunk *chunk, Error *error) {
    const size_t size = chunk->size - sizeof(Checksum);
    memcpy(chunk->memory + size, &(Checksum){crc32_z(0, (const Bytef *)chunk->memory, size)},
           sizeof(Checksum));
    const bool saved = copy_to_file(layout, folder, chunk, error);
    free(chunk->memory);
    chunk->memory = NULL;
    return saved;
}

bool chunk_share(const Layout *layout, const char *from, const char *to, Chunk chunk, Error *error) {
    char old[PATH_MAX], new[PATH_MAX];
    if (link(path_of(layout, from, &chunk, old), path_of(layout, to, &chunk, new)) == 0) return true;
    if (!chunk_map(layout, from, &chunk, error)) return false;
    const bool copied = copy_to_file(layout, to, &chunk, error);
    chunk_unmap(&chunk);
    return copied;
}

/* Whether the file holds the chunk that its name says, with every column where its length puts it. */
static bool is_whole(const Layout *layout, const Chunk *chunk, FILE *file, Header *header) {
    Header expected = header_for(layout, chunk);
    struct stat status;
    if (fread(header, sizeof *header, 1, file) != 1) return false;
    if (header->version == NO_CHECKSUM || header->version == SHARED_TIMES) expected.version = header->version;
    if (memcmp(header, &expected, offsetof(Header, count)) != 0 || fstat(fileno(file), &status) != 0 ||
        status.st_size != header->size || header->count < 1 || header->count > layout->count - chunk->first ||
        header->count > INT32_MAX) {
        return false;
    }
    int64_t offset = places_end(header);
    for (int64_t i = 0; i < header->columns; i++) {
        Place place;
        if (fread(&place, sizeof place, 1, file) != 1 || (place.offset && place.offset != offset))
            return false;
        if (place.offset) offset += header->count * (int64_t)sizeof(double);
    }
    return (double)offset + trajectory_bytes(layout, header) == (double)data_end(header);
}

static bool matches_checksum(FILE *file, const Header *header) {
    if (header->version == NO_CHECKSUM) return true;
    unsigned char block[1 << 16];
    Checksum found = 0, stored = 0;
    if (fseek(file, 0, SEEK_SET) != 0) return false;
    for (size_t left = (size_t)data_end(header), size = 0; left; left -= size) {
        size = fread(block, 1, left < sizeof block ? left : sizeof block, file);
        if (!size) return false;
        found = crc32_z(found, block, size);
    }
    return fread(&stored, sizeof stored, 1, file) == 1 && found == stored;
}

bool chunk_inspect(const Layout *layout, const char *folder, Chunk *chunk, Error *error) {
    char path[PATH_MAX];
    Header header;
    FILE *file = fopen(path_of(layout, folder, chunk, path), "re");
    if (!file) return errno == ENOENT || fail_errno(error, "cannot read %s", path);
    if (is_whole(layout, chunk, file, &header) && matches_checksum(file, &header))
        *chunk = (Chunk){chunk->first, header.count, (size_t)header.size, NULL};
    fclose(file);
    return true;
}

bool chunk_map(const Layout *layout, const char *folder, Chunk *chunk, Error *error) {
    char path[PATH_MAX];
    struct stat status;
    int file = open(path_of(layout, folder, chunk, path), O_RDONLY | O_CLOEXEC);
    if (file < 0) return fail_errno(error, "cannot read %s", path);
    if (fstat(file, &status) != 0 || (size_t)status.st_size != chunk->size) {
        fail(error, SALVO_ERROR_SYSTEM, "%s has changed since it was written", path);
    } else {
        void *bytes = mmap(NULL, chunk->size, PROT_READ, MAP_PRIVATE, file, 0);
        if (bytes == MAP_FAILED) fail_errno(error, "cannot read %s", path);
        if (bytes != MAP_FAILED) chunk->memory = bytes;
    }
    close(file);
    return chunk->memory != NULL;
}

void chunk_unmap(Chunk *chunk) {
    munmap(chunk->memory, chunk->size);
    chunk->memory = NULL;
}

const double *chunk_column(const Layout *layout, const Chunk *chunk, int64_t column, int64_t *step) {
    const Header *header = (const Header *)chunk->memory;
    *step = 1;
    if (column >= header->columns) {
        const int64_t row = column - header->columns, shared = shared_rows(layout, header);
        const double *first =
            (const double *)(chunk->memory + data_end(header) - (int64_t)trajectory_bytes(layout, header));
        *step = row >= shared;
        return first + (*step ? shared + (row - shared) * chunk->count : row);
    }
    const Place *place = (const Place *)(header + 1) + column;
    *step = place->offset != 0;
    return place->offset ? (const double *)(chunk->memory + place->offset) : &place->value;
}
