/* Index reduction by Pantelides's criterion: while some equations hold fewer highest derivatives than there
 * are of them, all those are differentiated. */
#include "structure/index.h"

#include "base/text.h"
#include "structure/solve.h"

static Link *link_of(Reduction *reduction, int symbol) {
    while (reduction->links.count <= symbol)
        APPEND(reduction->flat->context, reduction->links, ((Link){-1, 0}));
    return &reduction->links.items[symbol];
}

static void extend_chain(Reduction *reduction, int chain, int symbol) {
    const int order = APPEND(reduction->flat->context, reduction->chains.items[chain].symbols, symbol);
    *link_of(reduction, symbol) = (Link){chain, order};
}

static bool passes_slopes(Op op, int argument) {
    return op == OP_IF ? argument > 0 : op < OP_SIGN || (op > OP_FLOOR && op < OP_LESS) || op >= OP_PAIR;
}

/* The chains that a residual has a slope by, which leaves out what it only compares. */
static IntList chains_in(Reduction *reduction, Expr residual, bool only_highest) {
    Flat *flat = reduction->flat;
    IntList chains = {0};
    expr_list(flat->graph, &residual, 1, USES(OP_SYMBOL), &flat->nodes);
    memo_fit(flat->graph, &flat->marks);
    for (int k = 0; k < flat->nodes.count; k++)
        flat->marks.values[flat->nodes.items[k]] = k + 1 == flat->nodes.count;
    for (int k = flat->nodes.count; k--;) {
        const Node node = expr_node(flat->graph, flat->nodes.items[k]);
        if (!flat->marks.values[flat->nodes.items[k]]) continue;
        for (int i = 0; i < op_arity(node.op); i++)
            flat->marks.values[node.arguments[i]] |= passes_slopes(node.op, i);
        const Link link = node.op == OP_SYMBOL ? *link_of(reduction, node.index) : (Link){-1, 0};
        if (link.chain >= 0 &&
            (!only_highest || link.order + 1 == reduction->chains.items[link.chain].symbols.count))
            APPEND(flat->context, chains, link.chain);
    }
    return chains;
}

static Matching match_chains(Reduction *reduction, bool only_highest) {
    Flat *flat = reduction->flat;
    Matching matching = {reduction->equations.count, reduction->chains.count,
                         .uses = NEW(flat->context, IntList, reduction->equations.count)};
    for (int i = 0; i < matching.equation_count; i++) {
        matching.uses[i] = chains_in(reduction, reduction->equations.items[i].highest, only_highest);
    }
    match(flat, &matching, matching.unknown_count, flat->partitions.items[reduction->partition].label.where);
    return matching;
}

static IntList unmatched_equations(Flat *flat, const Matching *matching) {
    IntList found = {0};
    for (int i = 0; i < matching->equation_count; i++) {
        if (matching->unknown_of[i] < 0) APPEND(flat->context, found, i);
    }
    return found;
}

/* A variable that stands for a derivative, so that this can have one too. */
static int promote(Reduction *reduction, int symbol) {
    Flat *flat = reduction->flat;
    const Varying of = *variable_at(flat, symbol);
    const int index =
        add_variable(flat, (Label){symbol_name(flat, symbol), "", "", of.label.where}, TYPE_REAL, INTERNAL);
    flat->variables.items[index].partition = of.partition;
    Partition *partition = &flat->partitions.items[reduction->partition];
    APPEND(flat->context, partition->variables, index);
    APPEND(
        flat->context, partition->equations,
        ((Equation){variable_leaf(flat, index), expr_leaf(flat->graph, OP_SYMBOL, symbol), of.label.where}));
    return index;
}

static Expr rate_of_leaf(void *state, Node leaf) {
    Reduction *reduction = state;
    Flat *flat = reduction->flat;
    if (leaf.op == OP_TIME) return ONE;
    const Varying *variable = variable_at(flat, leaf.index);
    if (variable->is_discrete) return ZERO;
    const Link link = *link_of(reduction, leaf.index);
    if (link.chain < 0) return expr_leaf(flat->graph, OP_ARGUMENT, leaf.index); /* for the caller to refuse */
    if (link.order + 1 == reduction->chains.items[link.chain].symbols.count)
        extend_chain(reduction, link.chain,
                     link.order ? symbol_of(promote(reduction, leaf.index), true) : leaf.index + 1);
    return expr_leaf(flat->graph, OP_SYMBOL,
                     reduction->chains.items[link.chain].symbols.items[link.order + 1]);
}

/* What is only compared has no part in a derivative, and must not gain one of its own. */
typedef struct {
    Reduction *reduction;
    IntList chains;
} Rates;

static Expr rate_if_needed(void *state, Node leaf) {
    const Rates *rates = state;
    const int chain = leaf.op == OP_SYMBOL ? link_of(rates->reduction, leaf.index)->chain : -1;
    return chain >= 0 && position_in(rates->chains, chain) < 0 ? ZERO : rate_of_leaf(rates->reduction, leaf);
}

static void differentiate_equation(Reduction *reduction, Constraint *equation) {
    Flat *flat = reduction->flat;
    Expr residual = equation->highest;
    Rates rates = {reduction, chains_in(reduction, residual, false)};
    flat->differentiator.keeps_form = true;
    differentiate_along(&flat->differentiator, &residual, 1, USES(OP_SYMBOL) | USES(OP_TIME), rate_if_needed,
                        &rates);
    flat->differentiator.keeps_form = false;
    spend(flat, flat->differentiator.order.count, equation->where);
    const IntList inputs = leaves_of(flat, &residual, 1, OP_ARGUMENT, equation->where);
    if (inputs.count) {
        refuse_construct(flat, equation->where,
                         text_format(flat->context,
                                     "a constraint on states that needs the derivative of the input '%s'",
                                     symbol_name(flat, inputs.items[0])));
    }
    equation->highest = residual;
    equation->order++;
    APPEND(flat->context, flat->partitions.items[reduction->partition].equations,
           ((Equation){residual, ZERO, equation->where}));
}

/* Equations of discrete variables have no slopes, and take no part. */
static Reduction continuous_part(Flat *flat, int partition) {
    Reduction reduction = {flat, .partition = partition};
    const IntList unknowns = unknowns_of(flat, partition);
    const EquationList equations = flat->partitions.items[partition].equations;
    for (int i = 0; i < unknowns.count; i++) {
        const int symbol = unknowns.items[i];
        if (variable_at(flat, symbol)->is_discrete) continue;
        const int chain = APPEND(flat->context, reduction.chains, (Chain){0});
        if (symbol % 2) extend_chain(&reduction, chain, symbol - 1);
        extend_chain(&reduction, chain, symbol);
    }
    for (int i = 0; i < equations.count; i++) {
        const Expr residual = expr_subtract(flat->graph, equations.items[i].left, equations.items[i].right);
        if (chains_in(&reduction, residual, false).count)
            APPEND(flat->context, reduction.equations,
                   ((Constraint){residual, residual, 0, equations.items[i].where}));
    }
    return reduction;
}

/* Differentiating ends only if each variable, with its derivatives, can have an equation of its own. If not,
 * that is the fault to explain, sooner than the constraints of a library's connections. */
static bool is_regular(Reduction *reduction) {
    Flat *flat = reduction->flat;
    const Matching matching = match_chains(reduction, false);
    if (matching.equation_count == matching.unknown_count && !unmatched_equations(flat, &matching).count)
        return true;
    if (!flat->is_preflattened) return false;
    Equations set = {flat->partitions.items[TOP].label.name, .required = matching.unknown_count,
                     .column = no_values(flat, 2 * flat->variables.count)};
    ExprList residuals = {0};
    for (int i = 0; i < reduction->chains.count; i++)
        APPEND(flat->context, set.unknowns, reduction->chains.items[i].symbols.items[0]);
    for (int i = 0; i < reduction->equations.count; i++) {
        APPEND(flat->context, residuals, reduction->equations.items[i].residual);
        APPEND(flat->context, set.equations, ((Equation){.where = reduction->equations.items[i].where}));
    }
    check_matching(&(Solver){flat, &set, matching, .residuals = residuals.items});
    return false;
}

static bool has_constant_slopes(Reduction *reduction, const Constraint *equation) {
    Flat *flat = reduction->flat;
    bool constant = expr_uses_only(flat->graph, equation->highest, USES(OP_PARAMETER) | USES(OP_SYMBOL));
    const IntList symbols = leaves_of(flat, &equation->highest, 1, OP_SYMBOL, equation->where);
    for (int i = 0; constant && i < symbols.count; i++) {
        const Expr slope = differentiate(&flat->differentiator, equation->highest,
                                         expr_leaf(flat->graph, OP_SYMBOL, symbols.items[i]));
        constant = link_of(reduction, symbols.items[i])->chain >= 0 && slope != ZERO &&
                   expr_uses_only(flat->graph, slope, USES(OP_PARAMETER));
    }
    return constant;
}

/* Whether all the equations that lead to a chain's highest derivative have constant slopes. */
static bool is_constant_combination(Reduction *reduction, const Matching *matching, int chain) {
    const int *equation_of = matching->equation_of;
    const IntList ties =
        overdetermined_by(reduction->flat, matching, (IntList){&matching->equation_of[chain], 1, 1});
    for (int i = 0; i < ties.count; i++) {
        if (!has_constant_slopes(reduction, &reduction->equations.items[equation_of[ties.items[i]]]))
            return false;
    }
    return true;
}

/* A library prefers states that it never differentiates, such as a shaft's twist rate. Each gets a derivative
 * if it is a constant combination of the states, which can neither jump nor cease to determine them. */
static bool offer_preferred(Reduction *reduction, const Matching *matching) {
    Flat *flat = reduction->flat;
    bool any = false;
    if (!flat->is_preflattened || matching->equation_count != matching->unknown_count) return false;
    for (int chain = 0; chain < reduction->chains.count; chain++) {
        const IntList symbols = reduction->chains.items[chain].symbols;
        if (symbols.count > 1 || variable_at(flat, symbols.items[0])->selection < SELECT_PREFER) continue;
        if (!is_constant_combination(reduction, matching, chain)) continue;
        extend_chain(reduction, chain, symbols.items[0] + 1);
        any = true;
    }
    return any;
}

void reduce_index(Flat *flat, int partition) {
    Reduction reduction = continuous_part(flat, partition);
    int rounds = 0;
    for (bool has_offered = false; reduction.equations.count; rounds++) {
        const Matching matching = match_chains(&reduction, true);
        IntList surplus = unmatched_equations(flat, &matching);
        if (!surplus.count && (has_offered || !offer_preferred(&reduction, &matching))) break;
        has_offered |= !surplus.count;
        if (!rounds && !is_regular(&reduction)) return;
        const IntList contested = overdetermined_by(flat, &matching, surplus);
        for (int i = 0; i < contested.count; i++)
            APPEND(flat->context, surplus, matching.equation_of[contested.items[i]]);
        for (int i = 0; i < surplus.count; i++)
            differentiate_equation(&reduction, &reduction.equations.items[surplus.items[i]]);
    }
    if (!rounds) return;
    choose_dummies(&reduction);
    for (int i = 0; i < reduction.chains.count; i++) {
        const Chain chain = reduction.chains.items[i];
        for (int order = 1; order < chain.symbols.count; order++) {
            Varying *variable = variable_at(flat, chain.symbols.items[order]);
            variable->has_derivative = true;
            variable->is_state = order < chain.symbols.count - chain.dummies;
        }
    }
}
