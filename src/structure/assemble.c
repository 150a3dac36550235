/* Each subsystem is solved by itself, given its states and inputs. The system's own level is then solved
 * for the subsystems' inputs, given their other variables; whatever it reads of them becomes an output.
 * If it has states or inputs of its own, those make one more subsystem, which comes last. */
#include "structure/assemble.h"

#include "structure/solve.h"

typedef struct {
    Flat *flat;
    System *system;
    int symbol_count;
    int *column;
    Expr *inner;          /* [symbol]: its value, in terms of states and inputs */
    Expr *outer;          /* [symbol]: its solution at the system's own level, in terms of other symbols */
    int *listed;          /* [symbol]: its index in System.variables, or -1 */
    bool *is_read;        /* [symbol]: an input depends on it */
    int *states, *inputs; /* [state], [input]: their variables; inputs that are added later have none */
    IntList subsystems;   /* their partitions */
    Range own_states;     /* of the system's own level */
    int partition;        /* that is being solved */
} Assembly;

/* A Boolean or an Integer may come from a black box or a measured signal, so it is rounded where it arrives.
 */
static Expr received(Flat *flat, int symbol, Op leaf, int index) {
    Graph *graph = flat->graph;
    const Varying *variable = variable_at(flat, symbol);
    const Expr signal = expr_leaf(graph, leaf, index), half = expr_number(graph, 0.5);
    if (variable->type == TYPE_REAL) return signal;
    return as_event(flat,
                    variable->type == TYPE_BOOLEAN
                        ? expr_less(graph, half, signal)
                        : expr_unary(graph, OP_FLOOR, expr_add(graph, signal, half)),
                    (Site){variable->label.name, variable->label.where, .guard = ONE});
}

/* The symbol's index in System.variables. Values are filled in at the end. */
static int list_symbol(Assembly *assembly, int symbol) {
    if (assembly->listed[symbol] >= 0) return assembly->listed[symbol];
    const Varying *varying = variable_at(assembly->flat, symbol);
    Label label = varying->label;
    if (symbol % 2) label = (Label){symbol_name(assembly->flat, symbol), "", "", label.where};
    const bool is_own = varying->partition == TOP || assembly->flat->is_preflattened;
    const Variable variable = {label, .is_result = symbol % 2 == 0 && is_own && is_output(varying)};
    assembly->listed[symbol] = APPEND(assembly->flat->context, assembly->system->variables, variable);
    return assembly->listed[symbol];
}

/* Numbers a partition's variables, states and inputs, and makes it a subsystem if it has need to be one. */
static void open_subsystem(Assembly *assembly, int partition) {
    Flat *flat = assembly->flat;
    System *system = assembly->system;
    const IntList variables = flat->partitions.items[partition].variables;
    Subsystem subsystem = {flat->partitions.items[partition].label, .states = {system->states.count, 0},
                           .inputs = {system->inputs.count, 0}};
    for (int i = 0; i < variables.count; i++) {
        const int symbol = symbol_of(variables.items[i], false), listed = list_symbol(assembly, symbol);
        const Varying *variable = variable_at(flat, symbol);

        if (variable->is_state) {
            const State state = {listed, .nominal = variable->nominal, .initial = NO_EXPR, .reinit = NO_EXPR};
            assembly->inner[symbol] =
                expr_leaf(flat->graph, OP_STATE, APPEND(flat->context, system->states, state));
            assembly->states[system->states.count - 1] = variables.items[i];
            subsystem.states.count++;
        } else if (is_input(variable)) {
            const Input input = {listed, NO_EXPR};
            assembly->inner[symbol] =
                received(flat, symbol, OP_INPUT, APPEND(flat->context, system->inputs, input));
            assembly->inputs[system->inputs.count - 1] = variables.items[i];
            subsystem.inputs.count++;
        }
    }
    if (partition != TOP && !variables.count) return;
    if (partition == TOP && system->subsystems.count && !subsystem.states.count && !subsystem.inputs.count)
        return;
    assembly->own_states = partition == TOP ? subsystem.states : (Range){0};
    APPEND(flat->context, system->subsystems, subsystem);
    APPEND(flat->context, assembly->subsystems, partition);
}

static void solve_partition(void *argument) {
    const Assembly *assembly = argument;
    Flat *flat = assembly->flat;
    const int index = assembly->partition;
    const Partition *partition = &flat->partitions.items[index];
    Expr *values = index == TOP ? assembly->outer : assembly->inner;
    Equations set = {partition->label.name, partition->equations, .unknowns = unknowns_of(flat, index),
                     .values = values,      .solutions = values,  .column = assembly->column};
    set.required = set.unknowns.count;
    for (int i = 0; index == TOP && i < assembly->system->inputs.count; i++) {
        const int input = assembly->inputs[i];
        if (flat->variables.items[input].partition != TOP) {
            APPEND(flat->context, set.unknowns, symbol_of(input, false));
        }
    }
    solve(flat, &set);
}

/* The derivatives of the system's own states read the subsystems through inputs, whose sources are
 * symbols for now. */
static void close_own_derivatives(Assembly *assembly) {
    Flat *flat = assembly->flat;
    System *system = assembly->system;
    Subsystem *own = &system->subsystems.items[system->subsystems.count - 1];
    if (!assembly->own_states.count) return;
    Expr *derivatives = NEW(flat->context, Expr, own->states.count);
    Expr *seen_as = no_values(flat, assembly->symbol_count);
    for (int i = 0; i < own->states.count; i++) {
        derivatives[i] = assembly->outer[symbol_of(assembly->states[own->states.first + i], true)];
    }
    const IntList symbols = leaves_of(flat, derivatives, own->states.count, OP_SYMBOL, own->label.where);
    for (int i = 0; i < symbols.count; i++) {
        const int symbol = symbols.items[i];
        seen_as[symbol] = assembly->inner[symbol];
        if (variable_at(flat, symbol)->partition == TOP) continue;
        seen_as[symbol] = received(flat, symbol, OP_INPUT, system->inputs.count);
        const Variable variable = {import_label(flat, TOP, symbol), .value = seen_as[symbol]};
        const Input input = {APPEND(flat->context, system->variables, variable),
                             expr_leaf(flat->graph, OP_SYMBOL, symbol)};
        APPEND(flat->context, system->inputs, input);
        own->inputs.count++;
    }
    substitute(flat, derivatives, own->states.count, OP_SYMBOL, seen_as, own->label.where);
    for (int i = 0; i < own->states.count; i++) {
        assembly->inner[symbol_of(assembly->states[own->states.first + i], true)] = derivatives[i];
    }
}

/* Numbers the outputs, and returns the leaf of each symbol that is one. */
static Expr *add_outputs(Assembly *assembly) {
    Flat *flat = assembly->flat;
    System *system = assembly->system;
    Expr *leaves = no_values(flat, assembly->symbol_count);
    for (int k = 0; k < assembly->subsystems.count; k++) {
        const int partition = assembly->subsystems.items[k];
        const IntList variables = flat->partitions.items[partition].variables;
        Range *outputs = &system->subsystems.items[k].outputs;
        outputs->first = system->outputs.count;
        for (int i = 0; i < 2 * variables.count; i++) {
            const int symbol = symbol_of(variables.items[i / 2], i % 2);
            const Varying *variable = variable_at(flat, symbol);
            const bool declared =
                i % 2 == 0 && is_output(variable) && (partition != TOP || system->subsystems.count == 1);
            if (!declared && !assembly->is_read[symbol]) continue;
            const Output output = {list_symbol(assembly, symbol), i % 2 ? ONE : variable->nominal,
                                   variable->type != TYPE_REAL};
            leaves[symbol] =
                received(flat, symbol, OP_OUTPUT, APPEND(flat->context, system->outputs, output));
            outputs->count++;
        }
    }
    return leaves;
}

static void connect_inputs(Assembly *assembly) {
    Flat *flat = assembly->flat;
    System *system = assembly->system;
    for (int i = 0; i < system->inputs.count; i++) {
        system->inputs.items[i].source = assembly->outer[symbol_of(assembly->inputs[i], false)];
    }
    close_own_derivatives(assembly);
    const int count = system->inputs.count;
    Input *inputs = system->inputs.items;
    Expr *sources = NEW(flat->context, Expr, count);
    for (int i = 0; i < count; i++) sources[i] = inputs[i].source == NO_EXPR ? ZERO : inputs[i].source;
    const IntList read = leaves_of(flat, sources, count, OP_SYMBOL, system->label.where);
    for (int i = 0; i < read.count; i++) assembly->is_read[read.items[i]] = true;
    substitute(flat, sources, count, OP_SYMBOL, add_outputs(assembly), system->label.where);
    for (int i = 0; i < count; i++) {
        if (inputs[i].source != NO_EXPR) inputs[i].source = sources[i];
    }
}

/* The system's own variables get the subsystems' true values, not what an input receives of them. */
static void fill_values(Assembly *assembly) {
    Flat *flat = assembly->flat;
    System *system = assembly->system;

    Expr *own = NEW(flat->context, Expr, assembly->symbol_count);
    for (int symbol = 0; symbol < assembly->symbol_count; symbol++) {
        if (assembly->outer[symbol] != NO_EXPR) own[symbol] = assembly->outer[symbol];
    }
    substitute(flat, own, assembly->symbol_count, OP_SYMBOL, assembly->inner, system->label.where);
    for (int symbol = 0; symbol < assembly->symbol_count; symbol++) {
        if (assembly->inner[symbol] == NO_EXPR) assembly->inner[symbol] = own[symbol];
        const int listed = assembly->listed[symbol];
        if (listed >= 0) system->variables.items[listed].value = assembly->inner[symbol];
    }
    for (int i = 0; i < system->states.count; i++) {
        system->states.items[i].derivative = assembly->inner[symbol_of(assembly->states[i], true)];
    }
    for (int i = 0; i < flat->assertions.count; i++) {
        Assertion assertion = flat->assertions.items[i];
        resolve_symbols(flat, &assertion.condition, assembly->inner, assertion.where);
        if (assertion.condition != ONE) APPEND(flat->context, system->assertions, assertion);
    }
}

System *assemble(Flat *flat) {
    System *system = flat->system;
    system->label = flat->partitions.items[TOP].label;
    if (flat->is_preflattened) propagate_zeros(flat);
    find_states(flat);
    if (flat->failures) return NULL;
    share_starts(flat);
    const int written = flat->partitions.items[TOP].equations.count;
    for (int i = flat->partitions.count > 1; i < flat->partitions.count; i++) reduce_index(flat, i);
    if (flat->is_preflattened && !flat->is_indivisible && !flat->survey) group_components(flat, written);
    add_implied_inputs(flat);
    system->variables.capacity = flat->variables.count;
    system->variables.items = NEW(flat->context, Variable, system->variables.capacity);
    const int count = 2 * flat->variables.count;
    Assembly assembly = {flat,
                         system,
                         count,
                         .column = no_values(flat, count),
                         .inner = no_values(flat, count),
                         .outer = no_values(flat, count),
                         .listed = no_values(flat, count),
                         .is_read = NEW(flat->context, bool, count),
                         .states = NEW(flat->context, int, count / 2),
                         .inputs = NEW(flat->context, int, count / 2)};
    for (int i = 1; i <= flat->partitions.count; i++) { /* TOP last */
        assembly.partition = i % flat->partitions.count;
        open_subsystem(&assembly, assembly.partition);
        attempt(flat, solve_partition, &assembly);
    }
    if (flat->survey) return NULL;
    connect_inputs(&assembly);
    fill_values(&assembly);
    solve_start(flat, system, assembly.inner, assembly.states);
    resolve_discretes(flat, assembly.inner);
    return system;
}
