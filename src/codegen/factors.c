#include "codegen/factors.h"

FactorPattern factor_pattern(Context *context, int order, EntryList a) {
    FactorPattern pattern = {0};
    bool *present = NEW(context, bool, order);
    int *place = NEW(context, int, order);
    APPEND(context, pattern.row_start, 0);
    for (int row = 0, entry = 0; row < order; row++) {
        present[row] = true;
        for (int k = entry; k < a.count && a.items[k].row == row; k++) present[a.items[k].column] = true;
        for (int column = 0; column < order; column++) {
            if (!present[column]) continue;
            present[column] = false;
            place[column] = APPEND(context, pattern.column, column);
            if (column >= row) continue;
            /* Eliminating this entry brings in the rest of the pivot's row. */
            for (int k = pattern.diagonal.items[column] + 1; k < pattern.row_start.items[column + 1]; k++) {
                present[pattern.column.items[k]] = true;
            }
        }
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
