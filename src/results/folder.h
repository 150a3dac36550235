/* A folder of results: which files in it are ours, who may write them, and writing them whole or not
 * at all. */
#ifndef SALVO_RESULTS_FOLDER_H
#define SALVO_RESULTS_FOLDER_H

#include "results/layout.h"

#include <limits.h>
#include <stdio.h>

#define CHUNKS_FOLDER "chunks"
#define CHUNK_ENDING ".chunk"
#define MANIFEST_FILE CHUNKS_FOLDER "/salvo.json"
#define INSTANCES_FILE "instances.csv"
#define TRAJECTORY_FILE "trajectory.csv"
#define STATISTICS_FILE "statistics.csv"
#define LIKELIEST_FILE "likeliest_failures.csv"
#define BANDS_FILE "bands.csv"
#define NETCDF_FILE "results.nc"
#define SUMMARY_FILE "summary.json"
#define REPORT_FILE "report.html"

enum { LONGEST_FOLDER = PATH_MAX - 64 };

/* Refuses a folder in which a run would replace a file that Salvo did not write. */
void folder_check_ours(Context *context, const char *folder);
bool folder_has(const char *folder, const char *name);

/* Makes the folder if need be and keeps other runs out of it, until the descriptor returned is closed. */
int folder_lock(Context *context, const char *folder);

/* NULL if no run has begun here. */
Layout *folder_read_layout(Context *context, const char *folder);

/* Removes what a killed writer left; with `results`, all the earlier results but the manifest too. */
void folder_clean(Context *context, const char *folder, bool results);

/* A file that appears under its name only when it is committed. Writing reports no failure until then.
 * Zero is a closed one, which takes writes and drops them. */
typedef struct {
    FILE *file;
    bool durable; /* it waits for the disk: the chunks do, and what can be made from them does not */
    int cause;    /* the errno of the first failure */
    char path[PATH_MAX], temporary[PATH_MAX];
} Draft;

void draft_name(Draft *draft, const char *folder, const char *name); /* for another library to write */
void draft_open(Draft *draft, const char *folder, const char *name);
void draft_write(Draft *draft, const void *bytes, size_t size);
void draft_text(Draft *draft, const char *text);

/* False if a write has failed. */
bool draft_check(const Draft *draft, Error *error);
bool draft_commit(Draft *draft, Error *error);
void draft_discard(Draft *draft);

void folder_write(Context *context, const char *folder, const char *name, const char *text);

#endif
