#include "expr/expr.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define AS_ROW(name, arity, text) [OP_##name] = {arity, #text},
static const struct {
    int arity;
    const char *name;
} operations[OP_COUNT] = {EACH_OPERATION(AS_ROW)};

/* Whole powers up to this are multiplied out: that is faster than pow, and defined at and below zero. */
enum { LARGEST_MULTIPLIED_POWER = 32 };

int op_arity(Op op) {
    return operations[op].arity;
}

const char *op_name(Op op) {
    return operations[op].name;
}

double op_apply(Op op, double a, double b, double c) {
    switch (op) {
    case OP_NEGATE: return -a;
    case OP_ADD: return a + b;
    case OP_SUBTRACT: return a - b;
    case OP_MULTIPLY: return a * b;
    case OP_DIVIDE: return a / b;
    case OP_POWER: return pow(a, b);
    case OP_SQRT: return sqrt(a);
    case OP_EXP: return exp(a);
    case OP_LOG: return log(a);
    case OP_LOG10: return log10(a);
    case OP_SIN: return sin(a);
    case OP_COS: return cos(a);
    case OP_TAN: return tan(a);
    case OP_ASIN: return asin(a);
    case OP_ACOS: return acos(a);
    case OP_ATAN: return atan(a);
    case OP_ATAN2: return atan2(a, b);
    case OP_SINH: return sinh(a);
    case OP_COSH: return cosh(a);
    case OP_TANH: return tanh(a);
    case OP_ABS: return fabs(a);
    case OP_SIGN: return a > 0 ? 1 : a < 0 ? -1 : a;
    case OP_FLOOR: return floor(a);
    case OP_MIN: return a < b || isnan(a) ? a : b;
    case OP_MAX: return a > b || isnan(a) ? a : b;
    case OP_FINITE: return isfinite(a) ? a : 0;
    case OP_LESS: return a < b;
    case OP_LESS_EQUAL: return a <= b;
    case OP_EQUAL: return a == b;
    case OP_AND: return a != 0 && b != 0;
    case OP_OR: return a != 0 || b != 0;
    case OP_NOT: return a == 0;
    case OP_IF: return a != 0 ? b : c;
    case OP_EVENT: return a;
    default: return NAN;
    }
}

static uint64_t bits_of(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static bool same(const Node *a, const Node *b) {
    return a->op == b->op && a->index == b->index && bits_of(a->value) == bits_of(b->value) &&
           memcmp(a->arguments, b->arguments, sizeof a->arguments) == 0;
}

/* The slot that holds a node like this one, or the empty slot where it belongs. */
static Expr *slot_of(const Graph *graph, const Node *node) {
    const int fields[] = {(int)node->op, node->index, node->arguments[0], node->arguments[1],
                          node->arguments[2]};
    uint64_t hash = bits_of(node->value);
    for (int i = 0; i < COUNT_OF(fields); i++) {
        hash = (hash ^ hash >> 32 ^ (uint64_t)fields[i]) * 0x9e3779b97f4a7c15U;
    }
    for (size_t at = hash >> 32;; at++) {
        Expr *slot = &graph->table[at & (graph->table_size - 1)];
        if (*slot == NO_EXPR || same(&graph->nodes.items[*slot], node)) return slot;
    }
}

static Expr intern(Graph *graph, Node node) {
    if (2 * (size_t)graph->nodes.count >= graph->table_size) {
        size_t size = graph->table_size ? 2 * graph->table_size : 256;
        graph->table = memset(NEW(graph->context, Expr, size), NO_EXPR, size * sizeof(Expr));
        graph->table_size = size;
        for (Expr old = 0; old < graph->nodes.count; old++) *slot_of(graph, &graph->nodes.items[old]) = old;
    }
    Expr *slot = slot_of(graph, &node);
    if (*slot == NO_EXPR) *slot = APPEND(graph->context, graph->nodes, node);
    return *slot;
}

Graph *graph_create(Context *context) {
    Graph *graph = NEW(context, Graph, 1);
    graph->context = context;
    expr_number(graph, 0);
    expr_number(graph, 1);
    return graph;
}

Expr expr_number(Graph *graph, double value) {
    return intern(graph, (Node){.op = OP_NUMBER, .value = value == 0 ? 0 : value});
}

Expr expr_leaf(Graph *graph, Op leaf, int index) {
    return intern(graph, (Node){.op = leaf, .uses = USES(leaf), .index = index});
}

static Expr whole_power(Graph *graph, Expr base, int exponent) {
    if (exponent < 0) return expr_divide(graph, ONE, whole_power(graph, base, -exponent));
    if (exponent == 0) return ONE;
    Expr half = whole_power(graph, base, exponent / 2), square = expr_multiply(graph, half, half);
    return exponent % 2 ? expr_multiply(graph, square, base) : square;
}

static Expr simplify_power(Graph *graph, Expr base, Node exponent) {
    if (exponent.op != OP_NUMBER) return NO_EXPR;
    if (exponent.value == 0.5) return expr_unary(graph, OP_SQRT, base);
    bool whole = exponent.value == floor(exponent.value) && fabs(exponent.value) <= LARGEST_MULTIPLIED_POWER;
    return whole ? whole_power(graph, base, (int)exponent.value) : NO_EXPR;
}

static Expr simplify_product(Graph *graph, Expr a, Expr b) {
    if (a == ZERO || b == ZERO) return ZERO;
    if (a == ONE || b == ONE) return a == ONE ? b : a;
    Node left = expr_node(graph, a), right = expr_node(graph, b);
    if (left.op == OP_NUMBER && left.value == -1) return expr_unary(graph, OP_NEGATE, b);
    if (right.op == OP_NUMBER && right.value == -1) return expr_unary(graph, OP_NEGATE, a);
    return NO_EXPR;
}

/* A simpler equal of the operation, or NO_EXPR. */
static Expr simplify(Graph *graph, Op op, Expr a, Expr b, Expr c) {
    Node left = expr_node(graph, a), right = expr_node(graph, b);
    switch (op) {
    case OP_NEGATE: return left.op == OP_NEGATE ? left.arguments[0] : NO_EXPR;
    case OP_ADD:
        if (a == ZERO || b == ZERO) return a == ZERO ? b : a;
        if (right.op == OP_NEGATE) return expr_subtract(graph, a, right.arguments[0]);
        return left.op == OP_NEGATE ? expr_subtract(graph, b, left.arguments[0]) : NO_EXPR;
    case OP_SUBTRACT:
        if (a == b) return ZERO;
        if (a == ZERO || b == ZERO) return b == ZERO ? a : expr_unary(graph, OP_NEGATE, b);
        return right.op == OP_NEGATE ? expr_add(graph, a, right.arguments[0]) : NO_EXPR;
    case OP_MULTIPLY: return simplify_product(graph, a, b);
    case OP_DIVIDE:
        if (a == ZERO) return ZERO;
        return right.op == OP_NUMBER && fabs(right.value) == 1 ? expr_multiply(graph, a, b) : NO_EXPR;
    case OP_POWER: return simplify_power(graph, a, right);
    case OP_AND: return a == ZERO || b == ZERO ? ZERO : NO_EXPR;
    case OP_OR: return a == ONE || b == ONE ? ONE : NO_EXPR;
    case OP_IF:
        if (left.op == OP_NUMBER) return a != ZERO ? b : c;
        return b == c ? b : NO_EXPR;
    case OP_EVENT: return expr_uses_only(graph, a, CONSTANT_LEAVES) ? a : NO_EXPR;
    default: return NO_EXPR;
    }
}

Expr expr_make(Graph *graph, Op op, Expr a, Expr b, Expr c) {
    Node first = expr_node(graph, a), second = expr_node(graph, b), third = expr_node(graph, c);
    unsigned uses = first.uses | second.uses | third.uses;
    if (!uses && op != OP_PAIR)
        return expr_number(graph, op_apply(op, first.value, second.value, third.value));
    Expr simpler = simplify(graph, op, a, b, c);
    if (simpler != NO_EXPR) return simpler;
    /* A number goes first whatever its age, which depends on the values that parameters happen to have. */
    bool swap = (op == OP_ADD || op == OP_MULTIPLY) && first.uses && (!second.uses || a > b);
    return intern(graph, (Node){.op = op, .uses = uses, .arguments = {swap ? b : a, swap ? a : b, c}});
}
