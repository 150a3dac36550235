#include "results/digest.h"

#include <math.h>

Digest *digest_begin(Context *context, const Layout *layout, int64_t count) {
    Digest *digest = NEW(context, Digest, 1);
    *digest = (Digest){count, .tally = tally_begin(context, layout),
                       .extents = NEW(context, Extent, layout->columns.count),
                       .nearest = NEW(context, Approach, layout->limits.count)};
    for (int i = 0; i < layout->limits.count; i++) digest->nearest[i].distance = INFINITY;
    for (int column = 0; column < layout->columns.count && !layout->shards && count == layout->count;
         column++) {
        if (layout->columns.items[column].role == ROLE_REQUIREMENT)
            APPEND(context, digest->scans, scan_begin(layout, column));
    }
    return digest;
}

static void take_metric(Digest *digest, Reader *reader, int column, Span span) {
    const Layout *layout = reader->store->layout;
    double values[BLOCK];
    reader_read(reader, column, span, values);
    extent_add(&digest->extents[column], values, (Span){layout->first + span.first, span.count, 1},
               digest->count);
    for (int k = 0; k < layout->limits.count; k++) {
        const Limit *limit = &layout->limits.items[k];
        Approach *nearest = &digest->nearest[k];
        for (int64_t i = 0; limit->metric == column && i < span.count; i++) {
            const double distance = fabs(values[i] - limit->value);
            if (distance < nearest->distance) *nearest = (Approach){distance, layout->first + span.first + i};
        }
    }
}

/* In whole blocks, so that nothing depends on where the chunks end. */
void digest_catch_up(Digest *digest, Reader *reader) {
    const Layout *layout = reader->store->layout;
    while (digest->taken < digest->count && !reader->failed) {
        const Span span = span_part((Span){0, digest->count, 1}, digest->taken, BLOCK);
        if (span.first + span.count > reader->store->filled) return;
        digest->taken += span.count;
        tally_add(&digest->tally, reader, span);
        for (int column = 0; column < layout->columns.count; column++) {
            if (layout->columns.items[column].role == ROLE_METRIC) take_metric(digest, reader, column, span);
        }
        for (int i = 0; i < digest->scans.count; i++)
            scan_up_to(&digest->scans.items[i], reader, digest->taken);
    }
}

int64_t digest_oldest_needed(const Digest *digest, const Layout *layout) {
    return digest->scans.count ? digest->scans.items->taken * layout->runs_per_sample : digest->taken;
}
