/* A study: a system, the values that each instance gives its settings and parameters, and what to observe.
 * It lives in its Context. */
#ifndef SALVO_STUDY_STUDY_H
#define SALVO_STUDY_STUDY_H

#include "base/hash.h"
#include "blackbox/probe.h"
#include "model/problem.h"
#include "study/margins.h"
#include "study/sampling.h"

#include <salvo/arrays.h>

/* Instance n is at position n / stride % count. */
typedef struct {
    int64_t count, stride;
    bool is_table;
} Axis;

typedef struct {
    double from, to;
    int64_t count;
    bool logarithmic;
    const double *listed; /* [count]; NULL for a range too long to list */
} Values;

/* A setting or parameter that the study varies. */
typedef struct {
    Label label;
    int input;                /* a Setting, or SETTING_COUNT + a parameter */
    const char *const *words; /* the names of its values, which NULL ends; NULL for numbers */
    bool integer;
    int axis; /* SAMPLED, or the axis along which it takes `values` */
    Values values;
} Factor;
enum { SAMPLED = -1, NO_HISTORY = -1, USUAL_AUDIT = -1 };

typedef struct {
    Label label;   /* described by its expression */
    bool is_error; /* it is made of error() */
} Metric;

/* One operation of a binding that depends on a factor. Its result is the next lane after the factors'. */
typedef struct {
    int lane; /* a row of values, one for each instance; FIXED if all have `value` */
    double value;
} Operand;
enum { FIXED = -1 };

typedef struct {
    Op op;
    Operand operands[3];
} Instruction;

typedef struct {
    const char *path;
    const char *arguments; /* that give `salvo run` this study; "" if no file holds it */
    System *system;
    int64_t count; /* of instances */
    LIST(Axis) axes;
    LIST(Factor) factors; /* slowest first; the sampled ones last */
    Sampling sampling;

    /* Random signals are made of standard normal numbers, which are the OP_SYMBOL leaves of bindings. */
    IntList noise_histories; /* [number]: the parameter that picks it; NO_HISTORY under subset simulation */

    Operand *inputs; /* [SETTING_COUNT + parameters] */
    LIST(Instruction) program;

    /* Its metrics are `metrics`, then `requirements`. */
    Problem problem;
    LIST(Metric) metrics;
    LIST(Label) requirements;
    LimitList limits;
    IntList recorded; /* variables: those of `record`, else every output and state */
    bool records;     /* every instance's trajectory is kept */
    Location record_where;

    double accuracy;        /* or 0 if the study gives the steps */
    int audit;              /* instances to run again more finely, or USUAL_AUDIT */
    int rare_requirement;   /* the one that the design `subset` is of; its margin is the last metric */
    bool step_follows_stop; /* stop_time varies, and each run's rows are spaced by its own length */

    Hash fingerprint; /* of all that decides the results */

    struct Reading *reading;      /* kept for study_set_table */
    LIST(const char *) own_table; /* the columns that that was given; none before it */
} Study;

typedef salvo_source StudySource;

Study *study_read(Context *context, const StudySource *source);

typedef struct {
    const char *const *names; /* of parameters; NULL ends them */
    int64_t rows;
    const double *values; /* [row][name] */
    double *room;         /* for as many values, which the study keeps */
} OwnTable;

/* Replaces the study's table, and whatever else it gives those parameters. The problem stays the same. A
 * refusal changes nothing, and only new names take memory from the Context. */
void study_set_table(Study *study, const OwnTable *table);

/* The problem to compile, which records if the study asks for that or `always` does. */
Problem study_problem(const Study *study, bool always);

/* A run to probe a black box with. What the study varies is as in its first instance, or else as the black
 * box has it. */
Trial study_trial(Context *context, const Study *study, const BlackBox *blackbox, bool as_first_instance);

double values_at(const Values *values, int64_t position);
/* The least and the greatest value of a setting over the study. */
void study_setting_range(const Study *study, Setting setting, double *least, double *greatest);

/* A setting, or SETTING_COUNT + a parameter, in one instance. */
double study_value(Context *context, const Study *study, int input, int64_t instance);

static inline int study_lane_count(const Study *study) {
    return study->factors.count + study->program.count;
}

/* Computes the values of `count` instances from number `first`. Lane i goes to lanes[i * stride]. */
void study_fill(const Study *study, int64_t first, int64_t count, double *lanes, int64_t stride);

#endif
