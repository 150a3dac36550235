#include "codegen/events.h"

void reserve_discretes(Emitter *emitter) {
    const Events *events = &emitter->coupling->events;
    Graph *graph = events->system->graph;
    if (!events->exist) return;
    for (int i = 0; i < events->discretes.count; i++)
        reserve_constant(emitter, expr_leaf(graph, OP_DISCRETE, i));
    reserve_constant(emitter, expr_leaf(graph, OP_PHASE, 0));
}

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

/* The values, then their first derivatives by time, then their second. */
static ExprList with_rates(Motion *motion, ExprList values) {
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

static Expr *state_derivatives(const Coupling *coupling) {
    const System *system = coupling->system;
    Expr *derivatives = NEW(system->graph->context, Expr, system->states.count);
    for (int k = 0; k < system->subsystems.count; k++) {
        const Linearised *own = &coupling->subsystems[k];
        for (int i = 0; i < own->states.count; i++) derivatives[own->states.first + i] = own->rows.items[i];
    }
    return derivatives;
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

/* The signals and then the states, each with two derivatives, where all signals are consistent. */
static void emit_motion(Emitter *emitter, Coupling *coupling, const Loops *loops, bool is_needed) {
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
        function.results = with_rates(&motion, (ExprList){loops->signals, .count = coupling->signals.count});
        states = with_rates(&motion, states);
        for (int i = 0; i < states.count; i++) APPEND(graph->context, function.results, states.items[i]);
        const Expr *rates =
            rates_of_loops(graph, with_rates(&motion, (ExprList){loops->loops.items, .count = count}), count);
        expr_substitute(graph, function.results.items, function.results.count, OP_SYMBOL, rates);
    }
    emit_function(emitter, function);
}

/* These two take the signals with their two derivatives. Each has its values with theirs, and then one more
 * number for each margin or delay. */
static void emit_margins_and_delays(Emitter *emitter, Coupling *coupling) {
    const Events *events = &coupling->events;
    Graph *graph = coupling->system->graph;
    Motion motion = {coupling, state_derivatives(coupling), coupling->signals, 0};
    ExprList margins = {0}, delays = {0};
    IntList windows = {0};
    for (int k = 0; k < events->margins.count; k++)
        APPEND(graph->context, margins, events->margins.items[k].value);
    margins = with_rates(&motion, margins);
    for (int k = 0; k < events->margins.count; k++)
        APPEND(graph->context, margins, events->margins.items[k].size);
    emit_function(emitter, (Function){"model_margins", margins, .inputs = coupling->signals});
    for (int k = 0; k < events->delays.count; k++) {
        APPEND(graph->context, delays, events->delays.items[k].value);
        APPEND(graph->context, delays,
               expr_subtract(graph, expr_leaf(graph, OP_TIME, 0), events->delays.items[k].time));
        APPEND(graph->context, windows, events->delays.items[k].window);
    }
    delays = with_rates(&motion, delays);
    for (int k = 0; k < events->delays.count; k++)
        APPEND(graph->context, delays, events->delays.items[k].longest);
    emit_function(emitter, (Function){"model_delays", delays, .inputs = coupling->signals});
    emit_table(&emitter->text, "int", "delay_windows", windows);
}

/* Both give every discrete, then every state. */
static void emit_rounds(Emitter *emitter, const Coupling *coupling) {
    const Events *events = &coupling->events;
    Context *context = emitter->text.context;
    ExprList starts = {0}, nexts = {0};
    IntList kinds = {0}, sites = {0};
    for (int i = 0; i < events->discretes.count; i++) {
        const Discrete *discrete = &events->discretes.items[i];
        APPEND(context, starts, discrete->kind == DISCRETE_CURRENT ? ZERO : discrete->start);
        APPEND(context, nexts, discrete->next);
        APPEND(context, kinds, (int)discrete->kind);
        APPEND(context, sites, discrete->site);
    }
    for (int i = 0; events->exist && i < events->starts.count; i++) {
        APPEND(context, starts, events->starts.items[i]);
        APPEND(context, nexts, events->reinits.items[i]);
    }
    emit_function(emitter, (Function){"model_start", starts, .inputs = coupling->signals});
    emit_function(emitter, (Function){"model_round", nexts, .inputs = coupling->signals, .lazy = true});
    emit_table(&emitter->text, "int", "discrete_kinds", kinds);
    emit_table(&emitter->text, "int", "discrete_sites", sites);
}

static int count_of_kind(const Events *events, DiscreteKind kind) {
    int count = 0;
    for (int i = 0; i < events->discretes.count; i++) count += events->discretes.items[i].kind == kind;
    return count;
}

void emit_events(Emitter *emitter, Coupling *coupling, const Loops *loops, Text *sizes) {
    const Events *events = &coupling->events;
    emit_rounds(emitter, coupling);
    emit_margins_and_delays(emitter, coupling);
    emit_motion(emitter, coupling, loops, events->exist || coupling->system->tables.count);
    text_add(sizes, "#define EVENTS %d\n#define DISCRETES %d\n#define MARGINS %d\n#define DELAYS %d\n",
             events->exist, events->discretes.count, events->margins.count, events->delays.count);
    text_add(sizes, "#define LEFT_LIMITS %d\n#define GUESSES %d\n#define SECOND_TRY %d\n",
             count_of_kind(events, DISCRETE_LEFT_LIMIT), count_of_kind(events, DISCRETE_GUESS),
             !events->are_located);
}
