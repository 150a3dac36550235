#include "ssp/ssp.h"

#include "base/text.h"
#include "model/wiring.h"
#include "ssp/structure.h"

#include <string.h>
#include <unistd.h>

enum { MOST_ELEMENTS = 2000, DEEPEST_SYSTEM = 32 };

static const Document *open_description(Structure *structure, NamedFile file, bool is_package,
                                        const char *package) {
    Context *context = structure->context;
    if (is_package) {
        package = archive_unpack(structure->unpacker, file);
        const Location where = {file.shown, 0};
        file = (NamedFile){text_format(context, "%s/SystemStructure.ssd", package),
                           text_format(context, "%s/SystemStructure.ssd", file.shown), where};
        if (access(file.path, F_OK) != 0)
            refuse(context, where, "this is not an SSP package: it has no SystemStructure.ssd at its top");
    }
    const Document *document = document_read(structure, file, package, "SystemStructureDescription");
    if (!xml_child(document->root, "System"))
        refuse(context, document->root->where, "the description has no <System>");
    return document;
}

static void add_connectors(Structure *structure, const Document *document, const Xml *element,
                           const char *prefix, bool of_system) {
    Context *context = structure->context;
    EACH_CHILD(node, xml_child(element, "Connectors")) {
        const char *name = text_format(context, "%s%s", prefix, xml_require(context, node, "name"));
        const Connector connector = {
            name,
            node,
            {xml_text_or(node->first_child, "unit", ""), xml_child(document->root, "Units")},
            of_system,
            .parameter = -1};
        if (names_find(&structure->connector_names, name) < 0)
            names_put(context, &structure->connector_names, name,
                      APPEND(context, structure->connectors, connector));
    }
}

/* `side` is "start" or "end". Sets `gives` to 1 if values come from it, -1 if they go to it, and else 0. */
static int find_side(const Structure *structure, const Xml *connection, const char *prefix, const char *side,
                     int *gives) {
    Context *context = structure->context;
    const char *element = xml_text_or(connection, text_format(context, "%sElement", side), "");
    const char *name =
        text_format(context, "%s%s%s%s", prefix, element, *element ? "." : "",
                    xml_require(context, connection, text_format(context, "%sConnector", side)));
    if (xml_text(connection, text_format(context, "%sIndices", side)))
        refuse(context, connection->where,
               "connections of a part of an array are not supported; connect whole arrays");
    const int index = names_find(&structure->connector_names, name);
    if (index < 0) {
        Spelling spelling = {.name = name};
        for (int i = 0; i < structure->connectors.count; i++)
            spelling_offer(&spelling, structure->connectors.items[i].name);
        refuse(context, connection->where, "there is no connector '%s'%s", name,
               spelling_advice(context, &spelling));
    }
    const char *kind = xml_text_or(structure->connectors.items[index].node, "kind", "");
    const bool takes =
        !strcmp(kind, "input") || !strcmp(kind, "parameter") || !strcmp(kind, "structuralParameter");
    const bool is_unclear = !strcmp(kind, "inout") || !strcmp(kind, "unspecified") || !*kind;
    *gives = is_unclear ? 0 : takes == !*element ? 1 : -1;
    return index;
}

/* The kinds of the two connectors say which way the values go, not which is the start. */
static void add_connection(Structure *structure, const Xml *connection, const char *prefix) {
    int start_gives = 0, end_gives = 0;
    const int start = find_side(structure, connection, prefix, "start", &start_gives);
    const int end = find_side(structure, connection, prefix, "end", &end_gives);
    Connector *connectors = structure->connectors.items,
              *to = &connectors[start_gives < end_gives ? start : end];
    if (start_gives && start_gives == end_gives) {
        refuse(structure->context, connection->where, "'%s' and '%s' both %s values", connectors[start].name,
               connectors[end].name, start_gives > 0 ? "give" : "take");
    }
    if (to->connection)
        refuse(structure->context, connection->where, "'%s' is already fed, on line %d", to->name,
               to->connection->where.line);
    to->connection = connection;
    to->from = start_gives < end_gives ? end : start;
    connectors[to->from].is_source = true;
}

static void add_system(Structure *structure, const Document *document, const Xml *system, const char *prefix);

static void add_element(Structure *structure, const Document *document, const Xml *node, const char *outer) {
    Context *context = structure->context;
    const char *name = text_format(context, "%s%s", outer, xml_require(context, node, "name")),
               *prefix = text_format(context, "%s.", name);
    if (names_find(&structure->element_names, name) >= 0)
        refuse(context, node->where, "two elements are named '%s'", name);
    if (structure->element_names.count == MOST_ELEMENTS)
        refuse(context, node->where, "the system has more than %d elements", MOST_ELEMENTS);
    names_put(context, &structure->element_names, name, 0);
    if (xml_is(node, "System")) {
        add_system(structure, document, node, prefix);
        return;
    }
    const char *fmu = "application/x-fmu-sharedlibrary",
               *type = xml_is(node, "Component") ? xml_text_or(node, "type", fmu) : node->name;
    const bool is_package = !strcmp(type, "application/x-ssp-package"), is_fmu = !strcmp(type, fmu);
    if (!is_fmu && !is_package && strcmp(type, "application/x-ssp-definition") != 0)
        refuse(context, node->where, "'%s' is of the type '%s'; only FMUs and systems are supported", name,
               type);
    const NamedFile file = document_source(structure, document, node);
    if (is_fmu) {
        APPEND(context, structure->components, ((Component){name, node, .file = file}));
    } else {
        const Document *inner = open_description(structure, file, is_package, document->package);
        add_system(structure, inner, xml_child(inner->root, "System"), prefix);
    }
    add_connectors(structure, document, node, prefix, !is_fmu);
    read_assignments(structure, document, node, prefix);
}

/* A system's assignments come after its elements', and so take precedence. */
static void add_system(Structure *structure, const Document *document, const Xml *system,
                       const char *prefix) {
    if (++structure->depth > DEEPEST_SYSTEM)
        refuse(structure->context, system->where, "systems are nested more than %d deep", DEEPEST_SYSTEM);
    add_connectors(structure, document, system, prefix, true);
    EACH_CHILD(node, xml_child(system, "Elements")) add_element(structure, document, node, prefix);
    EACH_CHILD(connection, xml_child(system, "Connections")) add_connection(structure, connection, prefix);
    read_assignments(structure, document, system, prefix);
    structure->depth--;
}

static double find_size(void *structure, const char *name) {
    return size_for(structure, name);
}

static void read_fmus(Structure *structure) {
    for (int k = 0; k < structure->components.count; k++) {
        const Component *component = &structure->components.items[k];
        if (xml_says(component->node, "implementation", "ScheduledExecution"))
            refuse(structure->context, component->node->where, "Scheduled Execution is not supported");
        const Interface interface =
            xml_says(component->node, "implementation", "CoSimulation") ? INTERFACE_CS : INTERFACE_ME;
        const bool is_named =
            interface == INTERFACE_CS || xml_says(component->node, "implementation", "ModelExchange");
        const FmuSource fmu = {component->file,
                               {component->name, "", "", component->node->where},
                               is_named ? &interface : NULL,
                               structure->overrides,
                               structure->override_count,
                               find_size,
                               structure};
        BlackBox *blackbox = fmu_read(structure->unpacker, &fmu);
        expose_sources(structure, blackbox);
        system_add_blackbox(structure->system, blackbox);
    }
}

/* The standard has these ignored, but a misspelt name should not go unseen. */
static void warn_of_unused(const Structure *structure) {
    const Assignment *first = NULL;
    int count = 0;
    for (int i = structure->assignments.count; i--;) {
        if (!structure->assignments.items[i].is_used) first = &structure->assignments.items[i], count++;
    }
    if (!first) return;
    context_warn(structure->context, first->value->where,
                 "'%s' is no parameter of the system, so its value is ignored%s", first->name,
                 count > 1 ? text_format(structure->context, ", as are %d more", count - 1) : "");
}

System *ssp_read(Unpacker *unpacker, const SspSource *source) {
    Context *context = unpacker->context;
    Structure structure = {context, unpacker, .overrides = source->overrides,
                           .override_count = source->override_count};
    const Document *document = open_description(&structure, source->file, source->is_package, NULL);
    const Xml *root = xml_child(document->root, "System"),
              *experiment = xml_child(document->root, "DefaultExperiment");
    System *system = structure.system =
        system_create(context, (Label){xml_text_or(document->root, "name", "system"), "",
                                       xml_text_or(document->root, "description", ""), root->where});
    add_system(&structure, document, root, "");
    if (!structure.components.count) refuse(context, root->where, "the system has no component");
    add_system_parameters(&structure);
    read_fmus(&structure);
    connect_components(&structure);
    warn_of_unused(&structure);
    system->experiment.start_time =
        xml_number(context, experiment, "startTime", system->experiment.start_time);
    system->experiment.stop_time = xml_number(context, experiment, "stopTime", system->experiment.stop_time);
    return system;
}
