/* Curves along one swept axis, and heat maps over two. */
#include "report/binning.h"
#include "report/png.h"

enum {
    MOST_REQUIREMENTS = 4,
    MOST_PROFILED_AXES = 6,
    MOST_DOTTED = 40,
    MAP_PIXELS = MOST_BINS,
    HATCH_SPACING = 6,
    LONGEST_BORDER = 60000, /* bytes */
    WIDEST_UNTRUSTED = 10
};
enum { SHADES = 252, PIXEL_EMPTY = SHADES, PIXEL_FAILED, PIXEL_UNTRUSTED };

typedef struct {
    Page *page;
    int column;
    const Bins *x, *y;
    Bin *grid;
    const Bin *failing; /* as `grid`: the percentage that fails some requirement; NULL if there is none */
    bool pooled;        /* a bin holds several instances */
} Figure;

static bool is_requirement(const Figure *figure) {
    return figure->page->fields[figure->column].role == ROLE_REQUIREMENT;
}

/* The scale for the bins' means, or with `extremes` for all their values. */
static Scale value_scale(const Figure *figure, bool extremes, bool only_trusted) {
    const Field *field = &figure->page->fields[figure->column];
    if (is_requirement(figure)) return (Scale){"failing instances [%]", 0, 100, false, {0}};
    Scale scales[2];
    for (int logarithmic = 0; logarithmic < 2; logarithmic++) {
        Scale *scale = &scales[logarithmic];
        *scale = scale_begin(word_label(figure->page->context, field), logarithmic);
        for (int i = 0; i < figure->x->count * figure->y->count; i++) {
            if (only_trusted && figure->grid[i].untrusted) continue;
            scale_include(scale, extremes ? figure->grid[i].min : bin_mean(&figure->grid[i]));
            scale_include(scale, extremes ? figure->grid[i].max : NAN);
        }
    }
    const bool error = field->is_error || figure->column == COLUMN_COUPLING_ERROR;
    return scales[spans_decades(scales[0].low, scales[0].high) ||
                  (error && scales[1].high > 10 * scales[1].low)];
}

static const char *title(const Figure *figure, const char *axes) {
    return text_format(figure->page->context,
                       is_requirement(figure) ? "Failures of %s over %s" : "%s over %s",
                       figure->page->fields[figure->column].name, axes);
}

static void add_curve(const Figure *figure, Plot *plot, int series, bool banded, bool *flagged) {
    const Bins *bins = figure->x;
    double x[MOST_BINS], mean[MOST_BINS], low[MOST_BINS], high[MOST_BINS], doubted[MOST_BINS],
        failed[MOST_BINS];
    for (int i = 0; i < bins->count; i++) {
        const Bin *bin = &figure->grid[series * bins->count + i];
        x[i] = bins->has_words ? i : bins->values[i];
        mean[i] = bin_mean(bin), low[i] = bin->min, high[i] = bin->max;
        doubted[i] = bin->untrusted ? x[i] : NAN;
        failed[i] = bin->failed ? x[i] : NAN;
        flagged[UNTRUSTED] |= bin->untrusted > 0;
        flagged[FAILED] |= bin->failed > 0;
    }
    const char *colour = series_colour(series);
    const Points points = {x, mean, bins->count};
    if (banded) plot_band(plot, (Points){x, low, bins->count}, high, colour, 0.16);
    if (!bins->has_words) plot_line(plot, points, colour, false);
    plot_dots(plot, (Points){doubted, mean, bins->count}, COLOUR_UNTRUSTED,
              bins->count <= MOST_DOTTED ? 10 : 4, 1);
    if (bins->count <= MOST_DOTTED) plot_dots(plot, points, colour, 5, 1);
    plot_crosses(plot, (Points){failed, NULL, bins->count}, COLOUR_FAILED);
    if (figure->y->count > 1) plot_key(plot, KEY_LINE, colour, figure->y->names.items[series]);
}

static void draw_curves(const Figure *figure) {
    const Bins *bins = figure->x;
    const bool banded = figure->pooled && !is_requirement(figure);
    Scale x = scale_begin(bins->label, bins->dimension.logarithmic), y = value_scale(figure, banded, false);
    for (int i = 0; i < bins->count; i++) scale_include(&x, bins->values[i]);
    const LimitList limits = limits_on(figure->page, figure->column, -1);
    scale_include_limits(&y, limits);
    scale_pad(&x, 0.03);
    scale_pad(&y, 0.05);
    Plot plot = plot_begin(&figure->page->text, title(figure, bins->name),
                           bins->has_words ? scale_of_names(bins->label, bins->names) : x, y, false);
    bool flagged[FAILED + 1] = {false};
    for (int series = 0; series < figure->y->count; series++)
        add_curve(figure, &plot, series, banded, flagged);
    draw_limits(figure->page, &plot, limits, false);
    if (flagged[UNTRUSTED]) plot_key(&plot, KEY_DOT, COLOUR_UNTRUSTED, UNTRUSTED_MEANING);
    if (flagged[FAILED]) plot_key(&plot, KEY_CROSS, COLOUR_FAILED, "failed");
    plot_end(&plot, banded ? "The mean, and the least to the greatest value." : "");
}

/* A map's cells are all one size, so its axis has numbers only if its values are evenly spaced. */
static Scale map_scale(const Bins *bins) {
    Scale scale = {
        bins->label, bins->values[0], bins->values[bins->count - 1], bins->dimension.logarithmic, {0}};
    bool even = bins->count > 8 && !bins->has_words;
    for (int i = 0; i < bins->count && even; i++)
        even = fabs(scale_fraction(&scale, bins->values[i]) * (bins->count - 1) - i) <
               (bins->count < MOST_BINS ? 0.1 : 1);
    scale_pad(&scale, 0.5 / (bins->count - 1));
    return even ? scale : scale_of_names(bins->label, bins->names);
}

/* From dark blue through green to yellow, evenly in lightness. */
static void make_palette(uint8_t palette[256][3]) {
    static const uint8_t anchors[][3] = {{42, 26, 94},   {51, 80, 140},  {36, 134, 142},
                                         {63, 182, 119}, {163, 217, 68}, {250, 240, 160}};
    static const uint8_t marks[256 - SHADES][3] = {{216, 220, 225}, {214, 39, 40}, {245, 159, 0}};
    for (int shade = 0; shade < SHADES; shade++) {
        const double place = (COUNT_OF(anchors) - 1) * shade / (double)SHADES, part = place - floor(place);
        for (int i = 0; i < 3; i++)
            palette[shade][i] =
                (uint8_t)((1 - part) * anchors[(int)place][i] + part * anchors[(int)place + 1][i]);
    }
    memcpy(palette + PIXEL_EMPTY, marks, sizeof marks);
}

/* Hatching must not miss a cell that stands alone. */
static uint8_t paint(const Figure *figure, const Scale *scale, int across, int down) {
    const int column = across * figure->x->count / MAP_PIXELS,
              row = (MAP_PIXELS - 1 - down) * figure->y->count / MAP_PIXELS;
    const Bin *bin = &figure->grid[row * figure->x->count + column];
    const Bin *before = column && column + 1 < figure->x->count ? bin - 1 : NULL;
    const bool narrow = figure->x->count > MAP_PIXELS / HATCH_SPACING && before;
    if (bin->failed && (!bin->count || (across + MAP_PIXELS - down) % HATCH_SPACING == 0 ||
                        (narrow && !(before->failed && bin[1].failed))))
        return PIXEL_FAILED;
    if (bin->untrusted &&
        ((across + down) % HATCH_SPACING == 0 || (narrow && !(before->untrusted && bin[1].untrusted))))
        return PIXEL_UNTRUSTED;
    if (!bin->count) return PIXEL_EMPTY;
    /* Only an untrusted cell can be off the scale, and no shade may stand for it. */
    const double fraction = scale_fraction(scale, bin_mean(bin));
    if (!(fabs(fraction - 0.5) < 0.501)) return bin->untrusted ? PIXEL_UNTRUSTED : PIXEL_EMPTY;
    return (uint8_t)fmin(fmax(fraction * SHADES, 0), SHADES - 1);
}

static void add_image(Plot *plot, double left, double right, const uint8_t *pixels, int width, int height) {
    uint8_t palette[256][3];
    make_palette(palette);
    text_add(
        plot->text,
        "<image x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" preserveAspectRatio=\"none\" href=\"",
        left, plot->top, right - left, plot->bottom - plot->top);
    png_add(plot->text, pixels, width, height, *palette);
    text_add(plot->text, "\"/>");
}

static bool passes(const Figure *figure, int column, int row) {
    const Bin *bin =
        &(is_requirement(figure) ? figure->grid : figure->failing)[row * figure->x->count + column];
    return bin->max <= 0;
}

/* The edges between the cells in which every instance passes and the others. */
static void draw_border(const Figure *figure, Plot *plot) {
    const int columns = figure->x->count, rows = figure->y->count;
    const double width = (plot->right - plot->left) / columns, height = (plot->bottom - plot->top) / rows;
    Text path = {.context = figure->page->context};
    for (int i = 0; i < columns * rows && path.length <= LONGEST_BORDER; i++) {
        const int column = i % columns, row = i / columns;
        const double x = plot->left + column * width, y = plot->bottom - row * height;
        if (column && passes(figure, column, row) != passes(figure, column - 1, row))
            text_add(&path, "M%.1f %.1fv%.2f", x, y, -height);
        if (row && passes(figure, column, row) != passes(figure, column, row - 1))
            text_add(&path, "M%.1f %.1fh%.2f", x, y, width);
    }
    if (!path.length) return;
    const char *name =
        is_requirement(figure) ? figure->page->fields[figure->column].name : "every requirement";
    plot_key(plot, KEY_LINE, COLOUR_LIMIT,
             text_format(path.context, "border of the region that meets %s%s", name,
                         path.length > LONGEST_BORDER ? " (too ragged to draw)" : ""));
    if (path.length > LONGEST_BORDER) return;
    text_add(plot->text,
             "<path class=\"marks\" stroke=\"#fff\" stroke-width=\"3.6\" d=\"%s\"/><path class=\"line "
             "border\" stroke=\"" COLOUR_LIMIT "\" d=\"%s\"/>",
             path.chars, path.chars);
}

static void mark_limits_on_bar(const Figure *figure, Plot *plot, const Scale *scale) {
    const LimitList limits = limits_on(figure->page, figure->column, -1);
    for (int i = 0; i < limits.count; i++) {
        const double fraction = scale_fraction(scale, limits.items[i].value);
        const bool shown = fabs(fraction - 0.5) <= 0.5;
        if (shown)
            text_add(plot->text, "<path class=\"line\" stroke=\"" COLOUR_LIMIT "\" d=\"M%.1f %.1fh20\"/>",
                     plot->right + 5, plot->bottom + (plot->top - plot->bottom) * fraction);
        key_limit(figure->page, plot, &limits.items[i], shown);
    }
}

static void draw_map(const Figure *figure) {
    Context *context = figure->page->context;
    /* The colours span every cell, but for an untrusted one that is blowing up: it would take them all. */
    Scale scale = value_scale(figure, false, false);
    const Scale trusted = value_scale(figure, false, figure->column != COLUMN_COUPLING_ERROR);
    if (trusted.low < trusted.high &&
        (scale_fraction(&scale, trusted.high) - scale_fraction(&scale, trusted.low)) * WIDEST_UNTRUSTED < 1)
        scale = trusted;
    scale_pad(&scale, 0);
    uint8_t *pixels = NEW(context, uint8_t, MAP_PIXELS * MAP_PIXELS), bar[SHADES];
    bool used[256] = {false};
    for (int i = 0; i < MAP_PIXELS * MAP_PIXELS; i++)
        used[pixels[i] = paint(figure, &scale, i % MAP_PIXELS, i / MAP_PIXELS)] = true;
    for (int i = 0; i < SHADES; i++) bar[i] = (uint8_t)(SHADES - 1 - i);

    Plot plot = plot_begin(&figure->page->text,
                           title(figure, text_format(context, "%s and %s", figure->x->name, figure->y->name)),
                           map_scale(figure->x), map_scale(figure->y), true);
    add_image(&plot, plot.left, plot.right, pixels, MAP_PIXELS, MAP_PIXELS);
    add_image(&plot, plot.right + 10, plot.right + 24, bar, 1, SHADES);
    plot_right_axis(&plot, &scale, plot.right + 24);
    mark_limits_on_bar(figure, &plot, &scale);
    if (figure->failing) draw_border(figure, &plot);
    if (used[PIXEL_UNTRUSTED]) plot_key(&plot, "&#9640;", COLOUR_UNTRUSTED, UNTRUSTED_MEANING);
    if (used[PIXEL_FAILED]) plot_key(&plot, KEY_BOX, COLOUR_FAILED, "failed");
    if (used[PIXEL_EMPTY]) plot_key(&plot, KEY_BOX, "#d8dce1", "no value");
    plot_end(&plot,
             figure->pooled && !is_requirement(figure) ? "Each cell is the mean of its instances." : "");
}

/* In each cell, `max` is above 0 if some instance fails some requirement. */
static const Bin *bin_requirements(Page *page, const Bins *x, const Bins *y, Bin *scratch) {
    const IntList requirements = page->analysis->requirements;
    Bin *failing = requirements.count ? NEW(page->context, Bin, x->count * y->count) : NULL;
    for (int k = 0; k < requirements.count; k++) {
        bin_column(page, requirements.items[k], x, y, scratch);
        for (int i = 0; i < x->count * y->count; i++) failing[i].max = fmax(failing[i].max, scratch[i].max);
    }
    return failing;
}

static void draw_each(Page *page, IntList columns, const Dimension *across, const Dimension *other,
                      void (*draw)(const Figure *)) {
    const Bins x = bins_along(page, across), y = bins_along(page, other);
    Figure figure = {page,
                     0,
                     &x,
                     &y,
                     NEW(page->context, Bin, x.count * y.count),
                     NULL,
                     page->layout->count / page->layout->runs_per_sample > x.count * y.count};
    if (draw == draw_map) figure.failing = bin_requirements(page, &x, &y, figure.grid);
    for (int i = 0; i < columns.count && page_admit(page); i++) {
        figure.column = columns.items[i];
        bin_column(page, figure.column, &x, &y, figure.grid);
        draw(&figure);
    }
}

/* With `only_steps`, the convergence plots already show the errors and what meets the requirements. */
static IntList choose_columns(Page *page, bool only_steps) {
    const Analysis *analysis = page->analysis;
    IntList columns = {0};
    for (int i = 0; i < page_limit(page, analysis->metrics.count, MOST_PLOTTED_METRICS); i++) {
        if (!only_steps || !page->fields[analysis->metrics.items[i]].is_error)
            APPEND(page->context, columns, analysis->metrics.items[i]);
    }
    for (int i = 0; !only_steps && i < page_limit(page, analysis->requirements.count, MOST_REQUIREMENTS);
         i++) {
        APPEND(page->context, columns, analysis->requirements.items[i]);
    }
    const bool shown =
        only_steps && analysis->convergence.families.items->curves->column == COLUMN_COUPLING_ERROR;
    if (analysis->tally.worst_coupling_error > 0 && !shown)
        APPEND(page->context, columns, COLUMN_COUPLING_ERROR);
    return columns;
}

void draw_sweep(Page *page) {
    const Dimension *dimensions = page->layout->dimensions.items, *worded = NULL, *longest = NULL,
                    *second = NULL;
    const int count = page->layout->dimensions.count;
    for (const Dimension *axis = dimensions; count && axis < dimensions + count; axis++) {
        if (!worded && axis->column != TABLE_ROWS && page->fields[axis->column].words.count &&
            axis->count <= 8) {
            worded = axis;
        } else if (!longest || axis->count > longest->count) {
            second = longest;
            longest = axis;
        } else if (!second || axis->count > second->count) {
            second = axis;
        }
    }
    if (!count) return;
    const Convergence *convergence = &page->analysis->convergence;
    const IntList columns = choose_columns(page, convergence->families.count && longest && !second);
    page_section(page, "Sweep");
    if (!second) {
        draw_each(page, columns, longest ? longest : worded, longest ? worded : NULL, draw_curves);
        return;
    }
    draw_each(page, columns, longest < second ? longest : second, longest < second ? second : longest,
              draw_map);
    if (count == 2) return;
    page_section(page, "Along each axis");
    for (int i = 0; i < page_limit(page, count, MOST_PROFILED_AXES); i++) {
        if (&dimensions[i] != worded) draw_each(page, columns, &dimensions[i], worded, draw_curves);
    }
}
