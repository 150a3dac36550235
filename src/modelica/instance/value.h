/* What an expression stands for: a scalar, vector or matrix of graph nodes, with a type. */
#ifndef SALVO_MODELICA_INSTANCE_VALUE_H
#define SALVO_MODELICA_INSTANCE_VALUE_H

#include "model/limits.h"
#include "modelica/syntax/syntax.h"

typedef struct Reader Reader;

typedef struct {
    int rank, size[MAX_RANK];
} Shape;

typedef struct {
    ValueType type;
    Shape shape;
    Expr scalar; /* at rank 0, which then needs no memory */
    Expr *items; /* otherwise; row by row */
} Value;
typedef LIST(Value) ValueList;

static inline int shape_count(Shape shape) {
    return (shape.rank > 0 ? shape.size[0] : 1) * (shape.rank > 1 ? shape.size[1] : 1);
}

static inline Value value_scalar(ValueType type, Expr expr) {
    return (Value){.type = type, .scalar = expr};
}

/* A scalar has the same item at every index. */
static inline Expr value_item(Value value, int index) {
    return value.items ? value.items[index] : value.scalar;
}

static inline void value_set(Value *value, int index, Expr item) {
    *(value->items ? &value->items[index] : &value->scalar) = item;
}

bool shape_equal(Shape a, Shape b);
/* Adds a last dimension, within the limits on rank and size. */
Shape shape_extend(Reader *reader, Shape shape, double size, Location where);
const char *shape_text(Reader *reader, Shape shape);                /* as in "a vector of 3" */
const char *subscript_text(Reader *reader, Shape shape, int index); /* "", "[2]" or "[1,3]" */

/* Its items are ZERO. */
Value value_create(Reader *reader, ValueType type, Shape shape, Location where);
Value value_copy(Reader *reader, Value value, Location where);
/* The element of a vector, or the row of a matrix. */
Value value_row(Value value, int index);
/* An array of the shape `outer`, whose elements are `parts`. */
Value value_stack(Reader *reader, Shape outer, const Value *parts, Location where);
/* `parts` end to end, along the first or second dimension. */
Value value_join(Reader *reader, int dimension, const Value *parts, int count, Location where);

/* Each refuses a value that is not as its name says. An Integer will do for a Real. */
void require_type(Reader *reader, Value value, ValueType type, Location where);
void require_shape(Reader *reader, Value value, Shape shape, Location where);
Expr require_scalar(Reader *reader, Value value, ValueType type, Location where);
/* The type that holds both. */
ValueType common_type(Reader *reader, Value a, Value b, Location where);

/* Applies `op` item by item, repeating a scalar. */
Value value_map(Reader *reader, Op op, ValueType type, Value a, Value b, Location where);
Value value_operate(Reader *reader, Operator operator_, Value a, Value b, Location where);
Value value_choose(Reader *reader, Expr condition, Value then, Value otherwise, Location where);

#endif
