/* Salvo: batches of co-simulations, on CPUs and GPUs.
 *
 * The library never prints or exits, and does not depend on the locale. A handle belongs to one thread at a
 * time; different handles may be used at once. Strings that a handle returns live as long as it does.
 * A function that returns a salvo_status fills `error`, which may be NULL, unless it returns SALVO_OK. */
#ifndef SALVO_SALVO_H
#define SALVO_SALVO_H

#include <salvo/error.h>

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SALVO_API __attribute__((visibility("default")))

SALVO_API const char *salvo_version(void);

/* Devices */

/* Calls `visit` for each device, with its name as the options take it. If there is no CUDA device, the last
 * call is for "cuda", with `usable` 0 and the reason as its description. */
SALVO_API void salvo_list_devices(void (*visit)(void *user, const char *name, const char *description,
                                                int usable),
                                  void *user);

/* Studies */

typedef struct salvo_study salvo_study;

/* Reads a study (.yaml), or a system (.mo, .fmu, .ssp, .ssd) to run once. `overrides` is NULL, or
 * "NAME=VALUE" strings and then a NULL. */
SALVO_API salvo_status salvo_study_open(const char *path, const char *const *overrides, salvo_study **study,
                                        salvo_error *error);
/* The same, with `text` standing for the content of `path`, which need not exist. */
SALVO_API salvo_status salvo_study_parse(const char *path, const char *text, const char *const *overrides,
                                         salvo_study **study, salvo_error *error);
SALVO_API void salvo_study_close(salvo_study *study);

/* Gives the study a table of cases: `rows` rows, each with a value for each of the parameters `names`, which
 * NULL ends. The values are copied. They replace the study's table, and whatever else it gives those
 * parameters; its other axes and its samples stay. Running it again compiles nothing. */
SALVO_API salvo_status salvo_study_set_table(salvo_study *study, const char *const *names, int64_t rows,
                                             const double *values, salvo_error *error);

SALVO_API int64_t salvo_study_instance_count(const salvo_study *study);
/* NULL past the last one. */
SALVO_API const char *salvo_study_warning(const salvo_study *study, int index);

/* MPI. All of these take NULL for a process on its own. */

typedef struct salvo_ranks salvo_ranks;

/* Joins the processes that mpirun or srun started, and starts MPI unless the program has. Without a launcher,
 * `*ranks` is NULL. Use the handle on the thread that started MPI. */
SALVO_API salvo_status salvo_ranks_join(salvo_ranks **ranks, salvo_error *error);
/* Every rank calls it. It ends MPI if joining started it. */
SALVO_API void salvo_ranks_leave(salvo_ranks *ranks);
/* From 0. */
SALVO_API int salvo_ranks_own(const salvo_ranks *ranks);
/* Every rank gives the outcome of something that it did alone, such as opening the study. If any failed, all
 * get that status and that error. */
SALVO_API salvo_status salvo_ranks_agree(salvo_ranks *ranks, salvo_status status, salvo_error *error);

/* Running */

typedef enum {
    SALVO_STAGE_COMPILING,
    SALVO_STAGE_SIMULATING,
    SALVO_STAGE_WRITING /* the tables, the statistics and the report */
} salvo_stage;

/* Later versions may add members at the end. */
typedef struct {
    salvo_stage stage;
    int64_t finished, total; /* instances */
    int64_t resumed;         /* those of `finished` that an earlier run left */
} salvo_progress;

/* What to do with results that are already in the directory. */
typedef enum {
    SALVO_REPLACE_SAME,     /* replace finished results of the same study; refuse others */
    SALVO_REPLACE_FINISHED, /* replace finished results of any study */
    SALVO_OVERWRITE,        /* replace any results */
    SALVO_RESUME            /* go on with the same study; refuse another */
} salvo_existing;

/* Start from SALVO_OPTIONS_INIT: zero is every other member's default. Later versions may add members at the
 * end, and tell from `size` which ones the caller knows. */
typedef struct {
    size_t size;
    const char *device;    /* "auto", "cpu", "cuda" (every GPU) or "cuda:N" */
    const char *engine;    /* "auto", "fused" or "staged" */
    const char *directory; /* NULL writes no file, and keeps the results in memory */
    salvo_existing existing;
    int threads; /* 0 for every core that the process may use */
    int replay;  /* nonzero runs only `instance`, with its trajectory, into directory/instance-N */
    int64_t instance;
    /* Called on the caller's thread, several times a second. Returning nonzero cancels the run. */
    int (*progress)(void *user, const salvo_progress *progress);
    void *user;
    int shard, shards; /* unless `shards` is 0, runs only that part, into directory/shard-I-of-N */
    /* Every rank runs the same study with these, and gets the same status. Only rank 0 writes files, and
     * only it gets results. */
    salvo_ranks *ranks;
    /* The files beside summary.json: a list such as "netcdf,report", or "none". NULL is all of them. */
    const char *formats;
} salvo_options;

#ifdef __cplusplus
#define SALVO_OPTIONS_INIT             \
    [] {                               \
        salvo_options options{};       \
        options.size = sizeof options; \
        return options;                \
    }()
#else
#define SALVO_OPTIONS_INIT \
    { .size = sizeof(salvo_options) }
#endif

typedef struct salvo_results salvo_results;

/* Describes the system and what a run would do, without compiling. `options` may be NULL, here and below. */
SALVO_API salvo_status salvo_study_describe(salvo_study *study, const salvo_options *options,
                                            const char **text, salvo_error *error);

/* SALVO_OK means that every instance has a result; some may have failed. `results` may be NULL. The
 * study keeps its kernels loaded, and its memory on a GPU, until it is closed. */
SALVO_API salvo_status salvo_run(salvo_study *study, const salvo_options *options, salvo_results **results,
                                 salvo_error *error);

/* Results */

/* Opens the stored results of a finished run. */
SALVO_API salvo_status salvo_results_open(const char *directory, salvo_results **results, salvo_error *error);
/* The same for options->directory, and writes its tables, statistics and report again. */
SALVO_API salvo_status salvo_report(const salvo_options *options, salvo_results **results,
                                    salvo_error *error);
/* Joins the finished shards in options->directory, and writes the results there as one run would have. */
SALVO_API salvo_status salvo_merge(const salvo_options *options, salvo_results **results, salvo_error *error);
SALVO_API void salvo_results_close(salvo_results *results);

SALVO_API int64_t salvo_results_instance_count(const salvo_results *results);
SALVO_API int64_t salvo_results_failed_count(const salvo_results *results);
SALVO_API const char *salvo_results_summary(const salvo_results *results);      /* for people */
SALVO_API const char *salvo_results_summary_json(const salvo_results *results); /* as in summary.json */
/* NULL past the last one. */
SALVO_API const char *salvo_results_warning(const salvo_results *results, int index);

/* The columns are those of instances.csv. The name is NULL past the last one; the index -1 if there
 * is none. */
SALVO_API const char *salvo_results_column_name(const salvo_results *results, int column);
SALVO_API int salvo_results_column_index(const salvo_results *results, const char *name);
/* Reads `count` rows from row `first`. An empty cell is NaN. */
SALVO_API salvo_status salvo_results_read(salvo_results *results, int column, int64_t first, int64_t count,
                                          double *values, salvo_error *error);
/* The word that a value of `method` or `status` stands for; NULL for a column of numbers. */
SALVO_API const char *salvo_results_word(const salvo_results *results, int column, double value);

/* Trajectories are kept by a run of one instance, and by a study with `record`. Variable 0 is the time.
 * The name is NULL past the last one. */
SALVO_API const char *salvo_results_variable_name(const salvo_results *results, int variable);
/* The most points that a trajectory has. */
SALVO_API int64_t salvo_results_point_count(const salvo_results *results);
/* Reads that many values of the instance in row `row`. Those after its end are NaN. */
SALVO_API salvo_status salvo_results_read_trajectory(salvo_results *results, int64_t row, int variable,
                                                     double *values, salvo_error *error);

#ifdef __cplusplus
}
#endif

#endif
