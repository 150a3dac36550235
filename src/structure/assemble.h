/* From the flattened partitions to a System. */
#ifndef SALVO_STRUCTURE_ASSEMBLE_H
#define SALVO_STRUCTURE_ASSEMBLE_H

#include "structure/flat.h"

static inline Varying *variable_at(const Flat *flat, int symbol) {
    return &flat->variables.items[symbol / 2];
}

static inline bool is_input(const Varying *variable) {
    return variable->is_port && variable->causality == INPUT;
}

static inline bool is_output(const Varying *variable) {
    return variable->is_port && variable->causality == OUTPUT;
}

/* partition.c */
IntList symbols_in(Flat *flat, const Equation *equation); /* as leaves_of */
void find_states(Flat *flat);
/* The symbols that its equations must determine. */
IntList unknowns_of(Flat *flat, int partition);
/* Refuses the derivative of anything but a state. */
void check_derivatives(Flat *flat, Equation equation);
/* A modifier can put another partition's variable into a subsystem's equation. That takes an input. */
void add_implied_inputs(Flat *flat);
/* For such an input: "damper(body.v)". */
Label import_label(Flat *flat, int partition, int symbol);

/* index.c: differentiates the constraints among states, and takes away as many states. */
void reduce_index(Flat *flat, int partition);

/* groups.c: makes partitions of a preflattened model. Its equations from `differentiated` on are those that
 * reduce_index added. */
void group_components(Flat *flat, int differentiated);

/* alias.c */
void share_starts(Flat *flat);
/* Puts 0 for each variable of TOP that is 0, so that a capacitance of 0, say, makes no state. */
void propagate_zeros(Flat *flat);

/* discrete.c. `values` holds each symbol's value in the System's terms. */
void resolve_symbols(Flat *flat, Expr *expr, const Expr *values, Location where);
/* The same for the discretes, the delays and each reinit(). */
void resolve_discretes(Flat *flat, const Expr *values);

/* assemble.c. A survey makes no System. */
System *assemble(Flat *flat);

/* initial.c: gives each state its start parameter, and each pre() its start. `states` holds each state's
 * variable, as Flat numbers them. */
void solve_start(Flat *flat, System *system, const Expr *values, const int *states);

#endif
