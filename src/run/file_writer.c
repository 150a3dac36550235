#include "run/file_writer.h"

enum { CELLS_AT_ONCE = 1 << 21 };

static void *write_rows(void *argument) {
    FileWriter *writer = argument;
    Store part = writer->stored;
    const Layout *layout = part.layout;
    const int64_t rows = CELLS_AT_ONCE / (layout->columns.count + layout->rows * layout->recorded.count) + 1;
    while (!writer->failed && !writer->stopping && writer->written < writer->stored.filled) {
        const int64_t end = writer->written + rows;
        writer->written = part.filled = end < writer->stored.filled ? end : writer->stored.filled;
        Reader reader = {.store = &part};
        if (writer->digest) digest_catch_up(writer->digest, &reader);
        writer->failed =
            !reader_finish(&reader, &writer->error) ||
            (writer->netcdf && !netcdf_catch_up(writer->netcdf, &part, &writer->error)) ||
            (writer->table && !table_catch_up(writer->table, &part, writer->threads, NULL, &writer->error));
    }
    writer->busy = false;
    return NULL;
}

static bool wait_for(FileWriter *writer, Error *error) {
    task_finish(&writer->task);
    store_free(&writer->stored);
    if (writer->failed) *error = writer->error;
    return !writer->failed;
}

bool file_writer_catch_up(FileWriter *writer, const Store *store, Error *error) {
    if ((!writer->digest && !writer->table) || writer->busy) return true;
    if (!wait_for(writer, error)) return false;
    if (writer->written == store->filled) return true;
    if (!store_copy(store,
                    writer->digest ? digest_oldest_needed(writer->digest, store->layout) : writer->written,
                    &writer->stored, error))
        return false;
    writer->busy = true;
    writer->task = task_start(write_rows, writer);
    return true;
}

bool file_writer_stop(FileWriter *writer, Error *error) {
    writer->stopping = true;
    return wait_for(writer, error);
}
