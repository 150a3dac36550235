#include "expr/walk.h"

/* The lists and memo of one walk. They are pooled, because walks nest and a Context frees nothing. */
typedef struct Scratch {
    struct Scratch *next;
    ExprList order;
    Memo memo;
    LIST(double) numbers;
} Scratch;

typedef struct Walk {
    Memo seen; /* the number of the listing that last reached each node */
    int listing;
    ExprList stack;
    Scratch *idle;
} Walk;

static Walk *walk_of(Graph *graph) {
    if (!graph->walk) graph->walk = NEW(graph->context, Walk, 1);
    return graph->walk;
}

static Scratch *borrow(Graph *graph) {
    Walk *walk = walk_of(graph);
    Scratch *scratch = walk->idle ? walk->idle : NEW(graph->context, Scratch, 1);
    walk->idle = scratch->next;
    memo_fit(graph, &scratch->memo);
    return scratch;
}

static void give_back(Graph *graph, Scratch *scratch) {
    scratch->next = graph->walk->idle;
    graph->walk->idle = scratch;
}

void memo_fit(const Graph *graph, Memo *memo) {
    if (memo->size >= graph->nodes.count) return;
    memo->values = NEW(graph->context, Expr, graph->nodes.capacity);
    memo->size = graph->nodes.capacity;
}

static bool is_within(const Graph *graph, Expr expr, unsigned within) {
    return within == ANY_NODE || (expr_node(graph, expr).uses & within);
}

void expr_list(Graph *graph, const Expr *roots, int count, unsigned within, ExprList *order) {
    Walk *walk = walk_of(graph);
    memo_fit(graph, &walk->seen);
    walk->listing++;
    walk->stack.count = order->count = 0;
    for (int i = count - 1; i >= 0; i--) APPEND(graph->context, walk->stack, roots[i]);
    while (walk->stack.count) {
        /* A node goes back on the stack complemented, to be listed once its arguments are. */
        Expr expr = walk->stack.items[--walk->stack.count];
        if (expr < 0) {
            APPEND(graph->context, *order, ~expr);
        } else if (walk->seen.values[expr] != walk->listing && is_within(graph, expr, within)) {
            walk->seen.values[expr] = walk->listing;
            APPEND(graph->context, walk->stack, ~expr);
            Node node = expr_node(graph, expr);
            for (int i = op_arity(node.op); i--;) APPEND(graph->context, walk->stack, node.arguments[i]);
        }
    }
}

void expr_rewrite(Graph *graph, Expr *roots, int count, unsigned within, Rewriter *rewriter, void *state) {
    Scratch *scratch = borrow(graph);
    Expr *rewritten = scratch->memo.values;
    expr_list(graph, roots, count, within, &scratch->order);
    for (int k = 0; k < scratch->order.count; k++) {
        Expr old = scratch->order.items[k];
        Node node = expr_node(graph, old);
        Expr *arguments = node.arguments;
        for (int i = 0; i < op_arity(node.op); i++) {
            if (is_within(graph, arguments[i], within)) arguments[i] = rewritten[arguments[i]];
        }
        Expr made =
            op_arity(node.op) ? expr_make(graph, node.op, arguments[0], arguments[1], arguments[2]) : old;
        /* If simplifying gave one of the arguments, that has been rewritten already. */
        bool is_argument = false;
        for (int i = 0; i < op_arity(node.op); i++) is_argument |= made == arguments[i];
        bool is_new_leaf = made != old && !op_arity(expr_node(graph, made).op);
        rewritten[old] = is_argument || is_new_leaf ? made : rewriter(state, made);
    }
    for (int i = 0; i < count; i++) {
        if (is_within(graph, roots[i], within)) roots[i] = rewritten[roots[i]];
    }
    give_back(graph, scratch);
}

typedef struct {
    const Graph *graph;
    Op leaf;
    const Expr *values;
} Substitution;

static Expr substitute_leaf(void *state, Expr expr) {
    const Substitution *substitution = state;
    Node node = expr_node(substitution->graph, expr);
    bool replaced = node.op == substitution->leaf && substitution->values[node.index] != NO_EXPR;
    return replaced ? substitution->values[node.index] : expr;
}

void expr_substitute(Graph *graph, Expr *roots, int count, Op leaf, const Expr *values) {
    expr_rewrite(graph, roots, count, USES(leaf), substitute_leaf, &(Substitution){graph, leaf, values});
}

double expr_evaluate(Graph *graph, Expr expr, double (*leaf_value)(void *state, Node leaf), void *state) {
    Scratch *scratch = borrow(graph);
    int *position = scratch->memo.values;
    expr_list(graph, &expr, 1, ANY_NODE, &scratch->order);
    scratch->numbers.count = 0;
    double value = 0;
    for (int k = 0; k < scratch->order.count; k++) {
        Node node = expr_node(graph, scratch->order.items[k]);
        double arguments[3] = {0};
        for (int i = 0; i < op_arity(node.op); i++) {
            arguments[i] = scratch->numbers.items[position[node.arguments[i]]];
        }
        if (op_arity(node.op)) {
            value = op_apply(node.op, arguments[0], arguments[1], arguments[2]);
        } else {
            value = node.op == OP_NUMBER ? node.value : leaf_value(state, node);
        }
        position[scratch->order.items[k]] = APPEND(graph->context, scratch->numbers, value);
    }
    give_back(graph, scratch);
    return value;
}
