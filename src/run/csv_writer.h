/* A thread that adds to instances.csv while the run goes on. */
#ifndef SALVO_RUN_CSV_WRITER_H
#define SALVO_RUN_CSV_WRITER_H

#include "base/parallel.h"
#include "results/table.h"

#include <stdatomic.h>

/* Set `table` and `threads`, and leave the rest zero. With no threads it does nothing. */
typedef struct {
    InstanceTable *table;
    int threads;
    Task task;
    Store stored; /* what there was when the task began */
    atomic_bool busy, stopping;
    bool failed;
    Error error;
} CsvWriter;

/* Begins on the rows that the store has gained, unless it is still busy. False if writing has failed. */
bool csv_writer_catch_up(CsvWriter *csv_writer, const Store *store, Error *error);
/* Ends its work soon, wherever it has got to. */
bool csv_writer_stop(CsvWriter *csv_writer, Error *error);

#endif
