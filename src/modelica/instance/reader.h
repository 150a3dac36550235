/* The state of one reading of a model:
 *
 *     text -> syntax tree          modelica/syntax/
 *          -> instances            modelica/instance/
 *          -> scalar equations     modelica/flatten/
 *          -> System               structure/
 *
 * Until order_parameters(), an OP_PARAMETER leaf indexes Reader.fixed. */
#ifndef SALVO_MODELICA_INSTANCE_READER_H
#define SALVO_MODELICA_INSTANCE_READER_H

#include "base/names.h"
#include "modelica/instance/table_file.h"
#include "modelica/instance/value.h"
#include "modelica/syntax/vocabulary.h"
#include "structure/flat.h"

typedef struct Instance Instance;
typedef struct Local Local;
typedef struct Member Member;
typedef struct Scope Scope;

typedef enum { UNTOUCHED, UNDER_WAY, DONE } Progress;

/* A scalar parameter or constant, or a state's start value. */
typedef struct {
    Parameter parameter;
    Member *member; /* NULL for a start value */
    int element;    /* within the member */
    bool is_constant, is_overridden;
    bool is_listed; /* it is part of the system, not of a package */
    bool is_late;   /* it has `fixed = false`, or depends on one that has: its binding is of variables */
    Progress progress;
    double value; /* once DONE; NaN if it has none */
} Fixed;

typedef struct {
    Term *term;
    Expr truth;
} KeptCondition;

struct Reader {
    Context *context;
    Graph *graph;
    Flat *flat;
    /* flatten(), which sizes and modifiers need in their turn: the two stages are mutually recursive. */
    Value (*evaluate)(Reader *reader, Scope *scope, Local *locals, Term *term);
    const Vocabulary *vocabulary; /* of a lone expression */
    bool is_one_partition;        /* components make no subsystems */
    bool is_base;                 /* the text is Base Modelica */
    bool lacks_class;             /* one was not found, that a library may have */
    const Override *overrides;
    Names override_names;
    Scope *library, *root;
    TableFiles files;
    LIST(Matrix) matrices; /* that have been read from those */
    Names matrix_names;
    Names intervals; /* of tables, that are held */
    Names junctions; /* the units of flows that meet in threes, in the first `connections_seen` equations */
    int connections_seen;

    LIST(Fixed) fixed;
    IntList fixed_order; /* those that are DONE, each after those that its binding uses */
    IntList fixed_stack;
    int settling;          /* how many bindings are being read */
    bool reads_attributes; /* like a binding, they cannot wait for a loop at run time */
    int loop_variables;    /* so far, so that each has a leaf of its own */
    Names arrays;          /* the items of System.arrays, hashed */

    /* Conditions on parameters are kept for run time where possible: see Choice. */
    Term *undecided; /* the innermost whose branches are being read */
    LIST(KeptCondition) kept;
    Expr trigger, latch, failed; /* of the when-clause being read, for its assertions */
    IntList derivatives;         /* the variable of each der() so far */
};

#endif
