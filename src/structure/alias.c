/* Variables that `a = b` or `a = -b` makes one. Modelica leaves open which of them is the state or Newton's
 * unknown, so they share the start value that was set nearest to the system, and any wish to be a state. */
#include "base/text.h"
#include "structure/assemble.h"

typedef struct {
    int variable; /* -1 for none */
    bool negated;
} Alias;

/* `links` leads from each variable towards one that stands for its set. */
static Alias root_of(Alias *links, Alias alias) {
    while (links[alias.variable].variable != alias.variable) {
        Alias *link = &links[alias.variable];
        const Alias next = links[link->variable];
        *link = (Alias){next.variable, link->negated != next.negated};
        alias = (Alias){link->variable, alias.negated != link->negated};
    }
    return alias;
}

/* The start value of a discrete variable is that of its own pre(), which no equation shares. */
static Alias as_alias(const Flat *flat, Expr expr) {
    const Node node = expr_node(flat->graph, expr);
    const int symbol = as_symbol(flat, node.op == OP_NEGATE ? node.arguments[0] : expr);
    const bool counts = symbol >= 0 && symbol % 2 == 0 && !variable_at(flat, symbol)->is_discrete;
    return (Alias){counts ? symbol / 2 : -1, node.op == OP_NEGATE};
}

static void join(Flat *flat, Alias *links, Equation equation) {
    Node residual = expr_node(flat->graph, expr_subtract(flat->graph, equation.left, equation.right));
    if (residual.op == OP_NEGATE) residual = expr_node(flat->graph, residual.arguments[0]);
    if (residual.op != OP_ADD && residual.op != OP_SUBTRACT) return;
    Alias a = as_alias(flat, residual.arguments[0]), b = as_alias(flat, residual.arguments[1]);
    if (a.variable < 0 || b.variable < 0) return;
    a = root_of(links, a);
    b = root_of(links, b);
    if (a.variable != b.variable)
        links[a.variable] = (Alias){b.variable, (a.negated != b.negated) != (residual.op == OP_ADD)};
}

static bool outranks(const Varying *a, const Varying *b) {
    if (a->has_fixed_start != b->has_fixed_start) return a->has_fixed_start;
    if (!a->has_fixed_start && a->start_depth != b->start_depth) return a->start_depth < b->start_depth;
    return a->is_state && !b->is_state;
}

static void take_start(Flat *flat, Varying *variable, const Varying *best, Expr start) {
    if (variable->has_fixed_start) {
        const Expr agree = expr_equal(flat->graph, expr_subtract(flat->graph, variable->start, start), ZERO);
        if (agree != ONE) {
            const char *message =
                text_format(flat->context, "'%s' and '%s' are equal, but are fixed at different start values",
                            variable->label.name, best->label.name);
            if (agree == ZERO) refuse(flat->context, variable->label.where, "%s", message);
            APPEND(flat->context, flat->assertions,
                   ((Assertion){agree, message, variable->label.where, ASSERTION_PLAIN}));
        }
        variable->has_fixed_start = false;
    } else if (best->has_fixed_start || best->start_depth < variable->start_depth) {
        variable->start = start;
        variable->has_own_start |= variable->is_state && best->has_own_start;
    }
}

void share_starts(Flat *flat) {
    const int count = flat->variables.count;
    Varying *variables = flat->variables.items;
    Alias *links = NEW(flat->context, Alias, 2 * count), *best = links + count; /* [root] */
    StateSelect *wishes = NEW(flat->context, StateSelect, count);               /* [root] */
    for (int i = 0; i < count; i++) links[i] = best[i] = (Alias){i, false};
    for (int k = 0; k < flat->partitions.count; k++) {
        const EquationList equations = flat->partitions.items[k].equations;
        for (int i = 0; i < equations.count; i++) join(flat, links, equations.items[i]);
    }
    for (int i = 0; i < count; i++) {
        const Alias root = root_of(links, (Alias){i, false});
        if (outranks(&variables[i], &variables[best[root.variable].variable]))
            best[root.variable] = (Alias){i, root.negated};
        if (variables[i].selection > wishes[root.variable]) wishes[root.variable] = variables[i].selection;
    }
    for (int i = 0; i < count; i++) {
        const Alias root = root_of(links, (Alias){i, false}), from = best[root.variable];
        variables[i].shared_selection =
            wishes[root.variable] > SELECT_DEFAULT ? wishes[root.variable] : variables[i].selection;
        if (from.variable == i) continue;
        const Expr start = variables[from.variable].start;
        take_start(flat, &variables[i], &variables[from.variable],
                   root.negated != from.negated ? expr_unary(flat->graph, OP_NEGATE, start) : start);
    }
}

void propagate_zeros(Flat *flat) {
    enum { MOST_PASSES_OVER_ALL = 16 };
    const EquationList equations = flat->partitions.items[TOP].equations;
    Expr *zeros = no_values(flat, 2 * flat->variables.count);
    bool *is_source = NEW(flat->context, bool, equations.count), found = true;
    for (int pass = 0; found && pass < MOST_PASSES_OVER_ALL; pass++) {
        found = false;
        for (int i = 0; i < equations.count; i++) {
            Equation *equation = &equations.items[i];
            if (is_source[i]) continue;
            expr_substitute(flat->graph, &equation->left, 1, OP_SYMBOL, zeros);
            expr_substitute(flat->graph, &equation->right, 1, OP_SYMBOL, zeros);
            const int variable =
                as_alias(flat, expr_subtract(flat->graph, equation->left, equation->right)).variable;
            if (variable < 0) continue;
            zeros[symbol_of(variable, false)] = ZERO;
            found = is_source[i] = true;
        }
    }
}
