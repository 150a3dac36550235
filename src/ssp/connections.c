/* Follows each input and parameter of the FMUs back through the connectors, to an output or to a value. */
#include "ssp/structure.h"

#include "base/text.h"
#include "blackbox/scalar.h"
#include "model/wiring.h"

#include <math.h>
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

Connector *find_connector(const Structure *structure, const char *name) {
    const int index = names_find(&structure->connector_names, name);
    return index < 0 ? NULL : &structure->connectors.items[index];
}

static const char *full_name(Context *context, const BlackBox *blackbox, const BlackBoxVariable *variable,
                             bool of_array) {
    const char *name = variable->label.name;
    const size_t length =
        of_array && variable->is_element ? (size_t)(strrchr(name, '[') - name) : strlen(name);
    return text_format(context, "%s%.*s", blackbox->prefix, (int)length, name);
}

void expose_sources(const Structure *structure, BlackBox *blackbox) {
    BlackBoxVariable *variables = blackbox->variables.items;
    for (int i = 0; i < 2 * blackbox->variables.count; i++) {
        const Connector *connector =
            find_connector(structure, full_name(structure->context, blackbox, &variables[i / 2], i % 2));
        BlackBoxVariable *source = &variables[i / 2] - variables[i / 2].alias_offset;
        if (connector && connector->is_source && source->causality == BLACKBOX_LOCAL)
            source->causality = BLACKBOX_OUTPUT;
    }
    blackbox->outputs.count = 0;
    for (int i = 0; i < blackbox->variables.count; i++) {
        if (variables[i].causality == BLACKBOX_OUTPUT && scalar_is_number(variables[i].type))
            APPEND(structure->context, blackbox->outputs, i);
    }
}

/* Its first element. `elements` gets how many the connector stands for. */
static const End *find_end(const Plugs *plugs, const Connector *connector, int *elements) {
    Context *context = plugs->structure->context;
    const int first = names_find(&plugs->names, connector->name);
    if (first < 0 || !plugs->ends.items) {
        Spelling spelling = {.name = connector->name};
        for (int i = 0; i < plugs->structure->system->variables.count; i++)
            spelling_offer(&spelling, plugs->structure->system->variables.items[i].label.name);
        refuse(context, connector->node->where, "no FMU has the variable '%s'%s", connector->name,
               spelling_advice(context, &spelling));
    }
    *elements =
        connector->name[strlen(connector->name) - 1] == ']' ? 1 : plugs->ends.items[first].variable->elements;
    return &plugs->ends.items[first];
}

static Flow flow_from_output(const Plugs *plugs, const Connector *connector, Target target) {
    int elements = 0;
    const End *first = find_end(plugs, connector, &elements);
    if (elements != target.elements)
        refuse(plugs->structure->context, connector->node->where,
               "'%s' has %d elements, but what it feeds has %d", connector->name, elements, target.elements);
    const End end = first[target.element];
    const BlackBox *blackbox = end.subsystem->blackbox;
    const int output = position_in(blackbox->outputs, (int)(end.variable - blackbox->variables.items));
    if (output < 0) {
        refuse(plugs->structure->context, connector->node->where,
               "'%s' is not a numeric output of its FMU, so it cannot feed a connection", connector->name);
    }
    return (Flow){
        expr_leaf(plugs->structure->system->graph, OP_OUTPUT, end.subsystem->outputs.first + output),
        *connector->unit.name ? connector->unit : unit_of(end), end.variable->items,
        end.variable->is_relative || (target.variable && target.variable->is_relative)};
}

/* Before the FMUs are read it is the number that the study leaves it with. */
static Flow flow_from_parameter(const Plugs *plugs, const Connector *connector, Target target, Unit unit) {
    Structure *structure = plugs->structure;
    Parameter *parameter = &structure->system->parameters.items[connector->parameter];
    const bool is_relative = target.variable && target.variable->is_relative;
    if (is_relative)
        parameter->binding =
            assigned_value(structure, find_assignment(structure, connector->name), target, connector->unit)
                .value;
    parameter->structural |= target.variable && target.variable->causality == BLACKBOX_STRUCTURAL;
    Expr value = plugs->ends.count ? expr_leaf(structure->system->graph, OP_PARAMETER, connector->parameter)
                                   : parameter->binding;
    for (int i = 0; !plugs->ends.count && i < structure->override_count; i++) {
        if (!strcmp(structure->overrides[i].name, connector->name))
            value = expr_number(structure->system->graph, structure->overrides[i].value);
    }
    return (Flow){value, unit, .is_relative = is_relative};
}

/* What arrives at a connector, in `unit` if it has none of its own. NO_EXPR if nothing does. */
static Flow flow_at(const Plugs *plugs, const Connector *connector, Target target, Unit unit) {
    Structure *structure = plugs->structure;
    if (*connector->unit.name) unit = connector->unit;
    Flow flow = {.value = NO_EXPR};
    if (connector->parameter >= 0) return flow_from_parameter(plugs, connector, target, unit);
    if (connector->connection) {
        const Location where = connector->connection->where;
        if (++structure->depth > 1000)
            refuse(structure->context, where, "the connections to '%s' go round in a circle",
                   connector->name);
        flow = flow_at(plugs, &structure->connectors.items[connector->from], target, no_unit);
        structure->depth--;
        if (flow.value != NO_EXPR)
            return convert(structure, flow, unit, target.variable ? target.variable->items : flow.items,
                           connector->connection, where);
    } else if (!connector->of_system && plugs->ends.count) {
        return flow_from_output(plugs, connector, target);
    }
    const Assignment *assignment = connector->of_system ? find_assignment(structure, connector->name) : NULL;
    return assignment && (target.variable || !assignment_is_text(assignment))
               ? assigned_value(structure, assignment, target, unit)
               : flow;
}

double size_for(Structure *structure, const char *name) {
    const Connector *connector = find_connector(structure, name);
    const int index = names_find(&structure->assignment_names, name);
    const Assignment *assignment = index < 0 ? NULL : &structure->assignments.items[index];
    Expr value = connector && connector->connection
                     ? flow_at(&(Plugs){.structure = structure}, connector, (Target){0}, no_unit).value
                     : NO_EXPR;
    if (value == NO_EXPR && assignment && !assignment_is_text(assignment))
        value = assigned_value(structure, assignment, (Target){0}, no_unit).value;
    return value == NO_EXPR ? NAN : expr_node(structure->system->graph, value).value;
}

/* By connection, or else by assignment; to the element, or else to its array. NO_EXPR if by none. */
static Expr value_for(const Plugs *plugs, End end, bool *is_connected) {
    Structure *structure = plugs->structure;
    BlackBoxVariable *variable = end.variable;
    const Target targets[] = {{variable, 0, 1}, {variable, variable->element, variable->elements}};
    for (int i = 0; i < 2 * COUNT_OF(targets); i++) {
        const char *name = full_name(structure->context, end.subsystem->blackbox, variable, i % 2);
        const Connector *connector = find_connector(structure, name);
        const Assignment *assignment = find_assignment(structure, name);
        Expr value = NO_EXPR;
        *is_connected = i < 2;
        if (i < 2 && connector && connector->connection)
            value = flow_at(plugs, connector, targets[i % 2], unit_of(end)).value;
        if (i >= 2 && assignment) {
            value = assigned_value(structure, assignment, targets[i % 2],
                                   connector && *connector->unit.name ? connector->unit : unit_of(end))
                        .value;
        }
        if (value != NO_EXPR) return value;
    }
    const char *other = variable->other_name;
    const Assignment *assignment =
        other ? find_assignment(structure, text_format(structure->context, "%s%s",
                                                       end.subsystem->blackbox->prefix, other))
              : NULL;
    return assignment ? assigned_value(structure, assignment, targets[0], unit_of(end)).value : NO_EXPR;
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
    const Node node = expr_node(system->graph, value);
    const Scalar type = end.variable->type;
    if (node.op == OP_NUMBER && !scalar_is_real(type) && !end.variable->given_text &&
        scalar_rounded(type, node.value) != node.value) {
        refuse(plugs->structure->context, end.subsystem->label.where, "the type of '%s%s' has no value %.15g",
               blackbox->prefix, end.variable->label.name, node.value);
    }
    if (input >= 0) system_hold_input(system, end.subsystem, input);
    system->parameters.items[end.variable->parameter].binding = value;
    end.variable->is_given = true;
}

/* A system's own outputs can be recorded and measured by their names, an array's by those of its elements. */
static void add_result(const Plugs *plugs, const Connector *connector) {
    Structure *structure = plugs->structure;
    const Connector *origin = connector;
    for (int hops = 0; origin->connection && hops < structure->connectors.count; hops++)
        origin = &structure->connectors.items[origin->from];
    int elements = 1;
    const End *first = origin->of_system ? NULL : find_end(plugs, origin, &elements);
    const bool is_array = elements > 1 || xml_child(connector->node, "Dimension");
    if (first ? first->variable->listed < 0 : is_array) return;
    for (int i = 0; i < elements; i++) {
        const Flow flow = flow_at(plugs, connector, (Target){NULL, i, elements}, no_unit);
        const char *index =
            is_array && first[i].variable->is_element ? strrchr(first[i].variable->label.name, '[') : "";
        const Label label = {text_format(structure->context, "%s%s", connector->name, index), flow.unit.name,
                             xml_text_or(connector->node, "description", ""), connector->node->where};
        if (flow.value != NO_EXPR)
            APPEND(structure->context, structure->system->variables,
                   ((Variable){label, flow.value, !is_array && !strchr(connector->name, '.')}));
    }
}

static void check_fed(const Plugs *plugs, const Connector *connector) {
    const BlackBoxVariable *variable = find_end(plugs, connector, &(int){0})->variable;
    if (variable->causality != BLACKBOX_INPUT && variable->parameter < 0)
        refuse(plugs->structure->context, connector->connection->where,
               "'%s' cannot be set in its FMU, so it cannot be fed", connector->name);
}

/* What feeds an alias, or is assigned to it, goes to the variable that it stands for. */
static void merge_alias(Structure *structure, const char *alias, const char *name) {
    Context *context = structure->context;
    const Connector *own = find_connector(structure, name), *other = find_connector(structure, alias);
    if (own && other && own != other && own->connection && other->connection)
        refuse(context, other->connection->where,
               "'%s' is an alias of '%s', which is already fed, on line %d", alias, name,
               own->connection->where.line);
    if (other && (other->connection || !own))
        names_put(context, &structure->connector_names, name, (int)(other - structure->connectors.items));
    const Assignment *direct = find_assignment(structure, alias) ? find_assignment(structure, name) : NULL;
    const int assignment = names_find(&structure->assignment_names, alias);
    if (assignment >= 0 && (!direct || direct < &structure->assignments.items[assignment]))
        names_put(context, &structure->assignment_names, name, assignment);
}

static void add_end(Plugs *plugs, const Subsystem *subsystem, BlackBoxVariable *variable) {
    Context *context = plugs->structure->context;
    const int index = APPEND(context, plugs->ends, ((End){subsystem, variable})) - variable->alias_offset;
    for (int of_array = 0; of_array <= (variable->is_element && !variable->element); of_array++) {
        const char *name = full_name(context, subsystem->blackbox, variable, of_array);
        names_put(context, &plugs->names, name, index);
        if (variable->alias_offset)
            merge_alias(plugs->structure, name,
                        full_name(context, subsystem->blackbox, variable - variable->alias_offset, of_array));
    }
}

void connect_components(Structure *structure) {
    Plugs plugs = {.structure = structure};
    for (int k = 0; k < structure->system->subsystems.count; k++) {
        const Subsystem *subsystem = &structure->system->subsystems.items[k];
        for (int i = 0; i < subsystem->blackbox->variables.count; i++)
            add_end(&plugs, subsystem, &subsystem->blackbox->variables.items[i]);
    }
    for (int i = 0; i < plugs.ends.count; i++) feed(&plugs, plugs.ends.items[i]);
    for (int i = 0; i < structure->connectors.count; i++) {
        const Connector *connector = &structure->connectors.items[i];
        if (!connector->connection) continue;
        if (!connector->of_system) check_fed(&plugs, connector);
        if (connector->of_system && xml_says(connector->node, "kind", "output"))
            add_result(&plugs, connector);
    }
}
