/* The audit of a run whose steps were given: a few of its instances are run again more finely, in the same
 * kernel. Under `accuracy` each instance audits itself instead: see engine/refine.h. */
#include "run/handles.h"

#include "base/text.h"
#include "codegen/observations.h"

#include <math.h>

enum { USUAL_INSTANCES = 32, DRAWS_FOR_EACH = 16 };
/* An audit that nobody asked for takes instances with at most this share of the run's steps, or else these.
 */
#define SHARE_OF_THE_RUN 0.1
#define LEAST_STEPS 4e6
#define LEAST_SHARE_OF_RANGE 1e-3
#define LEAST_SHARE_OF_LARGEST 1e-12

/* Near a half, but irrational: a signal that aliases at one step does not at the other. */
#define FINER_STEP 0.4472135954999579
/* Of `step`: an instance that terminates at once must not get endless steps. */
#define SHORTEST_MEAN_STEP 1e-4

/* A state far below atol is not controlled at all, so a tenth of atol would show nothing. */
static const struct {
    Setting setting;
    double factor, least;
} finer[] = {{SETTING_STEP, FINER_STEP, 0},     {SETTING_MAX_STEP, FINER_STEP, 0},
             {SETTING_MIN_STEP, FINER_STEP, 0}, {SETTING_STEP_TOLERANCE, 0.04, 0},
             {SETTING_RTOL, 0.1, 1e-13},        {SETTING_COUPLING_TOLERANCE, 0.1, 0},
             {SETTING_ATOL, 1e-5, 0},           {SETTING_STEP_LIMIT, 10, 0},
             {SETTING_MAX_STEPS, 10, 0}};

typedef struct {
    Call *call;
    Context *context;
    const Study *study;
    Reader *reader;
    int wanted;
    double steps_left;
    LIST(int64_t) positions;
} Auditor;

static int wanted_instances(const Call *call) {
    const Study *study = call->study->study;
    if (study->accuracy > 0) return 0;
    if (study->audit != USUAL_AUDIT) return study->audit;
    /* Callbacks may count or log their calls. A host that sets a table runs the study in a loop of its own.
     * And a sweep of the step shows its own errors. */
    const bool has_callbacks = system_has_blackboxes(study->system) && !system_has_fmus(study->system);
    const bool is_looped = study->own_table.count && !call->options.directory;
    return has_callbacks || is_looped || sweeps_the_step(call->results->layout) ? 0 : USUAL_INSTANCES;
}

/* Only an ok instance has metrics. */
static void choose(Auditor *auditor, int64_t instance) {
    const int64_t position = instance - auditor->call->results->layout->first;
    if (auditor->positions.count == auditor->wanted ||
        reader_value(auditor->reader, COLUMN_STATUS, position) != STATUS_OK)
        return;
    for (int i = 0; i < auditor->positions.count; i++) {
        if (auditor->positions.items[i] == position) return;
    }
    const double steps = reader_value(auditor->reader, COLUMN_STEPS, position);
    auditor->call->results->layout->audit.out_of_time =
        !auditor->positions.count && steps > auditor->steps_left;
    if (steps > auditor->steps_left) return;
    auditor->steps_left -= steps;
    APPEND(auditor->context, auditor->positions, position);
}

/* The last are multiples of the golden ratio, which fall evenly, and in step with no axis. */
static void choose_instances(Auditor *auditor, const Digest *digest) {
    const Layout *layout = auditor->call->results->layout;
    choose(auditor, digest->tally.worst_instance);
    for (int i = 0; i < layout->limits.count; i++) {
        if (isfinite(digest->nearest[i].distance)) choose(auditor, digest->nearest[i].instance);
    }
    for (int column = 0; column < layout->columns.count; column++) {
        const Extent *extent = &digest->extents[column];
        if (!is_audited_metric(&layout->columns.items[column]) || !extent->count) continue;
        choose(auditor, extent->max_instance);
        choose(auditor, extent->min_instance);
    }
    for (int i = 1; i <= DRAWS_FOR_EACH * auditor->wanted; i++)
        choose(auditor, layout->first + (int64_t)(fmod(i * 0.6180339887498949, 1) * (double)digest->count));
}

static double stored(const Auditor *auditor, int column, int i) {
    return reader_value(auditor->reader, column, auditor->positions.items[i]);
}

/* Where events or a signal's rows cut the steps, a shorter `step` alone might change nothing. And where a
 * model is easy, adaptive steps are all as long as max_step, whatever their tolerance. */
static Column longest_steps(const Auditor *auditor, const Batch *batch, Setting bound) {
    double *longest = NEW(auditor->context, double, batch->count);
    for (int i = 0; i < batch->count; i++) {
        const double given = batch_input(batch, (int)bound, i),
                     start = batch_input(batch, SETTING_START_TIME, i),
                     mean = (stored(auditor, COLUMN_END_TIME, i) - start) / stored(auditor, COLUMN_STEPS, i);
        longest[i] = given > 0 ? given : (batch_input(batch, SETTING_STOP_TIME, i) - start) / 100;
        if (bound == SETTING_STEP && mean > 0)
            longest[i] = fmin(given, fmax(mean, SHORTEST_MEAN_STEP * given));
    }
    return (Column){longest, 0};
}

static void scale(const Auditor *auditor, Column *column, double factor, double least) {
    column->value = fmax(factor * column->value, fmin(column->value, least));
    if (!column->values) return;
    double *values = NEW(auditor->context, double, auditor->positions.count);
    for (int i = 0; i < auditor->positions.count; i++) values[i] = factor * column->values[i];
    column->values = values;
}

/* The caller hears of no progress, since these are not the study's instances. */
static bool watch(void *state, int64_t finished) {
    (void)finished;
    const Call *call = state;
    return call->watcher.call(call->watcher.state, 0);
}

static Batch run_finer(const Auditor *auditor) {
    const Study *study = auditor->study;
    const int count = auditor->positions.count, input_count = SETTING_COUNT + study->system->parameters.count;
    double *lanes = NEW(auditor->context, double, study_lane_count(study) * count);
    Column *inputs = NEW(auditor->context, Column, input_count);
    for (int i = 0; i < count; i++)
        study_fill(study, auditor->call->results->layout->first + auditor->positions.items[i], 1, lanes + i,
                   count);
    for (int i = 0; i < input_count; i++) inputs[i] = operand_column(study->inputs[i], lanes, count);
    const Batch batch = {count, inputs,
                         .results = NEW(auditor->context, double,
                                        (RESULT_COUNT + study->problem.observations.metrics.count) * count)};
    const Setting bound = study->problem.adaptive ? SETTING_MAX_STEP : SETTING_STEP;
    inputs[bound] = longest_steps(auditor, &batch, bound);
    for (int i = 0; i < COUNT_OF(finer); i++)
        scale(auditor, &inputs[finer[i].setting], finer[i].factor, finer[i].least);
    Error error;
    call_raise_unless(
        auditor->call,
        engine_run(pool_first_engine(auditor->call->pool), &batch, &(Watcher){watch, auditor->call}, &error),
        &error);
    return batch;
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
static const double *least_sizes(const Auditor *auditor) {
    const Layout *layout = auditor->call->results->layout;
    double *sizes = NEW(auditor->context, double, layout->columns.count);
    double largest = 0;
    if (layout->count != 1) return sizes;
    for (int i = 1; i < layout->recorded.count; i++) largest = fmax(largest, range_of(auditor->reader, i));
    for (int i = 1; i < layout->recorded.count; i++) {
        const int column = layout_find_column(
            layout, text_format(auditor->context, "final(%s)", layout->recorded.items[i].name));
        if (column >= 0)
            sizes[column] =
                fmax(LEAST_SHARE_OF_RANGE * range_of(auditor->reader, i), LEAST_SHARE_OF_LARGEST * largest);
    }
    return sizes;
}

static void note_change(Change *change, int64_t instance, double before, double after, bool is_verdict) {
    if (is_verdict ? (before == 1) != (after == 1) : !isfinite(before) != !isfinite(after)) {
        if (!change->flips++) change->instance = instance;
    } else if (!is_verdict && isfinite(before)) {
        change->size = fmax(change->size, fmax(fabs(before), fabs(after)));
        if (fabs(after - before) > change->largest && !change->flips) change->instance = instance;
        change->largest = fmax(change->largest, fabs(after - before));
    }
}

/* error() is meant to change with the step. */
static Audit compare(const Auditor *auditor, const Batch *fine) {
    const Layout *layout = auditor->call->results->layout;
    const bool has_error = count_reductions(&auditor->study->problem.observations, REDUCE_ERROR) > 0;
    const double *status = fine->results + RESULT_STATUS * fine->count, *sizes = least_sizes(auditor);
    Audit audit = {.instances = fine->count};
    for (int i = 0; i < fine->count; i++) {
        if (status[i] != STATUS_OK && !audit.failed++)
            audit.first_failed = layout->first + auditor->positions.items[i];
    }
    for (int column = 0; column < layout->columns.count; column++) {
        const Field *field = &layout->columns.items[column];
        const bool is_verdict = field->role == ROLE_REQUIREMENT;
        if (is_verdict ? has_error : !is_audited_metric(field)) continue;
        const double *values = fine->results + (RESULT_COUNT + error_index(layout, column)) * fine->count;
        Change change = {column, .size = sizes[column]};
        for (int i = 0; i < fine->count; i++) {
            if (status[i] == STATUS_OK)
                note_change(&change, layout->first + auditor->positions.items[i], stored(auditor, column, i),
                            values[i], is_verdict);
        }
        APPEND(auditor->context, audit.changes, change);
    }
    return audit;
}

void call_audit(Call *call) {
    Layout *layout = call->results->layout;
    /* Of subset simulation, only the first level follows from an instance's number. */
    Auditor auditor = {call, call->results->context, call->subset ? call->study->study : &call->running,
                       &call->reader, .wanted = wanted_instances(call)};
    bool has_metrics = false;
    for (int i = 0; i < layout->columns.count; i++)
        has_metrics |= is_audited_metric(&layout->columns.items[i]);
    if (!has_metrics || !auditor.wanted || !layout->count) return;

    Error error;
    call->reader = (Reader){.store = &call->results->store};
    Digest *first_level = call->subset ? digest_begin(auditor.context, layout, layout->samples) : NULL;
    if (first_level) digest_catch_up(first_level, &call->reader);
    const Digest *digest = first_level ? first_level : call_digest(call);
    auditor.steps_left = auditor.study->audit == USUAL_AUDIT
                             ? fmax(SHARE_OF_THE_RUN * digest->tally.macro_steps, LEAST_STEPS)
                             : INFINITY;
    choose_instances(&auditor, digest);
    if (auditor.positions.count) {
        const Batch fine = run_finer(&auditor);
        layout->audit = compare(&auditor, &fine);
    }
    call_raise_unless(call, reader_finish(&call->reader, &error), &error);
}
