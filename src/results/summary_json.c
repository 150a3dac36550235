/* summary.json */
#include "results/analysis.h"
#include "results/json.h"

#include <math.h>

typedef struct {
    Json json;
    Reader *reader;
    const Analysis *analysis;
    const Field *columns;
} Writer;

static void add_devices(Json *json, const Layout *layout) {
    json_open(json, "devices", JSON_ARRAY);
    for (int i = 0; i < layout->devices.count; i++) {
        const Contribution *contribution = &layout->devices.items[i];
        json_open(json, NULL, JSON_FLAT_OBJECT);
        json_integer(json, "rank", contribution->rank);
        json_string(json, "device", contribution->device);
        json_integer(json, "instances", contribution->instances);
        json_number(json, "engine_seconds", contribution->engine_seconds);
        json_close(json);
    }
    json_close(json);
}

static void add_run(Json *json, const Layout *layout, const Tally *tally) {
    json_integer(json, "format_version", FORMAT_VERSION);
    json_string(json, "salvo_version", layout->salvo_version);
    json_string(json, "study", layout->study);
    json_string(json, "model", layout->model);
    json_string(json, "description", layout->description);
    json_string(json, "fingerprint", layout->fingerprint);
    json_string(json, "device", layout->device);
    json_string(json, "hardware", layout->hardware);
    json_string(json, "engine", layout->engine);
    json_integer(json, "threads", layout->threads);
    json_integer(json, "ranks", layout->ranks);
    add_devices(json, layout);
    if (layout->shards) json_integer(json, "shard", layout->shard);
    if (layout->shards) json_integer(json, "shards", layout->shards);
    if (layout->merged_shards) json_integer(json, "merged_shards", layout->merged_shards);
    json_integer(json, "kernels_compiled", layout->kernels_compiled);
    json_integer(json, "instances", layout->count);
    json_integer(json, "resumed_instances", layout->resumed);
    json_number(json, "macro_steps", tally->macro_steps);
    json_number(json, "engine_seconds", layout->engine_seconds);
    json_number(json, "total_seconds", layout->total_seconds);
    json_number(json, "instances_per_second",
                (double)(layout->count - layout->resumed) / layout->engine_seconds);
    json_number(json, "macro_steps_per_second",
                layout->resumed ? NAN : tally->macro_steps / layout->engine_seconds);
    if (!*layout->design) return;
    json_open(json, "samples", JSON_FLAT_OBJECT);
    json_integer(json, "count", layout->samples);
    json_string(json, "design", layout->design);
    json_integer(json, "seed", layout->seed);
    json_integer(json, "runs_per_sample", layout->runs_per_sample);
    json_close(json);
}

static void add_blackboxes(Json *json, const Layout *layout) {
    if (!layout->blackboxes.count) return;
    json_open(json, "black_boxes", JSON_OBJECT);
    for (int i = 0; i < layout->blackboxes.count; i++) {
        json_open(json, layout->blackboxes.items[i].name, JSON_FLAT_OBJECT);
        json_string(json, "route", layout->blackboxes.items[i].route);
        json_string(json, "description", layout->blackboxes.items[i].description);
        json_close(json);
    }
    json_close(json);
    if (layout->finer_reference) json_string(json, "error_reference", "quarter_step");
    json_open(json, "messages", JSON_ARRAY);
    for (int i = 0; i < layout->messages.count; i++) json_string(json, NULL, layout->messages.items[i]);
    json_close(json);
}

static void add_tally(Json *json, const Layout *layout, const Tally *tally) {
    const StringList statuses = layout->columns.items[COLUMN_STATUS].words;
    json_open(json, "status", JSON_FLAT_OBJECT);
    for (int i = 0; i < statuses.count; i++) {
        if (i == STATUS_OK || tally->statuses[i].count)
            json_integer(json, statuses.items[i], tally->statuses[i].count);
    }
    json_close(json);
    json_open(json, "assertions", JSON_ARRAY);
    for (int i = 0; i < layout->assertions.count; i++) {
        if (!tally->assertions[i].count) continue;
        json_open(json, NULL, JSON_FLAT_OBJECT);
        json_string(json, "text", layout->assertions.items[i]);
        json_integer(json, "count", tally->assertions[i].count);
        json_integer(json, "first_instance", tally->assertions[i].first);
        json_close(json);
    }
    json_close(json);
    json_open(json, "coupling_error", JSON_FLAT_OBJECT);
    json_number(json, "max", tally->worst_coupling_error);
    json_integer(json, "max_instance", tally->worst_instance);
    json_number(json, "threshold", TRUSTED_COUPLING_ERROR);
    json_integer(json, "above_threshold", tally->untrusted);
    json_number(json, text_format(json->text.context, "advised_%s", step_key(layout)), tally->advised_step);
    json_close(json);
    json_open(json, "columns", JSON_OBJECT);
    for (int i = COLUMN_STANDARD_COUNT; i < layout->columns.count; i++) {
        const Field *field = &layout->columns.items[i];
        json_open(json, field->name, JSON_FLAT_OBJECT);
        json_string(json, "unit", field->unit);
        json_string(json, "description", field->description);
        if (field->role == ROLE_METRIC) json_integer(json, "ok_without_value", tally->missing[i].count);
        json_close(json);
    }
    json_close(json);
}

static void add_estimate(Json *json, const char *key, Estimate estimate) {
    json_number(json, key, estimate.value);
    if (isnan(estimate.low)) return;
    json_open(json, text_format(json->text.context, "%s_interval", key), JSON_FLAT_ARRAY);
    json_number(json, NULL, estimate.low);
    json_number(json, NULL, estimate.high);
    json_close(json);
}

static void add_place(Writer *writer, IntList columns, int64_t position) {
    json_open(&writer->json, "at", JSON_FLAT_OBJECT);
    for (int i = 0; i < columns.count; i++) {
        const Field *field = &writer->columns[columns.items[i]];
        const double value = reader_value(writer->reader, columns.items[i], position);
        if (field_word(field, value)) {
            json_string(&writer->json, field->name, field_word(field, value));
        } else {
            json_number(&writer->json, field->name, value);
        }
    }
    json_close(&writer->json);
}

static void add_metric(Writer *writer, const MetricStatistics *metric) {
    Json *json = &writer->json;
    const Description *d = &metric->description;
    const IntList sampled = writer->analysis->sampled;
    json_integer(json, "count", d->count);
    json_integer(json, "left_out", d->left_out);
    add_estimate(json, "mean", d->mean);
    add_estimate(json, "std", d->deviation);
    json_number(json, "min", d->min);
    json_number(json, "min_instance", d->count ? (double)d->min_instance : NAN);
    json_number(json, "max", d->max);
    json_number(json, "max_instance", d->count ? (double)d->max_instance : NAN);
    json_open(json, "quantiles", JSON_FLAT_OBJECT);
    for (int i = 0; i < QUANTILE_COUNT; i++) json_number(json, quantile_names[i], d->quantiles[i]);
    json_close(json);
    if (!sampled.count) return;
    json_open(json, "rank_correlation", JSON_FLAT_OBJECT);
    for (int i = 0; i < sampled.count; i++)
        json_number(json, writer->columns[sampled.items[i]].name, metric->influences[i].rank_correlation);
    json_close(json);
    if (writer->analysis->layout->runs_per_sample == 1) return;
    json_open(json, "sobol", JSON_OBJECT);
    for (int i = 0; i < sampled.count; i++) {
        json_open(json, writer->columns[sampled.items[i]].name, JSON_FLAT_OBJECT);
        add_estimate(json, "first_order", metric->influences[i].first_order);
        add_estimate(json, "total", metric->influences[i].total);
        json_close(json);
    }
    json_close(json);
}

static void add_point(Writer *writer, const Point *point) {
    Json *json = &writer->json;
    const Analysis *analysis = writer->analysis;
    json_open(json, NULL, JSON_OBJECT);
    add_place(writer, analysis->swept, point->span.first);
    json_open(json, "metrics", JSON_OBJECT);
    for (int i = 0; i < analysis->metrics.count; i++) {
        json_open(json, writer->columns[analysis->metrics.items[i]].name, JSON_OBJECT);
        add_metric(writer, &point->metrics[i]);
        json_close(json);
    }
    json_close(json);
    json_open(json, "requirements", JSON_OBJECT);
    for (int i = 0; i < analysis->requirements.count; i++) {
        json_open(json, writer->columns[analysis->requirements.items[i]].name, JSON_FLAT_OBJECT);
        json_integer(json, "count", point->span.count);
        json_integer(json, "failures", point->failures[i].count);
        add_estimate(json, "failure_probability", point->failures[i].probability);
        json_close(json);
    }
    json_close(json);
    json_close(json);
}

static void add_numbers(Json *json, const char *key, const double *values, int count) {
    json_open(json, key, JSON_FLAT_ARRAY);
    for (int i = 0; i < count; i++) json_number(json, NULL, values[i]);
    json_close(json);
}

static void add_family(Writer *writer, const Family *family) {
    Json *json = &writer->json;
    const Convergence *convergence = &writer->analysis->convergence;
    const IntList requirements = writer->analysis->requirements;
    json_open(json, NULL, JSON_OBJECT);
    add_place(writer, convergence->settings, family->position);
    json_string(json, "axis", writer->columns[convergence->step_column].name);
    add_numbers(json, "steps", convergence->steps, convergence->step_count);
    json_open(json, "metrics", JSON_OBJECT);
    for (int i = 0; i < convergence->curve_count; i++) {
        const Curve *curve = &family->curves[i];
        json_open(json, writer->columns[curve->column].name, JSON_OBJECT);
        add_numbers(json, "errors", curve->errors, convergence->step_count);
        json_number(json, "order", curve->order);
        add_numbers(json, "fitted_steps", (const double[]){curve->fitted_from, curve->fitted_to}, 2);
        json_integer(json, "fitted_points", curve->fitted_points);
        json_number(json, "floor_step", curve->floor_step);
        json_number(json, "floor_error", curve->floor_error);
        json_close(json);
    }
    json_close(json);
    json_open(json, "largest_step", JSON_FLAT_OBJECT);
    for (int i = 0; i < requirements.count; i++)
        json_number(json, writer->columns[requirements.items[i]].name, family->largest_step[i]);
    json_close(json);
    json_close(json);
}

const char *analysis_json(Context *context, Reader *reader, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    Writer writer = {{.text = {.context = context}}, reader, analysis, layout->columns.items};
    Json *json = &writer.json;
    json_open(json, NULL, JSON_OBJECT);
    add_run(json, layout, &analysis->tally);
    add_blackboxes(json, layout);
    add_tally(json, layout, &analysis->tally);
    json_number(json, "confidence", CONFIDENCE);
    const Span point = {0, layout->samples ? layout->samples : layout->count, 1};
    if (analysis->sampled.count) {
        json_integer(json, "rank_correlation_samples", representatives(layout, point, MOST_RANKED).count);
    }
    if (layout->rows) json_integer(json, "band_samples", representatives(layout, point, MOST_BANDED).count);
    json_integer(json, "points", analysis->point_count);
    json_open(json, "statistics", JSON_ARRAY);
    for (int i = 0; i < analysis->points.count; i++) add_point(&writer, &analysis->points.items[i]);
    json_close(json);
    json_open(json, "convergence", JSON_ARRAY);
    for (int i = 0; i < analysis->convergence.families.count; i++)
        add_family(&writer, &analysis->convergence.families.items[i]);
    json_close(json);
    json_close(json);
    return json->text.chars;
}
