#include "coupling/linearised.h"

#include <string.h>

static void find_reads(Analyser *analyser, Linearised *linearised) {
    Graph *graph = analyser->affinity.graph;
    expr_list(graph, linearised->rows.items, linearised->rows.count, USES(OP_OUTPUT), &analyser->nodes);
    for (int k = 0; k < analyser->nodes.count; k++) {
        const Node node = expr_node(graph, analyser->nodes.items[k]);
        if (node.op == OP_OUTPUT && position_in(linearised->reads, node.index) < 0)
            APPEND(graph->context, linearised->reads, node.index);
    }
}

static void differentiate_row(Analyser *analyser, Linearised *linearised, int row) {
    Graph *graph = analyser->affinity.graph;
    const int states = linearised->states.count;
    const Expr expr = linearised->rows.items[row];
    expr_list(graph, &expr, 1, USES(OP_STATE) | USES(OP_OUTPUT) | USES(OP_TIME), &analyser->nodes);
    for (int k = 0; k < analyser->nodes.count; k++) {
        const Node leaf = expr_node(graph, analyser->nodes.items[k]);
        if (op_arity(leaf.op)) continue;
        JacobianEntry entry = {row, states + linearised->reads.count,
                               differentiate(&analyser->differentiator, expr, analyser->nodes.items[k])};
        if (entry.value == ZERO) continue;
        if (leaf.op == OP_STATE) entry.column = leaf.index - linearised->states.first;
        if (leaf.op == OP_OUTPUT) entry.column = states + position_in(linearised->reads, leaf.index);
        const int in_f = leaf.op == OP_STATE ? BLOCK_A : leaf.op == OP_OUTPUT ? BLOCK_B : BLOCK_F_T;
        const int block = row < states ? in_f : in_f + BLOCK_C - BLOCK_A;
        APPEND(graph->context, linearised->blocks[block], entry);
        if (leaf.op == OP_TIME || expr_uses_only(graph, entry.value, CONSTANT_LEAVES)) continue;
        linearised->constant_gain = false;
        linearised->constant_a &= block != BLOCK_A;
    }
}

void linearise(Analyser *analyser, Linearised *linearised) {
    find_reads(analyser, linearised);
    linearised->curved = NEW(analyser->affinity.graph->context, bool, linearised->rows.count);
    linearised->affine_f = linearised->affine_g = linearised->constant_a = linearised->constant_gain = true;
    for (int row = 0; row < linearised->rows.count; row++) {
        differentiate_row(analyser, linearised, row);
        linearised->curved[row] = !is_affine(&analyser->affinity, linearised->rows.items[row]);
        if (linearised->curved[row])
            *(row < linearised->states.count ? &linearised->affine_f : &linearised->affine_g) = false;
    }
}

/* Marks the rows that a marked column moves. Returns whether any was new. */
static bool spread_through(EntryList block, const bool *columns, bool *rows) {
    bool grew = false;
    for (int k = 0; k < block.count; k++) {
        const JacobianEntry entry = block.items[k];
        grew |= columns[entry.column] && !rows[entry.row];
        rows[entry.row] |= columns[entry.column];
    }
    return grew;
}

bool *linearised_feeds(Context *context, const Linearised *linearised) {
    const int states = linearised->states.count, inputs = linearised->reads.count,
              outputs = linearised->writes.count;
    bool *feeds = NEW(context, bool, outputs *inputs);
    bool *input = NEW(context, bool, states + inputs), *moved = NEW(context, bool, states + outputs);
    for (int j = 0; outputs && j < inputs; j++) {
        memset(moved, 0, (size_t)(states + outputs) * sizeof *moved);
        input[states + j] = true;
        spread_through(linearised->blocks[BLOCK_B], input, moved);
        spread_through(linearised->blocks[BLOCK_D], input, moved);
        input[states + j] = false;
        while (spread_through(linearised->blocks[BLOCK_A], moved, moved)) continue;
        spread_through(linearised->blocks[BLOCK_C], moved, moved);
        for (int o = 0; o < outputs; o++) feeds[o * inputs + j] = moved[states + o];
    }
    return feeds;
}
