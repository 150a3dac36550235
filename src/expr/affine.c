#include "expr/affine.h"

static bool judge(const Affinity *affinity, Expr expr) {
    const Graph *graph = affinity->graph;
    const Node node = expr_node(graph, expr);
    if (!op_arity(node.op) || expr_uses_only(graph, expr, CONSTANT_LEAVES)) return true;
    for (int i = 0; i < op_arity(node.op); i++) {
        if (!affinity->verdicts.items[node.arguments[i]]) return false;
    }
    const bool first_is_constant = expr_uses_only(graph, node.arguments[0], CONSTANT_LEAVES);
    const bool second_is_constant = expr_uses_only(graph, node.arguments[1], CONSTANT_LEAVES);
    switch (node.op) {
    case OP_NEGATE:
    case OP_ADD:
    case OP_SUBTRACT: return true;
    case OP_MULTIPLY: return first_is_constant || second_is_constant;
    case OP_DIVIDE: return second_is_constant;
    case OP_IF: return first_is_constant;
    default: return false;
    }
}

bool is_affine(Affinity *affinity, Expr expr) {
    while (affinity->verdicts.count <= expr) {
        APPEND(affinity->graph->context, affinity->verdicts, judge(affinity, affinity->verdicts.count));
    }
    return affinity->verdicts.items[expr];
}
