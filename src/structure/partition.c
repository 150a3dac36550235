/* What each partition takes as given: its states and its inputs. */
#include "base/text.h"
#include "structure/assemble.h"

IntList symbols_in(Flat *flat, const Equation *equation) {
    return leaves_of(flat, (Expr[]){equation->left, equation->right}, 2, OP_SYMBOL, equation->where);
}

/* A variable is a state if the equations of its own partition hold its derivative. */
static void mark_states(Flat *flat, int partition, EquationList equations) {
    for (int k = 0; k < equations.count; k++) {
        const IntList symbols = symbols_in(flat, &equations.items[k]);
        for (int i = 0; i < symbols.count; i++) {
            Varying *variable = variable_at(flat, symbols.items[i]);
            if (symbols.items[i] % 2 && variable->partition == partition && !is_input(variable))
                variable->is_state = variable->has_derivative = true;
        }
    }
}

void check_derivatives(Flat *flat, Equation equation) {
    const IntList symbols = symbols_in(flat, &equation);
    for (int i = 0; i < symbols.count; i++) {
        const Varying *variable = variable_at(flat, symbols.items[i]);
        if (symbols.items[i] % 2 == 0 || variable->has_derivative) continue;
        report_construct(flat, equation.where,
                         text_format(flat->context, "the derivative of '%s', which is %s,",
                                     variable->label.name, is_input(variable) ? "an input" : "not a state"));
    }
}

void find_states(Flat *flat) {
    for (int partition = 0; partition < flat->partitions.count; partition++)
        mark_states(flat, partition, flat->partitions.items[partition].equations);
    if (flat->is_preflattened) mark_states(flat, TOP, flat->initial_equations);
    for (int partition = -1; partition < flat->partitions.count; partition++) {
        const EquationList equations =
            partition < 0 ? flat->initial_equations : flat->partitions.items[partition].equations;
        for (int i = 0; i < equations.count; i++) check_derivatives(flat, equations.items[i]);
    }
}

IntList unknowns_of(Flat *flat, int partition) {
    const IntList variables = flat->partitions.items[partition].variables;
    IntList unknowns = {0};
    for (int i = 0; i < variables.count; i++) {
        const Varying *variable = &flat->variables.items[variables.items[i]];
        if (is_input(variable) && !variable->is_bound) continue;
        if (!variable->is_state) APPEND(flat->context, unknowns, symbol_of(variables.items[i], false));
        if (variable->has_derivative) APPEND(flat->context, unknowns, symbol_of(variables.items[i], true));
    }
    return unknowns;
}

Label import_label(Flat *flat, int partition, int symbol) {
    Label label = variable_at(flat, symbol)->label;
    label.name = text_format(flat->context, "%s(%s)", flat->partitions.items[partition].label.name,
                             symbol_name(flat, symbol));
    return label;
}

/* The input through which a subsystem reads another partition's symbol. */
static Expr implied_input(Flat *flat, int partition, int symbol, Location where) {
    int input = variable_at(flat, symbol)->imports[symbol % 2];
    if (input && flat->variables.items[input].partition == partition) return variable_leaf(flat, input);
    input = add_variable(flat, import_label(flat, partition, symbol), variable_at(flat, symbol)->type, INPUT);
    variable_at(flat, symbol)->imports[symbol % 2] = input;
    flat->variables.items[input].partition = partition;
    flat->variables.items[input].is_port = true;
    APPEND(flat->context, flat->partitions.items[partition].variables, input);
    const Equation link = {variable_leaf(flat, input), expr_leaf(flat->graph, OP_SYMBOL, symbol), where};
    APPEND(flat->context, flat->partitions.items[TOP].equations, link);
    return link.left;
}

void add_implied_inputs(Flat *flat) {
    Expr *seen_as = no_values(flat, 2 * flat->variables.count);
    for (int partition = TOP + 1; partition < flat->partitions.count; partition++) {
        for (int k = 0; k < flat->partitions.items[partition].equations.count; k++) {
            Equation *equation = &flat->partitions.items[partition].equations.items[k];
            const IntList symbols = symbols_in(flat, equation);
            bool reads_another = false;
            for (int i = 0; i < symbols.count; i++) {
                const int symbol = symbols.items[i];
                const bool is_foreign = variable_at(flat, symbol)->partition != partition;
                seen_as[symbol] =
                    is_foreign ? implied_input(flat, partition, symbol, equation->where) : NO_EXPR;
                reads_another |= is_foreign;
            }
            if (!reads_another) continue;
            substitute(flat, &equation->left, 1, OP_SYMBOL, seen_as, equation->where);
            substitute(flat, &equation->right, 1, OP_SYMBOL, seen_as, equation->where);
        }
    }
}
