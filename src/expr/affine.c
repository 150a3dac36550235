#include "expr/affine.h"

bool keeps_affinity(Op op, bool first_varies, bool second_varies) {
    switch (op) {
    case OP_NEGATE:
    case OP_ADD:
    case OP_SUBTRACT: return true;
    case OP_MULTIPLY: return !first_varies || !second_varies;
    case OP_DIVIDE: return !second_varies;
    case OP_IF: return !first_varies;
    default: return !first_varies && !second_varies;
    }
}

static bool varies(const Affinity *affinity, Expr expr) {
    return !expr_uses_only(affinity->graph, expr, CONSTANT_LEAVES | affinity->also_constant);
}

static bool judge(const Affinity *affinity, Expr expr) {
    const Node node = expr_node(affinity->graph, expr);
    if (!op_arity(node.op) || !varies(affinity, expr)) return true;
    for (int i = 0; i < op_arity(node.op); i++) {
        if (!affinity->verdicts.items[node.arguments[i]]) return false;
    }
    return keeps_affinity(node.op, varies(affinity, node.arguments[0]), varies(affinity, node.arguments[1]));
}

bool is_affine(Affinity *affinity, Expr expr) {
    while (affinity->verdicts.count <= expr) {
        APPEND(affinity->graph->context, affinity->verdicts, judge(affinity, affinity->verdicts.count));
    }
    return affinity->verdicts.items[expr];
}
