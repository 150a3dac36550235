/* The last step: parameters take their final numbers, and constants become numbers. */
#include "modelica/instance/instance.h"

void order_parameters(Reader *reader, System *system) {
    const Flat *flat = reader->flat;
    for (int i = 0; i < flat->start_values.count; i++)
        APPEND(reader->context, reader->fixed, ((Fixed){flat->start_values.items[i], .is_listed = true}));
    for (int i = 0; i < flat->start_values.count; i++) settle(reader, flat->parameter_count + i);
    Expr *leaves = no_values(reader->flat, reader->fixed.count);
    for (int i = 0; i < reader->fixed_order.count; i++) {
        const int index = reader->fixed_order.items[i];
        Fixed fixed = reader->fixed.items[index];
        if (fixed.is_constant) {
            leaves[index] = fixed.parameter.binding = expr_number(reader->graph, fixed.value);
        }
        if (!fixed.is_listed || fixed.is_late) continue;
        const int number = APPEND(reader->context, system->parameters, fixed.parameter);
        if (!fixed.is_constant) leaves[index] = expr_leaf(reader->graph, OP_PARAMETER, number);
    }
    for (int i = 0; i < system->states.count; i++) {
        system->states.items[i].start = expr_node(reader->graph, leaves[system->states.items[i].start]).index;
    }
    const PlaceList places = system_expressions(system);
    Expr *roots = NEW(reader->context, Expr, places.count);
    for (int i = 0; i < places.count; i++) roots[i] = *places.items[i];
    expr_substitute(reader->graph, roots, places.count, OP_PARAMETER, leaves);
    for (int i = 0; i < places.count; i++) *places.items[i] = roots[i];
}
