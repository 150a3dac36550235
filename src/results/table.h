/* Results as CSV. */
#ifndef SALVO_RESULTS_TABLE_H
#define SALVO_RESULTS_TABLE_H

#include "results/folder.h"
#include "results/store.h"

/* Each writes a cell and then `end`. NaN is an empty cell. */
void cell_text(Draft *draft, const char *text, char end);
void cell_number(Draft *draft, double value, char end);
void cell_value(Draft *draft, const Field *field, double value, char end);

/* instances.csv, which can grow with the store. Zero is one that has not begun. */
typedef struct {
    Draft draft;
    int64_t written;
} InstanceTable;

/* Adds the rows that the store has gained. The watcher may be NULL. */
bool table_catch_up(InstanceTable *table, const Store *store, int threads, const Watcher *watcher,
                    Error *error);

/* trajectory.csv, for a store of one instance. */
bool table_write_trajectory(const Store *store, Error *error);
/* The sampled values of the likeliest failures that subset simulation found, as a study's `table`. */
bool table_write_likeliest(const Store *store, Error *error);

#endif
