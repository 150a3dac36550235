/* A spline is a cubic Hermite one. Its slope at a knot comes from the secants of the two intervals on each
 * side, by the rule of Akima (1970; 1974 for surfaces), Fritsch and Butland (1984) or Steffen (1990). */
#include "modelica/flatten/interpolation.h"

#include "base/text.h"

/* A cell lies between the middle two of the knots that it reads. */
enum { LEFT = 2, RIGHT, STENCIL = 6, SECANTS = STENCIL - 1 };

static const double far_away = 1e60;

static int knot_count(const Grid *grid) {
    return grid->knots.shape.size[0];
}

static bool repeats(const Grid *grid) {
    return grid->extrapolation == PERIODIC && knot_count(grid) > 1;
}

static Expr period_of(const Grid *grid) {
    return expr_subtract(grid->reader->graph, value_item(grid->knots, knot_count(grid) - 1),
                         value_item(grid->knots, 0));
}

static Expr plus(Graph *g, Expr a, double b) {
    return expr_add(g, a, expr_number(g, b));
}

static Expr times(Graph *g, double a, Expr b) {
    return expr_multiply(g, expr_number(g, a), b);
}

/* These three are choices, since a kink may be located, and is then frozen over a step. */
static Expr smaller(Graph *g, Expr a, Expr b) {
    return expr_if(g, expr_less(g, b, a), b, a);
}

static Expr larger(Graph *g, Expr a, Expr b) {
    return expr_if(g, expr_less(g, a, b), b, a);
}

static Expr magnitude(Graph *g, Expr a) {
    return larger(g, a, times(g, -1, a));
}

static Expr blend(Graph *g, Expr share, Expr a, Expr b) {
    return expr_add(g, a, expr_multiply(g, share, expr_subtract(g, b, a)));
}

/* NaN gives 0, so that no fetch leaves its array. */
static Expr clamp(Graph *g, Expr index, int last) {
    const Expr end = expr_number(g, last);
    return last < 1 ? ZERO : expr_if(g, expr_less(g, ZERO, index), smaller(g, index, end), ZERO);
}

static Expr knot_at(const Grid *grid, Expr index) {
    return pick(grid->reader, grid->knots, clamp(grid->reader->graph, index, knot_count(grid) - 1),
                grid->where);
}

/* The index of the knot at which an interval begins, and how far its repeat is from the grid. */
static Expr unwind(const Grid *grid, Expr interval, Expr *shift) {
    Graph *g = grid->reader->graph;
    const Expr index = plus(g, interval, -1), each = expr_number(g, knot_count(grid) - 1);
    const Expr cycle = repeats(grid) ? expr_unary(g, OP_FLOOR, expr_divide(g, index, each)) : ZERO;
    *shift = expr_multiply(g, cycle, period_of(grid));
    return expr_subtract(g, index, expr_multiply(g, cycle, each));
}

Expr interval_of(const Grid *grid, Expr x) {
    Graph *g = grid->reader->graph;
    const int last = knot_count(grid) - 1;
    if (!repeats(grid)) return count_up_to(grid->reader, grid->knots, x, grid->where);
    const Expr turns = expr_divide(g, expr_subtract(g, x, value_item(grid->knots, 0)), period_of(grid));
    const Expr cycle = expr_if(g, expr_equal(g, turns, ONE), ZERO, expr_unary(g, OP_FLOOR, turns));
    const Expr within = expr_subtract(g, x, expr_multiply(g, cycle, period_of(grid)));
    const Expr index = plus(g, count_up_to(grid->reader, grid->knots, within, grid->where), -1);
    return expr_add(g, times(g, last, cycle), plus(g, clamp(g, index, last - 1), 1));
}

static Expr start_of(const Grid *grid, Expr interval) {
    Graph *g = grid->reader->graph;
    Expr shift = ZERO;
    const Expr knot = knot_at(grid, unwind(grid, interval, &shift));
    if (repeats(grid)) return expr_add(g, knot, shift);
    return expr_if(
        g, expr_less(g, interval, ONE), expr_number(g, -far_away),
        expr_if(g, expr_less(g, expr_number(g, knot_count(grid)), interval), expr_number(g, far_away), knot));
}

Expr next_knot(Abscissa at) {
    return start_of(at.grid, plus(at.grid->reader->graph, at.interval, 1));
}

/* A crossing moves the interval by at least one, whatever the rounding. */
Expr held_interval(const Grid *grid, Expr x, bool only_rises) {
    Flat *flat = grid->reader->flat;
    Graph *g = flat->graph;
    const Site site = {text_format(flat->context, "a knot of the table '%s'", grid->name), grid->where,
                       .guard = ONE};
    const int own = flat->system->discretes.count, index = add_site(flat, site.text, site.where);
    const Expr now = add_discrete(flat, (Discrete){DISCRETE_CURRENT, .site = index});
    const Expr before = add_discrete(flat, (Discrete){DISCRETE_PRE, ZERO, now, .site = index});
    const Expr high = start_of(grid, plus(g, now, 1)), low = start_of(grid, now);
    const Expr above =
        add_discrete(flat, (Discrete){DISCRETE_PRE, expr_number(g, far_away), high, .site = index});
    const Expr rises = as_event(flat, expr_at_most(g, above, x), site);
    Expr kept = before;
    const Expr initial = is_phase(flat, PHASE_INITIAL);
    const Expr found = interval_of(grid, larger(g, x,
                                                expr_if(g, expr_and(g, rises, expr_unary(g, OP_NOT, initial)),
                                                        above, expr_number(g, -far_away))));
    if (!only_rises) {
        const Expr below =
            add_discrete(flat, (Discrete){DISCRETE_PRE, expr_number(g, -far_away), low, .site = index});
        kept = expr_if(g, as_event(flat, expr_less(g, x, below), site),
                       smaller(g, found, plus(g, before, -1)), before);
    }
    const Expr moved = expr_if(g, rises, larger(g, found, plus(g, before, 1)), kept);
    flat->system->discretes.items[own].next = expr_if(g, initial, found, moved);
    return now;
}

typedef struct {
    const Grid *grid;
    Graph *graph;
    bool is_spline;
    Expr indexes[STENCIL], widths[SECANTS];
    Expr is_past;                /* the last knot: the value is then counted from the right one */
    Expr share;                  /* of the difference between the two values */
    Expr by_slopes[2];           /* the weights of a spline's slopes at the two knots */
    Expr extended, linear_share; /* whether it extrapolates, and the share of a straight line */
} Cell;

static Cell cell_at(Abscissa at) {
    const Grid *grid = at.grid;
    Graph *g = grid->reader->graph;
    const int last = knot_count(grid) - 1;
    Cell cell = {grid, g,
                 .is_spline =
                     last > 0 && grid->smoothness != LINEAR && grid->smoothness != CONSTANT_SEGMENTS};
    Expr shift = ZERO, knots[STENCIL];
    const Expr index = unwind(grid, at.interval, &shift), left = clamp(g, index, last - 1);
    for (int k = 0; k < STENCIL; k++) {
        cell.indexes[k] = k == LEFT ? left : clamp(g, plus(g, left, k - LEFT), last);
        knots[k] = pick(grid->reader, grid->knots, cell.indexes[k], grid->where);
        if (k) cell.widths[k - 1] = expr_subtract(g, knots[k], knots[k - 1]);
    }
    if (!last) return cell;
    const Expr is_before = repeats(grid) ? ZERO : expr_less(g, index, ZERO);
    cell.is_past = repeats(grid) ? ZERO : expr_at_most(g, expr_number(g, last), index);
    const Expr outside = expr_or(g, is_before, cell.is_past), width = cell.widths[LEFT];
    const Expr run =
        expr_subtract(g, expr_subtract(g, at.x, shift), expr_if(g, cell.is_past, knots[RIGHT], knots[LEFT]));
    /* A knot may be given twice. */
    const Expr t = expr_if(g, expr_less(g, ZERO, width), expr_divide(g, run, width), ZERO);
    const bool extends = grid->extrapolation == LAST_TWO_POINTS;
    if (!cell.is_spline) {
        cell.extended = extends ? expr_if(g, expr_equal(g, run, ZERO), ZERO, outside) : ZERO;
        cell.linear_share = t;
        cell.share =
            expr_if(g, outside, extends ? t : ZERO, grid->smoothness == CONSTANT_SEGMENTS ? ZERO : t);
        return cell;
    }
    const Expr rest = expr_subtract(g, ONE, t), arch = expr_multiply(g, run, rest),
               beyond = extends ? run : ZERO;
    cell.share =
        expr_if(g, outside, ZERO, expr_multiply(g, expr_multiply(g, t, t), plus(g, times(g, -2, t), 3)));
    cell.by_slopes[0] =
        expr_if(g, outside, expr_if(g, is_before, beyond, ZERO), expr_multiply(g, arch, rest));
    cell.by_slopes[1] =
        expr_if(g, outside, expr_if(g, is_before, ZERO, beyond), times(g, -1, expr_multiply(g, arch, t)));
    return cell;
}

static bool is_monotone(const Cell *cell) {
    return cell->grid->smoothness == FRITSCH_BUTLAND || cell->grid->smoothness == STEFFEN;
}

/* Beyond the grid, Akima's secants go on changing at the same rate, and the others stay. */
static void find_secants(const Cell *cell, const Expr *values, Expr *secants) {
    Graph *g = cell->graph;
    static const int order[] = {1, 3, 0, 4};
    const bool stays = is_monotone(cell) || knot_count(cell->grid) == 2;
    for (int k = 0; k < SECANTS; k++)
        secants[k] = expr_divide(g, expr_subtract(g, values[k + 1], values[k]), cell->widths[k]);
    for (int i = 0; i < COUNT_OF(order); i++) {
        const int k = order[i], inward = k < LEFT ? 1 : -1;
        const Expr near = secants[k + inward];
        const Expr made = stays ? near : expr_subtract(g, times(g, 2, near), secants[k + 2 * inward]);
        secants[k] = expr_if(g, expr_equal(g, cell->indexes[k], cell->indexes[k + 1]), made, secants[k]);
    }
}

static Expr akima_weight(const Cell *cell, Expr a, Expr b) {
    Graph *g = cell->graph;
    const Expr change = magnitude(g, expr_subtract(g, a, b));
    if (cell->grid->smoothness == AKIMA) return change;
    return expr_add(g, change, times(g, 0.5, magnitude(g, expr_add(g, a, b))));
}

/* How much the secant after a knot counts in its slope, given the four secants around it. */
static Expr akima_share(const Cell *cell, const Expr *secants) {
    Graph *g = cell->graph;
    const Expr before = akima_weight(cell, secants[0], secants[1]),
               sum = expr_add(g, before, akima_weight(cell, secants[2], secants[3]));
    return expr_if(g, expr_less(g, ZERO, sum), expr_divide(g, before, sum), expr_number(g, 0.5));
}

/* At the cell's left knot if `side` is 0, else at its right one. */
static Expr slope_at(const Cell *cell, const Expr *secants, int side) {
    Graph *g = cell->graph;
    const Expr a = secants[side + 1], b = secants[side + 2], product = expr_multiply(g, a, b);
    if (!is_monotone(cell)) return blend(g, akima_share(cell, secants + side), a, b);
    const Expr share =
        expr_divide(g, cell->widths[side + 1], expr_add(g, cell->widths[side + 1], cell->widths[side + 2]));
    Expr slope = expr_divide(g, product, blend(g, times(g, 1.0 / 3, plus(g, share, 1)), b, a));
    if (cell->grid->smoothness == STEFFEN) {
        const Expr most = times(g, 2, smaller(g, magnitude(g, a), magnitude(g, b)));
        slope = larger(g, times(g, -1, most), smaller(g, blend(g, share, a, b), most));
    }
    return expr_if(g, expr_less(g, ZERO, product), slope, ZERO);
}

/* Two values, and a spline's slopes there. */
typedef struct {
    Expr values[2], slopes[2];
} Ends;

static Ends ends_of(const Cell *cell, const Expr *values) {
    Ends ends = {.values = {values[LEFT], values[RIGHT]}};
    Expr secants[SECANTS];
    if (!cell->is_spline) return ends;
    find_secants(cell, values, secants);
    for (int side = 0; side < 2; side++) ends.slopes[side] = slope_at(cell, secants, side);
    return ends;
}

static Expr between(const Cell *cell, Ends ends) {
    Graph *g = cell->graph;
    Expr sum = expr_add(g, expr_if(g, cell->is_past, ends.values[1], ends.values[0]),
                        expr_multiply(g, cell->share, expr_subtract(g, ends.values[1], ends.values[0])));
    for (int side = 0; side < 2; side++)
        sum = expr_add(g, sum, expr_multiply(g, cell->by_slopes[side], ends.slopes[side]));
    return sum;
}

static bool reads(const Cell *cell, int k) {
    return cell->is_spline || k == LEFT || k == RIGHT;
}

Expr interpolate(Abscissa at, Value values) {
    const Cell cell = cell_at(at);
    Expr near[STENCIL] = {ZERO};
    for (int k = 0; k < STENCIL; k++) {
        if (reads(&cell, k)) near[k] = pick(at.grid->reader, values, cell.indexes[k], at.grid->where);
    }
    return between(&cell, ends_of(&cell, near));
}

/* Along a row of the cell's corners: the slopes down the columns, and the mixed derivatives. Akima weights
 * the latter as he does the corner's own two slopes. */
static Ends slopes_down(const Cell *down, const Cell *across, Expr near[STENCIL][STENCIL], int row) {
    Graph *g = down->graph;
    Ends ends = {0};
    Expr rows[STENCIL][SECANTS], column[STENCIL], secants[SECANTS];
    for (int i = 0; i < STENCIL; i++) find_secants(across, near[i], rows[i]);
    for (int side = 0; side < 2; side++) {
        for (int i = 0; i < STENCIL; i++) column[i] = near[i][LEFT + side];
        find_secants(down, column, secants);
        ends.values[side] = slope_at(down, secants, row);
        if (!across->is_spline) continue;
        const Expr downward = akima_share(down, secants + row),
                   sideways = akima_share(across, rows[LEFT + row] + side);
        for (int i = 0; i < STENCIL; i++)
            column[i] = blend(g, sideways, rows[i][side + 1], rows[i][side + 2]);
        find_secants(down, column, secants);
        ends.slopes[side] = blend(g, downward, secants[row + 1], secants[row + 2]);
    }
    return ends;
}

Expr interpolate_surface(Abscissa first, Abscissa second, Value values) {
    Cell down = cell_at(first), across = cell_at(second);
    Graph *g = down.graph;
    /* The library extrapolates constant segments bilinearly, even where one input is inside the table. */
    if (first.grid->smoothness == CONSTANT_SEGMENTS) {
        down.share = expr_if(g, across.extended, down.linear_share, down.share);
        across.share = expr_if(g, down.extended, across.linear_share, across.share);
    }
    Expr near[STENCIL][STENCIL] = {{ZERO}};
    for (int i = 0; i < STENCIL; i++) {
        for (int j = 0; j < STENCIL; j++) {
            const Expr offset =
                expr_add(g, times(g, values.shape.size[1], down.indexes[i]), across.indexes[j]);
            if (reads(&down, i) && reads(&across, j))
                near[i][j] = pick(first.grid->reader, values, offset, first.grid->where);
        }
    }
    Ends ends = {0};
    for (int row = 0; row < 2; row++) {
        ends.values[row] = between(&across, ends_of(&across, near[LEFT + row]));
        if (down.is_spline) ends.slopes[row] = between(&across, slopes_down(&down, &across, near, row));
    }
    return between(&down, ends);
}
