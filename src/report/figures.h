/* The sections of the report. Each adds its figures if they apply. */
#ifndef SALVO_REPORT_FIGURES_H
#define SALVO_REPORT_FIGURES_H

#include "report/plot.h"
#include "report/wording.h"

typedef struct {
    Context *context;
    Reader *reader;
    const Analysis *analysis;
    const Layout *layout;
    const Field *fields; /* the layout's columns */
    Text text;
    const char *heading; /* of the next section, until its first figure */
    bool in_section;
    bool abridged;
} Page;

enum { MOST_PLOTTED_METRICS = 8 };

/* A section is written only if it gets a figure. */
void page_section(Page *page, const char *heading);
/* Call before each figure. False if the page has no room for it. */
bool page_admit(Page *page);
/* The lesser of the two, noting that the page leaves something out. */
int page_limit(Page *page, int64_t count, int most);

/* How far an instance's results can be relied on. */
typedef enum { TRUSTED, UNTRUSTED, FAILED } Standing;
/* Fills standings[instance] for at most BLOCK instances. */
void read_standings(Reader *reader, Span span, Standing *standings);
#define UNTRUSTED_MEANING "numerical error too large"

/* The requirements' limits on a column or on a recorded variable; the other is -1. */
LimitList limits_on(const Page *page, int column, int variable);
/* Widens a scale to its limits, unless they are so far that the values would shrink to a line. */
void scale_include_limits(Scale *scale, LimitList limits);
/* Draws them across the plot, upright if `on_x`, and names them in its key. */
void draw_limits(const Page *page, Plot *plot, LimitList limits, bool on_x);
void key_limit(const Page *page, Plot *plot, const Limit *limit, bool shown);

void draw_rare_event(Page *page);
void draw_trajectories(Page *page);
void draw_convergence(Page *page);
void draw_sweep(Page *page);
void draw_samples(Page *page);
void draw_bands(Page *page);

#endif
