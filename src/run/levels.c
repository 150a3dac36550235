/* A run by subset simulation. It takes the steps simulate, call_read_margins and call_next_batch for each
 * batch. Every rank keeps the chains, and only the margins pass between them. */
#include "run/handles.h"

#include "base/text.h"

#include <float.h>
#include <math.h>

/* The requirement's own column decides the sign, so a run that did not finish counts as a failure. */
static void read_margins(Call *call, const Store *store) {
    const Span batch = {call->subset->first, call->subset->count, 1};
    Reader reader = {.store = store};
    Error error;
    for (int64_t done = 0; done < batch.count; done += BLOCK) {
        const Span part = span_part(batch, done, BLOCK);
        double met[BLOCK], *margins = call->margins + done;
        reader_read(&reader, store->layout->rare_column, part, met);
        reader_read(&reader, store->layout->margin_column, part, margins);
        for (int64_t i = 0; i < part.count; i++)
            margins[i] = met[i] == 1 ? fmax(fmin(margins[i], DBL_MAX), DBL_MIN) : fmin(margins[i], 0);
    }
    call_raise_unless(call, reader_finish(&reader, &error), &error);
}

static void release_store(void *store) {
    store_free(store);
}

/* Takes the chains as far as the instance that is replayed, by the margins that the whole run stored. */
static void retrace(Call *call) {
    Context *context = call->results->context;
    const Layout *own = call->results->layout;
    Subset *subset = call->subset;
    const char *folder = call->options.directory;
    Store *store = NEW(context, Store, 1);
    *store = (Store){.layout = folder ? folder_read_layout(context, folder) : NULL, .folder = folder};
    context_own(context, release_store, store);
    Error error;
    if (store->layout && store->layout->rare_column && !strcmp(store->layout->fingerprint, own->fingerprint))
        call_raise_unless(call, store_scan(store, &error), &error);
    while (own->first >= subset->first + subset->count) {
        if (!subset->count)
            refuse(context, (Location){folder, 0}, "there is no instance %lld: they run from 0 to %lld",
                   (long long)own->first, (long long)subset->first - 1);
        if (store->filled < subset->first + subset->count)
            refuse(context, (Location){folder, 0},
                   "instance %lld follows from the levels before it, and their results are not here; give -o "
                   "the folder of this study's run",
                   (long long)own->first);
        read_margins(call, store);
        subset_advance(subset, call->margins);
    }
}

void call_begin_levels(Call *call) {
    Context *context = call->results->context;
    Sampling *sampling = &call->running.sampling;
    if (sampling->design != DESIGN_SUBSET ||
        (call->options.replay && call->options.instance < sampling->count))
        return;
    call->subset = subset_begin(context, sampling);
    call->margins = NEW(context, double, sampling->count);
    *sampling = call->subset->sampling;
    if (call->options.replay) {
        retrace(call);
        call->subset = NULL;
    } else {
        call->end = call->subset->count;
    }
}

void call_read_margins(void *argument) {
    Call *call = argument;
    if (call->subset && ranks_lead(call->options.ranks)) read_margins(call, &call->results->store);
}

void call_next_batch(void *argument) {
    Call *call = argument;
    Subset *subset = call->subset;
    Layout *layout = call->results->layout;
    Ranks *ranks = call->options.ranks;
    Error error;
    if (!subset) return;
    call_raise_unless(
        call,
        !ranks || ranks_broadcast(ranks, 0, call->margins, (size_t)subset->count * sizeof(double), &error),
        &error);
    subset_advance(subset, call->margins);
    call->end = subset->first + subset->count;
    if (subset->count) {
        pool_recall(call->pool);
        call->steps_back = 3;
        return;
    }
    layout->count = layout->study_count = call->end;
    layout->rare_event = subset->event;
}
