/* Reading a store: the Reader of store.h. */
#include "results/store.h"

#include <math.h>
#include <string.h>

static void unmap_chunk(Reader *reader) {
    if (reader->chunk.memory && reader->store->folder) chunk_unmap(&reader->chunk);
    reader->chunk = (Chunk){0};
}

static bool view(Reader *reader, int64_t position) {
    if (position >= reader->chunk.first && position < reader->chunk.first + reader->chunk.count) return true;
    if (reader->failed) return false;
    unmap_chunk(reader);
    const Store *store = reader->store;
    reader->failed = true;
    if (position >= store->filled)
        return fail(&reader->error, SALVO_ERROR_SYSTEM, "the stored results are incomplete");
    if (reader->watcher && !reader->watcher->call(reader->watcher->state, 0)) {
        return fail(&reader->error, SALVO_CANCELLED, "interrupted");
    }
    Chunk chunk = store->chunks[store_chunks_up_to(store, position) - 1];
    if (!chunk.memory && !chunk_map(store->layout, store->folder, &chunk, &reader->error)) return false;
    reader->chunk = chunk;
    reader->failed = false;
    return true;
}

Span reader_run(Reader *reader, Span span) {
    if (!view(reader, span.first)) return span;
    return span_part(span, 0, (reader->chunk.first + reader->chunk.count - span.first - 1) / span.stride + 1);
}

void reader_read(Reader *reader, int64_t column, Span span, double *values) {
    int64_t done = 0;
    for (; column == COLUMN_INSTANCE && done < span.count; done++) {
        values[done] = (double)(reader->store->layout->first + span.first + done * span.stride);
    }
    while (done < span.count && view(reader, span.first + done * span.stride)) {
        int64_t step = 0;
        const double *from = chunk_column(reader->store->layout, &reader->chunk, column, &step);
        const int64_t at = span.first + done * span.stride - reader->chunk.first;
        const int64_t count = reader_run(reader, span_part(span, done, span.count)).count;
        if (step * span.stride == 1) {
            memcpy(values + done, from + at, (size_t)count * sizeof *values);
        } else if (step) {
            for (int64_t i = 0; i < count; i++) values[done + i] = from[at + i * span.stride];
        } else {
            const double value = *from;
            for (int64_t i = 0; i < count; i++) values[done + i] = value;
        }
        done += count;
    }
    while (done < span.count) values[done++] = NAN;
}

double reader_value(Reader *reader, int64_t column, int64_t position) {
    double value = NAN;
    reader_read(reader, column, (Span){position, 1, 1}, &value);
    return value;
}

double reader_row_time(Reader *reader, int64_t row) {
    const Layout *layout = reader->store->layout;
    if (layout->spacing == 0) return reader_value(reader, trajectory_column(layout, 0, row), 0);
    return row == layout->rows - 1 ? layout->stop_time : layout->start_time + (double)row * layout->spacing;
}

void reader_read_row(Reader *reader, int variable, int64_t row, Span span, double *values) {
    const Layout *layout = reader->store->layout;
    const double time = reader_row_time(reader, row);
    const double slack = 2 * SNAP_STEPS * layout->spacing + 2 * TIME_ROUNDING * fabs(time);
    reader_read(reader, trajectory_column(layout, variable, row), span, values);
    for (int64_t done = 0; done < span.count && view(reader, span.first + done * span.stride);) {
        const Span part = reader_run(reader, span_part(span, done, span.count));
        int64_t step = 0;
        const double *times =
            chunk_column(reader->store->layout, &reader->chunk, trajectory_column(layout, 0, row), &step);
        times += step * (part.first - reader->chunk.first);
        for (int64_t i = 0; i < part.count; i++, done++) {
            if (!(fabs(times[i * span.stride * step] - time) <= slack)) values[done] = NAN;
        }
    }
}

void reader_read_trajectory(Reader *reader, int variable, int64_t position, int64_t first, int64_t count,
                            double *values) {
    int64_t step = 0;
    const double *from = view(reader, position)
                             ? chunk_column(reader->store->layout, &reader->chunk,
                                            trajectory_column(reader->store->layout, variable, first), &step)
                             : NULL;
    for (int64_t i = 0; i < count; i++)
        values[i] = !from ? NAN : from[step ? i * reader->chunk.count + position - reader->chunk.first : i];
}

bool reader_finish(Reader *reader, Error *error) {
    unmap_chunk(reader);
    if (reader->failed) *error = reader->error;
    return !reader->failed;
}
