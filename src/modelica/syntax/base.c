/* Base Modelica, the flat form that other tools write.
 *
 * OpenModelica declares each item of an array by itself, as `Real 'x'[1]; Real 'x'[2];`, and then uses both
 * the items and the whole. */
#include "base/names.h"
#include "base/text.h"
#include "modelica/syntax/parser.h"

#include <string.h>

bool is_base_modelica(const char *text) {
    return !strncmp(text, "//! base", strlen("//! base"));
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

void gather_arrays(Context *context, Class *definition) {
    Names arrays = {0};
    for (int i = 0, count = definition->elements.count; i < count; i++) {
        Element *item = definition->elements.items[i];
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
