/* From a full store to the tables, the statistics and the report; after a run, or again later. */
#include "run/handles.h"

#include "base/parallel.h"
#include "base/text.h"
#include "report/report.h"
#include "report/wording.h"

typedef struct {
    Call *call;
    bool written;
    Error error;
} NetcdfTask;

static void *write_netcdf(void *argument) {
    NetcdfTask *task = argument;
    Call *call = task->call;
    task->written =
        !(call->formats & FORMAT_NETCDF) || netcdf_finish(&call->netcdf, &call->results->store, &task->error);
    return NULL;
}

const Digest *call_digest(Call *call) {
    const Layout *layout = call->results->layout;
    Error error;
    if (!call->digest) call->digest = digest_begin(call->results->context, layout, layout->count);
    digest_catch_up(call->digest, &call->reader);
    call_raise_unless(call, reader_finish(&call->reader, &error), &error);
    return call->digest;
}

/* The analysis fills the drafts that this opens. */
static void write_tables(Call *call) {
    const Store *store = &call->results->store;
    const Layout *layout = store->layout;
    Error error;
    if (layout->count > 1) draft_open(&call->files.statistics, store->folder, STATISTICS_FILE);
    if (layout->count > 1 && layout->rows) draft_open(&call->files.bands, store->folder, BANDS_FILE);
    call_raise_unless(call,
                      table_catch_up(&call->table, store, call->options.threads, &call->watcher, &error) &&
                          draft_commit(&call->table.draft, &error),
                      &error);
    if (layout->count == 1 && layout->rows)
        call_raise_unless(call, table_write_trajectory(store, &error), &error);
    if (layout->rare_event.likeliest.count && !layout->has_noise)
        call_raise_unless(call, table_write_likeliest(store, &error), &error);
}

static void write_tables_and_analyse(void *argument) {
    Call *call = argument;
    salvo_results *results = call->results;
    Error error;
    if (call->formats & FORMAT_CSV) write_tables(call);
    call->files.draws_bands = call->formats & FORMAT_REPORT;
    results->analysis = analyse(results->context, &call->reader, call_digest(call), &call->files);
    call_raise_unless(call,
                      reader_finish(&call->reader, &error) && draft_commit(&call->files.statistics, &error) &&
                          draft_commit(&call->files.bands, &error),
                      &error);
}

static void write_data(Call *call) {
    NetcdfTask netcdf = {.call = call};
    Task task = task_start(write_netcdf, &netcdf);
    Error error;
    const bool analysed = context_try(call->results->context, write_tables_and_analyse, call, &error);
    task_finish(&task);
    call_raise_unless(call, analysed, &error);
    call_raise_unless(call, netcdf.written, &netcdf.error);
}

void call_conclude(Call *call, bool write) {
    salvo_results *results = call->results;
    Context *context = results->context;
    Layout *layout = results->layout;
    Error error = INTERRUPTED;
    call->progress.total = layout->count;
    call_raise_unless(call, call_tell(call, SALVO_STAGE_WRITING, layout->count), &error);
    call->reader = (Reader){.store = &results->store, .watcher = &call->watcher};
    if (layout->shards) {
        /* Statistics of a part of the study would only mislead. */
        results->analysis = NEW(context, Analysis, 1);
        *results->analysis =
            (Analysis){.layout = layout, .tally = tally_finish(call_digest(call)->tally, &call->reader)};
    } else if (write) {
        write_data(call);
    } else {
        results->analysis = analyse(context, &call->reader, call_digest(call), &call->files);
    }
    call_raise_unless(call, reader_finish(&call->reader, &error), &error);
    if (call->study) layout->total_seconds = seconds_now() - call->began;

    results->json = analysis_json(context, &call->reader, results->analysis);
    results->summary = word_summary(context, &call->reader, results->analysis);
    const char *folder = results->store.folder;
    if (folder && !layout->shards) {
        const bool has_page = (write && (call->formats & FORMAT_REPORT)) || folder_has(folder, REPORT_FILE);
        results->summary =
            text_format(context, "%s\nResults are in %s; %s.\n", results->summary, folder,
                        has_page ? "open " REPORT_FILE " there" : "`salvo report` writes the other files");
    }
    results->warnings = word_warnings(context, &call->reader, results->analysis);
    for (int i = 0; i < context_warning_count(context); i++)
        APPEND(context, results->warnings, context_warning(context, i));
    const char *page = write && !layout->shards && (call->formats & FORMAT_REPORT)
                           ? report_page(context, &call->reader, results->analysis)
                           : NULL;
    call_raise_unless(call, reader_finish(&call->reader, &error), &error);
    if (!write) return;
    if (page) folder_write(context, results->store.folder, REPORT_FILE, page);
    folder_write(context, results->store.folder, SUMMARY_FILE, results->json);
    if (layout->finished) return;
    layout->finished = true;
    folder_write(context, results->store.folder, MANIFEST_FILE, layout_format(context, layout));
}

static void open_stored(Call *call, bool write) {
    salvo_results *results = call->results;
    Context *context = results->context;
    const char *folder = text_format(context, "%s", call->options.directory ? call->options.directory : "");
    const Location where = {folder, 0};
    if (!folder_has(folder, MANIFEST_FILE))
        refuse(context, where,
               "there are no stored results here: " MANIFEST_FILE
               " is missing; if there are shards, merge them");
    folder_check_ours(context, folder);
    if (write) call->lock = folder_lock(context, folder);
    results->layout = folder_read_layout(context, folder);
    results->store = (Store){.layout = results->layout, .folder = folder};
    Error error;
    call_raise_unless(call, store_scan(&results->store, &error), &error);
    if (results->store.filled < results->layout->count) {
        refuse(context, where, "%s: %s of %s are stored; `salvo run` with --resume completes them",
               results->layout->finished ? "a chunk is missing or damaged" : "this run is unfinished",
               word_count(context, (double)results->store.held),
               word_counted(context, (double)results->layout->count, "instance"));
    }
    call_conclude(call, write);
}

static void open_to_read(void *call) {
    open_stored(call, false);
}

static void open_to_report(void *call) {
    open_stored(call, true);
}

salvo_status salvo_results_open(const char *directory, salvo_results **results, salvo_error *error) {
    return call_do(open_to_read, NULL, &(salvo_options){sizeof(salvo_options), .directory = directory},
                   results, error);
}

salvo_status salvo_report(const salvo_options *options, salvo_results **results, salvo_error *error) {
    return call_do(open_to_report, NULL, options, results, error);
}
