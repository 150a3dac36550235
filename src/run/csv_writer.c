#include "run/csv_writer.h"

enum { CELLS_AT_ONCE = 1 << 21 };

static void *write_rows(void *argument) {
    CsvWriter *csv_writer = argument;
    Store part = csv_writer->stored;
    const int64_t rows = CELLS_AT_ONCE / part.layout->columns.count + 1;
    while (!csv_writer->failed && !csv_writer->stopping &&
           csv_writer->table->written < csv_writer->stored.filled) {
        const int64_t end = csv_writer->table->written + rows;
        part.filled = end < csv_writer->stored.filled ? end : csv_writer->stored.filled;
        csv_writer->failed =
            !table_catch_up(csv_writer->table, &part, csv_writer->threads, NULL, &csv_writer->error);
    }
    csv_writer->busy = false;
    return NULL;
}

static bool wait_for(CsvWriter *csv_writer, Error *error) {
    task_finish(&csv_writer->task);
    store_free(&csv_writer->stored);
    if (csv_writer->failed) *error = csv_writer->error;
    return !csv_writer->failed;
}

bool csv_writer_catch_up(CsvWriter *csv_writer, const Store *store, Error *error) {
    if (!csv_writer->threads || csv_writer->busy) return true;
    if (!wait_for(csv_writer, error)) return false;
    if (csv_writer->table->written == store->filled) return true;
    if (!store_copy(store, csv_writer->table->written, &csv_writer->stored, error)) return false;
    csv_writer->busy = true;
    csv_writer->task = task_start(write_rows, csv_writer);
    return true;
}

bool csv_writer_stop(CsvWriter *csv_writer, Error *error) {
    csv_writer->stopping = true;
    return wait_for(csv_writer, error);
}
