#include "codegen/observations.h"

#include <math.h>

int count_reductions(const Observations *observations, ReductionKind kind) {
    int count = 0;
    for (int k = 0; k < observations->reductions.count; k++)
        count += observations->reductions.items[k].kind == kind;
    return count;
}

static void emit_lowered(Emitter *emitter, Coupling *coupling, const char *name, ExprList results) {
    Function function = {.name = name, .inputs = coupling->signals};
    for (int i = 0; i < results.count; i++) APPEND(emitter->text.context, function.results, results.items[i]);
    coupling_lower(coupling, function.results.items, function.results.count);
    emit_function(emitter, function);
}

static Expr add_square(Graph *graph, Expr sum, Expr value, Expr nominal) {
    const Expr scaled = expr_divide(graph, value, nominal);
    return expr_add(graph, sum, expr_multiply(graph, scaled, scaled));
}

/* The first assertion of a kind that fails, or else `otherwise`. */
static Expr first_failure(const System *system, AssertionKind kind, Expr otherwise) {
    for (int k = system->assertions.count - 1; k >= 0; k--) {
        if (system->assertions.items[k].kind == kind)
            otherwise = expr_if(system->graph, system->assertions.items[k].condition, otherwise,
                                expr_number(system->graph, k));
    }
    return otherwise;
}

/* The squared size of all states and outputs; the first assertion that fails; the first terminate() that is
 * reached. Each of those is -1 for none. */
static void emit_health(Emitter *emitter, Coupling *coupling) {
    const System *system = coupling->system;
    Graph *graph = system->graph;
    const Expr none = expr_number(graph, -1);
    Expr health[] = {
        ZERO, first_failure(system, ASSERTION_OF_LOOP, first_failure(system, ASSERTION_PLAIN, none)),
        first_failure(system, ASSERTION_TERMINATES, none), first_failure(system, ASSERTION_OF_LOOP, none)};
    coupling_lower(coupling, &health[1], 3);
    for (int i = 0; i < system->states.count; i++) {
        health[0] =
            add_square(graph, health[0], expr_leaf(graph, OP_STATE, i), system->states.items[i].nominal);
    }
    for (int o = 0; o < system->outputs.count; o++) {
        if (expr_node(graph, coupling->outputs[o]).op == OP_STATE) continue;
        health[0] = add_square(graph, health[0], coupling->outputs[o], system->outputs.items[o].nominal);
    }
    health[0] = expr_if(graph, expr_less(graph, health[3], ZERO), health[0], ZERO);
    emit_function(emitter, (Function){"model_health", {health, 3, 3}, 0, coupling->signals, .relaxed = true});
}

/* The first output that has diverged, or NaN. */
static void emit_diverged_output(Emitter *emitter, const Coupling *coupling) {
    const System *system = coupling->system;
    Graph *graph = system->graph;
    Expr first = expr_number(graph, NAN);
    for (int o = system->outputs.count - 1; o >= 0; o--) {
        if (expr_node(graph, coupling->outputs[o]).op == OP_STATE) continue;
        const Expr square = add_square(graph, ZERO, coupling->outputs[o], system->outputs.items[o].nominal);
        first = expr_if(graph, expr_less(graph, square, expr_number(graph, SUSPECT_SIZE * SUSPECT_SIZE)),
                        first, expr_number(graph, o));
    }
    emit_function(emitter, (Function){"model_diverged_output", {&first, 1, 1}, .inputs = coupling->signals});
}

void emit_observations(Emitter *emitter, Coupling *coupling, const Observations *observations) {
    Context *context = emitter->text.context;
    ExprList watched = {0}, metrics = {0};
    IntList kinds = {0};
    for (int k = 0; k < observations->reductions.count; k++) {
        APPEND(context, watched, observations->reductions.items[k].argument);
        APPEND(context, kinds, (int)observations->reductions.items[k].kind);
    }
    for (int k = 0; k < observations->metrics.count; k++)
        APPEND(context, metrics, observations->metrics.items[k]);
    for (int k = 0; k < observations->sizes.count; k++)
        APPEND(context, metrics, observations->sizes.items[k]);
    emit_health(emitter, coupling);
    emit_diverged_output(emitter, coupling);
    emit_table(&emitter->text, "int", "signal_outputs", coupling->signals);
    emit_lowered(emitter, coupling, "model_watched", watched);
    emit_lowered(emitter, coupling, "model_metrics", metrics);
    emit_lowered(emitter, coupling, "model_recorded", observations->recorded);
    emit_table(&emitter->text, "int", "reduction_kinds", kinds);
}
