/* What the host and the kernels agree on. Valid as C11 and as CUDA, with no other header. */
#ifndef SALVO_KERNELS_ABI_CONTRACT_H
#define SALVO_KERNELS_ABI_CONTRACT_H

typedef enum { METHOD_MISSILES, METHOD_JACOBI, METHOD_MONOLITHIC, METHOD_IFOSMONDI, METHOD_COUNT } Method;
typedef enum { ESTIMATOR_EXPONENTIAL, ESTIMATOR_STEHFEST } Estimator;

#define EACH_SOLVER(X) X(AUTO, "auto") X(EXPLICIT, "explicit") X(IMPLICIT, "implicit")
#define AS_SOLVER(name, word) SOLVER_##name,
typedef enum { EACH_SOLVER(AS_SOLVER) } SolverType;
#undef AS_SOLVER

/* The inputs of an instance are these settings, then the system's parameters. */
typedef enum {
    SETTING_METHOD,
    SETTING_START_TIME,
    SETTING_STOP_TIME,
    SETTING_STEP,
    SETTING_CONTROL_ORDER,
    SETTING_RTOL,
    SETTING_ATOL,
    SETTING_MAX_STEPS, /* of a subsystem's solver in one macro-step */
    SETTING_RECORD_INTERVAL,
    SETTING_ESTIMATOR,
    SETTING_COUPLING_TOLERANCE,
    /* These are read only where the steps are adaptive, and then SETTING_STEP is not. */
    SETTING_STEP_TOLERANCE,
    SETTING_MAX_STEP,   /* 0 for a hundredth of the run */
    SETTING_MIN_STEP,   /* 0 for 1e-12 of the run */
    SETTING_STEP_LIMIT, /* tries at a macro-step, in the whole run */
    SETTING_EVENT_LIMIT,
    /* These are not read from a key of their own. src/engine/refine.c sets the last three for each pass. */
    SETTING_ACCURACY,     /* to refine each instance to; 0 for a single pass */
    SETTING_FLOOR,        /* see coupling/setup.h */
    SETTING_EFFORT_LIMIT, /* the most that RESULT_EFFORT may come to */
    SETTING_PLACE, /* for messages: its number less Batch.first, where the instances do not follow each other
                    */
    SETTING_COUNT
} Setting;
enum { KEYED_SETTINGS = SETTING_ACCURACY };

/* Its results are these, then the metrics, and then under `accuracy` the size of each metric. */
typedef enum {
    RESULT_STATUS,
    RESULT_END_TIME,
    RESULT_STEPS,
    RESULT_COUPLING_ERROR,
    RESULT_CAUSE, /* the assertion that failed; counting on, the site that chattered; or see FIRST_SUSPECT */
    RESULT_EVENTS,
    /* These two only with adaptive steps. */
    RESULT_EFFORT, /* tries at a macro-step, and at the inner steps that it took besides the first */
    RESULT_FLOOR,  /* the least variation of a metric's argument that varies at all */
    RESULT_COUNT
} Result;

/* Stored results hold these numbers, so new ones go at the end. */
#define EACH_STATUS(X)                \
    X(OK, "ok")                       \
    X(DIVERGED, "diverged")           \
    X(SINGULAR, "singular")           \
    X(SOLVER_FAILED, "solver_failed") \
    X(STEP_LIMIT, "step_limit")       \
    X(ASSERTION, "assertion")         \
    X(NOT_CONVERGED, "not_converged") \
    X(MODEL_ERROR, "model_error")     \
    X(CRASHED, "crashed")             \
    X(TIMEOUT, "timeout")             \
    X(CHATTERING, "chattering")

#define AS_STATUS(name, word) STATUS_##name,
typedef enum { EACH_STATUS(AS_STATUS) STATUS_COUNT } Status;
#undef AS_STATUS

typedef enum {
    REDUCE_MIN,
    REDUCE_MAX,
    REDUCE_MEAN,
    REDUCE_RMS,
    REDUCE_STD,
    REDUCE_INTEGRAL,
    REDUCE_TIME_OF_MAX,
    REDUCE_VALUE_AT,
    REDUCE_FIRST_TIME,
    REDUCE_LAST_TIME,
    REDUCE_COUNT,
    REDUCE_DURATION,
    REDUCE_ERROR,
    REDUCE_FINAL /* gives no value, only its argument's variation */
} ReductionKind;

/* What must be known of a watched quantity between the points: see observe/watch.h. */
typedef enum {
    WATCH_NOTHING,
    WATCH_RANGE,     /* only how far it varies, from its values at the points */
    WATCH_VALUE,     /* all of its course */
    WATCH_PEAK,      /* its course near the highest value so far */
    WATCH_MAGNITUDE, /* the same for its absolute value, whose kink at zero is then not in the way */
    WATCH_SIGN,      /* its course near zero */
    WATCH_ASSERTION, /* the same, and a step must end wherever it crosses zero */
    WATCH_EVENT,     /* enough for events/locate.h to find where it crosses zero */
    WATCH_ABSCISSA   /* roughly which values it passes through */
} WatchKind;

typedef enum { PHASE_RUNNING, PHASE_INITIAL, PHASE_TERMINAL } Phase;

/* When a value that holds over a step takes its next one. */
typedef enum {
    DISCRETE_CURRENT,    /* in each pass of an event: a relation, or a variable of a when-clause */
    DISCRETE_PRE,        /* once those have settled: pre() of a discrete variable */
    DISCRETE_LEFT_LIMIT, /* then and before the event: pre() of a continuous variable */
    DISCRETE_LATCH,      /* as pre(), but it may read anything: an assertion in a when-clause */
    DISCRETE_GUESS,      /* after each step: where Newton's method starts */
    DISCRETE_WINDOW      /* before each step, from a delay's history */
} DiscreteKind;

/* Of a loop in a model. A GPU cannot be interrupted, so one that goes on fails its instance. */
enum { MOST_PASSES = 10000 };

/* A delayed signal near some time: a cubic in the time since the origin. */
enum { WINDOW_ORIGIN, WINDOW_CUBIC, WINDOW_SIZE = WINDOW_CUBIC + 4 };
/* A step of a delay's history: such a window, and whether the signal jumps or bends where it begins. */
enum { PIECE_BREAKS = WINDOW_SIZE, PIECE_SIZE };
/* RESULT_CAUSE of an instance whose delays need a longer history. */
enum { HISTORY_FULL = -1 };
/* From here down, RESULT_CAUSE counts through the states and then the outputs: it is the one that the
 * numerics failed at. In an ok instance it is the one with the largest coupling error, if that is not to be
 * trusted, and its lower 32 bits are the upper ones of the time of that error. */
enum { FIRST_SUSPECT = -2 };
/* In an instance that has diverged, a variable of this many nominal values is a suspect. */
#define SUSPECT_SIZE 1e90
/* A coupling error above this gets a warning. */
#define TRUSTED_COUPLING_ERROR 1e-3

/* These watch a margin of their condition, which is positive where that holds. */
#define WATCHES_CONDITION(kind) ((kind) >= REDUCE_FIRST_TIME && (kind) <= REDUCE_DURATION)
/* These follow their argument between the points, and so need its rate. */
#define LOOKS_BETWEEN(kind) ((kind) != REDUCE_VALUE_AT && (kind) < REDUCE_ERROR)

/* One input of every instance of a batch. */
typedef struct {
    const double *values; /* [instance]; NULL if all have `value` */
    double value;
} Column;

/* What a failed instance did not reach is NaN: its metrics, its coupling error, its later rows. So are the
 * rows after an instance's stop time. */
typedef struct {
    long long count;
    const Column *inputs; /* [SETTING_COUNT + parameters], with every binding evaluated */
    double *results;      /* [RESULT_COUNT + metrics][count] */
    long long rows;       /* the most rows that an instance records; 0 to record nothing */
    double *trajectories; /* [1 + recorded][rows][count]: the time, then each recorded expression */
    long long first;      /* the number of its first instance, for messages */
} Batch;

/* A stretch of a measured signal, on which it is value + slope * (t - start). */
enum { SEGMENT_START, SEGMENT_VALUE, SEGMENT_SLOPE, SEGMENT_SIZE };

/* A random signal is a polynomial in s = (t - centre) * rate, from -1 to 1. Its constants are these, which
 * end with two standard normal numbers for each term: the weights of its cosine and its sine. */
enum { NOISE_POWERS = 28 };
enum {
    NOISE_CENTRE,
    NOISE_RATE,
    NOISE_START, /* of the phases */
    NOISE_TABLE, /* an address */
    NOISE_POLYNOMIAL,
    NOISE_NORMALS = NOISE_POLYNOMIAL + NOISE_POWERS
};
/* Its table is these. A term's weights are its deviation times cosine plus sine, as a polynomial in s. */
enum { NOISE_TERM_COUNT, NOISE_TERMS };
enum { TERM_FREQUENCY, TERM_DEVIATION, TERM_WEIGHTS, TERM_SIZE = TERM_WEIGHTS + NOISE_POWERS };

/* The argument of a fused kernel. */
typedef struct {
    Batch batch;
    /* Where each table's segments and each array begin in this one, and where the last ends; then they. */
    const double *tables;
    double *history;               /* [delay][piece][PIECE_SIZE][instance]: a ring for each delay */
    double pieces;                 /* in each ring; a power of two */
    struct BlackBoxes *blackboxes; /* of the one instance that is running: see abi/blackbox.h */
} Job;

/* No GPU launch may run long, so a kernel runs in time slices: when its budget is spent, a thread saves its
 * instance, and the next launch resumes it. All arrays are on the device. */
typedef struct {
    long long count;           /* instances */
    double budget;             /* solver steps for each thread in this slice */
    int resuming;              /* 0 in the first slice */
    unsigned *paused;          /* counts the instances that need another slice */
    unsigned char *waits;      /* [count]: 1 for those */
    unsigned long long *saved; /* [word][count] */
} TimeSlice;

/* On the CPU a vector runs as slowly as its slowest lane. So once a lane has waited long for the others, the
 * kernel saves its instances, and the host puts them in vectors with others that have as much left to do. */
typedef struct {
    long long count;        /* instances in this pass */
    const long long *order; /* [count]: which they are; null in the first pass, which starts them all */
    double patience;        /* the solver steps that a lane may wait */
    double *saved;          /* [instance][word]; may be null if patience is infinite */
    double *remaining;      /* [instance]: the solver steps that a saved one expects to need; at least 1 */
    const int *cancelled;
} Pass;

/* SETTING_FLOOR in a first pass, and a share of its magnitude that any quantity counts as varying by. */
#define FIRST_FLOOR 1e-3
#define LEAST_VARIATION 1e-6

/* The reference of error() is solved to these. */
#define REFERENCE_RTOL 1e-12
#define REFERENCE_ATOL 1e-14
#define REFERENCE_MAX_STEPS 1e6

/* Only at the start and the stop time is a switch neither ahead, 0, nor behind, 1. */
#define SWITCH_AT 0.5
/* A switch or the stop time within this many steps of a communication point replaces that point. */
#define SNAP_STEPS 1e-6
/* Times that differ by less than this fraction of the largest time are the same time. */
#define TIME_ROUNDING 0x1p-50

#endif
