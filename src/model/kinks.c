#include "model/kinks.h"

#include "base/text.h"
#include "expr/walk.h"

typedef struct {
    System *system;
    Expr *located;  /* [node]: what to put for it, or ZERO */
    bool *may_fail; /* [node]: it may be NaN, which a kink keeps and a choice would hide */
} Kinks;

static Expr put_located(const Kinks *kinks, Expr expr) {
    return kinks->located[expr] != ZERO ? kinks->located[expr] : expr;
}

/* Its arguments have been seen before it. */
static void locate(Kinks *kinks, Expr expr, Label output) {
    Graph *graph = kinks->system->graph;
    Node node = expr_node(graph, expr);
    bool *may_fail = &kinks->may_fail[expr];
    *may_fail = node.op == OP_SQRT || node.op == OP_POWER || node.op == OP_LOG || node.op == OP_LOG10 ||
                node.op == OP_ASIN || node.op == OP_ACOS || node.op == OP_CALL;
    for (int i = 0; i < op_arity(node.op); i++) {
        *may_fail |= kinks->may_fail[node.arguments[i]];
        node.arguments[i] = put_located(kinks, node.arguments[i]);
    }
    const Expr a = node.arguments[0], b = node.arguments[1];
    if (!op_arity(node.op) || kinks->located[expr] != ZERO) return;
    if (*may_fail || (node.op != OP_MIN && node.op != OP_MAX && node.op != OP_ABS)) {
        kinks->located[expr] = expr_make(graph, node.op, a, b, node.arguments[2]);
        return;
    }
    const Site site = {text_format(graph->context, "%s() in %s", op_name(node.op), output.name), output.where,
                       ONE, true};
    const Expr leaf = expr_leaf(graph, OP_SITE, APPEND(graph->context, kinks->system->sites, site));
    /* The missing second argument of abs is zero, which is what it compares with. */
    const Expr below = expr_make(graph, OP_EVENT, expr_less(graph, a, b), leaf, ZERO);
    kinks->located[expr] =
        node.op == OP_MIN ? expr_if(graph, below, a, b)
                          : expr_if(graph, below, node.op == OP_MAX ? b : expr_unary(graph, OP_NEGATE, a), a);
}

void locate_kinks(System *system) {
    Graph *graph = system->graph;
    const int count = graph->nodes.count, sites = system->sites.count;
    Kinks kinks = {system, NEW(graph->context, Expr, count), NEW(graph->context, bool, count)};
    ExprList sources = {0}, outputs = {0}, nodes = {0};
    for (int i = 0; i < system->inputs.count; i++) {
        if (system->inputs.items[i].source != NO_EXPR)
            APPEND(graph->context, sources, system->inputs.items[i].source);
    }
    expr_list(graph, sources.items, sources.count, USES(OP_OUTPUT), &outputs);
    for (int k = 0; k < outputs.count; k++) {
        const Node leaf = expr_node(graph, outputs.items[k]);
        if (leaf.op != OP_OUTPUT) continue;
        const Variable *output = &system->variables.items[system->outputs.items[leaf.index].variable];
        expr_list(graph, &output->value, 1, USES(OP_STATE) | USES(OP_INPUT) | USES(OP_TIME), &nodes);
        for (int i = 0; i < nodes.count; i++) locate(&kinks, nodes.items[i], output->label);
    }
    if (system->sites.count == sites) return;
    /* Whatever else reads a kink reads the same relation. */
    for (Expr expr = 0; expr < count; expr++) {
        const Node node = expr_node(graph, expr);
        if (kinks.located[expr] != ZERO || !op_arity(node.op)) continue;
        kinks.located[expr] =
            expr_make(graph, node.op, put_located(&kinks, node.arguments[0]),
                      put_located(&kinks, node.arguments[1]), put_located(&kinks, node.arguments[2]));
    }
    const PlaceList places = system_expressions(system);
    for (int i = 0; i < places.count; i++) *places.items[i] = put_located(&kinks, *places.items[i]);
}
