#include "results/tally.h"

#include <math.h>

static void count(Occurrence *occurrence, int64_t instance) {
    if (!occurrence->count++) occurrence->first = instance;
}

/* The coupling error falls with step_tolerance, and with Jacobi's step. With the step of the other methods it
 * falls at least as the square. */
double step_that_would_do(const Layout *layout, double method, double step, double coupling_error) {
    const bool proportional = layout->step_tolerance > 0 || method == METHOD_JACOBI;
    const double ratio = TRUSTED_COUPLING_ERROR / coupling_error;
    return 0.8 * step * (proportional ? ratio : sqrt(ratio));
}

double round_step_down(double value) {
    const double exponent = floor(log10(value)), mantissa = value / pow(10, exponent);
    const double digit = mantissa >= 5 ? 5 : mantissa >= 2 ? 2 : 1;
    return exponent < 0 ? digit / pow(10, -exponent) : digit * pow(10, exponent);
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

    double methods[BLOCK], steps[BLOCK];
    reader_read(reader, COLUMN_COUPLING_ERROR, span, values);
    reader_read(reader, COLUMN_METHOD, span, methods);
    const int step_column = layout_find_column(layout, step_key(layout));
    if (step_column >= 0) reader_read(reader, step_column, span, steps);
    for (int64_t i = 0; i < span.count; i++) {
        if (values[i] > tally->worst_coupling_error) {
            tally->worst_coupling_error = values[i];
            tally->worst_instance = first + i;
        }
        if (!(values[i] > TRUSTED_COUPLING_ERROR)) continue;
        tally->untrusted++;
        const double step = step_column >= 0 ? steps[i] : layout->step_tolerance;
        tally->advised_step =
            fmin(tally->advised_step, step_that_would_do(layout, methods[i], step, values[i]));
    }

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
    if (!tally->untrusted ||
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
                   .advised_step = NAN};
}

Tally tally_finish(Tally tally, Reader *reader) {
    const Layout *layout = reader->store->layout;
    find_suspects(&tally, reader);
    tally.advice_was_tried =
        tally.untrusted && layout->audit.advice.step > 0 && !layout->audit.coupling_persists;
    tally.advised_step =
        tally.advice_was_tried ? layout->audit.advice.step : round_step_down(tally.advised_step);
    return tally;
}

const Change *worst_change(const Layout *layout, const Audit *audit) {
    const Change *worst = NULL;
    for (int i = 0; i < audit->changes.count; i++) {
        const Change *change = &audit->changes.items[i];
        if (layout->columns.items[change->column].role == ROLE_METRIC &&
            (!worst || numerical_error(change) > numerical_error(worst)))
            worst = change;
    }
    return worst;
}

double worst_numerical_error(const Layout *layout, const Audit *audit) {
    const Change *worst = worst_change(layout, audit);
    return worst ? numerical_error(worst) : 0;
}

bool audit_doubts(const Layout *layout) {
    return layout->audit.failed || worst_numerical_error(layout, &layout->audit) > trusted_error(layout);
}

/* The audit speaks for the metrics, not for trajectories. One who asks for an accuracy means the metrics. */
double tolerated_coupling_error(const Layout *layout) {
    return layout->rows && layout->accuracy == 0 ? TRUSTED_COUPLING_ERROR : UNRESOLVED_COUPLING_ERROR;
}

bool coupling_doubts(const Layout *layout, const Tally *tally) {
    return tally->untrusted &&
           (!layout->audit.instances || layout->audit.out_of_time || audit_doubts(layout) ||
            tally->worst_coupling_error > tolerated_coupling_error(layout));
}
