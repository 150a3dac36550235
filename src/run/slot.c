#include "run/slot.h"

#include "base/pages.h"
#include "base/parallel.h"

#include <math.h>
#include <stdlib.h>

enum { FILLED_AT_ONCE = 2048 };

static int input_count(const Study *study) {
    return SETTING_COUNT + study->system->parameters.count;
}

static int result_count(const Study *study) {
    return RESULT_COUNT + study->problem.observations.metrics.count;
}

static int64_t output_count(const Slot *slot) {
    return result_count(slot->study) + slot->layout->error_columns +
           slot->layout->rows * slot->layout->recorded.count;
}

static double *lanes_of(const Slot *slot) {
    return slot->memory + output_count(slot) * slot->span.count;
}

double slot_bytes_per_instance(const Slot *slot) {
    return (double)(output_count(slot) + study_lane_count(slot->study)) * sizeof(double);
}

static bool make_room(Slot *slot, int64_t count, Error *error) {
    if (count <= slot->capacity) return true;
    slot_free(slot);
    slot->memory = pages_allocate((size_t)slot_bytes_per_instance(slot) * (size_t)count);
    slot->columns =
        calloc((size_t)input_count(slot->study) + (size_t)stored_columns(slot->layout), sizeof(Column));
    if (slot->memory && slot->columns) slot->capacity = count;
    if (!slot->capacity) fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    return slot->capacity > 0;
}

static void fill_piece(void *state, int64_t piece) {
    const Slot *slot = state;
    const int64_t skipped = piece * FILLED_AT_ONCE;
    const Span part = span_part(slot->span, skipped, FILLED_AT_ONCE);
    study_fill(slot->study, slot->layout->first + part.first, part.count, lanes_of(slot) + skipped,
               slot->span.count);
}

bool slot_fill(Slot *slot, Span span, int threads, Error *error) {
    const Study *study = slot->study;
    const int64_t count = span.count, rows = slot->layout->rows;
    if (!make_room(slot, count, error)) return false;
    slot->span = span;
    parallel_for(threads, (count + FILLED_AT_ONCE - 1) / FILLED_AT_ONCE, fill_piece, slot);
    for (int i = 0; i < input_count(study); i++)
        slot->columns[i] = operand_column(study->inputs[i], lanes_of(slot), count);
    double *results = slot->memory;
    slot->batch = (Batch){
        .count = count,
        .inputs = slot->columns,
        .results = results,
        .rows = rows,
        .trajectories = rows ? results + (result_count(study) + slot->layout->error_columns) * count : NULL,
        .first = slot->layout->first + span.first};
    return true;
}

static Column result(const Slot *slot, int index) {
    return (Column){slot->batch.results + index * slot->batch.count, 0};
}

bool slot_write(Slot *slot, const char *folder, Chunk *chunk, Error *error) {
    const Study *study = slot->study;
    const Column *inputs = slot->columns;
    Column *columns = slot->columns + input_count(study), *next = columns + COLUMN_STANDARD_COUNT;
    columns[COLUMN_METHOD] = inputs[SETTING_METHOD];
    columns[COLUMN_STEP] = study->problem.adaptive ? (Column){NULL, NAN} : inputs[SETTING_STEP];
    columns[COLUMN_STATUS] = result(slot, RESULT_STATUS);
    columns[COLUMN_END_TIME] = result(slot, RESULT_END_TIME);
    columns[COLUMN_STEPS] = result(slot, RESULT_STEPS);
    columns[COLUMN_COUPLING_ERROR] = result(slot, RESULT_COUPLING_ERROR);
    for (int i = 0; i < study->factors.count; i++) {
        if (has_own_column(&study->factors.items[i])) *next++ = inputs[study->factors.items[i].input];
    }
    for (int i = RESULT_COUNT; i < result_count(study); i++) *next++ = result(slot, i);
    if (slot->layout->counts_events) *next++ = result(slot, RESULT_EVENTS);
    *next++ = result(slot, RESULT_CAUSE);
    for (int k = 0; k < slot->layout->error_columns; k++) *next++ = result(slot, result_count(study) + k);

    /* A failed instance has NaN for its requirements, and meets none. */
    double *met = slot->batch.results + (RESULT_COUNT + study->metrics.count) * slot->batch.count;
    for (int64_t i = 0; i < study->requirements.count * slot->batch.count; i++) met[i] = met[i] == 1;

    *chunk = (Chunk){.first = slot->span.first, .count = slot->span.count};
    return chunk_write(slot->layout, folder, chunk, columns, slot->batch.trajectories, error);
}

void slot_free(Slot *slot) {
    free(slot->memory);
    free(slot->columns);
    *slot = (Slot){.study = slot->study, .layout = slot->layout};
}
