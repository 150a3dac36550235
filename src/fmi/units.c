#include "fmi/fmu.h"

const Xml *base_unit(const Xml *definitions, const char *name) {
    EACH_CHILD(definition, definitions) {
        if (xml_says(definition, "name", name)) return xml_child(definition, "BaseUnit");
    }
    return NULL;
}

bool same_dimension(Context *context, const Xml *a, const Xml *b) {
    static const char *const dimensions[] = {"kg", "m", "s", "A", "K", "mol", "cd"};
    bool same = true;
    for (int i = 0; i < COUNT_OF(dimensions); i++)
        same &= xml_number(context, a, dimensions[i], 0) == xml_number(context, b, dimensions[i], 0);
    return same;
}
