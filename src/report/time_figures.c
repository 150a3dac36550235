/* Variables over time: the trajectories of a few instances, and the bands of many. */
#include "report/figures.h"

#include <math.h>

enum { MOST_TRAJECTORIES = 32, MOST_OVERLAID = 8, STRETCHES = 500, MOST_WORST_DRAWN = 3 };
static const char *const worst_colours[MOST_WORST_DRAWN] = {"#d9480f", "#2b9348", "#8c564b"};

static Scale time_scale(const Layout *layout) {
    Scale scale = {"time [s]", layout->start_time, layout->stop_time, false, {0}};
    scale_pad(&scale, 0);
    return scale;
}

static double recorded(Page *page, int variable, int64_t row, int64_t position) {
    return reader_value(page->reader, trajectory_column(page->layout, variable, row), position);
}

/* Keeps the rows where `up` is least and greatest in each stretch of rows, so that no peak is lost. */
static Points thin_trajectory(Page *page, int across, int up, int64_t position) {
    const int64_t rows = page->layout->rows, length = (rows + STRETCHES - 1) / STRETCHES;
    double *x = NEW(page->context, double, 2 * STRETCHES), *y = NEW(page->context, double, 2 * STRETCHES);
    int count = 0;
    for (int64_t first = 0; first < rows; first += length) {
        int64_t at[2] = {first, first};
        double low = INFINITY, high = -INFINITY;
        for (int64_t row = first; row < first + length && row < rows; row++) {
            const double value = recorded(page, up, row, position);
            if (value < low) low = value, at[0] = row;
            if (value >= high) high = value, at[1] = row;
        }
        for (int i = at[0] == at[1]; i < 2; i++, count++) {
            const int64_t row = at[at[0] < at[1] ? i : !i];
            x[count] = recorded(page, across, row, position);
            y[count] = recorded(page, up, row, position);
        }
    }
    return (Points){x, y, count};
}

static const char *name_instance(Page *page, int64_t position, Standing standing) {
    IntList columns = layout_columns(page->context, page->layout, ROLE_SWEPT);
    const char *name = page->layout->samples
                           ? text_format(page->context, "instance %lld", (long long)position)
                           : word_place(page->context, page->reader, columns, position);
    return standing == UNTRUSTED ? text_format(page->context, "%s (" UNTRUSTED_MEANING ")", name) : name;
}

/* One variable against another, or against the time, for every instance. */
static void draw_variable(Page *page, int across, int up) {
    const Layout *layout = page->layout;
    const Field *fields = layout->recorded.items;
    Points curves[MOST_OVERLAID];
    Standing standings[MOST_OVERLAID];
    read_standings(page->reader, (Span){0, layout->count, 1}, standings);
    Scale x = scale_begin(word_label(page->context, &fields[across]), false);
    Scale y = scale_begin(word_label(page->context, &fields[up]), false);
    for (int i = 0; i < layout->count; i++) {
        curves[i] = thin_trajectory(page, across, up, i);
        for (int k = 0; k < curves[i].count; k++)
            scale_include(&x, curves[i].x[k]), scale_include(&y, curves[i].y[k]);
    }
    const LimitList limits = limits_on(page, -1, up);
    scale_include_limits(&y, limits);
    scale_pad(&x, 0.05);
    scale_pad(&y, 0.05);
    const char *title =
        across ? text_format(page->context, "%s against %s", fields[up].name, fields[across].name)
               : fields[up].name;
    Plot plot = plot_begin(&page->text, title, across ? x : time_scale(layout), y, false);
    for (int i = 0; i < layout->count; i++) {
        plot_line(&plot, curves[i], series_colour(i), false);
        if (layout->count > 1)
            plot_key(&plot, KEY_LINE, series_colour(i), name_instance(page, i, standings[i]));
        if (across || standings[i] != FAILED) continue;
        plot_crosses(&plot, (Points){&(double){reader_value(page->reader, COLUMN_END_TIME, i)}, NULL, 1},
                     COLOUR_FAILED);
    }
    draw_limits(page, &plot, limits, false);
    if (!across && page->analysis->tally.failed) plot_key(&plot, KEY_CROSS, COLOUR_FAILED, "failed");
    plot_end(&plot, across ? "" : fields[up].description);
}

void draw_trajectories(Page *page) {
    const int variables = page->layout->recorded.count - 1;
    if (page->layout->count > MOST_OVERLAID) return;
    page_section(page, "Trajectories");
    for (int i = 1; i <= page_limit(page, variables, MOST_TRAJECTORIES) && page_admit(page); i++)
        draw_variable(page, 0, i);
    if (variables == 2 && page_admit(page)) draw_variable(page, 1, 2);
}

static void draw_band(Page *page, const Point *point, int variable, const char *caption) {
    const Field *field = &page->layout->recorded.items[variable];
    const Band *band = &point->bands[variable];
    enum { LEAST, LOW, LOWER_QUARTILE, MEAN, UPPER_QUARTILE, HIGH, GREATEST, CURVE_COUNT };
    double curves[CURVE_COUNT][BAND_POINTS];
    Scale y = scale_begin(word_label(page->context, field), false);
    for (int i = 0; i < band->count; i++) {
        const Description *d = &band->descriptions[i];
        const double values[CURVE_COUNT] = {
            d->min,        d->quantiles[QUANTILE_5],  d->quantiles[QUANTILE_25],
            d->mean.value, d->quantiles[QUANTILE_75], d->quantiles[QUANTILE_95],
            d->max};
        for (int k = 0; k < CURVE_COUNT; k++) scale_include(&y, curves[k][i] = values[k]);
    }
    /* The worst instance of each requirement, at this point. */
    Points worst[MOST_WORST_DRAWN];
    const char *names[MOST_WORST_DRAWN];
    int count = 0;
    for (int i = 0; i < page->analysis->verdicts.count && count < MOST_WORST_DRAWN; i++) {
        const RequirementVerdict *verdict = &page->analysis->verdicts.items[i];
        const int64_t position = verdict->worst[0], offset = position - point->span.first;
        if (!verdict->worst_count || (page->analysis->point_count > 1 &&
                                      (offset < 0 || offset >= point->span.count * point->span.stride)))
            continue;
        worst[count] = thin_trajectory(page, 0, variable, position);
        for (int k = 0; k < worst[count].count; k++) scale_include(&y, worst[count].y[k]);
        names[count++] = text_format(page->context, "instance %lld, %s %s", (long long)position,
                                     verdict->column == page->layout->rare_column && verdict->failures
                                         ? "the likeliest to fail"
                                         : "the worst for",
                                     page->fields[verdict->column].name);
    }
    const LimitList limits = limits_on(page, -1, variable);
    scale_include_limits(&y, limits);
    scale_pad(&y, 0.05);
    Plot plot = plot_begin(&page->text, field->name, time_scale(page->layout), y, false);
    for (int k = LEAST; k < MEAN; k++)
        plot_band(&plot, (Points){band->times, curves[k], band->count}, curves[GREATEST - k], COLOUR_MAIN,
                  0.12 * (k + 1));
    plot_line(&plot, (Points){band->times, curves[MEAN], band->count}, "#0b3a63", false);
    plot_key(&plot, KEY_LINE, "#0b3a63", "mean");
    plot_key(&plot, KEY_BOX, "#6ba0cc", "25 to 75 %");
    plot_key(&plot, KEY_BOX, "#b4cfe5", "5 to 95 %");
    plot_key(&plot, KEY_BOX, "#e4eef6", "all");
    for (int i = 0; i < count; i++) {
        plot_line(&plot, worst[i], worst_colours[i], false);
        plot_key(&plot, KEY_LINE, worst_colours[i], names[i]);
    }
    draw_limits(page, &plot, limits, false);
    plot_end(&plot, caption);
}

void draw_bands(Page *page) {
    const Analysis *analysis = page->analysis;
    if (page->layout->count <= MOST_OVERLAID) return;
    for (int k = 0; k < analysis->points.count && analysis->points.items[k].bands; k++) {
        const Point *point = &analysis->points.items[k];
        const char *place = word_place(page->context, page->reader, analysis->swept, point->span.first);
        Text caption = {.context = page->context};
        text_add(&caption, "%s", analysis->tally.failed ? "Failed instances are left out. " : "");
        const int64_t used = representatives(page->layout, point->span, MOST_BANDED).count;
        if (used < point->span.count)
            text_add(&caption, "From %s: quantiles are within about 0.4 percentiles.",
                     word_counted(page->context, (double)used, "instance"));
        page_section(page, text_format(page->context, "Over time%s%s", *place ? ", at " : "", place));
        for (int i = 1; i <= page_limit(page, page->layout->recorded.count - 1, VARIABLES_WITH_BANDS) &&
                        page_admit(page);
             i++) {
            draw_band(page, point, i, caption.chars);
        }
    }
}
