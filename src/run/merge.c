/* salvo_merge: from the shards in a folder to that folder's own results. */
#include "run/handles.h"

#include "base/text.h"
#include "report/wording.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMED = 8 };

typedef struct {
    Context *context;
    const char *name, *folder;
    const Layout *layout; /* NULL if it has not begun, or cannot be read */
    const char *fault;    /* why it cannot be merged; or NULL */
    Store *store;         /* its chunks, once they are checked */
} Shard;
typedef LIST(Shard) ShardList;

static int is_shard(const struct dirent *entry) {
    int length = 0;
    sscanf(entry->d_name, "shard-%*[0-9]-of-%*[0-9]%n", &length);
    return length && !entry->d_name[length];
}

typedef struct {
    Context *context;
    const char *folder;
    struct dirent **entries;
    int count;
    ShardList shards;
} Listing;

static void read_layout(void *argument) {
    Shard *shard = argument;
    shard->layout = folder_read_layout(shard->context, shard->folder);
}

static void read_shards(void *argument) {
    Listing *listing = argument;
    Context *context = listing->context;
    for (int i = 0; i < listing->count; i++) {
        Shard shard = {context, .name = text_format(context, "%s", listing->entries[i]->d_name)};
        Error error;
        shard.folder = text_format(context, "%s/%s", listing->folder, shard.name);
        if (!context_try(context, read_layout, &shard, &error))
            shard.fault = text_format(context, "cannot be read (%s)", error.message);
        if (shard.layout &&
            strcmp(shard_name(context, shard.layout->shard, shard.layout->shards), shard.name) != 0)
            shard = (Shard){context, shard.name, .fault = "holds other results than its name says"};
        if (shard.layout || shard.fault) APPEND(context, listing->shards, shard);
    }
}

static ShardList find_shards(Call *call, const char *folder) {
    Listing listing = {call->results->context, .folder = folder};
    Error error;
    listing.count = scandir(folder, &listing.entries, is_shard, versionsort);
    const bool read = context_try(listing.context, read_shards, &listing, &error);
    for (int i = 0; i < listing.count; i++) free(listing.entries[i]);
    free((void *)listing.entries);
    call_raise_unless(call, read, &error);
    if (!listing.shards.count)
        refuse(listing.context, (Location){folder, 0},
               "there are no shards here; `salvo run --shard I/N` makes them");
    return listing.shards;
}

/* Why two shards do not belong together, or NULL. */
static const char *difference(const Layout *a, const Layout *b) {
    if (strcmp(a->fingerprint, b->fingerprint) != 0 || a->study_count != b->study_count)
        return "is of another study";
    if (a->shards != b->shards) return "is of another number of shards";
    if (!same_kind_of_device(a->device, b->device)) return "ran on another kind of device";
    return strcmp(a->engine, b->engine) != 0 ? "ran in another engine" : NULL;
}

/* One of the largest family. The last of it, which alone is sure to have instances. */
static const Layout *find_majority(ShardList shards) {
    const Layout *best = NULL;
    int most = 0;
    for (int i = shards.count - 1; i >= 0; i--) {
        const Layout *layout = shards.items[i].layout;
        if (!layout || (best && !difference(best, layout))) continue;
        int kin = 0;
        for (int k = 0; k < shards.count; k++)
            kin += shards.items[k].layout && !difference(layout, shards.items[k].layout);
        if (kin > most) best = layout, most = kin;
    }
    return best;
}

static void release_store(void *store) {
    store_free(store);
}

static const char *find_fault(Call *call, Shard *shard, const Layout *majority) {
    Context *context = shard->context;
    const char *foreign = difference(majority, shard->layout);
    if (foreign) return text_format(context, "%s; remove it, or run it again", foreign);
    shard->store = NEW(context, Store, 1);
    *shard->store = (Store){.layout = shard->layout, .folder = shard->folder};
    context_own(context, release_store, shard->store);
    Error error;
    call_raise_unless(call, store_scan(shard->store, &error), &error);
    const int64_t held = shard->store->held;
    if (held == shard->layout->count) return NULL;
    return text_format(context, "%s, with %s of %s; run it with --resume",
                       shard->layout->finished ? "is damaged" : "is unfinished",
                       word_count(context, (double)held),
                       word_counted(context, (double)shard->layout->count, "instance"));
}

/* As "1,4-7", which is how Slurm takes the tasks of an array. */
static void name_missing(Text *text, ShardList shards, const Layout *majority) {
    bool *found = NEW(text->context, bool, majority->shards);
    for (int i = 0; i < shards.count; i++) {
        const Layout *layout = shards.items[i].layout;
        if (layout && layout->shards == majority->shards) found[layout->shard] = true;
    }
    const size_t start = text->length;
    for (int first = 0, last = 0; first < majority->shards; first = ++last) {
        if (found[first]) continue;
        while (last + 1 < majority->shards && !found[last + 1]) last++;
        if (text->length == start)
            text_add(text, "\n  of %d shards, these are missing: ", majority->shards);
        else
            text_add(text, ",");
        text_add(text, "%d", first);
        if (last > first) text_add(text, "-%d", last);
    }
}

/* Refuses with all that is wrong, so that one more round of jobs can put it right. */
static void check_shards(Call *call, const char *folder, ShardList shards, const Layout *majority) {
    Text text = {.context = call->results->context};
    int faulty = 0, newest = 0;
    for (int i = 0; i < shards.count; i++) {
        const Layout *layout = shards.items[i].layout;
        if (layout && layout->definitions > newest) newest = layout->definitions;
    }
    for (int i = 0; i < shards.count; i++) {
        Shard *shard = &shards.items[i];
        const char *fault = shard->layout ? find_fault(call, shard, majority) : shard->fault;
        if (!fault && shard->layout && shard->layout->definitions < newest)
            fault = "is from a Salvo that defined metrics and coupling_error otherwise; run it with --resume";
        if (fault && ++faulty <= MOST_NAMED) text_add(&text, "\n  %s %s", shard->name, fault);
    }
    if (faulty > MOST_NAMED) text_add(&text, "\n  and %d more shards have such faults", faulty - MOST_NAMED);
    if (majority) name_missing(&text, shards, majority);
    if (text.length) refuse(text.context, (Location){folder, 0}, "cannot merge:%s", text.chars);
}

/* Times add up, since nothing tells whether the shards ran at once. */
static Layout *join_layouts(Context *context, ShardList shards, const Layout *majority) {
    Layout *layout = NEW(context, Layout, 1);
    *layout = *majority;
    layout->first = layout->shard = layout->shards = 0;
    layout->format_version = FORMAT_VERSION;
    layout->count = majority->study_count;
    layout->merged_shards = majority->shards;
    layout->finished = false;
    layout->devices = (ContributionList){0};
    layout->audit = (Audit){0};
    for (int i = 0; i < shards.count; i++) {
        const Layout *part = shards.items[i].layout;
        audit_join(context, &layout->audit, &part->audit);
        if (part == majority) continue;
        layout->kernels_compiled += part->kernels_compiled;
        layout->resumed += part->resumed;
        layout->engine_seconds += part->engine_seconds;
        layout->total_seconds += part->total_seconds;
        if (strcmp(part->device, layout->device) != 0) layout->device = "cuda";
        if (strcmp(part->salvo_version, layout->salvo_version) != 0) {
            context_warn(context, (Location){shards.items[i].folder, 0},
                         "this shard is from Salvo %s, whose last digits may differ", part->salvo_version);
        }
    }
    return layout;
}

static bool take_chunks(Store *whole, const Store *part, Error *error) {
    for (int64_t i = 0; i < part->chunk_count; i++) {
        Chunk chunk = part->chunks[i];
        if (!chunk_share(part->layout, part->folder, whole->folder, chunk, error)) return false;
        chunk.first += part->layout->first;
        if (!store_add(whole, chunk, error)) return false;
    }
    return true;
}

static void merge(void *argument) {
    Call *call = argument;
    salvo_results *results = call->results;
    Context *context = results->context;
    const char *folder = call->options.directory = call->options.directory ? call->options.directory : "";
    folder_check_ours(context, folder);
    const ShardList shards = find_shards(call, folder);
    const Layout *majority = find_majority(shards);
    check_shards(call, folder, shards, majority);
    results->store.layout = results->layout = join_layouts(context, shards, majority);
    call_claim_folder(call);
    folder_clean(context, folder, true);
    folder_write(context, folder, MANIFEST_FILE, layout_format(context, results->layout));
    Error error;
    for (int i = 0; i < shards.count; i++)
        call_raise_unless(call, take_chunks(&results->store, shards.items[i].store, &error), &error);
    call_conclude(call, true);
}

salvo_status salvo_merge(const salvo_options *options, salvo_results **results, salvo_error *error) {
    return call_do(merge, NULL, options, results, error);
}
