#include "coupling/events.h"

/* Makes a margin negative where a strict relation meets equality. */
static const double least_number = 1e-300;

static Graph *graph_of(const Events *events) {
    return events->system->graph;
}

static Expr new_discrete(Events *events, Expr next, int site) {
    Graph *graph = graph_of(events);
    return expr_leaf(
        graph, OP_DISCRETE,
        APPEND(graph->context, events->discretes, ((Discrete){DISCRETE_CURRENT, ZERO, next, .site = site})));
}

static int site_of(const Graph *graph, Node event) {
    return expr_node(graph, event.arguments[1]).index;
}

typedef struct {
    Expr from, to;
} Replacement;

static Expr replace(void *state, Expr expr) {
    const Replacement *replacement = state;
    return expr == replacement->from ? replacement->to : expr;
}

/* As in `if h > 0 then sqrt(h) else 0`: where the relation's sides meet, one of `arguments` is zero. */
static bool meets_zero(Graph *graph, Node relation, ExprList arguments, Expr *scratch) {
    const bool first_varies = !expr_uses_only(graph, relation.arguments[0], CONSTANT_LEAVES);
    Replacement meeting = {relation.arguments[!first_varies], relation.arguments[first_varies]};
    for (int i = 0; i < arguments.count; i++) scratch[i] = arguments.items[i];
    expr_rewrite(graph, scratch, arguments.count, expr_node(graph, meeting.from).uses, replace, &meeting);
    for (int i = 0; i < arguments.count; i++) {
        if (scratch[i] == ZERO) return true;
    }
    return false;
}

static void find_guards(Events *events, ExprList model) {
    Graph *graph = graph_of(events);
    ExprList nodes = {0}, arguments = {0};
    expr_list(graph, model.items, model.count, ~CONSTANT_LEAVES, &nodes);
    for (int k = 0; k < nodes.count; k++) {
        const Node node = expr_node(graph, nodes.items[k]);
        if (node.op == OP_SQRT || node.op == OP_POWER || node.op == OP_LOG || node.op == OP_LOG10)
            APPEND(graph->context, arguments, node.arguments[0]);
    }
    Expr *scratch = NEW(graph->context, Expr, arguments.count);
    for (int k = 0; arguments.count && k < nodes.count; k++) {
        const Node node = expr_node(graph, nodes.items[k]), relation = expr_node(graph, node.arguments[0]);
        if (node.op == OP_EVENT && op_arity(relation.op) == 2)
            events->is_guard[site_of(graph, node)] |= meets_zero(graph, relation, arguments, scratch);
    }
}

typedef struct {
    const Events *events;
    const Expr *held; /* [output] */
    bool is_whole;
} Holding;

/* The leaves only stand in, to show what would be left of an expression once it is frozen. */
static Expr as_if_frozen(void *state, Expr expr) {
    const Holding *holding = state;
    Graph *graph = graph_of(holding->events);
    const Node node = expr_node(graph, expr);
    if (node.op == OP_OUTPUT && holding->held[node.index] != NO_EXPR) return holding->held[node.index];
    const bool freezes =
        node.op == OP_EVENT && (holding->is_whole || !holding->events->is_guard[site_of(graph, node)]);
    return freezes ? expr_leaf(graph, OP_DISCRETE, -1 - expr) : expr;
}

/* Returns whether it found one more. A Real that only time switches change is exact as a signal. */
static bool find_held(Events *events, IntList connected, const Expr *values, Expr *held) {
    const System *system = events->system;
    bool found = false;
    for (int k = 0; k < connected.count; k++) {
        const int o = connected.items[k];
        const Output *output = &system->outputs.items[o];
        Expr value = values[output->variable];
        if (held[o] != NO_EXPR) continue;
        expr_rewrite(system->graph, &value, 1, USES(OP_SITE) | USES(OP_OUTPUT), as_if_frozen,
                     &(Holding){events, held, output->is_whole});
        if (!expr_uses_only(system->graph, value, CONSTANT_LEAVES)) continue;
        if (!output->is_whole && expr_uses_only(system->graph, value, ~(USES(OP_DISCRETE) | USES(OP_PHASE))))
            continue;
        held[o] = new_discrete(events, system->variables.items[output->variable].value, -1);
        found = true;
    }
    return found;
}

/* Inside an event nothing but reinit() moves a state, so pre() of it is the state itself. */
static void take_own_discretes(Events *events) {
    const System *system = events->system;
    events->aliases = NEW(system->graph->context, Expr, system->discretes.count);
    for (int i = 0; i < system->discretes.count; i++) {
        Discrete discrete = system->discretes.items[i];
        const bool is_alias =
            discrete.kind == DISCRETE_LEFT_LIMIT && expr_node(system->graph, discrete.next).op == OP_STATE;
        events->aliases[i] = is_alias ? discrete.next : NO_EXPR;
        if (is_alias) discrete = (Discrete){DISCRETE_PRE, .site = discrete.site};
        APPEND(system->graph->context, events->discretes, discrete);
    }
}

void hold_outputs(Events *events, Input *inputs, Lowering *lower, void *state) {
    const System *system = events->system;
    Graph *graph = system->graph;
    ExprList model = {0}, sources = {0}, nodes = {0};
    IntList connected = {0};
    take_own_discretes(events);
    events->is_guard = NEW(graph->context, bool, system->sites.count);
    if (!events->are_located || !system->sites.count) return;
    for (int i = 0; i < system->variables.count; i++)
        APPEND(graph->context, model, system->variables.items[i].value);
    for (int i = 0; i < system->states.count; i++)
        APPEND(graph->context, model, system->states.items[i].derivative);
    if (!model.count) return;
    lower(state, model.items, model.count);
    find_guards(events, model);

    for (int i = 0; i < system->inputs.count; i++) APPEND(graph->context, sources, inputs[i].source);
    expr_list(graph, sources.items, sources.count, USES(OP_OUTPUT), &nodes);
    for (int k = 0; k < nodes.count; k++) {
        if (expr_node(graph, nodes.items[k]).op == OP_OUTPUT)
            APPEND(graph->context, connected, expr_node(graph, nodes.items[k]).index);
    }
    Expr *held = NEW(graph->context, Expr, system->outputs.count);
    for (int o = 0; o < system->outputs.count; o++) held[o] = NO_EXPR;
    while (find_held(events, connected, model.items, held)) continue;
    expr_substitute(graph, sources.items, sources.count, OP_OUTPUT, held);
    for (int i = 0; i < sources.count; i++) inputs[i].source = sources.items[i];
}

typedef struct {
    Events *events;
    bool in_event; /* the expression is evaluated only in events */
    int site;      /* if not negative, every relation raises events there */
} Freezing;

static Expr frozen_leaf(Events *events, Expr raising, int site) {
    Graph *graph = graph_of(events);
    while (events->frozen.count <= raising) APPEND(graph->context, events->frozen, 0);
    if (events->frozen.items[raising]) {
        Discrete *known = &events->discretes.items[events->frozen.items[raising] - 1];
        /* Two sites have become one, and neither's guard speaks for both. */
        if (known->site != site && !events->is_closed) known->start = ONE;
        return expr_leaf(graph, OP_DISCRETE, events->frozen.items[raising] - 1);
    }
    if (events->is_closed) return raising;
    events->frozen.items[raising] = events->discretes.count + 1;
    return new_discrete(events, raising, site);
}

static Expr freeze(void *state, Expr expr) {
    const Freezing *freezing = state;
    Events *events = freezing->events;
    const Graph *graph = graph_of(events);
    expr = freeze_switch(events->switches, expr);
    const Node node = expr_node(graph, expr);
    const bool is_event = node.op == OP_EVENT;
    const Expr raising = is_event ? node.arguments[0] : expr;
    const Op op = expr_node(graph, raising).op;
    const int site = is_event ? site_of(graph, node) : freezing->site;
    if (site < 0 || !events->are_located || (op != OP_LESS && op != OP_LESS_EQUAL && op != OP_FLOOR) ||
        expr_uses_only(graph, raising, CONSTANT_LEAVES) || (events->is_guard[site] && !freezing->in_event))
        return raising;
    return frozen_leaf(events, raising, site);
}

void freeze_events(Events *events, Expr *roots, int count) {
    expr_rewrite(graph_of(events), roots, count, USES(OP_SITE) | USES(OP_TIME), freeze,
                 &(Freezing){events, false, -1});
}

typedef struct {
    Events *events;
    Lowering *lower;
    void *state;
} Closing;

static Expr in_event(const Closing *closing, Expr expr) {
    closing->lower(closing->state, &expr, 1);
    expr_rewrite(graph_of(closing->events), &expr, 1, USES(OP_SITE) | USES(OP_TIME), freeze,
                 &(Freezing){closing->events, true, -1});
    return expr;
}

/* A Boolean that a function or noEvent() gives has no events of its own, and pre() of it needs them. */
static void lower_discrete(const Closing *closing, int index) {
    Events *events = closing->events;
    Graph *graph = graph_of(events);
    Discrete discrete = events->discretes.items[index];
    discrete.start = in_event(closing, discrete.start);
    discrete.next = in_event(closing, discrete.next);
    if (discrete.kind == DISCRETE_PRE)
        expr_rewrite(graph, &discrete.next, 1, ~CONSTANT_LEAVES, freeze,
                     &(Freezing){events, true, discrete.site});
    const bool is_held = expr_uses_only(graph, discrete.next, CONSTANT_LEAVES);
    if (discrete.kind == DISCRETE_PRE || discrete.kind == DISCRETE_LEFT_LIMIT)
        discrete.kind = is_held ? DISCRETE_PRE : DISCRETE_LEFT_LIMIT;
    if (discrete.kind == DISCRETE_GUESS && is_held) discrete.next = expr_leaf(graph, OP_DISCRETE, index);
    events->discretes.items[index] = discrete;
}

/* Watches a relation whose truth is frozen as `holds`. Returns it, as a switch if it is one. */
static Expr watch(Events *events, Expr relation, Expr holds, Expr guard) {
    Graph *graph = graph_of(events);
    const Expr timed = freeze_switch(events->switches, relation);
    if (expr_uses_only(graph, timed, CONSTANT_LEAVES)) return timed;
    const Node node = expr_node(graph, relation);
    const Expr a = node.arguments[0], b = node.arguments[1], lead = expr_subtract(graph, b, a),
               least = expr_number(graph, least_number);
    const Expr sign = expr_if(graph, holds, ONE, expr_number(graph, -1));
    const Expr tie =
        node.op == OP_LESS ? expr_if(graph, holds, least, ZERO) : expr_if(graph, holds, ZERO, least);
    const Expr margin =
        expr_if(graph, guard, expr_subtract(graph, expr_multiply(graph, sign, lead), tie), ONE);
    APPEND(graph->context, events->margins,
           ((Margin){margin, expr_add(graph, expr_unary(graph, OP_ABS, a), expr_unary(graph, OP_ABS, b))}));
    return relation;
}

/* A floor moves by at least one when its argument leaves the unit interval, whatever the rounding. */
static Expr watch_floor(Events *events, Expr floor, Expr held, Expr guard) {
    Graph *graph = graph_of(events);
    const Expr argument = expr_node(graph, floor).arguments[0], above = expr_add(graph, held, ONE);
    const Expr rises = watch(events, expr_at_most(graph, above, argument), ZERO, guard);
    const Expr falls = watch(events, expr_less(graph, argument, held), ZERO, guard);
    return expr_if(
        graph, rises, expr_make(graph, OP_MAX, above, floor, ZERO),
        expr_if(graph, falls, expr_make(graph, OP_MIN, expr_subtract(graph, held, ONE), floor, ZERO), held));
}

static bool needs_iteration(const Events *events) {
    System system = *events->system;
    const PlaceList places = system_expressions(&system);
    bool needs = events->discretes.count > 0;
    for (int i = 0; i < system.states.count; i++) needs |= system.states.items[i].initial != NO_EXPR;
    for (int i = 0; i < system.assertions.count; i++)
        needs |= system.assertions.items[i].kind == ASSERTION_TERMINATES;
    for (int i = 0; i < places.count; i++)
        needs |= !expr_uses_only(system.graph, *places.items[i], ~USES(OP_PHASE));
    return needs;
}

void close_events(Events *events, Lowering *lower, void *state) {
    const System *system = events->system;
    Graph *graph = system->graph;
    const Closing closing = {events, lower, state};
    int first_frozen = system->discretes.count;
    while (first_frozen < events->discretes.count && events->discretes.items[first_frozen].site < 0)
        first_frozen++;
    for (int i = 0; i < first_frozen; i++) lower_discrete(&closing, i);
    for (int i = 0; i < system->states.count; i++) {
        const State *own = &system->states.items[i];
        const Expr leaf = expr_leaf(graph, OP_STATE, i);
        APPEND(graph->context, events->starts,
               own->initial == NO_EXPR ? leaf : in_event(&closing, own->initial));
        APPEND(graph->context, events->reinits,
               own->reinit == NO_EXPR ? leaf : in_event(&closing, own->reinit));
    }
    for (int i = 0; i < system->delays.count; i++) {
        Delay delay = system->delays.items[i];
        delay.value = in_event(&closing, delay.value);
        delay.time = in_event(&closing, delay.time);
        APPEND(graph->context, events->delays, delay);
    }
    events->is_closed = true;
    events->exist = needs_iteration(events);
    for (int i = first_frozen; i < events->discretes.count; i++) {
        Discrete *discrete = &events->discretes.items[i];
        Expr guard =
            discrete->start == ONE ? ONE : in_event(&closing, system->sites.items[discrete->site].guard);
        if (!expr_uses_only(graph, guard, CONSTANT_LEAVES)) guard = ONE;
        const bool is_floor = expr_node(graph, discrete->next).op == OP_FLOOR;
        const int margins = events->margins.count;
        discrete->next =
            (is_floor ? watch_floor : watch)(events, discrete->next, expr_leaf(graph, OP_DISCRETE, i), guard);
        if (system->sites.items[discrete->site].is_kink && discrete->start != ONE) discrete->site = -1;
        events->are_counted |= events->margins.count > margins && discrete->site >= 0;
    }
    /* A relation that a loop holds must not lag by a round. */
    for (int i = 0; i < system->discretes.count; i++) {
        Discrete *held = &events->discretes.items[i];
        const Node next = expr_node(graph, held->next);
        if (held->kind == DISCRETE_CURRENT && next.op == OP_DISCRETE && next.index >= first_frozen)
            held->next = events->discretes.items[next.index].next;
    }
    for (int k = 0; k < events->switches->times.count; k++)
        events->are_counted |= !expr_uses_only(graph, events->switches->times.items[k], USES(OP_PARAMETER));
}
