/* The steps of study_read, in their order. */
#ifndef SALVO_STUDY_READING_H
#define SALVO_STUDY_READING_H

#include "base/names.h"
#include "study/csv.h"
#include "study/study.h"

typedef struct Reading {
    Context *context;
    Study *study;
    const StudySource *source; /* valid only while the study is read */
    Yaml *root;
    Names parameters, variables; /* of the system */
    Names measurements;          /* each one's expression */
    const Location **given;      /* [input]: where the study gives it a value; NULL if it does not */
    Yaml implied;                /* entries of `parameters` that signals add, unless the study has its own */
    LIST(Factor) worded;         /* the words of those that choose among files */
    Hash fingerprint;            /* of the study as it was read */
} Reading;

/* `model_text` stands for the file of `model`, if it is not NULL. It calls the next three. */
void read_system(Reading *reading, const StudySource *source, const char *model_text);
void resolve_aliases(Reading *reading);
void read_connections(Reading *reading);
void hold_open_blackbox_inputs(Reading *reading);
void read_settings(Reading *reading);
void read_signals(Reading *reading);
Expr read_random_signal(Reading *reading, const Yaml *signal);
void read_parameters(Reading *reading);
void number_instances(Context *context, Study *study);
void bind_parameters(Reading *reading);
void route_blackboxes(Reading *reading);
void settle_accuracy(Reading *reading);
void read_measurements(Reading *reading);
void read_observations(Reading *reading);
void find_limits(Reading *reading);

/* For a signal's own parameters. The first returns the leaf; one with no name cannot be set. */
Expr add_signal_parameter(Reading *reading, Parameter parameter);
void imply_parameter(Reading *reading, const char *name, Yaml value);

/* These refuse too many instances, and a value that a parameter's type cannot take. */
void check_instance_count(Context *context, double count, Location where);
void check_type(Context *context, const Parameter *parameter, double value, Location where);

/* An FMU's names may hold anything, so an expression can quote them: body.'der(x)'. */
const char *without_quotes(const Reading *reading, const char *name);

/* The name of the FMU's variable that an alias, or an array of them, stands for. Any other name stays. */
const char *without_alias(const Reading *reading, const char *name);

/* Refuses a source that is more than an input of a black box can follow. */
void check_blackbox_source(const Reading *reading, int input, Location where);

extern const Location own_table_place;

/* The names that all results use. NULL ends them. */
extern const char *const standard_columns[];

typedef enum { FILE_OTHER, FILE_MODELICA, FILE_FMU, FILE_SSP, FILE_SSD } FileKind;
FileKind file_kind(const char *path);

/* A path in the study, which is relative to the study's file. */
const char *study_relative_path(const Reading *reading, const Yaml *node);

/* The table that `file` names. `expected` is as for csv_parse. */
Csv study_read_table(const Reading *reading, const Yaml *file, const char *const *expected);

/* The trace in a file of `signals` or `measurements`. It enters the fingerprint. */
Table read_trace(Reading *reading, const Yaml *node, const Yaml *file, const Label *label);

/* A list of values, or a range. `read` takes each value from its node. */
typedef double ValueReader(Context *context, const Yaml *node, const void *state);
Values values_read(Context *context, const Yaml *node, ValueReader *read, const void *state);

/* Adds a factor along an axis of its own. */
void add_axis(Reading *reading, Factor factor, Location where);
void add_factor(Reading *reading, Factor factor);
/* These two come after the last factor. */
Operand add_instruction(Reading *reading, Instruction instruction);
void bind_default_step(Reading *reading);

#endif
