/* What every call that runs or reports goes through: options, steps, progress, and clearing up. */
#include "run/handles.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SECONDS_BETWEEN_NEWS 0.05
enum { MOST_THREADS = 4096 };

static bool tell(Call *call, salvo_progress progress) {
    call->last_told = seconds_now();
    if (call->options.progress && !call->cancelled)
        call->cancelled = call->options.progress(call->options.user, &progress) != 0;
    return !call->cancelled;
}

bool call_tell(Call *call, salvo_stage stage, int64_t finished) {
    call->progress.stage = stage;
    call->progress.finished = finished;
    return tell(call, call->progress);
}

static bool watch(void *state, int64_t finished) {
    Call *call = state;
    if (seconds_now() - call->last_told < SECONDS_BETWEEN_NEWS) return !call->cancelled;
    salvo_progress progress = call->progress;
    progress.finished += finished;
    return tell(call, progress);
}

void call_raise_unless(Call *call, bool succeeded, const Error *error) {
    if (!succeeded) context_raise(call->results->context, error);
}

static bool take_options(salvo_options *options, const salvo_options *given, Error *error) {
    if (given && given->size < offsetof(salvo_options, user) + sizeof given->user) {
        return fail(error, SALVO_ERROR_INPUT, "the options must start from SALVO_OPTIONS_INIT");
    }
    if (given) memcpy(options, given, given->size < sizeof *options ? given->size : sizeof *options);
    if (options->threads < 0 || options->threads > MOST_THREADS) {
        return fail(error, SALVO_ERROR_INPUT, "the number of threads must be from 1 to %d", MOST_THREADS);
    }
    if (!options->threads) options->threads = options->ranks ? options->ranks->cores : device_core_count();
    return true;
}

static bool take_formats(Call *call, Error *error) {
    static const char *const names[] = {"csv", "netcdf", "report"};
    const char *word = call->options.formats ? call->options.formats : "csv,netcdf,report";
    if (!strcmp(word, "none")) return true;
    for (;; word += strcspn(word, ",") + 1) {
        const size_t length = strcspn(word, ",");
        int found = 0;
        while (found < COUNT_OF(names) &&
               (strlen(names[found]) != length || strncmp(word, names[found], length) != 0))
            found++;
        if (found == COUNT_OF(names))
            return fail(error, SALVO_ERROR_INPUT,
                        "unknown format '%.*s'; expected a list of csv, netcdf and report, or none",
                        (int)length, word);
        call->formats |= 1 << found;
        if (!word[length]) return true;
    }
}

static void release(Call *call) {
    Error ignored;
    reader_finish(&call->reader, &ignored);
    pool_close(call->pool);
    draft_discard(&call->table.draft);
    netcdf_discard(&call->netcdf);
    draft_discard(&call->files.statistics);
    draft_discard(&call->files.bands);
    if (call->lock >= 0) close(call->lock);
}

static bool make_results(Call *call, Error *error) {
    call->results = calloc(1, sizeof *call->results);
    if (call->results) call->results->context = context_create();
    return (call->results && call->results->context) || fail(error, SALVO_ERROR_SYSTEM, "out of memory");
}

static salvo_status take_steps(Step *const *steps, bool together, salvo_study *study,
                               const salvo_options *options, salvo_results **results, Error *error) {
    Error ignored;
    if (!error) error = &ignored;
    if (results) *results = NULL;
    Call call = {.study = study, .began = seconds_now(), .watcher = {watch, &call}, .lock = -1};
    const bool ready = take_options(&call.options, options, error) && take_formats(&call, error) &&
                       make_results(&call, error);
    Ranks *ranks = together ? call.options.ranks : NULL;
    bool going = ranks_agree(ranks, ready, error) && ready;
    for (; going && *steps; steps += 1 - call.steps_back) {
        call.steps_back = 0;
        going = ranks_agree(ranks, context_try(call.results->context, *steps, &call, error), error);
    }
    release(&call);
    if (going && results && ranks_lead(ranks)) {
        *results = call.results;
    } else {
        salvo_results_close(call.results);
    }
    return going ? SALVO_OK : error->status;
}

salvo_status call_do(Step *step, salvo_study *study, const salvo_options *options, salvo_results **results,
                     salvo_error *error) {
    return take_steps((Step *const[]){step, NULL}, false, study, options, results, error);
}

salvo_status call_do_together(Step *const *steps, salvo_study *study, const salvo_options *options,
                              salvo_results **results, salvo_error *error) {
    return take_steps(steps, true, study, options, results, error);
}
