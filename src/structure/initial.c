/* Start values. A state that is not `fixed` may be set by an initial equation, or by the fixed start value of
 * a variable that is not a state; so may pre() of a variable. Those conditions are solved here: into bindings
 * of the start parameters where parameters alone give the answer, and else into expressions for the run to
 * evaluate. */
#include "base/text.h"
#include "structure/assemble.h"
#include "structure/solve.h"

typedef struct {
    Flat *flat;
    const System *system;
    const Expr *values; /* [symbol] */
    Expr *feeds;        /* [input]: its source, in terms of states and inputs */
    Expr *symbols;      /* [state] */
    Expr *discretes;    /* [discrete]: what it stands for at the start, or NO_EXPR */
    Expr *pres;         /* [discrete]: the symbol under which a pre() is unknown, or NO_EXPR */
} Start;

static Expr *input_feeds(Flat *flat, const System *system) {
    Expr *outputs = NEW(flat->context, Expr, system->outputs.count);
    Expr *feeds = NEW(flat->context, Expr, system->inputs.count);
    for (int i = 0; i < system->outputs.count; i++) {
        outputs[i] = system->variables.items[system->outputs.items[i].variable].value;
    }
    for (int i = 0; i < system->inputs.count; i++) {
        const Expr source = system->inputs.items[i].source;
        feeds[i] = source == NO_EXPR ? expr_leaf(flat->graph, OP_INPUT, i) : source;
    }
    substitute(flat, feeds, system->inputs.count, OP_OUTPUT, outputs, system->label.where);
    return feeds;
}

/* Nothing is an event yet at the start. */
static Expr drop_event(void *graph, Expr expr) {
    const Node node = expr_node(graph, expr);
    return node.op == OP_EVENT ? node.arguments[0] : expr;
}

/* A when-clause's variable stands for its equation, which is `v = pre(v)` unless initial() sets it off. */
static void open_discretes(const Start *start, Equations *set) {
    Flat *flat = start->flat;
    Discrete *discretes = flat->system->discretes.items;
    for (int i = 0; i < flat->system->discretes.count; i++) {
        if (discretes[i].kind == DISCRETE_PRE) start->discretes[i] = discretes[i].start;
        if (discretes[i].kind == DISCRETE_CURRENT && discretes[i].start != ZERO)
            start->discretes[i] = discretes[i].next;
    }
    for (int i = 0; i < flat->variables.count; i++) {
        const Varying *variable = &flat->variables.items[i];
        if (variable->pre < 0) continue;
        discretes[variable->pre].start = variable->start;
        start->discretes[variable->pre] = variable->is_state          ? variable_leaf(flat, i)
                                          : variable->has_fixed_start ? variable->start
                                                                      : NO_EXPR;
        if (start->discretes[variable->pre] != NO_EXPR) continue;
        start->pres[variable->pre] = variable_leaf(flat, i);
        set->values[symbol_of(i, false)] = expr_leaf(flat->graph, OP_DISCRETE, variable->pre);
        if (!variable->is_parameter) APPEND(flat->context, set->unknowns, symbol_of(i, false));
    }
}

/* The equation in terms of states and pre(), as symbols. The only inputs left in it are open ones. */
static Equation in_states(const Start *start, Equation equation) {
    Flat *flat = start->flat;
    Expr residual = expr_subtract(flat->graph, equation.left, equation.right);
    for (Expr before = NO_EXPR, round = 0; residual != before; round++) {
        if (round > start->system->inputs.count + start->system->discretes.count + 1)
            refuse_construct(flat, equation.where, "an initial condition on an input in an algebraic loop");
        before = residual;
        substitute(flat, &residual, 1, OP_SYMBOL, start->values, equation.where);
        substitute(flat, &residual, 1, OP_INPUT, start->feeds, equation.where);
        substitute(flat, &residual, 1, OP_DISCRETE, start->discretes, equation.where);
        substitute(flat, &residual, 1, OP_PHASE, &(Expr){expr_number(flat->graph, PHASE_INITIAL)},
                   equation.where);
    }
    expr_rewrite(flat->graph, &residual, 1, USES(OP_SITE), drop_event, flat->graph);
    substitute(flat, &residual, 1, OP_STATE, start->symbols, equation.where);
    substitute(flat, &residual, 1, OP_DISCRETE, start->pres, equation.where);
    return (Equation){residual, ZERO, equation.where};
}

static int symbol_on(const Start *start, Expr side) {
    const Node node = expr_node(start->flat->graph, side);
    const bool is_pre = node.op == OP_DISCRETE && start->pres[node.index] != NO_EXPR;
    return as_symbol(start->flat, is_pre ? start->pres[node.index] : side);
}

/* `x = ...`, `der(x) = 0` and `pre(x) = ...` are all meant for x; any other, for a state sooner than a pre().
 */
static int target_of(const Start *start, Equation equation, Expr residual) {
    const int left = symbol_on(start, equation.left);
    const int named = left >= 0 ? left : symbol_on(start, equation.right);
    const IntList symbols = leaves_of(start->flat, &residual, 1, OP_SYMBOL, equation.where);
    int target = -1;
    for (int i = symbols.count; i--;) {
        const Varying *variable = variable_at(start->flat, symbols.items[i]);
        if (named >= 0 && symbols.items[i] / 2 == named / 2) return symbols.items[i];
        if (variable->is_state && !variable->has_fixed_start) target = symbols.items[i];
    }
    return target;
}

/* Whether its start value does not wait for a parameter with `fixed = false`. */
static bool has_early_start(const Flat *flat, const Varying *variable) {
    return expr_uses_only(flat->graph, variable->start, USES(OP_PARAMETER));
}

static EquationList initial_conditions(Flat *flat) {
    EquationList conditions = flat->initial_equations;
    for (int i = 0; i < flat->variables.count; i++) {
        const Varying *variable = &flat->variables.items[i];
        /* On a discrete variable, `fixed` is about pre() of it. */
        if (!variable->has_fixed_start || variable->is_discrete) continue;
        if (variable->is_state && has_early_start(flat, variable)) continue;
        APPEND(flat->context, conditions,
               ((Equation){variable_leaf(flat, i), variable->start, variable->label.where}));
        if (variable->is_state) flat->variables.items[i].has_fixed_start = false;
    }
    return conditions;
}

static bool offers_start(const Flat *flat, const Varying *variable) {
    return variable->has_own_start && !variable->has_fixed_start && !variable->is_state &&
           variable->pre < 0 && !variable->is_guessed && has_early_start(flat, variable);
}

/* Modelica leaves open which of `x = y` is the state, so one that has no start value takes the other's.
 * `unset` holds each such state's parameter, and -1 for the rest. */
static void borrow_starts(const Start *start, int *unset) {
    Flat *flat = start->flat;
    ExprList values = {0};
    IntList variables = {0};
    for (int i = 0; i < flat->variables.count; i++) {
        if (!offers_start(flat, &flat->variables.items[i])) continue;
        const Expr value = start->values[symbol_of(i, false)], own = flat->variables.items[i].start;
        Node node = expr_node(flat->graph, value);
        const bool negated = node.op == OP_NEGATE;
        if (negated) node = expr_node(flat->graph, node.arguments[0]);
        if (node.op == OP_STATE && unset[node.index] >= 0) {
            flat->start_values.items[node.index].binding =
                negated ? expr_unary(flat->graph, OP_NEGATE, own) : own;
            unset[node.index] = -1;
        } else if (own != ZERO && !flat->is_preflattened) {
            APPEND(flat->context, values, value);
            APPEND(flat->context, variables, i);
        }
    }
    Expr *marks = no_values(flat, start->system->states.count);
    for (int i = 0; i < start->system->states.count; i++) {
        if (unset[i] >= 0) marks[i] = start->symbols[i];
    }
    substitute(flat, values.items, values.count, OP_STATE, marks, start->system->label.where);
    for (int i = 0; i < values.count && i < variables.count; i++) {
        if (expr_uses_only(flat->graph, values.items[i], ~USES(OP_SYMBOL))) continue;
        const Label *label = &flat->variables.items[variables.items[i]].label;
        warn(flat, label->where, "'%s' is not a state, so its start value counts only with 'fixed = true'",
             label->name);
    }
}

/* If one solution is more than parameters, all are left to the run, and read each other there. */
static void take_solutions(Flat *flat, System *system, const Expr *solutions, const int *states) {
    Expr *leaves = no_values(flat, flat->parameter_count + system->states.count);
    bool is_late = false;
    for (int i = 0; i < system->states.count; i++) {
        const Expr solution = solutions[symbol_of(states[i], false)];
        if (solution == NO_EXPR) continue;
        is_late |= !expr_uses_only(flat->graph, solution, USES(OP_PARAMETER));
        leaves[system->states.items[i].start] = expr_leaf(flat->graph, OP_STATE, i);
    }
    for (int i = 0; i < system->states.count; i++) {
        Expr solution = solutions[symbol_of(states[i], false)];
        if (solution == NO_EXPR) continue;
        if (is_late) substitute(flat, &solution, 1, OP_PARAMETER, leaves, system->label.where);
        *(is_late ? &system->states.items[i].initial : &flat->start_values.items[i].binding) = solution;
        flat->start_values.items[i].is_solved = true;
    }
    for (int i = 0; i < flat->variables.count; i++) {
        const Varying *variable = &flat->variables.items[i];
        Expr solution = solutions[symbol_of(i, false)];
        if (solution == NO_EXPR || variable->is_state) continue;
        substitute(flat, &solution, 1, OP_PARAMETER, leaves, system->label.where);
        system->discretes.items[variable->pre].start = solution;
    }
}

/* A library's components often fix the same start value twice. It is enough that they agree. A 0 has no
 * size to measure rounding by, so it takes the default nominal value. */
static void assert_surplus(Flat *flat, Equation equation) {
    Graph *graph = flat->graph;
    const char *message = "this initial condition contradicts the others";
    const Expr size = expr_add(graph, expr_unary(graph, OP_ABS, equation.left),
                               expr_if(graph, equation.right, expr_number(graph, 1e-3), ONE));
    const Expr agrees =
        expr_at_most(graph, expr_unary(graph, OP_ABS, expr_subtract(graph, equation.left, equation.right)),
                     expr_multiply(graph, expr_number(graph, 1e-6), size));
    const Expr kept = expr_leaf(graph, OP_DISCRETE, flat->system->discretes.count);
    add_discrete(flat,
                 (Discrete){DISCRETE_PRE, agrees, kept, .site = add_site(flat, message, equation.where)});
    APPEND(flat->context, flat->system->assertions,
           ((Assertion){kept, message, equation.where, ASSERTION_PLAIN}));
}

void solve_start(Flat *flat, System *system, const Expr *values, const int *states) {
    const int symbol_count = 2 * flat->variables.count;
    const Start start = {flat,
                         system,
                         values,
                         input_feeds(flat, system),
                         NEW(flat->context, Expr, system->states.count),
                         no_values(flat, system->discretes.count),
                         no_values(flat, system->discretes.count)};
    const EquationList conditions = initial_conditions(flat);
    IntList surplus = {0};
    Equations set = {.surplus = flat->is_preflattened ? &surplus : NULL,
                     .values = no_values(flat, symbol_count),
                     .solutions = no_values(flat, symbol_count),
                     .column = no_values(flat, symbol_count)};
    for (int i = 0; i < flat->variables.count; i++) {
        if (flat->variables.items[i].is_parameter)
            set.required = 1 + APPEND(flat->context, set.unknowns, symbol_of(i, false));
    }
    for (int i = 0; i < system->states.count; i++) {
        const Varying *variable = &flat->variables.items[states[i]];
        Label label = variable->label;
        label.name = text_format(flat->context, "%s.start", label.name);
        const Parameter parameter = {label, TYPE_REAL,
                                     .binding = has_early_start(flat, variable) ? variable->start : ZERO};
        system->states.items[i].start =
            flat->parameter_count + APPEND(flat->context, flat->start_values, parameter);
        start.symbols[i] = variable_leaf(flat, states[i]);
        set.values[symbol_of(states[i], false)] =
            expr_leaf(flat->graph, OP_PARAMETER, system->states.items[i].start);
        if (!variable->has_fixed_start) APPEND(flat->context, set.unknowns, symbol_of(states[i], false));
    }
    open_discretes(&start, &set);
    int *targets = NEW(flat->context, int, conditions.count);
    for (int i = 0; i < conditions.count; i++) {
        APPEND(flat->context, set.equations, in_states(&start, conditions.items[i]));
        targets[i] = target_of(&start, conditions.items[i], set.equations.items[i].left);
    }
    set.targets = targets;
    solve(flat, &set);
    for (int i = 0; i < system->states.count; i++) {
        const Varying *variable = &flat->variables.items[states[i]];
        Expr *solution = &set.solutions[symbol_of(states[i], false)];
        if (*solution != NO_EXPR || has_early_start(flat, variable)) continue;
        *solution = variable->start;
        substitute(flat, solution, 1, OP_SYMBOL, set.values, variable->label.where);
    }
    take_solutions(flat, system, set.solutions, states);
    for (int i = 0; i < surplus.count; i++) assert_surplus(flat, conditions.items[surplus.items[i]]);
    int *unset = no_values(flat, system->states.count);
    for (int i = 0; i < system->states.count; i++) {
        const Varying *variable = &flat->variables.items[states[i]];
        if (!flat->start_values.items[i].is_solved && !variable->has_own_start && !variable->has_fixed_start)
            unset[i] = system->states.items[i].start;
    }
    borrow_starts(&start, unset);
}
