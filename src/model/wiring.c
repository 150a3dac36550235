#include "model/wiring.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

System *system_create(Context *context, Label label) {
    System *system = NEW(context, System, 1);
    *system = (System){label, graph_create(context), .experiment = {NAN, NAN, NAN, label.where}};
    return system;
}

/* The run that suits all subsystems is the shortest, at the shortest step. */
static void join_experiments(Experiment *all, Experiment one) {
    all->start_time = fmax(all->start_time, one.start_time);
    all->stop_time = fmin(all->stop_time, one.stop_time);
    all->step = fmin(all->step, one.step);
}

/* [node of `from`]: its copy, whose leaves are numbered after the system's own. */
static Expr *copy_graph(const System *system, const Graph *from) {
    const int offsets[OP_COUNT] = {
        [OP_PARAMETER] = system->parameters.count, [OP_STATE] = system->states.count,
        [OP_INPUT] = system->inputs.count,         [OP_OUTPUT] = system->outputs.count,
        [OP_DISCRETE] = system->discretes.count,   [OP_SITE] = system->sites.count,
        [OP_ARRAY] = system->arrays.count,         [OP_ROUTINE] = system->graph->routines.count};
    Expr *copies = NEW(from->context, Expr, from->nodes.count);
    for (Expr expr = 0; expr < from->nodes.count; expr++) {
        const Node node = expr_node(from, expr);
        copies[expr] = node.op == OP_NUMBER ? expr_number(system->graph, node.value)
                       : !op_arity(node.op) ? expr_leaf(system->graph, node.op, node.index + offsets[node.op])
                                            : expr_make(system->graph, node.op, copies[node.arguments[0]],
                                                        copies[node.arguments[1]], copies[node.arguments[2]]);
    }
    return copies;
}

/* Makes the other's indexes count on from the system's own. */
static void renumber(const System *system, System *other) {
    for (int i = 0; i < other->subsystems.count; i++) {
        other->subsystems.items[i].states.first += system->states.count;
        other->subsystems.items[i].inputs.first += system->inputs.count;
        other->subsystems.items[i].outputs.first += system->outputs.count;
    }
    for (int i = 0; i < other->variables.count; i++) other->variables.items[i].is_result = false;
    for (int i = 0; i < other->states.count; i++) {
        other->states.items[i].variable += system->variables.count;
        other->states.items[i].start += system->parameters.count;
    }
    for (int i = 0; i < other->inputs.count; i++) other->inputs.items[i].variable += system->variables.count;
    for (int i = 0; i < other->outputs.count; i++)
        other->outputs.items[i].variable += system->variables.count;
    for (int i = 0; i < other->discretes.count; i++) other->discretes.items[i].site += system->sites.count;
    for (int i = 0; i < other->delays.count; i++) other->delays.items[i].window += system->discretes.count;
}

void system_adopt(System *system, System *other) {
    Context *context = system->graph->context;
    const Expr *copy = copy_graph(system, other->graph);
    const PlaceList places = system_expressions(other);
    for (int i = 0; i < places.count; i++) *places.items[i] = copy[*places.items[i]];
    for (int i = 0; i < other->graph->routines.count; i++) {
        Routine *routine = &other->graph->routines.items[i];
        for (int k = 0; k < routine->results.count; k++)
            routine->results.items[k] = copy[routine->results.items[k]];
        routine->tangent = 0;
    }
    renumber(system, other);
#define ADOPT(list) \
    for (int i = 0; i < other->list.count; i++) APPEND(context, system->list, other->list.items[i])
    ADOPT(graph->routines);
    ADOPT(subsystems);
    ADOPT(parameters);
    ADOPT(variables);
    ADOPT(states);
    ADOPT(inputs);
    ADOPT(outputs);
    ADOPT(assertions);
    ADOPT(discretes);
    ADOPT(sites);
    ADOPT(delays);
    ADOPT(arrays);
    ADOPT(loops);
#undef ADOPT
    join_experiments(&system->experiment, other->experiment);
}

static Label full_label(Context *context, const BlackBox *blackbox, const BlackBoxVariable *variable,
                        const char *suffix) {
    Label label = variable->label;
    label.name = text_format(context, "%s%s%s", blackbox->prefix, label.name, suffix);
    return label;
}

static int add_parameter(System *system, const BlackBox *blackbox, BlackBoxVariable *variable) {
    const bool is_start = variable->causality < BLACKBOX_PARAMETER;
    Context *context = system->graph->context;
    Parameter parameter = {full_label(context, blackbox, variable, is_start ? ".start" : ""),
                           scalar_is_real(variable->type)     ? TYPE_REAL
                           : variable->type == SCALAR_BOOLEAN ? TYPE_BOOLEAN
                                                              : TYPE_INTEGER,
                           expr_number(system->graph, variable->start),
                           .structural = variable->causality == BLACKBOX_STRUCTURAL, .in_blackbox = variable};
    if (variable->other_name) {
        Parameter other = parameter;
        other.label.name = text_format(context, "%s%s.start", blackbox->prefix, variable->other_name);
        parameter.binding =
            expr_leaf(system->graph, OP_PARAMETER, APPEND(context, system->parameters, other));
    }
    return APPEND(context, system->parameters, parameter);
}

void system_add_blackbox(System *system, BlackBox *blackbox) {
    Graph *graph = system->graph;
    Context *context = graph->context;
    const Subsystem subsystem = {blackbox->label, .inputs = {system->inputs.count, blackbox->inputs.count},
                                 .outputs = {system->outputs.count, blackbox->outputs.count},
                                 .blackbox = blackbox};
    for (int i = 0; i < blackbox->variables.count; i++) {
        BlackBoxVariable *variable = &blackbox->variables.items[i];
        const bool is_number = scalar_is_number(variable->type);
        const bool is_input = variable->causality == BLACKBOX_INPUT && is_number;
        variable->parameter =
            variable->settable && !is_input ? add_parameter(system, blackbox, variable) : -1;
        variable->listed = -1;
        if (!is_number || variable->causality >= BLACKBOX_PARAMETER || variable->is_shadowed) continue;
        const Expr value = is_input && !variable->discrete
                               ? expr_leaf(graph, OP_INPUT, system->inputs.count)
                               : expr_leaf(graph, OP_READING, system->variables.count);
        variable->listed = APPEND(context, system->variables,
                                  ((Variable){full_label(context, blackbox, variable, ""), .value = value}));
        if (is_input) APPEND(context, system->inputs, ((Input){variable->listed, NO_EXPR}));
        if (variable->causality == BLACKBOX_OUTPUT)
            APPEND(context, system->outputs,
                   ((Output){variable->listed, .nominal = expr_number(graph, variable->nominal)}));
    }
    APPEND(context, system->subsystems, subsystem);
    join_experiments(&system->experiment, blackbox->experiment);
}

void system_hold_input(System *system, const Subsystem *subsystem, int input) {
    BlackBoxVariable *variable =
        &subsystem->blackbox->variables.items[subsystem->blackbox->inputs.items[input]];
    variable->parameter = add_parameter(system, subsystem->blackbox, variable);
    system->inputs.items[subsystem->inputs.first + input].source =
        expr_leaf(system->graph, OP_PARAMETER, variable->parameter);
}

void system_add_blackbox_states(System *system, Subsystem *subsystem) {
    const BlackBox *blackbox = subsystem->blackbox;
    subsystem->states = (Range){system->states.count, blackbox_state_count(blackbox)};
    for (int i = 0; i < subsystem->states.count; i++) {
        const BlackBoxVariable *variable = &blackbox->variables.items[blackbox->states.items[i]];
        int listed = variable->listed;
        for (int o = 0; listed < 0; o++) {
            const BlackBoxVariable *output = &blackbox->variables.items[blackbox->outputs.items[o]];
            if (!strcmp(output->label.name, variable->label.name)) listed = output->listed;
        }
        const State state = {listed, NO_START, expr_number(system->graph, variable->nominal),
                             ZERO,   NO_EXPR,  NO_EXPR};
        APPEND(system->graph->context, system->states, state);
    }
}
