/* Calls. A function is inlined by running its algorithm on expressions in place of numbers. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <string.h>

typedef struct {
    Frame frame; /* its variables in the order declared */
    Member *class_;
    const Instance *function;
    Type *types; /* [variable] */
    bool *given; /* [variable] */
    Location where;
} Inlining;

/* The input that an argument is for. `next` follows the arguments that are given by position. */
static int input_for(const Inlining *inlining, const Term *argument, int *next) {
    Context *context = inlining->frame.reader->context;
    const char *function = inlining->function->scopes.items[0]->definition->name, *name = argument->argument;
    Spelling spelling = {.name = name};
    for (int i = name ? 0 : *next; i < inlining->frame.count; i++) {
        spend(inlining->frame.reader->flat, 1, argument->where);
        if (inlining->types[i].causality != INPUT ||
            (name && strcmp(name, inlining->frame.locals[i].name) != 0)) {
            continue;
        }
        if (inlining->given[i])
            refuse(context, argument->where, "'%s' is given twice", inlining->frame.locals[i].name);
        *next = name ? inlining->frame.count : i + 1;
        return i;
    }
    if (!name) refuse(context, argument->where, "'%s' is given too many arguments", function);
    for (int i = 0; i < inlining->frame.count; i++) spelling_offer(&spelling, inlining->frame.locals[i].name);
    refuse(context, argument->where, "'%s' has no input '%s'%s", function, name,
           spelling_advice(context, &spelling));
}

/* Gives a variable its type and shape, and its default unless the call gave it a value. */
static void declare(const Inlining *inlining, int index, Place place) {
    Reader *reader = inlining->frame.reader;
    const Member *member = inlining->function->components.items[index];
    const Type *type = &inlining->types[index];
    Local *local = &inlining->frame.locals[index];
    Location where = inlining->where;
    Layer binding;
    bool has_value = inlining->given[index];
    if (type->is_string) return;
    if (!has_value && find_layer(reader, member, NULL, &binding)) {
        Scope *scope = binding.source->scope;
        place.scope = scope;
        place.locals = scope->instance == inlining->function ? inlining->frame.locals : NULL;
        local->value = flatten(reader, &place, binding.source->syntax->value);
        where = binding.source->syntax->where;
        has_value = true;
    }
    if (!has_value && type->causality == INPUT) {
        refuse(reader->context, where, "this call gives no value for the input '%s'", local->name);
    }
    const Shape shape =
        declared_shape(reader, type, inlining->frame.locals, has_value ? &local->value : NULL);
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

static Inlining open_function(Reader *reader, Member *class_, Location where) {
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
    Inlining inlining = {frame_create(reader, count), class_, function, .where = where};
    inlining.types = NEW(reader->context, Type, count);
    inlining.given = NEW(reader->context, bool, count);
    for (int i = 0; i < count; i++) {
        const Element *element = function->components.items[i]->element;
        const Type type = inlining.types[i] = type_of(reader, function->components.items[i]);
        if ((type.class_ || type.is_string) && !(reader->is_base && type.causality == INPUT)) {
            refuse_construct(reader->flat, element->where, "a record or String in a function");
        }
        Local *local = &inlining.frame.locals[i];
        local->name = element->name;
        local->value = value_scalar(type.scalar, NO_EXPR);
        local->assignable = type.causality != INPUT && element->variability == VARYING;
    }
    return inlining;
}

/* Base Modelica declares only a record's fields, under its name and a dot. */
static void pass_record(Reader *reader, const Place *place, const Term *argument, Local *input) {
    if (argument->kind != TERM_NAME || argument->path.parts.count > 1)
        refuse_construct(reader->flat, argument->where, "a computed record");
    const Local *outer = find_local(reader, place, &argument->path);
    input->record = outer ? outer->record : argument->path.parts.items[0].name;
    input->record_scope = outer ? outer->record_scope : place->scope;
    input->value.scalar = ZERO;
}

/* With the arguments in its inputs. */
static Inlining open_call(Reader *reader, const Place *place, const Term *call) {
    Member *function = find_class(reader, place->scope ? place->scope : reader->root, &call->path);
    const Inlining inlining = open_function(reader, function, call->where);
    for (int i = 0, next = 0; i < call->operands.count; i++) {
        const int input = input_for(&inlining, call->operands.items[i], &next);
        if (inlining.types[input].class_) {
            pass_record(reader, place, call->operands.items[i], &inlining.frame.locals[input]);
        } else if (!inlining.types[input].is_string) { /* that can only go into a message */
            inlining.frame.locals[input].value = flatten(reader, place, call->operands.items[i]);
        }
        inlining.given[input] = true;
    }
    return inlining;
}

/* Returns the outputs. */
static ValueList run_function(Inlining inlining, const Place *caller) {
    Reader *reader = inlining.frame.reader;
    Place place = {.locals = inlining.frame.locals,
                   .guard = caller->guard,
                   .no_events = true,
                   .in_when = caller->in_when};
    for (int pass = 0; pass < 2; pass++) { /* inputs first: the rest may depend on them in any order */
        for (int i = 0; i < inlining.frame.count; i++) {
            if ((inlining.types[i].causality != INPUT) == pass) declare(&inlining, i, place);
        }
    }
    for (int i = inlining.function->scopes.count; i--;) {
        place.scope = inlining.function->scopes.items[i];
        run_block(&inlining.frame, &place, place.scope->definition->algorithm);
    }
    ValueList outputs = {0};
    for (int i = 0; i < inlining.frame.count; i++) {
        if (inlining.types[i].causality != OUTPUT) continue;
        const Value value = inlining.frame.locals[i].value;
        for (int j = 0; j < shape_count(value.shape); j++) {
            if (value_item(value, j) != NO_EXPR) continue;
            refuse(reader->context, inlining.function->components.items[i]->element->where,
                   "the output '%s%s' is never assigned", inlining.frame.locals[i].name,
                   subscript_text(reader, value.shape, j));
        }
        APPEND(reader->context, outputs, value);
    }
    return outputs;
}

static bool is_defined(Reader *reader, const Place *place, const Term *call) {
    return find_first(reader, place->scope ? place->scope : reader->root, &call->path, ONLY_CLASSES) != NULL;
}

static Value first_output(Inlining inlining, const Place *caller) {
    const ValueList outputs = run_function(inlining, caller);
    if (!outputs.count) refuse(inlining.frame.reader->context, inlining.where, "this function has no output");
    return outputs.items[0];
}

static bool is_spread(const Inlining *inlining, int input) {
    return inlining->given[input] && !inlining->types[input].rank &&
           inlining->frame.locals[input].value.shape.rank;
}

/* Given arrays for scalar inputs, a function is applied to each element. */
Value flatten_call(Reader *reader, const Place *place, Term *call) {
    if (!is_defined(reader, place, call)) return call_builtin(reader, place, call);
    const char *external =
        reader->is_base ? find_class(reader, place->scope, &call->path)->element->definition->external : NULL;
    Value result;
    if (external && call_external(reader, place, call, external, &result)) return result;
    const Inlining inlining = open_call(reader, place, call);
    Shape shape = {0};
    for (int i = 0; i < inlining.frame.count; i++) {
        if (!is_spread(&inlining, i)) continue;
        if (shape.rank) require_shape(reader, inlining.frame.locals[i].value, shape, call->where);
        shape = inlining.frame.locals[i].value.shape;
    }
    if (!shape.rank) return first_output(inlining, place);
    Value *results = NEW(reader->context, Value, shape_count(shape));
    for (int k = 0; k < shape_count(shape); k++) {
        Inlining each = open_function(reader, inlining.class_, call->where);
        each.given = inlining.given;
        for (int i = 0; i < inlining.frame.count; i++) {
            const Value value = inlining.frame.locals[i].value;
            each.frame.locals[i].value =
                is_spread(&inlining, i) ? value_scalar(value.type, value_item(value, k)) : value;
        }
        results[k] = first_output(each, place);
    }
    return value_stack(reader, shape, results, call->where);
}

ValueList flatten_outputs(Reader *reader, const Place *place, const Statement *statement) {
    const Term *call = statement->right;
    ValueList outputs = {0};
    if (call->kind == TERM_CALL && is_defined(reader, place, call)) {
        outputs = run_function(open_call(reader, place, call), place);
    }
    if (outputs.count < statement->left->operands.count) {
        refuse(reader->context, statement->where, "the right side must call a function with %d outputs",
               statement->left->operands.count);
    }
    return outputs;
}

void flatten_call_statement(Reader *reader, const Place *place, Term *call) {
    const char *name = call->path.parts.count == 1 ? call->path.parts.items[0].name : "";
    if (is_defined(reader, place, call)) {
        run_function(open_call(reader, place, call), place);
    } else if (!strcmp(name, "assert") || !strcmp(name, "terminate")) {
        flatten_assertion(reader, place, call);
    } else if (!strcmp(name, "reinit")) {
        flatten_reinit(reader, place, call);
    } else {
        call_builtin(reader, place, call);
        refuse(reader->context, call->where, "expected '=' after this call");
    }
}
