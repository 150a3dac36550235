#include "results/convergence.h"

#include "results/tally.h"

#include <math.h>
#include <stdlib.h>

#define LOWEST_ORDER 0.5
/* How far a point of the straight part may be from it, as a fraction of its step. */
#define STRAIGHTNESS 0.06
/* Against a tolerance, the error moves in jumps, as the choice of steps does. */
#define ADAPTIVE_STRAIGHTNESS 1.0
/* A point this many times above the line is on the floor. */
#define FLOOR_FACTOR 2

typedef struct {
    double slope, intercept;
    double scatter; /* of the points about it, as a fraction of their steps */
} Line;

/* The least-squares line through the logarithms. False unless the error falls with the step. */
static bool fit_line(const double *x, const double *y, int count, Line *line) {
    double mean_x = 0, mean_y = 0, xx = 0, xy = 0;
    for (int i = 0; i < count; i++) mean_x += x[i] / count, mean_y += y[i] / count;
    for (int i = 0; i < count; i++)
        xx += (x[i] - mean_x) * (x[i] - mean_x), xy += (x[i] - mean_x) * (y[i] - mean_y);
    *line = (Line){xy / xx, mean_y - xy / xx * mean_x, 0};
    for (int i = 0; i < count; i++)
        line->scatter = fmax(line->scatter, fabs((y[i] - line->intercept) / line->slope - x[i]));
    return line->slope >= LOWEST_ORDER;
}

/* The first point of the straightest run of `length` points, or -1. Any two points are straight: of those it
 * takes the steepest, since the floor flattens the others. */
static int find_straightest(const double *x, const double *y, int count, int length, double straightness,
                            Line *best) {
    int first = -1;
    for (int i = 0; i + length <= count; i++) {
        Line line;
        if (!fit_line(x + i, y + i, length, &line) || line.scatter > straightness) continue;
        if (first >= 0 && (length > 2 ? line.scatter >= best->scatter : line.slope <= best->slope)) continue;
        *best = line;
        first = i;
    }
    return first;
}

void curve_fit(Curve *curve, const double *steps, const double *coupling_errors, int count, bool adaptive) {
    const double straightness = adaptive ? ADAPTIVE_STRAIGHTNESS : STRAIGHTNESS;
    curve->order = curve->constant = curve->fitted_from = curve->fitted_to = curve->floor_step =
        curve->floor_error = NAN;
    double x[MOST_CONVERGENCE_STEPS], y[MOST_CONVERGENCE_STEPS];
    for (int i = 0; i < count; i++) {
        x[i] = log(steps[i]);
        y[i] = curve->errors[i] > 0 && !(coupling_errors[i] > UNRESOLVED_COUPLING_ERROR)
                   ? log(curve->errors[i])
                   : NAN;
    }
    Line best = {0};
    int first = -1, length = count;
    while (length >= 2 && (first = find_straightest(x, y, count, length, straightness, &best)) < 0) length--;
    if (first < 0) return;
    curve->order = best.slope;
    curve->fitted_points = length;
    curve->constant = exp(best.intercept);
    curve->fitted_from = steps[first];
    curve->fitted_to = steps[first + length - 1];

    double level = 0;
    int on_floor = 0;
    for (int i = 0; i < first; i++) {
        if (y[i] > best.intercept + best.slope * x[i] + log(FLOOR_FACTOR) + straightness * best.slope)
            level += y[i], on_floor++;
    }
    if (!on_floor) return;
    curve->floor_error = exp(level / on_floor);
    curve->floor_step = exp((level / on_floor - best.intercept) / best.slope);
}

typedef struct {
    double step;
    int64_t position; /* on the axis */
} Rung;

static int compare_rungs(const void *a, const void *b) {
    const double left = ((const Rung *)a)->step, right = ((const Rung *)b)->step;
    return (left > right) - (left < right);
}

/* The largest value of a column, or with `sign` -1 the least. NaN if any is. */
static double extreme(Reader *reader, int column, Span span, double sign) {
    double most = -INFINITY, values[BLOCK];
    for (int64_t done = 0; done < span.count; done += BLOCK) {
        const Span part = span_part(span, done, BLOCK);
        reader_read(reader, column, part, values);
        for (int64_t i = 0; i < part.count; i++) {
            if (!isfinite(values[i])) return NAN;
            most = fmax(most, sign * values[i]);
        }
    }
    return sign * most;
}

typedef struct {
    Context *context;
    Reader *reader;
    const Convergence *convergence;
    const Dimension *axis;
    Rung *rungs;
    int64_t alike; /* the consecutive instances that share all their settings */
    IntList errors, requirements;
} Ladder;

static Family measure_family(const Ladder *ladder, int64_t position) {
    const int count = ladder->convergence->step_count;
    Family family = {position, NEW(ladder->context, Curve, ladder->errors.count),
                     NEW(ladder->context, double, count), NEW(ladder->context, double, count),
                     NEW(ladder->context, double, ladder->requirements.count)};
    Span spans[MOST_CONVERGENCE_STEPS];
    for (int k = 0; k < count; k++)
        spans[k] = (Span){position + ladder->rungs[k].position * ladder->axis->stride, ladder->alike, 1};
    for (int k = 0; k < count; k++) {
        family.coupling_errors[k] = extreme(ladder->reader, COLUMN_COUPLING_ERROR, spans[k], 1);
        family.costs[k] = extreme(ladder->reader, COLUMN_STEPS, spans[k], 1);
    }
    for (int i = 0; i < ladder->errors.count; i++) {
        Curve *curve = &family.curves[i];
        *curve = (Curve){.column = ladder->errors.items[i], .errors = NEW(ladder->context, double, count)};
        for (int k = 0; k < count; k++)
            curve->errors[k] = extreme(ladder->reader, curve->column, spans[k], 1);
        curve_fit(curve, ladder->convergence->steps, family.coupling_errors, count,
                  ladder->reader->store->layout->step_tolerance > 0);
    }
    /* A large step that passes by luck, beyond ones that fail, does not count. */
    for (int i = 0; i < ladder->requirements.count; i++) {
        family.largest_step[i] = NAN;
        for (int k = 0; k < count; k++) {
            const bool met = extreme(ladder->reader, ladder->requirements.items[i], spans[k], -1) == 1;
            if (!met && !isnan(family.largest_step[i])) break;
            if (met) family.largest_step[i] = ladder->rungs[k].step;
        }
    }
    return family;
}

/* The end of the first run of trusted steps; NaN if even the shortest is not trusted. */
static double trusted_step(Reader *reader, const Convergence *convergence, const Family *family) {
    const double method = reader_value(reader, COLUMN_METHOD, family->position);
    int count = 0;
    /* The monolithic solution has no coupling to judge. */
    if (method == METHOD_MONOLITHIC) return NAN;
    while (count < convergence->step_count && family->coupling_errors[count] <= TRUSTED_COUPLING_ERROR)
        count++;
    return count ? convergence->steps[count - 1] : NAN;
}

static void add_family(const Ladder *ladder, Convergence *convergence, int64_t position) {
    const Family family = measure_family(ladder, position);
    const int index = APPEND(ladder->context, convergence->families, family);
    const double step = trusted_step(ladder->reader, convergence, &family);
    if (step > 0 && !(step <= convergence->advised_step))
        convergence->best = index, convergence->advised_step = step;
}

static void choose_steps(Ladder *ladder, Convergence *convergence) {
    const Dimension *axis = ladder->axis;
    const int count = axis->count < MOST_CONVERGENCE_STEPS ? (int)axis->count : MOST_CONVERGENCE_STEPS;
    ladder->rungs = NEW(ladder->context, Rung, count);
    for (int i = 0; i < count; i++) {
        const int64_t position = i * (axis->count - 1) / (count - 1);
        ladder->rungs[i] =
            (Rung){reader_value(ladder->reader, axis->column, position * axis->stride), position};
    }
    qsort(ladder->rungs, (size_t)count, sizeof(Rung), compare_rungs);
    convergence->step_column = axis->column;
    convergence->step_count = count;
    convergence->steps = NEW(ladder->context, double, count);
    for (int i = 0; i < count; i++) convergence->steps[i] = ladder->rungs[i].step;
}

Convergence study_convergence(Context *context, Reader *reader) {
    const Layout *layout = reader->store->layout;
    Convergence convergence = {.advised_step = NAN};
    Ladder ladder = {context, reader, &convergence,
                     .requirements = layout_columns(context, layout, ROLE_REQUIREMENT)};
    for (int i = 0; i < layout->dimensions.count && layout->dimensions.items[i].is_setting; i++) {
        const Dimension *dimension = &layout->dimensions.items[i];

        ladder.alike = dimension->stride;
        if (dimension->column == layout_find_column(layout, step_key(layout))) {
            ladder.axis = dimension;
        } else {
            APPEND(context, convergence.settings, dimension->column);
        }
    }
    if (!ladder.axis) return convergence;
    choose_steps(&ladder, &convergence);
    for (int i = 0; i < layout->columns.count; i++) {
        if (layout->columns.items[i].is_error) APPEND(context, ladder.errors, i);
    }
    if (!ladder.errors.count) APPEND(context, ladder.errors, COLUMN_COUPLING_ERROR);
    convergence.curve_count = ladder.errors.count;

    const int64_t stride = ladder.axis->stride;
    for (int64_t outer = 0; outer < layout->count; outer += stride * ladder.axis->count) {
        for (int64_t inner = 0; inner < stride; inner += ladder.alike) {
            if (convergence.families.count == MOST_FAMILIES) return convergence;
            add_family(&ladder, &convergence, outer + inner);
        }
    }
    return convergence;
}
