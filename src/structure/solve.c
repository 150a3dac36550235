#include "structure/solve.h"

#include "base/text.h"
#include "expr/affine.h"
#include "structure/assemble.h"

static int position_of(const Solver *solver, Node node) {
    const int unknown = node.op == OP_SYMBOL ? as_unknown(solver->set, node.index) : -1;
    return unknown < 0 ? -1 : solver->position[unknown];
}

static bool holds_unknown(const Flat *flat, Expr expr) {
    return !expr_uses_only(flat->graph, expr, ~USES(OP_SYMBOL)) && flat->marks.values[expr];
}

static bool is_relation(Op op) {
    return op == OP_LESS || op == OP_LESS_EQUAL;
}

/* Lists the residual's nodes in flat->nodes, and marks those that hold one of the block's unknowns. */
static void mark_unknowns(Solver *solver, int equation) {
    Flat *flat = solver->flat;
    expr_list(flat->graph, &solver->residuals[equation], 1, USES(OP_SYMBOL), &flat->nodes);
    spend(flat, 2L * flat->nodes.count, equation_place(solver, equation));
    memo_fit(flat->graph, &flat->marks);
    for (int k = 0; k < flat->nodes.count; k++) {
        const Node node = expr_node(flat->graph, flat->nodes.items[k]);
        bool holds = position_of(solver, node) >= 0;
        for (int i = 0; i < op_arity(node.op); i++) holds |= holds_unknown(flat, node.arguments[i]);
        flat->marks.values[flat->nodes.items[k]] =
            holds && !(solver->holds_relations && is_relation(node.op));
    }
}

bool is_linear(Solver *solver, int equation) {
    const Flat *flat = solver->flat;
    mark_unknowns(solver, equation);
    for (int k = 0; k < flat->nodes.count; k++) {
        const Node node = expr_node(flat->graph, flat->nodes.items[k]);
        if (solver->holds_relations && is_relation(node.op)) continue;
        if (!keeps_affinity(node.op, holds_unknown(flat, node.arguments[0]),
                            holds_unknown(flat, node.arguments[1])))
            return false;
    }
    return true;
}

static Expr drop_unknown(void *state, Expr expr) {
    const Solver *solver = state;
    return position_of(solver, expr_node(solver->flat->graph, expr)) >= 0 ? ZERO : expr;
}

static void differentiate_row(Solver *solver, int equation, Expr *row) {
    Flat *flat = solver->flat;
    const IntList uses = solver->matching.uses[equation];
    for (int i = 0; i < uses.count; i++) {
        const int position = solver->position[uses.items[i]];
        if (position < 0) continue;
        const Expr leaf = expr_leaf(flat->graph, OP_SYMBOL, solver->set->unknowns.items[uses.items[i]]);
        row[position] = differentiate(&flat->differentiator, solver->residuals[equation], leaf);
        spend(flat, flat->differentiator.order.count, equation_place(solver, equation));
    }
}

/* Whether a coefficient is an `if`, perhaps signed, that has a branch of 0. */
static bool vanishes_in_a_branch(Flat *flat, Expr coefficient, Location where) {
    ExprList pending = {0};
    for (Expr next = coefficient; next != ZERO; next = pending.items[--pending.count]) {
        const Node node = expr_node(flat->graph, next);
        spend(flat, 1, where);
        if (node.op == OP_NEGATE) APPEND(flat->context, pending, node.arguments[0]);
        for (int i = 1; node.op == OP_IF && i < 3; i++) APPEND(flat->context, pending, node.arguments[i]);
        if (!pending.count) return false;
    }
    return coefficient != ZERO;
}

/* Before a refusal that deciding a condition in these equations may avoid. */
static void blame(const Solver *solver, Group group) {
    for (int i = 0; i < group.equations.count; i++) {
        APPEND(solver->flat->context, solver->flat->unsolvable, solver->residuals[group.equations.items[i]]);
    }
}

Expr *solve_linearised(Solver *solver, Group group, bool at_zero) {
    Flat *flat = solver->flat;
    Context *context = flat->context;
    const int size = group.equations.count;
    if (size > MAX_SIMULTANEOUS) {
        refuse(context, group.where, "%d equations must be solved together here; the limit is %d", size,
               MAX_SIMULTANEOUS);
    }
    spend(flat, (long)size * size, group.where);
    Expr *matrix = NEW(context, Expr, size * size), *right = NEW(context, Expr, size);
    for (int i = 0; i < size; i++) {
        differentiate_row(solver, group.equations.items[i], &matrix[i * size]);
        right[i] = solver->residuals[group.equations.items[i]];
        if (at_zero) expr_rewrite(flat->graph, &right[i], 1, USES(OP_SYMBOL), drop_unknown, solver);
        right[i] = expr_unary(flat->graph, OP_NEGATE, right[i]);
    }
    if (at_zero && size == 1 && vanishes_in_a_branch(flat, matrix[0], group.where)) {
        blame(solver, group);
        refuse_construct(flat, group.where,
                         text_format(context,
                                     "an equation that determines %s in only some branches of an 'if'",
                                     unknown_list(solver, group.unknowns)));
    }
    /* Two brakes that hold one shaft share its torque in no definite way. A tiny pivot picks one, and if
     * there is none, the solution is huge and makes them slip. Newton's method needs only to move on. */
    const Expr in_place_of_zero = !flat->is_preflattened ? ZERO
                                  : at_zero              ? expr_number(flat->graph, 1e-14)
                                                         : ONE;
    if (!eliminate(flat, size, matrix, right, in_place_of_zero, group.where)) {
        refuse(context, group.where, "%s cannot be determined: %s", unknown_list(solver, group.unknowns),
               size == 1 ? "it cancels out of this equation" : "the equations for them are not independent");
    }
    return right;
}

/* The outermost known condition that chooses between unknowns; NO_EXPR if there is none. */
static Expr branching_condition(Solver *solver, Group group) {
    const Flat *flat = solver->flat;
    for (int i = 0; i < group.equations.count; i++) {
        mark_unknowns(solver, group.equations.items[i]);
        for (int k = flat->nodes.count; k--;) {
            const Node node = expr_node(flat->graph, flat->nodes.items[k]);
            if (node.op != OP_IF || holds_unknown(flat, node.arguments[0])) continue;
            if (holds_unknown(flat, flat->nodes.items[k])) return node.arguments[0];
        }
    }
    return NO_EXPR;
}

typedef struct {
    const Graph *graph;
    Expr condition;
    bool holds;
} Assumption;

static Expr take_branch(void *state, Expr expr) {
    const Assumption *assumption = state;
    const Node node = expr_node(assumption->graph, expr);
    if (node.op != OP_IF || node.arguments[0] != assumption->condition) return expr;
    return node.arguments[assumption->holds ? 1 : 2];
}

/* Solves the group as a set of its own, after rewriting its equations. */
static Expr *solve_rewritten(const Solver *solver, Group group, Rewriter *rewriter, void *state) {
    Flat *flat = solver->flat;
    const int size = group.equations.count;
    Equations set = {solver->set->owner, .required = size, .values = solver->set->values,
                     .solutions = solver->set->values, .column = solver->set->column};
    spend(flat, 32L * size, group.where);
    Expr *residuals = NEW(flat->context, Expr, size);
    for (int i = 0; i < size; i++) residuals[i] = solver->residuals[group.equations.items[i]];
    expr_rewrite(flat->graph, residuals, size, USES(OP_SYMBOL), rewriter, state);
    for (int i = 0; i < size; i++) {
        APPEND(flat->context, set.equations,
               ((Equation){residuals[i], ZERO, equation_place(solver, group.equations.items[i])}));
        APPEND(flat->context, set.unknowns, solver->set->unknowns.items[group.unknowns.items[i]]);
    }
    descend(flat, group.where);
    solve(flat, &set);
    ascend(flat);
    Expr *solutions = NEW(flat->context, Expr, size);
    for (int i = 0; i < size; i++) {
        const int symbol = solver->set->unknowns.items[group.unknowns.items[i]];
        solutions[i] = set.values[symbol];
        set.values[symbol] = NO_EXPR;
        set.column[symbol] = group.unknowns.items[i];
    }
    return solutions;
}

static bool raises_events(Solver *solver, Group group) {
    const Flat *flat = solver->flat;
    for (int i = 0; i < group.equations.count; i++) {
        mark_unknowns(solver, group.equations.items[i]);
        for (int k = 0; k < flat->nodes.count; k++) {
            const Expr expr = flat->nodes.items[k];
            if (expr_node(flat->graph, expr).op == OP_EVENT && holds_unknown(flat, expr)) return true;
        }
    }
    return false;
}

static bool reads_unknown(const Solver *solver, Expr expr) {
    Flat *flat = solver->flat;
    const IntList symbols = leaves_of(flat, &expr, 1, OP_SYMBOL, solver->set->equations.items[0].where);
    for (int i = 0; i < symbols.count; i++) {
        const int unknown = as_unknown(solver->set, symbols.items[i]);
        if (unknown >= 0 && solver->position[unknown] >= 0) return true;
    }
    return false;
}

/* A relation keeps its truth within rounding, since either mode may solve the loop to its other side. */
static Expr with_hysteresis(Graph *graph, Node relation, Expr held) {
    const Expr a = relation.arguments[0], b = relation.arguments[1];
    const Expr size =
        expr_add(graph, expr_add(graph, expr_unary(graph, OP_ABS, a), expr_unary(graph, OP_ABS, b)), ONE);
    const Expr band = expr_multiply(
        graph, expr_if(graph, held, expr_number(graph, 1e-10), expr_number(graph, -1e-10)), size);
    return expr_make(graph, relation.op, a, expr_add(graph, b, band), ZERO);
}

static Expr hold_event(void *state, Expr expr) {
    const Solver *solver = state;
    Flat *flat = solver->flat;
    Graph *graph = flat->graph;
    const Node node = expr_node(graph, expr);
    const bool is_event = node.op == OP_EVENT;
    if (!(solver->holds_relations ? is_relation(node.op) : is_event) || !reads_unknown(solver, expr))
        return expr;
    const int symbol = leaves_of(flat, &expr, 1, OP_SYMBOL, solver->set->equations.items[0].where).items[0];
    const Expr site =
        is_event
            ? node.arguments[1]
            : expr_leaf(graph, OP_SITE,
                        add_site(flat,
                                 text_format(flat->context, "a condition on %s", symbol_name(flat, symbol)),
                                 variable_at(flat, symbol)->label.where));
    const Expr held = expr_leaf(graph, OP_DISCRETE, flat->system->discretes.count);
    Expr raising = is_event ? node.arguments[0] : expr;
    if (is_relation(expr_node(graph, raising).op))
        raising = with_hysteresis(graph, expr_node(graph, raising), held);
    return add_discrete(flat,
                        (Discrete){DISCRETE_CURRENT, ZERO, expr_make(graph, OP_EVENT, raising, site, ZERO),
                                   .site = expr_node(graph, site).index});
}

static bool is_linear_group(Solver *solver, Group group) {
    int linear = 0;
    while (linear < group.equations.count && is_linear(solver, group.equations.items[linear])) linear++;
    return linear == group.equations.count;
}

/* Newton's method would stumble over the corners of a loop that is linear but for its conditions. */
static Expr *solve_by_modes(Solver *solver, Group group) {
    if (raises_events(solver, group)) return solve_rewritten(solver, group, hold_event, solver);
    solver->holds_relations = solver->flat->is_preflattened && solver->set->owner;
    Expr *solutions =
        is_linear_group(solver, group) ? solve_rewritten(solver, group, hold_event, solver) : NULL;
    solver->holds_relations = false;
    return solutions ? solutions : solve_torn(solver, group);
}

/* Branches that determine their unknowns in different orders look like a nonlinear loop when taken together,
 * so each is solved by itself. A relation on the unknowns is taken as given, and the run's events settle it.
 */
static Expr *solve_nonlinear(Solver *solver, Group group) {
    Flat *flat = solver->flat;
    const int blamed = flat->unsolvable.count;
    blame(solver, group);
    /* A library's loops have many conditions, and each would double the work. */
    Expr condition =
        solver->set->owner && !flat->is_preflattened ? branching_condition(solver, group) : NO_EXPR;
    Expr *solutions = NULL;
    if (condition == NO_EXPR) {
        solutions = solve_by_modes(solver, group);
    } else {
        solutions = solve_rewritten(solver, group, take_branch, &(Assumption){flat->graph, condition, true});
        const Expr *otherwise =
            solve_rewritten(solver, group, take_branch, &(Assumption){flat->graph, condition, false});
        substitute(flat, &condition, 1, OP_SYMBOL, solver->set->values, group.where);
        for (int i = 0; i < group.equations.count; i++)
            solutions[i] = expr_if(flat->graph, condition, solutions[i], otherwise[i]);
    }
    flat->unsolvable.count = blamed;
    return solutions;
}

void list_loop(const Solver *solver, Group group, const char *how) {
    Flat *flat = solver->flat;
    if (!solver->set->owner) return;
    APPEND(flat->context, flat->system->loops,
           ((Label){unknown_list(solver, group.unknowns), "", how, group.where}));
}

/* `equations` are in the reverse of the order in which sorting met them. */
static void solve_block(Solver *solver, const int *equations, int size) {
    Group group = {.where = equation_place(solver, equations[size - 1])};
    for (int i = 0; i < size; i++) {
        const int equation = equations[size - 1 - i], unknown = solver->matching.unknown_of[equation];
        APPEND(solver->flat->context, group.equations, equation);
        solver->position[unknown] = APPEND(solver->flat->context, group.unknowns, unknown);
    }
    const bool is_affine = is_linear_group(solver, group);
    Expr *solutions = is_affine ? solve_linearised(solver, group, true) : solve_nonlinear(solver, group);
    if (is_affine) substitute(solver->flat, solutions, size, OP_SYMBOL, solver->set->values, group.where);
    if (is_affine && size > 1) list_loop(solver, group, "by elimination");
    for (int i = 0; i < size; i++) {
        const int symbol = solver->set->unknowns.items[group.unknowns.items[i]];
        solver->position[group.unknowns.items[i]] = -1;
        solver->set->solutions[symbol] = solutions[i];
        if (solver->set->values[symbol] == NO_EXPR) solver->set->values[symbol] = solutions[i];
    }
}

static void find_uses(Solver *solver, int index) {
    Flat *flat = solver->flat;
    const Equation *equation = &solver->set->equations.items[index];
    solver->residuals[index] = expr_subtract(flat->graph, equation->left, equation->right);
    const IntList symbols = leaves_of(flat, &solver->residuals[index], 1, OP_SYMBOL, equation->where);
    const int target = solver->set->targets ? solver->set->targets[index] : as_symbol(flat, equation->left);
    IntList *uses = &solver->matching.uses[index];
    for (int i = 0; i < symbols.count; i++) {
        const int unknown = as_unknown(solver->set, symbols.items[i]);
        if (unknown < 0) continue;
        const int last = APPEND(flat->context, *uses, unknown);
        if (symbols.items[i] != target) continue;
        uses->items[last] = uses->items[0];
        uses->items[0] = unknown;
    }
}

Solver match_equations(Flat *flat, const Equations *set) {
    const int count = set->equations.count;
    const Matching matching = {count, set->unknowns.count, .uses = NEW(flat->context, IntList, count)};
    Solver solver = {flat, set, matching, NEW(flat->context, Expr, count),
                     .position = no_values(flat, set->unknowns.count)};
    for (int i = 0; i < set->unknowns.count; i++) set->column[set->unknowns.items[i]] = i;
    for (int i = 0; i < count; i++) find_uses(&solver, i);
    match(flat, &solver.matching, set->required, flat->partitions.items[TOP].label.where);
    check_matching(&solver);
    return solver;
}

void solve(Flat *flat, const Equations *set) {
    Solver solver = match_equations(flat, set);
    IntList ends = {0};
    const IntList order = sort_blocks(flat, &solver.matching, &ends);
    for (int i = 0, start = 0; i < ends.count; start = ends.items[i++]) {
        if (solver.matching.unknown_of[order.items[start]] >= 0)
            solve_block(&solver, &order.items[start], ends.items[i] - start);
    }
}
