#include "codegen/factors.h"

#include "codegen/ordering.h"

#include <string.h>

/* Up to this order, any fill costs little. */
enum { MOST_UNORDERED = 4 };

/* Each row's columns, in the order of elimination. Counts the operations too. */
static IntList *filled_rows(Context *context, EntryList a, FactorPattern *pattern) {
    const IntList order = pattern->order;
    IntList *rows = NEW(context, IntList, order.count);
    int *rank = NEW(context, int, order.count), *diagonal = NEW(context, int, order.count);
    bool *present = NEW(context, bool, order.count); /* by rank */
    for (int at = 0; at < order.count; at++) rank[order.items[at]] = at;
    for (int k = 0; k < a.count; k++) APPEND(context, rows[a.items[k].row], a.items[k].column);
    for (int own = 0; own < order.count; own++) {
        IntList *row = &rows[order.items[own]];
        present[own] = true;
        while (row->count) present[rank[row->items[--row->count]]] = true;
        for (const bool *next = present;
             (next = memchr(next, true, (size_t)(present + order.count - next)));) {
            const int at = (int)(next - present), place = APPEND(context, *row, order.items[at]);
            present[at] = false;
            if (at == own) diagonal[own] = place;
            if (at >= own) continue;
            /* Eliminating this entry brings in the rest of the pivot's row. */
            const IntList above = rows[order.items[at]];
            for (int k = diagonal[at] + 1; k < above.count; k++) present[rank[above.items[k]]] = true;
            pattern->operations += above.count - diagonal[at];
        }
    }
    return rows;
}

FactorPattern factor_pattern(Context *context, int order, EntryList a, bool may_reorder) {
    FactorPattern pattern = {0};
    if (may_reorder && order > MOST_UNORDERED) pattern.order = order_by_minimum_degree(context, order, a);
    while (pattern.order.count < order) APPEND(context, pattern.order, pattern.order.count);
    const IntList *rows = filled_rows(context, a, &pattern);
    int *place = NEW(context, int, order);
    APPEND(context, pattern.row_start, 0);
    for (int row = 0, entry = 0; row < order; row++) {
        for (int k = 0; k < rows[row].count; k++)
            place[rows[row].items[k]] = APPEND(context, pattern.column, rows[row].items[k]);
        APPEND(context, pattern.diagonal, place[row]);
        APPEND(context, pattern.row_start, pattern.column.count);
        for (; entry < a.count && a.items[entry].row == row; entry++) {
            APPEND(context, pattern.of_entry, place[a.items[entry].column]);
        }
    }
    return pattern;
}

IntList transposed_entries(Context *context, int order, EntryList a) {
    IntList places = {0};
    int *row_end = NEW(context, int, order + 1);
    for (int k = 0; k < a.count; k++) row_end[a.items[k].row] = k + 1;
    for (int k = 0; k < a.count; k++) {
        const JacobianEntry entry = a.items[k];
        int transposed = row_end[entry.column] - 1;
        while (transposed >= 0 && a.items[transposed].row == entry.column &&
               a.items[transposed].column != entry.row)
            transposed--;
        APPEND(context, places, transposed >= 0 && a.items[transposed].row == entry.column ? transposed : -1);
    }
    return places;
}

bool is_tridiagonal(const FactorPattern *pattern) {
    const int order = pattern->diagonal.count;
    bool banded = pattern->column.count == 3 * order - 2;
    for (int k = 0; banded && k < pattern->column.count; k++)
        banded = pattern->column.items[k] == (k + 1) / 3 + (k + 1) % 3 - 1 &&
                 pattern->diagonal.items[(k + 1) / 3] == (k + 1) / 3 * 3;
    return banded;
}
