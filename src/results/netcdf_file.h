/* results.nc */
#ifndef SALVO_RESULTS_NETCDF_FILE_H
#define SALVO_RESULTS_NETCDF_FILE_H

#include "results/store.h"

/* The bytes of its values. */
double netcdf_size(const Layout *layout);

/* A file that can grow with the store, from any one thread at a time. Zero is one that has not begun. */
typedef struct {
    struct NetcdfWriter *writer;
    bool waits; /* for the end, since the disk would not set room aside for it */
} NetcdfFile;

/* Adds the instances that the store has gained. */
bool netcdf_catch_up(NetcdfFile *file, const Store *store, Error *error);
/* Adds the rest of a full store, and gives the file its name. */
bool netcdf_finish(NetcdfFile *file, const Store *store, Error *error);
void netcdf_discard(NetcdfFile *file);

#endif
