/* Algorithms, of functions and of models: each statement is run on expressions in place of numbers. */
#include "modelica/flatten/flatten.h"

#include <math.h>

Frame frame_create(Reader *reader, int count) {
    const Frame frame = {reader, count, .locals = NEW(reader->context, Local, count + 1)};
    for (int i = 0; i < count; i++) frame.locals[i].next = &frame.locals[i + 1];
    frame.locals[count] = (Local){"", value_scalar(TYPE_INTEGER, ZERO), .assignable = true};
    return frame;
}

/* A variable that only one branch assigns is NaN after the other. */
static Expr merge(Graph *graph, Expr condition, Expr then, Expr otherwise) {
    if (then == otherwise || condition == ZERO) return otherwise;
    const Expr undefined = expr_number(graph, NAN);
    return expr_if(graph, condition, then == NO_EXPR ? undefined : then,
                   otherwise == NO_EXPR ? undefined : otherwise);
}

static void assign(const Frame *frame, const Place *place, const Term *target, Value value) {
    Reader *reader = frame->reader;
    Graph *graph = reader->graph;
    const Path *path = &target->path;
    Local *local = target->kind == TERM_NAME ? find_local(reader, place, path) : NULL;
    if (!local || !local->assignable || (!local->path && path->parts.count > 1)) {
        refuse(reader->context, target->where, "%s",
               frame->variables ? "an algorithm can assign only to variables"
                                : "a function can assign only to its outputs and protected variables");
    }
    const Value offsets = select_offsets(reader, place, local->value.shape,
                                         &path->parts.items[path->parts.count - 1], target->where);
    require_shape(reader, value, offsets.shape, target->where);
    require_type(reader, value, local->value.type, target->where);
    for (int i = 0; i < shape_count(offsets.shape); i++) {
        const Node known = expr_node(graph, value_item(offsets, i));
        const int first = (int)known.value,
                  end = known.op == OP_NUMBER ? first + 1 : shape_count(local->value.shape);
        spend(reader->flat, end - first, target->where);
        for (int at = first; at < end; at++) {
            const Expr elsewhere =
                expr_unary(graph, OP_NOT, expr_equal(graph, value_item(offsets, i), expr_number(graph, at)));
            value_set(&local->value, at,
                      merge(graph, expr_or(graph, *skipping(frame), elsewhere), value_item(local->value, at),
                            value_item(value, i)));
        }
    }
}

/* Gives the variables copies of `values`, and returns what they held. */
static Value *exchange(const Frame *frame, const Value *values, Location where) {
    spend(frame->reader->flat, 4L * (frame->count + 1), where);
    Value *held = NEW(frame->reader->context, Value, frame->count + 1);
    for (int i = 0; i <= frame->count; i++) {
        Local *local = &frame->locals[i];
        held[i] = local->value;
        if (local->assignable) local->value = value_copy(frame->reader, values ? values[i] : held[i], where);
    }
    return held;
}

/* Makes the variables hold `then` where the condition does. */
static void merge_frame(const Frame *frame, Expr condition, const Value *then) {
    for (int i = 0; i <= frame->count; i++) {
        Value *value = &frame->locals[i].value;
        for (int j = 0; frame->locals[i].assignable && j < shape_count(value->shape); j++)
            value_set(value, j,
                      merge(frame->reader->graph, condition, value_item(then[i], j), value_item(*value, j)));
    }
}

static void run_if(const Frame *frame, const Place *place, const Statement *statement) {
    Reader *reader = frame->reader;
    Choice choice = choice_begin(reader, place);
    const Value *before = NULL;
    ExprList conditions = {0};
    LIST(const Value *) outcomes = {0};
    for (int i = 0; i < statement->branches.count; i++) {
        const Branch *branch = &statement->branches.items[i];
        if (!choice_next(reader, &choice, branch->condition)) continue;
        if (!choice.settled && !before) before = exchange(frame, NULL, statement->where);
        run_block(frame, &choice.place, branch->body);
        if (choice.settled) break;
        APPEND(reader->context, conditions, choice.condition);
        APPEND(reader->context, outcomes, exchange(frame, before, statement->where));
    }
    for (int k = outcomes.count; k--;) merge_frame(frame, conditions.items[k], outcomes.items[k]);
    choice_end(reader, &choice);
}

/* What a clause changes is held from there on, so that no step computes its body. */
static void run_when(const Frame *frame, const Place *place, const Statement *statement) {
    Reader *reader = frame->reader;
    const Value *before = exchange(frame, NULL, statement->where), *after = before;
    Expr remaining = place->guard;
    for (int k = 0; k < statement->branches.count; k++) {
        const Place body = when_branch(reader, place, statement->branches.items[k].condition, &remaining);
        run_block(frame, &body, statement->branches.items[k].body);
        merge_frame(frame, body.guard, exchange(frame, after, statement->where));
        after = exchange(frame, before, statement->where);
    }
    exchange(frame, after, statement->where);
    for (int i = 0; i < frame->count; i++) {
        for (int j = 0; j < shape_count(after[i].shape); j++) {
            if (value_item(after[i], j) == value_item(before[i], j)) continue;
            const int variable = as_symbol(reader->flat, value_item(frame->variables[i], j)) / 2;
            value_set(&frame->locals[i].value, j, held_variable(reader, variable, value_item(after[i], j)));
        }
    }
}

static void run_assignment(const Frame *frame, const Place *place, const Statement *statement) {
    if (statement->left->kind != TERM_TUPLE) {
        assign(frame, place, statement->left, flatten(frame->reader, place, statement->right));
        return;
    }
    const ValueList outputs = flatten_outputs(frame->reader, place, statement);
    for (int i = 0; i < statement->left->operands.count; i++) {
        const Term *target = statement->left->operands.items[i];
        if (target) assign(frame, place, target, outputs.items[i]);
    }
}

static void skip(const Frame *frame, Skipping why) {
    Graph *graph = frame->reader->graph;
    *skipping(frame) = expr_if(graph, *skipping(frame), *skipping(frame), expr_number(graph, why));
}

static void run_statement(const Frame *frame, const Place *place, const Statement *statement) {
    switch (statement->kind) {
    case STATEMENT_IF: run_if(frame, place, statement); break;
    case STATEMENT_WHEN: run_when(frame, place, statement); break;
    case STATEMENT_FOR:
    case STATEMENT_WHILE: run_loop(frame, place, statement); break;
    case STATEMENT_BREAK: skip(frame, BROKEN); break;
    case STATEMENT_RETURN: skip(frame, RETURNED); break;
    case STATEMENT_CALL: flatten_call_statement(frame->reader, place, statement->left); break;
    default: run_assignment(frame, place, statement);
    }
}

void run_block(const Frame *frame, const Place *place, Block block) {
    Graph *graph = frame->reader->graph;
    for (int i = 0; i < block.count && expr_unary(graph, OP_NOT, *skipping(frame)) != ZERO; i++) {
        Place here = *place;
        here.guard = expr_if(graph, *skipping(frame), ZERO, place->guard);
        descend(frame->reader->flat, block.items[i]->where);
        run_statement(frame, &here, block.items[i]);
        ascend(frame->reader->flat);
    }
}

/* The whole variable that is assigned, by any of its elements. */
static Value variable_of(Reader *reader, const Place *place, Target target) {
    Path whole = target.name->path;
    whole.parts.items = NEW(reader->context, PathPart, whole.parts.count);
    for (int i = 0; i < whole.parts.count; i++)
        whole.parts.items[i].name = target.name->path.parts.items[i].name;
    const Value value = flatten_name(reader, place, &whole);
    for (int i = 0; i < shape_count(value.shape); i++) {
        const int symbol = as_symbol(reader->flat, value_item(value, i));
        if (symbol < 0)
            refuse(reader->context, whole.where, "'%s' is not a variable, so it cannot be assigned",
                   path_text(reader->context, &whole, whole.parts.count));
        reader->flat->variables.items[symbol / 2].is_discrete |= target.in_when;
    }
    return value;
}

/* Each variable begins as pre() of it if it is discrete, and else as its start value. */
void flatten_algorithm(Reader *reader, const Place *place, const Statement *section,
                       EquationList *equations) {
    TargetList targets = {0};
    find_targets(reader, section->body, false, &targets);
    Frame frame = frame_create(reader, targets.count);
    Value *variables = NEW(reader->context, Value, targets.count);
    frame.variables = variables;
    for (int i = 0; i < targets.count; i++) {
        Local *local = &frame.locals[i];
        variables[i] = variable_of(reader, place, targets.items[i]);
        *local = (Local){"", value_copy(reader, variables[i], section->where), true, local->next,
                         .path = &targets.items[i].name->path};
        for (int j = 0; j < shape_count(local->value.shape); j++) {
            const int index = as_symbol(reader->flat, value_item(variables[i], j)) / 2;
            const Varying *variable = &reader->flat->variables.items[index];
            value_set(&local->value, j,
                      variable->is_discrete && !place->no_events ? pre_of(reader->flat, index)
                                                                 : variable->start);
        }
    }
    Place inner = *place;
    inner.locals = frame.locals;
    run_block(&frame, &inner, section->body);
    for (int i = 0; i < targets.count; i++)
        equate(reader, variables[i], frame.locals[i].value, targets.items[i].name->where, equations);
}
