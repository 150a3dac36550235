#include "model/table.h"

/* Finite, so that a slope of zero times the time since then is zero. */
static const double long_ago = -1e300;

Expr table_signal(const System *system, int table) {
    Graph *graph = system->graph;
    const int first = table * SEGMENT_SIZE;
    Expr value = expr_leaf(graph, OP_SEGMENT, first + SEGMENT_VALUE);
    if (system->tables.items[table].hold) return value;
    Expr since = expr_subtract(graph, expr_leaf(graph, OP_TIME, 0),
                               expr_leaf(graph, OP_SEGMENT, first + SEGMENT_START));
    return expr_add(graph, value,
                    expr_multiply(graph, expr_leaf(graph, OP_SEGMENT, first + SEGMENT_SLOPE), since));
}

static void add_segment(Context *context, DoubleList *packed, double start, double value, double slope) {
    const double fields[SEGMENT_SIZE] = {
        [SEGMENT_START] = start, [SEGMENT_VALUE] = value, [SEGMENT_SLOPE] = slope};
    for (int i = 0; i < SEGMENT_SIZE; i++) APPEND(context, *packed, fields[i]);
}

/* A sample that only carries on the last segment makes no new one, since each costs a fresh start. */
static void pack_table(Context *context, const Table *table, DoubleList *packed) {
    add_segment(context, packed, long_ago, table->values[0], 0);
    for (int i = 0; i < table->count; i++) {
        const double time = table->times[i], value = table->values[i];
        const bool is_last = i + 1 == table->count;
        if (!is_last && table->times[i + 1] == time) continue;
        const double slope =
            table->hold || is_last ? 0 : (table->values[i + 1] - value) / (table->times[i + 1] - time);
        const double *last = &packed->items[packed->count - SEGMENT_SIZE];
        const double carried = last[SEGMENT_VALUE] + last[SEGMENT_SLOPE] * (time - last[SEGMENT_START]);
        if (carried != value || last[SEGMENT_SLOPE] != slope)
            add_segment(context, packed, time, value, slope);
    }
}

DoubleList tables_pack(Context *context, const System *system) {
    DoubleList packed = {0};
    const int tables = system->tables.count, count = tables + system->arrays.count;
    for (int k = 0; k <= count; k++) APPEND(context, packed, 0);
    for (int k = 0; k <= count; k++) {
        packed.items[k] = packed.count;
        if (k < tables) pack_table(context, &system->tables.items[k], &packed);
        for (int i = 0; k >= tables && k < count && i < system->arrays.items[k - tables].count; i++)
            APPEND(context, packed, system->arrays.items[k - tables].items[i]);
    }
    return packed;
}
