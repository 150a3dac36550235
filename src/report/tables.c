/* The tables of the summary and the report. */
#include "report/wording.h"

#include <math.h>

typedef struct {
    Context *context;
    Reader *reader;
    const Analysis *analysis;
    const Field *fields;
    int most;
    GridList grids;
    Grid grid;
    IntList place; /* the columns that begin each row of the grid */
} Tabulator;

#define CELLS(t, ...) GRID_ADD((t)->context, &(t)->grid, __VA_ARGS__)

static void begin_grid(Tabulator *t, const char *title, IntList place, int labels) {
    t->grid = (Grid){title, 0, place.count + labels, {0}};
    t->place = place;
    for (int i = 0; i < place.count; i++) CELLS(t, word_label(t->context, &t->fields[place.items[i]]));
}

static void begin_row(Tabulator *t, int64_t position) {
    if (!t->grid.columns) t->grid.columns = t->grid.cells.count;
    for (int i = 0; i < t->place.count; i++) {
        const int column = t->place.items[i];
        CELLS(t, word_value(t->context, &t->fields[column], reader_value(t->reader, column, position)));
    }
}

static void end_grid(Tabulator *t) {
    if (t->grid.columns) APPEND(t->context, t->grids, t->grid);
}

static const char *number(const Tabulator *t, double value) {
    return word_number(t->context, value);
}

static int shown_points(const Tabulator *t, int most) {
    return t->analysis->points.count < most ? t->analysis->points.count : most;
}

static const char *points_title(const Tabulator *t, const char *title, int most) {
    const int shown = shown_points(t, most);
    if (shown == t->analysis->point_count) return title;
    return text_format(t->context, "%s; the first %d of %s, and " STATISTICS_FILE " has all", title, shown,
                       word_counted(t->context, (double)t->analysis->point_count, "point"));
}

static void tabulate_instance(Tabulator *t) {
    const Layout *layout = t->analysis->layout;
    begin_grid(t, text_format(t->context, "Instance %lld", (long long)layout->first), (IntList){0}, 1);
    CELLS(t, "column", "value");
    for (int i = COLUMN_METHOD; i < layout->columns.count; i++) {
        const Field *field = &t->fields[i];
        const double value = reader_value(t->reader, i, 0);
        begin_row(t, 0);
        CELLS(t, word_label(t->context, field),
              field->role == ROLE_REQUIREMENT            ? (value == 1 ? "met" : "not met")
              : field_word(field, value) || isnan(value) ? word_value(t->context, field, value)
                                                         : text_format(t->context, "%.10g", value));
    }
    end_grid(t);
}

/* A few instances say more than their statistics do. */
static void tabulate_instances(Tabulator *t) {
    const Analysis *analysis = t->analysis;
    IntList columns = {0};
    APPEND(t->context, columns, COLUMN_INSTANCE);
    for (int i = 0; i < analysis->layout->columns.count; i++) {
        const int role = t->fields[i].role;
        if (role != ROLE_OTHER && role != ROLE_REQUIREMENT) APPEND(t->context, columns, i);
    }
    if (analysis->tally.failed) APPEND(t->context, columns, COLUMN_STATUS);
    if (analysis->layout->step_tolerance > 0) APPEND(t->context, columns, COLUMN_STEPS);
    APPEND(t->context, columns, COLUMN_COUPLING_ERROR);
    begin_grid(t, "Instances", columns, -columns.count);
    for (int i = 0; i < analysis->layout->count; i++) begin_row(t, i);
    end_grid(t);
}

static const char *extreme(const Tabulator *t, double value, int64_t instance) {
    return isnan(value) ? "-" : text_format(t->context, "%s (#%lld)", number(t, value), (long long)instance);
}

static void tabulate_metrics(Tabulator *t) {
    const Analysis *analysis = t->analysis;
    const Layout *layout = analysis->layout;
    const bool random = *layout->design, gaps = analysis->tally.failed > 0;
    const char *title =
        random
            ? text_format(t->context, "Metrics over %s (%s, seed %lld); ± is a 95 %% interval, # an instance",
                          word_counted(t->context, (double)layout->samples, "sample"), layout->design,
                          (long long)layout->seed)
        : layout->samples ? "Metrics over the table's rows; # is an instance"
                          : "Metrics over all instances; # is an instance";
    begin_grid(t, points_title(t, title, t->most), analysis->swept, 1);
    CELLS(t, "metric", "mean", "std", "min", "5 %", "median", "95 %", "max", gaps ? "left out" : NULL);
    for (int i = 0; i < analysis->metrics.count; i++) {
        /* The mean of errors over different steps says nothing; the table of convergence has them. */
        if (t->fields[analysis->metrics.items[i]].is_error && analysis->convergence.families.count &&
            !layout->samples)
            continue;
        for (int k = 0; k < shown_points(t, t->most); k++) {
            const Description *d = &analysis->points.items[k].metrics[i].description;
            const char *mean = number(t, d->mean.value);
            if (!isnan(d->mean.low))
                mean = text_format(t->context, "%s ± %.2g", mean, d->mean.high - d->mean.value);
            begin_row(t, analysis->points.items[k].span.first);
            CELLS(t, word_label(t->context, &t->fields[analysis->metrics.items[i]]), mean,
                  number(t, d->deviation.value), extreme(t, d->min, d->min_instance),
                  number(t, d->quantiles[QUANTILE_5]), number(t, d->quantiles[MEDIAN]),
                  number(t, d->quantiles[QUANTILE_95]), extreme(t, d->max, d->max_instance),
                  gaps ? word_count(t->context, (double)d->left_out) : NULL);
        }
    }
    end_grid(t);
}

static void tabulate_requirements(Tabulator *t) {
    const Analysis *analysis = t->analysis;
    begin_grid(t, points_title(t, "Requirements", t->most), analysis->swept, 2);
    CELLS(t, "requirement", "condition", "failures",
          *analysis->layout->design ? "probability (95 % interval)" : "share");
    for (int i = 0; i < analysis->requirements.count; i++) {
        /* The samples are only the first level; the verdict has the probability from all. */
        if (analysis->requirements.items[i] == analysis->layout->rare_column) continue;
        for (int k = 0; k < shown_points(t, t->most); k++) {
            const Point *point = &analysis->points.items[k];
            const Field *field = &t->fields[analysis->requirements.items[i]];
            const char *probability = word_probability(t->context, point->failures[i].probability);
            begin_row(t, point->span.first);
            CELLS(
                t, field->name, field->description,
                text_format(t->context, "%s of %s", word_count(t->context, (double)point->failures[i].count),
                            word_count(t->context, (double)point->span.count)),
                point->failures[i].unknown
                    ? text_format(t->context, "%s to %s",
                                  word_probability(t->context, point->failures[i].of_violation), probability)
                    : probability);
        }
    }
    end_grid(t);
}

static const char *fraction(const Tabulator *t, double value, double reach) {
    return isnan(value) ? "-" : text_format(t->context, isnan(reach) ? "%.3f" : "%.3f ± %.3f", value, reach);
}

static void tabulate_influences(Tabulator *t) {
    const Analysis *analysis = t->analysis;
    const bool sobol = analysis->layout->runs_per_sample > 1;
    const int most = t->most / 4;
    const char *title =
        analysis->layout->samples <= MOST_RANKED
            ? "Sensitivity"
            : text_format(t->context, "Sensitivity (rank correlations from %s samples: within 0.008)",
                          word_count(t->context, MOST_RANKED));
    begin_grid(t, points_title(t, title, most), analysis->swept, 2);
    CELLS(t, "metric", "parameter", "rank correlation", sobol ? "first-order Sobol" : NULL, "total Sobol");
    for (int i = 0; i < analysis->metrics.count; i++) {
        for (int k = 0; k < shown_points(t, most); k++) {
            for (int j = 0; j < analysis->sampled.count; j++) {
                const Influence *influence = &analysis->points.items[k].metrics[i].influences[j];
                const Estimate first = influence->first_order, total = influence->total;
                begin_row(t, analysis->points.items[k].span.first);
                CELLS(t, t->fields[analysis->metrics.items[i]].name,
                      t->fields[analysis->sampled.items[j]].name,
                      fraction(t, influence->rank_correlation, NAN),
                      sobol ? fraction(t, first.value, first.high - first.value) : NULL,
                      fraction(t, total.value, total.high - total.value));
            }
        }
    }
    end_grid(t);
}

static void tabulate_convergence(Tabulator *t) {
    const Convergence *convergence = &t->analysis->convergence;
    begin_grid(t,
               t->fields[convergence->families.items->curves->column].is_error
                   ? "Convergence"
                   : "Convergence of the estimate coupling_error; a metric such as error(x) would give that "
                     "of the true error",
               convergence->settings, 1);
    CELLS(t, "error", "observed order",
          text_format(t->context, "fitted over %s", step_key(t->analysis->layout)),
          "tolerance or rounding takes over");
    for (int i = 0; i < convergence->curve_count; i++) {
        for (int k = 0; k < convergence->families.count && k < t->most; k++) {
            const Curve *curve = &convergence->families.items[k].curves[i];
            const bool fitted = !isnan(curve->order);
            begin_row(t, convergence->families.items[k].position);
            CELLS(t, t->fields[curve->column].name,
                  fitted ? text_format(t->context, "%.2f", curve->order) : "none",
                  fitted ? text_format(t->context, "%.3g to %.3g (%d points)", curve->fitted_from,
                                       curve->fitted_to, curve->fitted_points)
                         : "-",
                  isnan(curve->floor_step) ? "-"
                                           : text_format(t->context, "below %.2g, at an error of %.2g",
                                                         curve->floor_step, curve->floor_error));
        }
    }
    end_grid(t);

    const IntList requirements = t->analysis->requirements;
    const char *axis = t->fields[convergence->step_column].name;
    begin_grid(t, text_format(t->context, "The largest %s that meets each requirement", axis),
               convergence->settings, 2);
    CELLS(t, "requirement", "condition", axis);
    for (int i = 0; i < requirements.count; i++) {
        for (int k = 0; k < convergence->families.count && k < t->most; k++) {
            const double step = convergence->families.items[k].largest_step[i];
            begin_row(t, convergence->families.items[k].position);
            CELLS(t, t->fields[requirements.items[i]].name, t->fields[requirements.items[i]].description,
                  isnan(step) ? "none" : number(t, step));
        }
    }
    end_grid(t);
}

GridList word_tables(Context *context, Reader *reader, const Analysis *analysis, int most) {
    Tabulator t = {context, reader, analysis, analysis->layout->columns.items, .most = most};
    if (analysis->layout->count == 1) {
        tabulate_instance(&t);
        return t.grids;
    }
    const bool few = analysis->layout->count <= 2 * most && !*analysis->layout->design;
    if (few) tabulate_instances(&t);
    if (!few) tabulate_metrics(&t);
    tabulate_requirements(&t);
    if (!few) tabulate_influences(&t);
    if (analysis->convergence.families.count) tabulate_convergence(&t);
    return t.grids;
}
