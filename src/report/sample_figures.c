/* Distributions, scatter plots and sensitivity bars, for the samples at a point. */
#include "report/figures.h"

#include <math.h>

enum {
    MOST_POINTS = 4,
    MOST_BARS = 40,
    MOST_RANKED_PARAMETERS = 12,
    SCATTERED_PARAMETERS = 2,
    MOST_INPUTS_DRAWN = 12
};
enum { STEPS_IN_A_BAR = 10 }; /* of the distribution function */
/* The first samples are drawn, and beyond them some of those that failed, cannot be trusted or violate a
 * requirement. */
enum { SCATTERED = 1024, FLAGGED = 200 };

typedef struct {
    Page *page;
    const Point *point;
    int column;
    const MetricStatistics *statistics;
} Figure;

static Scale metric_scale(const Figure *figure) {
    const Description *d = &figure->statistics->description;
    return scale_begin(word_label(figure->page->context, &figure->page->fields[figure->column]),
                       spans_decades(d->min, d->max) && d->quantiles[MEDIAN] < d->max / 30);
}

typedef struct {
    Scale range;
    int bars;
    double all[MOST_BARS], doubted[MOST_BARS], steps[MOST_BARS * STEPS_IN_A_BAR];
} Histogram;

static Histogram count_values(const Figure *figure) {
    const Description *d = &figure->statistics->description;
    Histogram histogram = {metric_scale(figure), .bars = (int)fmin(MOST_BARS, 4 + sqrt((double)d->count))};
    scale_include(&histogram.range, d->min);
    scale_include(&histogram.range, d->max);
    /* Whole numbers get a bar each. */
    if (figure->page->fields[figure->column].integer && d->max - d->min < MOST_BARS) {
        histogram.range = (Scale){histogram.range.label, d->min - 0.5, d->max + 0.5, false, {0}};
        histogram.bars = (int)(d->max - d->min) + 1;
    }
    scale_pad(&histogram.range, 0);
    const int steps = histogram.bars * STEPS_IN_A_BAR;
    const Scale *range = &histogram.range;
    const double per_unit = steps / (range->high - range->low);
    const bool is_plain = !range->logarithmic && isnormal(per_unit);
    const bool has_doubts = figure->page->analysis->tally.untrusted > 0;
    for (int64_t done = 0; done < figure->point->span.count; done += BLOCK) {
        const Span part = span_part(figure->point->span, done, BLOCK);
        double values[BLOCK];
        Standing standings[BLOCK];
        reader_read(figure->page->reader, figure->column, part, values);
        if (has_doubts) read_standings(figure->page->reader, part, standings);
        for (int64_t i = 0; i < part.count; i++) {
            const double place =
                is_plain ? (values[i] - range->low) * per_unit : scale_fraction(range, values[i]) * steps;
            if (!isfinite(place)) continue;
            const int step = place < 1 ? 0 : place < steps ? (int)place : steps - 1;
            histogram.steps[step]++;
            if (has_doubts && standings[i] == UNTRUSTED) histogram.doubted[step / STEPS_IN_A_BAR]++;
        }
    }
    for (int step = 0; step < steps; step++) histogram.all[step / STEPS_IN_A_BAR] += histogram.steps[step];
    return histogram;
}

static void draw_distribution_function(const Figure *figure, const Histogram *histogram) {
    Page *page = figure->page;
    const int steps = histogram->bars * STEPS_IN_A_BAR;
    double values[MOST_BARS * STEPS_IN_A_BAR + 1], below[MOST_BARS * STEPS_IN_A_BAR + 1] = {0};
    for (int i = 0; i <= steps; i++) {
        values[i] = scale_value(&histogram->range, (double)i / steps);
        if (i)
            below[i] =
                below[i - 1] + 100 * histogram->steps[i - 1] / (double)figure->statistics->description.count;
    }
    const LimitList limits = limits_on(page, figure->column, -1);
    Scale x = histogram->range;
    scale_include_limits(&x, limits);
    scale_pad(&x, 0.03);
    Plot plot = plot_begin(
        &page->text,
        text_format(page->context, "Distribution function of %s", page->fields[figure->column].name), x,
        (Scale){"instances at or below [%]", -2, 102, false, {0}}, false);
    plot_line(&plot, (Points){values, below, steps + 1}, COLOUR_MAIN, false);
    draw_limits(page, &plot, limits, true);
    plot_end(&plot, "");
}

static void draw_histogram(const Figure *figure, const Histogram *histogram) {
    Page *page = figure->page;
    const Description *d = &figure->statistics->description;
    const int bars = histogram->bars;
    const Scale range = histogram->range;
    const double *all = histogram->all, *doubted = histogram->doubted;
    const LimitList limits = limits_on(page, figure->column, -1);
    double tallest = 1, untrusted = 0;
    for (int i = 0; i < bars; i++) tallest = fmax(tallest, all[i]), untrusted += doubted[i];
    Scale x = range;
    scale_include_limits(&x, limits);
    scale_pad(&x, 0.03);
    Plot plot = plot_begin(
        &page->text, text_format(page->context, "Distribution of %s", page->fields[figure->column].name), x,
        (Scale){"instances", 0, 1.06 * tallest, false, {0}}, false);
    for (int i = 0; i < bars; i++) {
        const double left = scale_value(&range, (i + 0.04) / bars),
                     right = scale_value(&range, (i + 0.96) / bars);
        const double least_visible = tallest / 250;
        plot_box(&plot, left, right, 0, all[i] > 0 ? fmax(all[i], least_visible) : 0, COLOUR_MAIN);
        plot_box(&plot, left, right, 0, doubted[i] > 0 ? fmax(doubted[i], least_visible) : 0,
                 COLOUR_UNTRUSTED);
    }
    for (int i = QUANTILE_5; i <= QUANTILE_95; i += 2) {
        plot_line(
            &plot,
            (Points){(const double[]){d->quantiles[i], d->quantiles[i]}, (const double[]){0, plot.y.high}, 2},
            "#1c2128", true);
    }
    plot_key(&plot, KEY_DASHES, "#1c2128", "5 %, median, 95 %");
    draw_limits(page, &plot, limits, true);
    if (untrusted > 0) plot_key(&plot, KEY_BOX, COLOUR_UNTRUSTED, UNTRUSTED_MEANING);
    plot_end(&plot, d->left_out ? text_format(page->context, "Left out: %s that failed or gave no value.",
                                              word_counted(page->context, (double)d->left_out, "instance"))
                                : "");
}

static double importance(const Influence *influence) {
    const double value =
        isnan(influence->total.value) ? fabs(influence->rank_correlation) : influence->total.value;
    return isnan(value) ? -1 : value;
}

/* The parameters that matter most, first. */
static IntList leading_parameters(const Figure *figure, int most) {
    const int count = figure->page->analysis->sampled.count;
    const Influence *influences = figure->statistics->influences;
    bool *taken = NEW(figure->page->context, bool, count);
    IntList leaders = {0};
    while (leaders.count < most && leaders.count < count) {
        int best = -1;
        for (int i = 0; i < count; i++) {
            if (!taken[i] && (best < 0 || importance(&influences[i]) > importance(&influences[best])))
                best = i;
        }
        taken[best] = true;
        APPEND(figure->page->context, leaders, best);
    }
    return leaders;
}

static void add_bar(Plot *plot, Estimate estimate, double low, double high, const char *colour) {
    const double middle = (low + high) / 2;
    plot_box(plot, 0, estimate.value, low, high, colour);
    plot_line(plot,
              (Points){(const double[]){estimate.low, estimate.high}, (const double[]){middle, middle}, 2},
              "#1c2128", false);
}

static void draw_sensitivity(const Figure *figure) {
    Page *page = figure->page;
    const bool sobol = page->layout->runs_per_sample > 1;
    const IntList leaders =
        leading_parameters(figure, page_limit(page, page->analysis->sampled.count, MOST_RANKED_PARAMETERS));
    Scale x = {sobol ? "share of the variance" : "rank correlation", sobol ? 0 : -1, 1, false, {0}};
    StringList names = {0};
    for (int i = leaders.count; i--;) {
        const Influence *influence = &figure->statistics->influences[leaders.items[i]];
        APPEND(page->context, names, page->fields[page->analysis->sampled.items[leaders.items[i]]].name);
        const double ends[] = {influence->first_order.low, influence->first_order.high, influence->total.low,
                               influence->total.high};
        for (int k = 0; k < COUNT_OF(ends); k++) scale_include(&x, ends[k]);
    }
    Plot plot = plot_begin(&page->text,
                           text_format(page->context, "What drives %s", page->fields[figure->column].name), x,
                           scale_of_names("parameter", names), false);
    for (int i = 0; i < leaders.count; i++) {
        const Influence *influence = &figure->statistics->influences[leaders.items[i]];
        const double row = leaders.count - 1 - i;
        if (!sobol) plot_box(&plot, 0, influence->rank_correlation, row - 0.3, row + 0.3, COLOUR_MAIN);
        if (sobol) add_bar(&plot, influence->first_order, row, row + 0.34, "#8dbde3");
        if (sobol) add_bar(&plot, influence->total, row - 0.34, row, COLOUR_MAIN);
    }
    if (sobol) plot_key(&plot, KEY_BOX, "#8dbde3", "first-order Sobol index");
    if (sobol) plot_key(&plot, KEY_BOX, COLOUR_MAIN, "total");
    plot_end(&plot, sobol ? "Lines are 95 % intervals." : "");
}

typedef struct {
    int64_t positions[SCATTERED + FLAGGED + MOST_PLOTTED_METRICS * MOST_WORST];
    int count;
} Selection;
enum { VIOLATING = FAILED + 1, SELECTIONS }; /* after the Standings */

static bool is_among_worst(const Page *page, int64_t position) {
    for (int i = 0; i < page->analysis->verdicts.count && i < MOST_PLOTTED_METRICS; i++) {
        const RequirementVerdict *verdict = &page->analysis->verdicts.items[i];
        for (int k = 0; k < verdict->worst_count; k++) {
            if (verdict->worst[k] == position) return true;
        }
    }
    return false;
}

static void select_samples(Page *page, Span span, Selection *selections) {
    const Analysis *analysis = page->analysis;
    const int64_t every = *page->layout->design ? 1 : span.count / SCATTERED + 1;
    /* Under subset simulation the violations are in the later levels. */
    const int64_t regular_end = span.count < every * SCATTERED ? span.count : every * SCATTERED;
    if (page->layout->rare_column) span.count = page->layout->count;
    bool has_flagged = analysis->tally.failed || analysis->tally.untrusted;
    for (int i = 0; i < analysis->verdicts.count; i++)
        has_flagged |= analysis->verdicts.items[i].failures > 0;
    if (!has_flagged) span.count = regular_end;
    for (int64_t done = 0; done < span.count; done += BLOCK) {
        const Span part = span_part(span, done, BLOCK);
        Standing standings[BLOCK];
        bool violates[BLOCK] = {false};
        read_standings(page->reader, part, standings);
        for (int k = 0; k < analysis->requirements.count; k++) {
            double met[BLOCK];
            reader_read(page->reader, analysis->requirements.items[k], part, met);
            for (int64_t i = 0; i < part.count; i++) violates[i] |= met[i] != 1;
        }
        for (int64_t i = 0; i < part.count; i++) {
            const int kind = violates[i] && standings[i] == TRUSTED ? VIOLATING : (int)standings[i];
            const int64_t position = part.first + i * part.stride;
            Selection *selection = &selections[kind];
            const bool regular = done + i < regular_end && (done + i) % every == 0;
            if (regular ||
                (kind != TRUSTED && (selection->count < FLAGGED || is_among_worst(page, position))))
                selection->positions[selection->count++] = position;
        }
    }
}

/* Whether most of the points would crowd at the low end of a linear x axis. */
static bool is_skewed(Points points, Scale x) {
    int crowded = 0;
    for (int i = 0; i < points.count; i++) crowded += points.x[i] < x.high / 8;
    return x.low > 0 && 2 * crowded > points.count;
}

static void draw_scatter(const Figure *figure, int parameter, const Selection *selections) {
    Page *page = figure->page;
    const Field *field = &page->fields[parameter];
    if (field->is_history) return;
    Points points[SELECTIONS];
    Scale x = scale_begin(word_label(page->context, field), false), y = metric_scale(figure);
    for (int standing = 0; standing < SELECTIONS; standing++) {
        const Selection *selection = &selections[standing];
        double *across = NEW(page->context, double, selection->count),
               *up = NEW(page->context, double, selection->count);
        for (int i = 0; i < selection->count; i++) {
            scale_include(&x, across[i] = reader_value(page->reader, parameter, selection->positions[i]));
            scale_include(&y, up[i] = reader_value(page->reader, figure->column, selection->positions[i]));
        }
        points[standing] = (Points){across, standing == FAILED ? NULL : up, selection->count};
    }
    x.logarithmic = is_skewed(points[TRUSTED], x);
    const LimitList limits = limits_on(page, figure->column, -1);
    scale_include_limits(&y, limits);
    scale_pad(&x, 0.04);
    scale_pad(&y, 0.06);
    Plot plot = plot_begin(
        &page->text,
        text_format(page->context, "%s against %s", page->fields[figure->column].name, field->name), x, y,
        false);
    plot_dots(&plot, points[TRUSTED], COLOUR_MAIN, points[TRUSTED].count < 100 ? 6 : 3.5, 0.65);
    plot_dots(&plot, points[UNTRUSTED], COLOUR_UNTRUSTED, 4.5, 0.9);
    plot_dots(&plot, points[VIOLATING], COLOUR_LIMIT, points[TRUSTED].count < 100 ? 6 : 4, 0.8);
    plot_crosses(&plot, points[FAILED], COLOUR_FAILED);
    draw_limits(page, &plot, limits, false);
    if (points[VIOLATING].count) plot_key(&plot, KEY_DOT, COLOUR_LIMIT, "violates a requirement");
    if (points[UNTRUSTED].count) plot_key(&plot, KEY_DOT, COLOUR_UNTRUSTED, UNTRUSTED_MEANING);
    if (points[FAILED].count) plot_key(&plot, KEY_CROSS, COLOUR_FAILED, "failed");
    const double shown = points[TRUSTED].count + points[UNTRUSTED].count + points[FAILED].count +
                         points[VIOLATING].count,
                 all = (double)(page->layout->rare_column ? page->layout->count : figure->point->span.count);
    plot_end(&plot,
             shown < all
                 ? text_format(page->context, "%s of %s%s.", word_count(page->context, shown),
                               word_counted(page->context, all, "sample"),
                               points[VIOLATING].count ? ", with more than their share of violations" : "")
                 : "");
}

/* Every point has the same samples. */
static void draw_inputs(Page *page) {
    const Analysis *analysis = page->analysis;
    Describer *describer = describer_create(page->context, page->reader, false);
    const Point point = {.span = representatives(page->layout, analysis->points.items->span, MOST_RANKED)};
    page_section(page, point.span.count == analysis->points.items->span.count
                           ? "Sampled parameters"
                           : text_format(page->context, "Sampled parameters, in the first %s samples",
                                         word_count(page->context, MOST_RANKED)));
    for (int i = 0; i < page_limit(page, analysis->sampled.count, MOST_INPUTS_DRAWN); i++) {
        const int column = analysis->sampled.items[i];
        if (page->fields[column].is_history || !page_admit(page)) continue;
        const MetricStatistics statistics = {
            describe(describer, (Series){.span = point.span, .column = column}), NULL};
        const Figure figure = {page, &point, column, &statistics};
        const Histogram histogram = count_values(&figure);
        draw_histogram(&figure, &histogram);
    }
}

void draw_samples(Page *page) {
    const Analysis *analysis = page->analysis;
    for (int k = 0; page->layout->samples > 1 && k < page_limit(page, analysis->points.count, MOST_POINTS);
         k++) {
        const Point *point = &analysis->points.items[k];
        const char *place = word_place(page->context, page->reader, analysis->swept, point->span.first);
        page_section(page, text_format(page->context, "%s%s%s",
                                       page->layout->rare_column ? "Samples of the first level"
                                       : *page->layout->design   ? "Samples"
                                                                 : "The table's rows",
                                       *place ? " at " : "", place));
        Selection *selections = NEW(page->context, Selection, SELECTIONS);
        select_samples(page, point->span, selections);
        for (int i = 0; i < page_limit(page, analysis->metrics.count, MOST_PLOTTED_METRICS); i++) {
            const Figure figure = {page, point, analysis->metrics.items[i], &point->metrics[i]};
            const Description *d = &figure.statistics->description;
            const Histogram histogram = d->count ? count_values(&figure) : (Histogram){.bars = 0};
            if (d->count && page_admit(page)) draw_histogram(&figure, &histogram);
            if (d->min < d->max && page_admit(page)) draw_distribution_function(&figure, &histogram);
            if (d->min < d->max && analysis->sampled.count > 1 && page_admit(page)) draw_sensitivity(&figure);
            const IntList leaders = leading_parameters(&figure, SCATTERED_PARAMETERS);
            for (int j = 0; j < leaders.count && page_admit(page); j++)
                draw_scatter(&figure, analysis->sampled.items[leaders.items[j]], selections);
        }
    }
    if (*page->layout->design && page->layout->samples > 1 && analysis->points.count) draw_inputs(page);
}
