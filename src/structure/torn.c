/* Tearing. Once a few unknowns of a loop are guessed, most of its equations give one more each. */
#include "base/text.h"
#include "structure/assemble.h"
#include "structure/solve.h"

#include <string.h>

/* Equations and unknowns are numbered by their places in the group. */
typedef struct {
    Solver *solver;
    Group group;
    IntList *uses, *gives; /* [equation]: its unknowns, and those that it can be solved for */
    IntList *used_in;      /* [unknown] */
    int *open;             /* [equation]: how many of its unknowns are not known */
    int *given_by;         /* [unknown]: an equation, TORN or UNKNOWN */
    bool *is_curved;       /* [unknown]: some equation is not linear in it */
    IntList known;         /* in order */
} Tear;
enum { UNKNOWN = -1, TORN = -2 };

static int symbol_at(const Tear *tear, int unknown) {
    return tear->solver->set->unknowns.items[tear->group.unknowns.items[unknown]];
}

/* The place of an unknown in the block that is being solved. */
static int *position_at(const Tear *tear, int unknown) {
    return &tear->solver->position[tear->group.unknowns.items[unknown]];
}

/* Its factor must not vanish during the run. */
static bool can_give(const Tear *tear, int equation, int unknown) {
    Flat *flat = tear->solver->flat;
    *position_at(tear, unknown) = 0;
    const bool enters_linearly = is_linear(tear->solver, equation);
    *position_at(tear, unknown) = -1;
    tear->is_curved[unknown] |= !enters_linearly;
    if (!enters_linearly) return false;
    const Expr factor = differentiate(&flat->differentiator, tear->solver->residuals[equation],
                                      expr_leaf(flat->graph, OP_SYMBOL, symbol_at(tear, unknown)));
    return expr_uses_only(flat->graph, factor, flat->is_preflattened ? USES(OP_PARAMETER) : 0) &&
           expr_evaluate(flat->graph, factor, flat->parameter_value, flat->reader) != 0;
}

/* It leaves no unknown with a position. */
static Tear open_tear(Solver *solver, Group group) {
    Context *context = solver->flat->context;
    const int size = group.equations.count;
    Tear tear = {solver,
                 group,
                 NEW(context, IntList, size),
                 NEW(context, IntList, size),
                 NEW(context, IntList, size),
                 NEW(context, int, size),
                 .given_by = no_values(solver->flat, size),
                 NEW(context, bool, size)};
    for (int i = 0; i < size; i++) {
        const IntList uses = solver->matching.uses[group.equations.items[i]];
        for (int k = 0; k < uses.count; k++) {
            const int unknown = solver->position[uses.items[k]];
            if (unknown < 0) continue;
            APPEND(context, tear.uses[i], unknown);
            APPEND(context, tear.used_in[unknown], i);
        }
        tear.open[i] = tear.uses[i].count;
    }
    for (int i = 0; i < size; i++) *position_at(&tear, i) = -1;
    for (int i = 0; i < size; i++) {
        for (int k = 0; k < tear.uses[i].count; k++) {
            if (can_give(&tear, group.equations.items[i], tear.uses[i].items[k]))
                APPEND(context, tear.gives[i], tear.uses[i].items[k]);
        }
    }
    return tear;
}

static void make_known(Tear *tear, int unknown, int given_by) {
    tear->given_by[unknown] = given_by;
    APPEND(tear->solver->flat->context, tear->known, unknown);
}

/* Guesses an unknown, and follows what that gives. */
static void guess(Tear *tear, int torn) {
    make_known(tear, torn, TORN);
    for (int next = tear->known.count - 1; next < tear->known.count; next++) {
        const IntList equations = tear->used_in[tear->known.items[next]];
        spend(tear->solver->flat, 1, tear->group.where);
        for (int i = 0; i < equations.count; i++) {
            const IntList gives = tear->gives[equations.items[i]];
            if (--tear->open[equations.items[i]] != 1) continue;
            for (int k = 0; k < gives.count; k++) {
                if (tear->given_by[gives.items[k]] == UNKNOWN)
                    make_known(tear, gives.items[k], equations.items[i]);
            }
        }
    }
}

/* How many unknowns a guess would give. But a diode's voltage is a far better guess than a current that gives
 * it, so what the equations curve in comes first. Of equals, one with a start value is worth more. */
static int worth_of(Tear *tear, int unknown) {
    const int symbol = symbol_at(tear, unknown), before = tear->known.count;
    const Varying *variable = variable_at(tear->solver->flat, symbol);
    if (variable->type != TYPE_REAL) return 0;
    guess(tear, unknown);
    const int worth =
        4 * (tear->known.count - before + tear->is_curved[unknown] * tear->group.equations.count) +
        (symbol % 2 ? 0 : variable->has_own_start + (variable->start != ZERO));
    while (tear->known.count > before) {
        const int undone = tear->known.items[--tear->known.count];
        tear->given_by[undone] = UNKNOWN;
        for (int i = 0; i < tear->used_in[undone].count; i++) tear->open[tear->used_in[undone].items[i]]++;
    }
    return worth;
}

static void choose_guesses(Tear *tear) {
    const int size = tear->group.equations.count;
    while (tear->known.count < size) {
        int best = -1, most = -1;
        for (int i = 0; i < size; i++) {
            const int worth = tear->given_by[i] == UNKNOWN ? worth_of(tear, i) : -1;
            if (worth > most) best = i;
            if (worth > most) most = worth;
        }
        guess(tear, best);
    }
}

/* [symbol]: each unknown that an equation gives, in terms of those that are torn. */
static Expr *follow_guesses(const Tear *tear) {
    Flat *flat = tear->solver->flat;
    Expr *values = no_values(flat, 2 * flat->variables.count);
    for (int k = 0; k < tear->known.count; k++) {
        const int unknown = tear->known.items[k];
        variable_at(flat, symbol_at(tear, unknown))->is_guessed = true;
        if (tear->given_by[unknown] == TORN) continue;
        const Group alone = {{&tear->group.equations.items[tear->given_by[unknown]], 1, 1},
                             {&tear->group.unknowns.items[unknown], 1, 1},
                             tear->group.where};
        *position_at(tear, unknown) = 0;
        Expr value = *solve_linearised(tear->solver, alone, true);
        *position_at(tear, unknown) = -1;
        substitute(flat, &value, 1, OP_SYMBOL, values, alone.where);
        values[symbol_at(tear, unknown)] = value;
    }
    return values;
}

Expr *solve_torn(Solver *solver, Group group) {
    Flat *flat = solver->flat;
    const int size = group.equations.count;
    Tear tear = open_tear(solver, group);
    choose_guesses(&tear);
    Expr *values = follow_guesses(&tear);

    Group rest = {.where = group.where};
    bool *is_used = NEW(flat->context, bool, size), is_affine = true;
    for (int i = 0; i < size; i++) {
        if (tear.given_by[i] == TORN)
            *position_at(&tear, i) = APPEND(flat->context, rest.unknowns, group.unknowns.items[i]);
        if (tear.given_by[i] != TORN) is_used[tear.given_by[i]] = true;
    }
    for (int i = 0; i < size; i++) {
        const int equation = group.equations.items[i];
        if (is_used[i]) continue;
        APPEND(flat->context, rest.equations, equation);
        substitute(flat, &solver->residuals[equation], 1, OP_SYMBOL, values, group.where);
        solver->matching.uses[equation] = rest.unknowns;
        is_affine &= is_linear(solver, equation);
    }
    list_loop(solver, group,
              is_affine ? "by elimination"
                        : text_format(flat->context, "by Newton's method for %s",
                                      unknown_list(solver, rest.unknowns)));
    const Expr *roots = is_affine ? solve_linearised(solver, rest, true) : solve_by_newton(solver, rest);

    Expr *solutions = NEW(flat->context, Expr, size);
    for (int i = 0; i < size; i++) {
        const int symbol = symbol_at(&tear, i);
        solutions[i] = tear.given_by[i] == TORN ? expr_leaf(flat->graph, OP_SYMBOL, symbol) : values[symbol];
        values[symbol] = tear.given_by[i] == TORN ? roots[*position_at(&tear, i)] : NO_EXPR;
    }
    substitute(flat, solutions, size, OP_SYMBOL, values, group.where);
    substitute(flat, solutions, size, OP_SYMBOL, solver->set->values, group.where);
    return solutions;
}
