#include "results/analysis.h"

#include "results/replicates.h"
#include "results/table.h"

#include <math.h>

/* Points are kept in memory until they hold this many statistics. */
enum { MOST_KEPT_POINTS = 1024, MOST_KEPT_STATISTICS = 16384 };
enum { ROWS_IN_A_TILE = 32 };

typedef struct {
    Context *context;
    Reader *reader;
    Analysis *analysis;
    const Digest *digest;
    AnalysisFiles *files;
    Describer *describer;
    Ranker *ranker;
    double *tile; /* [row][instance]: several rows of a recorded variable */
} Analyst;

static Point new_point(const Analyst *analyst) {
    const Analysis *analysis = analyst->analysis;
    Point point = {.metrics = NEW(analyst->context, MetricStatistics, analysis->metrics.count),
                   .failures = NEW(analyst->context, Failures, analysis->requirements.count)};
    for (int i = 0; i < analysis->metrics.count; i++) {
        point.metrics[i].influences = NEW(analyst->context, Influence, analysis->sampled.count);
    }
    return point;
}

static void measure_point(const Analyst *analyst, Point *point) {
    const Analysis *analysis = analyst->analysis;
    for (int i = 0; i < analysis->metrics.count; i++) {
        MetricStatistics *metric = &point->metrics[i];
        const int column = analysis->metrics.items[i];
        const Extent *extent =
            point->span.count == analyst->digest->count ? &analyst->digest->extents[column] : NULL;
        metric->description = describe(analyst->describer, (Series){point->span, column, .extent = extent});
        replicate_description(analyst->reader, column, point->span, &metric->description);
        find_influences(analyst->ranker, column, point->span, &metric->description, metric->influences);
    }
    for (int i = 0; i < analysis->requirements.count; i++) {
        const RequirementVerdict *verdict = &analysis->verdicts.items[i];
        const bool is_known = !memcmp(&verdict->point, &point->span, sizeof(Span));
        point->failures[i] =
            is_known ? verdict->at_point : count_failures(analyst->reader, verdict->column, point->span);
    }
}

static const Field *field(const Analyst *analyst, int column) {
    return &analyst->analysis->layout->columns.items[column];
}

/* The cells that say which point a row is of; their names, if `point` is NULL. */
static void begin_row(const Analyst *analyst, Draft *draft, const Point *point) {
    const IntList swept = analyst->analysis->swept;
    for (int i = 0; i < swept.count; i++) {
        const Field *axis = field(analyst, swept.items[i]);
        if (!point) cell_text(draft, axis->name, ',');
        if (point)
            cell_value(draft, axis, reader_value(analyst->reader, swept.items[i], point->span.first), ',');
    }
}

static void write_estimate(const Analyst *analyst, const Point *point, int column, const char *statistic,
                           int parameter, Estimate estimate) {
    Draft *draft = &analyst->files->statistics;
    begin_row(analyst, draft, point);
    cell_text(draft, field(analyst, column)->name, ',');
    cell_text(draft, statistic, ',');
    cell_text(draft, parameter < 0 ? "" : field(analyst, parameter)->name, ',');
    cell_number(draft, estimate.value, ',');
    cell_number(draft, estimate.low, ',');
    cell_number(draft, estimate.high, '\n');
}

static void write_value(const Analyst *analyst, const Point *point, int column, const char *statistic,
                        double value) {
    write_estimate(analyst, point, column, statistic, -1, (Estimate){value, NAN, NAN});
}

static void write_statistics(const Analyst *analyst, const Point *point) {
    const Analysis *analysis = analyst->analysis;
    for (int i = 0; i < analysis->metrics.count; i++) {
        const int column = analysis->metrics.items[i];
        const Description *d = &point->metrics[i].description;
        write_value(analyst, point, column, "count", (double)d->count);
        write_value(analyst, point, column, "left_out", (double)d->left_out);
        if (!d->count) continue;
        write_estimate(analyst, point, column, "mean", -1, d->mean);
        write_estimate(analyst, point, column, "std", -1, d->deviation);
        write_value(analyst, point, column, "min", d->min);
        write_value(analyst, point, column, "min_instance", (double)d->min_instance);
        write_value(analyst, point, column, "max", d->max);
        write_value(analyst, point, column, "max_instance", (double)d->max_instance);
        for (int k = 0; k < QUANTILE_COUNT; k++)
            write_value(analyst, point, column, quantile_names[k], d->quantiles[k]);
        for (int k = 0; k < analysis->sampled.count; k++) {
            const Influence *influence = &point->metrics[i].influences[k];
            const int parameter = analysis->sampled.items[k];
            write_estimate(analyst, point, column, "rank_correlation", parameter,
                           (Estimate){influence->rank_correlation, NAN, NAN});
            if (analysis->layout->runs_per_sample == 1) continue;
            write_estimate(analyst, point, column, "sobol_first_order", parameter, influence->first_order);
            write_estimate(analyst, point, column, "sobol_total", parameter, influence->total);
        }
    }
    for (int i = 0; i < analysis->requirements.count; i++) {
        const int column = analysis->requirements.items[i];
        write_value(analyst, point, column, "failures", (double)point->failures[i].count);
        write_estimate(analyst, point, column, "failure_probability", -1, point->failures[i].probability);
        if (!point->failures[i].unknown) continue;
        write_value(analyst, point, column, "unknown", (double)point->failures[i].unknown);
        write_estimate(analyst, point, column, "violation_probability", -1, point->failures[i].of_violation);
    }
}

static void write_band_row(const Analyst *analyst, const Point *point, int variable, int64_t row,
                           const Description *d) {
    const Layout *layout = analyst->analysis->layout;
    Draft *draft = &analyst->files->bands;
    begin_row(analyst, draft, point);
    cell_text(draft, layout->recorded.items[variable].name, ',');
    const double values[] = {reader_row_time(analyst->reader, row), (double)d->count, d->mean.value,
                             d->deviation.value, d->min};
    for (int i = 0; i < COUNT_OF(values); i++) cell_number(draft, values[i], ',');
    for (int i = 0; i < QUANTILE_COUNT; i++) cell_number(draft, d->quantiles[i], ',');
    cell_number(draft, d->max, '\n');
}

/* Reads the rows from `first`, visiting each chunk once. Failed instances get NaN. */
static void read_tile(const Analyst *analyst, Span span, int variable, int64_t first) {
    const Span rows = span_part((Span){0, analyst->analysis->layout->rows, 1}, first, ROWS_IN_A_TILE);
    for (int64_t done = 0; done < span.count;) {
        const Span part = reader_run(analyst->reader, span_part(span, done, BLOCK));
        double status[BLOCK];
        reader_read(analyst->reader, COLUMN_STATUS, part, status);
        for (int64_t row = 0; row < rows.count; row++) {
            double *values = analyst->tile + row * span.count + done;
            reader_read_row(analyst->reader, variable, first + row, part, values);
            for (int64_t i = 0; i < part.count; i++) values[i] = status[i] == STATUS_OK ? values[i] : NAN;
        }
        done += part.count;
    }
}

static void measure_bands(const Analyst *analyst, Point *point, bool keep) {
    const Layout *layout = analyst->analysis->layout;
    const int count = layout->rows < BAND_POINTS ? (int)layout->rows : BAND_POINTS;
    const Span span = representatives(layout, point->span, MOST_BANDED);
    point->bands = keep ? NEW(analyst->context, Band, layout->recorded.count) : NULL;
    for (int variable = 1; variable < layout->recorded.count; variable++) {
        Band *band = keep && variable <= VARIABLES_WITH_BANDS ? &point->bands[variable] : NULL;
        if (band)
            *band =
                (Band){0, NEW(analyst->context, double, count), NEW(analyst->context, Description, count)};
        for (int64_t row = 0; row < layout->rows && !analyst->reader->failed; row++) {
            if (row % ROWS_IN_A_TILE == 0) read_tile(analyst, span, variable, row);
            const Description d =
                describe(analyst->describer,
                         (Series){span, .values = analyst->tile + row % ROWS_IN_A_TILE * span.count});
            write_band_row(analyst, point, variable, row, &d);
            if (!band || row * (count - 1) < band->count * (layout->rows - 1)) continue;
            band->times[band->count] = reader_row_time(analyst->reader, row);
            band->descriptions[band->count++] = d;
        }
    }
}

static void write_headers(const Analyst *analyst) {
    begin_row(analyst, &analyst->files->statistics, NULL);
    draft_text(&analyst->files->statistics, "of,statistic,parameter,value,low,high\n");
    begin_row(analyst, &analyst->files->bands, NULL);
    draft_text(&analyst->files->bands, "variable,time,count,mean,std,min,");
    for (int i = 0; i < QUANTILE_COUNT; i++) cell_text(&analyst->files->bands, quantile_names[i], ',');
    draft_text(&analyst->files->bands, "max\n");
}

Analysis *analyse(Context *context, Reader *reader, const Digest *digest, AnalysisFiles *files) {
    const Layout *layout = reader->store->layout;
    const int64_t samples = layout->samples ? layout->samples : layout->count;
    Analysis *analysis = NEW(context, Analysis, 1);
    *analysis = (Analysis){.layout = layout,
                           .metrics = layout_columns(context, layout, ROLE_METRIC),
                           .requirements = layout_columns(context, layout, ROLE_REQUIREMENT),
                           .tally = tally_finish(digest->tally, reader),
                           .point_count =
                               layout->rare_column ? 1 : layout->count / (samples * layout->runs_per_sample),
                           .convergence = study_convergence(context, reader)};
    if (layout->samples) {
        analysis->swept = layout_columns(context, layout, ROLE_SWEPT);
        analysis->sampled = layout_columns(context, layout, ROLE_SAMPLED);
    }
    const bool draws_bands = files->draws_bands && layout->count > 1 && layout->rows;
    const Analyst analyst = {context,
                             reader,
                             analysis,
                             digest,
                             files,
                             describer_create(context, reader, *layout->design != '\0'),
                             ranker_create(context, reader, analysis->sampled, layout->samples),
                             NEW(context, double,
                                 files->bands.file || draws_bands
                                     ? ROWS_IN_A_TILE * (samples < MOST_BANDED ? samples : MOST_BANDED)
                                     : 0)};
    for (int i = 0; i < analysis->requirements.count; i++)
        APPEND(context, analysis->verdicts,
               find_verdict(context, reader, &digest->scans.items[i], digest->nearest));
    write_headers(&analyst);
    const int64_t statistics =
        (int64_t)analysis->metrics.count * (1 + analysis->sampled.count) + analysis->requirements.count;
    Point spare = new_point(&analyst);
    for (int64_t i = 0; i < analysis->point_count && !reader->failed; i++) {
        const bool keep = i < MOST_KEPT_POINTS && i * statistics < MOST_KEPT_STATISTICS;
        if (!keep && !files->statistics.file) break;
        Point point = keep ? new_point(&analyst) : spare;
        point.span = (Span){i * samples * layout->runs_per_sample, samples, layout->runs_per_sample};
        measure_point(&analyst, &point);
        if (files->statistics.file) write_statistics(&analyst, &point);
        if (files->bands.file || (draws_bands && i < POINTS_WITH_BANDS))
            measure_bands(&analyst, &point, i < POINTS_WITH_BANDS);
        if (keep) APPEND(context, analysis->points, point);
    }
    return analysis;
}
