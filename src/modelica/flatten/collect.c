/* Walks the system's instances, and gives each variable and equation to its partition. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <limits.h>
#include <math.h>
#include <string.h>

typedef struct {
    Instance *instance;
    int partition;
} Visit;
typedef LIST(Visit) VisitList;

static int add_partition(Reader *reader, Label label) {
    return APPEND(reader->context, reader->flat->partitions, (Partition){.label = label});
}

static int leaf_index(const Reader *reader, const Member *member, int element) {
    return expr_node(reader->graph, value_item(member->value, element)).index;
}

static void declare_scalars(Reader *reader, const Member *member, int partition, bool outermost) {
    for (int i = 0; i < shape_count(member->value.shape); i++) {
        const int index = leaf_index(reader, member, i);
        if (member->variability != VARYING) {
            reader->fixed.items[index].is_listed = true;
            settle(reader, index);
            continue;
        }
        Varying *variable = &reader->flat->variables.items[index / 2];
        variable->owner = member->scope->instance;
        variable->partition = partition;
        variable->is_port = outermost && variable->causality != INTERNAL;
        APPEND(reader->context, reader->flat->partitions.items[partition].variables, index / 2);
    }
}

typedef struct {
    Reader *reader;
    Member *member;
    int partition;
    bool outermost; /* in the system, or directly in a subsystem */
    VisitList *visits;
} Declaration;

static void declare(Instance *instance, Declaration declaration);

static void declare_member(void *argument) {
    const Declaration *own = argument;
    Reader *reader = own->reader;
    const Member *member = own->member;
    const Element *element = member->element;
    descend(reader->flat, element->where);
    expand(reader, own->member);
    if (!member->instances && !member->is_string)
        declare_scalars(reader, member, own->partition, own->outermost);
    for (int i = 0; member->instances && i < shape_count(member->value.shape); i++) {
        Instance *instance = member->instances[i];
        Declaration inner = *own;
        inner.outermost = own->partition == TOP && !reader->is_one_partition &&
                          instance->scopes.items[0]->definition->kind != CLASS_RECORD;
        if (inner.outermost) {
            const char *name = text_copy(reader->context, instance->prefix, strlen(instance->prefix) - 1);
            inner.partition = add_partition(reader, (Label){name, "", element->description, element->where});
        }
        declare(instance, inner);
    }
    ascend(reader->flat);
}

static void declare(Instance *instance, Declaration declaration) {
    APPEND(declaration.reader->context, *declaration.visits, ((Visit){instance, declaration.partition}));
    for (int k = 0; k < instance->components.count; k++) {
        declaration.member = instance->components.items[k];
        attempt(declaration.reader->flat, declare_member, &declaration);
    }
}

/* Components count first, then base classes. A short definition comes just before the class that it names. */
static int layer_depth(const Member *member, const Layer *layer) {
    const Scope *scope = layer->source->scope;
    if (scope->instance->is_namespace) return member->scope->instance->depth * MAX_DEPTH;
    int depth = scope->instance->depth * MAX_DEPTH;
    for (; scope; scope = scope->derived) depth++;
    return depth;
}

/* Flattening has lost where it was set. A 0 is most likely a library's default, and so is one deep inside. */
static int flat_start_depth(const Member *member, Expr start) {
    int depth = start == ZERO ? MAX_DEPTH : 0;
    for (const char *at = member->element->name; *at; at++) depth += *at == '.';
    return depth;
}

/* A start value that is just a parameter counts from where that was set, too. */
static int start_depth(Reader *reader, const Member *member, Expr start) {
    Layer layer;
    if (!find_layer(reader, member, "start", &layer)) return INT_MAX;
    if (reader->is_base) return flat_start_depth(member, start);
    int depth = member->has_own_start ? layer_depth(member, &layer) : INT_MAX - 1;
    for (int hops = 0; hops < MAX_NESTING && start != NO_EXPR; hops++) {
        const Node node = expr_node(reader->graph, start);
        if (node.op != OP_PARAMETER) break;
        const Fixed fixed = reader->fixed.items[node.index];
        if (!fixed.is_listed || !find_layer(reader, fixed.member, NULL, &layer)) break;
        if (layer_depth(fixed.member, &layer) < depth) depth = layer_depth(fixed.member, &layer);
        start = fixed.parameter.binding;
    }
    return depth;
}

static void read_attributes(Reader *reader, const Member *member) {
    Value start = value_scalar(TYPE_REAL, member->is_enumeration ? ONE : ZERO),
          nominal = value_scalar(TYPE_REAL, ONE), fixed = value_scalar(TYPE_BOOLEAN, ZERO),
          select = value_scalar(TYPE_INTEGER, expr_number(reader->graph, SELECT_DEFAULT));
    Location where = member->element->where, start_at = where, nominal_at = where, fixed_at = where;
    reader->reads_attributes = true;
    member_attribute(reader, member, "start", &start, &start_at);
    member_attribute(reader, member, "nominal", &nominal, &nominal_at);
    member_attribute(reader, member, "fixed", &fixed, &fixed_at);
    member_attribute(reader, member, "stateSelect", &select, &where);
    reader->reads_attributes = false;
    for (int i = 0; i < shape_count(member->value.shape); i++) {
        const bool is_fixed = structural_value(reader, value_item(fixed, i), fixed_at) != 0;
        const double selection = structural_value(reader, value_item(select, i), where);
        Varying *variable = &reader->flat->variables.items[leaf_index(reader, member, i) / 2];
        variable->selection = (StateSelect)fmin(fmax(selection, SELECT_NEVER), SELECT_ALWAYS);
        variable->start_depth = start_depth(reader, member, value_item(start, i));
        variable->has_own_start = member->has_own_start;
        variable->has_fixed_start = is_fixed;
        variable->is_discrete |= member->element->is_discrete;
        variable->start = value_item(start, i);
        variable->nominal = expr_unary(reader->graph, OP_ABS, value_item(nominal, i));
        require_fixed(reader, variable->start, "the start value of", variable->label.name, start_at);
        require_fixed(reader, variable->nominal, "the nominal value of", variable->label.name, nominal_at);
        if (!expr_uses_only(reader->graph, variable->nominal, USES(OP_PARAMETER))) variable->nominal = ONE;
        if (variable->nominal == ZERO) refuse(reader->context, nominal_at, "a nominal value cannot be 0");
    }
}

static void read_binding(Reader *reader, const Member *member) {
    Value binding;
    Location where;
    if (!shape_count(member->value.shape) || !member_attribute(reader, member, NULL, &binding, &where)) {
        return;
    }
    const Varying *first = &reader->flat->variables.items[leaf_index(reader, member, 0) / 2];
    const bool is_input = first->is_port && first->causality == INPUT;
    for (int i = 0; is_input && first->partition == TOP && i < shape_count(binding.shape); i++) {
        reader->flat->variables.items[leaf_index(reader, member, i) / 2].is_bound = true;
    }
    equate(reader, member->value, binding, where,
           &reader->flat->partitions.items[is_input ? TOP : first->partition].equations);
}

static void read_initial_equations(Reader *reader, Scope *scope) {
    Flat *flat = reader->flat;
    const int first = flat->assertions.count;
    flatten_equations(reader, &(Place){scope, .guard = ONE, .no_events = true},
                      scope->definition->initial_equations, &flat->initial_equations);
    const int end = flat->assertions.count;
    for (int k = first; k < end; k++) {
        const Assertion assertion = flat->assertions.items[k];
        if (expr_uses_only(reader->graph, assertion.condition, USES(OP_PARAMETER))) continue;
        flat->assertions.items[k].condition = ONE;
        begin_trigger(reader, is_phase(flat, PHASE_INITIAL));
        add_assertion(reader, &(Place){.guard = ONE, .in_when = true}, assertion);
    }
}

static void read_variable(void *argument) {
    const Declaration *own = argument;
    const Member *member = own->member;
    if (member->progress != DONE || member->instances || member->is_string || member->variability != VARYING)
        return;
    read_attributes(own->reader, member);
    read_binding(own->reader, member);
}

static void read_equations(Reader *reader, Visit visit) {
    const Instance *instance = visit.instance;
    EquationList *equations = &reader->flat->partitions.items[visit.partition].equations;
    const int first = equations->count;
    for (int i = 0; i < instance->components.count; i++)
        attempt(reader->flat, read_variable, &(Declaration){reader, .member = instance->components.items[i]});
    for (int i = instance->scopes.count; i--;) {
        const Place place = {instance->scopes.items[i], .guard = ONE};
        const Class *definition = place.scope->definition;
        if (place.scope->is_repeated) continue;
        flatten_equations(reader, &place, definition->equations, equations);
        read_initial_equations(reader, place.scope);
    }
    for (int i = first; i < equations->count; i++) {
        if (is_in_library(equations->items[i].where)) equations->items[i].where = instance->where;
    }
}

void collect_system(Reader *reader, Instance *system, const char *name) {
    const Class *definition = system->scopes.items[0]->definition;
    VisitList visits = {0};
    const int top = add_partition(reader, (Label){name, "", definition->description, definition->where});
    declare(system, (Declaration){reader, NULL, top, true, &visits});
    for (int i = 0; i < visits.count; i++) read_equations(reader, visits.items[i]);
}
