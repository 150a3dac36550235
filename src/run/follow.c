/* A follower's side of dealing.h. */
#include "run/dealing.h"

#include <stdlib.h>

#define SECONDS_BETWEEN_REPORTS 0.2

static bool report_to_leader(Ranks *ranks, const Report *report, Order *order, Error *error) {
    int sender = NO_RANK;
    return ranks_send(ranks, 0, report, sizeof *report, error) &&
           ranks_listen(ranks, 0, true, &sender, error) &&
           ranks_receive(ranks, 0, order, sizeof *order, error);
}

bool follow(Call *call, Error *error) {
    Ranks *ranks = call->options.ranks;
    Pool *pool = call->pool;
    for (Report report = {0}; !report.leaving;) {
        report = (Report){.leaving = !pool_is_working(pool)};
        report.asks = !report.leaving && pool_next(pool, SECONDS_BETWEEN_REPORTS, &report.request);
        if (!call->watcher.call(call->watcher.state, 0)) pool_stop(pool, &INTERRUPTED);
        report.stopped = pool_has_stopped(pool, NULL);

        const Chunk *chunk = &report.request.chunk;
        Order order = {0};
        bool heard = report_to_leader(ranks, &report, &order, error);
        if (order.stop) pool_stop(pool, &INTERRUPTED);
        if (report.asks) pool_answer(pool, report.request.runner, order.span);
        heard = heard && (!chunk->count || ranks_send(ranks, 0, chunk->memory, chunk->size, error));
        free(chunk->memory);
        if (!heard) return false;
    }
    return !pool_has_stopped(pool, error);
}
