#include "expr/derivative.h"

#include "expr/routine.h"

#include <math.h>

static Expr finite_or_zero(Graph *graph, Expr expr) {
    return expr_unary(graph, OP_FINITE, expr);
}

static Expr square(Graph *graph, Expr expr) {
    return expr_multiply(graph, expr, expr);
}

/* The slope of the function of one argument `self`, at its argument `a`. */
static Expr outer_slope(Graph *g, Op op, Expr self, Expr a) {
    switch (op) {
    case OP_NEGATE: return expr_number(g, -1);
    case OP_SQRT: return finite_or_zero(g, expr_divide(g, expr_number(g, 0.5), self));
    case OP_EXP: return self;
    case OP_LOG: return expr_divide(g, ONE, a);
    case OP_LOG10: return expr_divide(g, expr_number(g, 1 / M_LN10), a);
    case OP_SIN: return expr_unary(g, OP_COS, a);
    case OP_COS: return expr_unary(g, OP_NEGATE, expr_unary(g, OP_SIN, a));
    case OP_TAN: return expr_add(g, ONE, square(g, self));
    case OP_ASIN:
    case OP_ACOS: {
        Expr root = expr_unary(g, OP_SQRT, expr_subtract(g, ONE, square(g, a)));
        return finite_or_zero(g, expr_divide(g, expr_number(g, op == OP_ASIN ? 1 : -1), root));
    }
    case OP_ATAN: return expr_divide(g, ONE, expr_add(g, ONE, square(g, a)));
    case OP_SINH: return expr_unary(g, OP_COSH, a);
    case OP_COSH: return expr_unary(g, OP_SINH, a);
    case OP_TANH: return expr_subtract(g, ONE, square(g, self));
    case OP_ABS: return expr_unary(g, OP_SIGN, a);
    case OP_FINITE: return expr_make(g, OP_EQUAL, self, a, ZERO);
    default: return ZERO;
    }
}

static Expr power_slope(Graph *g, Expr self, Expr a, Expr b, Expr da, Expr db) {
    Expr by_base = expr_multiply(g, b, expr_make(g, OP_POWER, a, expr_subtract(g, b, ONE), ZERO));
    Expr by_exponent = expr_multiply(g, self, expr_unary(g, OP_LOG, a));
    return expr_add(g, expr_multiply(g, finite_or_zero(g, by_base), da),
                    expr_multiply(g, finite_or_zero(g, by_exponent), db));
}

/* A divisor may overflow and leave the quotient well defined, as in 1/(1 + exp(1000*x)). */
static Expr quotient_slope(Graph *g, Expr self, Expr b, Expr da, Expr db, bool keeps_form) {
    Expr slope = expr_divide(g, expr_subtract(g, da, expr_multiply(g, self, db)), b);
    return db == ZERO || keeps_form ? slope : finite_or_zero(g, slope);
}

/* In a tangent routine each argument and each next value is followed by its rate. */
static Expr spread_argument(void *state, Expr leaf) {
    const Node node = expr_node(state, leaf);
    return node.op == OP_ARGUMENT ? expr_leaf(state, OP_ARGUMENT, 2 * node.index) : leaf;
}

static Expr argument_rate(void *state, Node leaf) {
    return expr_leaf(state, OP_ARGUMENT, leaf.index + 1);
}

static int tangent_of(Graph *g, int index) {
    const Routine routine = g->routines.items[index];
    if (routine.tangent) return routine.tangent;
    Routine tangent = {ROUTINE_WHILE, 2 * routine.variables, .arguments = 2 * routine.arguments};
    Differentiator differentiator = {.graph = g};
    for (int i = 0; i <= routine.variables; i++) {
        Expr result = routine.results.items[i];
        expr_rewrite(g, &result, 1, USES(OP_ARGUMENT), spread_argument, g);
        APPEND(g->context, tangent.results, result);
        differentiate_along(&differentiator, &result, 1, USES(OP_ARGUMENT), argument_rate, g);
        if (i < routine.variables) APPEND(g->context, tangent.results, result);
    }
    const int made = APPEND(g->context, g->routines, tangent);
    return g->routines.items[index].tangent = made;
}

/* A root of Newton's method counts as constant: its derivative comes from a step taken outside the loop. */
static Expr call_slope(Graph *g, Expr call, Expr rate_chain) {
    const Routine routine = g->routines.items[called_routine(g, call)];
    if (routine.kind == ROUTINE_NEWTON) return ZERO;
    const ExprList values = unpair(g, expr_node(g, call).arguments[1], routine.arguments),
                   rates = unpair(g, rate_chain, routine.arguments);
    ExprList arguments = {0};
    for (int i = 0; i < 2 * routine.arguments; i++)
        APPEND(g->context, arguments, (i % 2 ? rates : values).items[i / 2]);
    return expr_call(g, tangent_of(g, called_routine(g, call)), arguments);
}

/* The derivative of the node `self`, from those of its arguments. */
static Expr chain(Graph *g, Expr self, const Expr slopes[3], bool keeps_form) {
    Node node = expr_node(g, self);
    Expr a = node.arguments[0], b = node.arguments[1], da = slopes[0], db = slopes[1];
    switch (node.op) {
    case OP_ADD:
    case OP_SUBTRACT: return expr_make(g, node.op, da, db, ZERO);
    case OP_MULTIPLY: return expr_add(g, expr_multiply(g, da, b), expr_multiply(g, a, db));
    case OP_DIVIDE: return quotient_slope(g, self, b, da, db, keeps_form);
    case OP_POWER: return power_slope(g, self, a, b, da, db);
    case OP_ATAN2: {
        Expr turn = expr_subtract(g, expr_multiply(g, b, da), expr_multiply(g, a, db));
        turn = expr_divide(g, turn, expr_add(g, square(g, a), square(g, b)));
        return keeps_form ? turn : finite_or_zero(g, turn);
    }
    case OP_MIN: return expr_if(g, expr_less(g, a, b), da, db);
    case OP_MAX: return expr_if(g, expr_less(g, b, a), da, db);
    case OP_IF: return expr_if(g, a, db, slopes[2]);
    case OP_NOISE: {
        const Expr order = expr_add(g, node.arguments[2], ONE);
        return expr_multiply(g, expr_make(g, OP_NOISE, a, b, order), da);
    }
    case OP_PAIR: return expr_make(g, OP_PAIR, da, db, ZERO);
    case OP_CALL: return call_slope(g, self, db);
    case OP_ITEM: return expr_item(g, da, 2 * (int)expr_node(g, b).value + 1);
    default: return expr_multiply(g, outer_slope(g, node.op, self, a), da);
    }
}

void differentiate_along(Differentiator *differentiator, Expr *roots, int count, unsigned kinds,
                         LeafRate *rate, void *state) {
    Graph *graph = differentiator->graph;
    memo_fit(graph, &differentiator->slopes);
    expr_list(graph, roots, count, kinds, &differentiator->order);
    for (int k = 0; k < differentiator->order.count; k++) {
        Expr self = differentiator->order.items[k], slopes[3] = {ZERO, ZERO, ZERO};
        Node node = expr_node(graph, self);
        bool varies = false;
        for (int i = 0; i < op_arity(node.op); i++) {
            if (!(expr_node(graph, node.arguments[i]).uses & kinds)) continue;
            slopes[i] = differentiator->slopes.values[node.arguments[i]];
            varies |= slopes[i] != ZERO;
        }
        differentiator->slopes.values[self] = varies ? chain(graph, self, slopes, differentiator->keeps_form)
                                              : op_arity(node.op) ? ZERO
                                                                  : rate(state, node);
    }
    for (int i = 0; i < count; i++)
        roots[i] = expr_node(graph, roots[i]).uses & kinds ? differentiator->slopes.values[roots[i]] : ZERO;
}

static Expr unit_rate(void *state, Node leaf) {
    return leaf.index == *(const int *)state ? ONE : ZERO;
}

Expr differentiate(Differentiator *differentiator, Expr expr, Expr leaf) {
    Node node = expr_node(differentiator->graph, leaf);
    differentiate_along(differentiator, &expr, 1, node.uses, unit_rate, &node.index);
    return expr;
}
