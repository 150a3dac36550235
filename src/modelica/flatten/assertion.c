/* Calls of `assert` and `terminate`. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <string.h>

/* Values are not known until the run, so String(x) reads as "<x>". */
static void add_message(Reader *reader, Text *message, const Term *term) {
    if (term->kind == TERM_CHAIN) {
        for (int i = 0; i < term->operands.count; i++) add_message(reader, message, term->operands.items[i]);
        return;
    }
    const Term *shown = term->kind == TERM_CALL && term->operands.count ? term->operands.items[0] : term;
    const size_t before = message->length;
    if (term->kind == TERM_STRING) {
        text_add(message, "%s", term->text);
    } else {
        const Path *path = &shown->path;
        text_add(message, "<%s>",
                 shown->kind == TERM_NAME ? path_text(reader->context, path, path->parts.count) : "...");
    }
    spend(reader->flat, 4 + (long)(message->length - before) / 2, term->where);
}

/* A when-clause's guard holds only inside an event, so a failure there is kept until it is looked for. One
 * discrete for each trigger holds the number of the first assertion that has failed, from 1. */
static Expr latched(Reader *reader, Assertion assertion) {
    Flat *flat = reader->flat;
    Graph *graph = reader->graph;
    if (reader->latch == ZERO)
        reader->latch = add_discrete(
            flat, (Discrete){DISCRETE_LATCH, .site = add_site(flat, assertion.message, assertion.where)});
    Discrete *latch = &flat->system->discretes.items[expr_node(graph, reader->latch).index];
    const Expr number = expr_number(graph, 1 + flat->assertions.count);
    reader->failed = reader->failed == ZERO ? reader->latch : reader->failed;
    reader->failed =
        expr_if(graph, expr_or(graph, reader->failed, assertion.condition), reader->failed, number);
    latch->next = expr_if(graph, reader->trigger, reader->failed, reader->latch);
    return expr_unary(graph, OP_NOT, expr_equal(graph, reader->latch, number));
}

void begin_trigger(Reader *reader, Expr trigger) {
    reader->trigger = trigger;
    reader->latch = reader->failed = ZERO;
}

void add_assertion(Reader *reader, const Place *place, Assertion assertion) {
    Flat *flat = reader->flat;
    assertion.condition = expr_if(reader->graph, place->guard, assertion.condition, ONE);
    if (assertion.condition == ONE) return;
    if (place->in_when) assertion.condition = latched(reader, assertion);
    APPEND(reader->context, flat->assertions, assertion);
}

static void flatten_termination(Reader *reader, const Place *place, const Term *call) {
    Text message = {.context = reader->context};
    if (call->operands.count != 1) refuse(reader->context, call->where, "'terminate' takes a message");
    add_message(reader, &message, call->operands.items[0]);
    add_assertion(reader, place, (Assertion){ZERO, message.chars, call->where, ASSERTION_TERMINATES});
}

void flatten_assertion(Reader *reader, const Place *place, const Term *call) {
    static const char *const names[] = {"condition", "message", "level"};
    if (!strcmp(call->path.parts.items[0].name, "terminate")) {
        flatten_termination(reader, place, call);
        return;
    }
    Term *arguments[3] = {0};
    for (int i = 0; i < call->operands.count; i++) {
        Term *argument = call->operands.items[i];
        int slot = argument->argument ? 0 : i;
        while (argument->argument && slot < 3 && strcmp(argument->argument, names[slot]) != 0) slot++;
        if (slot >= 3 || arguments[slot]) {
            refuse(reader->context, call->where, "'assert' cannot take this argument");
        }
        arguments[slot] = argument;
    }
    if (!arguments[0] || !arguments[1]) {
        refuse(reader->context, call->where, "'assert' needs a condition and a message");
    }
    if (reader->is_base && is_about_text(reader, place->scope, arguments[0], true)) return;
    Place quiet = *place;
    quiet.no_events = true;
    const Expr holds =
        require_scalar(reader, flatten(reader, &quiet, arguments[0]), TYPE_BOOLEAN, call->where);
    if (arguments[2]) {
        const Path *path = &arguments[2]->path;
        const char *level =
            arguments[2]->kind == TERM_NAME ? path_text(reader->context, path, path->parts.count) : "";
        if (!strcmp(level, "AssertionLevel.warning")) {
            if (!reader->is_base)
                warn(reader->flat, call->where, "an assertion of level 'warning' is not checked");
            return;
        }
        if (strcmp(level, "AssertionLevel.error") != 0) {
            refuse_construct(reader->flat, call->where, "a computed assertion level");
        }
    }
    if (holds == ONE) return;
    Text message = {.context = reader->context};
    add_message(reader, &message, arguments[1]);
    add_assertion(reader, place, (Assertion){holds, message.chars, call->where, ASSERTION_PLAIN});
}
