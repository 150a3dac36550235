#include "results/tally.h"

#include <math.h>

static void count(Occurrence *occurrence, int64_t instance) {
    if (!occurrence->count++) occurrence->first = instance;
}

void read_untrusted(Reader *reader, Span span, bool *untrusted) {
    const Layout *layout = reader->store->layout;
    double values[BLOCK];
    reader_read(reader, COLUMN_COUPLING_ERROR, span, values);
    for (int64_t i = 0; i < span.count; i++)
        untrusted[i] = !layout->error_columns && values[i] > TRUSTED_COUPLING_ERROR;
    for (int k = 0; k < layout->error_columns; k++) {
        reader_read(reader, error_column(layout, k), span, values);
        for (int64_t i = 0; i < span.count; i++) untrusted[i] |= values[i] > layout->accuracy;
    }
}

static void tally_errors(Tally *tally, Reader *reader, Span span) {
    const Layout *layout = reader->store->layout;
    const int64_t first = layout->first + span.first;
    double values[BLOCK];
    bool untrusted[BLOCK];
    read_untrusted(reader, span, untrusted);
    reader_read(reader, COLUMN_COUPLING_ERROR, span, values);
    for (int64_t i = 0; i < span.count; i++) {
        tally->untrusted += untrusted[i];
        if (values[i] > tally->worst_coupling_error)
            tally->worst_coupling_error = values[i], tally->worst_instance = first + i;
    }
    for (int k = 0; k < layout->error_columns; k++) {
        ErrorTally *errors = &tally->errors[k];
        reader_read(reader, error_column(layout, k), span, values);
        for (int64_t i = 0; i < span.count; i++) {
            if (values[i] > errors->largest) errors->largest = values[i], errors->instance = first + i;
            if (values[i] > layout->accuracy) count(&errors->above, first + i);
        }
    }
}

/* `causes` is the assertion column. */
static void tally_events(Tally *tally, Reader *reader, Span span, const double *status,
                         const double *causes) {
    const Layout *layout = reader->store->layout;
    double times[BLOCK], events[BLOCK];
    if (!layout->sites.count) return;
    reader_read(reader, COLUMN_END_TIME, span, times);
    if (layout->counts_events) reader_read(reader, layout->columns.count - 1, span, events);
    for (int64_t i = 0; i < span.count; i++) {
        const int site = as_index(causes[i] - layout->assertions.count, layout->sites.count);
        if (status[i] == STATUS_CHATTERING && site >= 0) {
            if (!tally->sites[site].count) tally->sites[site].time = times[i];
            count(&tally->sites[site], layout->first + span.first + i);
        }
        if (status[i] != STATUS_OK || !layout->counts_events || !isnan(events[i])) continue;
        if (!tally->unlocated.count) tally->unlocated_site = site;
        count(&tally->unlocated, layout->first + span.first + i);
    }
}

void tally_add(Tally *tally, Reader *reader, Span span) {
    const Layout *layout = reader->store->layout;
    const int64_t first = layout->first + span.first;
    double status[BLOCK], values[BLOCK];
    reader_read(reader, COLUMN_STATUS, span, status);
    reader_read(reader, assertion_column(layout), span, values);
    for (int64_t i = 0; i < span.count; i++) {
        const int word = as_index(status[i], layout->columns.items[COLUMN_STATUS].words.count);
        const int assertion = word == STATUS_ASSERTION ? as_index(values[i], layout->assertions.count) : -1;
        if (word >= 0) count(&tally->statuses[word], first + i);
        if (assertion >= 0) count(&tally->assertions[assertion], first + i);
        tally->failed += word != STATUS_OK;
    }
    tally_events(tally, reader, span, status, values);
    reader_read(reader, COLUMN_STEPS, span, values);
    for (int64_t i = 0; i < span.count; i++) tally->macro_steps += values[i];
    tally_errors(tally, reader, span);

    for (int column = 0; column < layout->columns.count; column++) {
        if (layout->columns.items[column].role != ROLE_METRIC) continue;
        reader_read(reader, column, span, values);
        for (int64_t i = 0; i < span.count; i++) {
            if (status[i] == STATUS_OK && !isfinite(values[i])) count(&tally->missing[column], first + i);
        }
    }
}

static const Suspect *suspect_of(const Layout *layout, double cause) {
    const int index = as_index(FIRST_SUSPECT - cause, layout->suspects.count);
    return index < 0 ? NULL : &layout->suspects.items[index];
}

static void find_suspects(Tally *tally, Reader *reader) {
    const Layout *layout = reader->store->layout;
    for (int i = 0; i < layout->columns.items[COLUMN_STATUS].words.count; i++) {
        Occurrence *failure = &tally->statuses[i];
        if (i == STATUS_OK || !failure->count) continue;
        failure->time = reader_value(reader, COLUMN_END_TIME, failure->first - layout->first);
        failure->suspect = suspect_of(
            layout, reader_value(reader, assertion_column(layout), failure->first - layout->first));
    }
    const int64_t worst = tally->worst_instance - layout->first;
    /* An instance that was run again without its events keeps the cause of its first failure. */
    if (!(tally->worst_coupling_error > TRUSTED_COUPLING_ERROR) ||
        (layout->counts_events && isnan(reader_value(reader, layout->columns.count - 1, worst))))
        return;
    union {
        double value;
        uint64_t bits;
    } cause = {reader_value(reader, assertion_column(layout), worst)};
    tally->worst_output = suspect_of(layout, cause.value);
    cause.bits <<= 32;
    tally->worst_time = cause.value;
}

Tally tally_begin(Context *context, const Layout *layout) {
    return (Tally){.statuses = NEW(context, Occurrence, layout->columns.items[COLUMN_STATUS].words.count + 1),
                   .assertions = NEW(context, Occurrence, layout->assertions.count),
                   .sites = NEW(context, Occurrence, layout->sites.count),
                   .missing = NEW(context, Occurrence, layout->columns.count),
                   .worst_instance = layout->first,
                   .errors = NEW(context, ErrorTally, layout->error_columns)};
}

Tally tally_finish(Tally tally, Reader *reader) {
    find_suspects(&tally, reader);
    return tally;
}

double metric_error(const Layout *layout, const Tally *tally, int column) {
    const Change *change = audit_find(&layout->audit, column);
    if (!is_audited_metric(&layout->columns.items[column])) return NAN;
    if (layout->error_columns) return tally->errors[error_index(layout, column)].largest;
    return change && layout->audit.failed < layout->audit.instances ? numerical_error(change) : NAN;
}

double worst_numerical_error(const Layout *layout, const Tally *tally) {
    double worst = 0;
    for (int column = 0; column < layout->columns.count; column++)
        worst = fmax(worst, metric_error(layout, tally, column));
    for (int k = error_index(layout, layout->columns.count); k < layout->error_columns; k++)
        worst = fmax(worst, tally->errors[k].largest);
    return worst;
}

bool audit_doubts(const Layout *layout, const Tally *tally) {
    return layout->audit.failed || worst_numerical_error(layout, tally) > trusted_error(layout);
}

/* An audit of a few instances speaks for the metrics, not for trajectories. */
bool coupling_doubts(const Layout *layout, const Tally *tally) {
    const double tolerated =
        layout->rows && layout->accuracy == 0 ? TRUSTED_COUPLING_ERROR : UNRESOLVED_COUPLING_ERROR;
    return tally->untrusted && !layout->error_columns &&
           (!layout->audit.instances || layout->audit.out_of_time || audit_doubts(layout, tally) ||
            tally->worst_coupling_error > tolerated);
}
