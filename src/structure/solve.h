/* Solves a set of equations for its unknowns: matching, sorting into blocks, and elimination. */
#ifndef SALVO_STRUCTURE_SOLVE_H
#define SALVO_STRUCTURE_SOLVE_H

#include "structure/flat.h"

typedef struct {
    const char *owner; /* for messages; NULL for the initial equations */
    EquationList equations;
    const int *targets; /* [equation]: the symbol that it most likely sets; NULL for its left side */
    IntList unknowns;   /* symbols */
    int required;       /* the unknowns after this many are solved for only if an equation is left for them */
    /* [symbol]. Solutions are in terms of `values`; a solution also becomes the value, if that is NO_EXPR. */
    Expr *values, *solutions;
    IntList *surplus; /* if not NULL, it gets the equations that are left over, and those are no fault */
    int *column;      /* [symbol]: scratch that sets may share, of -1 at first */
} Equations;

void solve(Flat *flat, const Equations *set);

/* A symbol's index among the unknowns of the set being solved, or -1. */
static inline int as_unknown(const Equations *set, int symbol) {
    const int index = set->column[symbol];
    return index >= 0 && index < set->unknowns.count && set->unknowns.items[index] == symbol ? index : -1;
}

/* matching.c: which equation determines which unknown. Both are numbered from 0. */
typedef struct {
    int equation_count, unknown_count;
    IntList *uses;    /* [equation]: its unknowns, the likeliest first */
    int *unknown_of;  /* [equation]; -1 if it has none */
    int *equation_of; /* [unknown]; likewise */
} Matching;

/* Matches as many equations as can be, and as many of the first `required` unknowns. */
void match(Flat *flat, Matching *matching, int required, Location where);
/* The equations in an order to solve them in. `ends` gets the end of each block of simultaneous ones. */
IntList sort_blocks(Flat *flat, const Matching *matching, IntList *ends);
/* The unknowns that unmatched equations compete for; and those among which one lacks an equation. */
IntList overdetermined_by(Flat *flat, const Matching *matching, IntList equations);
IntList underdetermined_with(Flat *flat, const Matching *matching, int unknown);

typedef struct {
    Flat *flat;
    const Equations *set;
    Matching matching;
    Expr *residuals;      /* [equation] */
    int *position;        /* [unknown]: its place in the block being solved, or -1 */
    bool holds_relations; /* they count as known, and raise events even under noEvent() */
} Solver;

/* Refuses a set that has no matching. */
Solver match_equations(Flat *flat, const Equations *set);

static inline Location equation_place(const Solver *solver, int equation) {
    return solver->set->equations.items[equation].where;
}

/* Equations that must be solved together, and their unknowns. */
typedef struct {
    IntList equations, unknowns;
    Location where;
} Group;

/* Newton's correction to the unknowns, in terms of symbols. Taken `at_zero`, it is a linear group's solution.
 */
Expr *solve_linearised(Solver *solver, Group group, bool at_zero);

/* Whether the block's unknowns enter only through sums, factors without them, and branches. */
bool is_linear(Solver *solver, int equation);

/* For `salvo check`. */
void list_loop(const Solver *solver, Group group, const char *how);

/* implicit.c. The solutions are in terms of symbols. */
Expr *solve_by_newton(Solver *solver, Group group);

/* torn.c: solves what it can of a nonlinear group one equation at a time, and the rest by Newton's method. */
Expr *solve_torn(Solver *solver, Group group);

/* balance.c */
/* Refuses a matching that leaves out an equation or a required unknown. */
void check_matching(const Solver *solver);
const char *unknown_list(const Solver *solver, IntList unknowns); /* as in "'a', 'b' and 'c'" */

/* elimination.c */
/* Solves matrix*x = right in place, leaving x in `right`. False if the matrix is singular for all values. A
 * pivot that vanishes during the run becomes `in_place_of_zero`. */
bool eliminate(Flat *flat, int size, Expr *matrix, Expr *right, Expr in_place_of_zero, Location where);

#endif
