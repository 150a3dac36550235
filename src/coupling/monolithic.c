#include "coupling/monolithic.h"

/* [output]: what to substitute for it, given the signals. */
static Expr *by_output(const Coupling *coupling, const Expr *signals) {
    const System *system = coupling->system;
    Expr *values = NEW(system->graph->context, Expr, system->outputs.count);
    for (int o = 0; o < system->outputs.count; o++) {
        values[o] = signals && coupling->signal_of[o] >= 0 ? signals[coupling->signal_of[o]] : NO_EXPR;
    }
    return values;
}

void substitute_signals(const Coupling *coupling, const Loops *loops, Expr *roots, int count) {
    expr_substitute(coupling->system->graph, roots, count, OP_OUTPUT, by_output(coupling, loops->signals));
}

Loops loops_of(Coupling *coupling) {
    Graph *graph = coupling->system->graph;
    Context *context = graph->context;
    const int count = coupling->signals.count;
    const Tearing tearing = tear(context, count, coupling->feed_through);
    Loops loops = {.signals = NEW(context, Expr, count), .linear = true};
    Affinity in_outputs = {graph, .also_constant = USES(OP_TIME) | USES(OP_STATE)};
    Expr *known = by_output(coupling, NULL);
    for (int k = 0; k < count; k++) {
        const int signal = tearing.order[k], output = coupling->signals.items[signal];
        Expr value = coupling->outputs[output];
        expr_substitute(graph, &value, 1, OP_OUTPUT, known);
        if (k < count - tearing.torn) {
            loops.signals[signal] = known[output] = value;
            continue;
        }
        loops.signals[signal] = expr_leaf(graph, OP_OUTPUT, output);
        loops.linear &= is_affine(&in_outputs, value);
        APPEND(context, loops.unknowns, output);
        APPEND(context, loops.loops, value);
    }
    for (int w = 0; w < loops.unknowns.count; w++) {
        for (int by = 0; by < loops.unknowns.count; by++) {
            const Expr leaf = expr_leaf(graph, OP_OUTPUT, loops.unknowns.items[by]);
            APPEND(context, loops.loops,
                   differentiate(&coupling->analyser.differentiator, loops.loops.items[w], leaf));
        }
    }
    return loops;
}

/* [w][column]: how w follows each state, and in the last column the time. */
static Expr *loop_sensitivities(Graph *graph, const Linearised *open, int unknowns) {
    const int states = open->states.count, columns = states + 1;
    Expr *follows = NEW(graph->context, Expr, unknowns * columns);
    const JacobianBlock blocks[] = {BLOCK_C, BLOCK_G_T};
    for (int b = 0; b < COUNT_OF(blocks); b++) {
        for (int k = 0; k < open->blocks[blocks[b]].count; k++) {
            const JacobianEntry entry = open->blocks[blocks[b]].items[k];
            for (int w = 0; w < unknowns; w++) {
                Expr *sum = &follows[w * columns + (blocks[b] == BLOCK_C ? entry.column : states)];
                const Expr inverse = expr_leaf(graph, OP_SYMBOL, w * unknowns + entry.row - states);
                *sum = expr_add(graph, *sum, expr_multiply(graph, inverse, entry.value));
            }
        }
    }
    return follows;
}

/* Folds B times the loops' sensitivities into A and df/dt. */
static void close_jacobian(Graph *graph, const Linearised *open, Linearised *closed) {
    const int states = open->states.count, unknowns = open->reads.count, columns = states + 1;
    const Expr *follows = loop_sensitivities(graph, open, unknowns);
    Expr *sums = NEW(graph->context, Expr, columns);
    int next[BLOCK_COUNT] = {0};
    for (int row = 0; row < states; row++) {
        for (int block = BLOCK_A; block <= BLOCK_F_T; block++) {
            const EntryList list = open->blocks[block];
            for (; next[block] < list.count && list.items[next[block]].row == row; next[block]++) {
                const JacobianEntry entry = list.items[next[block]];
                Expr *direct = &sums[block == BLOCK_A ? entry.column : states];
                if (block != BLOCK_B) *direct = expr_add(graph, *direct, entry.value);
                for (int j = 0; block == BLOCK_B && j < columns; j++) {
                    const Expr through = follows[(entry.column - states) * columns + j];
                    sums[j] = expr_add(graph, sums[j], expr_multiply(graph, entry.value, through));
                }
            }
        }
        for (int j = 0; j < columns; j++) {
            const JacobianEntry entry = {row, j < states ? j : states + unknowns, sums[j]};
            if (sums[j] != ZERO)
                APPEND(graph->context, closed->blocks[j < states ? BLOCK_A : BLOCK_F_T], entry);
            sums[j] = ZERO;
        }
    }
}

Linearised whole_of(Coupling *coupling, const Loops *loops) {
    const System *system = coupling->system;
    Graph *graph = system->graph;
    Linearised open = {.states = {0, system->states.count}, .reads = loops->unknowns};
    for (int k = 0; k < system->subsystems.count; k++) {
        const Linearised *linearised = &coupling->subsystems[k];
        for (int i = 0; i < linearised->states.count; i++)
            APPEND(graph->context, open.rows, linearised->rows.items[i]);
    }
    substitute_signals(coupling, loops, open.rows.items, open.rows.count);
    for (int w = 0; w < loops->unknowns.count; w++) APPEND(graph->context, open.rows, loops->loops.items[w]);
    linearise(&coupling->analyser, &open);

    Linearised closed = {
        .states = open.states, .reads = open.reads, .rows = open.rows, .curved = open.curved};
    closed.rows.count = open.states.count;
    closed.affine_f = closed.affine_g = closed.constant_a = closed.constant_gain =
        open.affine_f && open.affine_g;
    close_jacobian(graph, &open, &closed);
    return closed;
}
