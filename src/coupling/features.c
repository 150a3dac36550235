#include "coupling/features.h"

#include "expr/interval.h"
#include "expr/walk.h"

#include <math.h>

/* Of a feature's largest magnitude, the most that it may change by in a step. */
#define SHARE_OF_FEATURE 0.45
/* The strain of passing two knots, and the most that is made of passing many. */
#define TWO_KNOTS 16.0
#define MOST_KNOTS 10.0

/* What a node may come to if the states may be anything, judged by its form. Parameters have no known sign,
 * so BOUNDED only says that it is worth bounding at run time. A STEPPED node changes only by jumps. */
typedef enum { CONSTANT, BOUNDED, HALF_BOUNDED, UNBOUNDED, STEPPED } Extent;

typedef struct {
    Extent extent;
    bool is_feature, is_needed;
    Interval in_step, in_run;
    ExprList thresholds; /* the constants that it is compared with */
} Finding;

typedef struct {
    Graph *graph;
    Finding *findings; /* [node] */
    ExprList order;
} Finder;

static bool is_level(Extent extent) {
    return extent == CONSTANT || extent == STEPPED;
}

static Extent extent_of_quotient(const Finder *finder, Node node, Extent a, Extent b) {
    if (b == CONSTANT) return a;
    const bool is_timed = expr_uses_only(finder->graph, node.arguments[1], CONSTANT_LEAVES | USES(OP_TIME));
    return a <= BOUNDED && (b == HALF_BOUNDED || (b == BOUNDED && is_timed)) ? BOUNDED : UNBOUNDED;
}

static Extent extent_of(const Finder *finder, Node node) {
    const Extent a = finder->findings[node.arguments[0]].extent,
                 b = finder->findings[node.arguments[1]].extent,
                 c = finder->findings[node.arguments[2]].extent, widest = a > b ? a : b;
    if (!op_arity(node.op)) return node.op == OP_TIME ? BOUNDED : UNBOUNDED;
    if (node.op == OP_SEARCH || node.op == OP_FLOOR || node.op == OP_SIGN ||
        (node.op >= OP_LESS && node.op <= OP_NOT) || (is_level(a) && is_level(b) && is_level(c)))
        return STEPPED;
    if (widest == STEPPED || c == STEPPED) return UNBOUNDED;
    const Extent folded = widest == UNBOUNDED ? HALF_BOUNDED : widest;
    switch (node.op) {
    case OP_NEGATE:
    case OP_ADD:
    case OP_SUBTRACT: return widest;
    case OP_MULTIPLY: return node.arguments[0] == node.arguments[1] ? folded : widest;
    case OP_DIVIDE: return extent_of_quotient(finder, node, a, b);
    case OP_ABS:
    case OP_COSH:
    case OP_SQRT: return folded;
    case OP_POWER:
        if (b != CONSTANT) return UNBOUNDED;
        return a == HALF_BOUNDED && expr_node(finder->graph, node.arguments[1]).value < 0 ? BOUNDED : folded;
    case OP_EXP: return a == UNBOUNDED ? HALF_BOUNDED : BOUNDED;
    case OP_MIN:
    case OP_MAX:
        if (a != CONSTANT && b != CONSTANT) return widest;
        return widest == UNBOUNDED ? HALF_BOUNDED : BOUNDED;
    case OP_SIN:
    case OP_COS:
    case OP_TANH:
    case OP_ATAN: return BOUNDED;
    case OP_IF: return a != CONSTANT ? UNBOUNDED : b > c ? b : c;
    default: return UNBOUNDED;
    }
}

/* A sinusoid hides from no solver. Nor does a sum or a product, unless one of its terms does. */
static bool may_be_narrow(const Finder *finder, Node node) {
    const Op op = node.op;
    if (op == OP_DIVIDE) return finder->findings[node.arguments[1]].extent != CONSTANT;
    return op == OP_EXP || op == OP_TANH || op == OP_ATAN || op == OP_POWER || op == OP_MIN || op == OP_MAX;
}

static void note_threshold(Finder *finder, Node relation) {
    for (int side = 0; side < 2; side++) {
        Finding *value = &finder->findings[relation.arguments[side]];
        const Expr other = relation.arguments[!side];
        ExprList *known = &value->thresholds;
        if (value->extent == STEPPED || finder->findings[other].extent != CONSTANT ||
            position_in((IntList){known->items, known->count, known->count}, other) >= 0)
            continue;
        APPEND(finder->graph->context, *known, other);
        value->is_needed |= known->count > 1;
    }
}

/* Marks the features, and all that must be bounded for them. */
static void classify(Finder *finder) {
    for (int k = 0; k < finder->order.count; k++) {
        const Node node = expr_node(finder->graph, finder->order.items[k]);
        Finding *own = &finder->findings[finder->order.items[k]],
                *first = &finder->findings[node.arguments[0]];
        own->extent = extent_of(finder, node);
        own->is_needed = own->is_feature = own->extent == BOUNDED && may_be_narrow(finder, node);
        if (node.op == OP_SEARCH && !is_level(first->extent)) own->is_feature = first->is_needed = true;
        if (node.op == OP_LESS || node.op == OP_LESS_EQUAL) note_threshold(finder, node);
    }
    for (int k = finder->order.count - 1; k >= 0; k--) {
        const Node node = expr_node(finder->graph, finder->order.items[k]);
        const Finding *own = &finder->findings[finder->order.items[k]];
        for (int i = 0; own->is_needed && own->extent < UNBOUNDED && i < op_arity(node.op); i++)
            finder->findings[node.arguments[i]].is_needed = true;
    }
}

static Interval symbols_from(Graph *graph, int first) {
    return (Interval){expr_leaf(graph, OP_SYMBOL, first), expr_leaf(graph, OP_SYMBOL, first + 1)};
}

static void enclose(Finder *finder, Expr expr, int watch, Features *features) {
    Graph *graph = finder->graph;
    const Node node = expr_node(graph, expr);
    Finding *own = &finder->findings[expr];
    if (own->extent == UNBOUNDED) {
        own->in_step = symbols_from(graph, WATCH_BOUNDS + 2 * watch);
        own->in_run = (Interval){expr_number(graph, -INFINITY), expr_number(graph, INFINITY)};
        APPEND(graph->context, features->abscissae, expr);
    } else if (node.op == OP_TIME) {
        own->in_step = symbols_from(graph, STEP_BEGIN);
        own->in_run = symbols_from(graph, RUN_BEGIN);
    } else {
        Interval in_step[3], in_run[3];
        for (int i = 0; i < 3; i++) {
            const Finding *argument = &finder->findings[node.arguments[i]];
            const Interval itself = {node.arguments[i], node.arguments[i]};
            in_step[i] = argument->extent == CONSTANT ? itself : argument->in_step;
            in_run[i] = argument->extent == CONSTANT ? itself : argument->in_run;
        }
        own->in_step = interval_of_operation(graph, node, in_step);
        own->in_run = interval_of_operation(graph, node, in_run);
    }
}

/* The step control takes a strain to go with the fourth power of the step. */
static Expr fourth_power(Graph *g, Expr a) {
    const Expr square = expr_multiply(g, a, a);
    return expr_multiply(g, square, square);
}

/* Where the bounds are unknown or infinite, the function has no feature after all. */
static Expr strain_of_function(Graph *g, const Finding *own) {
    const Expr largest =
        expr_make(g, OP_MAX, own->in_run.high, expr_unary(g, OP_NEGATE, own->in_run.low), ZERO);
    const Expr share = expr_divide(g, expr_subtract(g, own->in_step.high, own->in_step.low),
                                   expr_multiply(g, expr_number(g, SHARE_OF_FEATURE), largest));
    return expr_unary(g, OP_FINITE, fourth_power(g, share));
}

static Expr strain_of_table(Graph *g, Node search, Interval abscissa) {
    const Expr *arguments = search.arguments;
    const Expr knots = expr_subtract(g, expr_make(g, OP_SEARCH, abscissa.high, arguments[1], arguments[2]),
                                     expr_make(g, OP_SEARCH, abscissa.low, arguments[1], arguments[2]));
    return expr_if(g, expr_less(g, ONE, knots),
                   fourth_power(g, expr_make(g, OP_MIN, knots, expr_number(g, MOST_KNOTS), ZERO)), ZERO);
}

/* Thresholds that happen to be equal are one. */
static Expr strain_of_thresholds(Graph *g, const Finding *own) {
    const Expr above = expr_number(g, INFINITY), below = expr_number(g, -INFINITY);
    Expr first = above, last = below;
    for (int i = 0; i < own->thresholds.count; i++) {
        const Expr at = own->thresholds.items[i];
        first =
            expr_make(g, OP_MIN, first, expr_if(g, expr_at_most(g, own->in_step.low, at), at, above), ZERO);
        last =
            expr_make(g, OP_MAX, last, expr_if(g, expr_at_most(g, at, own->in_step.high), at, below), ZERO);
    }
    return expr_if(g, expr_less(g, first, last), expr_number(g, TWO_KNOTS), ZERO);
}

static void add_strain(Graph *graph, Features *features, Expr strain) {
    features->strain =
        features->strain == ZERO ? strain : expr_make(graph, OP_MAX, features->strain, strain, ZERO);
}

Features find_features(Graph *graph, ExprList roots, int first_watch) {
    Finder finder = {graph, .findings = NEW(graph->context, Finding, graph->nodes.count)};
    Features features = {.strain = ZERO};
    expr_list(graph, roots.items, roots.count, ~CONSTANT_LEAVES, &finder.order);
    classify(&finder);
    for (int k = 0; k < finder.order.count; k++) {
        const Expr expr = finder.order.items[k];
        const Node node = expr_node(graph, expr);
        const Finding *own = &finder.findings[expr];
        if (own->is_needed) enclose(&finder, expr, first_watch + features.abscissae.count, &features);
        if (own->thresholds.count > 1) add_strain(graph, &features, strain_of_thresholds(graph, own));
        if (!own->is_feature) continue;
        add_strain(graph, &features,
                   node.op == OP_SEARCH
                       ? strain_of_table(graph, node, finder.findings[node.arguments[0]].in_step)
                       : strain_of_function(graph, own));
    }
    return features;
}
