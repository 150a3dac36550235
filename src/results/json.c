#include "results/json.h"

#include "base/number.h"

#include <json-c/json.h>
#include <math.h>

static void require_memory(Json json, bool found) {
    if (!found) context_raise(json.context, &(Error){SALVO_ERROR_SYSTEM, "out of memory"});
}

static void release(void *node) {
    json_object_put(node);
}

Json json_parse(Context *context, const char *text) {
    const Json json = {context, json_tokener_parse(text)};
    context_own(context, release, json.node);
    return json;
}

Json json_document(Context *context) {
    const Json json = json_parse(context, "{}");
    require_memory(json, json.node != NULL);
    return json;
}

const char *json_format(Json json) {
    const char *text = json_object_to_json_string_ext(
        json.node, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE);
    require_memory(json, text != NULL);
    return text_format(json.context, "%s\n", text);
}

/* To json-c, NULL is both `null` and a want of memory. */
static Json add(Json parent, const char *key, json_object *node, bool is_null) {
    require_memory(parent, (node || is_null) && (key ? json_object_object_add(parent.node, key, node)
                                                     : json_object_array_add(parent.node, node)) == 0);
    return (Json){parent.context, node};
}

Json json_map(Json parent, const char *key) {
    return add(parent, key, json_object_new_object(), false);
}

Json json_list(Json parent, const char *key) {
    return add(parent, key, json_object_new_array(), false);
}

void json_text(Json parent, const char *key, const char *value) {
    add(parent, key, json_object_new_string(value), false);
}

void json_number(Json parent, const char *key, double value) {
    char shortest[NUMBER_SIZE];
    number_format(value, shortest);
    add(parent, key, isfinite(value) ? json_object_new_double_s(value, shortest) : NULL, !isfinite(value));
}

void json_count(Json parent, const char *key, int64_t value) {
    add(parent, key, json_object_new_int64(value), false);
}

void json_flag(Json parent, const char *key, bool value) {
    add(parent, key, json_object_new_boolean(value), false);
}
