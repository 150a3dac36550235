/* salvo_run, step by step. */
#include "run/dealing.h"

#include "base/file.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

/* A chunk lasts about this long, so that an interruption loses little; longer with very many devices, so that
 * the leader can store them all. */
#define CHUNK_SECONDS 1.0
#define MOST_CHUNKS_A_SECOND 32.0

static bool leads(const Call *call) {
    return ranks_lead(call->options.ranks);
}

static void plan(void *argument) {
    Call *call = argument;
    call->began -= call->study->reading_seconds;
    call_plan(call);
    call->running = *call->study->study;
    call->progress.total = call->end = call->results->layout->count;
    call_begin_levels(call);
    call->member_count = call->options.ranks ? call->options.ranks->count : 1;
    call->members = NEW(call->results->context, Member, call->member_count);
}

static void open_pool(Call *call) {
    const PoolSetup setup = {.study = &call->running,
                             .plan = call->plan,
                             .store = &call->results->store,
                             .devices = &call->devices,
                             .threads = call->options.threads,
                             .chunk_seconds = fmax(CHUNK_SECONDS, call->all_devices / MOST_CHUNKS_A_SECOND),
                             .engines = &call->study->engines};
    Error error = INTERRUPTED;
    call_raise_unless(call, call_tell(call, SALVO_STAGE_COMPILING, 0), &error);
    call->pool = pool_open(&setup, &error);
    call_raise_unless(call, call->pool != NULL, &error);
}

/* An adaptive instance takes the same steps every time, so a first run counts the rows for the second. */
static void count_rows(Call *call) {
    Slot slot = {.study = &call->running, .layout = call->results->layout};
    Error error;
    const bool ran = slot_fill(&slot, (Span){0, 1, 1}, 1, &error) &&
                     engine_run(pool_first_engine(call->pool), &slot.batch, &call->watcher, &error);
    const double *results = slot.batch.results;
    const double rows = ran ? results[RESULT_STEPS] + (results[RESULT_STATUS] == STATUS_OK) : 0;
    slot_free(&slot);
    call_raise_unless(call, ran, &error);
    call_set_rows(call, (int64_t)fmax(rows, 1));
}

/* What only the open engine can tell. */
static void complete_layout(Call *call) {
    Layout *layout = call->results->layout;
    if (layout->rows && layout->spacing == 0 && layout->count) count_rows(call);
    /* On a GPU the staged engine's instances share their inner steps, so resuming needs the same chunks. */
    if (layout->chunk_size || call->devices.items[0].kind == DEVICE_CPU || !strcmp(layout->engine, "fused"))
        return;
    const int64_t usual = pool_first_chunk_size(call->pool),
                  fair = fair_share(layout->count, call->all_devices, 1);
    layout->chunk_size = usual < fair ? usual : fair;
}

/* The leader compiles first, so that followers which share its cache need not. */
static void prepare_leader(void *argument) {
    Call *call = argument;
    if (!leads(call)) return;
    if (call->options.directory) call_claim_folder(call);
    open_pool(call);
    complete_layout(call);
}

static void prepare_followers(void *argument) {
    Call *call = argument;
    Layout *layout = call->results->layout;
    Ranks *ranks = call->options.ranks;
    Error error;
    call_raise_unless(call, !ranks || ranks_broadcast(ranks, 0, &layout->rows, sizeof layout->rows, &error),
                      &error);
    if (!leads(call)) open_pool(call);
}

/* Earlier results go only now that the new ones can be made. */
static void begin_folder(void *argument) {
    Call *call = argument;
    Context *context = call->results->context;
    Layout *layout = call->results->layout;
    Store *store = &call->results->store;
    Error error;
    if (!store->folder) return;
    if (call->resuming) call_raise_unless(call, store_scan(store, &error), &error);
    if (!call->subset) call->digest = digest_begin(context, layout, layout->count);
    layout->resumed = call->progress.resumed = store->held;
    folder_clean(context, store->folder, !call->resuming);
    folder_write(context, store->folder, MANIFEST_FILE, layout_format(context, layout));
}

static void simulate(void *argument) {
    Call *call = argument;
    Error error;
    call->progress.stage = SALVO_STAGE_SIMULATING;
    call_raise_unless(call, leads(call) ? lead(call, &error) : follow(call, &error), &error);
}

static void take_messages(Call *call) {
    Context *context = call->results->context;
    Journal journal;
    int64_t instance = 0;
    const char *text = NULL;
    engine_take_journal(pool_first_engine(call->pool), &journal);
    for (int i = 0; (text = journal_entry(&journal, i, &instance)); i++) {
        text = text_format(context, "instance %lld: %s", (long long)instance, text);
        APPEND(context, call->results->layout->messages, text_decode(context, "", text, strlen(text)));
    }
}

static void conclude(void *argument) {
    Call *call = argument;
    take_messages(call);
    if (leads(call)) call_credit_members(call);
    if (leads(call)) call_audit(call);
    /* What black boxes said in the audit is of no instance of this run or the next. */
    engine_take_journal(pool_first_engine(call->pool), &(Journal){0});
    call->results->layout->kernels_compiled = pool_kernels_compiled(call->pool);
    pool_close(call->pool);
    call->pool = NULL;
    if (leads(call)) call_conclude(call, call->results->store.folder != NULL);
}

salvo_status salvo_run(salvo_study *study, const salvo_options *options, salvo_results **results,
                       salvo_error *error) {
    static Step *const steps[] = {
        plan,     call_meet_members, prepare_leader,  prepare_followers, begin_folder,
        simulate, call_read_margins, call_next_batch, conclude,          NULL};
    const salvo_status status = call_do_together(steps, study, options, results, error);
    /* After a failure, nothing says what state they are in. With FMUs they hold a process. */
    if (status != SALVO_OK || system_has_fmus(study->study->system)) engines_close(&study->engines);
    return status;
}
