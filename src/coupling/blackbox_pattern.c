#include "coupling/blackbox_pattern.h"

#include "expr/walk.h"

IntList blackbox_sources(const System *system, const Subsystem *subsystem) {
    IntList sources = {0};
    ExprList nodes = {0};
    for (int j = 0; j < subsystem->inputs.count; j++) {
        expr_list(system->graph, &system->inputs.items[subsystem->inputs.first + j].source, 1,
                  USES(OP_OUTPUT), &nodes);
        /* Arguments come first, so this is the leaf. */
        APPEND(system->graph->context, sources,
               nodes.count ? expr_node(system->graph, nodes.items[0]).index : -1);
    }
    return sources;
}

int blackbox_output(const Subsystem *subsystem, int output) {
    return subsystem->blackbox->outputs.items[output - subsystem->outputs.first];
}

bool blackbox_may_depend(const BlackBox *blackbox, int unknown, int known) {
    return blackbox_abilities(blackbox)->hides_dependency || blackbox_depends(blackbox, unknown, known);
}

static void outline_row(Context *context, const BlackBox *blackbox, IntList sources, int row, int variable,
                        Linearised *linearised) {
    const int states = linearised->states.count, first = row < states ? BLOCK_A : BLOCK_C;
    const bool flows = !blackbox->variables.items[variable].discrete;
    for (int i = 0; flows && i < states; i++) {
        if (blackbox_may_depend(blackbox, variable, blackbox->states.items[i]))
            APPEND(context, linearised->blocks[first], ((JacobianEntry){row, i, ONE}));
    }
    for (int read = 0; flows && read < linearised->reads.count; read++) {
        bool moves = false;
        for (int j = 0; j < sources.count; j++) {
            const int input = blackbox->inputs.items[j];
            moves |= sources.items[j] == linearised->reads.items[read] &&
                     !blackbox->variables.items[input].discrete &&
                     blackbox_may_depend(blackbox, variable, input);
        }
        if (moves)
            APPEND(context, linearised->blocks[first + BLOCK_B], ((JacobianEntry){row, states + read, ONE}));
    }
    APPEND(context, linearised->blocks[first + BLOCK_F_T],
           ((JacobianEntry){row, states + linearised->reads.count, ONE}));
    linearised->curved[row] = flows;
}

void outline_blackbox(const System *system, const Subsystem *subsystem, Linearised *linearised) {
    Context *context = system->graph->context;
    const BlackBox *blackbox = subsystem->blackbox;
    const IntList sources = blackbox_sources(system, subsystem);
    for (int j = 0; j < sources.count; j++) {
        if (sources.items[j] >= 0 && position_in(linearised->reads, sources.items[j]) < 0)
            APPEND(context, linearised->reads, sources.items[j]);
    }
    linearised->curved = NEW(context, bool, linearised->rows.count);
    for (int row = 0; row < linearised->rows.count; row++) {
        const int output = row - linearised->states.count;
        outline_row(context, blackbox, sources, row,
                    output < 0 ? blackbox->derivatives.items[row]
                               : blackbox_output(subsystem, linearised->writes.items[output]),
                    linearised);
    }
    linearised->constant_gain = blackbox_abilities(blackbox)->looks_linear;
}
