/* The values that hold over a step. An equation sees only their leaves, so they make no algebraic loop. */
#include "base/text.h"
#include "structure/assemble.h"

int add_site(Flat *flat, const char *text, Location where) {
    return APPEND(flat->context, flat->system->sites, ((Site){text, where, .guard = ONE}));
}

/* A relation that is written twice is one site, so that it stays one node. */
Expr as_event(Flat *flat, Expr expr, Site site) {
    if (expr_uses_only(flat->graph, expr, CONSTANT_LEAVES)) return expr;
    while (flat->site_of.count <= expr) APPEND(flat->context, flat->site_of, 0);
    if (!flat->site_of.items[expr])
        flat->site_of.items[expr] = 1 + APPEND(flat->context, flat->system->sites, site);
    const int index = flat->site_of.items[expr] - 1;
    flat->system->sites.items[index].guard =
        expr_or(flat->graph, flat->system->sites.items[index].guard, site.guard);
    return expr_make(flat->graph, OP_EVENT, expr, expr_leaf(flat->graph, OP_SITE, index), ZERO);
}

Expr add_discrete(Flat *flat, Discrete discrete) {
    spend(flat, 8, flat->system->sites.items[discrete.site].where);
    return expr_leaf(flat->graph, OP_DISCRETE, APPEND(flat->context, flat->system->discretes, discrete));
}

/* Its start waits for solve_start(), since the variable's attributes may not have been read. */
Expr pre_of(Flat *flat, int index) {
    Varying *variable = &flat->variables.items[index];
    if (variable->pre >= 0) return expr_leaf(flat->graph, OP_DISCRETE, variable->pre);
    const int site = add_site(flat, variable->label.name, variable->label.where);
    variable->pre = flat->system->discretes.count;
    return add_discrete(flat,
                        (Discrete){variable->type == TYPE_REAL ? DISCRETE_LEFT_LIMIT : DISCRETE_PRE, ZERO,
                                   variable_leaf(flat, index), site, variable->type == TYPE_BOOLEAN});
}

Expr is_phase(Flat *flat, Phase phase) {
    return expr_equal(flat->graph, expr_leaf(flat->graph, OP_PHASE, 0), expr_number(flat->graph, phase));
}

/* It stays 0 for the round in which the guesses get their start values, and for one more. */
Expr homotopy_parameter(Flat *flat, Location where) {
    Graph *graph = flat->graph;
    const Expr step = expr_number(graph, 0.125);
    if (flat->homotopy == ZERO) {
        flat->homotopy = expr_leaf(graph, OP_DISCRETE, flat->system->discretes.count);
        const Expr next = expr_add(graph, expr_make(graph, OP_MIN, flat->homotopy, ONE, ZERO), step);
        add_discrete(flat, (Discrete){DISCRETE_LATCH, next, flat->homotopy,
                                      .site = add_site(flat, "homotopy", where)});
    }
    return expr_make(graph, OP_MAX, expr_subtract(graph, flat->homotopy, step), ZERO, ZERO);
}

void resolve_symbols(Flat *flat, Expr *expr, const Expr *values, Location where) {
    check_derivatives(flat, (Equation){*expr, ZERO, where});
    substitute(flat, expr, 1, OP_SYMBOL, values, where);
}

static void resolve_reinit(Flat *flat, Reinit reinit, const Expr *values) {
    const Varying *variable = &flat->variables.items[reinit.variable];
    const Expr leaf = values[symbol_of(reinit.variable, false)];
    if (expr_node(flat->graph, leaf).op != OP_STATE)
        refuse(flat->context, reinit.where, "'reinit' needs a state, and nothing gives der(%s)",
               variable->label.name);
    State *state = &flat->system->states.items[expr_node(flat->graph, leaf).index];
    state->reinit =
        expr_if(flat->graph, reinit.condition, reinit.value, state->reinit == NO_EXPR ? leaf : state->reinit);
    resolve_symbols(flat, &state->reinit, values, reinit.where);
}

void resolve_discretes(Flat *flat, const Expr *values) {
    System *system = flat->system;
    for (int i = 0; i < system->discretes.count; i++) {
        Discrete *discrete = &system->discretes.items[i];
        resolve_symbols(flat, &discrete->start, values, system->sites.items[discrete->site].where);
        resolve_symbols(flat, &discrete->next, values, system->sites.items[discrete->site].where);
    }
    for (int i = 0; i < system->sites.count; i++)
        resolve_symbols(flat, &system->sites.items[i].guard, values, system->sites.items[i].where);
    for (int i = 0; i < system->delays.count; i++) {
        Delay *delay = &system->delays.items[i];
        const Location where = system->sites.items[system->discretes.items[delay->window].site].where;
        resolve_symbols(flat, &delay->value, values, where);
        resolve_symbols(flat, &delay->time, values, where);
    }
    for (int i = 0; i < flat->reinits.count; i++) resolve_reinit(flat, flat->reinits.items[i], values);
}
