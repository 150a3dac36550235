#include "coupling/switches.h"

#include "abi/contract.h"

Switches switches_of(Graph *graph) {
    return (Switches){.affinity = {.graph = graph}, .differentiator = {.graph = graph}};
}

/* The frozen form of `a < b` or `a <= b`, or NO_EXPR if that is no switch. */
static Expr freeze_relation(Switches *switches, Op relation, Expr a, Expr b) {
    Graph *graph = switches->affinity.graph;
    Expr lead = expr_subtract(graph, b, a);
    if (!expr_uses_only(graph, lead, USES(OP_TIME) | USES(OP_PARAMETER) | USES(OP_DISCRETE))) return NO_EXPR;
    if (!is_affine(&switches->affinity, lead)) return NO_EXPR;
    const Expr rate = differentiate(&switches->differentiator, lead, expr_leaf(graph, OP_TIME, 0));
    if (rate == ZERO) return NO_EXPR;
    expr_substitute(graph, &lead, 1, OP_TIME, &(Expr){ZERO});
    const Expr time = expr_divide(graph, expr_unary(graph, OP_NEGATE, lead), rate);

    int index = 0;
    while (index < switches->times.count && switches->times.items[index] != time) index++;
    if (index == switches->times.count && switches->closed) return NO_EXPR;
    if (index == switches->times.count) APPEND(graph->context, switches->times, time);

    const Expr side = expr_leaf(graph, OP_SWITCH, index), at = expr_number(graph, SWITCH_AT);
    const Expr moving =
        expr_if(graph, expr_less(graph, ZERO, rate), expr_make(graph, relation, at, side, ZERO),
                expr_make(graph, relation, side, at, ZERO));
    const Expr still = expr_make(graph, relation, ZERO, lead, ZERO);
    return expr_if(graph, expr_make(graph, OP_EQUAL, rate, ZERO, ZERO), still, moving);
}

Expr freeze_switch(void *state, Expr expr) {
    Switches *switches = state;
    Graph *graph = switches->affinity.graph;
    const Node node = expr_node(graph, expr);
    const Expr a = node.arguments[0], b = node.arguments[1];
    const bool is_relation = node.op == OP_LESS || node.op == OP_LESS_EQUAL;
    if (!is_relation && node.op != OP_MIN && node.op != OP_MAX && node.op != OP_ABS && node.op != OP_SIGN)
        return expr;
    /* The missing second argument of abs and sign is zero, which is what they compare with. */
    const Expr below = freeze_relation(switches, is_relation ? node.op : OP_LESS, a, b);
    if (below == NO_EXPR) return expr;
    switch (node.op) {
    case OP_MIN: return expr_if(graph, below, a, b);
    case OP_MAX: return expr_if(graph, below, b, a);
    case OP_ABS: return expr_if(graph, below, expr_unary(graph, OP_NEGATE, a), a);
    case OP_SIGN: {
        const Expr above = freeze_relation(switches, OP_LESS, b, a);
        return above == NO_EXPR ? expr : expr_subtract(graph, above, below);
    }
    default: return below;
    }
}

void freeze_switches(Switches *switches, Expr *roots, int count) {
    expr_rewrite(switches->affinity.graph, roots, count, USES(OP_TIME), freeze_switch, switches);
}
