/* Base Modelica, the flat form that other tools write.
 *
 * OpenModelica declares each item of an array by itself, as `Real 'x'[1]; Real 'x'[2];`, and then uses both
 * the items and the whole. */
#include "base/names.h"
#include "base/text.h"
#include "modelica/syntax/parser.h"

#include <string.h>

bool is_base_modelica(const char *text) {
    return !strncmp(text + strspn(text, " \t\n"), "//! base", strlen("//! base"));
}

const char *item_name(Context *context, const char *name, TermList subscripts) {
    Text text = {.context = context};
    for (int d = 0; d < subscripts.count; d++) {
        if (subscripts.items[d]->kind != TERM_LITERAL) return NULL;
        text_add(&text, "%s%s%.0f%s", d ? "" : name, d ? "," : "[", subscripts.items[d]->number,
                 d + 1 == subscripts.count ? "]" : "");
    }
    return text.chars;
}

/* The standard's `Real 'x'[1] = {1}` is a whole array. */
static bool is_first_item(const Element *element) {
    const Term *value = element->modification.value;
    bool is_first = element->dimensions.count && !(value && value->kind == TERM_ARRAY);
    for (int d = 0; d < element->dimensions.count; d++) is_first &= element->dimensions.items[d]->number == 1;
    return is_first;
}

/* Makes a subscript such as 'Mode'.'heat' its number. */
static void count_literal(const Class *package, Term *subscript) {
    const PathPart *parts = subscript->path.parts.items;
    for (int i = 0;
         subscript->kind == TERM_NAME && subscript->path.parts.count == 2 && i < package->elements.count;
         i++) {
        const Class *type = package->elements.items[i]->definition;
        for (int k = 0;
             type && type->is_enumeration && !strcmp(type->name, parts[0].name) && k < type->elements.count;
             k++) {
            if (!strcmp(type->elements.items[k]->name, parts[1].name))
                *subscript = *type->elements.items[k]->modification.value;
        }
    }
}

void gather_arrays(Context *context, const Class *package, Class *definition) {
    Names arrays = {0};
    for (int i = 0, count = definition->elements.count; i < count; i++) {
        Element *item = definition->elements.items[i];
        for (int d = 0; d < item->dimensions.count; d++) count_literal(package, item->dimensions.items[d]);
        const char *name = item->name ? item_name(context, item->name, item->dimensions) : NULL;
        if (!name) continue;
        if (is_first_item(item)) {
            Element *array = NEW(context, Element, 1);
            *array = *item;
            array->is_gathered = true;
            names_put(context, &arrays, item->name, APPEND(context, definition->elements, array));
        }
        const int array = names_find(&arrays, item->name);
        if (array < 0) continue;
        definition->elements.items[array]->dimensions = item->dimensions;
        item->name = name;
        item->dimensions = (TermList){0};
    }
}
