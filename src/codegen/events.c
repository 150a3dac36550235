#include "codegen/events.h"

#include "codegen/motion.h"

void reserve_discretes(Emitter *emitter) {
    const Events *events = &emitter->coupling->events;
    Graph *graph = events->system->graph;
    if (!events->exist) return;
    for (int i = 0; i < events->discretes.count; i++)
        reserve_constant(emitter, expr_leaf(graph, OP_DISCRETE, i));
    reserve_constant(emitter, expr_leaf(graph, OP_PHASE, 0));
}

/* These two take the signals with their two derivatives. Each has its values with theirs, and then one more
 * number for each margin or delay. */
static void emit_margins_and_delays(Emitter *emitter, Coupling *coupling) {
    const Events *events = &coupling->events;
    Graph *graph = coupling->system->graph;
    ExprList margins = {0}, delays = {0};
    IntList windows = {0};
    for (int k = 0; k < events->margins.count; k++)
        APPEND(graph->context, margins, events->margins.items[k].value);
    margins = with_rates(coupling, margins);
    for (int k = 0; k < events->margins.count; k++)
        APPEND(graph->context, margins, events->margins.items[k].size);
    emit_function(emitter, (Function){"model_margins", margins, .inputs = coupling->signals});
    for (int k = 0; k < events->delays.count; k++) {
        APPEND(graph->context, delays, events->delays.items[k].value);
        APPEND(graph->context, delays,
               expr_subtract(graph, expr_leaf(graph, OP_TIME, 0), events->delays.items[k].time));
        APPEND(graph->context, windows, events->delays.items[k].window);
    }
    delays = with_rates(coupling, delays);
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

void emit_events(Emitter *emitter, Coupling *coupling, Text *sizes) {
    const Events *events = &coupling->events;
    emit_rounds(emitter, coupling);
    emit_margins_and_delays(emitter, coupling);
    text_add(sizes, "#define EVENTS %d\n#define DISCRETES %d\n#define MARGINS %d\n#define DELAYS %d\n",
             events->exist, events->discretes.count, events->margins.count, events->delays.count);
    text_add(sizes, "#define LEFT_LIMITS %d\n#define GUESSES %d\n#define SECOND_TRY %d\n",
             count_of_kind(events, DISCRETE_LEFT_LIMIT), count_of_kind(events, DISCRETE_GUESS),
             !events->are_located);
}
