/* Calls. A function is inlined by running its algorithm on expressions in place of numbers. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <math.h>
#include <string.h>

typedef struct {
    Reader *reader;
    Member *class_;
    const Instance *function;
    int count;     /* of its variables */
    Local *locals; /* [count + 1], in the order declared; the last is whether it has returned */
    Type *types;   /* [count] */
    bool *given;   /* [count] */
    Location where;
} Frame;

static Expr *returned(const Frame *frame) {
    return &frame->locals[frame->count].value.scalar;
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
    const Path *path = &target->path;
    Local *local =
        target->kind == TERM_NAME && path->parts.count == 1 ? find_local(reader, place, path) : NULL;
    if (!local || !local->assignable) {
        refuse(reader->context, target->where,
               "a function can assign only to its outputs and protected variables");
    }
    const Value offsets =
        select_offsets(reader, place, local->value.shape, &path->parts.items[0], target->where);
    require_shape(reader, value, offsets.shape, target->where);
    require_type(reader, value, local->value.type, target->where);
    for (int i = 0; i < shape_count(offsets.shape); i++) {
        const int at = value_item(offsets, i);
        value_set(&local->value, at,
                  merge(reader->graph, *returned(frame), value_item(local->value, at), value_item(value, i)));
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

static void run_block(const Frame *frame, const Place *place, Block block);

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
    for (int k = outcomes.count; k--;) {
        for (int i = 0; i <= frame->count; i++) {
            Value *value = &frame->locals[i].value;
            for (int j = 0; frame->locals[i].assignable && j < shape_count(value->shape); j++) {
                const Expr then = value_item(outcomes.items[k][i], j);
                value_set(value, j, merge(reader->graph, conditions.items[k], then, value_item(*value, j)));
            }
        }
    }
    choice_end(reader, &choice);
}

static void run_for(const Frame *frame, const Place *place, const Statement *statement) {
    const Value range = flatten_range(frame->reader, place, statement->left);
    Local iterator;
    const Place inner = with_local(place, &iterator, statement->text);
    for (int i = 0; i < range.shape.size[0]; i++) {
        iterator.value = value_row(range, i);
        run_block(frame, &inner, statement->body);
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

static void run_statement(const Frame *frame, const Place *place, const Statement *statement) {
    Reader *reader = frame->reader;
    switch (statement->kind) {
    case STATEMENT_IF: run_if(frame, place, statement); break;
    case STATEMENT_FOR: run_for(frame, place, statement); break;
    case STATEMENT_RETURN: *returned(frame) = ONE; break;
    case STATEMENT_CALL: flatten_call_statement(reader, place, statement->left); break;
    case STATEMENT_EQUATE: run_assignment(frame, place, statement); break;
    default: refuse_construct(reader->flat, statement->where, statement->text);
    }
}

static void run_block(const Frame *frame, const Place *place, Block block) {
    Graph *graph = frame->reader->graph;
    for (int i = 0; i < block.count && *returned(frame) != ONE; i++) {
        Place here = *place;
        here.guard = expr_if(graph, *returned(frame), ZERO, place->guard);
        descend(frame->reader->flat, block.items[i]->where);
        run_statement(frame, &here, block.items[i]);
        ascend(frame->reader->flat);
    }
}

/* The input that an argument is for. `next` follows the arguments that are given by position. */
static int input_for(const Frame *frame, const Term *argument, int *next) {
    Context *context = frame->reader->context;
    const char *function = frame->function->scopes.items[0]->definition->name, *name = argument->argument;
    Spelling spelling = {.name = name};
    for (int i = name ? 0 : *next; i < frame->count; i++) {
        spend(frame->reader->flat, 1, argument->where);
        if (frame->types[i].causality != INPUT || (name && strcmp(name, frame->locals[i].name) != 0)) {
            continue;
        }
        if (frame->given[i]) refuse(context, argument->where, "'%s' is given twice", frame->locals[i].name);
        *next = name ? frame->count : i + 1;
        return i;
    }
    if (!name) refuse(context, argument->where, "'%s' is given too many arguments", function);
    for (int i = 0; i < frame->count; i++) spelling_offer(&spelling, frame->locals[i].name);
    refuse(context, argument->where, "'%s' has no input '%s'%s", function, name,
           spelling_advice(context, &spelling));
}

/* Gives a variable its type and shape, and its default unless the call gave it a value. */
static void declare(const Frame *frame, int index, Expr guard) {
    Reader *reader = frame->reader;
    const Member *member = frame->function->components.items[index];
    const Type *type = &frame->types[index];
    Local *local = &frame->locals[index];
    Location where = frame->where;
    Layer binding;
    bool has_value = frame->given[index];
    if (!has_value && find_layer(reader, member, NULL, &binding)) {
        Scope *scope = binding.source->scope;
        const Place place = {scope, scope->instance == frame->function ? frame->locals : NULL,
                             .guard = guard};
        local->value = flatten(reader, &place, binding.source->syntax->value);
        where = binding.source->syntax->where;
        has_value = true;
    }
    if (!has_value && type->causality == INPUT) {
        refuse(reader->context, where, "this call gives no value for the input '%s'", local->name);
    }
    const Shape shape = declared_shape(reader, type, frame->locals, has_value ? &local->value : NULL);
    Value value = value_create(reader, type->scalar, shape, where);
    if (has_value) {
        require_shape(reader, local->value, shape, where);
        require_type(reader, local->value, type->scalar, where);
    }
    for (int i = 0; i < shape_count(shape); i++) {
        value_set(&value, i, has_value ? value_item(local->value, i) : NO_EXPR);
    }
    local->value = value;
}

static Frame open_frame(Reader *reader, Member *class_, Location where) {
    const Class *definition = class_->element->definition;
    if (definition->kind == CLASS_RECORD) refuse_construct(reader->flat, where, "a record constructor");
    if (definition->kind != CLASS_FUNCTION) {
        refuse(reader->context, where, "'%s' is not a function", definition->name);
    }
    const Instance *function = contents_of(reader, class_);
    for (int i = 0; i < function->scopes.count; i++) {
        const Class *share = function->scopes.items[i]->definition;
        if (share->unsupported) refuse_construct(reader->flat, share->unsupported_at, share->unsupported);
    }
    const int count = function->components.count;
    spend(reader->flat, 8L * (count + function->scopes.count), where);
    Frame frame = {reader, class_, function, count, .where = where};
    frame.locals = NEW(reader->context, Local, count + 1);
    frame.types = NEW(reader->context, Type, count);
    frame.given = NEW(reader->context, bool, count);
    for (int i = 0; i < count; i++) {
        const Element *element = function->components.items[i]->element;
        const Type type = frame.types[i] = type_of(reader, function->components.items[i]);
        if (type.class_ || type.is_string) {
            refuse_construct(reader->flat, element->where, "a record or String in a function");
        }
        frame.locals[i] =
            (Local){element->name, value_scalar(type.scalar, NO_EXPR),
                    type.causality != INPUT && element->variability == VARYING, &frame.locals[i + 1]};
    }
    frame.locals[count] = (Local){"", value_scalar(TYPE_BOOLEAN, ZERO), true, NULL};
    return frame;
}

/* A frame for the call, with the arguments in its inputs. */
static Frame open_call(Reader *reader, const Place *place, const Term *call) {
    Member *function = find_class(reader, place->scope ? place->scope : reader->root, &call->path);
    const Frame frame = open_frame(reader, function, call->where);
    for (int i = 0, next = 0; i < call->operands.count; i++) {
        const int input = input_for(&frame, call->operands.items[i], &next);
        frame.locals[input].value = flatten(reader, place, call->operands.items[i]);
        frame.given[input] = true;
    }
    return frame;
}

/* Returns the outputs. */
static ValueList run_function(Frame frame, Expr guard) {
    Reader *reader = frame.reader;
    for (int pass = 0; pass < 2; pass++) { /* inputs first: the rest may depend on them in any order */
        for (int i = 0; i < frame.count; i++) {
            if ((frame.types[i].causality != INPUT) == pass) declare(&frame, i, guard);
        }
    }
    for (int i = frame.function->scopes.count; i--;) {
        Scope *scope = frame.function->scopes.items[i];
        run_block(&frame, &(Place){scope, frame.locals, .guard = guard}, scope->definition->algorithm);
    }
    ValueList outputs = {0};
    for (int i = 0; i < frame.count; i++) {
        if (frame.types[i].causality != OUTPUT) continue;
        const Value value = frame.locals[i].value;
        for (int j = 0; j < shape_count(value.shape); j++) {
            if (value_item(value, j) != NO_EXPR) continue;
            refuse(reader->context, frame.function->components.items[i]->element->where,
                   "the output '%s%s' is never assigned", frame.locals[i].name,
                   subscript_text(reader, value.shape, j));
        }
        APPEND(reader->context, outputs, value);
    }
    return outputs;
}

static bool is_defined(Reader *reader, const Place *place, const Term *call) {
    return find_first(reader, place->scope ? place->scope : reader->root, &call->path, ONLY_CLASSES) != NULL;
}

static Value first_output(Frame frame, Expr guard) {
    const ValueList outputs = run_function(frame, guard);
    if (!outputs.count) refuse(frame.reader->context, frame.where, "this function has no output");
    return outputs.items[0];
}

static bool is_spread(const Frame *frame, int input) {
    return frame->given[input] && !frame->types[input].rank && frame->locals[input].value.shape.rank;
}

/* Given arrays for scalar inputs, a function is applied to each element. */
Value flatten_call(Reader *reader, const Place *place, Term *call) {
    if (!is_defined(reader, place, call)) return call_builtin(reader, place, call);
    const Frame frame = open_call(reader, place, call);
    Shape shape = {0};
    for (int i = 0; i < frame.count; i++) {
        if (!is_spread(&frame, i)) continue;
        if (shape.rank) require_shape(reader, frame.locals[i].value, shape, call->where);
        shape = frame.locals[i].value.shape;
    }
    if (!shape.rank) return first_output(frame, place->guard);
    Value *results = NEW(reader->context, Value, shape_count(shape));
    for (int k = 0; k < shape_count(shape); k++) {
        Frame each = open_frame(reader, frame.class_, call->where);
        each.given = frame.given;
        for (int i = 0; i < frame.count; i++) {
            const Value value = frame.locals[i].value;
            each.locals[i].value =
                is_spread(&frame, i) ? value_scalar(value.type, value_item(value, k)) : value;
        }
        results[k] = first_output(each, place->guard);
    }
    return value_stack(reader, shape, results, call->where);
}

ValueList flatten_outputs(Reader *reader, const Place *place, const Statement *statement) {
    const Term *call = statement->right;
    ValueList outputs = {0};
    if (call->kind == TERM_CALL && is_defined(reader, place, call)) {
        outputs = run_function(open_call(reader, place, call), place->guard);
    }
    if (outputs.count < statement->left->operands.count) {
        refuse(reader->context, statement->where, "the right side must call a function with %d outputs",
               statement->left->operands.count);
    }
    return outputs;
}

void flatten_call_statement(Reader *reader, const Place *place, Term *call) {
    if (is_defined(reader, place, call)) {
        run_function(open_call(reader, place, call), place->guard);
    } else if (call->path.parts.count == 1 && !strcmp(call->path.parts.items[0].name, "assert")) {
        flatten_assertion(reader, place, call);
    } else {
        call_builtin(reader, place, call);
        refuse(reader->context, call->where, "expected '=' after this call");
    }
}
