/* The values of assignments. */
#include "ssp/structure.h"

#include "base/text.h"
#include "blackbox/scalar.h"

#include <string.h>

const Assignment *find_assignment(const Structure *structure, const char *name) {
    const int index = names_find(&structure->assignment_names, name);
    if (index >= 0) structure->assignments.items[index].is_used = true;
    return index < 0 ? NULL : &structure->assignments.items[index];
}

bool assignment_is_text(const Assignment *assignment) {
    const Xml *value = assignment->value;
    return xml_is(value, "String") || xml_is(value, "Binary") || xml_is(value, "Enumeration");
}

/* Returns how many values there are, and puts the one for `element` in `text`. One value serves all elements.
 */
static int find_text(Context *context, const Assignment *assignment, int element, const char **text) {
    const Xml *node = assignment->value;
    int count = 0;
    EACH_CHILD(child, node) {
        if (xml_is(child, "Value") && (count++ == element || count == 1))
            *text = xml_require(context, child, "value");
    }
    if (count && xml_text(node, "value"))
        refuse(context, node->where, "<%s> has both a value and <Value> elements", node->name);
    if (count) return count;
    const char *list = *text = xml_require(context, node, "value");
    if (assignment_is_text(assignment)) return 1;
    for (list += strspn(list, " "); *list; list += strspn(list, " ")) {
        const size_t length = strcspn(list, " ");
        if (count++ == element || count == 1) *text = text_copy(context, list, length);
        list += length;
    }
    return count;
}

Flow assigned_value(Structure *structure, const Assignment *assignment, Target target, Unit unit) {
    Context *context = structure->context;
    const Xml *node = assignment->value;
    BlackBoxVariable *variable = target.variable;
    const char *given = "";
    const int count = find_text(context, assignment, target.element, &given);
    if (!count || (count > 1 && target.elements && count != target.elements))
        refuse(context, node->where, "'%s' has %d values, but takes %d", assignment->name, count,
               target.elements ? target.elements : 1);
    const char *text = given;
    EACH_CHILD(entry, xml_child(assignment->mapping, "EnumerationMappingTransformation")) {
        if (xml_says(entry, "source", given)) text = xml_require(context, entry, "target");
    }
    double value = 0;
    if (!variable || !scalar_read_special(context, variable, text, node->where, &value)) {
        const Xml single = {node->name, node->where, .attributes = (const char *[]){"value", text, NULL}};
        value = xml_number(context, &single, "value", 0);
    }
    Flow flow = {expr_number(structure->system->graph, value), assignment->unit,
                 .is_relative = variable && variable->is_relative};
    flow = convert(structure, flow, unit, (Enumeration){0}, assignment->mapping, node->where);
    if (variable) flow.items = variable->items;
    return flow;
}

void add_system_parameters(Structure *structure) {
    for (int i = 0; i < structure->connectors.count; i++) {
        Connector *connector = &structure->connectors.items[i];
        const Assignment *assignment = connector->of_system && !connector->connection
                                           ? find_assignment(structure, connector->name)
                                           : NULL;
        const char *text = NULL;
        if (!assignment || assignment_is_text(assignment) ||
            xml_child(assignment->value->parent, "Dimension") ||
            find_text(structure->context, assignment, 0, &text) > 1)
            continue;
        if (!*connector->unit.name && !assignment->mapping) connector->unit = assignment->unit;
        const Parameter parameter = {
            {connector->name, connector->unit.name, xml_text_or(connector->node, "description", ""),
             connector->node->where},
            xml_is(assignment->value, "Boolean")     ? TYPE_BOOLEAN
            : strstr(assignment->value->name, "Int") ? TYPE_INTEGER
                                                     : TYPE_REAL,
            .binding = assigned_value(structure, assignment, (Target){0}, connector->unit).value};
        connector->parameter = APPEND(structure->context, structure->system->parameters, parameter);
    }
}
