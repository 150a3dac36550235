/* Walks the system's instances, and gives each variable and equation to its partition. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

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

/* `outermost` holds for the system and for each subsystem. */
static void declare(Reader *reader, Instance *instance, int partition, bool outermost, VisitList *visits) {
    APPEND(reader->context, *visits, ((Visit){instance, partition}));
    for (int k = 0; k < instance->components.count; k++) {
        Member *member = instance->components.items[k];
        const Element *element = member->element;
        descend(reader->flat, element->where);
        expand(reader, member);
        if (!member->instances && !member->is_string) declare_scalars(reader, member, partition, outermost);
        for (int i = 0; member->instances && i < shape_count(member->value.shape); i++) {
            Instance *inner = member->instances[i];
            if (partition == TOP && !reader->is_one_partition &&
                inner->scopes.items[0]->definition->kind != CLASS_RECORD) {
                const char *name = text_copy(reader->context, inner->prefix, strlen(inner->prefix) - 1);
                declare(reader, inner,
                        add_partition(reader, (Label){name, "", element->description, element->where}), true,
                        visits);
            } else {
                declare(reader, inner, partition, false, visits);
            }
        }
        ascend(reader->flat);
    }
}

static void read_attributes(Reader *reader, const Member *member) {
    Value start = value_scalar(TYPE_REAL, member->is_enumeration ? ONE : ZERO),
          nominal = value_scalar(TYPE_REAL, ONE), fixed = value_scalar(TYPE_BOOLEAN, ZERO);
    Location where = member->element->where, start_at = where, nominal_at = where, fixed_at = where;
    reader->reads_attributes = true;
    member_attribute(reader, member, "start", &start, &start_at);
    member_attribute(reader, member, "nominal", &nominal, &nominal_at);
    member_attribute(reader, member, "fixed", &fixed, &fixed_at);
    reader->reads_attributes = false;
    for (int i = 0; i < shape_count(member->value.shape); i++) {
        const bool is_fixed = structural_value(reader, value_item(fixed, i), fixed_at) != 0;
        Varying *variable = &reader->flat->variables.items[leaf_index(reader, member, i) / 2];
        variable->has_own_start = member->has_own_start;
        variable->has_fixed_start = is_fixed;
        variable->is_discrete |= member->element->is_discrete;
        variable->start = value_item(start, i);
        variable->nominal = expr_unary(reader->graph, OP_ABS, value_item(nominal, i));
        require_fixed(reader, variable->start, "the start value of", variable->label.name, start_at);
        require_fixed(reader, variable->nominal, "the nominal value of", variable->label.name, nominal_at);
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

static void read_equations(Reader *reader, Visit visit) {
    const Instance *instance = visit.instance;
    for (int i = 0; i < instance->components.count; i++) {
        const Member *member = instance->components.items[i];
        if (member->instances || member->is_string || member->variability != VARYING) continue;
        read_attributes(reader, member);
        read_binding(reader, member);
    }
    for (int i = instance->scopes.count; i--;) {
        const Place place = {instance->scopes.items[i], .guard = ONE};
        const Class *definition = place.scope->definition;
        flatten_equations(reader, &place, definition->equations,
                          &reader->flat->partitions.items[visit.partition].equations);
        read_initial_equations(reader, place.scope);
    }
}

void collect_system(Reader *reader, Instance *system, const char *name) {
    const Class *definition = system->scopes.items[0]->definition;
    VisitList visits = {0};
    declare(reader, system,
            add_partition(reader, (Label){name, "", definition->description, definition->where}), true,
            &visits);
    for (int i = 0; i < visits.count; i++) read_equations(reader, visits.items[i]);
}
