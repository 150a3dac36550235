#include "results/verdict.h"

#include "results/influence.h"
#include "results/replicates.h"

#include <float.h>
#include <math.h>

/* Rank correlations over this many instances are enough to name the drivers. */
enum { MOST_CORRELATED = 4096 };

/* An audit whose metric changes by more than this share of its size has not measured its error. */
#define UNMEASURED_ERROR 0.1

const char *const outcome_names[] = {
    [OUTCOME_PASS] = "PASS", [OUTCOME_FAIL] = "FAIL", [OUTCOME_UNKNOWN] = "UNKNOWN"};

/* An assertion is the model's own word that the instance is bad. Any other failure says nothing of it. */
static bool is_unknown(double status) {
    return status != STATUS_OK && status != STATUS_ASSERTION;
}

/* Of at most BLOCK instances: above 0 where no pass could decide the requirement. */
static void read_undecided(Reader *reader, int column, Span span, double *undecided) {
    const Layout *layout = reader->store->layout;
    if (layout->error_columns)
        reader_read(reader, error_column(layout, error_index(layout, column)), span, undecided);
    for (int64_t i = 0; !layout->error_columns && i < span.count; i++) undecided[i] = 0;
}

static Estimate share_of(const Layout *layout, int64_t count, int64_t all) {
    return *layout->design ? estimate_probability(count, all)
                           : (Estimate){(double)count / (double)all, NAN, NAN};
}

static Failures estimate_failures(Reader *reader, int column, Span span, int64_t count, int64_t unknown) {
    const Layout *layout = reader->store->layout;
    const RareEvent *event = &layout->rare_event;
    Failures failures = {.count = count, .unknown = unknown};
    if (column == layout->rare_column) {
        /* The chains took the unknown for failures, so no estimate leaves them out. */
        failures.probability = (Estimate){event->probability, event->low, event->high};
        failures.of_violation = (Estimate){NAN, NAN, NAN};
        return failures;
    }
    failures.probability = share_of(layout, failures.count, span.count);
    if (*layout->design) replicate_failures(reader, column, span, &failures.probability);
    failures.of_violation = failures.unknown ? share_of(layout, failures.count - failures.unknown, span.count)
                                             : failures.probability;
    return failures;
}

Failures count_failures(Reader *reader, int column, Span span) {
    int64_t count = 0, unknown = 0;
    for (int64_t done = 0; done < span.count; done += BLOCK) {
        const Span part = span_part(span, done, BLOCK);
        double values[BLOCK], status[BLOCK], undecided[BLOCK];
        read_undecided(reader, column, part, undecided);
        reader_read(reader, column, part, values);
        reader_read(reader, COLUMN_STATUS, part, status);
        for (int64_t i = 0; i < part.count; i++)
            count += values[i] != 1, unknown += is_unknown(status[i]) || undecided[i] > 0;
    }
    return estimate_failures(reader, column, span, count, unknown);
}

/* Of at most BLOCK instances. Adds those that fail to `failing`. */
static int64_t count_marginal(Reader *reader, Span span, int column, int64_t *failing) {
    const Layout *layout = reader->store->layout;
    bool marginal[BLOCK] = {false};
    double values[BLOCK];
    int64_t count = 0;
    for (int k = 0; k < layout->limits.count; k++) {
        const Limit *limit = &layout->limits.items[k];
        const Change *change =
            limit->requirement == column ? audit_find(&layout->audit, limit->metric) : NULL;
        if (!change) continue;
        reader_read(reader, limit->metric, span, values);
        for (int64_t i = 0; i < span.count; i++)
            marginal[i] |= fabs(values[i] - limit->value) < change->largest;
    }
    reader_read(reader, column, span, values);
    for (int64_t i = 0; i < span.count; i++) count += marginal[i], *failing += marginal[i] && values[i] != 1;
    return count;
}

static double margin_of(const Limit *limit, double value) {
    return (limit->upper ? limit->value - value : value - limit->value) /
           (limit->value == 0 ? 1 : fabs(limit->value));
}

/* The least margin of each of at most BLOCK instances: at most 0 where the requirement fails, and else
 * positive. Notes the worst value of a metric in the verdict. */
static void read_margins(Reader *reader, Span span, RequirementVerdict *verdict, double *margins) {
    const Layout *layout = reader->store->layout;
    double values[BLOCK];
    for (int64_t i = 0; i < span.count; i++) margins[i] = DBL_MAX;
    if (verdict->column == layout->rare_column) reader_read(reader, layout->margin_column, span, margins);
    for (int k = 0; k < layout->limits.count; k++) {
        const Limit *limit = &layout->limits.items[k];
        if (limit->requirement != verdict->column || limit->metric < 0) continue;
        reader_read(reader, limit->metric, span, values);
        for (int64_t i = 0; i < span.count; i++) {
            const double margin = margin_of(limit, values[i]);
            if (margin < margins[i] && verdict->column != layout->rare_column) margins[i] = margin;
            if (margin < verdict->margin)
                verdict->limit = limit, verdict->extreme = values[i], verdict->margin = margin;
        }
    }
    reader_read(reader, verdict->column, span, values);
    for (int64_t i = 0; i < span.count; i++) {
        const double margin = margins[i];
        margins[i] = values[i] == 1 ? (margin > DBL_MIN ? margin : DBL_MIN) : fmax(fmin(margin, 0), -DBL_MAX);
    }
}

static void note_worst(RequirementVerdict *verdict, double *least, int64_t position, double margin) {
    int place = verdict->worst_count;
    if (margin == DBL_MAX || (place == MOST_WORST && margin >= least[--place])) return;
    verdict->worst_count = place + 1;
    for (; place && least[place - 1] > margin; place--)
        least[place] = least[place - 1], verdict->worst[place] = verdict->worst[place - 1];
    least[place] = margin, verdict->worst[place] = position;
}

/* The first run of each sample. */
static Span all_samples(const Layout *layout) {
    return (Span){0, layout->count / layout->runs_per_sample, layout->runs_per_sample};
}

Scan scan_begin(const Layout *layout, int column) {
    const Span all = all_samples(layout);
    const int64_t samples = *layout->design ? layout->samples : all.count;
    return (Scan){.verdict = {column, .count = all.count,
                              .points = layout->rare_column ? 1 : all.count / samples,
                              .point = {0, samples, all.stride}, .margin = INFINITY}};
}

void scan_up_to(Scan *scan, Reader *reader, int64_t end) {
    RequirementVerdict *verdict = &scan->verdict;
    const Span all = all_samples(reader->store->layout);
    const int64_t samples = verdict->point.count;
    while (scan->taken < all.count) {
        const Span part = span_part(all, scan->taken, BLOCK);
        if (part.first + part.count * part.stride > end) return;
        double margins[BLOCK], status[BLOCK], undecided[BLOCK];
        read_undecided(reader, verdict->column, part, undecided);
        read_margins(reader, part, verdict, margins);
        reader_read(reader, COLUMN_STATUS, part, status);
        for (int64_t i = 0; i < part.count; i++) {
            note_worst(verdict, scan->least, part.first + i * part.stride, margins[i]);
            verdict->failures += margins[i] <= 0;
            verdict->unknown += is_unknown(status[i]) || undecided[i] > 0;
            verdict->undecided += undecided[i] > 0;
            verdict->asserted += status[i] == STATUS_ASSERTION;
            scan->in_point += margins[i] <= 0;
            scan->taken++;
            if (verdict->points < 2 || scan->taken % samples) continue;
            if (scan->in_point > scan->most_in_a_point)
                scan->most_in_a_point = scan->in_point,
                verdict->point.first = (scan->taken - samples) * all.stride;
            verdict->failing_points += scan->in_point > 0;
            scan->in_point = 0;
        }
    }
}

static bool has_marginal(const Layout *layout, int column, const Approach *nearest) {
    for (int k = 0; k < layout->limits.count; k++) {
        const Limit *limit = &layout->limits.items[k];
        const Change *change =
            limit->requirement == column ? audit_find(&layout->audit, limit->metric) : NULL;
        if (change && nearest[k].distance < change->largest) return true;
    }
    return false;
}

static void find_drivers(Context *context, Reader *reader, Span span, RequirementVerdict *verdict) {
    const Layout *layout = reader->store->layout;
    IntList columns = {0};
    for (int i = 0; i < layout->columns.count; i++) {
        const int role = layout->columns.items[i].role;
        if (layout->columns.items[i].is_history) continue;
        if (role == ROLE_SAMPLED || (role == ROLE_SWEPT && !*layout->design)) APPEND(context, columns, i);
    }
    double *margins = NEW(context, double, span.count);
    for (int64_t done = 0; done < span.count; done += BLOCK)
        read_margins(reader, span_part(span, done, BLOCK), verdict, margins + done);
    const Influence *influences = rank_correlations(context, reader, columns, span, margins);
    /* Among random samples, chance alone gives a correlation of about 1 / sqrt(count). */
    const double least = fmax(0.1, *layout->design ? 3 / sqrt((double)span.count) : 0);
    for (int i = 0; i < columns.count; i++) {
        const Driver driver = {columns.items[i], -influences[i].rank_correlation};
        int place = verdict->driver_count;
        if (!(fabs(driver.correlation) >
              (place < MOST_DRIVERS ? least : fabs(verdict->drivers[--place].correlation))))
            continue;
        verdict->driver_count = place + 1;
        for (; place && fabs(verdict->drivers[place - 1].correlation) < fabs(driver.correlation); place--)
            verdict->drivers[place] = verdict->drivers[place - 1];
        verdict->drivers[place] = driver;
    }
}

/* Whether an audit of a few instances leaves the error of what a requirement reads unmeasured. Where it does
 * not name its metrics, any that is doubted counts. */
static bool is_unmeasured(const Layout *layout, int column) {
    bool names_any = false, unmeasured = layout->audit.failed > 0;
    for (int k = 0; k < layout->limits.count; k++) {
        const Limit *limit = &layout->limits.items[k];
        const Change *change =
            limit->requirement == column ? audit_find(&layout->audit, limit->metric) : NULL;
        names_any |= change != NULL;
        unmeasured |= change && numerical_error(change) > UNMEASURED_ERROR;
    }
    for (int k = 0; !names_any && audit_find(&layout->audit, column) && k < layout->audit.changes.count; k++)
        unmeasured |= numerical_error(&layout->audit.changes.items[k]) > trusted_error(layout);
    return unmeasured;
}

RequirementVerdict find_verdict(Context *context, Reader *reader, const Scan *scan, const Approach *nearest) {
    const Layout *layout = reader->store->layout;
    const Span all = all_samples(layout);
    RequirementVerdict verdict = scan->verdict;
    const int column = verdict.column;
    /* Where all points pass, the worst is that of the least margin. */
    if (!scan->most_in_a_point && verdict.points > 1 && verdict.worst_count)
        verdict.point.first = verdict.worst[0] - verdict.worst[0] % (verdict.point.count * all.stride);
    int64_t doubtful = 0; /* violations */
    for (int64_t done = 0; done < all.count && has_marginal(layout, column, nearest); done += BLOCK)
        verdict.marginal += count_marginal(reader, span_part(all, done, BLOCK), column, &doubtful);
    verdict.at_point = verdict.points == 1 && !layout->rare_column
                           ? estimate_failures(reader, column, all, verdict.failures, verdict.unknown)
                           : count_failures(reader, column, verdict.point);
    /* Where no limit is known, only the audited instances tell. */
    const Change *change = audit_find(&layout->audit, column);
    if (change && change->flips > verdict.marginal) verdict.marginal = doubtful = change->flips;
    verdict.marginal += verdict.undecided;
    verdict.outcome = verdict.failures - verdict.unknown > doubtful                          ? OUTCOME_FAIL
                      : verdict.unknown || verdict.marginal || is_unmeasured(layout, column) ? OUTCOME_UNKNOWN
                                                                                             : OUTCOME_PASS;
    Span correlated = representatives(layout, verdict.point, MOST_CORRELATED);
    if (column == layout->rare_column) {
        /* From level to level, the parameters that matter move with the margin. */
        const int64_t stride = all.count / MOST_CORRELATED + 1;
        correlated = (Span){0, all.count / stride, stride};
        for (int i = 0; i < layout->rare_event.likeliest.count && i < MOST_WORST; i++) {
            verdict.worst[i] = layout->rare_event.likeliest.items[i];
            verdict.worst_count = i + 1;
        }
    }
    find_drivers(context, reader, correlated, &verdict);
    return verdict;
}
