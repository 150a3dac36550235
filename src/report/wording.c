#include "report/wording.h"

#include <math.h>
#include <string.h>

const char *word_count(Context *context, double count) {
    if (count < 1000 || !(count < 1e18)) return text_format(context, "%.4g", count);
    return text_format(context, "%s,%03d", word_count(context, floor(count / 1000)), (int)fmod(count, 1000));
}

const char *word_counted(Context *context, double count, const char *noun) {
    return text_format(context, "%s %s%s", word_count(context, count), noun, count == 1 ? "" : "s");
}

const char *word_number(Context *context, double value) {
    if (isnan(value)) return "-";
    return text_format(context, fabs(value) >= 1e5 && fabs(value) < 1e7 ? "%.0f" : "%.5g", value);
}

const char *word_bytes(Context *context, double bytes) {
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB"};
    int unit = 0;
    for (; bytes >= 999.5 && unit + 1 < COUNT_OF(units); unit++) bytes /= 1000;
    return text_format(context, "%.3g %s", bytes, units[unit]);
}

const char *word_label(Context *context, const Field *field) {
    return *field->unit ? text_format(context, "%s [%s]", field->name, field->unit) : field->name;
}

const char *word_value(Context *context, const Field *field, double value) {
    const char *word = field_word(field, value);
    return word ? word : word_number(context, value);
}

const char *word_probability(Context *context, Estimate estimate) {
    if (isnan(estimate.low)) return text_format(context, "%.3g %%", 100 * estimate.value);
    if (estimate.high < 1e-4)
        return text_format(context, "%.3g (%.3g to %.3g)", estimate.value, estimate.low, estimate.high);
    return text_format(context, "%.3g %% (%.3g to %.3g %%)", 100 * estimate.value, 100 * estimate.low,
                       100 * estimate.high);
}

const char *word_place(Context *context, Reader *reader, IntList columns, int64_t position) {
    Text text = {.context = context};
    text_add(&text, "%s", "");
    for (int i = 0; i < columns.count; i++) {
        const Field *field = &reader->store->layout->columns.items[columns.items[i]];
        text_add(&text, "%s%s = %s", i ? ", " : "", field->name,
                 word_value(context, field, reader_value(reader, columns.items[i], position)));
    }
    return text.chars;
}

const char *word_run(Context *context, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    const Tally *tally = &analysis->tally;
    Text text = {.context = context};
    if (layout->shards) text_add(&text, "Shard %d of %d, ", layout->shard, layout->shards);
    text_add(&text, "%s: %s ok", word_counted(context, (double)layout->count, "instance"),
             word_count(context, (double)(layout->count - tally->failed)));
    if (tally->failed) text_add(&text, ", %s failed", word_count(context, (double)tally->failed));
    if (layout->resumed)
        text_add(&text, " (%s from an earlier run)", word_count(context, (double)layout->resumed));
    text_add(&text, ". %s in %.3g s, of which %.3g s in the %s engine on %s",
             word_counted(context, tally->macro_steps, "macro-step"), layout->total_seconds,
             layout->engine_seconds, layout->engine, layout->device);
    if (layout->merged_shards) {
        text_add(&text, " (added up over %s)", word_counted(context, layout->merged_shards, "shard"));
    } else if (!strcmp(layout->device, "cpu")) {
        text_add(&text, " (%s", word_counted(context, layout->threads, "thread"));
        if (layout->ranks > 1) text_add(&text, " in %s", word_counted(context, layout->ranks, "rank"));
        text_add(&text, ")");
    } else if (layout->ranks > 1) {
        text_add(&text, " (%s)", word_counted(context, layout->ranks, "rank"));
    } else if (layout->devices.count > 1) {
        text_add(&text, " (%s)", word_counted(context, layout->devices.count, "GPU"));
    }
    text_add(&text, ".");
    return text.chars;
}

static const char *word_occurrence(Context *context, Occurrence occurrence) {
    if (occurrence.count == 1) return text_format(context, "instance %lld", (long long)occurrence.first);
    return text_format(context, "%s, the first being number %lld",
                       word_counted(context, (double)occurrence.count, "instance"),
                       (long long)occurrence.first);
}

static const char *status_advice(int status) {
    switch (status) {
    case STATUS_DIVERGED: return " (a value overflowed or is not a number)";
    case STATUS_SINGULAR: return " (an algebraic loop has no single solution)";
    case STATUS_STEP_LIMIT: return " (raise solver.max_steps, or step_limit for adaptive steps)";
    case STATUS_NOT_CONVERGED: return " (shorten the step, or raise coupling_tolerance)";
    case STATUS_MODEL_ERROR: return " (a black box returned an error)";
    case STATUS_CRASHED: return " (an FMU crashed or exited)";
    case STATUS_TIMEOUT: return " (an instance took longer than `timeout`)";
    default: return "";
    }
}

StringList word_failures(Context *context, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    const StringList statuses = layout->columns.items[COLUMN_STATUS].words;
    StringList lines = {0};
    for (int i = 0; i < statuses.count; i++) {
        const Occurrence occurrence = analysis->tally.statuses[i];
        if (i == STATUS_OK || i == STATUS_ASSERTION || !occurrence.count) continue;
        const char *line = text_format(context, "%s%s: %s", statuses.items[i], status_advice(i),
                                       word_occurrence(context, occurrence));
        if (occurrence.suspect)
            line = text_format(context, "%s, at time %g, in '%s' of the subsystem '%s'", line,
                               occurrence.time, occurrence.suspect->name, occurrence.suspect->subsystem);
        APPEND(context, lines, line);
    }
    for (int i = 0; i < layout->sites.count; i++) {
        const Occurrence occurrence = analysis->tally.sites[i];
        if (!occurrence.count) continue;
        APPEND(context, lines,
               text_format(
                   context,
                   "chattering of %s at time %g: %s. Give a relay hysteresis, and friction a mode in which "
                   "it sticks or tanh(v/v0) for sign(v); if the events are meant, raise event_limit",
                   layout->sites.items[i], occurrence.time, word_occurrence(context, occurrence)));
    }
    for (int i = 0; i < layout->assertions.count; i++) {
        const Occurrence occurrence = analysis->tally.assertions[i];
        if (!occurrence.count) continue;
        APPEND(context, lines,
               text_format(context, "assertion %s: %s", layout->assertions.items[i],
                           word_occurrence(context, occurrence)));
    }
    return lines;
}

StringList word_routes(Context *context, const Layout *layout) {
    StringList lines = {0};
    if (layout->is_joined) APPEND(context, lines, JOINED_MEANING);
    for (int i = 0; i < layout->blackboxes.count; i++)
        APPEND(context, lines,
               text_format(context, "%s: %s", layout->blackboxes.items[i].name,
                           layout->blackboxes.items[i].description));
    if (layout->finer_reference)
        APPEND(context, lines,
               "A black box has no monolithic solution, so error() compares with the same instance at a "
               "quarter of the step");
    return lines;
}

StringList word_warnings(Context *context, Reader *reader, const Analysis *analysis) {
    const Tally *tally = &analysis->tally;
    StringList lines = {0};
    for (int i = 0; i < analysis->layout->messages.count; i++)
        APPEND(context, lines, analysis->layout->messages.items[i]);
    if (tally->unlocated.count) {
        const int site = tally->unlocated_site;
        APPEND(context, lines,
               text_format(context,
                           "%s%s; with all relations read as under noEvent, they ran to the end, but less "
                           "accurately: %s",
                           site < 0 ? "some instances failed while their events were located"
                                    : "some instances chattered at ",
                           site < 0 ? "" : analysis->layout->sites.items[site],
                           word_occurrence(context, tally->unlocated)));
    }
    warn_of_numerical_error(context, reader, analysis, &lines);
    for (int i = 0; i < analysis->metrics.count; i++) {
        const int column = analysis->metrics.items[i];
        const Occurrence missing = tally->missing[column];
        if (!missing.count) continue;
        APPEND(context, lines,
               text_format(
                   context,
                   "'%s' has no value in %s (first: instance %lld); statistics leave such instances out",
                   analysis->layout->columns.items[column].name,
                   word_counted(context, (double)missing.count, "ok instance"), (long long)missing.first));
    }
    return lines;
}

const char *word_summary(Context *context, Reader *reader, const Analysis *analysis) {
    enum { MOST_PRINTED = 12 };
    Text text = {.context = context};
    text_add(&text, "%s%s%s\n", analysis->layout->model, *analysis->layout->description ? ": " : "",
             analysis->layout->description);
    for (int i = 0; i < analysis->verdicts.count; i++) {
        const VerdictWords words = word_verdict(context, reader, analysis, &analysis->verdicts.items[i]);
        text_add(&text, "%s%s  %s\n", i ? "" : "\n", words.outcome, words.requirement);
        for (int k = 0; k < words.details.count; k++) text_add(&text, "      %s\n", words.details.items[k]);
        if (words.replay) text_add(&text, "        %s\n", words.replay);
        text_add(&text, "\n");
    }
    text_add(&text, "%s\n", word_run(context, analysis));
    const StringList failures = word_failures(context, analysis);
    for (int i = 0; i < failures.count; i++) text_add(&text, "  %s\n", failures.items[i]);
    const StringList routes = word_routes(context, analysis->layout);
    for (int i = 0; i < routes.count; i++) text_add(&text, "%s.\n", routes.items[i]);
    if (analysis->tally.failed < analysis->layout->count && !analysis->layout->is_joined)
        text_add(&text, "%s.\n", word_coupling_error(context, reader, analysis));
    const char *audit = word_audit(context, analysis);
    if (audit) text_add(&text, "%s.\n", audit);
    if (analysis->layout->shards) {
        if (reader->store->folder)
            text_add(&text, "\nThis shard is in %s; `salvo merge` joins it to the others.\n",
                     reader->store->folder);
        return text.chars;
    }
    const GridList tables = word_tables(context, reader, analysis, MOST_PRINTED);
    for (int i = 0; i < tables.count; i++) grid_print(&text, &tables.items[i]);
    return text.chars;
}
