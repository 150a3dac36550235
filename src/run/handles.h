/* What the public handles hold, and the steps that the public functions share. */
#ifndef SALVO_RUN_HANDLES_H
#define SALVO_RUN_HANDLES_H

#include "base/stopwatch.h"
#include "engine/route.h"
#include "ranks/ranks.h"
#include "results/analysis.h"
#include "results/netcdf_file.h"
#include "results/table.h"
#include "run/pool.h"

#include <salvo/salvo.h>

#include <string.h>

#define INTERRUPTED ((Error){SALVO_CANCELLED, "interrupted"})

/* A problem and its plan. The study keeps them, since its Context frees nothing while it lives. */
typedef struct {
    Problem problem;
    EngineKind engine;
    DeviceKind device;
    const Plan *plan;
} Planned;

struct salvo_study {
    Context *context;
    Study *study;
    LIST(Planned *) plans;
    const Counts *counts; /* once they have been needed */
    Engines engines;
    double *table; /* the values that salvo_study_set_table was given */
    double reading_seconds;
    const char *description; /* the latest */
    bool warned_of_rows;
};

struct salvo_results {
    Context *context;
    Layout *layout;
    Store store;
    Analysis *analysis;
    const char *summary, *json;
    StringList warnings;
};

/* What each process of a run tells the others of itself. */
typedef struct {
    Hash study; /* with Salvo's version, and the instances to run */
    char engine[8];
    int threads, device_count;
    DeviceName devices[MOST_DEVICES];
    int first_contribution; /* each process works this out */
} Member;

/* The files to write beside summary.json. */
enum { FORMAT_CSV = 1, FORMAT_NETCDF = 2, FORMAT_REPORT = 4 };

/* One call that runs or reports: its choices, and what must be released however it ends. */
typedef struct {
    salvo_options options;
    salvo_study *study; /* NULL in a report or a merge */
    salvo_results *results;
    DeviceList devices; /* this process's */
    EngineKind engine;
    const char *route; /* why that and these, if they were left to choose; else "" */
    const Plan *plan;
    double began;

    Member *members; /* [rank] */
    int member_count, all_devices;
    Contribution *contributions; /* [all_devices] */

    salvo_progress progress;
    double last_told; /* when the caller last heard of it */
    bool cancelled;
    Watcher watcher; /* adds its count to progress.finished */

    Study running;   /* the study, with the samples of the batch at hand */
    int64_t end;     /* of that batch: all instances, except under subset simulation */
    Subset *subset;  /* or NULL */
    double *margins; /* [run of the batch] */
    int steps_back;  /* a step sets this to have itself and some before it done again */

    int formats;
    int lock; /* -1 if none is held */
    bool resuming;
    Pool *pool;
    Digest *digest; /* NULL until the number of instances is known */
    InstanceTable table;
    NetcdfFile netcdf;
    AnalysisFiles files;
    Reader reader;
} Call;

typedef void Step(void *call);

/* Runs `step` on a new Call with empty results, and hands those to the caller if it succeeds. */
salvo_status call_do(Step *step, salvo_study *study, const salvo_options *options, salvo_results **results,
                     salvo_error *error);
/* The same on all of options->ranks, for steps that NULL ends. None begins until all ranks have done the
 * last. */
salvo_status call_do_together(Step *const *steps, salvo_study *study, const salvo_options *options,
                              salvo_results **results, salvo_error *error);
void call_raise_unless(Call *call, bool succeeded, const Error *error);
/* Tells the caller at once. False once the run is cancelled. */
bool call_tell(Call *call, salvo_stage stage, int64_t finished);

/* Sets the devices, the engine and the route. */
void call_route(Call *call);
/* Routes the call, and lays the results out. It writes and compiles nothing. */
void call_plan(Call *call);
double disk_needed(const Layout *layout);
/* Refuses a recording that is too large. One that is large and unasked adds a warning to the study. */
void call_set_rows(const Call *call, int64_t rows);
/* Subset simulation, in levels.c. Each does nothing for any other design. */
void call_begin_levels(Call *call);
Step call_read_margins, call_next_batch;
/* Refuses ranks that would not give the same results. */
Step call_meet_members;
/* Says in the layout what each device has done. */
void call_credit_members(Call *call);
/* Locks the folder that the layout belongs in, and refuses if its results are not to be replaced
 * or resumed. */
void call_claim_folder(Call *call);
const char *shard_name(Context *context, int shard, int shards);
/* Of all instances of a full store, through call->reader. */
const Digest *call_digest(Call *call);
/* Audits a full store whose steps were given, in the pool's first engine. */
void call_audit(Call *call);
/* Analyses a full store. With `write`, writes the files, and marks the run finished. */
void call_conclude(Call *call, bool write);

/* Devices of two kinds differ in their last digits, as the engines do, and one table should not mix them. */
static inline bool same_kind_of_device(const char *a, const char *b) {
    return strncmp(a, b, strlen("cuda")) == 0;
}

#endif
