#include "codegen/motion.h"

#include "expr/walk.h"

/* How all leaves move. The rate of input j is SYMBOL first + j, and the rate of that is `count` further on.
 */
typedef struct {
    Coupling *coupling;
    const Expr *derivatives; /* [state] */
    IntList inputs;
    int first;
} Motion;

static Expr leaf_rate(void *state, Node leaf) {
    const Motion *motion = state;
    Graph *graph = motion->coupling->system->graph;
    if (leaf.op == OP_STATE) return motion->derivatives[leaf.index];
    if (leaf.op == OP_OUTPUT)
        return expr_leaf(graph, OP_SYMBOL, motion->first + position_in(motion->inputs, leaf.index));
    return leaf.op == OP_TIME ? ONE : expr_leaf(graph, OP_SYMBOL, leaf.index + motion->inputs.count);
}

static ExprList with_motion(Motion *motion, ExprList values) {
    Context *context = motion->coupling->system->graph->context;
    ExprList all = {NEW(context, Expr, 3 * values.count), 3 * values.count, 3 * values.count};
    for (int order = 0; order < 3; order++) {
        Expr *own = all.items + order * values.count;
        for (int i = 0; i < values.count; i++) own[i] = order ? own[i - values.count] : values.items[i];
        differentiate_along(&motion->coupling->analyser.differentiator, own, order ? values.count : 0,
                            USES(OP_TIME) | USES(OP_STATE) | USES(OP_OUTPUT) | USES(OP_SYMBOL), leaf_rate,
                            motion);
    }
    return all;
}

static Expr without_division(void *state, Expr expr) {
    Graph *graph = state;
    const Node node = expr_node(graph, expr);
    if (node.op != OP_DIVIDE || !expr_uses_only(graph, node.arguments[1], CONSTANT_LEAVES)) return expr;
    return expr_multiply(graph, node.arguments[0], expr_divide(graph, ONE, node.arguments[1]));
}

/* A rate's last bit decides nothing, so a quotient by a constant becomes a product. */
static Expr *state_derivatives(const Coupling *coupling) {
    const System *system = coupling->system;
    Expr *derivatives = NEW(system->graph->context, Expr, system->states.count);
    for (int k = 0; k < system->subsystems.count; k++) {
        const Linearised *own = &coupling->subsystems[k];
        for (int i = 0; i < own->states.count; i++) derivatives[own->states.first + i] = own->rows.items[i];
    }
    expr_rewrite(system->graph, derivatives, system->states.count, ~CONSTANT_LEAVES, without_division,
                 system->graph);
    return derivatives;
}

ExprList with_rates(Coupling *coupling, ExprList values) {
    return with_motion(&(Motion){coupling, state_derivatives(coupling), coupling->signals, 0}, values);
}

/* The loops' unknowns move as (I - J)^-1 times what moves the loops while they stand still. `jets` are the
 * loops with their rates. Returns what to put for each SYMBOL. */
static Expr *rates_of_loops(Graph *graph, ExprList jets, int count) {
    const int first = count * count;
    Expr *rates = NEW(graph->context, Expr, first + 2 * count);
    for (int i = 0; i < first; i++) rates[i] = NO_EXPR;
    for (int order = 1; order < 3; order++) {
        Expr *moves = jets.items + order * count;
        expr_substitute(graph, moves, count, OP_SYMBOL, rates);
        for (int i = 0; i < first; i++) {
            Expr *rate = &rates[first + (order - 1) * count + i / count];
            *rate = expr_add(graph, *rate,
                             expr_multiply(graph, expr_leaf(graph, OP_SYMBOL, i), moves[i % count]));
        }
    }
    return rates;
}

void emit_motion(Emitter *emitter, Coupling *coupling, const Loops *loops, bool is_needed) {
    const System *system = coupling->system;
    Graph *graph = system->graph;
    const int count = loops->unknowns.count;
    Function function = {"model_motion", .inputs = loops->unknowns, .relaxed = true};
    if (is_needed) {
        Expr *derivatives = state_derivatives(coupling);
        ExprList states = {0};
        substitute_signals(coupling, loops, derivatives, system->states.count);
        Motion motion = {coupling, derivatives, loops->unknowns, count * count};
        for (int i = 0; i < system->states.count; i++)
            APPEND(graph->context, states, expr_leaf(graph, OP_STATE, i));
        function.results = with_motion(&motion, (ExprList){loops->signals, .count = coupling->signals.count});
        states = with_motion(&motion, states);
        for (int i = 0; i < states.count; i++) APPEND(graph->context, function.results, states.items[i]);
        const Expr *rates = rates_of_loops(
            graph, with_motion(&motion, (ExprList){loops->loops.items, .count = count}), count);
        expr_substitute(graph, function.results.items, function.results.count, OP_SYMBOL, rates);
    }
    emit_function(emitter, function);
}

int emit_timed(Emitter *emitter, Coupling *coupling, bool is_needed) {
    Graph *graph = coupling->system->graph;
    ExprList values = {0};
    IntList signals = {0};
    for (int s = 0; is_needed && s < coupling->signals.count; s++) {
        const Expr value = coupling->outputs[coupling->signals.items[s]];
        if (!expr_uses_only(graph, value, CONSTANT_LEAVES | USES(OP_TIME)) ||
            is_affine(&coupling->analyser.affinity, value))
            continue;
        APPEND(graph->context, values, value);
        APPEND(graph->context, signals, s);
    }
    values = with_rates(coupling, values);
    values.count = 2 * signals.count;
    emit_function(emitter, (Function){"model_timed", values, .relaxed = true});
    emit_table(&emitter->text, "int", "timed_signals", signals);
    return signals.count;
}
