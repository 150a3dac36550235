/* A model as scalar variables and equations: what a reader hands to this folder, to be solved into a System.
 *
 * A variable or its derivative is an OP_SYMBOL leaf. Parameters are the reader's: here they are only leaves.
 */
#ifndef SALVO_STRUCTURE_FLAT_H
#define SALVO_STRUCTURE_FLAT_H

#include "expr/derivative.h"
#include "model/limits.h"
#include "model/system.h"

/* Numbered as Modelica's. */
typedef enum { SELECT_NEVER = 1, SELECT_AVOID, SELECT_DEFAULT, SELECT_PREFER, SELECT_ALWAYS } StateSelect;

/* A scalar variable. */
typedef struct {
    Label label;
    ValueType type;
    Causality causality;
    const void *owner; /* the component that declares it */
    int partition;
    bool is_port;        /* an input or output of its partition, not of a component inside that */
    bool is_bound;       /* an input of the whole system that has a value in its declaration */
    bool has_derivative; /* if it is no state, that is a dummy derivative: an unknown beside it */
    bool is_state, has_own_start, has_fixed_start;
    bool is_parameter;                       /* one with `fixed = false` */
    StateSelect selection, shared_selection; /* its own, and with its aliases' */
    bool is_guessed;                         /* Newton's method finds it, from its start value */
    bool is_discrete;                        /* it has no derivative, and changes only at events */
    Expr start, nominal;
    int start_depth; /* how far below the system its start value was set */
    int pre;         /* the discrete that is pre() of it, or -1 */
    int joined_to;   /* a variable that `connect` made equal to it, or itself */
    int imports[2];  /* the latest implied inputs that stand for it and its derivative, or 0 */
} Varying;

/* Symbols 2v and 2v + 1 are variable v and its derivative. */
static inline int symbol_of(int variable, bool derivative) {
    return 2 * variable + derivative;
}

typedef struct {
    Expr left, right;
    Location where;
} Equation;
typedef LIST(Equation) EquationList;

/* A subsystem; or, as partition 0, the system's own level. */
enum { TOP = 0 };
typedef struct {
    Label label;
    IntList variables;
    EquationList equations;
} Partition;

typedef struct {
    Location where;
    const char *text;
} Warning;

typedef struct {
    int variable;
    Expr condition, value;
    Location where;
} Reinit;

/* Components that a study wants to be one subsystem. */
typedef struct {
    Label label;
    LabelList components;
} Grouping;
typedef LIST(Grouping) GroupingList;

typedef struct {
    Context *context;
    Graph *graph;
    System *system; /* its discretes, sites, delays and arrays are gathered here, in terms of symbols */
    LIST(Reinit) reinits;
    Expr homotopy;   /* the discrete that counts its steps; ZERO if the model has none */
    IntList site_of; /* [node]: 1 + its site, or 0 */
    LIST(Varying) variables;
    LIST(Partition) partitions;
    EquationList initial_equations;
    LIST(Assertion) assertions;
    LIST(Warning) warnings;

    /* Another tool has flattened it: all is in TOP, and only the names show the components. */
    bool is_preflattened;
    bool is_indivisible; /* it must stay one subsystem */
    GroupingList groupings;

    void *reader;
    double (*parameter_value)(void *reader, Node leaf); /* as the study first has it */
    int parameter_count;                                /* the reader's own */
    LIST(Parameter) start_values; /* parameters that solving adds, numbered after those */
    ExprList unsolvable;          /* the residuals that were refused, if any were */

    LIST(Warning) refused; /* the constructs that are outside the subset */
    Error *survey;         /* if not NULL, the reading goes on past refusals, only to find more of those */
    int failures;          /* in a survey */

    int depth;
    long effort;
    Differentiator differentiator;
    Memo marks;
    ExprList nodes;
    IntList leaves;
} Flat;

Flat *flat_create(Graph *graph);

/* Counts work against MAX_EFFORT and MAX_NODES. */
void spend(Flat *flat, long effort, Location where);
/* Counts recursion against MAX_DEPTH. */
void descend(Flat *flat, Location where);
void ascend(Flat *flat);

/* Refuses Modelica that is outside the subset. */
__attribute__((noreturn)) void refuse_construct(Flat *flat, Location where, const char *construct);
/* The same, but in a survey it returns. */
void report_construct(Flat *flat, Location where, const char *construct);
/* Calls work(argument). In a survey, a refusal ends only that. */
void attempt(Flat *flat, void (*work)(void *), void *argument);
/* Warnings wait for the reading that succeeds, and one place gets one. */
void warn(Flat *flat, Location where, const char *format, ...) PRINTF_LIKE(3, 4);

/* The indexes of the leaves of one kind in `roots`. The list lasts until the next call. */
IntList leaves_of(Flat *flat, const Expr *roots, int count, Op leaf, Location where);
/* expr_substitute, counted as work. */
void substitute(Flat *flat, Expr *roots, int count, Op leaf, const Expr *values, Location where);
/* An array for `substitute` that replaces nothing yet. */
Expr *no_values(Flat *flat, int count);

int add_variable(Flat *flat, Label label, ValueType type, Causality causality);
Expr variable_leaf(Flat *flat, int variable);
/* The symbol that `expr` is, or -1. */
int as_symbol(const Flat *flat, Expr expr);
const char *symbol_name(Flat *flat, int symbol);

/* discrete.c */
int add_site(Flat *flat, const char *text, Location where);
/* Marks a relation or a floor as one that raises events. */
Expr as_event(Flat *flat, Expr expr, Site site);
/* These return the discrete's leaf. */
Expr add_discrete(Flat *flat, Discrete discrete);
Expr pre_of(Flat *flat, int index);
Expr is_phase(Flat *flat, Phase phase);
/* It goes from 0 to 1 in the first rounds of the start. */
Expr homotopy_parameter(Flat *flat, Location where);

#endif
