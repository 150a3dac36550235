/* Parameters and constants: their bindings, their order, and the values of those that shape the equations.
 *
 * A binding refers to other parameters by their leaves alone, so a long chain of them needs no recursion. */
#include "base/text.h"
#include "modelica/instance/instance.h"

#include <math.h>

enum { NAMES_IN_A_CYCLE = 8 };

Expr add_parameter(Reader *reader, Member *member, int element, Label label) {
    const bool is_constant = member->variability == CONSTANT;
    Fixed fixed = {{label, member->value.type, NO_EXPR, .locked = is_constant || member_is_final(member),
                    .is_frozen = member->element->is_frozen},
                   member,
                   element,
                   .is_constant = is_constant};
    return expr_leaf(reader->graph, OP_PARAMETER, APPEND(reader->context, reader->fixed, fixed));
}

void require_fixed(Reader *reader, Expr expr, const char *what, const char *name, Location where) {
    if (expr_uses_only(reader->graph, expr, USES(OP_PARAMETER))) return;
    const IntList symbols = leaves_of(reader->flat, &expr, 1, OP_SYMBOL, where);
    for (int i = 0; i < symbols.count; i++) {
        if (reader->flat->variables.items[symbols.items[i] / 2].is_parameter) continue;
        refuse(reader->context, where, "%s '%s' cannot depend on the variable '%s'", what, name,
               symbol_name(reader->flat, symbols.items[i]));
    }
    if (!expr_uses_only(reader->graph, expr,
                        USES(OP_PARAMETER) | USES(OP_SYMBOL) | USES(OP_ROUTINE) | USES(OP_ARRAY)))
        refuse(reader->context, where, "%s '%s' cannot depend on time", what, name);
}

/* A parameter with `fixed = false` is a variable that keeps the value that the initial equations give it. */
static Expr as_variable(Reader *reader, Fixed fixed, Expr binding) {
    Flat *flat = reader->flat;
    Location where = fixed.parameter.label.where;
    Value start = value_scalar(TYPE_REAL, ZERO);
    member_attribute(reader, fixed.member, "start", &start, &where);
    const int index = add_variable(flat, fixed.parameter.label, fixed.parameter.type, INTERNAL);
    Varying *variable = &flat->variables.items[index];
    variable->is_parameter = variable->is_discrete = true;
    variable->start = value_item(start, fixed.element);
    const Expr leaf = variable_leaf(flat, index), size = expr_unary(reader->graph, OP_ABS, variable->start);
    variable->nominal = expr_if(reader->graph, size, size, ONE);
    const char *message = text_format(
        reader->context, "no value was found for '%s'; give it a better start value", variable->label.name);
    APPEND(reader->context, flat->assertions,
           ((Assertion){expr_is_finite(reader->graph, leaf), message, variable->label.where,
                        ASSERTION_OF_LOOP}));
    APPEND(reader->context, flat->partitions.items[TOP].variables, index);
    APPEND(reader->context, flat->partitions.items[TOP].equations,
           ((Equation){leaf, pre_of(flat, index), where}));
    if (binding != NO_EXPR)
        APPEND(reader->context, flat->initial_equations, ((Equation){leaf, binding, where}));
    return leaf;
}

static Expr read_binding(Reader *reader, Fixed fixed) {
    const Label label = fixed.parameter.label;
    Value value;
    Location where = label.where;
    const bool is_free = member_attribute(reader, fixed.member, "fixed", &value, &where) &&
                         structural_value(reader, value_item(value, fixed.element), where) == 0;
    const bool is_bound = member_attribute(reader, fixed.member, NULL, &value, &where);
    if (is_free) return as_variable(reader, fixed, is_bound ? value_item(value, fixed.element) : NO_EXPR);
    if (!is_bound) {
        if (fixed.is_constant) {
            refuse(reader->context, label.where, "the constant '%s' has no value", label.name);
        }
        if (!member_attribute(reader, fixed.member, "start", &value, &where)) return NO_EXPR;
    }
    const Expr binding = value_item(value, fixed.element);
    require_fixed(reader, binding, fixed.is_constant ? "the constant" : "the parameter", label.name, where);
    return binding;
}

static _Noreturn void refuse_cycle(Reader *reader, int index) {
    const IntList stack = reader->fixed_stack;
    const Label label = reader->fixed.items[index].parameter.label;
    Text cycle = {.context = reader->context};
    int at = 0, count = 0;
    while (stack.items[at] != ~index) at++;
    for (; at < stack.count && count <= NAMES_IN_A_CYCLE; at++) {
        if (stack.items[at] >= 0) continue;
        const char *name = reader->fixed.items[~stack.items[at]].parameter.label.name;
        text_add(&cycle, "%s -> ", count++ < NAMES_IN_A_CYCLE ? name : "...");
    }
    refuse(reader->context, label.where, "the value of '%s' depends on itself: %s%s", label.name, cycle.chars,
           label.name);
}

/* Reads the binding, and puts the parameters that it uses on the stack. */
static void begin(Reader *reader, int index) {
    reader->fixed.items[index].progress = UNDER_WAY;
    Fixed fixed = reader->fixed.items[index];
    const Label label = fixed.parameter.label;
    reader->settling++;
    const Expr binding = fixed.member ? read_binding(reader, fixed) : fixed.parameter.binding;
    reader->settling--;
    reader->fixed.items[index].parameter.binding = binding;
    if (binding == NO_EXPR) return;
    const IntList used = leaves_of(reader->flat, &binding, 1, OP_PARAMETER, label.where);
    for (int i = used.count; i--;) {
        const Fixed *other = &reader->fixed.items[used.items[i]];
        if (fixed.is_constant && !other->is_constant) {
            refuse(reader->context, label.where, "the constant '%s' cannot depend on the parameter '%s'",
                   label.name, other->parameter.label.name);
        }
        if (other->progress != DONE) APPEND(reader->context, reader->fixed_stack, used.items[i]);
    }
}

double parameter_value(void *state, Node leaf) {
    const Reader *reader = state;
    return leaf.op == OP_PARAMETER && leaf.index < reader->fixed.count ? reader->fixed.items[leaf.index].value
                                                                       : NAN;
}

static Expr put_late(void *state, Expr expr) {
    const Reader *reader = state;
    const Node node = expr_node(reader->graph, expr);
    return node.op == OP_PARAMETER && reader->fixed.items[node.index].is_late
               ? reader->fixed.items[node.index].parameter.binding
               : expr;
}

static void finish(Reader *reader, int index) {
    Fixed *fixed = &reader->fixed.items[index];
    Parameter *parameter = &fixed->parameter;
    const int override = parameter->locked ? -1 : names_find(&reader->override_names, parameter->label.name);
    if (parameter->binding != NO_EXPR) {
        expr_rewrite(reader->graph, &parameter->binding, 1, USES(OP_PARAMETER), put_late, reader);
        fixed->is_late = !expr_uses_only(reader->graph, parameter->binding, USES(OP_PARAMETER));
    }
    fixed->is_overridden = override >= 0 && !parameter->is_frozen;
    fixed->value = fixed->is_overridden ? reader->overrides[override].value
                   : parameter->binding == NO_EXPR
                       ? NAN
                       : expr_evaluate(reader->graph, parameter->binding, parameter_value, reader);
    fixed->progress = DONE;
    APPEND(reader->context, reader->fixed_order, index);
}

void settle(Reader *reader, int index) {
    IntList *stack = &reader->fixed_stack;
    const int base = APPEND(reader->context, *stack, index);
    while (stack->count > base) {
        /* An index stays on the stack complemented while those that it uses are settled. */
        const int next = stack->items[--stack->count];
        if (next < 0) {
            finish(reader, ~next);
        } else if (reader->fixed.items[next].progress == UNDER_WAY) {
            refuse_cycle(reader, next);
        } else if (reader->fixed.items[next].progress == UNTOUCHED) {
            APPEND(reader->context, *stack, ~next);
            begin(reader, next);
        }
    }
}

Expr stand_in(Reader *reader, Expr leaf) {
    const int index = expr_node(reader->graph, leaf).index;
    const Fixed *fixed = &reader->fixed.items[index];
    const bool is_known = fixed->is_constant || fixed->parameter.is_frozen;
    if (is_known && !reader->settling) settle(reader, index);
    fixed = &reader->fixed.items[index];
    if (fixed->progress != DONE) return leaf;
    if (fixed->is_late) return fixed->parameter.binding;
    if (fixed->is_constant) return expr_number(reader->graph, fixed->value);
    return is_known ? expr_number(reader->graph, structural_value(reader, leaf, fixed->parameter.label.where))
                    : leaf;
}

static void add_flexible(Reader *reader, Expr expr, IntList *list, Location where) {
    const IntList used = leaves_of(reader->flat, &expr, 1, OP_PARAMETER, where);
    for (int i = 0; i < used.count; i++) {
        if (!reader->fixed.items[used.items[i]].parameter.structural) {
            APPEND(reader->context, *list, used.items[i]);
        }
    }
}

double structural_value(Reader *reader, Expr expr, Location where) {
    const Node node = expr_node(reader->graph, expr);
    if (node.op == OP_NUMBER && isfinite(node.value)) return node.value;
    if (node.uses & (reader->vocabulary ? ~0U : ~USES(OP_PARAMETER))) {
        refuse(reader->context, where,
               "a size, an index or a range must be known before the run: it cannot %s",
               reader->vocabulary ? "use names" : "depend on time or on a variable");
    }
    IntList pending = {0};
    add_flexible(reader, expr, &pending, where);
    for (int i = 0; i < pending.count; i++) {
        settle(reader, pending.items[i]);
        Fixed *fixed = &reader->fixed.items[pending.items[i]];
        if (fixed->parameter.structural) continue;
        fixed->parameter.structural = true;
        if (fixed->is_overridden) continue;
        if (fixed->parameter.binding == NO_EXPR) {
            refuse(reader->context, fixed->parameter.label.where, "'%s' has no value, and line %d needs one",
                   fixed->parameter.label.name, where.line);
        }
        add_flexible(reader, fixed->parameter.binding, &pending, where);
    }
    const double value = expr_evaluate(reader->graph, expr, parameter_value, reader);
    if (!isfinite(value)) refuse(reader->context, where, "this value is not a finite number");
    return value;
}

double whole_value(Reader *reader, Expr expr, Location where) {
    const double value = structural_value(reader, expr, where);
    if (value != floor(value)) {
        refuse(reader->context, where, "expected a whole number here, but this is %g", value);
    }
    return value;
}

bool is_structural(Reader *reader, Expr expr, Location where) {
    const IntList used = leaves_of(reader->flat, &expr, 1, OP_PARAMETER, where);
    for (int i = 0; i < used.count; i++) {
        const Fixed *fixed = &reader->fixed.items[used.items[i]];
        if (!fixed->parameter.structural && !fixed->is_constant && !fixed->parameter.is_frozen) return false;
    }
    return true;
}
