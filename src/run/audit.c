/* The audit: which instances of a finished run are run again more finely, and for how long. */
#include "run/rerun.h"

#include "base/text.h"
#include "expr/walk.h"

#include <math.h>

enum { USUAL_INSTANCES = 32, INSTANCES_IF_ROUNDING = 1024, TRIES_AT_ADVICE = 6, DRAWS_FOR_EACH = 16 };
/* An audit that nobody asked for may take this share of the run's time, or else these seconds. */
#define SHARE_OF_THE_RUN 0.25
#define LEAST_SECONDS 10.0
#define LEAST_SHARE_OF_RANGE 1e-3
#define LEAST_SHARE_OF_LARGEST 1e-12
#define SHARE_OF_COUPLING_LIMIT 0.8

/* As an encoder does. Then a count may flip in any instance, however small its error, and a few tell nothing
 * of the rest. */
static bool rounds_a_variable(const System *system) {
    ExprList nodes = {0};
    for (int i = 0; i < system->discretes.count; i++) {
        if (system->discretes.items[i].next == NO_EXPR) continue;
        expr_list(system->graph, &system->discretes.items[i].next, 1,
                  USES(OP_STATE) | USES(OP_INPUT) | USES(OP_OUTPUT), &nodes);
        for (int k = 0; k < nodes.count; k++) {
            if (expr_node(system->graph, nodes.items[k]).op == OP_FLOOR) return true;
        }
    }
    return false;
}

static int wanted_instances(const Call *call) {
    const Study *study = call->study->study;
    const Layout *layout = call->results->layout;
    if (study->audit != USUAL_AUDIT) return study->audit;
    if (study->accuracy > 0)
        return rounds_a_variable(study->system) ? INSTANCES_IF_ROUNDING : USUAL_INSTANCES;
    /* A black box may count or log its calls, or take only certain steps. A host's table in memory is a turn
     * of its loop. And a sweep of the step shows its own errors. */
    const bool unwelcome = system_has_blackboxes(study->system) ||
                           (study->own_table.count && !call->options.directory) || sweeps_the_step(layout);
    return unwelcome ? 0 : USUAL_INSTANCES;
}

typedef struct {
    Rerun rerun;
    int wanted;
} Auditor;

static void choose(Auditor *auditor, bool exists, int64_t instance) {
    if (exists && auditor->rerun.instances.count < auditor->wanted) rerun_choose(&auditor->rerun, instance);
}

/* Only an ok instance has metrics. */
static void choose_instances(Auditor *auditor, const Digest *digest) {
    Reader *reader = &auditor->rerun.call->reader;
    const Layout *layout = reader->store->layout;
    const int64_t count = digest->count, worst = digest->tally.worst_instance;
    choose(auditor, reader_value(reader, COLUMN_STATUS, worst - layout->first) == STATUS_OK, worst);
    for (int i = 0; i < layout->limits.count; i++)
        choose(auditor, isfinite(digest->nearest[i].distance), digest->nearest[i].instance);
    for (int column = 0; column < layout->columns.count; column++) {
        const Extent *extent = &digest->extents[column];
        if (!is_audited_metric(&layout->columns.items[column])) continue;
        choose(auditor, extent->count > 0, extent->max_instance);
        choose(auditor, extent->count > 0, extent->min_instance);
    }
    const int64_t draws = (int64_t)DRAWS_FOR_EACH * auditor->wanted;
    for (int64_t i = 1; i <= draws && auditor->rerun.instances.count < auditor->wanted; i++) {
        const int64_t position = spread_position(i, count);
        if (reader_value(reader, COLUMN_STATUS, position) == STATUS_OK)
            rerun_choose(&auditor->rerun, layout->first + position);
    }
}

/* The stored rows of the chosen instances, laid out as the results of a rerun. */
static const double *stored_results(const Rerun *rerun) {
    Call *call = rerun->call;
    const Layout *layout = call->results->layout;
    const int count = rerun->instances.count;
    double *results =
        NEW(call->results->context, double, (int64_t)(RESULT_COUNT + layout->columns.count) * count);
    for (int i = 0; i < count; i++) {
        const int64_t position = rerun->instances.items[i] - layout->first;
        results[RESULT_STATUS * count + i] = STATUS_OK;
        results[RESULT_END_TIME * count + i] = reader_value(&call->reader, COLUMN_END_TIME, position);
        results[RESULT_STEPS * count + i] = reader_value(&call->reader, COLUMN_STEPS, position);
        results[RESULT_COUPLING_ERROR * count + i] =
            reader_value(&call->reader, COLUMN_COUPLING_ERROR, position);
        for (int column = 0, result = RESULT_COUNT; column < layout->columns.count; column++) {
            if (layout->columns.items[column].role >= ROLE_METRIC)
                results[result++ * count + i] = reader_value(&call->reader, column, position);
        }
    }
    return results;
}

static double range_of(Reader *reader, int variable) {
    const Span rows = {0, reader->store->layout->rows, 1};
    double least = INFINITY, greatest = -INFINITY, values[BLOCK];
    for (int64_t done = 0; done < rows.count; done += BLOCK) {
        const Span part = span_part(rows, done, BLOCK);
        reader_read_trajectory(reader, variable, 0, part.first, part.count, values);
        for (int64_t i = 0; i < part.count; i++)
            least = fmin(least, values[i]), greatest = fmax(greatest, values[i]);
    }
    return isfinite(greatest - least) ? greatest - least : 0;
}

/* A variable often ends at zero but for rounding. In a single run its trajectory tells what is small for it;
 * and if it is zero throughout, as a balanced machine's zero-sequence current is, the largest variable does.
 */
static const double *least_sizes(Call *call) {
    Context *context = call->results->context;
    const Layout *layout = call->results->layout;
    double *sizes = NEW(context, double, layout->columns.count);
    double largest = 0;
    if (layout->count != 1 || layout->accuracy != 0) return sizes;
    for (int i = 1; i < layout->recorded.count; i++) largest = fmax(largest, range_of(&call->reader, i));
    for (int i = 1; i < layout->recorded.count; i++) {
        const int column =
            layout_find_column(layout, text_format(context, "final(%s)", layout->recorded.items[i].name));
        if (column >= 0)
            sizes[column] =
                fmax(LEAST_SHARE_OF_RANGE * range_of(&call->reader, i), LEAST_SHARE_OF_LARGEST * largest);
    }
    return sizes;
}

/* Advice is a resolution that was tried. It keeps clear of the limits, since a run at it will audit other
 * instances. `coupling_error` is the run's largest. */
static void find_advice(Rerun *rerun, Layout *layout, double coupling_error) {
    Resolution advice = {0, layout->chosen.rtol, layout->chosen.atol};
    double target = trusted_error(layout);
    if (rerun->study->audit == USUAL_AUDIT && rerun->instances.count > USUAL_INSTANCES) {
        rerun->instances.count = USUAL_INSTANCES;
        for (int i = 0; i < layout->audit.changes.count; i++) {
            const Change *change = &layout->audit.changes.items[i];
            if (numerical_error(change) > target) rerun_choose(rerun, change->instance);
        }
        if (layout->audit.failed) rerun_choose(rerun, layout->audit.first_failed);
    }
    if (audit_doubts(layout)) {
        const Attempt attempt = rerun_refine(rerun, &advice, target /= 2, TRIES_AT_ADVICE);
        if (!attempt.passes) return;
        layout->audit.advice = advice;
        coupling_error = attempt.coupling_error / SHARE_OF_COUPLING_LIMIT;
    }
    if (coupling_error <= tolerated_coupling_error(layout)) return;
    rerun->most_coupling_error = SHARE_OF_COUPLING_LIMIT * tolerated_coupling_error(layout);
    if (rerun_refine(rerun, &advice, target, TRIES_AT_ADVICE).passes)
        layout->audit.advice = advice;
    else
        layout->audit.coupling_persists = !rerun->out_of_time;
}

bool call_audit(Call *call) {
    Layout *layout = call->results->layout;
    const bool asked = call->study->study->audit != USUAL_AUDIT || layout->accuracy > 0;
    const double seconds = asked ? INFINITY : fmax(LEAST_SECONDS, SHARE_OF_THE_RUN * layout->engine_seconds);
    /* Of subset simulation, only the first level follows from an instance's number. */
    Auditor auditor = {{call, call->subset ? call->study->study : &call->running,
                        .deadline = seconds_now() + seconds, .most_steps = INFINITY},
                       wanted_instances(call)};
    Rerun *rerun = &auditor.rerun;
    bool has_metrics = false;
    for (int i = 0; i < layout->columns.count; i++)
        has_metrics |= is_audited_metric(&layout->columns.items[i]);
    if (!has_metrics || !auditor.wanted || !layout->count) return true;
    /* Running all of them again takes over twice as long as the run did. */
    layout->audit.out_of_time = layout->count <= auditor.wanted && 2 * layout->engine_seconds > seconds;
    if (layout->audit.out_of_time) return true;

    Error error;
    call->reader = (Reader){.store = &call->results->store};
    Digest *first_level = call->subset ? digest_begin(call->results->context, layout, layout->samples) : NULL;
    if (first_level) digest_catch_up(first_level, &call->reader);
    choose_instances(&auditor, first_level ? first_level : call_digest(call));
    rerun->least_sizes = least_sizes(call);
    const double *stored = stored_results(rerun);
    call_raise_unless(call, reader_finish(&call->reader, &error), &error);
    if (!rerun->instances.count) return true;

    const Audit audit = rerun_compare(rerun, stored, rerun_finer(rerun, (Resolution){0}, stored));
    layout->audit = rerun->out_of_time ? (Audit){.out_of_time = true} : audit;
    find_advice(rerun, layout, stored[RESULT_COUPLING_ERROR * rerun->instances.count]);
    return !rerun->out_of_time;
}
