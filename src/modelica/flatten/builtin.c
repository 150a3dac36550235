/* Modelica's built-in functions. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <limits.h>
#include <string.h>

static Value number(const Call *call, int index) {
    require_type(call->reader, call->arguments[index], TYPE_REAL, call->where);
    return call->arguments[index];
}

static double whole(const Call *call, int index) {
    Expr expr = require_scalar(call->reader, call->arguments[index], TYPE_INTEGER, call->where);
    return whole_value(call->reader, expr, call->where);
}

static Value array(const Call *call, int index, int rank) {
    if (call->arguments[index].shape.rank == rank) return call->arguments[index];
    refuse(call->reader->context, call->where, "'%s' needs a %s", call->name,
           rank == 1 ? "vector" : "matrix");
}

static Value binary(const Call *call, Op op, Value a, Value b) {
    return value_map(call->reader, op, common_type(call->reader, a, b, call->where), a, b, call->where);
}

static Value unary(const Call *call, Op op, Value a) {
    return value_map(call->reader, op, a.type, a, (Value){0}, call->where);
}

static Value typed(ValueType type, Value value) {
    value.type = type;
    return value;
}

static Value call_real(const Call *call) {
    Value a = number(call, 0);
    return typed(TYPE_REAL,
                 call->count == 2 ? binary(call, call->op, a, number(call, 1)) : unary(call, call->op, a));
}

static Value floor_of(const Call *call, Value a) {
    return raising_events(call->reader, call->place, call->term, unary(call, OP_FLOOR, a));
}

static Value call_floor(const Call *call) {
    return typed(TYPE_REAL, floor_of(call, number(call, 0)));
}

static Value call_integer(const Call *call) {
    return typed(TYPE_INTEGER, call_floor(call));
}

/* Modelica raises no event here, but its jump needs one as much as any. */
static Value sign_of(const Call *call, Value a) {
    if (call->place->no_events || call->reader->vocabulary) return unary(call, OP_SIGN, a);
    const Value zero = value_scalar(a.type, ZERO), above = binary(call, OP_LESS, zero, a),
                below = binary(call, OP_LESS, a, zero);
    const Value positive = raising_events(call->reader, call->place, call->term, above);
    return binary(call, OP_SUBTRACT, positive, raising_events(call->reader, call->place, call->term, below));
}

static Value call_sign(const Call *call) {
    return typed(TYPE_INTEGER, sign_of(call, number(call, 0)));
}

static Value call_abs(const Call *call) {
    return unary(call, OP_ABS, number(call, 0));
}

static Value call_ceil(const Call *call) {
    return typed(TYPE_REAL, unary(call, OP_NEGATE, floor_of(call, unary(call, OP_NEGATE, number(call, 0)))));
}

static Value call_div(const Call *call) {
    Value ratio = binary(call, OP_DIVIDE, number(call, 0), number(call, 1));
    const Value zero = value_scalar(ratio.type, ZERO);
    return binary(call, OP_SUBTRACT, floor_of(call, binary(call, OP_MAX, ratio, zero)),
                  floor_of(call, unary(call, OP_NEGATE, binary(call, OP_MIN, ratio, zero))));
}

static Value left_over(const Call *call, Value quotient) {
    return binary(call, OP_SUBTRACT, number(call, 0), binary(call, OP_MULTIPLY, quotient, number(call, 1)));
}

static Value call_rem(const Call *call) {
    return left_over(call, call_div(call));
}

static Value call_mod(const Call *call) {
    return left_over(call, floor_of(call, binary(call, OP_DIVIDE, number(call, 0), number(call, 1))));
}

/* Whether the connections so far, which come first in Base Modelica, join three flows of this unit. */
static bool has_junction(Reader *reader, Expr flow, Location where) {
    Flat *flat = reader->flat;
    const int symbol = as_symbol(flat, flow);
    const EquationList equations = flat->partitions.items[TOP].equations;
    for (; reader->connections_seen < equations.count; reader->connections_seen++) {
        const Equation *sum = &equations.items[reader->connections_seen];
        const IntList terms = leaves_of(flat, &sum->left, 1, OP_SYMBOL, where);
        if (sum->right == ZERO && terms.count > 2)
            names_put(reader->context, &reader->junctions,
                      flat->variables.items[terms.items[0] / 2].label.unit, 1);
    }
    return symbol < 0 || names_find(&reader->junctions, flat->variables.items[symbol / 2].label.unit) >= 0;
}

/* Where nothing flows, the slope at a connection would be undetermined. Modelica takes the one upstream, so a
 * trace flows in the direction that the sign of the zero tells. Traces do not add up at a junction, so in a
 * model with one they flow both ways, which gives the mean of the slopes around. */
static Value call_semi_linear(const Call *call) {
    Reader *reader = call->reader;
    Graph *graph = reader->graph;
    const Value x = number(call, 0), zero = {0};
    Value in = binary(call, OP_MAX, x, zero), out = binary(call, OP_MIN, x, zero);
    for (int i = 0; reader->is_base && i < shape_count(x.shape); i++) {
        const Expr flow = value_item(x, i), trace = expr_number(graph, 1e-40),
                   none = expr_number(graph, 1e-80);
        const Expr enters = expr_less(graph, ZERO, expr_divide(graph, ONE, flow));
        const Expr back = has_junction(reader, flow, call->where) ? trace : none;
        value_set(&in, i, expr_add(graph, value_item(in, i), expr_if(graph, enters, trace, back)));
        value_set(&out, i, expr_subtract(graph, value_item(out, i), expr_if(graph, enters, back, trace)));
    }
    return binary(call, OP_ADD, binary(call, OP_MULTIPLY, in, number(call, 1)),
                  binary(call, OP_MULTIPLY, out, number(call, 2)));
}

/* A library relies on it to pick one of several starts. */
static Value call_homotopy(const Call *call) {
    Reader *reader = call->reader;
    const Value actual = call->arguments[0], simplified = call->arguments[1];
    if (!reader->is_base || reader->settling || reader->reads_attributes) return actual;
    const Expr lambda = homotopy_parameter(reader->flat, call->where);
    const Value gap = binary(call, OP_SUBTRACT, actual, simplified);
    return value_choose(
        reader, expr_less(reader->graph, lambda, ONE),
        binary(call, OP_ADD, simplified, binary(call, OP_MULTIPLY, value_scalar(TYPE_REAL, lambda), gap)),
        actual, call->where);
}

static Value call_first(const Call *call) {
    return call->arguments[0];
}

static Value call_second(const Call *call) {
    return call->arguments[1];
}

static Value empty_reduction(const Call *call) {
    if (call->op == OP_MIN || call->op == OP_MAX) {
        refuse(call->reader->context, call->where, "'%s' of an empty array has no value", call->name);
    }
    return value_scalar(TYPE_INTEGER, call->op == OP_ADD ? ZERO : ONE);
}

static Value call_reduce(const Call *call) {
    const Value all = call->op == OP_MIN || call->op == OP_MAX ? call->arguments[0] : number(call, 0);
    if (call->count == 2) return binary(call, call->op, all, call->arguments[1]);
    if (!all.shape.rank) {
        refuse(call->reader->context, call->where, "'%s' of one argument needs an array", call->name);
    }
    if (!shape_count(all.shape)) return empty_reduction(call);
    Value result = value_scalar(all.type, value_item(all, 0));
    for (int i = 1; i < shape_count(all.shape); i++) {
        result = binary(call, call->op, result, value_scalar(all.type, value_item(all, i)));
    }
    return result;
}

/* Takes `body for i in range` into `result`, which holds `count` values so far. */
static void reduce_over(const Call *call, const Place *place, Term *term, Value *result, int *count) {
    if (term->kind != TERM_FOR) {
        Value value = flatten(call->reader, place, term);
        require_type(call->reader, value, TYPE_REAL, term->where);
        *result = (*count)++ ? binary(call, call->op, *result, value) : value;
        return;
    }
    descend(call->reader->flat, term->where);
    const Value range = flatten_range(call->reader, place, term->operands.items[1]);
    Local iterator;
    const Place inner = with_local(place, &iterator, term->text);
    for (int i = 0; i < range.shape.size[0]; i++) {
        iterator.value = value_row(range, i);
        reduce_over(call, &inner, term->operands.items[0], result, count);
    }
    ascend(call->reader->flat);
}

static Value call_size(const Call *call) {
    const Shape shape = call->arguments[0].shape;
    Value sizes = value_create(call->reader, TYPE_INTEGER, (Shape){1, {shape.rank}}, call->where);
    for (int d = 0; d < shape.rank; d++) {
        value_set(&sizes, d, expr_number(call->reader->graph, shape.size[d]));
    }
    if (call->count == 1) return sizes;
    const double dimension = whole(call, 1);
    if (dimension < 1 || dimension > shape.rank) {
        refuse(call->reader->context, call->where, "%s has no dimension %g", shape_text(call->reader, shape),
               dimension);
    }
    return value_row(sizes, (int)dimension - 1);
}

/* Copies of `item`, in the sizes that the arguments give from `first` on. */
static Value filled(const Call *call, Value item, int first) {
    Shape shape = {0};
    for (int i = first; i < call->count; i++) {
        shape = shape_extend(call->reader, shape, whole(call, i), call->where);
    }
    for (int d = 0; d < item.shape.rank; d++) {
        shape = shape_extend(call->reader, shape, item.shape.size[d], call->where);
    }
    Value result = value_create(call->reader, item.type, shape, call->where);
    for (int i = 0; i < shape_count(shape); i++) {
        value_set(&result, i, value_item(item, i % shape_count(item.shape)));
    }
    return result;
}

static Value call_fill(const Call *call) {
    return filled(call, call->arguments[0], 1);
}

static Value call_zeros(const Call *call) {
    return filled(call, value_scalar(TYPE_INTEGER, ZERO), 0);
}

static Value call_ones(const Call *call) {
    return filled(call, value_scalar(TYPE_INTEGER, ONE), 0);
}

static Value call_linspace(const Call *call) {
    Value shares = filled(call, (Value){0}, 2);
    const int count = shares.shape.size[0];
    if (count < 2) refuse(call->reader->context, call->where, "'linspace' needs at least 2 points");
    for (int i = 0; i < count; i++) {
        value_set(&shares, i, expr_number(call->reader->graph, i / (count - 1.0)));
    }
    Value span = binary(call, OP_SUBTRACT, number(call, 1), number(call, 0));
    require_shape(call->reader, span, (Shape){0}, call->where);
    return binary(call, OP_ADD, number(call, 0), binary(call, OP_MULTIPLY, span, shares));
}

static Value diagonal(const Call *call, Value entries) {
    const int size = entries.shape.size[0];
    Shape shape = shape_extend(call->reader, entries.shape, size, call->where);
    Value matrix = value_create(call->reader, entries.type, shape, call->where);
    for (int i = 0; i < size; i++) value_set(&matrix, i * size + i, value_item(entries, i));
    return matrix;
}

static Value call_diagonal(const Call *call) {
    return diagonal(call, array(call, 0, 1));
}

static Value call_identity(const Call *call) {
    return diagonal(call, call_ones(call));
}

static Value call_transpose(const Call *call) {
    const Value matrix = array(call, 0, 2);
    const int rows = matrix.shape.size[0], columns = matrix.shape.size[1];
    Value result = value_create(call->reader, matrix.type, (Shape){2, {columns, rows}}, call->where);
    for (int i = 0; i < rows * columns; i++) {
        value_set(&result, i % columns * rows + i / columns, value_item(matrix, i));
    }
    return result;
}

static Value call_promote(const Call *call) {
    Value array = value_copy(call->reader, call->arguments[0], call->where);
    for (const double rank = whole(call, 1); array.shape.rank < rank;) {
        if (!array.items)
            array.items = memcpy(NEW(call->reader->context, Expr, 1), &array.scalar, sizeof(Expr));
        array.shape = shape_extend(call->reader, array.shape, 1, call->where);
    }
    return array;
}

static Value call_cat(const Call *call) {
    const double dimension = whole(call, 0);
    const int along = dimension == 1 ? 0 : dimension == 2 ? 1 : MAX_RANK;
    return value_join(call->reader, along, call->arguments + 1, call->count - 1, call->where);
}

/* By the chain rule, so that der(m*v) is m*der(v). */
static Expr time_derivative(Reader *reader, Expr expr, Location where) {
    Graph *graph = reader->graph;
    Expr sum = differentiate(&reader->flat->differentiator, expr, expr_leaf(graph, OP_TIME, 0));
    const IntList symbols = leaves_of(reader->flat, &expr, 1, OP_SYMBOL, where);
    for (int i = 0; i < symbols.count; i++) {
        const int symbol = symbols.items[i];
        if (reader->flat->variables.items[symbol / 2].is_parameter) continue;
        if (symbol % 2) {
            refuse(reader->context, where,
                   "der(der(x)) is not supported: declare v, with v = der(x), and use der(v)");
        }
        if (reader->flat->variables.items[symbol / 2].type != TYPE_REAL) {
            refuse(reader->context, where, "'%s' is not a Real, so it has no derivative",
                   symbol_name(reader->flat, symbol));
        }
        APPEND(reader->context, reader->derivatives, symbol / 2);
        Expr slope = differentiate(&reader->flat->differentiator, expr, expr_leaf(graph, OP_SYMBOL, symbol));
        spend(reader->flat, reader->flat->differentiator.order.count, where);
        sum = expr_add(graph, sum, expr_multiply(graph, slope, expr_leaf(graph, OP_SYMBOL, symbol + 1)));
    }
    return sum;
}

static Value call_der(const Call *call) {
    if (call->reader->vocabulary) {
        refuse(call->reader->context, call->where, "'der' can be used only in a model");
    }
    Value result = value_copy(call->reader, typed(TYPE_REAL, number(call, 0)), call->where);
    for (int i = 0; i < shape_count(result.shape); i++) {
        value_set(&result, i, time_derivative(call->reader, value_item(result, i), call->where));
    }
    return result;
}

typedef struct {
    const char *name;
    int fewest, most; /* arguments */
    Value (*function)(const Call *call);
    Op op;
} Builtin;

/* clang-format off */
static const Builtin builtins[] = {
    {"der", 1, 1, call_der, 0},                   {"sqrt", 1, 1, call_real, OP_SQRT},
    {"exp", 1, 1, call_real, OP_EXP},             {"log", 1, 1, call_real, OP_LOG},
    {"log10", 1, 1, call_real, OP_LOG10},         {"sin", 1, 1, call_real, OP_SIN},
    {"cos", 1, 1, call_real, OP_COS},             {"tan", 1, 1, call_real, OP_TAN},
    {"asin", 1, 1, call_real, OP_ASIN},           {"acos", 1, 1, call_real, OP_ACOS},
    {"atan", 1, 1, call_real, OP_ATAN},           {"atan2", 2, 2, call_real, OP_ATAN2},
    {"sinh", 1, 1, call_real, OP_SINH},           {"cosh", 1, 1, call_real, OP_COSH},
    {"tanh", 1, 1, call_real, OP_TANH},           {"abs", 1, 1, call_abs, 0},
    {"sign", 1, 1, call_sign, 0},                 {"floor", 1, 1, call_floor, 0},
    {"ceil", 1, 1, call_ceil, 0},                 {"integer", 1, 1, call_integer, 0},
    {"div", 2, 2, call_div, 0},                   {"mod", 2, 2, call_mod, 0},
    {"rem", 2, 2, call_rem, 0},                   {"semiLinear", 3, 3, call_semi_linear, 0},
    {"min", 1, 2, call_reduce, OP_MIN},           {"max", 1, 2, call_reduce, OP_MAX},
    {"sum", 1, 1, call_reduce, OP_ADD},           {"product", 1, 1, call_reduce, OP_MULTIPLY},
    {"noEvent", 1, 1, call_first, 0},             {"smooth", 2, 2, call_second, 0},
    {"homotopy", 2, 2, call_homotopy, 0},         {"size", 1, 2, call_size, 0},
    {"fill", 2, 3, call_fill, 0},                 {"zeros", 1, 2, call_zeros, 0},
    {"ones", 1, 2, call_ones, 0},                 {"linspace", 3, 3, call_linspace, 0},
    {"identity", 1, 1, call_identity, 0},         {"diagonal", 1, 1, call_diagonal, 0},
    {"transpose", 1, 1, call_transpose, 0},       {"cat", 2, INT_MAX, call_cat, 0},
    {"pre", 1, 1, call_pre, 0},                   {"sample", 2, 2, call_sample, 0},
    {"edge", 1, 1, call_change, OP_AND},          {"change", 1, 1, call_change, 0},
    {"initial", 0, 0, call_phase, 0},             {"terminal", 0, 0, call_phase, 0},
    {"delay", 2, 3, call_delay, 0},               {"Integer", 1, 1, call_first, 0},
    {"'table'", 1, 1, call_table, 0},             {"'surface'", 2, 2, call_surface, 0},
    {"'entry'", 2, 2, call_entry, 0},             {"promote", 2, 2, call_promote, 0}};

static const char *const unsupported[] = {
    "spatialDistribution", "inStream", "actualStream", "cardinality", "previous", "hold", "Clock", "String", "ndims",
    "scalar", "vector", "matrix", "array", "cross", "skew", "symmetric", "outerProduct", "getInstanceName", "isRoot"};
/* clang-format on */

static const Builtin *find_builtin(const char *name) {
    for (int i = 0; i < COUNT_OF(builtins); i++) {
        if (*name == *builtins[i].name && !strcmp(name, builtins[i].name)) return &builtins[i];
    }
    return NULL;
}

static _Noreturn void refuse_function(const Call *call, const Place *place) {
    Reader *reader = call->reader;
    for (int i = 0; i < COUNT_OF(unsupported); i++) {
        if (strcmp(call->name, unsupported[i]) != 0) continue;
        refuse_construct(reader->flat, call->where, text_format(reader->context, "'%s'", call->name));
    }
    Spelling spelling = {.name = call->name};
    for (const Scope *scope = place->scope; scope; scope = scope->enclosing) {
        for (int i = 0; i < scope->instance->members.count; i++) {
            const Element *element = scope->instance->members.items[i]->element;
            if (element->kind == ELEMENT_CLASS) spelling_offer(&spelling, element->name);
        }
    }
    for (int i = 0; i < COUNT_OF(builtins); i++) spelling_offer(&spelling, builtins[i].name);
    reader->lacks_class = call->term->path.parts.count > 1;
    reader->undecided = NULL;
    refuse(reader->context, call->where, "unknown function '%s'%s", call->name,
           spelling_advice(reader->context, &spelling));
}

static Expr ask_vocabulary(const Call *call) {
    const Vocabulary *vocabulary = call->reader->vocabulary;
    Expr *arguments = NEW(call->reader->context, Expr, call->count);
    int count = 0;
    for (int i = 0; i < call->count; i++) {
        if (call->arguments[i].shape.rank) return NO_EXPR;
    }
    for (int i = 0; i < call->count; i++) {
        const char *name = call->term->operands.items[i]->argument;
        if (name && vocabulary->named) {
            vocabulary->named(vocabulary->state, name, call->arguments[i].scalar, call->where);
        } else {
            arguments[count++] = call->arguments[i].scalar;
        }
    }
    return vocabulary->call ? vocabulary->call(vocabulary->state, call->name, arguments, count, call->where)
                            : NO_EXPR;
}

static const Value *flatten_arguments(const Call *call, const Place *place, const Term *term) {
    spend(call->reader->flat, 4L * call->count, call->where);
    Value *arguments = NEW(call->reader->context, Value, call->count);
    Place inner = *place;
    inner.no_events |= !strcmp(call->name, "noEvent");
    if (!strcmp(call->name, "delay")) inner.guard = ONE; /* its history is kept wherever it stands */
    for (int i = 0; i < call->count; i++) {
        /* Events are left to the tool here, and pay only where a slope jumps. */
        if (i && !strcmp(call->name, "smooth")) inner.no_events |= arguments[0].scalar != ZERO;
        const char *name = term->operands.items[i]->argument;
        const bool may_be_named =
            i && call->reader->vocabulary && call->reader->vocabulary->named && !arguments[0].shape.rank;
        if (name && !may_be_named &&
            (strcmp(call->name, "homotopy") != 0 || strcmp(name, i ? "simplified" : "actual") != 0)) {
            refuse(call->reader->context, call->where, "give '%s' its arguments in order, without names",
                   call->name);
        }
        if (!i && !strcmp(call->name, "size") &&
            shape_by_name(call->reader, place, term->operands.items[i], &arguments[i].shape)) {
            continue;
        }
        arguments[i] = flatten(call->reader, &inner, term->operands.items[i]);
    }
    return arguments;
}

Value call_builtin(Reader *reader, const Place *place, Term *term) {
    const Path *path = &term->path;
    const char *name = path->parts.count == 1 ? path->parts.items[0].name
                                              : path_text(reader->context, path, path->parts.count);
    const Builtin *builtin = find_builtin(name);
    Call call = {reader,
                 place,
                 term,
                 name,
                 builtin ? builtin->op : OP_NUMBER,
                 .count = term->operands.count,
                 .where = term->where};
    if (builtin && builtin->function == call_reduce && call.count == 1 &&
        term->operands.items[0]->kind == TERM_FOR) {
        Value result = {0};
        int count = 0;
        reduce_over(&call, place, term->operands.items[0], &result, &count);
        return count ? result : empty_reduction(&call);
    }
    if (!builtin && place->scope) refuse_function(&call, place);
    call.arguments = flatten_arguments(&call, place, term);
    const Expr answer = place->scope ? NO_EXPR : ask_vocabulary(&call);
    if (answer != NO_EXPR) return value_scalar(TYPE_REAL, answer);
    if (!builtin) refuse_function(&call, place);
    if (call.count < builtin->fewest || call.count > builtin->most) {
        refuse(reader->context, call.where, "'%s' cannot take %d argument%s", name, call.count,
               call.count == 1 ? "" : "s");
    }
    return builtin->function(&call);
}
