#include "results/layout.h"

#include "results/json.h"

#include <json-c/json.h>
#include <limits.h>
#include <string.h>
#include <zlib.h>

typedef enum { AS_TEXT, AS_BOOL, AS_INT, AS_INT64, AS_DOUBLE, AS_LIST } MemberType;

/* One table serves writing and reading. A member that an older file lacks reads as zero. */
typedef struct Member {
    const char *key;
    MemberType type;
    size_t offset;
    const struct Member *item; /* of a list: the members of an item; one without a key is the item itself */
    size_t item_size;
} Member;

typedef LIST(char) AnyList;

#define MEMBER(Type, name, type) \
    { #name, type, offsetof(Type, name), NULL, 0 }
#define LIST_MEMBER(Type, name, item) \
    { #name, AS_LIST, offsetof(Type, name), item, sizeof *((Type *)0)->name.items }

static const Member a_string[] = {{.type = AS_TEXT}};
static const Member a_field[] = {MEMBER(Field, name, AS_TEXT),
                                 MEMBER(Field, unit, AS_TEXT),
                                 MEMBER(Field, description, AS_TEXT),
                                 MEMBER(Field, role, AS_INT),
                                 MEMBER(Field, integer, AS_BOOL),
                                 MEMBER(Field, is_error, AS_BOOL),
                                 MEMBER(Field, is_history, AS_BOOL),
                                 LIST_MEMBER(Field, words, a_string),
                                 {0}};
static const Member a_dimension[] = {
    MEMBER(Dimension, column, AS_INT),      MEMBER(Dimension, count, AS_INT64),
    MEMBER(Dimension, stride, AS_INT64),    MEMBER(Dimension, logarithmic, AS_BOOL),
    MEMBER(Dimension, is_setting, AS_BOOL), {0}};
static const Member a_contribution[] = {MEMBER(Contribution, rank, AS_INT),
                                        MEMBER(Contribution, device, AS_TEXT),
                                        MEMBER(Contribution, instances, AS_INT64),
                                        MEMBER(Contribution, engine_seconds, AS_DOUBLE),
                                        {0}};
static const Member a_route[] = {MEMBER(BlackBoxRoute, name, AS_TEXT),
                                 MEMBER(BlackBoxRoute, route, AS_TEXT),
                                 MEMBER(BlackBoxRoute, description, AS_TEXT),
                                 {0}};
static const Member a_suspect[] = {MEMBER(Suspect, name, AS_TEXT),
                                   MEMBER(Suspect, subsystem, AS_TEXT),
                                   MEMBER(Suspect, feeds, AS_TEXT),
                                   {0}};
static const Member a_limit[] = {MEMBER(Limit, requirement, AS_INT), MEMBER(Limit, metric, AS_INT),
                                 MEMBER(Limit, variable, AS_INT),    MEMBER(Limit, upper, AS_BOOL),
                                 MEMBER(Limit, value, AS_DOUBLE),    {0}};
static const Member a_level[] = {
    MEMBER(Level, margin, AS_DOUBLE), MEMBER(Level, probability, AS_DOUBLE), {0}};
static const Member a_change[] = {MEMBER(Change, column, AS_INT),     MEMBER(Change, size, AS_DOUBLE),
                                  MEMBER(Change, largest, AS_DOUBLE), MEMBER(Change, instance, AS_INT64),
                                  MEMBER(Change, flips, AS_INT64),    {0}};
static const Member an_instance[] = {{.type = AS_INT64}};
static const Member a_layout[] = {
    MEMBER(Layout, format_version, AS_INT),
    MEMBER(Layout, definitions, AS_INT),
    MEMBER(Layout, salvo_version, AS_TEXT),
    MEMBER(Layout, fingerprint, AS_TEXT),
    MEMBER(Layout, study, AS_TEXT),
    MEMBER(Layout, model, AS_TEXT),
    MEMBER(Layout, description, AS_TEXT),
    MEMBER(Layout, arguments, AS_TEXT),
    MEMBER(Layout, device, AS_TEXT),
    MEMBER(Layout, hardware, AS_TEXT),
    MEMBER(Layout, engine, AS_TEXT),
    MEMBER(Layout, first, AS_INT64),
    MEMBER(Layout, count, AS_INT64),
    MEMBER(Layout, study_count, AS_INT64),
    MEMBER(Layout, shard, AS_INT),
    MEMBER(Layout, shards, AS_INT),
    MEMBER(Layout, merged_shards, AS_INT),
    LIST_MEMBER(Layout, columns, a_field),
    LIST_MEMBER(Layout, dimensions, a_dimension),
    LIST_MEMBER(Layout, assertions, a_string),
    LIST_MEMBER(Layout, sites, a_string),
    LIST_MEMBER(Layout, suspects, a_suspect),
    MEMBER(Layout, counts_events, AS_BOOL),
    {"boxes", AS_LIST, offsetof(Layout, blackboxes), a_route, sizeof(BlackBoxRoute)},
    MEMBER(Layout, finer_reference, AS_BOOL),
    MEMBER(Layout, samples, AS_INT64),
    MEMBER(Layout, seed, AS_INT64),
    MEMBER(Layout, runs_per_sample, AS_INT),
    MEMBER(Layout, replicates, AS_INT),
    MEMBER(Layout, design, AS_TEXT),
    LIST_MEMBER(Layout, limits, a_limit),
    MEMBER(Layout, rare_column, AS_INT),
    MEMBER(Layout, margin_column, AS_INT),
    MEMBER(Layout, has_noise, AS_BOOL),
    MEMBER(Layout, rare_event.probability, AS_DOUBLE),
    MEMBER(Layout, rare_event.low, AS_DOUBLE),
    MEMBER(Layout, rare_event.high, AS_DOUBLE),
    LIST_MEMBER(Layout, rare_event.levels, a_level),
    LIST_MEMBER(Layout, rare_event.likeliest, an_instance),
    LIST_MEMBER(Layout, recorded, a_field),
    MEMBER(Layout, rows, AS_INT64),
    MEMBER(Layout, start_time, AS_DOUBLE),
    MEMBER(Layout, stop_time, AS_DOUBLE),
    MEMBER(Layout, spacing, AS_DOUBLE),
    MEMBER(Layout, step_tolerance, AS_DOUBLE),
    MEMBER(Layout, accuracy, AS_DOUBLE),
    MEMBER(Layout, chosen.step, AS_DOUBLE),
    MEMBER(Layout, chosen.rtol, AS_DOUBLE),
    MEMBER(Layout, chosen.atol, AS_DOUBLE),
    MEMBER(Layout, error_columns, AS_INT),
    MEMBER(Layout, is_joined, AS_BOOL),
    MEMBER(Layout, chunk_size, AS_INT64),
    MEMBER(Layout, finished, AS_BOOL),
    LIST_MEMBER(Layout, messages, a_string),
    MEMBER(Layout, ranks, AS_INT),
    MEMBER(Layout, threads, AS_INT),
    MEMBER(Layout, kernels_compiled, AS_INT),
    LIST_MEMBER(Layout, devices, a_contribution),
    MEMBER(Layout, audit.instances, AS_INT64),
    LIST_MEMBER(Layout, audit.changes, a_change),
    MEMBER(Layout, audit.failed, AS_INT64),
    MEMBER(Layout, audit.first_failed, AS_INT64),
    MEMBER(Layout, audit.out_of_time, AS_BOOL),
    MEMBER(Layout, resumed, AS_INT64),
    MEMBER(Layout, engine_seconds, AS_DOUBLE),
    MEMBER(Layout, total_seconds, AS_DOUBLE),
    {0}};

static void write_item(Json parent, const Member *members, const char *item) {
    if (members->key && members != a_layout) parent = json_map(parent, NULL);
    do {
        const void *place = item + members->offset;
        switch (members->type) {
        case AS_TEXT: json_text(parent, members->key, *(const char *const *)place); break;
        case AS_BOOL: json_flag(parent, members->key, *(const bool *)place); break;
        case AS_INT: json_count(parent, members->key, *(const int *)place); break;
        case AS_INT64: json_count(parent, members->key, *(const int64_t *)place); break;
        case AS_DOUBLE: json_number(parent, members->key, *(const double *)place); break;
        case AS_LIST: {
            const Json json = json_list(parent, members->key);
            AnyList list;
            memcpy(&list, place, sizeof list);
            for (int i = 0; i < list.count; i++)
                write_item(json, members->item, list.items + (size_t)i * members->item_size);
        }
        }
    } while (members->key && (++members)->key);
}

/* Of the members that say what the chunks mean. */
static int64_t checksum_of(json_object *root) {
    uLong sum = 0;
    json_object_object_foreach(root, key, value) {
        if (!strcmp(key, "checksum") || !strcmp(key, "finished")) continue;
        const char *const parts[] = {key, json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN)};
        for (int i = 0; i < COUNT_OF(parts); i++)
            sum = crc32_z(sum, (const Bytef *)parts[i], parts[i] ? strlen(parts[i]) : 0);
    }
    return (int64_t)sum;
}

const char *layout_format(Context *context, const Layout *layout) {
    const Json json = json_document(context);
    write_item(json, a_layout, (const char *)layout);
    json_count(json, "checksum", checksum_of(json.node));
    return json_format(json);
}

/* False if a member has the wrong type or is out of range. */
static bool read_item(Context *context, json_object *item, const Member *members, char *into) {
    bool good = true;
    do {
        json_object *node = members->key ? json_object_object_get(item, members->key) : item;
        void *place = into + members->offset;
        const int64_t whole = json_object_get_int64(node);
        switch (members->type) {
        case AS_TEXT: *(const char **)place = node ? json_object_get_string(node) : ""; break;
        case AS_BOOL: *(bool *)place = json_object_get_boolean(node); break;
        case AS_INT: *(int *)place = (int)whole, good &= whole >= -1 && whole <= INT_MAX; break;
        case AS_INT64: *(int64_t *)place = whole, good &= whole >= 0 && whole <= INT64_C(1) << 53; break;
        case AS_DOUBLE: *(double *)place = json_object_get_double(node); break;
        case AS_LIST: {
            if (node && !json_object_is_type(node, json_type_array)) return false;
            const int count = node ? (int)json_object_array_length(node) : 0;
            const AnyList list = {context_allocate(context, (size_t)count, members->item_size), count, count};
            for (size_t i = 0; i < (size_t)count; i++)
                good &= read_item(context, json_object_array_get_idx(node, i), members->item,
                                  list.items + i * members->item_size);
            memcpy(place, &list, sizeof list);
        }
        }
    } while (members->key && (++members)->key);
    return good;
}

static bool is_sound_shard(const Layout *layout) {
    return layout->shard >= 0 && layout->shard < layout->shards && layout->shards <= MOST_SHARDS &&
           layout->study_count < INT64_MAX / MOST_SHARDS &&
           layout->first == shard_start(layout, layout->shard) &&
           layout->first + layout->count == shard_start(layout, layout->shard + 1);
}

/* What the readers of results rely on. */
static bool is_sound(const Layout *layout) {
    const double count = (double)(layout->shards ? layout->study_count : layout->count);
    const double point = (double)layout->samples * layout->runs_per_sample;
    bool sound = count > 0 && (!layout->shards || is_sound_shard(layout)) &&
                 layout->columns.count >= COLUMN_STANDARD_COUNT && layout->runs_per_sample > 0 &&
                 point <= count && layout->replicates <= MOST_REPLICATES &&
                 (double)layout->rows * layout->recorded.count < 0x1p32 &&
                 (layout->rows > 0) == (layout->recorded.count > 0);
    for (int i = 0; i < layout->dimensions.count; i++) {
        const Dimension *dimension = &layout->dimensions.items[i];
        sound &= dimension->column < layout->columns.count && dimension->count > 1 && dimension->stride > 0 &&
                 (double)dimension->count * (double)dimension->stride <= count;
    }
    for (int i = 0; i < layout->limits.count; i++)
        sound &= layout->limits.items[i].metric < layout->columns.count;
    for (int i = 0; i < layout->audit.changes.count; i++)
        sound &= as_index(layout->audit.changes.items[i].column, layout->columns.count) >= 0;
    const int observed =
        error_index(layout, layout->columns.count) + layout->recorded.count - (layout->rows > 0);
    sound &= !layout->error_columns || layout->error_columns == observed;
    return sound && layout->rare_column >= 0 && layout->rare_column < layout->columns.count &&
           layout->margin_column >= 0 && layout->margin_column < layout->columns.count;
}

Layout *layout_parse(Context *context, const char *path, const char *text) {
    const Json json = json_parse(context, text);
    Layout *layout = NEW(context, Layout, 1);
    const bool read = read_item(context, json.node, a_layout, (char *)layout);
    if (layout->format_version > FORMAT_VERSION)
        refuse(context, (Location){path, 0}, "these results have format %d, from a newer Salvo",
               layout->format_version);
    json_object *checksum = json_object_object_get(json.node, "checksum");
    const bool intact =
        checksum ? json_object_get_int64(checksum) == checksum_of(json.node) : layout->format_version == 1;
    if (!read || !intact || !is_sound(layout)) refuse(context, (Location){path, 0}, "this file is damaged");
    return layout;
}

int error_index(const Layout *layout, int column) {
    int k = 0;
    for (int i = 0; i < column; i++) k += layout->columns.items[i].role >= ROLE_METRIC;
    return k;
}

const Field *field_of_error(const Layout *layout, int k) {
    for (int i = 0; i < layout->columns.count; i++) {
        if (layout->columns.items[i].role >= ROLE_METRIC && !k--) return &layout->columns.items[i];
    }
    return &layout->recorded.items[1 + k];
}

bool sweeps_the_step(const Layout *layout) {
    for (int i = 0; i < layout->dimensions.count; i++) {
        const Dimension *dimension = &layout->dimensions.items[i];
        if (dimension->is_setting && dimension->column == layout_find_column(layout, step_key(layout)))
            return true;
    }
    return false;
}

IntList layout_columns(Context *context, const Layout *layout, Role role) {
    IntList columns = {0};
    for (int i = 0; i < layout->columns.count; i++) {
        if (layout->columns.items[i].role == (int)role) APPEND(context, columns, i);
    }
    return columns;
}

int layout_find_column(const Layout *layout, const char *name) {
    for (int i = 0; i < layout->columns.count; i++) {
        if (!strcmp(layout->columns.items[i].name, name)) return i;
    }
    return -1;
}
