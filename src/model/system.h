/* A system as its author wrote it, solved for its derivatives and outputs: what a reader of models makes.
 *
 * Names are full ones, such as "first.T[3]". Units and descriptions are "" where there are none. */
#ifndef SALVO_MODEL_SYSTEM_H
#define SALVO_MODEL_SYSTEM_H

#include "abi/contract.h"
#include "expr/expr.h"

typedef struct {
    const char *name, *unit, *description;
    Location where;
} Label;
typedef LIST(Label) LabelList;

typedef enum { TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN } ValueType;
typedef enum { INTERNAL, INPUT, OUTPUT } Causality;

typedef struct BlackBox BlackBox;
typedef struct BlackBoxVariable BlackBoxVariable;

/* Each state's start value is a parameter too, named as in "left.x.start". */
typedef struct {
    Label label;
    ValueType type;
    Expr binding;                  /* of parameters before this one; NO_EXPR if the study must give a value */
    bool structural;               /* it shaped the equations, so it can be set but not varied */
    bool locked;                   /* a constant, or final: it can be neither */
    bool is_frozen;                /* by the tool that flattened the model, so only that can set it */
    bool is_solved;                /* a start value that the initial equations give */
    BlackBoxVariable *in_blackbox; /* what it sets in a black box; else NULL */
} Parameter;

/* A value that the study gives a parameter. A reader needs it only where the parameter is structural;
 * it leaves bindings as the model has them, and ignores names that it does not know. */
typedef struct {
    const char *name;
    double value;
    Location where;
} Override;

/* Anything that changes with time and has a name: every state, input and output, and the rest. */
typedef struct {
    Label label;
    Expr value;     /* of time, parameters, states and inputs; at the system's own level, of outputs too */
    bool is_result; /* declared an output of the whole system; it need not be in System.outputs */
} Variable;

typedef struct {
    int variable;
    int start;       /* a parameter; NO_START in a black box, which finds its own */
    Expr nominal;    /* of parameters */
    Expr derivative; /* of time, parameters, and its subsystem's states and inputs */
    /* These are like a variable's value, and NO_EXPR for a state that needs none. */
    Expr initial; /* its start value, where parameters alone do not give that */
    Expr reinit;  /* its value after a round of an event */
} State;
enum { NO_START = -1 };

typedef struct {
    int variable;
    Expr source; /* of outputs, time, parameters and tables; NO_EXPR while the input is open */
} Input;

/* Its variable's value is of time, parameters, and its subsystem's states and inputs. */
typedef struct {
    int variable;
    Expr nominal;  /* of parameters */
    bool is_whole; /* a Boolean or an Integer */
} Output;

/* A value that holds over a step. Its expressions are like a variable's value. */
typedef struct {
    DiscreteKind kind;
    Expr start; /* its value while the run initialises */
    Expr next;  /* what it becomes */
    int site;
    bool is_boolean;
} Discrete;

/* Something in the model's text that makes events. */
typedef struct {
    const char *text;
    Location where;
    Expr guard; /* like a variable's value: where it fails, the site has no effect and need not be watched */
    bool is_kink; /* its events change no value, and are not counted */
} Site;

/* delay(value, time, longest). It is a cubic over each step, in the discretes from `window` on. */
typedef struct {
    Expr value, time, longest;
    int window;
} Delay;

typedef LIST(double) DoubleList;

typedef enum {
    ASSERTION_PLAIN,
    ASSERTION_OF_LOOP,   /* that it ends; its values are NaN if not, and that is then no divergence */
    ASSERTION_TERMINATES /* when it fails, the run ends well */
} AssertionKind;

typedef struct {
    Expr condition; /* as a variable's value */
    const char *message;
    Location where;
    AssertionKind kind;
} Assertion;

/* A measured signal. Before its first time and after its last, it keeps the nearest value. */
typedef struct {
    const double *times, *values; /* times never decrease; one given twice is a jump */
    int count;                    /* at least 1 */
    bool hold;                    /* else it is interpolated linearly */
    bool is_measurement;          /* only metrics read it */
} Table;

typedef struct {
    int first, count;
} Range;

typedef struct {
    Label label;
    Range states, inputs, outputs;
    BlackBox *blackbox; /* NULL if it is made of equations */
} Subsystem;

/* The model's `experiment` annotation; NaN for what it leaves out. */
typedef struct {
    double start_time, stop_time, step;
    Location where;
} Experiment;

typedef struct {
    Label label;
    Graph *graph;
    LIST(Subsystem) subsystems;
    LIST(Parameter) parameters;
    LIST(Variable) variables;
    LIST(State) states;
    LIST(Input) inputs;
    LIST(Output) outputs;
    LIST(Assertion) assertions;
    LIST(Table) tables;
    LIST(Discrete) discretes;
    LIST(Site) sites;
    LIST(Delay) delays;
    LIST(DoubleList) arrays; /* constants that are indexed at run time */
    LabelList loops;         /* inside subsystems: their unknowns, and how they are solved */
    Experiment experiment;
} System;

/* Where the system holds an expression, for those that must rewrite them all. */
typedef LIST(Expr *) PlaceList;
PlaceList system_expressions(System *system);

#endif
