/* What omc makes of a class: kept in the cache, traced to the class's own lines, and made again when a study
 * sets a parameter that omc has frozen. */
#include "base/cache.h"
#include "base/file.h"
#include "base/names.h"
#include "base/number.h"
#include "base/text.h"
#include "model/limits.h"
#include "modelica/omc/omc.h"

#include <stdlib.h>
#include <string.h>

static const char *flat_text(Context *context, const OmcRequest *request, const Sources *sources,
                             const char *modifiers) {
    const Hash key = hash_string(
        hash_string(hash_string(hash_string(sources->hash, SALVO_VERSION), request->class_name), modifiers),
        request->path ? request->path : "");
    char path[PATH_MAX];
    Error error;
    if (!cache_path(key, ".bmo", path, &error)) context_raise(context, &error);
    char *kept = cache_fetch(path);
    if (kept) context_own(context, free, kept);
    if (kept) return kept;
    const char *text = run_omc(context, request, sources, modifiers);
    if (!cache_store(path, text, strlen(text), &error)) context_raise(context, &error);
    return text;
}

static const char *comment_in(Context *context, const char *text, const char *beginning) {
    const char *last = text + strlen(text);
    while (strncmp(last, beginning, strlen(beginning)) != 0) last--;
    return text_copy(context, last + strlen(beginning), strcspn(last + strlen(beginning), "\n"));
}

static const Class *class_named(const Class *outer, const char *name) {
    const Class *found = !strcmp(outer->name, name) && outer->kind <= CLASS_BLOCK ? outer : NULL;
    for (int i = 0; i < outer->elements.count && !found; i++) {
        if (outer->elements.items[i]->definition)
            found = class_named(outer->elements.items[i]->definition, name);
    }
    return found;
}

typedef struct {
    Context *context;
    const OmcRequest *request;
    const char *path;
    const Class *definition; /* NULL if our parser cannot find it */
} Original;

static void parse_original(void *argument) {
    Original *original = argument;
    const OmcRequest *request = original->request;
    const char *text =
        request->text && !strcmp(request->path, original->path)
            ? request->text
            : file_read_text(original->context, original->path, MAX_FILE_SIZE, request->named_at);
    const char *dot = strrchr(request->class_name, '.');
    original->definition = class_named(parse_file(original->context, original->path, text, NULL, &(Path){0}),
                                       dot ? dot + 1 : request->class_name);
}

/* [line of the flat text]: that of the first component that it names, or else of the class. */
static const int *trace_lines(Context *context, const char *text, const Class *definition) {
    Names lines = {0};
    IntList origins = {0};
    for (int i = 0; definition && i < definition->elements.count; i++) {
        const Element *element = definition->elements.items[i];
        if (element->kind == ELEMENT_COMPONENT)
            names_put(context, &lines, element->name, element->where.line);
    }
    const char *model = strstr(text, MODEL_START);
    APPEND(context, origins, 0);
    for (const char *at = text; at; at = *at ? at + 1 : NULL) {
        const char *start = at;
        int line = -1;
        for (; *at && *at != '\n'; at++) {
            if (*at == '\'' && line < 0 && start > model && strchr(" (-{", at[-1]))
                line = names_find(&lines, text_copy(context, at + 1, strcspn(at + 1, ".['")));
        }
        APPEND(context, origins, line > 0 ? line : definition ? definition->where.line : 1);
    }
    return origins.items;
}

/* omc lists an array as one entry. */
static const char *without_subscripts(Context *context, const char *name) {
    char *plain = NEW(context, char, strlen(name) + 1), *out = plain;
    for (int depth = 0; *name; name++) {
        depth += *name == '[';
        if (!depth) *out++ = *name;
        depth -= *name == ']';
    }
    return plain;
}

static Class *last_class(const Class *package) {
    return package->elements.items[package->elements.count - 1]->definition;
}

static void mark_frozen(Context *context, const char *list, const Class *model) {
    Names frozen = {0};
    for (list = without_subscripts(context, list); *list; list += strspn(list, ", ")) {
        names_put(context, &frozen, text_copy(context, list, strcspn(list, ",")), 1);
        list += strcspn(list, ",");
    }
    for (int i = 0; i < model->elements.count; i++) {
        Element *element = model->elements.items[i];
        element->is_frozen = element->name && element->variability == PARAMETER &&
                             names_find(&frozen, without_subscripts(context, element->name)) >= 0;
    }
}

static Flattened flatten_with(Context *context, const OmcRequest *request, const Sources *sources,
                              const char *modifiers) {
    const char *text = flat_text(context, request, sources, modifiers);
    Original original = {context, request, .path = comment_in(context, text, SOURCE_COMMENT)};
    context_try(context, parse_original, &original, &(Error){0});
    const Class *file =
        parse_file(context, original.path, text, trace_lines(context, text, original.definition), &(Path){0});
    mark_frozen(context, comment_in(context, text, FROZEN_COMMENT), last_class(last_class(file)));
    return (Flattened){text, file};
}

static const Element *element_named(const Class *definition, const char *name) {
    for (int i = 0; i < definition->elements.count; i++) {
        if (definition->elements.items[i]->name && !strcmp(definition->elements.items[i]->name, name))
            return definition->elements.items[i];
    }
    return NULL;
}

/* A study's number, as Modelica writes it for a parameter of this type. */
static const char *literal_for(Context *context, const Class *package, const Element *parameter,
                               Override value) {
    static const char *const selects[] = {"never", "avoid", "default", "prefer", "always"};
    const char *type = parameter->type.parts.items[0].name;
    const Element *declared = element_named(package, type);
    char *digits = NEW(context, char, NUMBER_SIZE);
    number_format(value.value, digits);
    if (!strcmp(type, "Boolean")) return value.value != 0 ? "true" : "false";
    if (!declared && strcmp(type, "StateSelect") != 0) return digits;
    const int count = declared ? declared->definition->elements.count : COUNT_OF(selects);
    if (!(value.value >= 1 && value.value <= count))
        refuse(context, value.where, "'%s' is an enumeration, so it takes a number from 1 to %d", value.name,
               count);
    const int index = (int)value.value - 1;
    return plain_name(
        context,
        text_format(context, "%s.%s", type,
                    declared ? declared->definition->elements.items[index]->name : selects[index]),
        value.where);
}

/* Setting one parameter may bring in components that have more. */
Flattened omc_flatten(Context *context, const OmcRequest *request) {
    const Sources sources = find_sources(context, request);
    const Flattened first = flatten_with(context, request, &sources, "");
    Flattened flattened = first;
    bool *is_set = NEW(context, bool, request->override_count);
    Text modifiers = {.context = context};
    for (size_t known = 0;; known = modifiers.length) {
        const Class *package = last_class(flattened.file);
        for (int i = 0; i < request->override_count; i++) {
            const Override value = request->overrides[i];
            const Element *parameter = element_named(last_class(package), value.name);
            if (is_set[i] || !parameter || !parameter->is_frozen) continue;
            if (strchr(value.name, '['))
                refuse(context, value.where,
                       "omc has frozen '%s', which is in an array; set that in the model", value.name);
            text_add(&modifiers, "%s%s = %s", modifiers.length ? ", " : "",
                     plain_name(context, value.name, value.where),
                     literal_for(context, package, parameter, value));
            is_set[i] = true;
        }
        if (modifiers.length == known) break;
        flattened = flatten_with(context, request, &sources, modifiers.chars);
    }
    Class *model = last_class(last_class(flattened.file));
    const Class *unmodified = last_class(last_class(first.file));
    model->experiment = unmodified->experiment;
    model->description = unmodified->description;
    return flattened;
}
