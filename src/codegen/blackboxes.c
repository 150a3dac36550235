#include "codegen/blackboxes.h"

#include "coupling/blackbox_pattern.h"
#include "expr/walk.h"

/* [variable]: whether an output or an observation reads it. */
static bool *find_readings(const Coupling *coupling, const Observations *observations) {
    const System *system = coupling->system;
    Context *context = system->graph->context;
    ExprList roots = {0}, nodes = {0};
    for (int o = 0; o < system->outputs.count; o++) APPEND(context, roots, coupling->outputs[o]);
    for (int i = 0; i < observations->reductions.count; i++)
        APPEND(context, roots, observations->reductions.items[i].argument);
    for (int i = 0; i < observations->metrics.count; i++)
        APPEND(context, roots, observations->metrics.items[i]);
    for (int i = 0; i < observations->recorded.count; i++)
        APPEND(context, roots, observations->recorded.items[i]);
    expr_list(system->graph, roots.items, roots.count, USES(OP_READING), &nodes);
    bool *used = NEW(context, bool, system->variables.count);
    for (int i = 0; i < nodes.count; i++) {
        const Node node = expr_node(system->graph, nodes.items[i]);
        if (node.op == OP_READING) used[node.index] = true;
    }
    return used;
}

static void add_reading(Emitter *emitter, BlackBoxShape *shape, int variable, bool *wanted) {
    const int listed = shape->blackbox->variables.items[variable].listed;
    if (listed < 0 || !wanted[listed]) return;
    wanted[listed] = false;
    APPEND(emitter->text.context, shape->readings, variable);
    reserve_reading(emitter, expr_leaf(emitter->coupling->system->graph, OP_READING, listed));
}

void reserve_readings(Emitter *emitter, const Observations *observations, Shape *shape) {
    const Coupling *coupling = emitter->coupling;
    const System *system = coupling->system;
    Context *context = emitter->text.context;
    if (!system_has_blackboxes(system)) return;
    bool *wanted = find_readings(coupling, observations);
    for (int k = 0; k < system->subsystems.count; k++) {
        const Subsystem *subsystem = &system->subsystems.items[k];
        if (!subsystem->blackbox) continue;
        const IntList writes = coupling->subsystems[k].writes;
        bool *varies = NEW(context, bool, subsystem->inputs.count);
        for (int j = 0; j < subsystem->inputs.count; j++) {
            varies[j] = !expr_uses_only(
                system->graph, system->inputs.items[subsystem->inputs.first + j].source, CONSTANT_LEAVES);
        }
        BlackBoxShape blackbox = {subsystem->blackbox, k, emitter->constants.count, writes.count,
                                  .varies = varies};
        for (int o = 0; o < writes.count; o++)
            add_reading(emitter, &blackbox, blackbox_output(subsystem, writes.items[o]), wanted);
        for (int i = 0; i < blackbox.blackbox->variables.count; i++)
            add_reading(emitter, &blackbox, i, wanted);
        APPEND(context, shape->blackboxes, blackbox);
    }
}

/* The inputs, their slopes by their signals, and those by the time. */
static void emit_feed(Emitter *emitter, Coupling *coupling, int index) {
    const System *system = coupling->system;
    Context *context = emitter->text.context;
    Differentiator *differentiator = &coupling->analyser.differentiator;
    const Subsystem *subsystem = &system->subsystems.items[index];
    const IntList reads = coupling->subsystems[index].reads, sources = blackbox_sources(system, subsystem);
    const int count = sources.count;
    Expr *results = NEW(context, Expr, 3 * count);
    for (int j = 0; j < count; j++) {
        const Expr value = results[j] = system->inputs.items[subsystem->inputs.first + j].source;
        results[2 * count + j] = differentiate(differentiator, value, expr_leaf(system->graph, OP_TIME, 0));
        if (sources.items[j] < 0) continue;
        results[count + j] =
            differentiate(differentiator, value, expr_leaf(system->graph, OP_OUTPUT, sources.items[j]));
        sources.items[j] = position_in(reads, sources.items[j]);
    }
    emit_function(emitter, (Function){.name = text_format(context, "subsystem%d_feed", index),
                                      .results = {results, 3 * count, 3 * count},
                                      .inputs = reads});
    emit_table(&emitter->text, "int", text_format(context, "subsystem%d_sources", index), sources);
}

void emit_blackboxes(Emitter *emitter, Coupling *coupling, const Shape *shape, Text *sizes) {
    int most_inputs = 0, signals = 0;
    bool loops = false;
    text_add(sizes, "#define BLACKBOXES %d\n", shape->blackboxes.count);
    if (!shape->blackboxes.count) return;
    for (int b = 0; b < shape->blackboxes.count; b++)
        emit_feed(emitter, coupling, shape->blackboxes.items[b].subsystem);
    text_add(&emitter->text, "TABLE BlackBoxSubsystem blackboxes[] = {\n");
    for (int b = 0; b < shape->blackboxes.count; b++) {
        const BlackBoxShape *blackbox = &shape->blackboxes.items[b];
        const int k = blackbox->subsystem, inputs = blackbox->blackbox->inputs.count;
        text_add(&emitter->text, "    {&subsystem%d, %d, subsystem%d_feed, subsystem%d_sources, %d, %d},\n",
                 k, inputs, k, k, blackbox->first_reading, blackbox->readings.count);
        if (inputs > most_inputs) most_inputs = inputs;
        signals += blackbox->signals;
        for (int o = 0; o < blackbox->signals; o++)
            loops |= coupling->loop_of[coupling->signal_of[coupling->subsystems[k].writes.items[o]]] >= 0;
    }
    text_add(&emitter->text, "};\n");
    text_add(sizes,
             "#define MOST_BLACKBOX_INPUTS %d\n#define BLACKBOX_SIGNALS %d\n#define BLACKBOX_LOOPS %d\n",
             most_inputs, signals, loops);
}
