/* Figures as inline SVG. Whatever text goes in is escaped. */
#ifndef SALVO_REPORT_PLOT_H
#define SALVO_REPORT_PLOT_H

#include "base/text.h"
#include "results/layout.h"

#define COLOUR_MAIN "#1f6fb2"
#define COLOUR_FAILED "#d62728"
#define COLOUR_UNTRUSTED "#f59f00"
#define COLOUR_LIMIT "#b0208f"
#define COLOUR_QUIET "#8a8f98"
const char *series_colour(int index);

/* Escaped for HTML, and cut short if it is very long. */
const char *escape(Context *context, const char *text);
const char *escape_up_to(Context *context, const char *text, size_t most);

typedef struct {
    const char *label;
    double low, high;
    bool logarithmic;
    StringList names; /* of the positions 0, 1, ...; empty on a scale of numbers */
} Scale;

/* Starts empty, takes in values, and then gets room around them. */
Scale scale_begin(const char *label, bool logarithmic);
void scale_include(Scale *scale, double value);
void scale_pad(Scale *scale, double fraction);
Scale scale_of_names(const char *label, StringList names);
/* 0 at its low end and 1 at its high end; NaN for a value that it cannot show. */
double scale_fraction(const Scale *scale, double value);
double scale_value(const Scale *scale, double fraction);
/* Whether values over this range are better seen on a log scale. */
bool spans_decades(double low, double high);

typedef struct {
    Text *text;
    Scale x, y;
    double left, right, top, bottom; /* of the area inside the axes, in pixels */
    Text legend;
} Plot;

Plot plot_begin(Text *text, const char *title, Scale x, Scale y, bool colour_bar);
void plot_end(Plot *plot, const char *caption);

typedef struct {
    const double *x, *y;
    int count;
} Points;

/* Each leaves out the points that its scales cannot show. With a NULL `y`, marks sit on the x axis. */
void plot_line(Plot *plot, Points points, const char *colour, bool dashed);
void plot_dots(Plot *plot, Points points, const char *colour, double size, double opacity);
void plot_crosses(Plot *plot, Points points, const char *colour);
void plot_band(Plot *plot, Points lower, const double *upper, const char *colour, double opacity);
void plot_box(Plot *plot, double x0, double x1, double y0, double y1, const char *colour);
/* `symbol` is HTML, such as "&#9679;". */
void plot_key(Plot *plot, const char *symbol, const char *colour, const char *meaning);
#define KEY_LINE "&#9473;"
#define KEY_DASHES "&#9477;"
#define KEY_DOT "&#9679;"
#define KEY_BOX "&#9632;"
#define KEY_CROSS "&#215;"

/* The axis of a colour bar, at the right. */
void plot_right_axis(Plot *plot, const Scale *scale, double x);

#endif
