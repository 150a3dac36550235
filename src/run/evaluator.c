/* Evaluators: a study's table goes straight to one engine, on the caller's thread. */
#include "run/evaluator.h"

#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define SECONDS_BETWEEN_NEWS 0.05
#define BATCH_BYTES 0x1p23
#define LEAST_ACCURACY 1e-10

static bool open_engine(salvo_evaluator *evaluator, Error *error) {
    if (!evaluator->engine)
        evaluator->engine =
            engine_open(evaluator->plan, &evaluator->device, evaluator->options.threads, error);
    return evaluator->engine != NULL;
}

/* Any value will do for the first row, and 1 suits every type. */
static void set_columns(Call *call, salvo_evaluator *evaluator) {
    Context *context = call->results->context;
    const char *const *names = evaluator->names.items;
    StringList kept = {0};
    for (; *names; names++) APPEND(context, kept, text_format(context, "%s", *names));
    kept.count = APPEND(context, kept, NULL);
    evaluator->names = kept;
    double *ones = NEW(context, double, kept.count);
    for (int i = 0; i < kept.count; i++) ones[i] = 1;
    Error error;
    call_raise_unless(call, !salvo_study_set_table(call->study, kept.items, 1, ones, &error), &error);
}

static void prepare(void *argument) {
    Call *call = argument;
    salvo_evaluator *evaluator = call->options.user;
    const Study *study = call->study->study;
    set_columns(call, evaluator);
    call_plan(call);
    const Layout *layout = call->results->layout;
    for (int i = 0; i < layout->columns.count; i++) {
        if ((i >= COLUMN_STATUS && i <= COLUMN_COUPLING_ERROR) ||
            layout->columns.items[i].role >= ROLE_METRIC)
            APPEND(call->results->context, evaluator->columns, i);
    }
    evaluator->cases = study->count;
    evaluator->inner = study->axes.items[study->axes.count - 1].stride; /* the table is the last axis */
    evaluator->plan = call->plan;
    evaluator->device = call->devices.items[0];
    evaluator->slot = (Slot){.study = study, .layout = layout};
    evaluator->options = call->options;
    Error error;
    call_raise_unless(call, open_engine(evaluator, &error), &error);
}

salvo_status salvo_evaluator_open(salvo_study *study, const char *const *names, const salvo_options *options,
                                  salvo_evaluator **evaluator, salvo_error *error) {
    const salvo_options given = options ? *options : (salvo_options)SALVO_OPTIONS_INIT;
    salvo_evaluator *own = *evaluator = calloc(1, sizeof *own);
    if (!own)
        return fail(error ? error : &(Error){0}, SALVO_ERROR_SYSTEM, "out of memory"), SALVO_ERROR_SYSTEM;
    own->study = study;
    own->names.items = (const char **)names;
    const salvo_options planning = {given.size, given.device, given.engine, .threads = given.threads,
                                    .user = own};
    const salvo_status status = call_do(prepare, study, &planning, &own->planned, error);
    own->options.progress = given.progress;
    own->options.user = given.user;
    if (status) salvo_evaluator_close(own), *evaluator = NULL;
    return status;
}

void salvo_evaluator_close(salvo_evaluator *evaluator) {
    if (!evaluator) return;
    engine_close(evaluator->engine);
    slot_free(&evaluator->slot);
    salvo_results_close(evaluator->planned);
    free(evaluator);
}

int salvo_evaluator_field(const salvo_evaluator *evaluator, salvo_fields fields, int index,
                          salvo_field *field) {
    if (fields == SALVO_COLUMNS)
        index = index >= 0 && index < evaluator->columns.count ? evaluator->columns.items[index] : -1;
    return fields != SALVO_AXES && describe_field(evaluator->planned->layout, fields, index, field);
}

int64_t salvo_evaluator_point_count(const salvo_evaluator *evaluator) {
    return evaluator->planned->layout->rows;
}

int64_t salvo_evaluator_case_count(const salvo_evaluator *evaluator) {
    return evaluator->cases;
}

const char *salvo_evaluator_message(const salvo_evaluator *evaluator, int index) {
    return index >= 0 && index < evaluator->message_count ? evaluator->messages[index] : NULL;
}

static bool watch(void *state, int64_t finished) {
    salvo_evaluator *evaluator = state;
    if (!evaluator->options.progress || seconds_now() - evaluator->last_told < SECONDS_BETWEEN_NEWS)
        return true;
    evaluator->last_told = seconds_now();
    const salvo_progress progress = {SALVO_STAGE_SIMULATING, evaluator->slot.span.first + finished,
                                     .total = evaluator->slot.study->count};
    return !evaluator->options.progress(evaluator->options.user, &progress);
}

static const double *batch_line(const salvo_evaluator *evaluator, int64_t line) {
    static const Result standard[] = {RESULT_STATUS, RESULT_END_TIME, RESULT_STEPS, RESULT_COUPLING_ERROR};
    const Batch *batch = &evaluator->slot.batch;
    if (line >= evaluator->columns.count)
        return batch->trajectories + (line - evaluator->columns.count) * batch->count;
    return batch->results +
           (line < COUNT_OF(standard) ? standard[line] : RESULT_COUNT + line - COUNT_OF(standard)) *
               batch->count;
}

/* A study's other axes vary more slowly than its table, but in a block each row's cases lie together. */
static void copy_out(const salvo_evaluator *evaluator, int64_t rows, double *block) {
    const Span span = evaluator->slot.span;
    const int64_t inner = evaluator->inner, run = evaluator->cases == inner ? rows * inner : inner;
    for (int64_t line = 0; line < line_count(evaluator); line++, block += rows * evaluator->cases) {
        const double *from = batch_line(evaluator, line);
        for (int64_t done = 0, count = 0; done < span.count; done += count) {
            const int64_t i = span.first + done, row = i / inner % rows, outer = i / inner / rows;
            count = run - i % run < span.count - done ? run - i % run : span.count - done;
            memcpy(block + row * evaluator->cases + outer * inner + i % inner, from + done,
                   (size_t)count * sizeof *block);
        }
    }
}

/* The first metric or variable, if any, that has not reached the accuracy. */
typedef struct {
    const Field *field;
    int64_t instance;
} Doubt;

static void find_doubt(const salvo_evaluator *evaluator, Doubt *doubt) {
    const Layout *layout = evaluator->planned->layout;
    const Batch *batch = &evaluator->slot.batch;
    const double *errors =
        batch->results + (RESULT_COUNT + error_index(layout, layout->columns.count)) * batch->count;
    for (int64_t i = 0; !doubt->field && i < layout->error_columns * batch->count; i++) {
        if (errors[i] > layout->accuracy)
            *doubt =
                (Doubt){field_of_error(layout, (int)(i / batch->count)), batch->first + i % batch->count};
    }
}

static void take_messages(salvo_evaluator *evaluator, int64_t rows, Doubt doubt) {
    Journal journal;
    int64_t instance = 0;
    engine_take_journal(evaluator->engine, &journal);
    for (const char *text; (text = journal_entry(&journal, evaluator->message_count, &instance));)
        snprintf(evaluator->messages[evaluator->message_count++], MESSAGE_SIZE, "row %lld: %s",
                 (long long)(instance / evaluator->inner % rows), text);
    if (doubt.field)
        snprintf(evaluator->messages[evaluator->message_count++], MESSAGE_SIZE,
                 "row %lld: '%s' does not converge to accuracy %g",
                 (long long)(doubt.instance / evaluator->inner % rows), doubt.field->name,
                 evaluator->planned->layout->accuracy);
}

/* Enough to keep the device busy. An odd number of groups keeps a trajectory's rows apart in the cache. */
static int64_t batch_size(const salvo_evaluator *evaluator) {
    const double each = slot_bytes_per_instance(&evaluator->slot);
    const double busy = fmin(4.0 * (double)engine_width(evaluator->engine), 64 * BATCH_BYTES / each);
    return ((int64_t)(fmax(BATCH_BYTES / each, busy) / GROUP) | 1) * GROUP;
}

static void tighten(Slot *slot, double share) {
    static const Setting tolerances[] = {SETTING_ACCURACY, SETTING_STEP_TOLERANCE, SETTING_RTOL,
                                         SETTING_ATOL};
    const double accuracy = slot->study->accuracy;
    for (int i = 0; accuracy > 0 && i < COUNT_OF(tolerances); i++)
        slot->columns[tolerances[i]].value *= fmin(fmax(share, LEAST_ACCURACY / accuracy), 1);
}

salvo_status evaluate_closely(salvo_evaluator *evaluator, int64_t rows, const double *values, double share,
                              double *block, salvo_error *error) {
    Error ignored;
    Doubt doubt = {0};
    if (!error) error = &ignored;
    evaluator->message_count = 0;
    evaluator->last_told = seconds_now();
    if (salvo_study_set_table(evaluator->study, evaluator->names.items, rows, values, error) ||
        !open_engine(evaluator, error))
        return error->status;
    const Span all = {0, rows * evaluator->cases, 1};
    const int64_t size = batch_size(evaluator);
    for (int64_t done = 0; done < all.count; done += size) {
        if (!slot_fill(&evaluator->slot, span_part(all, done, size), evaluator->options.threads, error))
            return error->status;
        tighten(&evaluator->slot, share);
        if (!watch(evaluator, 0) ? fail(error, SALVO_CANCELLED, "interrupted")
                                 : engine_run(evaluator->engine, &evaluator->slot.batch,
                                              &(Watcher){watch, evaluator}, error)) {
            copy_out(evaluator, rows, block);
            find_doubt(evaluator, &doubt);
            continue;
        }
        engine_close(evaluator->engine);
        evaluator->engine = NULL;
        return error->status;
    }
    take_messages(evaluator, rows, doubt);
    return SALVO_OK;
}

salvo_status salvo_evaluate(salvo_evaluator *evaluator, int64_t rows, const double *values, double *block,
                            salvo_error *error) {
    return evaluate_closely(evaluator, rows, values, 1, block, error);
}
