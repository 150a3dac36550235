/* Equations, connections, and the `if`, `for` and `when` around them. */
#include "modelica/flatten/flatten.h"

#include <stdlib.h>
#include <string.h>

enum { EQUATION_COST = 8 };

static Varying *as_variable(const Reader *reader, Expr expr) {
    const int symbol = as_symbol(reader->flat, expr);
    return symbol >= 0 && symbol % 2 == 0 ? &reader->flat->variables.items[symbol / 2] : NULL;
}

static void compare_units(Reader *reader, const Varying *a, const Varying *b, Location where) {
    spend(reader->flat, (long)strlen(a->label.unit) / 16, where);
    if (!*a->label.unit || !*b->label.unit || !strcmp(a->label.unit, b->label.unit)) return;
    warn(reader->flat, where, "'%s' is in %s, but is connected to '%s' in %s; no conversion is made",
         a->label.name, a->label.unit, b->label.name, b->label.unit);
}

void equate(Reader *reader, Value left, Value right, Location where, EquationList *equations) {
    if (!shape_equal(left.shape, right.shape)) {
        refuse(reader->context, where, "the left side is %s, but the right side is %s",
               shape_text(reader, left.shape), shape_text(reader, right.shape));
    }
    common_type(reader, left, right, where);
    spend(reader->flat, (long)EQUATION_COST * shape_count(left.shape), where);
    for (int i = 0; i < shape_count(left.shape); i++) {
        const Equation equation = {value_item(left, i), value_item(right, i), where};
        const Varying *a = as_variable(reader, equation.left), *b = as_variable(reader, equation.right);
        if (a && b && a->owner != b->owner) compare_units(reader, a, b, where);
        APPEND(reader->context, *equations, equation);
    }
}

static int connection_set(Reader *reader, int variable) {
    Varying *all = reader->flat->variables.items;
    while (all[variable].joined_to != variable) {
        variable = all[variable].joined_to = all[all[variable].joined_to].joined_to;
    }
    return variable;
}

/* Connected variables are equal; a connection between two that are joined already adds nothing. */
static void flatten_connect(Reader *reader, const Place *place, const Statement *statement,
                            EquationList *equations) {
    const Location where = statement->where;
    if (place->guard != ONE) {
        refuse(reader->context, where, "a connection cannot depend on time or on a variable");
    }
    const Value left = flatten(reader, place, statement->left),
                right = flatten(reader, place, statement->right);
    require_shape(reader, right, left.shape, where);
    for (int i = 0; i < shape_count(left.shape); i++) {
        const Varying *a = as_variable(reader, value_item(left, i)),
                      *b = as_variable(reader, value_item(right, i));
        if (!a || !b) {
            refuse(reader->context, where, "'connect' joins two variables; use '=' for anything else");
        }
        const int first = connection_set(reader, a->joined_to), second = connection_set(reader, b->joined_to);
        if (first == second) continue;
        reader->flat->variables.items[first].joined_to = second;
        equate(reader, value_scalar(left.type, value_item(left, i)),
               value_scalar(right.type, value_item(right, i)), where, equations);
    }
}

static int by_left_side(const void *first, const void *second) {
    const Equation *a = first, *b = second;
    return a->left != b->left               ? a->left - b->left
           : a->where.line != b->where.line ? a->where.line - b->where.line
                                            : a->right - b->right;
}

/* Makes `otherwise` hold `then` where the condition does. Any pairing of the two is right, but pairing the
 * equations that have the same left side keeps them apart from each other. */
static void merge_branches(Reader *reader, Expr condition, EquationList then, EquationList otherwise,
                           Location where) {
    if (then.count != otherwise.count) {
        refuse(reader->context, where,
               "each branch of this 'if' needs as many equations: one has %d, another %d", then.count,
               otherwise.count);
    }
    if (!then.items || !otherwise.items) return;
    spend(reader->flat, (long)EQUATION_COST * then.count, where);
    qsort(then.items, (size_t)then.count, sizeof(Equation), by_left_side);
    qsort(otherwise.items, (size_t)then.count, sizeof(Equation), by_left_side);
    int *partner = NEW(reader->context, int, then.count); /* [otherwise]: 1 + an index into `then` */
    IntList single = {0};
    for (int i = 0, j = 0; i < then.count; i++) {
        while (j < then.count && otherwise.items[j].left < then.items[i].left) j++;
        if (j < then.count && otherwise.items[j].left == then.items[i].left) {
            partner[j++] = 1 + i;
        } else {
            APPEND(reader->context, single, i);
        }
    }
    for (int j = 0, next = 0; j < then.count; j++) {
        if (!partner[j] && next < single.count) partner[j] = 1 + single.items[next++];
        const Equation a = then.items[partner[j] - 1], b = otherwise.items[j];
        otherwise.items[j] = (Equation){expr_if(reader->graph, condition, a.left, b.left),
                                        expr_if(reader->graph, condition, a.right, b.right), a.where};
    }
}

static void flatten_if(Reader *reader, const Place *place, const Statement *statement,
                       EquationList *equations) {
    Choice choice = choice_begin(reader, place);
    ExprList conditions = {0};
    LIST(EquationList) bodies = {0};
    EquationList merged = {0};
    choice.decides = reader->is_base; /* a library's branches differ in their index, which shows only later */
    for (int i = 0; i < statement->branches.count; i++) {
        const Branch *branch = &statement->branches.items[i];
        spend(reader->flat, EQUATION_COST, statement->where);
        if (!choice_next(reader, &choice, branch->condition)) continue;
        EquationList body = {0};
        flatten_equations(reader, &choice.place, branch->body, choice.settled ? &merged : &body);
        if (choice.settled) break;
        APPEND(reader->context, conditions, choice.condition);
        APPEND(reader->context, bodies, body);
    }
    for (int i = bodies.count; i--;) {
        merge_branches(reader, conditions.items[i], bodies.items[i], merged, statement->where);
    }
    choice_end(reader, &choice);
    spend(reader->flat, (long)EQUATION_COST * merged.count, statement->where);
    for (int i = 0; i < merged.count; i++) APPEND(reader->context, *equations, merged.items[i]);
}

static void flatten_for(Reader *reader, const Place *place, const Statement *statement,
                        EquationList *equations) {
    const Value range = flatten_range(reader, place, statement->left);
    Local iterator;
    const Place inner = with_local(place, &iterator, statement->text);
    for (int i = 0; i < range.shape.size[0]; i++) {
        iterator.value = value_row(range, i);
        flatten_equations(reader, &inner, statement->body, equations);
    }
}

/* Each variable that a branch sets takes that value when the branch is set off, and else keeps its own. */
static void flatten_when(Reader *reader, const Place *place, const Statement *statement,
                         EquationList *equations) {
    EquationList held = {0};
    Expr remaining = place->guard;
    for (int k = 0; k < statement->branches.count; k++) {
        const Place branch = when_branch(reader, place, statement->branches.items[k].condition, &remaining);
        EquationList body = {0};
        flatten_equations(reader, &branch, statement->branches.items[k].body, &body);
        for (int i = 0; i < body.count; i++) {
            const Equation equation = body.items[i];
            if (!as_variable(reader, equation.left))
                refuse(reader->context, equation.where,
                       "in a when-clause, an equation must have a variable alone on its left");
            int at = 0, earlier = 0;
            while (at < held.count && held.items[at].left != equation.left) at++;
            while (body.items[earlier].left != equation.left) earlier++;
            spend(reader->flat, at, equation.where);
            if (earlier < i)
                refuse(reader->context, equation.where, "'%s' is set twice in this when-clause",
                       as_variable(reader, equation.left)->label.name);
            if (at == held.count)
                APPEND(reader->context, held,
                       ((Equation){equation.left,
                                   pre_of(reader->flat, as_symbol(reader->flat, equation.left) / 2),
                                   equation.where}));
            held.items[at].right = expr_if(reader->graph, branch.guard, equation.right, held.items[at].right);
        }
    }
    for (int i = 0; i < held.count; i++) {
        held.items[i].right =
            held_variable(reader, as_symbol(reader->flat, held.items[i].left) / 2, held.items[i].right);
        APPEND(reader->context, *equations, held.items[i]);
    }
}

static void flatten_equality(Reader *reader, const Place *place, const Statement *statement,
                             EquationList *equations) {
    if (statement->left->kind != TERM_TUPLE) {
        const Value left = flatten(reader, place, statement->left);
        equate(reader, left, flatten(reader, place, statement->right), statement->where, equations);
        return;
    }
    const ValueList outputs = flatten_outputs(reader, place, statement);
    for (int i = 0; i < statement->left->operands.count; i++) {
        Term *target = statement->left->operands.items[i];
        if (target) {
            equate(reader, flatten(reader, place, target), outputs.items[i], statement->where, equations);
        }
    }
}

typedef struct {
    Reader *reader;
    const Place *place;
    const Statement *statement;
    EquationList *equations;
} Flattening;

static void flatten_statement(void *argument) {
    const Flattening *job = argument;
    Reader *reader = job->reader;
    const Place *place = job->place;
    const Statement *statement = job->statement;
    descend(reader->flat, statement->where);
    switch (statement->kind) {
    case STATEMENT_EQUATE: flatten_equality(reader, place, statement, job->equations); break;
    case STATEMENT_CONNECT: flatten_connect(reader, place, statement, job->equations); break;
    case STATEMENT_CALL: flatten_call_statement(reader, place, statement->left); break;
    case STATEMENT_IF: flatten_if(reader, place, statement, job->equations); break;
    case STATEMENT_FOR: flatten_for(reader, place, statement, job->equations); break;
    case STATEMENT_WHEN: flatten_when(reader, place, statement, job->equations); break;
    case STATEMENT_ALGORITHM: flatten_algorithm(reader, place, statement, job->equations); break;
    default: refuse(reader->context, statement->where, "'while' and 'break' belong in an algorithm");
    }
    ascend(reader->flat);
}

void flatten_equations(Reader *reader, const Place *place, Block block, EquationList *equations) {
    for (int i = 0; i < block.count; i++)
        attempt(reader->flat, flatten_statement, &(Flattening){reader, place, block.items[i], equations});
}
