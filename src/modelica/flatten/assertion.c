/* Calls of `assert`. */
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

void flatten_assertion(Reader *reader, const Place *place, const Term *call) {
    static const char *const names[] = {"condition", "message", "level"};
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
    const Expr holds =
        require_scalar(reader, flatten(reader, place, arguments[0]), TYPE_BOOLEAN, call->where);
    if (arguments[2]) {
        const Path *path = &arguments[2]->path;
        const char *level =
            arguments[2]->kind == TERM_NAME ? path_text(reader->context, path, path->parts.count) : "";
        if (!strcmp(level, "AssertionLevel.warning")) {
            warn(reader->flat, call->where, "an assertion of level 'warning' is not checked");
            return;
        }
        if (strcmp(level, "AssertionLevel.error") != 0) {
            refuse_construct(reader->flat, call->where, "a computed assertion level");
        }
    }
    const Expr condition = expr_if(reader->graph, place->guard, holds, ONE);
    if (condition == ONE) return;
    Text message = {.context = reader->context};
    add_message(reader, &message, arguments[1]);
    APPEND(reader->context, reader->flat->assertions, ((Assertion){condition, message.chars, call->where}));
}
