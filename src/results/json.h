/* Builds JSON with json-c, from valid UTF-8. A key is NULL inside an array. */
#ifndef SALVO_RESULTS_JSON_H
#define SALVO_RESULTS_JSON_H

#include "base/text.h"

#include <stdint.h>

/* An object or an array, which lives as long as its Context. */
typedef struct {
    Context *context;
    struct json_object *node;
} Json;

Json json_document(Context *context);
/* Its node is NULL if the text is no JSON. */
Json json_parse(Context *context, const char *text);
const char *json_format(Json json);

Json json_map(Json parent, const char *key);
Json json_list(Json parent, const char *key);
void json_text(Json parent, const char *key, const char *value);
void json_number(Json parent, const char *key, double value); /* null unless it is finite */
void json_count(Json parent, const char *key, int64_t value);
void json_flag(Json parent, const char *key, bool value);

#endif
