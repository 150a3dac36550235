#include "study/sizes.h"

#include "expr/derivative.h"

#define LEAST_SHARE_OF_SCALE 0.01
/* A quantity this many of its scales from a limit is clear of it, whatever its error. */
#define FAR_MARGIN 10.0

/* The reductions' scales, carried through an expression to first order. */
static Expr scale_of(Graph *g, Expr expr, int count) {
    Differentiator differentiator = {.graph = g};
    ExprList nodes = {0};
    Expr scale = ZERO;
    expr_list(g, &expr, 1, USES(OP_REDUCTION), &nodes);
    for (int k = 0; k < nodes.count; k++) {
        const Node leaf = expr_node(g, nodes.items[k]);
        if (leaf.op != OP_REDUCTION) continue;
        const Expr share = expr_multiply(g, differentiate(&differentiator, expr, nodes.items[k]),
                                         expr_leaf(g, OP_REDUCTION, count + leaf.index));
        scale = expr_add(g, scale, expr_unary(g, OP_ABS, expr_unary(g, OP_FINITE, share)));
    }
    return scale;
}

Expr metric_size(Graph *g, Expr metric, int count) {
    const Expr scale = scale_of(g, metric, count), magnitude = expr_unary(g, OP_ABS, metric);
    const Expr least = expr_multiply(g, expr_number(g, LEAST_SHARE_OF_SCALE), scale);
    return expr_if(g, expr_less(g, ZERO, scale),
                   expr_make(g, OP_MIN, expr_make(g, OP_MAX, magnitude, least, ZERO), scale, ZERO),
                   magnitude);
}

Expr scaled_margin(Graph *g, Expr condition, int count) {
    const Node node = expr_node(g, condition);
    const Expr a = node.arguments[0], b = node.arguments[1];
    const Expr far = expr_if(g, condition, expr_number(g, FAR_MARGIN), expr_number(g, -FAR_MARGIN));
    if (node.op == OP_NOT) return expr_unary(g, OP_NEGATE, scaled_margin(g, a, count));
    if (node.op == OP_AND || node.op == OP_OR) {
        const Expr first = scaled_margin(g, a, count);
        return expr_make(g, node.op == OP_AND ? OP_MIN : OP_MAX, first, scaled_margin(g, b, count), ZERO);
    }
    if (node.op != OP_LESS && node.op != OP_LESS_EQUAL) return far;
    const Expr lead = expr_subtract(g, b, a), margin = expr_divide(g, lead, scale_of(g, lead, count));
    return expr_if(g, expr_less(g, expr_unary(g, OP_ABS, margin), expr_number(g, FAR_MARGIN)), margin, far);
}
