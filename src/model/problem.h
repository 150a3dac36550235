/* What a kernel is generated from: a system, what to observe of it, and how to solve it.
 *
 * It holds no value of a parameter, step or tolerance: those are data, and changing them compiles nothing. */
#ifndef SALVO_MODEL_PROBLEM_H
#define SALVO_MODEL_PROBLEM_H

#include "abi/contract.h"
#include "model/system.h"

/* `final(e)` is e itself, since metrics are evaluated at the stop time. It is among these only for its size.
 */
typedef struct {
    ReductionKind kind;
    Expr argument; /* as a variable's value */
    Expr time;     /* of parameters, for REDUCE_VALUE_AT; else ZERO */
    Expr from, to; /* its window, of parameters; NO_EXPR for an open end */
} Reduction;

typedef struct {
    LIST(Reduction) reductions;
    ExprList metrics;  /* as a variable's value, and of reductions */
    int requirements;  /* how many of the metrics, at the end, are conditions */
    bool is_audited;   /* in each instance: see engine/refine.h */
    ExprList sizes;    /* [metric] if it is: see study/sizes.h */
    ExprList recorded; /* as a variable's value; empty to record nothing */
    bool by_interval;  /* rows are SETTING_RECORD_INTERVAL apart, not at the communication points */
} Observations;

/* What the staged engine factorises with on a GPU. */
typedef enum { LU_AUTO, LU_CUBLAS, LU_CUSOLVER } LuLibrary;

typedef struct {
    const System *system; /* with no open input */
    Observations observations;
    bool methods[METHOD_COUNT]; /* those that some instance uses */
    SolverType solver;
    bool adaptive;      /* steps follow SETTING_STEP_TOLERANCE */
    bool may_join;      /* MISSILES may give way to solving the whole system at once */
    bool stehfest;      /* some instance uses ESTIMATOR_STEHFEST */
    bool limits_events; /* the study gives SETTING_EVENT_LIMIT */
    LuLibrary lu;
    double timeout; /* seconds for one instance with FMUs; 0 for no limit */
} Problem;

#endif
