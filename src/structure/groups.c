/* Finds the subsystems of a model that has lost its connections to flattening.
 *
 * Components belong together if a sum of flows joins them, or an algebraic loop, or a derivative: what is
 * left between groups are signals. A group with flows and states is a subsystem. The rest, such as the blocks
 * of a controller, stay together at the system's own level: parting them would only add coupling error. */
#include "base/names.h"
#include "base/text.h"
#include "structure/assemble.h"
#include "structure/solve.h"

#include <string.h>

typedef struct {
    Flat *flat;
    int *joined;        /* [variable]: one in the same group, or itself */
    const char **names; /* [variable]: its component, if it is the first variable of that; else NULL */
    bool *has_flow;     /* [variable]: a sum of flows joins it to another component */
    IntList order;      /* of the equations, as they are solved */
    Names components;   /* -> their first variables */
} Groups;

static int group_of(const Groups *groups, int variable) {
    int *joined = groups->joined;
    while (joined[variable] != variable) variable = joined[variable] = joined[joined[variable]];
    return variable;
}

static void join(const Groups *groups, int a, int b) {
    if (is_input(&groups->flat->variables.items[a]) || is_input(&groups->flat->variables.items[b])) return;
    a = group_of(groups, a);
    b = group_of(groups, b);
    groups->joined[a > b ? a : b] = a < b ? a : b;
}

static void join_components(Groups *groups) {
    Flat *flat = groups->flat;
    for (int i = 0; i < flat->variables.count; i++) {
        const char *name = flat->variables.items[i].label.name, *dot = strchr(name, '.');
        groups->joined[i] = i;
        if (!dot || !strncmp(name, "der(", strlen("der("))) continue;
        const char *component = text_copy(flat->context, name, (size_t)(dot - name));
        if (names_find(&groups->components, component) < 0) {
            names_put(flat->context, &groups->components, component, i);
            groups->names[i] = component;
        }
        join(groups, i, names_find(&groups->components, component));
    }
}

static bool is_sum_of_flows(Flat *flat, const Equation *equation) {
    bool is_sum = equation->right == ZERO || equation->left == ZERO;
    expr_list(flat->graph, (Expr[]){equation->left, equation->right}, 2, USES(OP_SYMBOL), &flat->nodes);
    for (int k = 0; k < flat->nodes.count; k++) {
        const Op op = expr_node(flat->graph, flat->nodes.items[k]).op;
        is_sum &= op == OP_SYMBOL || op == OP_ADD || op == OP_SUBTRACT || op == OP_NEGATE;
    }
    return is_sum;
}

static void join_by_equation(const Groups *groups, const Equation *equation, int own,
                             bool is_differentiated) {
    const bool is_flow = !is_differentiated && is_sum_of_flows(groups->flat, equation);
    const IntList symbols = symbols_in(groups->flat, equation);
    for (int i = 0; i < symbols.count; i++) {
        groups->has_flow[own] |= is_flow && group_of(groups, own) != group_of(groups, symbols.items[i] / 2);
        if (is_flow || is_differentiated || symbols.items[i] % 2) join(groups, own, symbols.items[i] / 2);
    }
}

/* Returns the variable that each equation determines. */
static int *join_by_equations(Groups *groups, int differentiated) {
    Flat *flat = groups->flat;
    const Partition *all = &flat->partitions.items[TOP];
    Equations set = {all->label.name, all->equations, .unknowns = unknowns_of(flat, TOP),
                     .column = no_values(flat, 2 * flat->variables.count)};
    set.required = set.unknowns.count;
    const Solver solver = match_equations(flat, &set);
    int *own = NEW(flat->context, int, set.equations.count);
    for (int i = 0; i < set.equations.count; i++) {
        own[i] = set.unknowns.items[solver.matching.unknown_of[i]] / 2;
        join_by_equation(groups, &set.equations.items[i], own[i], i >= differentiated);
    }
    IntList ends = {0};
    const IntList order = groups->order = sort_blocks(flat, &solver.matching, &ends);
    for (int block = 0, i = 0; block < ends.count; block++) {
        for (const int first = i; i < ends.items[block]; i++)
            join(groups, own[order.items[first]], own[order.items[i]]);
    }
    return own;
}

static int first_variable_of(const Groups *groups, Label component) {
    const int variable = names_find(&groups->components, component.name);
    if (variable >= 0) return variable;
    Spelling spelling = {.name = component.name};
    for (int i = 0; i < groups->flat->variables.count; i++) {
        if (groups->names[i]) spelling_offer(&spelling, groups->names[i]);
    }
    refuse(groups->flat->context, component.where, "the model has no component '%s' with variables%s",
           component.name, spelling_advice(groups->flat->context, &spelling));
}

/* [group]: its label if it is to be a subsystem; else one with no name. */
static Label *name_groups(const Groups *groups) {
    Flat *flat = groups->flat;
    Label *labels = NEW(flat->context, Label, flat->variables.count);
    for (int k = 0; k < flat->groupings.count; k++) {
        const Grouping *grouping = &flat->groupings.items[k];
        for (int i = 0; i < grouping->components.count; i++)
            join(groups, first_variable_of(groups, grouping->components.items[0]),
                 first_variable_of(groups, grouping->components.items[i]));
    }
    for (int k = 0; k < flat->groupings.count; k++) {
        const Grouping *grouping = &flat->groupings.items[k];
        Label *label = &labels[group_of(groups, first_variable_of(groups, grouping->components.items[0]))];
        if (label->name)
            refuse(flat->context, grouping->label.where,
                   "'%s' and '%s' cannot be apart: more than signals join them", label->name,
                   grouping->label.name);
        *label = grouping->label;
    }
    for (int i = 0; i < flat->variables.count; i++)
        groups->has_flow[group_of(groups, i)] |= groups->has_flow[i];
    for (int i = 0; i < flat->variables.count; i++) {
        const Label own = flat->variables.items[i].label;
        Label *label = &labels[group_of(groups, i)];
        if (flat->variables.items[i].is_state && !label->name && groups->has_flow[group_of(groups, i)])
            *label = (Label){text_copy(flat->context, own.name, strcspn(own.name, ".")), "", "", own.where};
    }
    for (int i = 0; i < flat->variables.count; i++) {
        Label *label = &labels[group_of(groups, i)];
        if (label->name && groups->names[i] && strlen(label->description) < MAX_NAME_LENGTH)
            label->description = text_format(flat->context, "%s%s%s", label->description,
                                             *label->description ? ", " : "", groups->names[i]);
    }
    return labels;
}

/* Whether the system's own states both drive a group and follow one, as a controller's do and a filter's at
 * the edge of a diagram do not. */
static bool closes_a_loop(const Groups *groups, const int *own, const Label *labels) {
    enum { FROM_OWN_STATE = 1, FROM_GROUP = 2 };
    Flat *flat = groups->flat;
    int *sources = NEW(flat->context, int, flat->variables.count), links = 0;
    for (int k = 0; k < groups->order.count; k++) {
        const int equation = groups->order.items[k], variable = own[equation];
        const IntList symbols = symbols_in(flat, &flat->partitions.items[TOP].equations.items[equation]);
        for (int i = 0; i < symbols.count; i++) {
            const int read = symbols.items[i] / 2;
            sources[variable] |= labels[group_of(groups, read)].name ? FROM_GROUP
                                 : flat->variables.items[read].is_state && symbols.items[i] % 2 == 0
                                     ? FROM_OWN_STATE
                                     : sources[read];
        }
        if (labels[group_of(groups, variable)].name) {
            links |= sources[variable] & FROM_OWN_STATE;
        } else if (flat->variables.items[variable].is_state) {
            links |= sources[variable] & FROM_GROUP;
        }
    }
    return links == (FROM_OWN_STATE | FROM_GROUP);
}

void group_components(Flat *flat, int differentiated) {
    const int count = flat->variables.count;
    Groups groups = {flat, NEW(flat->context, int, count), .names = NEW(flat->context, const char *, count),
                     NEW(flat->context, bool, count)};
    join_components(&groups);
    const int *own = join_by_equations(&groups, differentiated);
    const Label *labels = name_groups(&groups);
    int subsystems = 0, *partitions = NEW(flat->context, int, count); /* [group] */
    for (int i = 0; i < count; i++) subsystems += labels[i].name != NULL;
    if (subsystems < 2 && !closes_a_loop(&groups, own, labels)) return;
    const Partition all = flat->partitions.items[TOP];
    flat->partitions.items[TOP] = (Partition){.label = all.label};
    for (int i = 0; i < count; i++) {
        if (labels[i].name)
            partitions[i] = APPEND(flat->context, flat->partitions, (Partition){.label = labels[i]});
        flat->variables.items[i].partition = partitions[group_of(&groups, i)];
        APPEND(flat->context, flat->partitions.items[flat->variables.items[i].partition].variables, i);
    }
    for (int i = 0; i < all.equations.count; i++)
        APPEND(flat->context, flat->partitions.items[flat->variables.items[own[i]].partition].equations,
               all.equations.items[i]);
}
