/* The host's memory for one chunk in flight: its values on the way in, its results on the way out. */
#ifndef SALVO_RUN_SLOT_H
#define SALVO_RUN_SLOT_H

#include "results/store.h"
#include "study/study.h"

/* Set `study` and `layout`, and leave the rest zero. */
typedef struct {
    const Study *study;
    const Layout *layout;
    Span span;
    int64_t capacity;
    double *memory;  /* the batch's results and trajectories, then the study's lanes */
    Column *columns; /* the batch's inputs, then the stored columns */
    Batch batch;
} Slot;

double slot_bytes_per_instance(const Slot *slot);
/* Computes the values of some instances, and lays out the batch. */
bool slot_fill(Slot *slot, Span span, int threads, Error *error);
/* Makes a chunk of a batch that has run: see chunk_write. */
bool slot_write(Slot *slot, const char *folder, Chunk *chunk, Error *error);
void slot_free(Slot *slot);

static inline Column operand_column(Operand operand, const double *lanes, int64_t count) {
    return (Column){operand.lane == FIXED ? NULL : lanes + operand.lane * count, operand.value};
}

/* The factors that get a column after the standard ones. */
static inline bool has_own_column(const Factor *factor) {
    return factor->input != SETTING_METHOD && factor->input != SETTING_STEP;
}

#endif
