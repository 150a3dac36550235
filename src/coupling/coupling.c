#include "coupling/coupling.h"

#include "coupling/blackbox_pattern.h"

static Context *context_of(const Coupling *coupling) {
    return coupling->system->graph->context;
}

static Expr drop_alias(void *state, Expr expr) {
    const Events *events = state;
    const Node node = expr_node(events->system->graph, expr);
    const bool is_own = node.op == OP_DISCRETE && node.index < events->system->discretes.count;
    return is_own && events->aliases[node.index] != NO_EXPR ? events->aliases[node.index] : expr;
}

static void lower_connections(void *state, Expr *roots, int count) {
    Coupling *coupling = state;
    const System *system = coupling->system;
    Expr *values = coupling->substitutes;
    Expr *sources = values + system->outputs.count;
    for (int o = 0; o < system->outputs.count; o++) {
        values[o] = system->variables.items[system->outputs.items[o].variable].value;
    }
    for (int i = 0; i < system->inputs.count; i++) sources[i] = system->inputs.items[i].source;
    expr_substitute(system->graph, roots, count, OP_OUTPUT, values);
    expr_substitute(system->graph, roots, count, OP_INPUT, sources);
    expr_rewrite(system->graph, roots, count, USES(OP_DISCRETE), drop_alias, &coupling->events);
    freeze_switches(&coupling->switches, roots, count);
}

void coupling_lower(Coupling *coupling, Expr *roots, int count) {
    lower_connections(coupling, roots, count);
    freeze_events(&coupling->events, roots, count);
}

void coupling_lower_argument(Coupling *coupling, Expr *argument) {
    coupling->switches.closed = false;
    coupling_lower(coupling, argument, 1);
    coupling->switches.closed = true;
}

/* Returns the states' derivatives. */
static Expr *lower_model(Coupling *coupling) {
    const System *system = coupling->system;
    Context *context = context_of(coupling);
    const int count = system->states.count + system->variables.count + system->assertions.count;
    Expr *all = NEW(context, Expr, count), *next = all;
    for (int i = 0; i < system->states.count; i++) *next++ = system->states.items[i].derivative;
    for (int i = 0; i < system->variables.count; i++) *next++ = system->variables.items[i].value;
    for (int i = 0; i < system->assertions.count; i++) *next++ = system->assertions.items[i].condition;
    coupling_lower(coupling, all, count);
    close_events(&coupling->events, lower_connections, coupling);
    coupling->switches.of_model = coupling->switches.times.count;
    coupling->switches.closed = true;
    coupling->outputs = NEW(context, Expr, system->outputs.count);
    for (int o = 0; o < system->outputs.count; o++) {
        coupling->outputs[o] = all[system->states.count + system->outputs.items[o].variable];
    }
    return all;
}

static void number_signals(Coupling *coupling) {
    for (int o = 0; o < coupling->system->outputs.count; o++) coupling->signal_of[o] = -1;
    for (int s = 0; s < coupling->signals.count; s++) coupling->signal_of[coupling->signals.items[s]] = s;
}

static void find_signals(Coupling *coupling) {
    const System *system = coupling->system;
    Context *context = context_of(coupling);
    ExprList sources = {0}, nodes = {0};
    for (int i = 0; i < system->inputs.count; i++) APPEND(context, sources, system->inputs.items[i].source);
    expr_list(system->graph, sources.items, sources.count, USES(OP_OUTPUT), &nodes);
    for (int k = 0; k < nodes.count; k++) {
        const Node node = expr_node(system->graph, nodes.items[k]);
        if (node.op == OP_OUTPUT) APPEND(context, coupling->signals, node.index);
    }
    if (coupling->signals.count > MOST_SIGNALS) {
        refuse(context, system->label.where, "%d outputs feed inputs; the limit is %d",
               coupling->signals.count, MOST_SIGNALS);
    }
    coupling->signal_of = NEW(context, int, system->outputs.count);
    number_signals(coupling);
}

static void make_subsystem(Coupling *coupling, int index, const Expr *derivatives) {
    Context *context = context_of(coupling);
    const Subsystem *subsystem = &coupling->system->subsystems.items[index];
    Linearised *linearised = &coupling->subsystems[index];
    linearised->states = subsystem->states;
    for (int i = 0; i < linearised->states.count; i++)
        APPEND(context, linearised->rows, derivatives[linearised->states.first + i]);
    for (int o = subsystem->outputs.first; o < subsystem->outputs.first + subsystem->outputs.count; o++) {
        if (coupling->signal_of[o] < 0) continue;
        APPEND(context, linearised->writes, o);
        APPEND(context, linearised->rows, coupling->outputs[o]);
    }
    if (subsystem->blackbox) {
        outline_blackbox(coupling->system, subsystem, linearised);
    } else {
        linearise(&coupling->analyser, linearised);
    }
    coupling->feeds[index] = linearised_feeds(context, linearised);
}

static void find_links(Coupling *coupling) {
    Context *context = context_of(coupling);
    LinkList *rows = NEW(context, LinkList, coupling->signals.count);
    for (int k = 0, gain = 0; k < coupling->system->subsystems.count; k++) {
        const IntList reads = coupling->subsystems[k].reads, writes = coupling->subsystems[k].writes;
        for (int i = 0; i < writes.count * reads.count; i++, gain++) {
            const SignalLink link = {coupling->signal_of[writes.items[i / reads.count]],
                                     coupling->signal_of[reads.items[i % reads.count]], gain};
            if (coupling->feeds[k][i]) APPEND(context, rows[link.to], link);
        }
    }
    coupling->links.count = 0;
    for (int s = 0; s < coupling->signals.count; s++) {
        for (int i = 0; i < rows[s].count; i++) APPEND(context, coupling->links, rows[s].items[i]);
    }
}

static void order_signals(Coupling *coupling) {
    Context *context = context_of(coupling);
    EdgeList edges = {0};
    find_links(coupling);
    for (int k = 0; k < coupling->links.count; k++)
        APPEND(context, edges, ((Edge){coupling->links.items[k].from, coupling->links.items[k].to}));
    const Tearing tearing = tear(context, coupling->signals.count, edges);
    for (int s = 0; s < coupling->signals.count; s++)
        tearing.order[s] = coupling->signals.items[tearing.order[s]];
    coupling->signals.items = tearing.order;
    coupling->signals.capacity = coupling->signals.count;
    coupling->torn = tearing.torn;
    number_signals(coupling);
    find_links(coupling);
}

static void add_feed_through_of_blackbox(Coupling *coupling, int index) {
    const Subsystem *subsystem = &coupling->system->subsystems.items[index];
    const IntList sources = blackbox_sources(coupling->system, subsystem),
                  writes = coupling->subsystems[index].writes;
    for (int o = 0; o < writes.count; o++) {
        for (int j = 0; j < sources.count; j++) {
            if (sources.items[j] < 0 ||
                !blackbox_may_depend(subsystem->blackbox, blackbox_output(subsystem, writes.items[o]),
                                     subsystem->blackbox->inputs.items[j]))
                continue;
            APPEND(context_of(coupling), coupling->feed_through,
                   ((Edge){coupling->signal_of[sources.items[j]], coupling->signal_of[writes.items[o]]}));
        }
    }
}

/* By what an output mentions, not by its slopes: sign(u) has none, and still cannot be computed before u. */
static void find_feed_through(Coupling *coupling) {
    Graph *graph = coupling->system->graph;
    ExprList nodes = {0};
    for (int to = 0; to < coupling->signals.count; to++) {
        expr_list(graph, &coupling->outputs[coupling->signals.items[to]], 1, USES(OP_OUTPUT), &nodes);
        for (int k = 0; k < nodes.count; k++) {
            const Node node = expr_node(graph, nodes.items[k]);
            if (node.op == OP_OUTPUT)
                APPEND(graph->context, coupling->feed_through, ((Edge){coupling->signal_of[node.index], to}));
        }
    }
    for (int k = 0; k < coupling->system->subsystems.count; k++) {
        if (coupling->system->subsystems.items[k].blackbox) add_feed_through_of_blackbox(coupling, k);
    }
    coupling->loop_of = cycle_groups(graph->context, coupling->signals.count, coupling->feed_through);
}

Coupling *coupling_analyse(Context *context, const System *original, bool locating) {
    Coupling *coupling = NEW(context, Coupling, 1);
    System *system = NEW(context, System, 1);
    *system = *original;
    system->inputs.items = NEW(context, Input, system->inputs.count);
    for (int i = 0; i < system->inputs.count; i++) system->inputs.items[i] = original->inputs.items[i];
    coupling->system = system;
    coupling->substitutes = NEW(context, Expr, system->outputs.count + system->inputs.count);
    coupling->analyser =
        (Analyser){.affinity = {.graph = system->graph}, .differentiator = {.graph = system->graph}};
    coupling->switches = switches_of(system->graph);
    coupling->subsystems = NEW(context, Linearised, system->subsystems.count);
    coupling->feeds = NEW(context, bool *, system->subsystems.count);
    coupling->events = (Events){system, &coupling->switches, .are_located = locating};
    hold_outputs(&coupling->events, system->inputs.items, lower_connections, coupling);
    const Expr *derivatives = lower_model(coupling);
    find_signals(coupling);
    for (int k = 0; k < system->subsystems.count; k++) make_subsystem(coupling, k, derivatives);
    order_signals(coupling);
    find_feed_through(coupling);
    return coupling;
}
