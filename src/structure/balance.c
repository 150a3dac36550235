/* Says why equations and unknowns do not match, in the model's own names. */
#include "base/text.h"
#include "structure/solve.h"

enum { NAMES_IN_A_MESSAGE = 6 };

static const Varying *variable_of(const Solver *solver, int unknown) {
    return &solver->flat->variables.items[solver->set->unknowns.items[unknown] / 2];
}

static const char *symbol_list(Flat *flat, IntList symbols) {
    Text text = {.context = flat->context};
    for (int i = 0; i < symbols.count && i < NAMES_IN_A_MESSAGE; i++) {
        const char *separator = i + 1 < symbols.count ? ", " : " and ";
        text_add(&text, "%s'%s'", i ? separator : "", symbol_name(flat, symbols.items[i]));
    }
    if (symbols.count > NAMES_IN_A_MESSAGE) {
        text_add(&text, " and %d more", symbols.count - NAMES_IN_A_MESSAGE);
    }
    return text.chars;
}

const char *unknown_list(const Solver *solver, IntList unknowns) {
    IntList symbols = {0};
    for (int i = 0; i < unknowns.count; i++) {
        APPEND(solver->flat->context, symbols, solver->set->unknowns.items[unknowns.items[i]]);
    }
    return symbol_list(solver->flat, symbols);
}

/* The states in an unmatched equation and in those that it competes with. */
static IntList constrained_states(const Solver *solver, int equation, IntList contested) {
    Flat *flat = solver->flat;
    ExprList residuals = {0};
    APPEND(flat->context, residuals, solver->residuals[equation]);
    for (int i = 0; i < contested.count; i++) {
        APPEND(flat->context, residuals, solver->residuals[solver->matching.equation_of[contested.items[i]]]);
    }
    const IntList symbols =
        leaves_of(flat, residuals.items, residuals.count, OP_SYMBOL, equation_place(solver, equation));
    IntList states = {0};
    for (int i = 0; i < symbols.count; i++) {
        const int symbol = symbols.items[i];
        if (symbol % 2 == 0 && flat->variables.items[symbol / 2].is_state &&
            as_unknown(solver->set, symbol + 1) >= 0) {
            APPEND(flat->context, states, symbol);
        }
    }
    return states;
}

static const char *shortage(const Solver *solver, int unknown) {
    const IntList open = underdetermined_with(solver->flat, &solver->matching, unknown);
    return text_format(solver->flat->context,
                       open.count == 1 ? "nothing determines %s" : "one more is needed for %s",
                       unknown_list(solver, open));
}

static _Noreturn void refuse_surplus(const Solver *solver, int equation, int lacking) {
    Flat *flat = solver->flat;
    Context *context = flat->context;
    const Location where = equation_place(solver, equation);
    const IntList contested = overdetermined_by(flat, &solver->matching, (IntList){&equation, 1, 1});
    const IntList states = constrained_states(solver, equation, contested);
    const char *owner = solver->set->owner;
    if (!owner && !contested.count) {
        refuse(context, where,
               "this initial condition has no state left to set; remove it, or a 'fixed = true'");
    }
    if (lacking >= 0 && states.count) {
        refuse_construct(
            flat, where,
            text_format(context, "a model of high index (this equation constrains the state%s %s, and %s)",
                        states.count > 1 ? "s" : "", symbol_list(flat, states), shortage(solver, lacking)));
    }
    const char *also = lacking < 0 ? "" : text_format(context, "; and %s", shortage(solver, lacking));
    if (!contested.count) {
        const IntList symbols = leaves_of(flat, &solver->residuals[equation], 1, OP_SYMBOL, where);
        refuse(context, where, "'%s' has too many equations: this one has no unknown%s%s", owner,
               symbols.count
                   ? text_format(context, ", only %s, which it cannot set", symbol_list(flat, symbols))
                   : "",
               also);
    }
    Location rival = equation_place(solver, solver->matching.equation_of[contested.items[0]]), later = where;
    if (rival.line > where.line) {
        later = rival;
        rival = where;
    }
    const Varying *first = variable_of(solver, contested.items[0]);
    if (owner && first->causality == INPUT) {
        refuse(context, later, "the input '%s' is driven twice: here and on line %d", first->label.name,
               rival.line);
    }
    refuse(context, later, "%s for %s: this one, and the one on line %d%s%s",
           owner ? text_format(context, "'%s' has too many equations", owner)
                 : "there are too many initial conditions",
           unknown_list(solver, contested), rival.line, contested.count > 1 ? " among others" : "", also);
}

void check_matching(const Solver *solver) {
    const Matching *matching = &solver->matching;
    int lacking = -1;
    for (int i = solver->set->required; i--;) {
        if (matching->equation_of[i] < 0) lacking = i;
    }
    for (int i = 0; i < matching->equation_count; i++) {
        if (matching->unknown_of[i] >= 0) continue;
        if (!solver->set->surplus) refuse_surplus(solver, i, lacking);
        APPEND(solver->flat->context, *solver->set->surplus, i);
    }
    if (lacking < 0) return;
    const Varying *variable = variable_of(solver, lacking);
    if (!solver->set->owner)
        refuse(solver->flat->context, variable->label.where,
               "'%s' has 'fixed = false', but no initial equation is left for it", variable->label.name);
    if (variable->causality == INPUT && solver->set->unknowns.items[lacking] % 2 == 0) {
        refuse(solver->flat->context, variable->label.where, "nothing is connected to the input '%s'",
               variable->label.name);
    }
    refuse(solver->flat->context, variable->label.where, "'%s' has too few equations: %s", solver->set->owner,
           shortage(solver, lacking));
}
