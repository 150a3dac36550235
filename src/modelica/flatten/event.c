/* The operators of events, each in terms of discretes. */
#include "modelica/flatten/flatten.h"

Value raising_events(Reader *reader, const Place *place, const Term *term, Value value) {
    if (place->no_events || reader->vocabulary) return value;
    Value marked = value_copy(reader, value, term->where);
    for (int i = 0; i < shape_count(value.shape); i++) {
        if (expr_uses_only(reader->graph, value_item(value, i), CONSTANT_LEAVES)) continue;
        const Site site = {term_text(reader->context, term), term->where, .guard = place->guard};
        value_set(&marked, i, as_event(reader->flat, value_item(value, i), site));
    }
    return marked;
}

static void require_model(const Call *call) {
    if (call->reader->vocabulary)
        refuse(call->reader->context, call->where, "'%s' can be used only in a model", call->name);
}

/* An index that only the run knows makes a choice between variables. */
static Expr pre_of_item(const Call *call, Expr item) {
    Reader *reader = call->reader;
    const Node node = expr_node(reader->graph, item);
    if (expr_uses_only(reader->graph, item, USES(OP_PARAMETER))) return item;
    if (node.op == OP_SYMBOL && node.index % 2 == 0) return pre_of(reader->flat, node.index / 2);
    if (node.op != OP_IF) refuse(reader->context, call->where, "'%s' needs a variable", call->name);
    const Expr then = pre_of_item(call, node.arguments[1]);
    return expr_if(reader->graph, node.arguments[0], then, pre_of_item(call, node.arguments[2]));
}

Value call_pre(const Call *call) {
    Place place = *call->place;
    place.in_pre = true;
    require_model(call);
    if (call->term->operands.items[0]->kind != TERM_NAME && call->term->operands.items[0]->kind != TERM_ARRAY)
        refuse(call->reader->context, call->where, "'%s' needs a variable", call->name);
    Value value =
        value_copy(call->reader, flatten(call->reader, &place, call->term->operands.items[0]), call->where);
    for (int i = 0; i < shape_count(value.shape); i++)
        value_set(&value, i, pre_of_item(call, value_item(value, i)));
    return value;
}

/* edge() if the call's operation is OP_AND, else change(). */
Value call_change(const Call *call) {
    Reader *reader = call->reader;
    const Value now = call->arguments[0];
    if (call->op == OP_AND) require_type(reader, now, TYPE_BOOLEAN, call->where);
    const Value same = value_map(reader, OP_EQUAL, TYPE_BOOLEAN, now, call_pre(call), call->where);
    const Value changed = value_map(reader, OP_NOT, TYPE_BOOLEAN, same, (Value){0}, call->where);
    return call->op == OP_AND ? value_map(reader, OP_AND, TYPE_BOOLEAN, now, changed, call->where) : changed;
}

Value call_phase(const Call *call) {
    require_model(call);
    return value_scalar(TYPE_BOOLEAN,
                        is_phase(call->reader->flat, *call->name == 'i' ? PHASE_INITIAL : PHASE_TERMINAL));
}

static Expr fixed_argument(const Call *call, int index, const char *what) {
    const Expr argument = require_scalar(call->reader, call->arguments[index], TYPE_REAL, call->where);
    require_fixed(call->reader, argument, what, call->name, call->where);
    return argument;
}

/* Tick n is at first + n * period, never a running sum. The count moves on with pre(), which ends the tick.
 */
Value call_sample(const Call *call) {
    Reader *reader = call->reader;
    Graph *graph = reader->graph;
    Flat *flat = reader->flat;
    require_model(call);
    const Expr first = fixed_argument(call, 0, "the start of"),
               period = fixed_argument(call, 1, "the period of");
    const Expr time = expr_leaf(graph, OP_TIME, 0),
               count = expr_leaf(graph, OP_DISCRETE, flat->system->discretes.count);
    const Expr due = expr_at_most(graph, expr_add(graph, first, expr_multiply(graph, count, period)), time);
    const Expr valid = expr_less(graph, ZERO, period);
    const Expr tick = expr_and(graph, expr_and(graph, valid, due),
                               expr_unary(graph, OP_NOT, is_phase(flat, PHASE_INITIAL)));
    const Expr ahead = expr_add(graph, expr_divide(graph, expr_subtract(graph, first, time), period),
                                expr_number(graph, SNAP_STEPS));
    const Expr missed = expr_make(graph, OP_MAX, ZERO,
                                  expr_unary(graph, OP_NEGATE, expr_unary(graph, OP_FLOOR, ahead)), ZERO);
    add_discrete(flat,
                 (Discrete){DISCRETE_PRE, missed, expr_add(graph, count, tick),
                            .site = add_site(flat, term_text(reader->context, call->term), call->where)});
    add_assertion(reader, &(Place){.guard = ONE},
                  (Assertion){valid, "the period of sample() must be above 0", call->where, ASSERTION_PLAIN});
    return value_scalar(TYPE_BOOLEAN, tick);
}

static Expr delayed(const Call *call, Delay delay) {
    Flat *flat = call->reader->flat;
    Graph *graph = flat->graph;
    if (expr_uses_only(graph, delay.value, USES(OP_PARAMETER))) return delay.value;
    const int site = add_site(flat, term_text(flat->context, call->term), call->where);
    delay.window = flat->system->discretes.count;
    APPEND(flat->context, flat->system->delays, delay);
    Expr window[WINDOW_SIZE], sum = ZERO;
    for (int i = 0; i < WINDOW_SIZE; i++)
        window[i] = add_discrete(
            flat, (Discrete){DISCRETE_WINDOW, i == WINDOW_CUBIC ? delay.value : ZERO, ZERO, .site = site});
    const Expr since = expr_subtract(graph, expr_leaf(graph, OP_TIME, 0),
                                     expr_add(graph, delay.time, window[WINDOW_ORIGIN]));
    for (int i = WINDOW_SIZE - 1; i >= WINDOW_CUBIC; i--)
        sum = expr_add(graph, expr_multiply(graph, sum, since), window[i]);
    return sum;
}

Value call_delay(const Call *call) {
    Reader *reader = call->reader;
    Graph *graph = reader->graph;
    require_model(call);
    require_type(reader, call->arguments[0], TYPE_REAL, call->where);
    const Expr time = require_scalar(reader, call->arguments[1], TYPE_REAL, call->where);
    const Expr longest = fixed_argument(call, call->count - 1, "the last argument of");
    const Expr valid = expr_and(graph, expr_at_most(graph, ZERO, time), expr_at_most(graph, time, longest));
    add_assertion(reader, call->place,
                  (Assertion){valid, "a delay must be from 0 to its maximum", call->where, ASSERTION_PLAIN});
    Value value = value_copy(reader, call->arguments[0], call->where);
    value.type = TYPE_REAL;
    for (int i = 0; i < shape_count(value.shape); i++)
        value_set(&value, i, delayed(call, (Delay){value_item(value, i), time, .longest = longest}));
    return value;
}

void flatten_reinit(Reader *reader, const Place *place, const Term *call) {
    if (!place->in_when || call->operands.count != 2)
        refuse(reader->context, call->where, "'reinit' takes a state and a value, inside a when-clause");
    const Value states = flatten(reader, place, call->operands.items[0]),
                values = flatten(reader, place, call->operands.items[1]);
    require_shape(reader, values, states.shape, call->where);
    require_type(reader, values, TYPE_REAL, call->where);
    for (int i = 0; i < shape_count(states.shape); i++) {
        const int symbol = as_symbol(reader->flat, value_item(states, i));
        if (symbol < 0 || symbol % 2) refuse(reader->context, call->where, "'reinit' needs a state");
        APPEND(reader->context, reader->flat->reinits,
               ((Reinit){symbol / 2, place->guard, value_item(values, i), call->where}));
    }
}

/* A condition counts as true before the start, so that only initial() sets a clause off there. */
static Expr becomes_true(Reader *reader, Expr condition, int site) {
    Graph *graph = reader->graph;
    Expr at_start = condition;
    expr_substitute(graph, &at_start, 1, OP_PHASE, &(Expr){expr_number(graph, PHASE_INITIAL)});
    const bool is_initial = at_start == ONE && condition != ONE;
    const Expr before = add_discrete(
        reader->flat, (Discrete){DISCRETE_PRE, is_initial ? ZERO : ONE, condition, .site = site});
    return expr_and(graph, condition, expr_unary(graph, OP_NOT, before));
}

Place when_branch(Reader *reader, const Place *place, Term *condition, Expr *remaining) {
    if (place->in_when || place->no_events)
        refuse(reader->context, condition->where,
               "'when' cannot stand in a function, a while-loop, an initial section or another 'when'");
    const Value conditions = flatten(reader, place, condition);
    require_type(reader, conditions, TYPE_BOOLEAN, condition->where);
    const int site = add_site(reader->flat, "when", condition->where);
    Expr fires = ZERO;
    for (int i = 0; i < shape_count(conditions.shape); i++)
        fires = expr_or(reader->graph, fires, becomes_true(reader, value_item(conditions, i), site));
    Place body = *place;
    body.guard = expr_and(reader->graph, *remaining, fires);
    body.no_events = body.in_when = true;
    begin_trigger(reader, body.guard);
    *remaining = expr_and(reader->graph, *remaining, expr_unary(reader->graph, OP_NOT, fires));
    return body;
}

Expr held_variable(Reader *reader, int variable, Expr next) {
    Flat *flat = reader->flat;
    const Expr before = pre_of(flat, variable);
    flat->variables.items[variable].is_discrete = true;
    const Discrete pre = flat->system->discretes.items[flat->variables.items[variable].pre];
    return add_discrete(flat, (Discrete){DISCRETE_CURRENT, before, next, pre.site, pre.is_boolean});
}
