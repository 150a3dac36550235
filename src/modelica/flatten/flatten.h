/* From syntax to scalar expressions and equations: arrays are unrolled and functions inlined. */
#ifndef SALVO_MODELICA_FLATTEN_FLATTEN_H
#define SALVO_MODELICA_FLATTEN_FLATTEN_H

#include "base/hash.h"
#include "modelica/instance/instance.h"

/* An iterator, or a variable of the function being inlined. */
struct Local {
    const char *name;
    Value value; /* NO_EXPR for an item that nothing has assigned */
    bool assignable;
    Local *next;
};

/* Where a term stands. */
typedef struct {
    Scope *scope; /* NULL in a lone expression */
    Local *locals;
    Expr guard;     /* the condition under which it is reached */
    const int *end; /* what `end` means, in a subscript */
} Place;

/* expression.c */
Value flatten(Reader *reader, const Place *place, Term *term);
/* The same outside any condition: Reader.evaluate. */
Value flatten_in(Reader *reader, Scope *scope, Local *locals, Term *term);
/* The vector that an iterator runs over. */
Value flatten_range(Reader *reader, const Place *place, Term *term);
/* `place` with an iterator, whose memory is the caller's. */
Place with_local(const Place *place, Local *local, const char *name);

/* Reading the branches of an `if`: call `choice_next` with each condition in turn, NULL for the `else`, and
 * read the branch at `place` if it says so. Then take the branches' results together, and call `choice_end`.
 *
 * A condition on parameters is kept for run time, so that they can be swept. If the model is then refused,
 * the condition is marked `must_decide`, and the model is read again with its present value. */
typedef struct {
    Place place;
    Expr condition; /* of this branch, given that no earlier one holds */
    Expr remaining; /* the guard of what follows this branch */
    bool settled;   /* no later branch can be reached */
    Term *outer, *undecided;
    int first_derivative, branch_count;
    Hash derivatives; /* of the last branch */
    Location where;
} Choice;

Choice choice_begin(const Reader *reader, const Place *place);
bool choice_next(Reader *reader, Choice *choice, Term *condition);
void choice_end(Reader *reader, Choice *choice);

/* reference.c */
Value flatten_name(Reader *reader, const Place *place, const Path *path);
Local *find_local(Reader *reader, const Place *place, const Path *path);
/* The shape of a term that is one plain name, whose items may be components or not yet assigned. */
bool shape_by_name(Reader *reader, const Place *place, const Term *term, Shape *shape);
/* The offsets of the items that `part` picks from an array, in the shape that they take. */
Value select_offsets(Reader *reader, const Place *place, Shape shape, const PathPart *part, Location where);

/* builtin.c */
Value call_builtin(Reader *reader, const Place *place, Term *term);

/* function.c */
/* The first output of a call. */
Value flatten_call(Reader *reader, const Place *place, Term *call);
/* For `(a, b) = f(x)`: at least as many outputs as there are places on the left. */
ValueList flatten_outputs(Reader *reader, const Place *place, const Statement *statement);
/* A call that stands alone: an assertion, or a function that makes some. */
void flatten_call_statement(Reader *reader, const Place *place, Term *call);

/* assertion.c */
void flatten_assertion(Reader *reader, const Place *place, const Term *call);

/* equation.c */
/* Appends the scalar equations of a block. */
void flatten_equations(Reader *reader, const Place *place, Block block, EquationList *equations);
void equate(Reader *reader, Value left, Value right, Location where, EquationList *equations);

/* collect.c */
/* Fills the partitions from the system's instance. */
void collect_system(Reader *reader, Instance *system, const char *name);

#endif
