/* Everything that is computed from stored results. */
#ifndef SALVO_RESULTS_ANALYSIS_H
#define SALVO_RESULTS_ANALYSIS_H

#include "results/convergence.h"
#include "results/digest.h"
#include "results/folder.h"
#include "results/influence.h"

typedef struct {
    Description description;
    Influence *influences; /* [sampled] */
} MetricStatistics;

/* The spread of a recorded variable over time, at up to BAND_POINTS evenly spaced rows. */
typedef struct {
    int count;
    double *times;
    Description *descriptions;
} Band;
enum { BAND_POINTS = 400, POINTS_WITH_BANDS = 4, VARIABLES_WITH_BANDS = 8 };
/* Bands are those of at most this many representatives of a point. For samples, that keeps a quantile within
 * 0.4 percentiles (two standard errors) of the true one. */
enum { MOST_BANDED = 1 << 16 };

/* The samples at one point of the axes. Where there are no samples, the whole study is one point. */
typedef struct {
    Span span;
    MetricStatistics *metrics; /* [metric] */
    Failures *failures;        /* [requirement] */
    Band *bands;               /* [recorded variable], for the first few points and variables; else NULL */
} Point;

typedef struct {
    const Layout *layout;
    IntList swept, sampled, metrics, requirements; /* columns; `swept` is those that tell points apart */
    Tally tally;
    int64_t point_count;
    LIST(Point) points; /* the first ones; the files have all */
    Convergence convergence;
    LIST(RequirementVerdict) verdicts; /* [requirement] */
} Analysis;

/* Files for the statistics of every point. Closed ones are left alone, and save the work. */
typedef struct {
    Draft statistics, bands;
    bool draws_bands; /* the report needs those of the first points, even with no file */
} AnalysisFiles;

Analysis *analyse(Context *context, Reader *reader, const Digest *digest, AnalysisFiles *files);

/* summary.json */
const char *analysis_json(Context *context, Reader *reader, const Analysis *analysis);

#endif
