/* The last step: parameters take their final numbers, and constants become numbers. */
#include "modelica/instance/instance.h"

typedef struct {
    Context *context;
    LIST(Expr *) places;
    ExprList roots;
} Roots;

static void add_root(Roots *all, Expr *place) {
    if (*place == NO_EXPR) return;
    APPEND(all->context, all->places, place);
    APPEND(all->context, all->roots, *place);
}

static Roots roots_of(Context *context, System *system) {
    Roots all = {.context = context};
    for (int i = 0; i < system->variables.count; i++) add_root(&all, &system->variables.items[i].value);
    for (int i = 0; i < system->states.count; i++) add_root(&all, &system->states.items[i].derivative);
    for (int i = 0; i < system->inputs.count; i++) add_root(&all, &system->inputs.items[i].source);
    for (int i = 0; i < system->assertions.count; i++) add_root(&all, &system->assertions.items[i].condition);
    for (int i = 0; i < system->states.count; i++) add_root(&all, &system->states.items[i].nominal);
    for (int i = 0; i < system->outputs.count; i++) add_root(&all, &system->outputs.items[i].nominal);
    for (int i = 0; i < system->parameters.count; i++) add_root(&all, &system->parameters.items[i].binding);
    return all;
}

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
        if (!fixed.is_listed) continue;
        const int number = APPEND(reader->context, system->parameters, fixed.parameter);
        if (!fixed.is_constant) leaves[index] = expr_leaf(reader->graph, OP_PARAMETER, number);
    }
    for (int i = 0; i < system->states.count; i++) {
        system->states.items[i].start = expr_node(reader->graph, leaves[system->states.items[i].start]).index;
    }
    const Roots all = roots_of(reader->context, system);
    expr_substitute(reader->graph, all.roots.items, all.roots.count, OP_PARAMETER, leaves);
    for (int i = 0; i < all.roots.count; i++) *all.places.items[i] = all.roots.items[i];
}
