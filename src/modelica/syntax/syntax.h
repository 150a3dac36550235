/* A file's syntax tree.
 *
 * It holds all of Modelica, since a package may have classes beyond our subset beside the one that is run.
 * What we cannot run is marked `unsupported`, with its name, and is refused only if it is reached. */
#ifndef SALVO_MODELICA_SYNTAX_SYNTAX_H
#define SALVO_MODELICA_SYNTAX_SYNTAX_H

#include "model/system.h"

typedef struct Term Term;
typedef LIST(Term *) TermList;

typedef struct {
    const char *name;
    TermList subscripts;
} PathPart;

/* A dotted name, such as `rod[2].T[i]`. */
typedef struct {
    LIST(PathPart) parts;
    bool global; /* it begins with a dot */
    Location where;
} Path;

/* clang-format off */
#define EACH_OPERATOR(X) \
    X(OR, "or") X(AND, "and") \
    X(LESS, "<") X(LESS_EQUAL, "<=") X(GREATER, ">") X(GREATER_EQUAL, ">=") X(EQUAL, "==") X(UNEQUAL, "<>") \
    X(PLUS, "+") X(MINUS, "-") X(EACH_PLUS, ".+") X(EACH_MINUS, ".-") \
    X(TIMES, "*") X(OVER, "/") X(EACH_TIMES, ".*") X(EACH_OVER, "./") \
    X(POWER, "^") X(EACH_POWER, ".^")
/* clang-format on */

#define AS_OPERATOR(name, spelling) OPERATOR_##name,
typedef enum { EACH_OPERATOR(AS_OPERATOR) OPERATOR_COUNT } Operator;
#undef AS_OPERATOR

typedef enum {
    TERM_LITERAL,
    TERM_STRING,
    TERM_NAME,
    TERM_CALL,
    TERM_CHAIN, /* operands of one precedence, taken from the left: a long sum is wide, not deep */
    TERM_NEGATE,
    TERM_NOT,
    TERM_IF,     /* condition, value, condition, value, ..., value */
    TERM_RANGE,  /* first, last; or first, step, last */
    TERM_ARRAY,  /* {a, b} */
    TERM_MATRIX, /* [a, b; c, d]: each operand holds a row */
    TERM_FOR,    /* body, range: `body for text in range` */
    TERM_ITEMS,  /* (a)[i, j]: the subscripts are those of `path` */
    TERM_TUPLE,  /* (a, , c): an operand may be NULL */
    TERM_COLON,
    TERM_END,
    TERM_UNSUPPORTED
} TermKind;

struct Term {
    TermKind kind;
    ValueType type;     /* of a literal */
    Operator joined_by; /* to what precedes it in a chain */
    bool must_decide;   /* a condition on parameters that turned out to shape the equations */
    double number;
    const char *text;     /* a string, an iterator, or what is unsupported */
    const char *argument; /* the name that it is passed under in a call, if any */
    Path path;            /* of a name or a called function */
    TermList operands;
    const char *begin, *end; /* of a relation or a call, in the text */
    Location where;
};

/* `(arguments) = value`, after a declaration or as one of those arguments. `a.b = 1` is kept as `a(b
 * = 1)`. */
typedef struct Modification {
    const char *name, *unsupported;
    bool each, final;
    LIST(struct Modification *) arguments;
    Term *value;
    Location where;
} Modification;

/* Equations and the statements of algorithms. */
typedef struct Statement Statement;
typedef LIST(Statement *) Block;

typedef struct {
    Term *condition; /* NULL for `else` */
    Block body;
} Branch;

typedef enum {
    STATEMENT_EQUATE, /* `=` in equations, `:=` in algorithms */
    STATEMENT_CONNECT,
    STATEMENT_CALL,
    STATEMENT_IF,
    STATEMENT_FOR,
    STATEMENT_WHEN,
    STATEMENT_WHILE,
    STATEMENT_BREAK,
    STATEMENT_RETURN,
    STATEMENT_ALGORITHM /* a model's section, among its equations */
} StatementKind;

struct Statement {
    StatementKind kind;
    Term *left, *right;    /* a call, or a loop's range or condition, is `left` */
    const char *text;      /* an iterator */
    LIST(Branch) branches; /* the last of an `if` is always an `else` */
    Block body;
    Location where;
};

typedef enum { VARYING, PARAMETER, CONSTANT } Variability;
typedef enum { ELEMENT_COMPONENT, ELEMENT_CLASS, ELEMENT_EXTENDS } ElementKind;

typedef struct Class Class;

typedef struct Element {
    ElementKind kind;
    const char *name, *description, *unsupported;
    Path type; /* of a component, or the base class */
    Variability variability;
    Causality causality;
    bool is_discrete;
    bool is_frozen;   /* the tool that made this Base Modelica has put its value wherever it was used */
    bool is_gathered; /* an array whose items are elements of their own, named as in "x[1]" */
    TermList dimensions;
    Modification modification;
    Class *definition;
    Location where;
} Element;

typedef struct {
    const char *name; /* NULL for `.*` */
    Path path;
} Import;

typedef enum {
    CLASS_MODEL,
    CLASS_BLOCK,
    CLASS_PACKAGE,
    CLASS_FUNCTION,
    CLASS_RECORD,
    CLASS_CONNECTOR,
    CLASS_TYPE
} ClassKind;

/* A short definition, `type A = B(...)`, is a class whose one element extends B. */
struct Class {
    ClassKind kind;
    const char *name, *description, *unsupported;
    const char *external; /* the C function that it calls, if any */
    bool is_short, partial, encapsulated;
    bool is_enumeration; /* its elements are its literals, as Integer constants */
    LIST(Element *) elements;
    LIST(Import) imports;
    Block equations, initial_equations, algorithm;
    Modification *experiment;
    Location where, unsupported_at;
};

/* The file's classes, as the elements of a nameless package. `within` gets the package that they are in.
 * `origins` is NULL, or gives for each line of a generated text the line of `path` that it came from. */
Class *parse_file(Context *context, const char *path, const char *text, const int *origins, Path *within);
bool is_base_modelica(const char *text);
/* An expression by itself, in which a keyword such as `final` may be a name. */
Term *parse_lone_expression(Context *context, const char *text, Location where);

/* compare.c. An element's modification is left out. */
bool same_element(const Element *a, const Element *b);
bool same_modification(const Modification *a, const Modification *b);

/* As in "x[1,2]"; NULL unless there are subscripts, and all are literals. */
const char *item_name(Context *context, const char *name, TermList subscripts);
/* A relation or a call as it was written, on one line and not too long. */
const char *term_text(Context *context, const Term *term);
const char *operator_spelling(Operator operator_);
/* The first `count` names of a path, without subscripts. */
const char *path_text(Context *context, const Path *path, int count);

#endif
