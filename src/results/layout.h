/* What a folder of results holds. With the chunks it is all that the tables and the report need. */
#ifndef SALVO_RESULTS_LAYOUT_H
#define SALVO_RESULTS_LAYOUT_H

#include "results/audit.h"
#include "study/margins.h"
#include "study/subset.h"

#include <stdint.h>

/* Format 2 added the checksums, 3 the chunks that hold the time once, and 4 the columns of errors.
 * summary.json and results.nc have numbers of their own. */
enum { FORMAT_VERSION = 4, SUMMARY_VERSION = 1, NETCDF_VERSION = 2, MOST_SHARDS = 10000 };

/* Counts the changes in what a metric or coupling_error means. The first release has 0. */
enum { DEFINITIONS = 3 };

/* The columns that every table begins with. */
enum {
    COLUMN_INSTANCE,
    COLUMN_METHOD,
    COLUMN_STEP,
    COLUMN_STATUS,
    COLUMN_END_TIME,
    COLUMN_STEPS,
    COLUMN_COUPLING_ERROR,
    COLUMN_STANDARD_COUNT
};

/* Stored results hold these numbers, so new ones go at the end. */
typedef enum {
    ROLE_OTHER,
    ROLE_SWEPT,   /* the same throughout a point */
    ROLE_SAMPLED, /* varies within a point */
    ROLE_METRIC,
    ROLE_REQUIREMENT
} Role;

typedef LIST(const char *) StringList;

/* A column, or a recorded variable. */
typedef struct {
    const char *name, *unit, *description;
    int role;
    bool integer;
    bool is_error;    /* a metric made of error() */
    bool is_history;  /* it picks a random signal, so its size means nothing */
    StringList words; /* what its values stand for; empty for numbers */
} Field;
typedef LIST(Field) FieldList;

/* An axis of more than one value, along which points differ. */
typedef struct {
    int column; /* TABLE_ROWS for the rows of a table */
    int64_t count, stride;
    bool logarithmic, is_setting;
} Dimension;
enum { TABLE_ROWS = -1 };

/* What one device did in a run. */
typedef struct {
    int rank;
    const char *device;
    int64_t instances;
    double engine_seconds;
} Contribution;
typedef LIST(Contribution) ContributionList;

/* A state or an output, which a RESULT_CAUSE can name. */
typedef struct {
    const char *name, *subsystem;
    const char *feeds; /* the inputs that an output is connected to; "" if there are none */
} Suspect;

/* `step` is step_tolerance where the steps are adaptive. */
typedef struct {
    double step, rtol, atol;
} Resolution;

/* How a black box was coupled: a word for programs, and a sentence. */
typedef struct {
    const char *name, *route, *description;
} BlackBoxRoute;

typedef struct {
    int format_version, definitions;
    const char *salvo_version, *fingerprint;
    const char *study, *model, *description;
    const char *arguments; /* that give `salvo run` the study; "" if they are not known */
    const char *device, *hardware, *engine;

    int64_t first, count; /* instances; only a replay or a shard is a part of the study */
    int64_t study_count;
    int shard, shards; /* 0 unless this is a shard. All but its instances and its times is the study's. */
    int merged_shards; /* 0 unless shards made this */
    FieldList columns;
    LIST(Dimension) dimensions;
    StringList assertions;
    LimitList limits;
    StringList sites; /* that raise events; the assertion column counts on into these */
    LIST(Suspect) suspects;
    LIST(BlackBoxRoute) blackboxes;
    bool counts_events;   /* in the last column */
    bool finer_reference; /* of error(), in place of the monolithic one */

    /* A point has `samples` times `runs_per_sample` instances. Where nothing is sampled, a table's rows are
     * the samples; without a table `samples` is 0. */
    int64_t samples, seed;
    int runs_per_sample;
    int replicates; /* independent designs, which take turns from sample to sample; 0 or 1 for a single one */
    const char *design; /* "" if nothing is sampled */

    /* Under subset simulation the samples are the first level, and `count` is known only at the end. */
    int rare_column, margin_column; /* the requirement that it is of, and its margin; else 0 */
    bool has_noise;                 /* random signals, which no column holds */
    RareEvent rare_event;

    FieldList recorded; /* the time, then the variables; empty if nothing is recorded */
    int64_t rows;
    double start_time, stop_time; /* of the longest trajectory */
    double spacing;               /* 0 for the adaptive steps of a single instance */

    double step_tolerance; /* 0 for fixed steps; its greatest value, if it has a column */
    double accuracy;       /* that the study asks for, or 0 */
    Resolution chosen;     /* for that: of the first pass that may be kept */
    int error_columns;  /* one for each metric, requirement and recorded variable; 0 unless each instance was
                           audited */
    bool is_joined;     /* the subsystems were solved as one */
    int64_t chunk_size; /* 0 unless the engine's results depend on it */

    int formats; /* that a run is to write; it is not stored */

    /* These are set when the run ends. Times are those of its last part, if it was resumed. */
    bool finished;
    int ranks, threads, kernels_compiled;
    StringList messages;      /* a few of those that black boxes logged */
    ContributionList devices; /* those that had work; none after a merge */
    Audit audit;
    int64_t resumed;
    double engine_seconds, total_seconds;
} Layout;

/* The first instance of a shard, which is also the end of the one before. */
static inline int64_t shard_start(const Layout *layout, int shard) {
    return layout->study_count * shard / layout->shards;
}

/* More columns are stored than are shown. The first of them is the RESULT_CAUSE. */
static inline int assertion_column(const Layout *layout) {
    return layout->columns.count;
}

/* Each instance's numerical error in the `k`th of its metrics, requirements and recorded variables. A
 * requirement has 1 if it is undecided, and else 0. */
static inline int error_column(const Layout *layout, int k) {
    return assertion_column(layout) + 1 + k;
}

static inline int stored_columns(const Layout *layout) {
    return error_column(layout, layout->error_columns);
}

/* Each row of each recorded variable is read as a column too. */
static inline int64_t trajectory_column(const Layout *layout, int variable, int64_t row) {
    return stored_columns(layout) + variable * layout->rows + row;
}

/* The setting that decides the steps. */
static inline const char *step_key(const Layout *layout) {
    return layout->step_tolerance > 0 ? "step_tolerance" : "step";
}

/* The index that `value` holds, or -1 if it is none below `count`. */
static inline int as_index(double value, int count) {
    return value >= 0 && value < count ? (int)value : -1;
}

static inline const char *field_word(const Field *field, double value) {
    int index = as_index(value, field->words.count);
    return index < 0 ? NULL : field->words.items[index];
}

/* A metric made of error() is meant to change with the step. */
static inline bool is_audited_metric(const Field *field) {
    return field->role == ROLE_METRIC && !field->is_error;
}

static inline double trusted_error(const Layout *layout) {
    return layout->accuracy > 0 ? layout->accuracy : TRUSTED_NUMERICAL_ERROR;
}

/* The `k` of error_column() for a metric or a requirement, and what a `k` is of. */
int error_index(const Layout *layout, int column);
const Field *field_of_error(const Layout *layout, int k);

bool sweeps_the_step(const Layout *layout);
IntList layout_columns(Context *context, const Layout *layout, Role role);
int layout_find_column(const Layout *layout, const char *name); /* -1 if there is none */

/* A Layout as JSON, and back. */
const char *layout_format(Context *context, const Layout *layout);
Layout *layout_parse(Context *context, const char *path, const char *text);

#endif
