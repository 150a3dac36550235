/* Operators, conditions and array constructors. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

Place with_local(const Place *place, Local *local, const char *name) {
    *local = (Local){name, .next = place->locals};
    Place inner = *place;
    inner.locals = local;
    return inner;
}

Choice choice_begin(const Reader *reader, const Place *place) {
    return (Choice){*place, .remaining = place->guard, .outer = reader->undecided, .first_derivative = -1};
}

static int by_value(const void *a, const void *b) {
    return *(const int *)a - *(const int *)b;
}

/* Which variables are states cannot depend on a swept parameter, so each branch needs the
 * same derivatives. */
static void close_branch(Reader *reader, Choice *choice) {
    if (choice->first_derivative < 0) return;
    const IntList *all = &reader->derivatives;
    const int first = choice->first_derivative, count = all->count - first;
    spend(reader->flat, count, choice->where);
    if (count) qsort(&all->items[first], (size_t)count, sizeof(int), by_value);
    Hash hash = HASH_START;
    for (int i = first; i < all->count; i++) {
        if (i == first || all->items[i] != all->items[i - 1]) {
            hash = hash_bytes(hash, &all->items[i], sizeof(int));
        }
    }
    if (choice->branch_count++ && hash != choice->derivatives && choice->undecided) {
        refuse(reader->context, choice->where, "the branches of this 'if' have different states");
    }
    choice->derivatives = hash;
    choice->first_derivative = -1;
}

/* In a library a condition such as `m > 0` is common, and its Real parameters must stay free to vary. So
 * they are only held to the same side of it. */
static bool decide(Reader *reader, const Place *place, Expr truth, const Term *term) {
    const IntList used = leaves_of(reader->flat, &truth, 1, OP_PARAMETER, term->where);
    bool may_vary = reader->is_base && !reader->settling && term->kind == TERM_CHAIN;
    for (int i = 0; i < used.count; i++)
        may_vary &= reader->fixed.items[used.items[i]].parameter.type == TYPE_REAL &&
                    reader->fixed.items[used.items[i]].progress == DONE;
    if (!may_vary) return structural_value(reader, truth, term->where) != 0;
    const bool holds = expr_evaluate(reader->graph, truth, parameter_value, reader) != 0;
    const char *message =
        text_format(reader->context, "%s shapes the equations, so it must be %s in every instance",
                    term_text(reader->context, term), holds ? "true" : "false");
    add_assertion(reader, &(Place){.guard = place->in_when ? ONE : place->guard},
                  (Assertion){holds ? truth : expr_unary(reader->graph, OP_NOT, truth), message, term->where,
                              ASSERTION_PLAIN});
    return holds;
}

static Expr branch_condition(Reader *reader, Choice *choice, Term *term) {
    choice->place.guard = choice->remaining;
    Expr truth = require_scalar(reader, flatten(reader, &choice->place, term), TYPE_BOOLEAN, term->where);
    if (expr_node(reader->graph, truth).op == OP_NUMBER) return truth == ZERO ? ZERO : ONE;
    if (reader->vocabulary || !expr_uses_only(reader->graph, truth, USES(OP_PARAMETER))) return truth;
    if (term->must_decide || choice->decides || reader->flat->survey ||
        is_structural(reader, truth, term->where))
        return decide(reader, &choice->place, truth, term) ? ONE : ZERO;
    reader->undecided = choice->undecided = term;
    APPEND(reader->context, reader->kept, ((KeptCondition){term, truth}));
    return truth;
}

bool choice_next(Reader *reader, Choice *choice, Term *condition) {
    close_branch(reader, choice);
    if (choice->settled) return false;
    if (condition) choice->where = condition->where;
    choice->condition = condition ? branch_condition(reader, choice, condition) : ONE;
    if (choice->condition == ZERO) return false;
    choice->settled = choice->condition == ONE;
    choice->place.guard = expr_and(reader->graph, choice->remaining, choice->condition);
    choice->remaining =
        expr_and(reader->graph, choice->remaining, expr_unary(reader->graph, OP_NOT, choice->condition));
    choice->first_derivative = reader->derivatives.count;
    return true;
}

void choice_end(Reader *reader, Choice *choice) {
    close_branch(reader, choice);
    reader->undecided = choice->outer;
}

static Value flatten_if(Reader *reader, const Place *place, const Term *term) {
    Choice choice = choice_begin(reader, place);
    ExprList conditions = {0};
    ValueList values = {0};
    for (int i = 0; i < term->operands.count; i += 2) {
        const bool is_else = i + 1 == term->operands.count;
        spend(reader->flat, 8, term->where);
        if (!choice_next(reader, &choice, is_else ? NULL : term->operands.items[i])) continue;
        APPEND(reader->context, conditions, choice.condition);
        APPEND(reader->context, values, flatten(reader, &choice.place, term->operands.items[i + !is_else]));
    }
    Value result = {0};
    for (int i = values.count - 1; i >= 0; i--) {
        const bool is_last = i == values.count - 1;
        result = is_last ? values.items[i]
                         : value_choose(reader, conditions.items[i], values.items[i], result, term->where);
    }
    choice_end(reader, &choice);
    return result;
}

static Value flatten_chain(Reader *reader, const Place *place, const Term *term) {
    if (reader->is_base && compares_texts(reader, place->scope, term))
        return value_scalar(TYPE_BOOLEAN, compare_texts(reader, place->scope, term) ? ONE : ZERO);
    Value value = flatten(reader, place, term->operands.items[0]);
    for (int i = 1; i < term->operands.count; i++) {
        Term *operand = term->operands.items[i];
        Place after = *place;
        /* As in `i > 1 and x[i - 1] > 0`, what follows a settled condition need not exist. */
        if (value.type == TYPE_BOOLEAN && !value.shape.rank && operand->joined_by <= OPERATOR_AND) {
            const Expr open = operand->joined_by == OPERATOR_AND
                                  ? value.scalar
                                  : expr_unary(reader->graph, OP_NOT, value.scalar);
            if (open == ZERO) break;
            after.guard = expr_and(reader->graph, place->guard, open);
        }
        value = value_operate(reader, operand->joined_by, value, flatten(reader, &after, operand),
                              operand->where);
        if (operand->joined_by >= OPERATOR_LESS && operand->joined_by < OPERATOR_EQUAL)
            value = raising_events(reader, place, term, value);
    }
    return value;
}

static Value flatten_colons(Reader *reader, const Place *place, const Term *term) {
    const int count = term->operands.count;
    double numbers[3] = {0};
    ValueType type = TYPE_INTEGER;
    for (int i = 0; i < count; i++) {
        Value bound = flatten(reader, place, term->operands.items[i]);
        numbers[i] =
            structural_value(reader, require_scalar(reader, bound, TYPE_REAL, term->where), term->where);
        if (bound.type != TYPE_INTEGER) type = TYPE_REAL;
    }
    const double first = numbers[0], step = count == 3 ? numbers[1] : 1, last = numbers[count == 3 ? 2 : 1];
    if (step == 0) refuse(reader->context, term->where, "the step of a range cannot be 0");
    /* The margin keeps the end of 0:0.1:0.3. */
    const double size = fmax(0, floor((last - first) / step * (1 + 4 * DBL_EPSILON)) + 1);
    Value range =
        value_create(reader, type, shape_extend(reader, (Shape){0}, size, term->where), term->where);
    for (int i = 0; i < range.shape.size[0]; i++) {
        value_set(&range, i, expr_number(reader->graph, first + i * step));
    }
    return range;
}

Value flatten_range(Reader *reader, const Place *place, Term *term) {
    Value range = flatten(reader, place, term);
    if (range.shape.rank != 1) refuse(reader->context, term->where, "'for' needs a range, such as 1:n");
    spend(reader->flat, range.shape.size[0], term->where);
    return range;
}

static Value *new_values(Reader *reader, int count, Location where) {
    spend(reader->flat, 4L * count, where);
    return NEW(reader->context, Value, count);
}

static Value flatten_for(Reader *reader, const Place *place, const Term *term) {
    const Value range = flatten_range(reader, place, term->operands.items[1]);
    Value *parts = new_values(reader, range.shape.size[0], term->where);
    Local iterator;
    const Place inner = with_local(place, &iterator, term->text);
    for (int i = 0; i < range.shape.size[0]; i++) {
        iterator.value = value_row(range, i);
        parts[i] = flatten(reader, &inner, term->operands.items[0]);
    }
    return value_stack(reader, range.shape, parts, term->where);
}

static Value *flatten_operands(Reader *reader, const Place *place, const Term *term) {
    Value *parts = new_values(reader, term->operands.count, term->where);
    for (int i = 0; i < term->operands.count; i++) parts[i] = flatten(reader, place, term->operands.items[i]);
    return parts;
}

static Value flatten_array(Reader *reader, const Place *place, const Term *term) {
    const Shape shape = shape_extend(reader, (Shape){0}, term->operands.count, term->where);
    const Value *parts = flatten_operands(reader, place, term);
    if (term->operands.count == 1 && term->operands.items[0]->kind == TERM_FOR) return parts[0];
    return value_stack(reader, shape, parts, term->where);
}

/* Inside square brackets a scalar is a 1 by 1 matrix, and a vector is a column. */
static Value flatten_matrix(Reader *reader, const Place *place, const Term *term) {
    Value *rows = new_values(reader, term->operands.count, term->where);
    for (int i = 0; i < term->operands.count; i++) {
        const Term *row = term->operands.items[i];
        Value *parts = flatten_operands(reader, place, row);
        for (int j = 0; j < row->operands.count; j++) {
            if (!parts[j].shape.rank) parts[j] = value_stack(reader, (Shape){1, {1}}, &parts[j], row->where);
            if (parts[j].shape.rank == 1) parts[j].shape = (Shape){2, {parts[j].shape.size[0], 1}};
        }
        rows[i] = value_join(reader, 1, parts, row->operands.count, row->where);
    }
    return value_join(reader, 0, rows, term->operands.count, term->where);
}

static Value flatten_unary(Reader *reader, const Place *place, const Term *term) {
    const bool negates = term->kind == TERM_NEGATE;
    Value operand = flatten(reader, place, term->operands.items[0]);
    require_type(reader, operand, negates ? TYPE_REAL : TYPE_BOOLEAN, term->where);
    return value_map(reader, negates ? OP_NEGATE : OP_NOT, operand.type, operand, (Value){0}, term->where);
}

static Value flatten_kind(Reader *reader, const Place *place, Term *term) {
    switch (term->kind) {
    case TERM_LITERAL: return value_scalar(term->type, expr_number(reader->graph, term->number));
    case TERM_NAME: return flatten_name(reader, place, &term->path);
    case TERM_CALL: return flatten_call(reader, place, term);
    case TERM_CHAIN: return flatten_chain(reader, place, term);
    case TERM_NEGATE:
    case TERM_NOT: return flatten_unary(reader, place, term);
    case TERM_IF: return flatten_if(reader, place, term);
    case TERM_RANGE: return flatten_colons(reader, place, term);
    case TERM_ARRAY: return flatten_array(reader, place, term);
    case TERM_MATRIX: return flatten_matrix(reader, place, term);
    case TERM_FOR: return flatten_for(reader, place, term);
    case TERM_ITEMS:
        return select_items(reader, place, flatten(reader, place, term->operands.items[0]), &term->path, 0);
    case TERM_END:
        if (!place->end) refuse(reader->context, term->where, "'end' has a value only inside a subscript");
        return value_scalar(TYPE_INTEGER, expr_number(reader->graph, *place->end));
    case TERM_UNSUPPORTED: refuse_construct(reader->flat, term->where, term->text);
    case TERM_STRING: refuse(reader->context, term->where, "expected a number here, but this is a string");
    default: refuse(reader->context, term->where, "expected one value here; an array is written {a, b}");
    }
}

typedef struct {
    Reader *reader;
    const Place *place;
    Term *term;
    Value value;
} Flattening;

static void flatten_term(void *argument) {
    Flattening *job = argument;
    descend(job->reader->flat, job->term->where);
    job->value = flatten_kind(job->reader, job->place, job->term);
    ascend(job->reader->flat);
}

Value flatten(Reader *reader, const Place *place, Term *term) {
    Flattening job = {reader, place, term, value_scalar(TYPE_INTEGER, ONE)};
    attempt(reader->flat, flatten_term, &job);
    return job.value;
}

Value flatten_in(Reader *reader, Scope *scope, Local *locals, Term *term) {
    return flatten(reader, &(Place){scope, locals, .guard = ONE}, term);
}
