#include "report/plot.h"

#include <math.h>
#include <string.h>

enum {
    WIDTH = 520,
    HEIGHT = 340,
    LONGEST_TEXT = 400,
    LONGEST_NAME = 22,
    MOST_TICKS = 24,
    CHARACTER_WIDTH = 7
};

const char *series_colour(int index) {
    static const char *const colours[] = {COLOUR_MAIN, "#2b9348", "#8e44ad", "#0aa5a5",
                                          "#8c564b",   "#d858a8", "#444b55", "#9a9a16"};
    return colours[index % COUNT_OF(colours)];
}

static const char *shorten(Context *context, const char *text, size_t most) {
    if (strlen(text) <= most) return text;
    while ((text[most] & 0xc0) == 0x80) most--;
    return text_format(context, "%.*s...", (int)most, text);
}

const char *escape(Context *context, const char *text) {
    return escape_up_to(context, text, LONGEST_TEXT);
}

const char *escape_up_to(Context *context, const char *text, size_t most) {
    Text escaped = {.context = context};
    for (text = shorten(context, text, most);; text++) {
        const int plain = (int)strcspn(text, "&<>\"'");
        text_add(&escaped, "%.*s", plain, text);
        text += plain;
        if (!*text) return escaped.chars;
        text_add(&escaped, "&#%d;", *text);
    }
}

Scale scale_begin(const char *label, bool logarithmic) {
    return (Scale){label, NAN, NAN, logarithmic, {0}};
}

Scale scale_of_names(const char *label, StringList names) {
    return (Scale){label, -0.5, names.count - 0.5, false, names};
}

bool spans_decades(double low, double high) {
    return low > 0 && high > 1000 * low;
}

static double stretch(const Scale *scale, double value) {
    const double stretched = scale->logarithmic ? log10(value) : value;
    return fabs(stretched) < 1e300 ? stretched : NAN;
}

void scale_include(Scale *scale, double value) {
    if (isnan(stretch(scale, value))) return;
    scale->low = fmin(scale->low, value);
    scale->high = fmax(scale->high, value);
}

void scale_pad(Scale *scale, double fraction) {
    if (isnan(scale->low)) scale->low = scale->high = 1;
    const double low = stretch(scale, scale->low), high = stretch(scale, scale->high);
    const double size = fmax(fabs(low), fabs(high));
    const bool flat = high - low <= 1e-13 * size + 1e-300;
    const double room = !flat                                 ? fraction * (high - low)
                        : scale->logarithmic || size < 1e-290 ? 0.5
                                                              : 0.05 * size;
    scale->low = scale->logarithmic ? pow(10, fmax(low - room, -320)) : low - room;
    scale->high = scale->logarithmic ? pow(10, fmin(high + room, 308)) : high + room;
}

static double end_of(const Scale *scale, double value) {
    return scale->logarithmic ? log10(value) : value;
}

double scale_fraction(const Scale *scale, double value) {
    return (stretch(scale, value) - end_of(scale, scale->low)) /
           (end_of(scale, scale->high) - end_of(scale, scale->low));
}

double scale_value(const Scale *scale, double fraction) {
    const double value = (1 - fraction) * end_of(scale, scale->low) + fraction * end_of(scale, scale->high);
    return scale->logarithmic ? pow(10, value) : value;
}

static double plot_x(const Plot *plot, double value) {
    return plot->left + (plot->right - plot->left) * scale_fraction(&plot->x, value);
}

static double plot_y(const Plot *plot, double value) {
    return plot->bottom + (plot->top - plot->bottom) * scale_fraction(&plot->y, value);
}

typedef struct {
    int count;
    double values[MOST_TICKS];
    const char *labels[MOST_TICKS];
    size_t longest;
} Ticks;

/* "2e-5" for 0.00002, "1e6" for a million. */
static const char *tick_label(Context *context, double value, int digits) {
    const bool plain = value == 0 || (fabs(value) >= 1e-3 && fabs(value) < 1e6);
    char *label = text_format(context, "%.*g", plain && digits < 6 ? 6 : digits, value);
    if (!plain && !strchr(label, 'e') && digits <= 3) label = text_format(context, "%.*e", digits - 1, value);
    const char *mark = strchr(label, 'e');
    if (!mark) return label;
    int length = (int)(mark - label);
    while (strchr(label, '.') && (label[length - 1] == '0' || label[length - 1] == '.') &&
           label + length > strchr(label, '.'))
        length--;
    return text_format(context, "%.*se%s%s", length, label, mark[1] == '-' ? "-" : "",
                       mark + 2 + (mark[2] == '0'));
}

static void add_tick(Ticks *ticks, const Scale *scale, double value, const char *label) {
    const double fraction = scale_fraction(scale, value);
    if (!(fraction >= -1e-9 && fraction <= 1 + 1e-9) || ticks->count == MOST_TICKS) return;
    ticks->values[ticks->count] = value;
    ticks->labels[ticks->count++] = label;
    if (strlen(label) > ticks->longest) ticks->longest = strlen(label);
}

static Ticks find_ticks(Context *context, const Scale *scale, int wanted) {
    Ticks ticks = {0};
    if (scale->names.count) {
        for (int i = 0; i < scale->names.count; i += (scale->names.count + 2 * wanted - 1) / (2 * wanted)) {
            add_tick(&ticks, scale, i, shorten(context, scale->names.items[i], LONGEST_NAME));
        }
    } else if (scale->logarithmic && scale->high > 8 * scale->low) {
        const int low = (int)floor(log10(scale->low)), high = (int)ceil(log10(scale->high));
        const int every = (high - low) / (wanted + 3) + 1, digits = scale->high < 300 * scale->low ? 3 : 1;
        for (int power = low; power <= high; power++) {
            for (int i = 0; i < digits && power % every == 0; i++) {
                const double value = (i * i + 1) * pow(10, power);
                add_tick(&ticks, scale, value, tick_label(context, value, 3));
            }
        }
    } else {
        const double rough = (scale->high - scale->low) / wanted, unit = pow(10, floor(log10(rough)));
        const double spacing = unit * (rough > 7 * unit     ? 10
                                       : rough > 3.3 * unit ? 5
                                       : rough > 1.5 * unit ? 2
                                                            : 1);
        const double digits = log10(fmax(fabs(scale->low), fabs(scale->high)) / unit) + 1;
        for (int i = 0; i < MOST_TICKS; i++) {
            const double value = (ceil(scale->low / spacing - 1e-9) + i) * spacing + 0.0;
            add_tick(&ticks, scale, value, tick_label(context, value, (int)fmin(fmax(digits, 3), 15)));
        }
    }
    return ticks;
}

static void add_text(const Plot *plot, double x, double y, const char *anchor, const char *text) {
    text_add(plot->text, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>", x, y, anchor,
             escape(plot->text->context, text));
}

static void add_upright_label(const Plot *plot, double x, const char *label) {
    text_add(plot->text,
             "<text class=\"label\" transform=\"translate(%.1f %.1f) rotate(-90)\" "
             "text-anchor=\"middle\">%s</text>",
             x, (plot->top + plot->bottom) / 2,
             escape(plot->text->context, shorten(plot->text->context, label, 44)));
}

Plot plot_begin(Text *text, const char *title, Scale x, Scale y, bool colour_bar) {
    Context *context = text->context;
    const Ticks rows = find_ticks(context, &y, 6);
    Ticks columns = find_ticks(context, &x, 6);
    if (columns.longest * (size_t)columns.count > 50) columns = find_ticks(context, &x, 3);
    Plot plot = {text,
                 x,
                 y,
                 fmax(58, 30 + CHARACTER_WIDTH * (double)rows.longest),
                 WIDTH - (colour_bar ? 100 : 22),
                 10,
                 HEIGHT - 46,
                 {.context = context}};
    text_add(text, "<figure><h3>%s</h3><svg viewBox=\"0 0 %d %d\" role=\"img\"><title>%s</title>",
             escape(context, title), WIDTH, HEIGHT, escape(context, title));
    for (int i = 0; i < columns.count; i++) {
        const double at = plot_x(&plot, columns.values[i]);
        text_add(text, "<path class=\"grid\" d=\"M%.1f %.1fV%.1f\"/>", at, plot.top, plot.bottom + 4);
        add_text(&plot, at, plot.bottom + 18, "middle", columns.labels[i]);
    }
    for (int i = 0; i < rows.count; i++) {
        const double at = plot_y(&plot, rows.values[i]);
        text_add(text, "<path class=\"grid\" d=\"M%.1f %.1fH%.1f\"/>", plot.left - 4, at, plot.right);
        add_text(&plot, plot.left - 7, at + 4, "end", rows.labels[i]);
    }
    text_add(text, "<text class=\"label\" x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>",
             (plot.left + plot.right) / 2, HEIGHT - 7, escape(context, shorten(context, x.label, 64)));
    add_upright_label(&plot, 13, y.label);
    return plot;
}

void plot_right_axis(Plot *plot, const Scale *scale, double x) {
    const Ticks ticks = find_ticks(plot->text->context, scale, 6);
    for (int i = 0; i < ticks.count; i++) {
        add_text(plot, x + 4,
                 plot->bottom + (plot->top - plot->bottom) * scale_fraction(scale, ticks.values[i]) + 4,
                 "start", ticks.labels[i]);
    }
    add_upright_label(plot, WIDTH - 5, scale->label);
}

void plot_end(Plot *plot, const char *caption) {
    text_add(plot->text,
             "<path class=\"frame\" d=\"M%.1f "
             "%.1fH%.1fV%.1fH%.1fZ\"/></svg><figcaption>%s%s</figcaption></figure>\n",
             plot->left, plot->top, plot->right, plot->bottom, plot->left,
             plot->legend.chars ? plot->legend.chars : "", escape(plot->text->context, caption));
}

/* Adds a move or a line to a point, if it can be shown. */
static bool add_point(Plot *plot, char command, double x, const double *y) {
    const double across = plot_x(plot, x), down = y ? plot_y(plot, *y) : plot->bottom - 6;
    if (isnan(across) || isnan(down)) return false;
    text_add(plot->text, "%c%.1f %.1f", command, across, down);
    return true;
}

void plot_line(Plot *plot, Points points, const char *colour, bool dashed) {
    text_add(plot->text, "<path class=\"%s\" stroke=\"%s\" d=\"", dashed ? "dashes" : "line", colour);
    bool drawing = false;
    for (int i = 0; i < points.count; i++) {
        const bool began = !drawing;
        drawing = add_point(plot, drawing ? 'L' : 'M', points.x[i], &points.y[i]);
        if (began && drawing) text_add(plot->text, "h0"); /* so that a point between two gaps shows */
    }
    text_add(plot->text, "\"/>");
}

static void add_marks(Plot *plot, Points points, const char *colour, double size, double opacity,
                      const char *shape) {
    if (!points.count) return;
    text_add(plot->text, "<path class=\"marks\" stroke=\"%s\" stroke-width=\"%g\" opacity=\"%g\" d=\"",
             colour, size, opacity);
    for (int i = 0; i < points.count; i++) {
        if (add_point(plot, 'M', points.x[i], points.y ? &points.y[i] : NULL))
            text_add(plot->text, "%s", shape);
    }
    text_add(plot->text, "\"/>");
}

void plot_dots(Plot *plot, Points points, const char *colour, double size, double opacity) {
    add_marks(plot, points, colour, size, opacity, "h0");
}

void plot_crosses(Plot *plot, Points points, const char *colour) {
    add_marks(plot, points, colour, 1.6, 1, "m-3-3l6 6m0-6l-6 6");
}

void plot_band(Plot *plot, Points lower, const double *upper, const char *colour, double opacity) {
    text_add(plot->text, "<path fill=\"%s\" opacity=\"%g\" d=\"", colour, opacity);
    for (int first = 0, end = 0; first < lower.count; first = end + 1) {
        end = first;
        while (end < lower.count && !isnan(plot_y(plot, upper[end])) &&
               add_point(plot, end == first ? 'M' : 'L', lower.x[end], &lower.y[end]))
            end++;
        for (int i = end - 1; i >= first; i--) add_point(plot, 'L', lower.x[i], &upper[i]);
    }
    text_add(plot->text, "\"/>");
}

void plot_box(Plot *plot, double x0, double x1, double y0, double y1, const char *colour) {
    const double left = plot_x(plot, x0), right = plot_x(plot, x1), low = plot_y(plot, y0),
                 high = plot_y(plot, y1);
    if (isnan(left + right + low + high) || y0 == y1) return;
    text_add(plot->text, "<path fill=\"%s\" d=\"M%.1f %.1fH%.1fV%.1fH%.1fZ\"/>", colour, left, low, right,
             high, left);
}

void plot_key(Plot *plot, const char *symbol, const char *colour, const char *meaning) {
    text_add(&plot->legend, "<span><b style=\"color:%s\">%s</b> %s</span> ", colour, symbol,
             escape(plot->text->context, meaning));
}
