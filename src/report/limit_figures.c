/* The requirements' limits on any plot, and the way of subset simulation towards one. */
#include "report/figures.h"

#include <math.h>

enum { MOST_DRAWN = 8, WIDEST_STRETCH = 5 };

LimitList limits_on(const Page *page, int column, int variable) {
    LimitList limits = {0};
    for (int i = 0; i < page->layout->limits.count && limits.count < MOST_DRAWN; i++) {
        const Limit limit = page->layout->limits.items[i];
        if (limit.metric == column && limit.variable == variable) APPEND(page->context, limits, limit);
    }
    return limits;
}

void scale_include_limits(Scale *scale, LimitList limits) {
    const Scale own = *scale;
    for (int i = 0; i < limits.count; i++) {
        if (!(own.low < own.high) || fabs(scale_fraction(&own, limits.items[i].value) - 0.5) < WIDEST_STRETCH)
            scale_include(scale, limits.items[i].value);
    }
}

void key_limit(const Page *page, Plot *plot, const Limit *limit, bool shown) {
    plot_key(plot, KEY_LINE, COLOUR_LIMIT,
             text_format(page->context, "%s limit of %s: %s%s", limit->upper ? "upper" : "lower",
                         page->fields[limit->requirement].name, word_number(page->context, limit->value),
                         shown ? "" : " (off the scale)"));
}

void draw_limits(const Page *page, Plot *plot, LimitList limits, bool on_x) {
    const Scale *along = on_x ? &plot->y : &plot->x;
    for (int i = 0; i < limits.count; i++) {
        const double value = limits.items[i].value, level[] = {value, value},
                     ends[] = {along->low, along->high};
        const bool shown = fabs(scale_fraction(on_x ? &plot->x : &plot->y, value) - 0.5) <= 0.5;
        if (shown)
            plot_line(plot, (Points){on_x ? level : ends, on_x ? ends : level, 2}, COLOUR_LIMIT, false);
        key_limit(page, plot, &limits.items[i], shown);
    }
}

void draw_rare_event(Page *page) {
    const RareEvent *event = &page->layout->rare_event;
    const int count = event->levels.count;
    page_section(page, "Rare event");
    if (count < 2 || !page_admit(page)) return;
    double *margins = NEW(page->context, double, count), *probabilities = NEW(page->context, double, count);
    Scale x = scale_begin(page->fields[page->layout->margin_column].name, false),
          y = scale_begin("probability of a smaller margin", true);
    for (int i = 0; i < count; i++) {
        scale_include(&x, margins[i] = event->levels.items[i].margin);
        scale_include(&y, probabilities[i] = event->levels.items[i].probability);
    }
    scale_include(&y, event->low);
    scale_include(&y, 1);
    scale_pad(&x, 0.05);
    scale_pad(&y, 0.04);
    Plot plot = plot_begin(&page->text,
                           text_format(page->context, "Levels towards the failure of %s",
                                       page->fields[page->layout->rare_column].name),
                           x, y, false);
    draw_limits(page, &plot, (LimitList){&(Limit){.requirement = page->layout->rare_column}, 1, 1}, true);
    plot_line(&plot, (Points){margins, probabilities, count}, COLOUR_MAIN, false);
    plot_dots(&plot, (Points){margins, probabilities, count}, COLOUR_MAIN, 6, 1);
    plot_dots(&plot, (Points){(const double[]){0, 0}, (const double[]){event->low, event->high}, 2},
              "#1c2128", 4, 1);
    plot_key(&plot, KEY_DOT, "#1c2128", "95 % interval");
    plot_end(&plot, "");
}
