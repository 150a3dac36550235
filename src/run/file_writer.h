/* A thread that adds to the digest, instances.csv and results.nc while the run goes on. */
#ifndef SALVO_RUN_FILE_WRITER_H
#define SALVO_RUN_FILE_WRITER_H

#include "base/parallel.h"
#include "results/digest.h"
#include "results/netcdf_file.h"
#include "results/table.h"

#include <stdatomic.h>

/* Set the first four, and leave the rest zero. */
typedef struct {
    Digest *digest; /* NULL to leave it alone, and so for the next two */
    InstanceTable *table;
    NetcdfFile *netcdf;
    int threads; /* for the table */
    Task task;
    Store stored; /* what there was when the task began */
    int64_t written;
    atomic_bool busy, stopping;
    bool failed;
    Error error;
} FileWriter;

/* Begins on the rows that the store has gained, unless it is still busy. False if writing has failed. */
bool file_writer_catch_up(FileWriter *writer, const Store *store, Error *error);
/* Ends its work soon, wherever it has got to. */
bool file_writer_stop(FileWriter *writer, Error *error);

#endif
