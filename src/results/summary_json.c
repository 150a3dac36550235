/* summary.json */
#include "results/analysis.h"
#include "results/json.h"

#include <math.h>

typedef struct {
    Reader *reader;
    const Analysis *analysis;
    const Field *columns;
} Writer;

static void add_devices(Json json, const Layout *layout) {
    const Json devices = json_list(json, "devices");
    for (int i = 0; i < layout->devices.count; i++) {
        const Contribution *contribution = &layout->devices.items[i];
        const Json device = json_map(devices, NULL);
        json_count(device, "rank", contribution->rank);
        json_text(device, "device", contribution->device);
        json_count(device, "instances", contribution->instances);
        json_number(device, "engine_seconds", contribution->engine_seconds);
    }
}

static void add_run(Json json, const Layout *layout, const Tally *tally) {
    json_count(json, "format_version", SUMMARY_VERSION);
    json_text(json, "salvo_version", layout->salvo_version);
    json_text(json, "study", layout->study);
    json_text(json, "model", layout->model);
    json_text(json, "description", layout->description);
    json_text(json, "fingerprint", layout->fingerprint);
    json_text(json, "device", layout->device);
    json_text(json, "hardware", layout->hardware);
    json_text(json, "engine", layout->engine);
    json_count(json, "threads", layout->threads);
    json_count(json, "ranks", layout->ranks);
    add_devices(json, layout);
    if (layout->shards) json_count(json, "shard", layout->shard);
    if (layout->shards) json_count(json, "shards", layout->shards);
    if (layout->merged_shards) json_count(json, "merged_shards", layout->merged_shards);
    json_count(json, "kernels_compiled", layout->kernels_compiled);
    json_count(json, "instances", layout->count);
    json_count(json, "resumed_instances", layout->resumed);
    json_number(json, "macro_steps", tally->macro_steps);
    json_number(json, "engine_seconds", layout->engine_seconds);
    json_number(json, "total_seconds", layout->total_seconds);
    json_number(json, "instances_per_second",
                (double)(layout->count - layout->resumed) / layout->engine_seconds);
    json_number(json, "macro_steps_per_second",
                layout->resumed ? NAN : tally->macro_steps / layout->engine_seconds);
    if (!*layout->design) return;
    const Json samples = json_map(json, "samples");
    json_count(samples, "count", layout->samples);
    json_text(samples, "design", layout->design);
    json_count(samples, "seed", layout->seed);
    if (layout->replicates > 1) json_count(samples, "replicates", layout->replicates);
    json_count(samples, "runs_per_sample", layout->runs_per_sample);
}

static void add_blackboxes(Json json, const Layout *layout) {
    if (!layout->blackboxes.count) return;
    const Json blackboxes = json_map(json, "black_boxes");
    for (int i = 0; i < layout->blackboxes.count; i++) {
        const Json blackbox = json_map(blackboxes, layout->blackboxes.items[i].name);
        json_text(blackbox, "route", layout->blackboxes.items[i].route);
        json_text(blackbox, "description", layout->blackboxes.items[i].description);
    }
    if (layout->finer_reference) json_text(json, "error_reference", "quarter_step");
    const Json messages = json_list(json, "messages");
    for (int i = 0; i < layout->messages.count; i++) json_text(messages, NULL, layout->messages.items[i]);
}

static void add_tally(Json json, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    const Tally *tally = &analysis->tally;
    const StringList statuses = layout->columns.items[COLUMN_STATUS].words;
    const Json status = json_map(json, "status");
    for (int i = 0; i < statuses.count; i++) {
        if (i == STATUS_OK || tally->statuses[i].count)
            json_count(status, statuses.items[i], tally->statuses[i].count);
    }
    const Json failures = tally->failed ? json_map(json, "first_failures") : json;
    for (int i = 0; i < statuses.count; i++) {
        if (i == STATUS_OK || !tally->statuses[i].count) continue;
        const Json failure = json_map(failures, statuses.items[i]);
        json_count(failure, "instance", tally->statuses[i].first);
        json_number(failure, "time", tally->statuses[i].time);
        if (!tally->statuses[i].suspect) continue;
        json_text(failure, "subsystem", tally->statuses[i].suspect->subsystem);
        json_text(failure, "variable", tally->statuses[i].suspect->name);
    }
    const Json assertions = json_list(json, "assertions");
    for (int i = 0; i < layout->assertions.count; i++) {
        if (!tally->assertions[i].count) continue;
        const Json assertion = json_map(assertions, NULL);
        json_text(assertion, "text", layout->assertions.items[i]);
        json_count(assertion, "count", tally->assertions[i].count);
        json_count(assertion, "first_instance", tally->assertions[i].first);
    }
    const Json chattering = layout->sites.count ? json_list(json, "chattering") : json;
    for (int i = 0; i < layout->sites.count; i++) {
        if (!tally->sites[i].count) continue;
        const Json site = json_map(chattering, NULL);
        json_text(site, "text", layout->sites.items[i]);
        json_count(site, "count", tally->sites[i].count);
        json_count(site, "first_instance", tally->sites[i].first);
        json_number(site, "time", tally->sites[i].time);
    }
    const Json coupling = json_map(json, "coupling_error");
    json_number(coupling, "max", tally->worst_coupling_error);
    json_count(coupling, "max_instance", tally->worst_instance);
    if (tally->worst_output) json_text(coupling, "max_output", tally->worst_output->name);
    if (tally->worst_output) json_number(coupling, "max_time", tally->worst_time);
    json_number(coupling, "threshold", TRUSTED_COUPLING_ERROR);
    json_count(coupling, "above_threshold", layout->error_columns ? 0 : tally->untrusted);
    json_number(coupling, text_format(json.context, "advised_%s", step_key(layout)),
                analysis->convergence.advised_step);
    const Json columns = json_map(json, "columns");
    for (int i = COLUMN_STANDARD_COUNT; i < layout->columns.count; i++) {
        const Field *field = &layout->columns.items[i];
        const Json column = json_map(columns, field->name);
        json_text(column, "unit", field->unit);
        json_text(column, "description", field->description);
        if (field->role == ROLE_METRIC) json_count(column, "ok_without_value", tally->missing[i].count);
    }
}

static void add_accuracy(Json json, const Layout *layout) {
    const Json entry = json_map(json, "accuracy");
    json_number(entry, "asked", layout->accuracy);
    json_number(entry, step_key(layout), layout->chosen.step);
    json_number(entry, "rtol", layout->chosen.rtol);
    json_number(entry, "atol", layout->chosen.atol);
    json_flag(entry, "joined", layout->is_joined);
}

static void add_audit(Json json, const Layout *layout, const Tally *tally) {
    const Audit *audit = &layout->audit;
    if (!audit->instances && !audit->out_of_time && !layout->error_columns) return;
    const Json errors = json_map(json, "numerical_error"), entry = json_map(json, "audit");
    for (int i = 0; i < layout->columns.count; i++) {
        if (is_audited_metric(&layout->columns.items[i]) && (audit->instances || layout->error_columns))
            json_number(errors, layout->columns.items[i].name, metric_error(layout, tally, i));
    }
    json_count(entry, "instances", layout->error_columns ? layout->count : audit->instances);
    json_count(entry, "failed", audit->failed);
    if (layout->error_columns) json_count(entry, "not_converged", tally->untrusted);
    json_flag(entry, "out_of_time", audit->out_of_time);
    json_flag(entry, "passes", !audit->out_of_time && !audit_doubts(layout, tally));
}

static void add_estimate(Json json, const char *key, Estimate estimate) {
    json_number(json, key, estimate.value);
    if (isnan(estimate.low)) return;
    const Json interval = json_list(json, text_format(json.context, "%s_interval", key));
    json_number(interval, NULL, estimate.low);
    json_number(interval, NULL, estimate.high);
}

static void add_place(const Writer *writer, Json json, IntList columns, int64_t position) {
    const Json at = json_map(json, "at");
    for (int i = 0; i < columns.count; i++) {
        const Field *field = &writer->columns[columns.items[i]];
        const double value = reader_value(writer->reader, columns.items[i], position);
        if (field_word(field, value)) {
            json_text(at, field->name, field_word(field, value));
        } else {
            json_number(at, field->name, value);
        }
    }
}

static void add_metric(const Writer *writer, Json json, const MetricStatistics *metric) {
    const Description *d = &metric->description;
    const IntList sampled = writer->analysis->sampled;
    json_count(json, "count", d->count);
    json_count(json, "left_out", d->left_out);
    add_estimate(json, "mean", d->mean);
    add_estimate(json, "std", d->deviation);
    json_number(json, "min", d->min);
    json_number(json, "min_instance", d->count ? (double)d->min_instance : NAN);
    json_number(json, "max", d->max);
    json_number(json, "max_instance", d->count ? (double)d->max_instance : NAN);
    const Json quantiles = json_map(json, "quantiles");
    for (int i = 0; i < QUANTILE_COUNT; i++) json_number(quantiles, quantile_names[i], d->quantiles[i]);
    if (!sampled.count) return;
    const Json ranks = json_map(json, "rank_correlation");
    for (int i = 0; i < sampled.count; i++)
        json_number(ranks, writer->columns[sampled.items[i]].name, metric->influences[i].rank_correlation);
    if (writer->analysis->layout->runs_per_sample == 1) return;
    const Json sobol = json_map(json, "sobol");
    for (int i = 0; i < sampled.count; i++) {
        const Json indices = json_map(sobol, writer->columns[sampled.items[i]].name);
        add_estimate(indices, "first_order", metric->influences[i].first_order);
        add_estimate(indices, "total", metric->influences[i].total);
    }
}

/* Those that the numerics failed may or may not meet the requirement. */
static void add_unknown(Json json, int64_t failures, int64_t unknown, Failures at_point) {
    json_count(json, "violated", failures - unknown);
    json_count(json, "unknown", unknown);
    add_estimate(json, "failure_probability", at_point.probability);
    add_estimate(json, "violation_probability", at_point.of_violation);
}

static void add_point(const Writer *writer, Json json, const Point *point) {
    const Analysis *analysis = writer->analysis;
    const Json entry = json_map(json, NULL);
    add_place(writer, entry, analysis->swept, point->span.first);
    const Json metrics = json_map(entry, "metrics");
    for (int i = 0; i < analysis->metrics.count; i++) {
        const Json metric = json_map(metrics, writer->columns[analysis->metrics.items[i]].name);
        add_metric(writer, metric, &point->metrics[i]);
    }
    const Json requirements = json_map(entry, "requirements");
    for (int i = 0; i < analysis->requirements.count; i++) {
        const Json requirement =
            json_map(requirements, writer->columns[analysis->requirements.items[i]].name);
        json_count(requirement, "count", point->span.count);
        json_count(requirement, "failures", point->failures[i].count);
        add_unknown(requirement, point->failures[i].count, point->failures[i].unknown, point->failures[i]);
    }
}

static void add_numbers(Json json, const char *key, const double *values, int count) {
    const Json list = json_list(json, key);
    for (int i = 0; i < count; i++) json_number(list, NULL, values[i]);
}

static void add_family(const Writer *writer, Json json, const Family *family) {
    const Convergence *convergence = &writer->analysis->convergence;
    const IntList requirements = writer->analysis->requirements;
    const Json entry = json_map(json, NULL);
    add_place(writer, entry, convergence->settings, family->position);
    json_text(entry, "axis", writer->columns[convergence->step_column].name);
    add_numbers(entry, "steps", convergence->steps, convergence->step_count);
    add_numbers(entry, "macro_steps", family->costs, convergence->step_count);
    const Json metrics = json_map(entry, "metrics");
    for (int i = 0; i < convergence->curve_count; i++) {
        const Curve *curve = &family->curves[i];
        const Json metric = json_map(metrics, writer->columns[curve->column].name);
        add_numbers(metric, "errors", curve->errors, convergence->step_count);
        json_number(metric, "order", curve->order);
        add_numbers(metric, "fitted_steps", (const double[]){curve->fitted_from, curve->fitted_to}, 2);
        json_count(metric, "fitted_points", curve->fitted_points);
        json_number(metric, "floor_step", curve->floor_step);
        json_number(metric, "floor_error", curve->floor_error);
    }
    const Json largest = json_map(entry, "largest_step");
    for (int i = 0; i < requirements.count; i++)
        json_number(largest, writer->columns[requirements.items[i]].name, family->largest_step[i]);
}

static void add_verdict(const Writer *writer, Json json, const RequirementVerdict *verdict) {
    const Json entry = json_map(json, writer->columns[verdict->column].name);
    json_text(entry, "verdict", outcome_names[verdict->outcome]);
    json_flag(entry, "passes", verdict->outcome == OUTCOME_PASS);
    json_count(entry, "count", verdict->count);
    json_count(entry, "failures", verdict->failures);
    add_unknown(entry, verdict->failures, verdict->unknown, verdict->at_point);
    if (writer->analysis->layout->audit.instances || writer->analysis->layout->error_columns)
        json_count(entry, "within_numerical_error", verdict->marginal);
    if (verdict->points > 1) add_place(writer, entry, writer->analysis->swept, verdict->point.first);
    if (verdict->limit) {
        json_text(entry, "metric", writer->columns[verdict->limit->metric].name);
        json_number(entry, "limit", verdict->limit->value);
        json_number(entry, "worst", verdict->extreme);
        json_number(entry, "margin", verdict->margin);
    }
    const Json worst = json_list(entry, "worst_instances"), drivers = json_map(entry, "drivers");
    for (int i = 0; i < verdict->worst_count; i++)
        json_count(worst, NULL, writer->analysis->layout->first + verdict->worst[i]);
    for (int i = 0; i < verdict->driver_count; i++)
        json_number(drivers, writer->columns[verdict->drivers[i].column].name,
                    verdict->drivers[i].correlation);
}

static void add_rare_event(Json json, const Layout *layout) {
    const RareEvent *event = &layout->rare_event;
    const Json entry = json_map(json, "rare_event");
    json_text(entry, "of", layout->columns.items[layout->rare_column].name);
    json_number(entry, "probability", event->probability);
    add_numbers(entry, "interval", (const double[]){event->low, event->high}, 2);
    json_count(entry, "levels", event->levels.count);
    json_count(entry, "runs", layout->count);
    const Json likeliest = json_list(entry, "likeliest_instances");
    for (int i = 0; i < event->likeliest.count; i++) json_count(likeliest, NULL, event->likeliest.items[i]);
}

const char *analysis_json(Context *context, Reader *reader, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    const Writer writer = {reader, analysis, layout->columns.items};
    const Json json = json_document(context);
    add_run(json, layout, &analysis->tally);
    add_blackboxes(json, layout);
    add_tally(json, analysis);
    if (layout->accuracy > 0) add_accuracy(json, layout);
    add_audit(json, layout, &analysis->tally);
    json_number(json, "confidence", CONFIDENCE);
    if (layout->rare_column) add_rare_event(json, layout);
    const Json verdicts = analysis->verdicts.count ? json_map(json, "verdicts") : json;
    for (int i = 0; i < analysis->verdicts.count; i++)
        add_verdict(&writer, verdicts, &analysis->verdicts.items[i]);
    const Span point = {0, layout->samples ? layout->samples : layout->count, 1};
    if (analysis->sampled.count) {
        json_count(json, "rank_correlation_samples", representatives(layout, point, MOST_RANKED).count);
    }
    if (layout->rows) json_count(json, "band_samples", representatives(layout, point, MOST_BANDED).count);
    json_count(json, "points", analysis->point_count);
    const Json statistics = json_list(json, "statistics");
    for (int i = 0; i < analysis->points.count; i++)
        add_point(&writer, statistics, &analysis->points.items[i]);
    const Json convergence = json_list(json, "convergence");
    for (int i = 0; i < analysis->convergence.families.count; i++)
        add_family(&writer, convergence, &analysis->convergence.families.items[i]);
    return json_format(json);
}
