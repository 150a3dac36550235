/* Taking a folder for results, and what becomes of those that it holds. */
#include "run/handles.h"

#include "base/text.h"
#include "report/wording.h"
#include "results/netcdf_file.h"

#include <string.h>
#include <sys/statvfs.h>

/* Refuses what `existing` does not allow. True if the folder's chunks are to be kept. */
static bool may_keep_chunks(const Call *call, const char *folder) {
    Context *context = call->results->context;
    Layout *layout = call->results->layout;
    const salvo_existing existing = call->options.existing;
    const Location where = {folder, 0};
    if (existing == SALVO_OVERWRITE) return false;
    const Layout *old = folder_read_layout(context, folder);
    if (!old && !folder_has(folder, SUMMARY_FILE)) return false;
    const bool same = old && !strcmp(old->fingerprint, layout->fingerprint) && old->first == layout->first &&
                      (old->count == layout->count || (old->rare_column && layout->rare_column));
    if (existing != SALVO_RESUME) {
        /* An unfinished merge holds nothing that its shards do not. */
        if (old && !old->finished && !(same && old->merged_shards)) {
            refuse(context, where, "this folder holds an unfinished run%s --overwrite to replace it",
                   same ? "; use --resume to go on with it, or" : " of another study; use");
        }
        if (same || existing == SALVO_REPLACE_FINISHED) return false;
        refuse(context, where,
               "this folder holds the results of another study; use --overwrite to replace them");
    }
    if (!old) refuse(context, where, "cannot resume: the chunks are gone; use --overwrite to start again");
    if (!same) {
        refuse(context, where,
               "cannot resume: the study, its model or its tables have changed since this run began; use "
               "--overwrite to start again");
    }
    if (!same_kind_of_device(old->device, layout->device) || strcmp(old->engine, layout->engine) != 0) {
        refuse(context, where, "cannot resume: this run began with --device %s --engine %s", old->device,
               old->engine);
    }
    if (old->definitions != layout->definitions || old->counts_events != layout->counts_events) {
        context_warn(context, where,
                     "this run began with a Salvo that defined metrics and coupling_error otherwise, so all "
                     "of it is run again");
        return false;
    }
    if (strcmp(old->salvo_version, layout->salvo_version) != 0) {
        context_warn(context, where, "this run began with Salvo %s, whose last digits may differ",
                     old->salvo_version);
    }
    layout->chunk_size = old->chunk_size;
    return true;
}

/* Refuses only what cannot fit whatever the values are. */
static void check_room(Call *call, const char *folder) {
    Context *context = call->results->context;
    const Layout *layout = call->results->layout;
    const double needed = call->formats & FORMAT_NETCDF ? netcdf_size(layout)
                                                        : (double)layout->count * (double)layout->rows *
                                                              (layout->recorded.count - 1) * sizeof(double);
    struct statvfs disk;
    if (statvfs(folder, &disk) != 0 || !disk.f_blocks ||
        needed <= (double)disk.f_blocks * (double)disk.f_frsize)
        return;
    Error error;
    fail(&error, SALVO_ERROR_SYSTEM, "%s: the results need more than %s, and the whole disk has %s", folder,
         word_bytes(context, needed), word_bytes(context, (double)disk.f_blocks * (double)disk.f_frsize));
    context_raise(context, &error);
}

const char *shard_name(Context *context, int shard, int shards) {
    return text_format(context, "shard-%d-of-%d", shard, shards);
}

static const char *folder_of(Context *context, const Call *call) {
    const Layout *layout = call->results->layout;
    const char *directory = call->options.directory;
    if (*directory && layout->shards)
        return text_format(context, "%s/%s", directory, shard_name(context, layout->shard, layout->shards));
    if (*directory && call->study && call->options.replay)
        return text_format(context, "%s/instance-%lld", directory, (long long)layout->first);
    return text_format(context, "%s", directory);
}

void call_claim_folder(Call *call) {
    Context *context = call->results->context;
    const char *folder = folder_of(context, call);
    folder_check_ours(context, folder);
    call->lock = folder_lock(context, folder);
    call->results->store.folder = folder;
    call->resuming = may_keep_chunks(call, folder);
    check_room(call, folder);
}
