/* Salvo as a function from arrays to arrays: tables from memory, results in blocks, and evaluators. */
#ifndef SALVO_ARRAYS_H
#define SALVO_ARRAYS_H

#include <salvo/subsystem.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Stands for the CSV file that a study names exactly as `name`, in `table` or as a signal's `file`. */
typedef struct {
    const char *name;
    const char *const *columns; /* NULL ends them */
    int64_t rows;
    const double *values; /* [row][column] */
} salvo_table;

/* All that a study can be read from. Set `size`, and leave zero what is not used. Nothing of it is kept. */
typedef struct {
    size_t size;
    const char *path, *text; /* as for salvo_study_parse */
    const char *const *overrides;
    const salvo_subsystem *const *subsystems;
    int subsystem_count;
    const salvo_table *tables;
    int table_count;
    /* FMUs are tried and run in forks of this process. A host with other threads sets this, and gets
     * SALVO_WOULD_FORK for such a study; it can then start a process without threads for it. */
    int never_forks;
} salvo_source;

SALVO_API salvo_status salvo_study_read(const salvo_source *source, salvo_study **study, salvo_error *error);

/* Fields */

typedef enum {
    SALVO_COLUMNS,
    SALVO_VARIABLES, /* those recorded; the first is the time */
    SALVO_AXES /* that a sweep varies, slowest first: each is a column, or has no name if it is a table */
} salvo_fields;

typedef enum { SALVO_REAL, SALVO_INTEGER, SALVO_BOOLEAN, SALVO_WORD } salvo_type;

typedef struct {
    const char *name, *unit, *description;
    salvo_type type;
    const char *const *words; /* what the values 0, 1, ... of a SALVO_WORD stand for */
    int word_count;
    int64_t count, stride; /* of an axis: instance i is at position i / stride % count */
} salvo_field;

/* Returns 0 past the last one. */
SALVO_API int salvo_results_field(const salvo_results *results, salvo_fields fields, int index,
                                  salvo_field *field);

/* Reads a recorded variable as results.nc has it: [point][instance], with NaN where an instance has no value
 * at that time. For variable 0 it reads only the [point] times. */
SALVO_API salvo_status salvo_results_read_variable(salvo_results *results, int variable, double *values,
                                                   salvo_error *error);
/* The text of report.html. */
SALVO_API salvo_status salvo_results_report(salvo_results *results, const char **html, salvo_error *error);

/* Evaluators: rows of parameters in, blocks of results out, with no files and no statistics. */

typedef struct salvo_evaluator salvo_evaluator;

/* Compiles the study for rows of the parameters `names`, which NULL ends. The rows become the study's table,
 * as by salvo_study_set_table. Of the options it takes `device`, `engine`, `threads`, `progress` and `user`,
 * and of several GPUs the first. The study must outlive it, and with FMUs so must the calling thread. */
SALVO_API salvo_status salvo_evaluator_open(salvo_study *study, const char *const *names,
                                            const salvo_options *options, salvo_evaluator **evaluator,
                                            salvo_error *error);
SALVO_API void salvo_evaluator_close(salvo_evaluator *evaluator);

/* Its columns are status, end_time, steps, coupling_error, the metrics and the requirements. It has variables
 * if the study has `record`, and no axes. Returns 0 past the last one. */
SALVO_API int salvo_evaluator_field(const salvo_evaluator *evaluator, salvo_fields fields, int index,
                                    salvo_field *field);
SALVO_API int64_t salvo_evaluator_point_count(const salvo_evaluator *evaluator);
/* The instances of one row: 1, unless the study has other axes or samples. */
SALVO_API int64_t salvo_evaluator_case_count(const salvo_evaluator *evaluator);

/* `values` is [row][name]. `block` gets [line][row][case], where the lines are the columns and then each
 * variable's points. What a failed instance did not reach is NaN. */
SALVO_API salvo_status salvo_evaluate(salvo_evaluator *evaluator, int64_t rows, const double *values,
                                      double *block, salvo_error *error);
/* Central differences, in one batch. `block` gets [line][row][name][case]; its line for the status has the
 * cause of a failure on either side. `steps` is [name], or NULL for 1e-4 of each value, or 1e-4 at zero. */
SALVO_API salvo_status salvo_evaluate_jacobian(salvo_evaluator *evaluator, int64_t rows, const double *values,
                                               const double *steps, double *block, salvo_error *error);
/* What black boxes logged in the last call, and what did not converge in it. NULL past the last one. It lives
 * until the next call. */
SALVO_API const char *salvo_evaluator_message(const salvo_evaluator *evaluator, int index);

#ifdef __cplusplus
}
#endif

#endif
