/* The leader's side of dealing.h. */
#include "base/pages.h"
#include "run/dealing.h"
#include "run/file_writer.h"

#include <math.h>
#include <stdlib.h>

#define SECONDS_BETWEEN_LOOKS 0.05
#define SECONDS_BETWEEN_LISTENINGS 0.001

typedef struct {
    Call *call;
    Store *store;
    int64_t next;    /* nothing from this position on has been dealt */
    int64_t undealt; /* instances */
    int followers;   /* that have not left */
    FileWriter file_writer;
} Dealer;

static int64_t smaller(int64_t a, int64_t b) {
    return a < b ? a : b;
}

/* Chunks shrink towards the end of a run, so that all devices end together. */
int64_t fair_share(int64_t left, int devices, int64_t least) {
    const double share = devices == 1 ? (double)left : (double)left / (devices * RUNNERS_A_DEVICE);
    return (int64_t)ceil(fmax(fmax(share, (double)least), 1) / GROUP) * GROUP;
}

/* The first missing instances of the batch at hand, at or after a position. */
static Span gap_in_batch(const Call *call, int64_t position) {
    const Span gap = store_gap(&call->results->store, position);
    return span_part(gap, 0, gap.first < call->end ? call->end - gap.first : 0);
}

static Span deal(Dealer *dealer, const Request *request) {
    const int devices = dealer->call->all_devices;
    const int64_t fixed = dealer->store->layout->chunk_size,
                  least = fixed ? fixed : fair_share(0, devices, request->least);
    /* What is left would wait for this device, while another might stand idle. */
    const bool hoards = request->spare && dealer->undealt <= least * (devices - 1);
    if (hoards || pool_has_stopped(dealer->call->pool, NULL)) return (Span){0};
    const int64_t size =
        fixed ? fixed : smaller(request->wanted, fair_share(dealer->undealt, devices, least));
    const Span span = span_part(gap_in_batch(dealer->call, dealer->next), 0, size);
    dealer->next = span.first + span.count;
    dealer->undealt -= span.count;
    return span;
}

static void credit(Call *call, int rank, const Request *request) {
    Contribution *contribution =
        &call->contributions[call->members[rank].first_contribution + request->device];
    contribution->instances += request->chunk.count;
    contribution->engine_seconds = request->device_seconds;
}

static void keep(Dealer *dealer, int rank, const Request *request) {
    Store *store = dealer->store;
    Chunk chunk = request->chunk;
    Error error;
    if (!chunk.count) return;
    credit(dealer->call, rank, request);
    const bool in_place =
        !chunk.memory || !store->folder || chunk_save(store->layout, store->folder, &chunk, &error);
    if (!in_place || !store_add(store, chunk, &error)) pool_stop(dealer->call->pool, &error);
    call_tell(dealer->call, SALVO_STAGE_SIMULATING, store->held);
}

static bool serve_own_pool(Dealer *dealer, double seconds) {
    Request request;
    if (!pool_next(dealer->call->pool, seconds, &request)) return false;
    keep(dealer, 0, &request);
    pool_answer(dealer->call->pool, request.runner, deal(dealer, &request));
    return true;
}

static bool fetch_chunk(Ranks *ranks, int rank, Chunk *chunk, Error *error) {
    chunk->memory = pages_allocate(chunk->size);
    if (!chunk->memory) ranks_break(ranks, &(Error){SALVO_ERROR_SYSTEM, "out of memory"});
    if (ranks_receive(ranks, rank, chunk->memory, chunk->size, error)) return true;
    free(chunk->memory);
    return false;
}

static bool answer_follower(Dealer *dealer, int rank, Error *error) {
    Ranks *ranks = dealer->call->options.ranks;
    Report report;
    if (!ranks_receive(ranks, rank, &report, sizeof report, error)) return false;
    /* Its own reason comes out when the ranks agree. */
    if (report.stopped) pool_stop(dealer->call->pool, &INTERRUPTED);
    dealer->followers -= report.leaving;
    const Order order = {report.asks ? deal(dealer, &report.request) : (Span){0},
                         pool_has_stopped(dealer->call->pool, NULL)};
    if (!ranks_send(ranks, rank, &order, sizeof order, error)) return false;
    if (!report.request.chunk.count) return true;
    if (!fetch_chunk(ranks, rank, &report.request.chunk, error)) return false;
    keep(dealer, rank, &report.request);
    return true;
}

static bool serve_a_follower(Dealer *dealer) {
    int rank = NO_RANK;
    Error error;
    if (!dealer->followers) return false;
    if (ranks_listen(dealer->call->options.ranks, ANY_RANK, false, &rank, &error) &&
        (rank == NO_RANK || answer_follower(dealer, rank, &error)))
        return rank != NO_RANK;
    pool_stop(dealer->call->pool, &error);
    dealer->followers = 0;
    return false;
}

/* On the CPU the table gets only the cores that the engine leaves; without any, it waits for the end. */
static int table_threads(const Call *call) {
    const Ranks *ranks = call->options.ranks;
    const int threads = call->options.threads, spare = (ranks ? ranks->cores : device_core_count()) - threads;
    if (call->devices.items[0].kind != DEVICE_CPU) return threads;
    return spare < 0 ? 0 : (int)smaller(spare, threads);
}

bool lead(Call *call, Error *error) {
    Store *store = &call->results->store;
    const int formats = store->folder && !store->layout->shards ? call->formats : 0,
              threads = formats & FORMAT_CSV ? table_threads(call) : 0;
    /* Subset simulation does not know its number of instances. */
    const bool streams_netcdf = (formats & FORMAT_NETCDF) && !call->subset;
    Dealer dealer = {.call = call,
                     .store = store,
                     .followers = call->member_count - 1,
                     .file_writer = {call->digest, threads ? &call->table : NULL,
                                     streams_netcdf ? &call->netcdf : NULL, threads,
                                     .written = call->table.written}};
    for (Span gap = gap_in_batch(call, 0); gap.count; gap = gap_in_batch(call, gap.first + gap.count))
        dealer.undealt += gap.count;
    call_tell(call, SALVO_STAGE_SIMULATING, store->held);
    while (pool_is_working(call->pool) || dealer.followers) {
        if (!call->watcher.call(call->watcher.state, pool_progress(call->pool)))
            pool_stop(call->pool, &INTERRUPTED);
        const double patience = dealer.followers ? SECONDS_BETWEEN_LISTENINGS : SECONDS_BETWEEN_LOOKS;
        serve_own_pool(&dealer, serve_a_follower(&dealer) ? 0 : patience);
        if (!file_writer_catch_up(&dealer.file_writer, store, error)) pool_stop(call->pool, error);
    }
    if (!file_writer_stop(&dealer.file_writer, error)) pool_stop(call->pool, error);
    return !pool_has_stopped(call->pool, error);
}
