/* Gaussian elimination on expressions.
 *
 * Which pivot is largest is known only at run time, so rows are exchanged by `if`. Where the entries are
 * numbers that folds away, and entries that are zero in both rows cost nothing.
 *
 * Most equations of a library's circuit give an unknown outright, with a factor of 1, and are taken first,
 * with no exchange. A long run of those would amplify rounding as shooting does, so it is cut short. */
#include "structure/solve.h"

#include <math.h>

enum { DEEPEST_SUBSTITUTION = 6 };

typedef struct {
    Flat *flat;
    int size;
    Expr *matrix, *right;
    int *filled;     /* [column]: its nonzero entries in the rows still open; -1 once it is eliminated */
    bool *is_closed; /* [row] */
    int *depth;      /* [row]: how many such equations with other factors than numbers it has come through */
    bool *waits;     /* [column]: no equation gave it outright */
    Expr in_place_of_zero; /* as a pivot */
    Location where;
} Elimination;

static Expr *entry(const Elimination *work, int row, int column) {
    return column == work->size ? &work->right[row] : &work->matrix[row * work->size + column];
}

static void put(const Elimination *work, int row, int column, Expr value) {
    Expr *slot = entry(work, row, column);
    if (column < work->size) work->filled[column] += (value != ZERO) - (*slot != ZERO);
    *slot = value;
}

/* Taking the emptiest column first keeps a sparse system sparse. */
static int emptiest_column(const Elimination *work) {
    int best = -1, least = 0;
    for (int j = 0; j < work->size; j++) {
        const int cost = work->filled[j] + work->waits[j] * work->size;
        if (work->filled[j] < 0 || (best >= 0 && cost >= least)) continue;
        best = j;
        least = cost;
    }
    return best;
}

static bool is_numeric(const Elimination *work, Expr expr) {
    return expr_node(work->flat->graph, expr).op == OP_NUMBER;
}

/* The row whose entry is the largest number, and of those the simplest; -1 if there is none to trust. */
static int outright_row(const Elimination *work, int column, bool *has_factors) {
    int best = -1, least = 0;
    double largest = 1;
    for (int row = 0; row < work->size; row++) {
        const double size = fabs(expr_node(work->flat->graph, *entry(work, row, column)).value);
        if (work->is_closed[row] || size < largest) continue;
        int cost = 0;
        for (int j = 0; j < work->size; j++)
            cost += (*entry(work, row, j) != ZERO) + !is_numeric(work, *entry(work, row, j)) * work->size;
        if (best >= 0 && size == largest && cost >= least) continue;
        best = row;
        least = cost;
        largest = size;
    }
    *has_factors = least > work->size;
    return best >= 0 && work->depth[best] < DEEPEST_SUBSTITUTION ? best : -1;
}

static void exchange_if_larger(const Elimination *work, int pivot, int row, int column) {
    Graph *graph = work->flat->graph;
    const Expr larger = expr_less(graph, expr_unary(graph, OP_ABS, *entry(work, pivot, column)),
                                  expr_unary(graph, OP_ABS, *entry(work, row, column)));
    for (int j = 0; j <= work->size; j++) {
        const Expr upper = *entry(work, pivot, j), lower = *entry(work, row, j);
        if (upper == lower) continue;
        put(work, pivot, j, expr_if(graph, larger, lower, upper));
        put(work, row, j, expr_if(graph, larger, upper, lower));
    }
}

static void subtract_pivot_row(const Elimination *work, int pivot, int row, int column) {
    Graph *graph = work->flat->graph;
    const Expr factor = expr_divide(graph, *entry(work, row, column), *entry(work, pivot, column));
    for (int j = 0; j <= work->size; j++) {
        const Expr upper = *entry(work, pivot, j);
        if (upper == ZERO) continue;
        put(work, row, j,
            j == column ? ZERO
                        : expr_subtract(graph, *entry(work, row, j), expr_multiply(graph, factor, upper)));
    }
}

static void keep_from_zero(const Elimination *work, int row, int column) {
    Graph *graph = work->flat->graph;
    Expr *pivot = entry(work, row, column);
    if (work->in_place_of_zero != ZERO && !expr_uses_only(graph, *pivot, USES(OP_PARAMETER)))
        *pivot = expr_if(graph, *pivot, *pivot, work->in_place_of_zero);
}

/* Clears a column but for one row, which it returns; -1 if the column is empty, or must wait. */
static int clear_column(const Elimination *work, int column) {
    bool has_factors = false;
    int pivot = work->flat->is_preflattened ? outright_row(work, column, &has_factors) : -1;
    if (pivot < 0 && !work->waits[column]) return -1;
    for (int pass = pivot >= 0; pass < 2; pass++) {
        if (pass && pivot >= 0) keep_from_zero(work, pivot, column);
        for (int row = 0; row < work->size; row++) {
            if (work->is_closed[row] || *entry(work, row, column) == ZERO) continue;
            if (pivot < 0) pivot = row;
            if (row == pivot) continue;
            spend(work->flat, work->size, work->where);
            (pass ? subtract_pivot_row : exchange_if_larger)(work, pivot, row, column);
            if (work->depth[row] < work->depth[pivot] + has_factors)
                work->depth[row] = work->depth[pivot] + has_factors;
        }
    }
    if (pivot < 0) return pivot;
    work->is_closed[pivot] = true;
    for (int j = 0; j < work->size; j++) work->filled[j] -= *entry(work, pivot, j) != ZERO;
    work->filled[column] = -1;
    return pivot;
}

/* a/b, without the two signs of (-a)/(-b). */
static Expr quotient(Graph *graph, Expr a, Expr b) {
    if (expr_node(graph, b).op != OP_NEGATE) return expr_divide(graph, a, b);
    return expr_divide(graph, expr_unary(graph, OP_NEGATE, a), expr_unary(graph, OP_NEGATE, b));
}

bool eliminate(Flat *flat, int size, Expr *matrix, Expr *right, Expr in_place_of_zero, Location where) {
    Context *context = flat->context;
    Graph *graph = flat->graph;
    if (size == 1) { /* by far the most common */
        *right = quotient(graph, *right, *matrix);
        return *matrix != ZERO;
    }
    Elimination work = {flat,
                        size,
                        .filled = NEW(context, int, size),
                        NEW(context, bool, size),
                        NEW(context, int, size),
                        NEW(context, bool, size),
                        in_place_of_zero,
                        where};
    work.matrix = matrix;
    work.right = right;
    for (int i = 0; i < size * size; i++) work.filled[i % size] += matrix[i] != ZERO;
    int *rows = NEW(context, int, size), *columns = NEW(context, int, size);
    for (int k = 0; k < size;) {
        const int column = columns[k] = emptiest_column(&work);
        rows[k] = clear_column(&work, column);
        if (rows[k] < 0 && work.waits[column]) return false;
        work.waits[column] = true;
        k += rows[k] >= 0;
    }
    Expr *solution = NEW(context, Expr, size);
    for (int k = size; k--;) {
        Expr rest = right[rows[k]];
        for (int j = 0; j < size; j++) {
            const Expr factor = *entry(&work, rows[k], j);
            if (factor != ZERO) rest = expr_subtract(graph, rest, expr_multiply(graph, factor, solution[j]));
        }
        solution[columns[k]] = quotient(graph, rest, *entry(&work, rows[k], columns[k]));
    }
    for (int j = 0; j < size; j++) right[j] = solution[j];
    return true;
}
