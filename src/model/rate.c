#include "model/rate.h"

#include "expr/derivative.h"

static Expr leaf_rate(void *system, Node leaf) {
    return leaf.op == OP_TIME ? ONE : ((const System *)system)->states.items[leaf.index].derivative;
}

Expr rate_of(const System *system, Expr expr, Location where) {
    Graph *graph = system->graph;
    Expr *outputs = NEW(graph->context, Expr, system->outputs.count),
         *sources = NEW(graph->context, Expr, system->inputs.count);
    for (int o = 0; o < system->outputs.count; o++)
        outputs[o] = system->variables.items[system->outputs.items[o].variable].value;
    for (int i = 0; i < system->inputs.count; i++) sources[i] = system->inputs.items[i].source;
    for (int round = 0;
         round <= system->inputs.count && !expr_uses_only(graph, expr, ~(USES(OP_INPUT) | USES(OP_OUTPUT)));
         round++) {
        expr_substitute(graph, &expr, 1, OP_INPUT, sources);
        expr_substitute(graph, &expr, 1, OP_OUTPUT, outputs);
    }
    if (!expr_uses_only(graph, expr, ~(USES(OP_INPUT) | USES(OP_READING) | USES(OP_REDUCTION))))
        refuse(graph->context, where,
               "der() cannot be taken of a metric, or of what a black box or an algebraic loop gives");
    differentiate_along(&(Differentiator){.graph = graph}, &expr, 1, USES(OP_TIME) | USES(OP_STATE),
                        leaf_rate, (void *)system);
    return expr;
}
