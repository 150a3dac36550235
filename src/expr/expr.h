/* Expressions, as nodes of one graph in which equal subexpressions are the same node.
 *
 * A node's arguments are older than it, and every walk here is a loop, so depth costs no stack.
 * Truth values are the numbers 0 and 1. */
#ifndef SALVO_EXPR_EXPR_H
#define SALVO_EXPR_EXPR_H

#include "base/context.h"

/* What an expression may depend on. Each leaf but time has an index. */
#define EACH_LEAF(X)                                                           \
    X(TIME)                                                                    \
    X(PARAMETER) /* System.parameters */                                       \
    X(STATE)     /* System.states */                                           \
    X(INPUT)     /* System.inputs */                                           \
    X(OUTPUT)    /* System.outputs, as the inputs that it feeds receive it */  \
    X(SWITCH)    /* 0 before a switch's time, SWITCH_AT on it, and 1 after */  \
    X(SEGMENT)   /* a field of a table's present segment: see model/table.h */ \
    X(READING)   /* System.variables: one that a black box gives when asked */ \
    X(REDUCTION) /* Observations.reductions */                                 \
    X(SYMBOL)    /* a placeholder, which whoever made it substitutes away */   \
    X(DISCRETE)  /* System.discretes */                                        \
    X(PHASE)     /* a Phase: what initial() and terminal() ask */              \
    X(SITE)      /* System.sites; it has no value */                           \
    X(ARRAY)     /* the address of one of System.arrays */                     \
    X(ROUTINE)   /* Graph.routines; it has no value */                         \
    X(ARGUMENT)  /* of a routine */

/* Operation, number of arguments, name. The elementary functions have their Modelica names.
 *
 *     EVENT(e, site)               e, a relation or a floor, whose changes are events
 *     FETCH(address)               the number there
 *     SEARCH(x, address, count)    how many of `count` sorted numbers are at most x
 *     NOISE(time, constants, n)    a random signal's nth derivative; its constants are a chain of PAIRs
 *     PAIR, CALL, ITEM             see expr/routine.h */
/* clang-format off */
#define EACH_OPERATION(X) \
    X(NEGATE, 1, negate) X(ADD, 2, add) X(SUBTRACT, 2, subtract) X(MULTIPLY, 2, multiply) \
    X(DIVIDE, 2, divide) X(POWER, 2, pow) X(SQRT, 1, sqrt) X(EXP, 1, exp) X(LOG, 1, log) \
    X(LOG10, 1, log10) X(SIN, 1, sin) X(COS, 1, cos) X(TAN, 1, tan) X(ASIN, 1, asin) X(ACOS, 1, acos) \
    X(ATAN, 1, atan) X(ATAN2, 2, atan2) X(SINH, 1, sinh) X(COSH, 1, cosh) X(TANH, 1, tanh) \
    X(ABS, 1, abs) X(SIGN, 1, sign) X(FLOOR, 1, floor) X(MIN, 2, min) X(MAX, 2, max) \
    X(FINITE, 1, finite_or_zero) X(LESS, 2, less) X(LESS_EQUAL, 2, less_equal) X(EQUAL, 2, equal) \
    X(AND, 2, both) X(OR, 2, either) X(NOT, 1, opposite) X(IF, 3, choose) \
    X(EVENT, 2, event) X(FETCH, 1, fetch) X(SEARCH, 3, search) X(PAIR, 2, pair) X(CALL, 2, call) X(ITEM, 2, item) \
    X(NOISE, 3, noise)
/* clang-format on */

#define AS_LEAF(name) OP_##name,
#define AS_OPERATION(name, arity, text) OP_##name,
typedef enum { OP_NUMBER, EACH_LEAF(AS_LEAF) EACH_OPERATION(AS_OPERATION) OP_COUNT } Op;
#undef AS_LEAF
#undef AS_OPERATION

/* A set of kinds of leaf. */
#define USES(leaf) (1U << (leaf))

/* The leaves that hold still between switches and events. */
#define CONSTANT_LEAVES                                                                             \
    (USES(OP_PARAMETER) | USES(OP_SWITCH) | USES(OP_SEGMENT) | USES(OP_DISCRETE) | USES(OP_PHASE) | \
     USES(OP_ARRAY) | USES(OP_ROUTINE))

typedef int Expr;
typedef LIST(Expr) ExprList;
enum { NO_EXPR = -1, ZERO = 0, ONE = 1 };

typedef struct {
    Op op;
    unsigned uses; /* the kinds of leaf at or below it */
    int index;     /* of a leaf */
    Expr arguments[3];
    double value; /* of a number */
} Node;

typedef enum { ROUTINE_WHILE, ROUTINE_NEWTON } RoutineKind;

/* The body of a loop. Its arguments are the variables that it changes, then the values that it only reads. */
typedef struct {
    RoutineKind kind;
    int variables, arguments;
    /* For `while`, the variables' next values and then whether to take them. For Newton's method, the
     * residuals and then the corrections. */
    ExprList results;
    int tangent; /* the routine that carries derivatives along, or 0 if it has not been made */
} Routine;

typedef struct {
    Context *context;
    LIST(Node) nodes;
    LIST(Routine) routines; /* each after those that it calls */
    Expr *table;            /* open addressing, by a node's content */
    size_t table_size;
    struct Walk *walk; /* scratch for expr/walk.c */
} Graph;

Graph *graph_create(Context *context);

int op_arity(Op op);
const char *op_name(Op op);
double op_apply(Op op, double a, double b, double c);

/* A copy, since the nodes move as the graph grows. */
static inline Node expr_node(const Graph *graph, Expr expr) {
    return graph->nodes.items[expr];
}

/* True if `expr` holds no leaf outside the set `allowed`. */
static inline bool expr_uses_only(const Graph *graph, Expr expr, unsigned allowed) {
    return !(graph->nodes.items[expr].uses & ~allowed);
}

/* The constructors fold numbers and drop zeros and ones. Unused arguments are ZERO. */
Expr expr_number(Graph *graph, double value);
Expr expr_leaf(Graph *graph, Op leaf, int index);
Expr expr_make(Graph *graph, Op op, Expr a, Expr b, Expr c);

#define DEFINE_BINARY(name, op)                             \
    static inline Expr name(Graph *graph, Expr a, Expr b) { \
        return expr_make(graph, op, a, b, ZERO);            \
    }
DEFINE_BINARY(expr_add, OP_ADD)
DEFINE_BINARY(expr_subtract, OP_SUBTRACT)
DEFINE_BINARY(expr_multiply, OP_MULTIPLY)
DEFINE_BINARY(expr_divide, OP_DIVIDE)
DEFINE_BINARY(expr_less, OP_LESS)
DEFINE_BINARY(expr_at_most, OP_LESS_EQUAL)
DEFINE_BINARY(expr_equal, OP_EQUAL)
#undef DEFINE_BINARY

static inline Expr expr_and(Graph *graph, Expr a, Expr b) {
    return a == ONE ? b : b == ONE ? a : expr_make(graph, OP_AND, a, b, ZERO);
}

static inline Expr expr_or(Graph *graph, Expr a, Expr b) {
    return a == ZERO || a == b ? b : b == ZERO ? a : expr_make(graph, OP_OR, a, b, ZERO);
}

static inline Expr expr_unary(Graph *graph, Op op, Expr a) {
    return expr_make(graph, op, a, ZERO, ZERO);
}

static inline Expr expr_is_finite(Graph *graph, Expr a) {
    return expr_equal(graph, expr_unary(graph, OP_FINITE, a), a);
}

static inline Expr expr_if(Graph *graph, Expr condition, Expr then, Expr otherwise) {
    return expr_make(graph, OP_IF, condition, then, otherwise);
}

#endif
