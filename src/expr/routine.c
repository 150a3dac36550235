#include "expr/routine.h"

#include "expr/walk.h"

Expr expr_call(Graph *graph, int routine, ExprList arguments) {
    Expr chain = ZERO;
    for (int i = arguments.count; i--;) chain = expr_make(graph, OP_PAIR, arguments.items[i], chain, ZERO);
    return expr_make(graph, OP_CALL, expr_leaf(graph, OP_ROUTINE, routine), chain, ZERO);
}

Expr expr_item(Graph *graph, Expr call, int variable) {
    return expr_make(graph, OP_ITEM, call, expr_number(graph, variable), ZERO);
}

int called_routine(const Graph *graph, Expr call) {
    return expr_node(graph, expr_node(graph, call).arguments[0]).index;
}

ExprList unpair(Graph *graph, Expr chain, int count) {
    ExprList items = {0};
    for (; items.count < count; chain = expr_node(graph, chain).arguments[1])
        APPEND(graph->context, items, expr_node(graph, chain).arguments[0]);
    return items;
}

typedef struct {
    Graph *graph;
    Memo inside; /* [node]: its copy in the routine; NO_EXPR if it does not depend on the variables */
    ExprList arguments;
} Closure;

/* The parts of a call are no numbers, so they cannot be passed: only what they hold can. */
static Expr capture(Closure *closure, Expr expr) {
    Graph *graph = closure->graph;
    const Node node = expr_node(graph, expr);
    Expr *inside = &closure->inside.values[expr];
    if (*inside != NO_EXPR) return *inside;
    if (node.op == OP_NUMBER || node.op == OP_ROUTINE) return expr;
    if (node.op == OP_PAIR) {
        const Expr first = capture(closure, node.arguments[0]);
        return expr_make(graph, OP_PAIR, first, capture(closure, node.arguments[1]), ZERO);
    }
    int place = 0;
    while (place < closure->arguments.count && closure->arguments.items[place] != expr) place++;
    if (place == closure->arguments.count) APPEND(graph->context, closure->arguments, expr);
    return expr_leaf(graph, OP_ARGUMENT, place);
}

static void copy_if_inside(Closure *closure, Expr expr) {
    Node node = expr_node(closure->graph, expr);
    const int arity = node.op == OP_EVENT ? 1 : op_arity(node.op); /* nothing in a loop is an event */
    bool depends = false;
    for (int i = 0; i < arity; i++) depends |= closure->inside.values[node.arguments[i]] != NO_EXPR;
    if (!depends) return;
    for (int i = 0; i < arity; i++) node.arguments[i] = capture(closure, node.arguments[i]);
    closure->inside.values[expr] = node.op == OP_EVENT ? node.arguments[0]
                                                       : expr_make(closure->graph, node.op, node.arguments[0],
                                                                   node.arguments[1], node.arguments[2]);
}

Expr call_loop(Graph *graph, RoutineKind kind, ExprList variables, const Expr *first, ExprList results) {
    Closure closure = {.graph = graph};
    Routine routine = {kind, .variables = variables.count};
    ExprList order = {0};
    memo_fit(graph, &closure.inside);
    expr_list(graph, results.items, results.count, ANY_NODE, &order);
    for (int k = 0; k < order.count; k++) closure.inside.values[order.items[k]] = NO_EXPR;
    for (int i = 0; i < variables.count; i++) {
        closure.inside.values[variables.items[i]] = expr_leaf(graph, OP_ARGUMENT, i);
        APPEND(graph->context, closure.arguments, variables.items[i]);
    }
    for (int k = 0; k < order.count; k++) copy_if_inside(&closure, order.items[k]);
    for (int i = 0; i < results.count; i++)
        APPEND(graph->context, routine.results, capture(&closure, results.items[i]));
    for (int i = 0; i < variables.count; i++) closure.arguments.items[i] = first[i];
    routine.arguments = closure.arguments.count;
    return expr_call(graph, APPEND(graph->context, graph->routines, routine), closure.arguments);
}
