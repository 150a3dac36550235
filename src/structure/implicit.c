/* Nonlinear equations, which the run solves by Newton's method. */
#include "base/text.h"
#include "expr/routine.h"
#include "structure/assemble.h"
#include "structure/solve.h"

typedef struct {
    const Solver *solver;
    const Expr *roots; /* [unknown of the group] */
} Roots;

static Expr put_root(void *state, Expr expr) {
    const Roots *roots = state;
    const int symbol = as_symbol(roots->solver->flat, expr);
    const int unknown = symbol < 0 ? -1 : as_unknown(roots->solver->set, symbol);
    return unknown < 0 || roots->solver->position[unknown] < 0
               ? expr
               : roots->roots[roots->solver->position[unknown]];
}

/* During the run the last step's root is the guess, so that it follows one branch of the solution. So it
 * is along a homotopy. */
static Expr first_guess(const Solver *solver, Group group, int symbol) {
    Flat *flat = solver->flat;
    Graph *graph = flat->graph;
    const Varying *variable = variable_at(flat, symbol);
    if (variable->type != TYPE_REAL) {
        refuse(flat->context, group.where, "'%s' depends on itself here; does it need a pre()?",
               variable->label.name);
    }
    const Expr root = expr_leaf(graph, OP_SYMBOL, symbol),
               own = expr_leaf(graph, OP_DISCRETE, flat->system->discretes.count);
    Expr start = symbol % 2 ? ZERO : variable->start;
    if (!solver->set->owner && flat->homotopy == ZERO) return start;
    if (flat->homotopy != ZERO) {
        const Expr follows = expr_and(graph, expr_less(graph, homotopy_parameter(flat, group.where), ONE),
                                      expr_is_finite(graph, root));
        start = expr_if(graph, flat->homotopy, expr_if(graph, follows, root, own), start);
    }
    const int site = add_site(flat, symbol_name(flat, symbol), group.where);
    return add_discrete(flat, solver->set->owner ? (Discrete){DISCRETE_GUESS, start, root, .site = site}
                                                 : (Discrete){DISCRETE_LATCH, start, own, .site = site});
}

/* The solution is the root plus one more correction. The root itself has no derivative and the residual is
 * zero there, so the derivative of that sum is what the implicit function theorem gives. */
Expr *solve_by_newton(Solver *solver, Group group) {
    Flat *flat = solver->flat;
    Graph *graph = flat->graph;
    const int size = group.equations.count;
    ExprList unknowns = {0}, results = {0};
    Expr *roots = NEW(flat->context, Expr, 3 * size), *guesses = roots + size, *nominals = guesses + size;
    for (int i = 0; i < size; i++) {
        const int symbol = solver->set->unknowns.items[group.unknowns.items[i]];
        APPEND(flat->context, unknowns, expr_leaf(graph, OP_SYMBOL, symbol));
        APPEND(flat->context, results, solver->residuals[group.equations.items[i]]);
        nominals[i] = symbol % 2 ? ONE : variable_at(flat, symbol)->nominal;
        guesses[i] = expr_divide(graph, first_guess(solver, group, symbol), nominals[i]);
        roots[i] = expr_multiply(graph, nominals[i], unknowns.items[i]);
    }
    Expr *solutions = solve_linearised(solver, group, false);
    for (int i = 0; i < size; i++)
        APPEND(flat->context, results, expr_divide(graph, solutions[i], nominals[i]));
    /* The routine counts each unknown in its nominal value. */
    expr_rewrite(graph, results.items, results.count, USES(OP_SYMBOL), put_root, &(Roots){solver, roots});
    spend(flat, graph->nodes.count / 64, group.where);
    const Expr call = call_loop(graph, ROUTINE_NEWTON, unknowns, guesses, results);
    for (int i = 0; i < size; i++) roots[i] = expr_multiply(graph, nominals[i], expr_item(graph, call, i));
    expr_rewrite(graph, solutions, size, USES(OP_SYMBOL), put_root, &(Roots){solver, roots});
    for (int i = 0; i < size; i++)
        solutions[i] = expr_add(graph, roots[i], expr_unary(graph, OP_FINITE, solutions[i]));
    return solutions;
}
