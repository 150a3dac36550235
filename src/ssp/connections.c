/* Follows each input and parameter of the FMUs back through the connectors, to an output or to a value. */
#include "ssp/structure.h"

#include "base/text.h"
#include "blackbox/scalar.h"
#include "model/wiring.h"

#include <string.h>

/* A variable of an FMU, or one element of it. */
typedef struct {
    const Subsystem *subsystem;
    BlackBoxVariable *variable;
} End;

typedef struct {
    Structure *structure;
    LIST(End) ends;
    Names names; /* of the ends; an array's stands for its first element */
} Plugs;

static const Unit no_unit = {"", NULL};

static Unit unit_of(End end) {
    const Fmu *fmu = end.subsystem->blackbox->source;
    return (Unit){end.variable->label.unit, xml_child(fmu->description, "UnitDefinitions")};
}

static Assignment *find_assignment(const Structure *structure, const char *name) {
    const int index = names_find(&structure->assignment_names, name);
    if (index >= 0) structure->assignments.items[index].is_used = true;
    return index < 0 ? NULL : &structure->assignments.items[index];
}

/* One `element` of an assignment, for a variable that is NULL if it is a system's connector. */
static Expr assigned_value(Structure *structure, const Assignment *assignment, BlackBoxVariable *variable,
                           int element, Unit unit) {
    Context *context = structure->context;
    const Xml *node = assignment->value;
    const char *text =
        xml_text(node, "value") ? xml_text(node, "value") : xml_text(node->first_child, "value");
    if (!text) xml_require(context, node, "value");
    EACH_CHILD(entry, xml_child(assignment->mapping, "EnumerationMappingTransformation")) {
        if (xml_says(entry, "source", xml_text_or(node, "value", "")))
            text = xml_require(context, entry, "target");
    }
    double value = 0;
    if (!variable || !scalar_read_special(context, variable, text, node->where, &value)) {
        const Numbers numbers = xml_numbers(context, node, "value");
        if (numbers.count != 1 && element >= numbers.count)
            refuse(context, node->where, "'%s' needs more values", assignment->name);
        value = numbers.items[numbers.count == 1 ? 0 : element];
    }
    const Flow flow = {expr_number(structure->system->graph, value), .unit = assignment->unit};
    return convert(structure, flow, unit, (Enumeration){0}, assignment->mapping, node->where).value;
}

static bool is_numeric(const Xml *value) {
    return !xml_is(value, "String") && !xml_is(value, "Binary") && !xml_is(value, "Enumeration") &&
           !xml_child(value->parent, "Dimension");
}

/* A system's connector that has a number and no connection becomes a parameter, which a study can vary. */
void add_system_parameters(Structure *structure) {
    for (int i = 0; i < structure->connectors.count; i++) {
        Connector *connector = &structure->connectors.items[i];
        const Assignment *assignment = connector->of_system && !connector->connection
                                           ? find_assignment(structure, connector->name)
                                           : NULL;
        if (!assignment || !is_numeric(assignment->value)) continue;
        if (!*connector->unit.name && !assignment->mapping) connector->unit = assignment->unit;
        const Parameter parameter = {
            {connector->name, connector->unit.name, xml_text_or(connector->node, "description", ""),
             connector->node->where},
            xml_is(assignment->value, "Boolean")     ? TYPE_BOOLEAN
            : strstr(assignment->value->name, "Int") ? TYPE_INTEGER
                                                     : TYPE_REAL,
            .binding = assigned_value(structure, assignment, NULL, 0, connector->unit)};
        connector->parameter = APPEND(structure->context, structure->system->parameters, parameter);
    }
}

static End find_end(const Plugs *plugs, const Connector *connector, int element) {
    Context *context = plugs->structure->context;
    const int first = names_find(&plugs->names, connector->name);
    if (first < 0 || !plugs->ends.items) {
        Spelling spelling = {.name = connector->name};
        for (int i = 0; i < plugs->structure->system->variables.count; i++)
            spelling_offer(&spelling, plugs->structure->system->variables.items[i].label.name);
        refuse(context, connector->node->where, "no FMU has the variable '%s'%s", connector->name,
               spelling_advice(context, &spelling));
    }
    const BlackBoxVariable *variable = plugs->ends.items[first].variable;
    if (variable->element + element >= variable->elements)
        refuse(context, connector->node->where, "'%s' has fewer elements than what it feeds",
               connector->name);
    return plugs->ends.items[first + element];
}

static Flow flow_from_output(const Plugs *plugs, const Connector *connector, int element) {
    const End end = find_end(plugs, connector, element);
    const BlackBox *blackbox = end.subsystem->blackbox;
    const int output = position_in(blackbox->outputs, (int)(end.variable - blackbox->variables.items));
    if (output < 0) {
        refuse(plugs->structure->context, connector->node->where,
               "'%s' is not a numeric output of its FMU, so it cannot feed a connection", connector->name);
    }
    return (Flow){
        expr_leaf(plugs->structure->system->graph, OP_OUTPUT, end.subsystem->outputs.first + output),
        *connector->unit.name ? connector->unit : unit_of(end), end.variable->items};
}

/* What arrives at a connector, in `unit` if it has none of its own. NO_EXPR if nothing does. */
static Flow flow_at(const Plugs *plugs, const Connector *connector, BlackBoxVariable *target, int element,
                    Unit unit) {
    Structure *structure = plugs->structure;
    if (*connector->unit.name) unit = connector->unit;
    if (!connector->connection) {
        if (!connector->of_system) return flow_from_output(plugs, connector, element);
        if (connector->parameter >= 0)
            return (Flow){expr_leaf(structure->system->graph, OP_PARAMETER, connector->parameter),
                          .unit = unit};
        const Assignment *assignment = find_assignment(structure, connector->name);
        return (Flow){assignment ? assigned_value(structure, assignment, target, element, unit) : NO_EXPR,
                      .unit = unit};
    }
    const Location where = connector->connection->where;
    if (++structure->depth > 1000)
        refuse(structure->context, where, "the connections to '%s' go round in a circle", connector->name);
    const Flow flow = flow_at(plugs, &structure->connectors.items[connector->from], target, element, no_unit);
    structure->depth--;
    if (flow.value == NO_EXPR) return flow;
    return convert(structure, flow, unit, target ? target->items : flow.items, connector->connection, where);
}

static const char *array_name(Context *context, const char *name) {
    const char *bracket = strrchr(name, '[');
    return bracket ? text_copy(context, name, (size_t)(bracket - name)) : name;
}

/* By connection, or else by assignment; to the element, or else to its array. NO_EXPR if by none. */
static Expr value_for(const Plugs *plugs, End end, bool *is_connected) {
    Structure *structure = plugs->structure;
    const char *own =
        text_format(structure->context, "%s%s", end.subsystem->blackbox->prefix, end.variable->label.name);
    const char *const names[] = {own, end.variable->is_element ? array_name(structure->context, own) : own};
    for (int i = 0; i < 2 * COUNT_OF(names); i++) {
        const int element = i % 2 ? end.variable->element : 0,
                  index = names_find(&structure->connector_names, names[i % 2]);
        const Connector *connector = index < 0 ? NULL : &structure->connectors.items[index];
        const Assignment *assignment = find_assignment(structure, names[i % 2]);
        Expr value = NO_EXPR;
        *is_connected = i < 2;
        if (i < 2 && connector && connector->connection)
            value = flow_at(plugs, connector, end.variable, element, unit_of(end)).value;
        if (i >= 2 && assignment) {
            value = assigned_value(structure, assignment, end.variable, element,
                                   connector && *connector->unit.name ? connector->unit : unit_of(end));
        }
        if (value != NO_EXPR) return value;
    }
    const char *other = end.variable->other_name;
    const Assignment *assignment =
        other ? find_assignment(structure, text_format(structure->context, "%s%s",
                                                       end.subsystem->blackbox->prefix, other))
              : NULL;
    return assignment ? assigned_value(structure, assignment, end.variable, 0, unit_of(end)) : NO_EXPR;
}

static void feed(const Plugs *plugs, End end) {
    System *system = plugs->structure->system;
    const BlackBox *blackbox = end.subsystem->blackbox;
    const int input = position_in(blackbox->inputs, (int)(end.variable - blackbox->variables.items));
    bool is_connected = false;
    const Expr value =
        input >= 0 || end.variable->parameter >= 0 ? value_for(plugs, end, &is_connected) : NO_EXPR;
    if (value == NO_EXPR) return;
    if (input >= 0 && is_connected) {
        system->inputs.items[end.subsystem->inputs.first + input].source = value;
        return;
    }
    if (!expr_uses_only(system->graph, value, USES(OP_PARAMETER))) {
        refuse(plugs->structure->context, end.subsystem->label.where,
               "an output cannot feed '%s%s', which is no input", blackbox->prefix, end.variable->label.name);
    }
    if (input >= 0) system_hold_input(system, end.subsystem, input);
    system->parameters.items[end.variable->parameter].binding = value;
    end.variable->is_given = true;
}

/* A system's own outputs can be recorded and measured by their names. */
static void add_results(const Plugs *plugs) {
    Structure *structure = plugs->structure;
    for (int i = 0; i < structure->connectors.count; i++) {
        const Connector *connector = &structure->connectors.items[i], *origin = connector;
        if (!connector->connection) continue;
        if (!connector->of_system) find_end(plugs, connector, 0);
        if (!connector->of_system || !xml_says(connector->node, "kind", "output") ||
            xml_child(connector->node, "Dimension"))
            continue;
        for (int hops = 0; origin->connection && hops < structure->connectors.count; hops++)
            origin = &structure->connectors.items[origin->from];
        if (!origin->of_system && find_end(plugs, origin, 0).variable->listed < 0) continue;
        const Flow flow = flow_at(plugs, connector, NULL, 0, no_unit);
        const Label label = {connector->name, flow.unit.name, xml_text_or(connector->node, "description", ""),
                             connector->node->where};
        if (flow.value != NO_EXPR)
            APPEND(structure->context, structure->system->variables,
                   ((Variable){label, flow.value, !strchr(connector->name, '.')}));
    }
}

void connect_components(Structure *structure) {
    Context *context = structure->context;
    Plugs plugs = {.structure = structure};
    for (int k = 0; k < structure->system->subsystems.count; k++) {
        const Subsystem *subsystem = &structure->system->subsystems.items[k];
        for (int i = 0; i < subsystem->blackbox->variables.count; i++) {
            BlackBoxVariable *variable = &subsystem->blackbox->variables.items[i];
            const char *name =
                text_format(context, "%s%s", subsystem->blackbox->prefix, variable->label.name);
            const int index = APPEND(context, plugs.ends, ((End){subsystem, variable}));
            names_put(context, &plugs.names, name, index);
            if (variable->is_element && !variable->element)
                names_put(context, &plugs.names, array_name(context, name), index);
        }
    }
    for (int i = 0; i < plugs.ends.count; i++) feed(&plugs, plugs.ends.items[i]);
    add_results(&plugs);
}
