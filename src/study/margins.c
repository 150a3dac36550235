#include "study/reading.h"

#include "expr/walk.h"

#include <math.h>

Expr condition_margin(Graph *graph, Expr condition) {
    const Node node = expr_node(graph, condition);
    if (node.op == OP_LESS || node.op == OP_LESS_EQUAL)
        return expr_subtract(graph, node.arguments[1], node.arguments[0]);
    if (node.op != OP_AND && node.op != OP_OR && node.op != OP_NOT) return NO_EXPR;
    const Expr first = condition_margin(graph, node.arguments[0]);
    if (first == NO_EXPR || node.op == OP_NOT)
        return first == NO_EXPR ? first : expr_unary(graph, OP_NEGATE, first);
    const Expr second = condition_margin(graph, node.arguments[1]);
    return second == NO_EXPR ? second
                             : expr_make(graph, node.op == OP_AND ? OP_MIN : OP_MAX, first, second, ZERO);
}

static double fixed_value(void *state, Node leaf) {
    const Operand input = ((const Study *)state)->inputs[SETTING_COUNT + leaf.index];
    return input.lane == FIXED ? input.value : NAN;
}

static int place_of(const ExprList *list, int count, Expr expr) {
    return position_in((IntList){list->items, count, count}, expr);
}

/* Adds the limit for whichever of the metrics or the recorded variables `expr` is, or is the size of. */
static void add_limit(Reading *reading, Limit limit, Expr expr, bool at_all_times) {
    Study *study = reading->study;
    const Observations *observations = &study->problem.observations;
    const Node node = expr_node(study->system->graph, expr);
    if (at_all_times) limit.variable = place_of(&observations->recorded, observations->recorded.count, expr);
    if (!at_all_times) limit.metric = place_of(&observations->metrics, study->metrics.count, expr);
    if (limit.metric >= 0 || limit.variable >= 0) APPEND(reading->context, study->limits, limit);
    limit.metric = limit.variable = -1;
    if (node.op == OP_ABS && limit.upper) {
        add_limit(reading, limit, node.arguments[0], at_all_times);
        limit.upper = false, limit.value = -limit.value;
        add_limit(reading, limit, node.arguments[0], at_all_times);
    } else if (node.op == OP_REDUCTION) {
        const Reduction *reduction = &observations->reductions.items[node.index];
        const bool is_whole = reduction->from == NO_EXPR && reduction->to == NO_EXPR;
        if (is_whole && reduction->kind == (limit.upper ? REDUCE_MAX : REDUCE_MIN))
            add_limit(reading, limit, reduction->argument, true);
    }
}

static void find_limits_in(Reading *reading, int requirement, Expr condition) {
    Graph *graph = reading->study->system->graph;
    const Node node = expr_node(graph, condition);
    for (int side = 0; side < 2; side++) {
        if (node.op == OP_AND) find_limits_in(reading, requirement, node.arguments[side]);
        const Expr bound = node.arguments[!side];
        if ((node.op != OP_LESS && node.op != OP_LESS_EQUAL) ||
            !expr_uses_only(graph, bound, USES(OP_PARAMETER)))
            continue;
        const Limit limit = {requirement,
                             -1,
                             -1,
                             !side,
                             expr_evaluate(graph, bound, fixed_value, reading->study),
                             !expr_uses_only(graph, bound, 0)};
        if (isfinite(limit.value)) add_limit(reading, limit, node.arguments[side], false);
    }
}

void find_limits(Reading *reading) {
    const Study *study = reading->study;
    const ExprList *columns = &study->problem.observations.metrics;
    for (int i = study->metrics.count; i < columns->count; i++) find_limits_in(reading, i, columns->items[i]);
}
