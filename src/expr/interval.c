#include "expr/interval.h"

#include <math.h>

static Expr least(Graph *g, Expr a, Expr b) {
    return a == b ? a : expr_make(g, OP_MIN, a, b, ZERO);
}

static Expr greatest(Graph *g, Expr a, Expr b) {
    return a == b ? a : expr_make(g, OP_MAX, a, b, ZERO);
}

static Interval hull(Graph *g, Interval a, Interval b) {
    return (Interval){least(g, a.low, b.low), greatest(g, a.high, b.high)};
}

/* Of an operation that is monotone in each argument, whichever way. */
static Interval by_corners(Graph *g, Op op, Interval a, Interval b) {
    const Expr corners[] = {expr_make(g, op, a.low, b.low, ZERO), expr_make(g, op, a.high, b.low, ZERO),
                            expr_make(g, op, a.low, b.high, ZERO), expr_make(g, op, a.high, b.high, ZERO)};
    return hull(g, (Interval){least(g, corners[0], corners[1]), greatest(g, corners[0], corners[1])},
                (Interval){least(g, corners[2], corners[3]), greatest(g, corners[2], corners[3])});
}

static Interval rising(Graph *g, Op op, Interval a, Interval b) {
    return (Interval){expr_make(g, op, a.low, b.low, ZERO), expr_make(g, op, a.high, b.high, ZERO)};
}

static Interval negative(Graph *g, Interval a) {
    return (Interval){expr_unary(g, OP_NEGATE, a.high), expr_unary(g, OP_NEGATE, a.low)};
}

static Interval magnitude(Graph *g, Interval a) {
    const Interval mirrored = negative(g, a);
    return (Interval){greatest(g, greatest(g, a.low, mirrored.low), ZERO),
                      greatest(g, a.high, mirrored.high)};
}

static Interval quotient(Graph *g, Interval a, Interval b) {
    const Interval corners = by_corners(g, OP_DIVIDE, a, b);
    if (b.low == b.high) return corners;
    const Expr has_pole = expr_at_most(g, magnitude(g, b).low, ZERO), unknown = expr_number(g, NAN);
    return (Interval){expr_if(g, has_pole, unknown, corners.low),
                      expr_if(g, has_pole, unknown, corners.high)};
}

/* The slope is at most 1. */
static Interval sinusoid(Graph *g, Op op, Interval a) {
    const Expr half = expr_number(g, 0.5), radius = expr_multiply(g, half, expr_subtract(g, a.high, a.low));
    const Expr middle = expr_unary(g, op, expr_unary(g, OP_FINITE, expr_add(g, a.low, radius)));
    return (Interval){greatest(g, expr_subtract(g, middle, radius), expr_number(g, -1)),
                      least(g, expr_add(g, middle, radius), ONE)};
}

Interval interval_of_operation(Graph *g, Node node, const Interval arguments[3]) {
    const Interval a = arguments[0], b = arguments[1], c = arguments[2];
    switch (node.op) {
    case OP_NEGATE: return negative(g, a);
    case OP_SUBTRACT: return rising(g, OP_ADD, a, negative(g, b));
    case OP_MULTIPLY:
        return node.arguments[0] == node.arguments[1]
                   ? rising(g, OP_MULTIPLY, magnitude(g, a), magnitude(g, a))
                   : by_corners(g, OP_MULTIPLY, a, b);
    case OP_DIVIDE: return quotient(g, a, b);
    /* A negative base has a power only for a whole exponent, and an even one is what makes a pulse. */
    case OP_POWER: return by_corners(g, OP_POWER, magnitude(g, a), b);
    case OP_SQRT: return rising(g, OP_SQRT, (Interval){greatest(g, a.low, ZERO), a.high}, b);
    case OP_ABS: return magnitude(g, a);
    case OP_COSH: return rising(g, OP_COSH, magnitude(g, a), b);
    case OP_SIN:
    case OP_COS: return sinusoid(g, node.op, a);
    case OP_IF: return (Interval){expr_if(g, a.low, b.low, c.low), expr_if(g, a.low, b.high, c.high)};
    default: return rising(g, node.op, a, b);
    }
}
