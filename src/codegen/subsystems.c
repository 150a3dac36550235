#include "codegen/subsystems.h"

#include "abi/staged.h"

#include <stdlib.h>

/* Beyond this, a dense map of the whole system costs more than the steps of its subsystems. */
enum { MOST_MAPPED_STATES = 32 };

bool method_estimates(Method method) {
    return method == METHOD_MISSILES || method == METHOD_IFOSMONDI;
}

bool is_mapped(const Coupling *coupling, const Problem *problem) {
    const int states = coupling->system->states.count;
    bool mapped = problem->methods[METHOD_MISSILES] && problem->solver == SOLVER_AUTO && !problem->stehfest &&
                  states > 0 && states <= MOST_MAPPED_STATES && !coupling->events.exist;
    for (int k = 0; k < coupling->system->subsystems.count; k++)
        mapped &= coupling->subsystems[k].affine_f && coupling->subsystems[k].affine_g;
    return mapped;
}

static bool is_integrated_exactly(const Linearised *linearised) {
    return linearised->affine_f && linearised->states.count <= MOST_EXACT_STATES;
}

void emit_subsystem_functions(Emitter *emitter, const char *name, const Linearised *linearised) {
    Context *context = emitter->text.context;
    emitter->read_slots.count = 0;
    Function function = {text_format(context, "%s_derivative", name),
                         {0},
                         linearised->states.first,
                         linearised->reads,
                         .relaxed = true};
    for (int i = 0; i < linearised->states.count; i++)
        APPEND(context, function.results, linearised->rows.items[i]);
    emit_function(emitter, function);

    function.name = text_format(context, "%s_linearise", name);
    for (int i = linearised->states.count; i < linearised->rows.count; i++)
        APPEND(context, function.results, linearised->rows.items[i]);
    for (int block = 0; block < BLOCK_COUNT; block++) {
        const EntryList entries = linearised->blocks[block];
        for (int k = 0; k < entries.count; k++) APPEND(context, function.results, entries.items[k].value);
    }
    emit_function(emitter, function);
}

static void emit_member(Text *text, const char *type, const char *name, const char *member, IntList values) {
    emit_table(text, type, text_format(text->context, "%s_%s", name, member), values);
}

static IntList as_signals(const Coupling *coupling, IntList outputs) {
    IntList signals = {0};
    for (int i = 0; i < outputs.count; i++) {
        APPEND(coupling->system->graph->context, signals, coupling->signal_of[outputs.items[i]]);
    }
    return signals;
}

static IntList as_flags(Context *context, const bool *flags, int count) {
    IntList values = {0};
    for (int i = 0; i < count; i++) APPEND(context, values, flags[i]);
    return values;
}

/* Returns the number of entries. */
static int emit_tables(Emitter *emitter, const char *name, const Linearised *linearised, const bool *feeds,
                       FactorPattern factors) {
    Text *text = &emitter->text;
    IntList entries = {0};
    for (int block = 0; block < BLOCK_COUNT; block++) {
        for (int k = 0; k < linearised->blocks[block].count; k++) {
            APPEND(text->context, entries, linearised->blocks[block].items[k].row);
            APPEND(text->context, entries, linearised->blocks[block].items[k].column);
        }
    }
    text_add(text, "\n");
    emit_member(text, "int", name, "reads", as_signals(emitter->coupling, linearised->reads));
    emit_member(text, "int", name, "writes", as_signals(emitter->coupling, linearised->writes));
    emit_member(text, "Entry", name, "entries", entries);
    emit_member(text, "bool", name, "curved",
                as_flags(text->context, linearised->curved, linearised->rows.count));
    emit_member(text, "bool", name, "feeds",
                as_flags(text->context, feeds, linearised->reads.count * linearised->writes.count));
    emit_member(text, "int", name, "order", factors.order);
    emit_member(text, "int", name, "row_start", factors.row_start);
    emit_member(text, "int", name, "diagonal", factors.diagonal);
    emit_member(text, "int", name, "column", factors.column);
    emit_member(text, "int", name, "of_entry", factors.of_entry);
    emit_member(text, "int", name, "transposed",
                transposed_entries(text->context, linearised->states.count, linearised->blocks[BLOCK_A]));
    return entries.count / 2;
}

static int ascending(const void *a, const void *b) {
    return *(const int *)a - *(const int *)b;
}

static IntList without_repeats(IntList list) {
    const int count = list.count;
    if (count) qsort(list.items, (size_t)count, sizeof *list.items, ascending);
    list.count = 0;
    for (int i = 0; i < count; i++) {
        if (!i || list.items[i] != list.items[list.count - 1]) list.items[list.count++] = list.items[i];
    }
    return list;
}

static void raise_to(int *largest, int value) {
    if (value > *largest) *largest = value;
}

static bool has_history(const Layout *layout, const Linearised *linearised) {
    return method_estimates(layout->method) && linearised->writes.count &&
           !(linearised->affine_f && linearised->affine_g);
}

static bool keeps_constant_a(const Linearised *linearised) {
    return linearised->constant_a && linearised->states.count <= MOST_EXACT_STATES;
}

bool has_sparse_estimate(const Linearised *linearised, int non_zeros) {
    const int n = linearised->states.count;
    return linearised->writes.count && n > MOST_SMALL_STATES && 4 * non_zeros <= n * (n + 4);
}

static bool is_sparse(const Layout *layout, const Linearised *linearised, int non_zeros) {
    return method_estimates(layout->method) && linearised->states.count <= layout->most_sparse &&
           has_sparse_estimate(linearised, non_zeros);
}

static void add_to_layout(Layout *layout, const Linearised *linearised, int entries,
                          const FactorPattern *factors, bool sparse) {
    const int states = linearised->states.count, inputs = linearised->reads.count,
              outputs = linearised->writes.count;
    const bool estimated = method_estimates(layout->method) && outputs;
    const bool exact = layout->solver == SOLVER_AUTO && is_integrated_exactly(linearised);
    const bool keeps = !layout->staged && (exact || (estimated && keeps_constant_a(linearised)));
    const bool is_dense = keeps || (estimated && !sparse && (!layout->staged || states <= MOST_SMALL_STATES));
    Totals *totals = &layout->totals;
    totals->subsystems++;
    totals->states += states;
    totals->linearisations += linearised->rows.count + entries;
    totals->exponentials += keeps ? states * states : 0;
    totals->projections += estimated && (layout->staged || linearised->constant_gain) ? outputs * states : 0;
    totals->gains += estimated ? outputs * inputs : 0;
    totals->history += has_history(layout, linearised) ? 2 * (2 * states + inputs + outputs) : 0;
    raise_to(&layout->largest.states, states);
    raise_to(&layout->largest.inputs, inputs);
    raise_to(&layout->largest.rows, linearised->rows.count);
    raise_to(&layout->largest.linearisation, linearised->rows.count + entries);
    raise_to(&layout->largest.factors, factors->column.count);
    raise_to(&layout->largest.dense, is_dense ? states : 0);
    raise_to(&layout->largest.projections, estimated ? outputs * states : 0);
    if (!sparse) return;
    raise_to(&layout->largest.sparse, states);
    raise_to(&layout->largest.chain, is_tridiagonal(factors) ? states : 0);
    raise_to(&layout->largest.sparse_factors, is_tridiagonal(factors) ? 0 : factors->column.count);
}

bool emit_subsystem(Emitter *emitter, const char *name, const Linearised *linearised, const bool *feeds,
                    Layout *layout) {
    Text *text = &emitter->text;
    const EntryList a = linearised->blocks[BLOCK_A];
    FactorPattern factors = {0};
    if (!layout->staged || is_sparse(layout, linearised, a.count))
        factors = factor_pattern(text->context, linearised->states.count, a, true);
    const bool sparse = factors.order.count && is_sparse(layout, linearised, factors.column.count);
    const int entries = emit_tables(emitter, name, linearised, feeds, factors);
    const Totals at = layout->totals;
    const IntList slots = layout->staged ? without_repeats(emitter->read_slots) : (IntList){0};
    emitter->read_slots.count = 0;
    emit_member(text, "int", name, "slots", slots);
    text_add(text, "TABLE Subsystem %s = {\n    %d, %d, %d,\n   ", name, linearised->states.count,
             linearised->reads.count, linearised->writes.count);
    static const char *const members[] = {"reads", "writes", "derivative", "linearise", "entries"};
    for (int i = 0; i < COUNT_OF(members); i++) text_add(text, " %s_%s,", name, members[i]);
    text_add(text, "\n   ");
    for (int block = 0, first = 0; block < BLOCK_COUNT; first += linearised->blocks[block++].count) {
        text_add(text, " {%d, %d},", first, first + linearised->blocks[block].count);
    }
    text_add(text, "\n    %s_curved, %s_feeds,\n", name, name);
    text_add(text,
             "    {%s_order, %s_row_start, %s_diagonal, %s_column, %s_of_entry, %s_transposed, %d, %d},\n",
             name, name, name, name, name, name, is_tridiagonal(&factors), sparse);
    text_add(text, "    %d, %d, %d, %d,\n", is_integrated_exactly(linearised),
             has_history(layout, linearised), keeps_constant_a(linearised), linearised->constant_gain);
    text_add(text, "    {%d, %d, %d, %d, %d, %d, %d}, %d, %s_slots};\n", at.subsystems,
             linearised->states.first, at.linearisations, at.exponentials, at.projections, at.gains,
             at.history, slots.count, name);
    add_to_layout(layout, linearised, entries, &factors, sparse);
    return sparse;
}

void emit_links(Emitter *emitter) {
    IntList fields = {0};
    for (int k = 0; k < emitter->coupling->links.count; k++) {
        const SignalLink link = emitter->coupling->links.items[k];
        APPEND(emitter->text.context, fields, link.to);
        APPEND(emitter->text.context, fields, link.from);
        APPEND(emitter->text.context, fields, link.gain);
    }
    emit_table(&emitter->text, "Link", "links", fields);
}
