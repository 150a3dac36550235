#include "modelica/instance/value.h"

#include "base/text.h"
#include "modelica/instance/instance.h"

#include <stdint.h>

static const char *const type_names[] = {"a Real", "an Integer", "a Boolean"};

bool shape_equal(Shape a, Shape b) {
    return a.rank == b.rank && (a.rank < 1 || a.size[0] == b.size[0]) &&
           (a.rank < 2 || a.size[1] == b.size[1]);
}

Shape shape_extend(Reader *reader, Shape shape, double size, Location where) {
    if (shape.rank == MAX_RANK) refuse_construct(reader->flat, where, "an array of more than two dimensions");
    if (size < 0) refuse(reader->context, where, "an array cannot have the size %g", size);
    if (!(size <= MAX_ARRAY_SIZE) || size * shape_count(shape) > MAX_ARRAY_SIZE) {
        refuse(reader->context, where, "this array has more than the limit of %d elements", MAX_ARRAY_SIZE);
    }
    shape.size[shape.rank++] = (int)size;
    return shape;
}

const char *shape_text(Reader *reader, Shape shape) {
    if (shape.rank == 0) return "a scalar";
    if (shape.rank == 1) return text_format(reader->context, "a vector of %d", shape.size[0]);
    return text_format(reader->context, "a %d by %d matrix", shape.size[0], shape.size[1]);
}

const char *subscript_text(Reader *reader, Shape shape, int index) {
    if (shape.rank == 0) return "";
    if (shape.rank == 1) return text_format(reader->context, "[%d]", index + 1);
    return text_format(reader->context, "[%d,%d]", index / shape.size[1] + 1, index % shape.size[1] + 1);
}

Value value_create(Reader *reader, ValueType type, Shape shape, Location where) {
    spend(reader->flat, shape_count(shape), where);
    return (Value){type, shape, ZERO, shape.rank ? NEW(reader->context, Expr, shape_count(shape)) : NULL};
}

Value value_copy(Reader *reader, Value value, Location where) {
    Value copy = value_create(reader, value.type, value.shape, where);
    for (int i = 0; i < shape_count(value.shape); i++) value_set(&copy, i, value_item(value, i));
    return copy;
}

Value value_row(Value value, int index) {
    if (value.shape.rank < 2) return value_scalar(value.type, value_item(value, index));
    return (Value){value.type, {1, {value.shape.size[1]}}, ZERO, &value.items[index * value.shape.size[1]]};
}

Value value_stack(Reader *reader, Shape outer, const Value *parts, Location where) {
    const int count = shape_count(outer);
    const Value first = count ? parts[0] : value_scalar(TYPE_INTEGER, ZERO);
    const int each = shape_count(first.shape);
    for (int d = 0; d < first.shape.rank; d++) {
        outer = shape_extend(reader, outer, first.shape.size[d], where);
    }
    Value stack = value_create(reader, first.type, outer, where);
    for (int i = 0; i < count; i++) {
        require_shape(reader, parts[i], first.shape, where);
        stack.type = common_type(reader, stack, parts[i], where);
        for (int j = 0; j < each; j++) value_set(&stack, i * each + j, value_item(parts[i], j));
    }
    return stack;
}

Value value_join(Reader *reader, int dimension, const Value *parts, int count, Location where) {
    Shape first = parts[0].shape, shape = {0};
    if (dimension >= first.rank) refuse(reader->context, where, "there is no such dimension to join along");
    double length = 0;
    for (int i = 0; i < count; i++) {
        first.size[dimension] = parts[i].shape.size[dimension];
        require_shape(reader, parts[i], first, where);
        length += first.size[dimension];
    }
    for (int d = 0; d < first.rank; d++) {
        shape = shape_extend(reader, shape, d == dimension ? length : first.size[d], where);
    }
    Value joined = value_create(reader, parts[0].type, shape, where);
    const int runs = dimension ? shape.size[0] : 1;
    for (int run = 0, next = 0; run < runs; run++) {
        spend(reader->flat, count, where);
        for (int i = 0; i < count; i++) {
            const int each = shape_count(parts[i].shape) / runs;
            if (each) joined.type = common_type(reader, joined, parts[i], where);
            for (int j = 0; j < each; j++) value_set(&joined, next++, value_item(parts[i], run * each + j));
        }
    }
    return joined;
}

void require_type(Reader *reader, Value value, ValueType type, Location where) {
    if (value.type == type || (value.type == TYPE_INTEGER && type == TYPE_REAL)) return;
    /* A vocabulary gives no types, and in a metric a condition counts as 0 or 1. */
    if (reader->vocabulary || !shape_count(value.shape)) return;
    refuse(reader->context, where, "expected %s here, but this is %s%s", type_names[type],
           type_names[value.type],
           type == TYPE_INTEGER && value.type == TYPE_REAL ? "; div(a, b) and integer(x) give Integers" : "");
}

void require_shape(Reader *reader, Value value, Shape shape, Location where) {
    if (shape_equal(value.shape, shape)) return;
    refuse(reader->context, where, "expected %s here, but this is %s", shape_text(reader, shape),
           shape_text(reader, value.shape));
}

Expr require_scalar(Reader *reader, Value value, ValueType type, Location where) {
    require_shape(reader, value, (Shape){0}, where);
    require_type(reader, value, type, where);
    return value.scalar;
}

ValueType common_type(Reader *reader, Value a, Value b, Location where) {
    if (a.type == b.type) return a.type;
    require_type(reader, b, a.type == TYPE_BOOLEAN ? TYPE_BOOLEAN : TYPE_REAL, where);
    return TYPE_REAL;
}

Value value_map(Reader *reader, Op op, ValueType type, Value a, Value b, Location where) {
    if (a.shape.rank && b.shape.rank) require_shape(reader, b, a.shape, where);
    Value result = value_create(reader, type, a.shape.rank ? a.shape : b.shape, where);
    for (int i = 0; i < shape_count(result.shape); i++) {
        value_set(&result, i, expr_make(reader->graph, op, value_item(a, i), value_item(b, i), ZERO));
    }
    return result;
}

/* A vector is a row on the left and a column on the right. */
static Value matrix_product(Reader *reader, ValueType type, Value a, Value b, Location where) {
    const int inner = b.shape.size[0], columns = b.shape.rank == 2 ? b.shape.size[1] : 1;
    if (a.shape.size[a.shape.rank - 1] != inner) {
        refuse(reader->context, where, "cannot multiply %s by %s", shape_text(reader, a.shape),
               shape_text(reader, b.shape));
    }
    Shape shape = {0};
    if (a.shape.rank == 2) shape = shape_extend(reader, shape, a.shape.size[0], where);
    if (b.shape.rank == 2) shape = shape_extend(reader, shape, columns, where);
    Value product = value_create(reader, type, shape, where);
    for (int i = 0; i < shape_count(shape); i++) {
        spend(reader->flat, inner, where);
        Expr sum = ZERO;
        for (int k = 0; k < inner; k++) {
            Expr left = value_item(a, i / columns * inner + k),
                 right = value_item(b, k * columns + i % columns);
            sum = expr_add(reader->graph, sum, expr_multiply(reader->graph, left, right));
        }
        value_set(&product, i, sum);
    }
    return product;
}

static Value matrix_power(Reader *reader, Value matrix, Value exponent, Location where) {
    const double count = whole_value(reader, exponent.scalar, where);
    const int size = matrix.shape.size[0];
    if (size != matrix.shape.size[1] || count < 0)
        refuse(reader->context, where,
               "a power of a matrix needs a square one, and an exponent of 0 or more");
    Value power = value_create(reader, TYPE_REAL, matrix.shape, where);
    for (int i = 0; i < size; i++) value_set(&power, i * size + i, ONE);
    for (int64_t k = 0; size && (double)k < count; k++)
        power = matrix_product(reader, TYPE_REAL, power, matrix, where);
    return power;
}

static Value compare(Reader *reader, Operator operator_, Value a, Value b, Location where) {
    const ValueType type = common_type(reader, a, b, where);
    const Expr left = require_scalar(reader, a, type, where), right = require_scalar(reader, b, type, where);
    const bool reversed = operator_ == OPERATOR_GREATER || operator_ == OPERATOR_GREATER_EQUAL;
    const Op op = operator_ >= OPERATOR_EQUAL                                   ? OP_EQUAL
                  : operator_ == OPERATOR_LESS || operator_ == OPERATOR_GREATER ? OP_LESS
                                                                                : OP_LESS_EQUAL;
    Expr truth = expr_make(reader->graph, op, reversed ? right : left, reversed ? left : right, ZERO);
    /* A metric may have no value, and then every comparison with it is false. */
    if (operator_ == OPERATOR_UNEQUAL && reader->vocabulary &&
        expr_node(reader->graph, truth).uses & USES(OP_REDUCTION)) {
        truth = expr_make(reader->graph, OP_OR, expr_less(reader->graph, left, right),
                          expr_less(reader->graph, right, left), ZERO);
    } else if (operator_ == OPERATOR_UNEQUAL) {
        truth = expr_unary(reader->graph, OP_NOT, truth);
    }
    return value_scalar(TYPE_BOOLEAN, truth);
}

static Value calculate(Reader *reader, Operator operator_, Value a, Value b, Location where) {
    require_type(reader, a, TYPE_REAL, where);
    require_type(reader, b, TYPE_REAL, where);
    const ValueType type = a.type == TYPE_INTEGER && b.type == TYPE_INTEGER ? TYPE_INTEGER : TYPE_REAL;
    if (operator_ == OPERATOR_POWER && a.shape.rank == 2 && !b.shape.rank)
        return matrix_power(reader, a, b, where);
    const bool adds = operator_ == OPERATOR_PLUS || operator_ == OPERATOR_MINUS;
    if ((adds && !shape_equal(a.shape, b.shape)) || (operator_ == OPERATOR_OVER && b.shape.rank) ||
        (operator_ == OPERATOR_POWER && a.shape.rank + b.shape.rank)) {
        refuse(reader->context, where, "'%s' cannot join %s and %s; '.%s' works element by element",
               operator_spelling(operator_), shape_text(reader, a.shape), shape_text(reader, b.shape),
               operator_spelling(operator_));
    }
    if (operator_ == OPERATOR_TIMES && a.shape.rank && b.shape.rank) {
        return matrix_product(reader, type, a, b, where);
    }
    switch (operator_) {
    case OPERATOR_PLUS:
    case OPERATOR_EACH_PLUS: return value_map(reader, OP_ADD, type, a, b, where);
    case OPERATOR_MINUS:
    case OPERATOR_EACH_MINUS: return value_map(reader, OP_SUBTRACT, type, a, b, where);
    case OPERATOR_TIMES:
    case OPERATOR_EACH_TIMES: return value_map(reader, OP_MULTIPLY, type, a, b, where);
    case OPERATOR_OVER:
    case OPERATOR_EACH_OVER: return value_map(reader, OP_DIVIDE, TYPE_REAL, a, b, where);
    default: return value_map(reader, OP_POWER, TYPE_REAL, a, b, where);
    }
}

Value value_operate(Reader *reader, Operator operator_, Value a, Value b, Location where) {
    if (operator_ >= OPERATOR_PLUS) return calculate(reader, operator_, a, b, where);
    if (operator_ >= OPERATOR_LESS) return compare(reader, operator_, a, b, where);
    require_type(reader, a, TYPE_BOOLEAN, where);
    require_type(reader, b, TYPE_BOOLEAN, where);
    return value_map(reader, operator_ == OPERATOR_OR ? OP_OR : OP_AND, TYPE_BOOLEAN, a, b, where);
}

Value value_choose(Reader *reader, Expr condition, Value then, Value otherwise, Location where) {
    require_shape(reader, otherwise, then.shape, where);
    Value result = value_create(reader, common_type(reader, then, otherwise, where), then.shape, where);
    for (int i = 0; i < shape_count(result.shape); i++) {
        value_set(&result, i,
                  expr_if(reader->graph, condition, value_item(then, i), value_item(otherwise, i)));
    }
    return result;
}
