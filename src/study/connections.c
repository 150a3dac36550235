/* The study key `connections`: `input: expression`, of outputs, parameters and time. An array's name stands
 * for its elements. */
#include "study/reading.h"

#include "base/text.h"
#include "modelica/modelica.h"

#include <string.h>

typedef struct {
    const char *kind;
    Label *labels; /* [port] */
    int count;
} Ports;

/* The ports with this name, or that are its elements. */
static IntList ports_named(Context *context, const Ports *ports, const char *name) {
    const size_t length = strlen(name);
    IntList found = {0};
    for (int i = 0; i < ports->count; i++) {
        const char *own = ports->labels[i].name;
        if (!strncmp(own, name, length) &&
            (!own[length] || (own[length] == '[' && !strchr(own + length, '.'))))
            APPEND(context, found, i);
    }
    return found;
}

static IntList find_ports(const Reading *reading, const Ports *ports, const char *name, Location where) {
    Context *context = reading->context;
    const IntList found = ports_named(context, ports, name);
    Spelling spelling = {.name = name};
    if (found.count) return found;
    if (names_find(&reading->variables, name) >= 0)
        refuse(context, where, "'%s' is not an %s; a connection is written `input: output`", name,
               ports->kind);
    for (int i = 0; i < ports->count; i++) spelling_offer(&spelling, ports->labels[i].name);
    refuse(context, where, "there is no %s '%s'%s", ports->kind, name, spelling_advice(context, &spelling));
}

/* One element of the inputs that a connection feeds. */
typedef struct {
    const Reading *reading;
    const Ports *outputs;
    const Yaml *node;
    int element, count;
} Connection;

static Expr resolve_name(void *state, const char *name, Location where) {
    const Connection *connection = state;
    const Reading *reading = connection->reading;
    Graph *graph = reading->study->system->graph;
    name = without_alias(reading, without_quotes(reading, name));
    const int parameter = names_find(&reading->parameters, name);
    if (parameter >= 0) return expr_leaf(graph, OP_PARAMETER, parameter);
    const IntList from = find_ports(reading, connection->outputs, name, where);
    /* Within an expression a scalar may scale an array. */
    const bool scales = from.count == 1 && strcmp(name, connection->node->text) != 0;
    if (from.count != connection->count && !scales)
        refuse(reading->context, where, "'%s' has %d elements, and '%s' has %d", connection->node->key,
               connection->count, name, from.count);
    return expr_leaf(graph, OP_OUTPUT, from.items[scales ? 0 : connection->element]);
}

static Expr resolve_no_call(void *state, const char *name, const Expr *arguments, int count, Location where) {
    (void)state, (void)name, (void)arguments, (void)count, (void)where;
    return NO_EXPR;
}

static Expr read_source(Connection *connection) {
    Context *context = connection->reading->context;
    Graph *graph = connection->reading->study->system->graph;
    const Yaml *node = connection->node;
    double value = 0;
    if (truth_parse(yaml_text(context, node), &value) || yaml_is_number(context, node, &value))
        return expr_number(graph, value);
    /* An FMU's name need not be an expression. */
    if (ports_named(context, connection->outputs, node->text).count)
        return resolve_name(connection, node->text, node->where);
    return modelica_read_expression(graph, node->text, node->where,
                                    &(Vocabulary){resolve_name, resolve_no_call, .state = connection});
}

static void connect(const Reading *reading, const Ports *inputs, const Ports *outputs, const Yaml *node) {
    Context *context = reading->context;
    System *system = reading->study->system;
    const IntList to = find_ports(reading, inputs, node->key, node->where);
    for (int i = 0; i < to.count; i++) {
        Input *input = &system->inputs.items[to.items[i]];
        const Label *own = &inputs->labels[to.items[i]];
        if (input->source != NO_EXPR) refuse(context, node->where, "'%s' is connected already", own->name);
        input->source = read_source(&(Connection){reading, outputs, node, i, to.count});
        check_blackbox_source(reading, to.items[i], node->where);
        /* A gain may be what converts a unit; a sign cannot. */
        Node source = expr_node(system->graph, input->source);
        if (source.op == OP_NEGATE) source = expr_node(system->graph, source.arguments[0]);
        const Label *other = source.op == OP_OUTPUT ? &outputs->labels[source.index] : own;
        if (!i && *own->unit && *other->unit && strcmp(own->unit, other->unit) != 0)
            context_warn(context, node->where, "'%s' is in %s, but '%s' is in %s; nothing is converted",
                         own->name, own->unit, other->name, other->unit);
    }
}

void read_connections(Reading *reading) {
    const System *system = reading->study->system;
    const Yaml *connections = yaml_find(reading->root, "connections");
    if (!connections) return;
    yaml_expect_map(reading->context, connections);
    const Ports inputs = {"input", NEW(reading->context, Label, system->inputs.count), system->inputs.count};
    const Ports outputs = {"output", NEW(reading->context, Label, system->outputs.count),
                           system->outputs.count};
    for (int i = 0; i < inputs.count; i++)
        inputs.labels[i] = system->variables.items[system->inputs.items[i].variable].label;
    for (int i = 0; i < outputs.count; i++)
        outputs.labels[i] = system->variables.items[system->outputs.items[i].variable].label;
    for (int i = 0; i < connections->children.count; i++)
        connect(reading, &inputs, &outputs, &connections->children.items[i]);
}
