#include "structure/flat.h"

#include "base/number.h"
#include "base/text.h"

#include <string.h>

enum { MAX_WARNINGS = 100, WARNING_SIZE = 1024, MAX_FAILURES = 10000, MAX_REFUSED = 200 };

Flat *flat_create(Graph *graph) {
    Flat *flat = NEW(graph->context, Flat, 1);
    *flat = (Flat){graph->context, graph, NEW(graph->context, System, 1), .differentiator.graph = graph};
    flat->system->graph = graph;
    return flat;
}

void spend(Flat *flat, long effort, Location where) {
    flat->effort += effort;
    if (flat->effort > MAX_EFFORT) {
        refuse(flat->context, where, "expanding the model takes more than the limit of %d steps", MAX_EFFORT);
    }
    if (flat->graph->nodes.count > MAX_NODES) {
        flat->effort += MAX_EFFORT; /* so that no other reading is tried */
        refuse(flat->context, where, "the model expands to more than the limit of %d operations", MAX_NODES);
    }
}

void descend(Flat *flat, Location where) {
    spend(flat, 1, where);
    if (++flat->depth <= MAX_DEPTH) return;
    refuse(
        flat->context, where,
        "this expands deeper than the limit of %d; does a class contain itself, or a function call itself?",
        MAX_DEPTH);
}

void ascend(Flat *flat) {
    flat->depth--;
}

static void note_construct(Flat *flat, Location where, const char *construct) {
    for (int i = 0; i < flat->refused.count; i++) {
        const Warning *known = &flat->refused.items[i];
        if (known->where.line == where.line && !strcmp(known->text, construct)) return;
    }
    if (flat->refused.count < MAX_REFUSED)
        APPEND(flat->context, flat->refused, ((Warning){where, construct}));
}

void refuse_construct(Flat *flat, Location where, const char *construct) {
    note_construct(flat, where, construct);
    refuse(flat->context, where,
           "%s is outside the Modelica that Salvo reads; rewrite it, or export the model as an FMU",
           construct);
}

void report_construct(Flat *flat, Location where, const char *construct) {
    if (!flat->survey) refuse_construct(flat, where, construct);
    note_construct(flat, where, construct);
    flat->failures++;
}

void attempt(Flat *flat, void (*work)(void *), void *argument) {
    const int depth = flat->depth;
    if (!flat->survey) work(argument);
    if (!flat->survey || context_try(flat->context, work, argument, flat->survey)) return;
    flat->depth = depth;
    if (++flat->failures > MAX_FAILURES || flat->effort > MAX_EFFORT)
        context_raise(flat->context, flat->survey);
}

void warn(Flat *flat, Location where, const char *format, ...) {
    for (int i = 0; i < flat->warnings.count; i++) {
        if (flat->warnings.items[i].where.line == where.line) return;
    }
    if (flat->warnings.count == MAX_WARNINGS) return;
    char *text = NEW(flat->context, char, WARNING_SIZE);
    va_list arguments;
    va_start(arguments, format);
    format_portably(text, WARNING_SIZE, format, arguments);
    va_end(arguments);
    APPEND(flat->context, flat->warnings, ((Warning){where, text}));
}

IntList leaves_of(Flat *flat, const Expr *roots, int count, Op leaf, Location where) {
    expr_list(flat->graph, roots, count, USES(leaf), &flat->nodes);
    spend(flat, flat->nodes.count, where);
    flat->leaves.count = 0;
    for (int i = 0; i < flat->nodes.count; i++) {
        Node node = expr_node(flat->graph, flat->nodes.items[i]);
        if (node.op == leaf) APPEND(flat->context, flat->leaves, node.index);
    }
    return flat->leaves;
}

void substitute(Flat *flat, Expr *roots, int count, Op leaf, const Expr *values, Location where) {
    expr_list(flat->graph, roots, count, USES(leaf), &flat->nodes);
    spend(flat, flat->nodes.count, where);
    expr_substitute(flat->graph, roots, count, leaf, values);
}

Expr *no_values(Flat *flat, int count) {
    Expr *values = NEW(flat->context, Expr, count);
    for (int i = 0; i < count; i++) values[i] = NO_EXPR;
    return values;
}

int add_variable(Flat *flat, Label label, ValueType type, Causality causality) {
    Varying variable = {label,
                        type,
                        causality,
                        .selection = SELECT_DEFAULT,
                        .shared_selection = SELECT_DEFAULT,
                        .start = ZERO,
                        .nominal = ONE,
                        .pre = -1,
                        .is_discrete = type != TYPE_REAL,
                        .joined_to = flat->variables.count};
    return APPEND(flat->context, flat->variables, variable);
}

Expr variable_leaf(Flat *flat, int variable) {
    return expr_leaf(flat->graph, OP_SYMBOL, symbol_of(variable, false));
}

int as_symbol(const Flat *flat, Expr expr) {
    Node node = expr_node(flat->graph, expr);
    return node.op == OP_SYMBOL ? node.index : -1;
}

const char *symbol_name(Flat *flat, int symbol) {
    const char *name = flat->variables.items[symbol / 2].label.name;
    return symbol % 2 ? text_format(flat->context, "der(%s)", name) : name;
}
