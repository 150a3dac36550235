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
    const Path *path;   /* if it stands for a variable of the model, in an algorithm that assigns that */
    const char *record; /* if it stands for a record of the model, which is declared in this scope */
    Scope *record_scope;
};

/* Where a term stands. */
typedef struct {
    Scope *scope; /* NULL in a lone expression */
    Local *locals;
    Expr guard;     /* the condition under which it is reached */
    const int *end; /* what `end` means, in a subscript */
    bool no_events;
    bool in_when;
    bool in_pre; /* names mean the model's variables, not what an algorithm has assigned so far */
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
    bool decides;   /* it keeps no condition on parameters */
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
/* Whether they differ only in the subscripts at their ends. */
bool same_variable(const Path *a, const Path *b);
Local *find_local(Reader *reader, const Place *place, const Path *path);
/* The shape of a term that is one plain name, whose items may be components or not yet assigned. */
bool shape_by_name(Reader *reader, const Place *place, const Term *term, Shape *shape);
/* The offsets of the items that `part` picks from an array, in the shape that they take. They are numbers,
 * unless only the run can tell. */
Value select_offsets(Reader *reader, const Place *place, Shape shape, const PathPart *part, Location where);
Value select_items(Reader *reader, const Place *place, Value array, const Path *path, int part);

/* array.c */
/* Whether it is long enough to become data, if it holds only parameters. */
bool is_data(Value array);
/* The item at an offset, which must be within the array. */
Expr pick(Reader *reader, Value array, Expr offset, Location where);
/* How many items of a sorted vector are at most `x`. */
Expr count_up_to(Reader *reader, Value sorted, Expr x, Location where);

/* builtin.c */
Value call_builtin(Reader *reader, const Place *place, Term *term);

typedef struct {
    Reader *reader;
    const Place *place;
    const Term *term;
    const char *name;
    Op op;
    const Value *arguments;
    int count;
    Location where;
} Call;

/* event.c */
/* Marks relations or floors, written as `term`, as raising events if they do at this place. */
Value raising_events(Reader *reader, const Place *place, const Term *term, Value value);
Value call_pre(const Call *call);
Value call_change(const Call *call);
Value call_sample(const Call *call);
Value call_phase(const Call *call);
Value call_delay(const Call *call);
void flatten_reinit(Reader *reader, const Place *place, const Term *call);
/* Where the body of a when-clause's branch stands: its guard holds in the round that sets it off. `remaining`
 * is the guard that the earlier branches have left. */
Place when_branch(Reader *reader, const Place *place, Term *condition, Expr *remaining);
/* The leaf of a variable that only events change, and then to `next`. */
Expr held_variable(Reader *reader, int variable, Expr next);

/* table.c */
Value call_table(const Call *call);
Value call_surface(const Call *call);
Value call_entry(const Call *call);
/* A call that goes to the C function of this name. False unless that is one of the library's tables'. */
bool call_external(Reader *reader, const Place *place, const Term *call, const char *function, Value *result);

/* algorithm.c: runs statements on expressions in place of numbers. */
typedef struct {
    Reader *reader;
    int count;              /* of its variables */
    Local *locals;          /* [count + 1]; the last says whether statements are being skipped */
    const Value *variables; /* [count]: in a model's algorithm, their leaves; else NULL */
} Frame;

/* Its variables are linked, and the rest of them is the caller's to fill. */
Frame frame_create(Reader *reader, int count);
void run_block(const Frame *frame, const Place *place, Block block);
/* Appends an equation for each variable that a model's algorithm assigns. */
void flatten_algorithm(Reader *reader, const Place *place, const Statement *section, EquationList *equations);

/* loop.c */
void run_loop(const Frame *frame, const Place *place, const Statement *statement);
typedef enum { RUNNING, BROKEN, RETURNED } Skipping;
static inline Expr *skipping(const Frame *frame) {
    return &frame->locals[frame->count].value.scalar;
}
/* What the block assigns to, and whether in a when-clause. */
typedef struct {
    Term *name;
    bool in_when;
} Target;
typedef LIST(Target) TargetList;
void find_targets(Reader *reader, Block block, bool in_when, TargetList *targets);

/* function.c */
/* The first output of a call. */
Value flatten_call(Reader *reader, const Place *place, Term *call);
/* For `(a, b) = f(x)`: at least as many outputs as there are places on the left. */
ValueList flatten_outputs(Reader *reader, const Place *place, const Statement *statement);
/* A call that stands alone: assert, terminate, reinit, or a function that makes assertions. */
void flatten_call_statement(Reader *reader, const Place *place, Term *call);

/* assertion.c */
void flatten_assertion(Reader *reader, const Place *place, const Term *call);
/* Says what sets off the places `in_when` that follow. */
void begin_trigger(Reader *reader, Expr trigger);
/* It counts only where the place's guard holds. */
void add_assertion(Reader *reader, const Place *place, Assertion assertion);

/* equation.c */
/* Appends the scalar equations of a block. */
void flatten_equations(Reader *reader, const Place *place, Block block, EquationList *equations);
void equate(Reader *reader, Value left, Value right, Location where, EquationList *equations);

/* collect.c */
/* Fills the partitions from the system's instance. */
void collect_system(Reader *reader, Instance *system, const char *name);

#endif
