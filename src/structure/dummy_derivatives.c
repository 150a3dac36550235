/* Chooses the states, by the dummy derivatives of Mattsson and Soderlind (1993).
 *
 * The differentiated equations determine as many highest derivatives, and those belong to no state. Gaussian
 * elimination finds a set that they can determine, trying first what is least wanted as a state. The
 * equations that were differentiated twice then choose among those one order lower, and so on. */
#include "base/text.h"
#include "structure/index.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    int chain;
    Expr slope;
    double value; /* near the start */
} Slope;

typedef struct {
    LIST(Slope) entries;
    int pivot; /* the chain that it determines, or -1 */
    Location where;
} Row;

typedef struct {
    int chain, rank;
    double size; /* of its largest entry; infinite if one is constant, as that never vanishes */
    IntList rows;
    int pivot; /* the row that determines it, if it is chosen */
} Candidate;

typedef struct {
    Reduction *reduction;
    int level;   /* the rows are the equations that were differentiated at least this often */
    bool varies; /* some slope is not constant, so the choice must be watched */
    LIST(Row) rows;
    Candidate *columns; /* [chain] */
} Selection;

/* Start values are often 0, where a slope that is otherwise there may vanish. */
static double near_start(void *state, Node leaf) {
    Flat *flat = state;
    const double offset = 0.01 + 0.01 * fmod(M_SQRT2 * (leaf.index + 1) * (leaf.index + (int)leaf.op), 1);
    if (leaf.op == OP_PARAMETER) return flat->parameter_value(flat->reader, leaf);
    if (leaf.op != OP_SYMBOL || leaf.index % 2) return offset;
    const double start =
        expr_evaluate(flat->graph, variable_at(flat, leaf.index)->start, flat->parameter_value, flat->reader);
    return isfinite(start) ? start * (1 + offset) + (start == 0) * offset : offset;
}

static bool is_constant(const Flat *flat, Expr slope) {
    return expr_uses_only(flat->graph, slope, USES(OP_PARAMETER));
}

static Slope *entry_in(const Row *row, int chain) {
    for (int i = 0; i < row->entries.count; i++) {
        if (row->entries.items[i].chain == chain) return &row->entries.items[i];
    }
    return NULL;
}

static void add_entry(Selection *selection, int row, Slope entry) {
    APPEND(selection->reduction->flat->context, selection->rows.items[row].entries, entry);
    APPEND(selection->reduction->flat->context, selection->columns[entry.chain].rows, row);
}

/* The slope of a derivative by a highest derivative is that of the equation itself by the symbol as many
 * orders lower. */
static void add_row(Selection *selection, const Constraint *equation) {
    Reduction *reduction = selection->reduction;
    Flat *flat = reduction->flat;
    const int row = APPEND(flat->context, selection->rows, ((Row){.pivot = -1, .where = equation->where}));
    const IntList symbols = leaves_of(flat, &equation->residual, 1, OP_SYMBOL, equation->where);
    for (int i = 0; i < symbols.count; i++) {
        const Link link = reduction->links.items[symbols.items[i]];
        const Chain *chain = link.chain < 0 ? NULL : &reduction->chains.items[link.chain];
        if (!chain || chain->dummies + 1 < selection->level ||
            link.order + equation->order + 1 != chain->symbols.count)
            continue;
        const Expr slope = differentiate(&flat->differentiator, equation->residual,
                                         expr_leaf(flat->graph, OP_SYMBOL, symbols.items[i]));
        double value = expr_evaluate(flat->graph, slope, near_start, flat);
        if (!isfinite(value) || (value == 0 && !is_constant(flat, slope)))
            value = near_start(flat, (Node){.index = row + i});
        add_entry(selection, row, (Slope){link.chain, slope, value});
        selection->varies |= !is_constant(flat, slope);
        Candidate *column = &selection->columns[link.chain];
        column->size = fmax(column->size, is_constant(flat, slope) ? INFINITY : fabs(value));
    }
}

enum { RANKS_IN_A_SELECT = 16 };

/* How much a symbol is wanted as a state. */
static int rank_of(const Flat *flat, int symbol) {
    const Varying *variable = variable_at(flat, symbol);
    if (symbol % 2) return RANKS_IN_A_SELECT * SELECT_DEFAULT - 1;
    for (int i = 0; i < flat->reinits.count; i++) {
        if (flat->reinits.items[i].variable == symbol / 2) return RANKS_IN_A_SELECT * (SELECT_ALWAYS + 1);
    }
    return RANKS_IN_A_SELECT * (int)variable->shared_selection +
           8 * (variable->selection == variable->shared_selection) + 4 * variable->is_state +
           2 * variable->has_fixed_start + variable->has_own_start;
}

static int least_wanted_first(const void *first, const void *second) {
    const Candidate *a = first, *b = second;
    return a->rank != b->rank   ? a->rank - b->rank
           : a->size != b->size ? (a->size < b->size ? 1 : -1)
                                : b->chain - a->chain;
}

static void subtract_row(Selection *selection, int row, const Row *pivot) {
    Flat *flat = selection->reduction->flat;
    const Slope above = *entry_in(pivot, pivot->pivot),
                below = *entry_in(&selection->rows.items[row], pivot->pivot);
    const Expr factor = expr_divide(flat->graph, below.slope, above.slope);
    spend(flat, pivot->entries.count, pivot->where);
    for (int i = 0; i < pivot->entries.count; i++) {
        const Slope from = pivot->entries.items[i];
        if (from.value == 0) continue;
        if (!entry_in(&selection->rows.items[row], from.chain))
            add_entry(selection, row, (Slope){.chain = from.chain});
        Slope *to = entry_in(&selection->rows.items[row], from.chain);
        const double change = below.value / above.value * from.value;
        to->value = fabs(to->value - change) > 1e-10 * fabs(change) ? to->value - change : 0;
        if (selection->varies)
            to->slope = expr_subtract(flat->graph, to->slope, expr_multiply(flat->graph, factor, from.slope));
    }
}

static bool is_open(const Row *row, int chain) {
    return row->pivot < 0 && entry_in(row, chain)->value != 0;
}

static void clear_column(Selection *selection, int chain) {
    const IntList rows = selection->columns[chain].rows;
    Row *pivot = NULL;
    for (int i = 0; i < rows.count; i++) {
        Row *row = &selection->rows.items[rows.items[i]];
        if (is_open(row, chain) && (!pivot || row->entries.count < pivot->entries.count)) pivot = row;
    }
    if (!pivot) return;
    pivot->pivot = chain;
    selection->columns[chain].pivot = (int)(pivot - selection->rows.items);
    selection->reduction->chains.items[chain].dummies++;
    for (int i = 0; i < rows.count; i++) {
        if (is_open(&selection->rows.items[rows.items[i]], chain))
            subtract_row(selection, rows.items[i], pivot);
    }
}

static bool is_chosen(const Selection *selection, int chain) {
    return selection->reduction->chains.items[chain].dummies == selection->level;
}

/* Leaves a row with its pivot and the states, once the rows after it are so. */
static void substitute_back(Selection *selection, int index) {
    const Row *row = &selection->rows.items[index];
    for (int i = 0, count = row->entries.count; i < count; i++) {
        const Slope entry = row->entries.items[i];
        if (entry.chain != row->pivot && entry.value != 0 && is_chosen(selection, entry.chain))
            subtract_row(selection, index, &selection->rows.items[selection->columns[entry.chain].pivot]);
    }
}

typedef struct {
    Flat *flat;
    int number;
} Sample;

static double far_from_start(void *state, Node leaf) {
    const Sample *sample = state;
    const double near = near_start(sample->flat, leaf),
                 turn = (double)sample->number * (sample->number + leaf.index) * (leaf.index + 1);
    return leaf.op == OP_PARAMETER ? near : near + 3 * (1 + fabs(near)) * sin(turn);
}

/* A rotation, say, has pivots that vanish, but sensitivities that do not grow. */
static bool may_grow(Flat *flat, Expr squares) {
    enum { SAMPLES = 64 };
    double least = INFINITY, most = 0;
    for (Sample sample = {flat, 1}; sample.number <= SAMPLES; sample.number++) {
        const double size = 1 + expr_evaluate(flat->graph, squares, far_from_start, &sample);
        least = fmin(least, size);
        most = fmax(most, size);
    }
    return most > 10 * least;
}

/* The choice holds for the whole run. Where a variable comes to depend on the states without bound, as x does
 * on y when a pendulum passes its lowest point, the motion would be reflected. So that fails the instance,
 * unless the model chose those states. */
static void watch_sensitivity(const Selection *selection, const Row *row) {
    Flat *flat = selection->reduction->flat;
    Graph *graph = flat->graph;
    const Slope pivot = *entry_in(row, row->pivot);
    const int symbol = selection->reduction->chains.items[row->pivot].symbols.items[0];
    if (is_constant(flat, pivot.slope) || !variable_at(flat, symbol)->is_state) return;
    Expr squares = ZERO;
    double at_start = 1;
    for (int i = 0; i < row->entries.count; i++) {
        const Slope entry = row->entries.items[i];
        if (is_chosen(selection, entry.chain) || entry.value == 0 ||
            selection->columns[entry.chain].rank >= RANKS_IN_A_SELECT * SELECT_PREFER)
            continue;
        const Expr ratio = expr_divide(graph, entry.slope, pivot.slope);
        squares = expr_add(graph, squares, expr_multiply(graph, ratio, ratio));
        at_start += fabs(entry.value / pivot.value);
    }
    if (!may_grow(flat, squares)) return;
    /* A power of ten, so that other values of the parameters seldom change the source. */
    const Expr least = expr_number(graph, pow(100, -round(log10(at_start)) - 2));
    const Expr share = expr_divide(graph, ONE, expr_add(graph, ONE, squares));
    /* Where both slopes vanish, the share is no number, and the motion would stay there. */
    const Expr is_lost = expr_less(graph, expr_if(graph, expr_less(graph, ZERO, share), share, ZERO), least);
    const char *message =
        text_format(flat->context, "the states no longer determine '%s'; choose others, with stateSelect",
                    symbol_name(flat, symbol));
    APPEND(flat->context, flat->assertions,
           ((Assertion){
               expr_unary(graph, OP_NOT, as_event(flat, is_lost, (Site){message, row->where, .guard = ONE})),
               message, row->where, ASSERTION_PLAIN}));
}

/* False if no equation was differentiated so often. */
static bool choose_at(Reduction *reduction, int level) {
    Flat *flat = reduction->flat;
    Selection selection = {reduction, level,
                           .columns = NEW(flat->context, Candidate, reduction->chains.count)};
    for (int i = 0; i < reduction->equations.count; i++) {
        if (reduction->equations.items[i].order >= level) add_row(&selection, &reduction->equations.items[i]);
    }
    if (!selection.rows.count) return false;
    LIST(Candidate) order = {0};
    for (int i = 0; i < reduction->chains.count; i++) {
        const IntList symbols = reduction->chains.items[i].symbols;
        if (!selection.columns[i].rows.count) continue;
        selection.columns[i].chain = i;
        selection.columns[i].rank = rank_of(flat, symbols.items[symbols.count - 1 - level]);
        APPEND(flat->context, order, selection.columns[i]);
    }
    if (order.items) qsort(order.items, (size_t)order.count, sizeof *order.items, least_wanted_first);
    for (int i = 0; i < order.count; i++) clear_column(&selection, order.items[i].chain);
    for (int i = 0; i < selection.rows.count; i++) {
        const Row *row = &selection.rows.items[i];
        if (row->pivot < 0)
            refuse(flat->context, row->where,
                   "this constraint on the states follows from others, or contradicts them");
    }
    for (int i = order.count; selection.varies && i--;) {
        if (!is_chosen(&selection, order.items[i].chain)) continue;
        const int row = selection.columns[order.items[i].chain].pivot;
        substitute_back(&selection, row);
        watch_sensitivity(&selection, &selection.rows.items[row]);
    }
    return true;
}

void choose_dummies(Reduction *reduction) {
    const int symbols = 2 * reduction->flat->variables.count;
    while (reduction->links.count < symbols)
        APPEND(reduction->flat->context, reduction->links, ((Link){-1, 0}));
    for (int level = 1; choose_at(reduction, level); level++) continue;
}
