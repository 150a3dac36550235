/* Parameters and constants: their bindings, their order, and the values of those that shape the equations.
 *
 * A binding refers to other parameters by their leaves alone, so a long chain of them needs no recursion. */
#include "base/text.h"
#include "modelica/instance/instance.h"

#include <math.h>

enum { NAMES_IN_A_CYCLE = 8 };

Expr add_parameter(Reader *reader, Member *member, int element, Label label) {
    const bool is_constant = member->variability == CONSTANT;
    Fixed fixed = {{label, member->value.type, NO_EXPR, .locked = is_constant || member_is_final(member)},
                   member,
                   element,
                   .is_constant = is_constant};
    return expr_leaf(reader->graph, OP_PARAMETER, APPEND(reader->context, reader->fixed, fixed));
}

void require_fixed(Reader *reader, Expr expr, const char *what, const char *name, Location where) {
    if (expr_uses_only(reader->graph, expr, USES(OP_PARAMETER))) return;
    const IntList symbols = leaves_of(reader->flat, &expr, 1, OP_SYMBOL, where);
    refuse(reader->context, where, "%s '%s' cannot depend on %s", what, name,
           symbols.count ? text_format(reader->context, "the variable '%s'",
                                       symbol_name(reader->flat, symbols.items[0]))
                         : "time");
}

static Expr read_binding(Reader *reader, Fixed fixed) {
    const Label label = fixed.parameter.label;
    Value value;
    Location where = label.where;
    if (member_attribute(reader, fixed.member, "fixed", &value, &where) &&
        structural_value(reader, value_item(value, fixed.element), where) == 0) {
        report_construct(reader->flat, where, "a parameter with 'fixed = false'");
    }
    if (!member_attribute(reader, fixed.member, NULL, &value, &where)) {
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

static double leaf_value(void *state, Node leaf) {
    return ((const Reader *)state)->fixed.items[leaf.index].value;
}

static void finish(Reader *reader, int index) {
    Fixed *fixed = &reader->fixed.items[index];
    const Parameter *parameter = &fixed->parameter;
    const int override = parameter->locked ? -1 : names_find(&reader->override_names, parameter->label.name);
    fixed->is_overridden = override >= 0;
    fixed->value = fixed->is_overridden ? reader->overrides[override].value
                   : parameter->binding == NO_EXPR
                       ? NAN
                       : expr_evaluate(reader->graph, parameter->binding, leaf_value, reader);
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

Expr fold_constant(Reader *reader, Expr leaf) {
    const int index = expr_node(reader->graph, leaf).index;
    if (!reader->settling) settle(reader, index);
    const Fixed *fixed = &reader->fixed.items[index];
    return fixed->progress == DONE ? expr_number(reader->graph, fixed->value) : leaf;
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
    const double value = expr_evaluate(reader->graph, expr, leaf_value, reader);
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
        if (!fixed->parameter.structural && !fixed->is_constant) return false;
    }
    return true;
}
