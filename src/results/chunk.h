/* The results of some consecutive instances, as a file in a folder or as a block of memory. Any thread may
 * call these. Positions count from the layout's first instance. */
#ifndef SALVO_RESULTS_CHUNK_H
#define SALVO_RESULTS_CHUNK_H

#include "engine/engine.h"
#include "results/layout.h"

typedef struct {
    int64_t first, count;
    size_t size;
    char *memory; /* NULL if it is a file */
} Chunk;

/* Fills in a chunk whose `first` and `count` are set: in `folder`, or in memory if that is NULL. `columns`
 * are the stored ones, and those that are constant lose their `values`; `trajectories` is as in a
 * Batch. */
bool chunk_write(const Layout *layout, const char *folder, Chunk *chunk, Column *columns,
                 const double *trajectories, Error *error);
/* Moves a chunk from memory to a file. Its memory is freed even on failure. */
bool chunk_save(const Layout *layout, const char *folder, Chunk *chunk, Error *error);
/* Gives the file of a chunk a second name in another folder, or else a copy. */
bool chunk_share(const Layout *layout, const char *from, const char *to, Chunk chunk, Error *error);

/* The position that a file's name stands for; negative if it is no chunk of this layout. */
int64_t chunk_position(const Layout *layout, const char *name);
/* Fills in a chunk whose `first` is set, from its file. Its count stays 0 unless the file is whole and
 * matches its checksum. */
bool chunk_inspect(const Layout *layout, const char *folder, Chunk *chunk, Error *error);

bool chunk_map(const Layout *layout, const char *folder, Chunk *chunk, Error *error);
void chunk_unmap(Chunk *chunk);
/* A column's values in a chunk that has its memory. `*step` is 0 if one value stands for all; then the next
 * row of a trajectory follows at once. */
const double *chunk_column(const Layout *layout, const Chunk *chunk, int64_t column, int64_t *step);

#endif
