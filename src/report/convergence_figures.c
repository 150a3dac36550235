/* Error against step on log-log axes, with the fitted order. */
#include "report/figures.h"

#include <math.h>

enum { MOST_LINES = 8 };

static void add_family(Page *page, Plot *plot, int index, const Curve *curve, bool *flagged) {
    const Convergence *convergence = &page->analysis->convergence;
    const char *colour = series_colour(index);
    const Points points = {convergence->steps, curve->errors, convergence->step_count};
    const Family *family = &convergence->families.items[index];
    double failed[MOST_CONVERGENCE_STEPS], doubted[MOST_CONVERGENCE_STEPS];
    for (int i = 0; i < points.count; i++) {
        failed[i] = isnan(points.y[i]) ? points.x[i] : NAN;
        doubted[i] =
            family->coupling_errors[i] > TRUSTED_COUPLING_ERROR && points.y[i] > 0 ? points.x[i] : NAN;
        flagged[FAILED] |= !isnan(failed[i]);
        flagged[UNTRUSTED] |= !isnan(doubted[i]);
    }
    /* The fitted line goes on past its points, as far as the frame allows. */
    double ends[2], errors[2];
    for (int i = 0; i < 2; i++) {
        const double step = i ? plot->x.high : plot->x.low;
        errors[i] = fmin(fmax(curve->constant * pow(step, curve->order), plot->y.low), plot->y.high);
        ends[i] = pow(errors[i] / curve->constant, 1 / curve->order);
    }
    if (!isnan(curve->order)) plot_line(plot, (Points){ends, errors, 2}, colour, true);
    plot_line(plot, points, colour, false);
    plot_dots(plot, (Points){doubted, points.y, points.count}, COLOUR_UNTRUSTED, 10, 1);
    plot_dots(plot, points, colour, 5, 1);
    plot_crosses(plot, (Points){failed, NULL, points.count}, COLOUR_FAILED);

    const char *place = word_place(page->context, page->reader, convergence->settings, family->position);
    const char *order =
        isnan(curve->order) ? "no order" : text_format(page->context, "order %.2f", curve->order);
    plot_key(plot, KEY_LINE, colour, text_format(page->context, "%s%s%s", place, *place ? ": " : "", order));
}

static void draw_cost(Page *page, int curve, int lines) {
    const Convergence *convergence = &page->analysis->convergence;
    const Family *families = convergence->families.items;
    const Field *error = &page->fields[families->curves[curve].column];
    Scale x = scale_begin("macro-steps", true), y = scale_begin(word_label(page->context, error), true);
    for (int line = 0; line < lines; line++) {
        for (int k = 0; k < convergence->step_count; k++)
            scale_include(&x, families[line].costs[k]),
                scale_include(&y, families[line].curves[curve].errors[k]);
    }
    scale_pad(&x, 0.04);
    scale_pad(&y, 0.06);
    Plot plot =
        plot_begin(&page->text, text_format(page->context, "%s against cost", error->name), x, y, false);
    for (int line = 0; line < lines; line++) {
        const Points points = {families[line].costs, families[line].curves[curve].errors,
                               convergence->step_count};
        plot_line(&plot, points, series_colour(line), false);
        plot_dots(&plot, points, series_colour(line), 5, 1);
        if (convergence->settings.count)
            plot_key(&plot, KEY_LINE, series_colour(line),
                     word_place(page->context, page->reader, convergence->settings, families[line].position));
    }
    plot_end(&plot, lines > 1 ? "A macro-step takes longer in some methods than in others." : "");
}

void draw_convergence(Page *page) {
    const Convergence *convergence = &page->analysis->convergence;
    const int lines = page_limit(page, convergence->families.count, MOST_LINES);
    page_section(page, "Convergence");
    for (int i = 0;
         lines && i < page_limit(page, convergence->curve_count, MOST_PLOTTED_METRICS) && page_admit(page);
         i++) {
        const Field *axis = &page->fields[convergence->step_column],
                    *error = &page->fields[convergence->families.items->curves[i].column];
        Scale x = scale_begin(word_label(page->context, axis), true),
              y = scale_begin(word_label(page->context, error), true);
        for (int k = 0; k < convergence->step_count; k++) {
            scale_include(&x, convergence->steps[k]);
            for (int line = 0; line < lines; line++)
                scale_include(&y, convergence->families.items[line].curves[i].errors[k]);
        }
        const LimitList limits = limits_on(page, convergence->families.items->curves[i].column, -1);
        scale_include_limits(&y, limits);
        scale_pad(&x, 0.04);
        scale_pad(&y, 0.06);
        Plot plot = plot_begin(
            &page->text, text_format(page->context, "%s against %s", error->name, axis->name), x, y, false);
        bool flagged[FAILED + 1] = {false};
        for (int line = 0; line < lines; line++)
            add_family(page, &plot, line, &convergence->families.items[line].curves[i], flagged);
        draw_limits(page, &plot, limits, false);
        plot_key(&plot, KEY_DASHES, COLOUR_QUIET, "fitted");
        if (flagged[UNTRUSTED]) plot_key(&plot, KEY_DOT, COLOUR_UNTRUSTED, UNTRUSTED_MEANING);
        if (flagged[FAILED]) plot_key(&plot, KEY_CROSS, COLOUR_FAILED, "failed");
        const bool pooled =
            page->layout->count > (int64_t)convergence->families.count * convergence->step_count;
        plot_end(&plot, pooled ? "Each point is the worst of its instances." : "");
        if (page_admit(page)) draw_cost(page, i, lines);
    }
}
