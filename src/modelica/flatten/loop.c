/* The loops of algorithms. One is unrolled for as long as its condition is known, and the rest of it becomes
 * a routine. */
#include "base/text.h"
#include "expr/routine.h"
#include "modelica/flatten/flatten.h"

#include <math.h>

static Target *find_target(TargetList targets, const Path *path) {
    for (int i = 0; i < targets.count; i++) {
        if (same_variable(&targets.items[i].name->path, path)) return &targets.items[i];
    }
    return NULL;
}

static void add_target(Reader *reader, Term *term, bool in_when, TargetList *targets) {
    for (int i = 0; term && term->kind == TERM_TUPLE && i < term->operands.count; i++)
        add_target(reader, term->operands.items[i], in_when, targets);
    if (!term || term->kind != TERM_NAME) return;
    if (!same_variable(&term->path, &term->path))
        refuse_construct(reader->flat, term->where, "an assignment inside an array of components");
    spend(reader->flat, targets->count, term->where);
    Target *known = find_target(*targets, &term->path);
    if (known) known->in_when |= in_when;
    if (!known) APPEND(reader->context, *targets, ((Target){term, in_when}));
}

void find_targets(Reader *reader, Block block, bool in_when, TargetList *targets) {
    for (int i = 0; i < block.count; i++) {
        const Statement *statement = block.items[i];
        if (statement->kind == STATEMENT_EQUATE) add_target(reader, statement->left, in_when, targets);
        find_targets(reader, statement->body, in_when, targets);
        for (int k = 0; k < statement->branches.count; k++)
            find_targets(reader, statement->branches.items[k].body,
                         in_when || statement->kind == STATEMENT_WHEN, targets);
    }
}

typedef struct {
    const Frame *frame;
    const Statement *statement;
    Local *iterator; /* of a for-loop; it moves by `step` up to `last` */
    Expr step, last;
} Loop;

static Expr goes_on(const Loop *loop, Place place) {
    Reader *reader = loop->frame->reader;
    Graph *graph = reader->graph;
    const Expr running = expr_unary(graph, OP_NOT, *skipping(loop->frame));
    if (running == ZERO) return ZERO;
    if (loop->iterator) {
        const Expr left = expr_subtract(graph, loop->last, loop->iterator->value.scalar);
        return expr_and(graph, running, expr_at_most(graph, ZERO, expr_multiply(graph, left, loop->step)));
    }
    place.guard = expr_and(graph, place.guard, running);
    return expr_and(graph, running,
                    require_scalar(reader, flatten(reader, &place, loop->statement->left), TYPE_BOOLEAN,
                                   loop->statement->where));
}

/* Where the frame keeps what the loop changes. */
static PlaceList changed_by(const Loop *loop) {
    const Frame *frame = loop->frame;
    Context *context = frame->reader->context;
    TargetList targets = {0};
    PlaceList items = {0};
    find_targets(frame->reader, loop->statement->body, false, &targets);
    APPEND(context, items, skipping(frame));
    if (loop->iterator) APPEND(context, items, &loop->iterator->value.scalar);
    for (int i = 0; i < frame->count; i++) {
        const Local *local = &frame->locals[i];
        Value *value = &frame->locals[i].value;
        const Path own = {.parts = {&(PathPart){.name = local->name}, 1, 1}};
        if (!local->assignable || !find_target(targets, local->path ? local->path : &own)) continue;
        for (int j = 0; j < shape_count(value->shape); j++)
            APPEND(context, items, value->items ? &value->items[j] : &value->scalar);
    }
    return items;
}

typedef struct {
    ExprList leaves, first, next;
} Variables;

static Expr add_loop_variable(Reader *reader, Variables *variables, Expr first) {
    const Expr leaf = expr_leaf(reader->graph, OP_ARGUMENT, -++reader->loop_variables);
    APPEND(reader->context, variables->first, first == NO_EXPR ? expr_number(reader->graph, NAN) : first);
    APPEND(reader->context, variables->leaves, leaf);
    return leaf;
}

/* Each assertion in the body becomes one more variable, which remembers whether it has held. */
static void make_routine(const Loop *loop, const Place *place) {
    Reader *reader = loop->frame->reader;
    Graph *graph = reader->graph;
    Flat *flat = reader->flat;
    Variables variables = {0};
    PlaceList items = changed_by(loop);
    for (int i = 0; i < items.count; i++)
        *items.items[i] = add_loop_variable(reader, &variables, *items.items[i]);
    const int first_assertion = flat->assertions.count, first_discrete = flat->system->discretes.count;
    Place body = *place;
    body.in_when = false;
    body.guard = expr_and(graph, place->guard, goes_on(loop, body));
    *skipping(loop->frame) = ZERO;
    run_block(loop->frame, &body, loop->statement->body);
    if (loop->iterator)
        loop->iterator->value.scalar = expr_add(graph, loop->iterator->value.scalar, loop->step);
    for (int i = first_discrete; i < flat->system->discretes.count; i++) {
        if (flat->system->discretes.items[i].kind == DISCRETE_WINDOW)
            refuse_construct(flat, loop->statement->where, "a delay in a loop that only the run can count");
    }
    items = changed_by(loop);
    for (int i = 0; i < items.count; i++) APPEND(reader->context, variables.next, *items.items[i]);
    LIST(Assertion) assertions = {0};
    for (int i = first_assertion; i < flat->assertions.count; i++) {
        APPEND(reader->context, assertions, flat->assertions.items[i]);
        APPEND(
            reader->context, variables.next,
            expr_and(graph, add_loop_variable(reader, &variables, ONE), flat->assertions.items[i].condition));
    }
    flat->assertions.count = first_assertion;
    APPEND(reader->context, variables.next, body.guard);
    spend(flat, graph->nodes.count / 16, loop->statement->where);
    const Expr call =
        call_loop(graph, ROUTINE_WHILE, variables.leaves, variables.first.items, variables.next);
    for (int i = 0; i < items.count; i++) *items.items[i] = expr_item(graph, call, i);
    const char *endless =
        text_format(reader->context, "this loop has not ended after %d passes", MOST_PASSES);
    add_assertion(reader, place,
                  (Assertion){expr_at_most(graph, ZERO, *skipping(loop->frame)), endless,
                              loop->statement->where, ASSERTION_OF_LOOP});
    for (int i = 0; i < assertions.count; i++) {
        assertions.items[i].condition = expr_item(graph, call, items.count + i);
        add_assertion(reader, place, assertions.items[i]);
    }
    goes_on(loop, *place); /* for the assertions of the condition that ended it */
}

static void run_while(const Loop *loop, Place place) {
    Reader *reader = loop->frame->reader;
    const Location where = loop->statement->where;
    place.no_events = true;
    for (;;) {
        Expr going = goes_on(loop, place);
        spend(reader->flat, 8, where);
        if ((reader->settling || reader->reads_attributes) &&
            expr_uses_only(reader->graph, going, USES(OP_PARAMETER)))
            going = structural_value(reader, going, where) != 0 ? ONE : ZERO;
        if (going != ONE || loop->iterator) {
            if (going != ZERO) make_routine(loop, &place);
            return;
        }
        run_block(loop->frame, &place, loop->statement->body);
    }
}

/* Whether a range's bounds are known only to the run. If so, the loop gets them. */
static bool has_late_bounds(Loop *loop, const Place *place) {
    Reader *reader = loop->frame->reader;
    const Term *range = loop->statement->left;
    if (range->kind != TERM_RANGE) return false;
    Expr bounds[3] = {ZERO, ONE, ZERO};
    bool is_late = false, is_whole = true;
    for (int i = 0; i < range->operands.count; i++) {
        const Value bound = flatten(reader, place, range->operands.items[i]);
        bounds[i + 1 == range->operands.count ? 2 : i] =
            require_scalar(reader, bound, TYPE_REAL, range->where);
        is_late |= !expr_uses_only(reader->graph, bound.scalar, USES(OP_PARAMETER));
        is_whole &= bound.type == TYPE_INTEGER;
    }
    loop->iterator->value = value_scalar(TYPE_INTEGER, bounds[0]);
    loop->step = bounds[1];
    loop->last = bounds[2];
    return is_late && is_whole;
}

void run_loop(const Frame *frame, const Place *place, const Statement *statement) {
    Graph *graph = frame->reader->graph;
    const Expr outer = *skipping(frame);
    Local iterator;
    const bool is_for = statement->kind == STATEMENT_FOR;
    const Place inner = is_for ? with_local(place, &iterator, statement->text) : *place;
    Loop loop = {frame, statement, .iterator = is_for ? &iterator : NULL};
    if (!is_for || has_late_bounds(&loop, place)) {
        run_while(&loop, inner);
    } else {
        const Value range = flatten_range(frame->reader, place, statement->left);
        for (int i = 0; i < range.shape.size[0]; i++) {
            iterator.value = value_row(range, i);
            run_block(frame, &inner, statement->body);
        }
    }
    if (*skipping(frame) != outer)
        *skipping(frame) = expr_if(graph, expr_equal(graph, *skipping(frame), expr_number(graph, RETURNED)),
                                   *skipping(frame), outer);
}
