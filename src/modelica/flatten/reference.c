/* Names in expressions, and their subscripts. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

#include <string.h>

/* An index that only the run knows is checked there, and kept within the array meanwhile. */
static Expr checked_index(Reader *reader, const Place *place, Expr index, int size, const char *name,
                          Location where) {
    Graph *graph = reader->graph;
    const Expr last = expr_number(graph, size);
    if (!size || reader->vocabulary || expr_uses_only(graph, index, USES(OP_PARAMETER))) {
        const double known = whole_value(reader, index, where);
        if (known >= 1 && known <= size) return expr_number(graph, known - 1);
        refuse(reader->context, where, "the index %g is outside '%s', which runs from 1 to %d", known, name,
               size);
    }
    const Expr within = expr_and(graph, expr_at_most(graph, ONE, index), expr_at_most(graph, index, last));
    const char *message =
        text_format(reader->context, "an index is outside '%s', which runs from 1 to %d", name, size);
    add_assertion(reader, place, (Assertion){within, message, where, ASSERTION_PLAIN});
    return expr_if(graph, within, expr_subtract(graph, index, ONE), ZERO);
}

/* The indexes, from 0, that one subscript picks; all of them if it is NULL. */
static Value select_along(Reader *reader, const Place *place, int size, Term *subscript, const char *name,
                          Location where) {
    if (!subscript || subscript->kind == TERM_COLON) {
        Value all = value_create(reader, TYPE_INTEGER, (Shape){1, {size}}, where);
        for (int i = 0; i < size; i++) value_set(&all, i, expr_number(reader->graph, i));
        return all;
    }
    Place inner = *place;
    inner.end = &size;
    inner.in_pre = false;
    Value picked = value_copy(reader, flatten(reader, &inner, subscript), where);
    require_type(reader, picked, TYPE_INTEGER, where);
    if (picked.shape.rank > 1) refuse(reader->context, where, "a subscript cannot be a matrix");
    for (int i = 0; i < shape_count(picked.shape); i++)
        value_set(&picked, i, checked_index(reader, place, value_item(picked, i), size, name, where));
    return picked;
}

Value select_offsets(Reader *reader, const Place *place, Shape shape, const PathPart *part, Location where) {
    if (part->subscripts.count > shape.rank) {
        refuse(reader->context, where, "too many subscripts: '%s' is %s", part->name,
               shape_text(reader, shape));
    }
    Value rows = {0}, columns = {0};
    Shape picked = {0};
    for (int d = 0; d < shape.rank; d++) {
        Term *subscript = d < part->subscripts.count ? part->subscripts.items[d] : NULL;
        rows = columns;
        columns = select_along(reader, place, shape.size[d], subscript, part->name, where);
        if (columns.shape.rank) picked = shape_extend(reader, picked, columns.shape.size[0], where);
    }
    if (shape.rank < 2) return columns;
    Value offsets = value_create(reader, TYPE_INTEGER, picked, where);
    const int width = shape_count(columns.shape);
    for (int i = 0; i < shape_count(picked); i++) {
        const Expr row = expr_multiply(reader->graph, value_item(rows, i / width),
                                       expr_number(reader->graph, shape.size[1]));
        value_set(&offsets, i, expr_add(reader->graph, row, value_item(columns, i % width)));
    }
    return offsets;
}

Value select_items(Reader *reader, const Place *place, Value array, const Path *path, int part) {
    if (part + 1 < path->parts.count) {
        refuse(reader->context, path->where, "'%s' has no '%s' inside it", path->parts.items[part].name,
               path->parts.items[part + 1].name);
    }
    Value items = select_offsets(reader, place, array.shape, &path->parts.items[part], path->where);
    items.type = array.type;
    for (int i = 0; i < shape_count(items.shape); i++) {
        Expr item = pick(reader, array, value_item(items, i), path->where);
        if (item == NO_EXPR) {
            refuse(reader->context, path->where, "'%s' is used before it has a value",
                   path->parts.items[part].name);
        }
        value_set(&items, i, item);
    }
    return items;
}

static Value member_value(Reader *reader, const Place *place, Member *member, const Path *path, int part);

static Value inner_value(Reader *reader, const Place *place, Instance *instance, const Path *path, int part) {
    if (part == path->parts.count) {
        refuse(reader->context, path->where, "'%s' is a %s, not a variable",
               path_text(reader->context, path, part), instance->is_namespace ? "class" : "component");
    }
    descend(reader->flat, path->where);
    Value value = member_value(reader, place, find_next(reader, instance, path, part), path, part);
    ascend(reader->flat);
    return value;
}

static void require_constant(Reader *reader, const Member *member, const Path *path) {
    if (member->element->variability == CONSTANT) return;
    refuse(
        reader->context, path->where,
        "'%s' belongs to '%s', and only constants can be used from outside a class; pass it in as a modifier",
        member->element->name, member->scope->definition->name);
}

static Value all_literals(Reader *reader, const Class *enumeration) {
    Value all =
        value_create(reader, TYPE_INTEGER, (Shape){1, {enumeration->elements.count}}, enumeration->where);
    for (int i = 0; i < enumeration->elements.count; i++)
        value_set(&all, i, expr_number(reader->graph, i + 1));
    return all;
}

static Value member_value(Reader *reader, const Place *place, Member *member, const Path *path, int part) {
    if (member->element->kind == ELEMENT_CLASS) {
        const Class *definition = member->element->definition;
        if (definition->kind == CLASS_TYPE && definition->unsupported) {
            refuse_construct(reader->flat, path->where, definition->unsupported);
        }
        if (definition->is_enumeration && part + 1 == path->parts.count)
            return all_literals(reader, definition);
        return inner_value(reader, place, contents_of(reader, member), path, part + 1);
    }
    if (member->scope->instance->is_namespace) require_constant(reader, member, path);
    expand(reader, member);
    if (member->is_string) {
        refuse_construct(reader->flat, path->where, "a String in an expression");
    }
    if (!member->instances) {
        Value value = select_items(reader, place, member->value, path, part);
        for (int i = 0; member->variability != VARYING && i < shape_count(value.shape); i++) {
            const Expr item = value_item(value, i);
            value_set(&value, i,
                      expr_node(reader->graph, item).op == OP_PARAMETER ? stand_in(reader, item) : item);
        }
        return value;
    }
    Value offsets = select_offsets(reader, place, member->value.shape, &path->parts.items[part], path->where);
    spend(reader->flat, 4L * shape_count(offsets.shape), path->where);
    Value *values = NEW(reader->context, Value, shape_count(offsets.shape));
    for (int i = 0; i < shape_count(offsets.shape); i++) {
        const int offset = (int)whole_value(reader, value_item(offsets, i), path->where);
        values[i] = inner_value(reader, place, member->instances[offset], path, part + 1);
    }
    return offsets.shape.rank ? value_stack(reader, offsets.shape, values, path->where) : values[0];
}

bool same_variable(const Path *a, const Path *b) {
    bool same = a->parts.count == b->parts.count;
    for (int i = 0; same && i < a->parts.count; i++) {
        const PathPart *first = &a->parts.items[i], *second = &b->parts.items[i];
        same = !strcmp(first->name, second->name) &&
               (i + 1 == a->parts.count || first->subscripts.count + second->subscripts.count == 0);
    }
    return same;
}

Local *find_local(Reader *reader, const Place *place, const Path *path) {
    for (Local *local = place->locals; local && !path->global; local = local->next) {
        spend(reader->flat, 1, path->where);
        if (local->path ? !place->in_pre && same_variable(local->path, path)
                        : !strcmp(local->name, path->parts.items[0].name))
            return local;
    }
    return NULL;
}

static Value ask_vocabulary(Reader *reader, const Place *place, const Path *path) {
    Text name = {.context = reader->context};
    for (int i = 0; i < path->parts.count; i++) {
        const PathPart *part = &path->parts.items[i];
        text_add(&name, "%s%s", i ? "." : "", part->name);
        for (int d = 0; d < part->subscripts.count; d++) {
            Value index = flatten(reader, place, part->subscripts.items[d]);
            text_add(
                &name, "%s%.0f%s", d ? "," : "[",
                whole_value(reader, require_scalar(reader, index, TYPE_INTEGER, path->where), path->where),
                d + 1 == part->subscripts.count ? "]" : "");
        }
    }
    spend(reader->flat, 64 + (long)name.length, path->where);
    return value_scalar(TYPE_REAL,
                        reader->vocabulary->name(reader->vocabulary->state, name.chars, path->where));
}

Value flatten_name(Reader *reader, const Place *place, const Path *path) {
    const PathPart *first = &path->parts.items[0];
    const Local *local = find_local(reader, place, path);
    if (local && local->record && path->parts.count == 1)
        refuse_construct(reader->flat, path->where, "a whole record");
    if (local && local->record) {
        PathPart field = {
            text_format(reader->context, "%s%s", local->record,
                        path_text(reader->context, path, path->parts.count) + strlen(local->name)),
            path->parts.items[path->parts.count - 1].subscripts};
        Place model = *place;
        model.scope = local->record_scope;
        return flatten_name(reader, &model, &(Path){.parts = {&field, 1, 1}, .where = path->where});
    }
    if (local)
        return select_items(reader, place, local->value, path, local->path ? path->parts.count - 1 : 0);
    Member *member = find_first(reader, place->scope ? place->scope : reader->root, path, ANY_MEMBER);
    const char *item = member && member->element->is_gathered
                           ? item_name(reader->context, first->name, first->subscripts)
                           : NULL;
    if (item && find_member(member->scope->instance, item)) {
        const Path alone = {.parts = {&(PathPart){.name = item}, 1, 1}, .where = path->where};
        return flatten_name(reader, place, &alone);
    }
    if (member) {
        bool is_own = place->scope && member->scope->instance == place->scope->instance;
        if (!is_own && member->element->kind == ELEMENT_COMPONENT) require_constant(reader, member, path);
        return member_value(reader, place, member, path, 0);
    }
    if (!strcmp(first->name, "time") && path->parts.count == 1 && !first->subscripts.count) {
        return value_scalar(TYPE_REAL, expr_leaf(reader->graph, OP_TIME, 0));
    }
    if (!place->scope) return ask_vocabulary(reader, place, path);
    refuse_unknown(reader, place->scope, path, "name");
}

bool shape_by_name(Reader *reader, const Place *place, const Term *term, Shape *shape) {
    const Path *path = &term->path;
    if (term->kind != TERM_NAME || !place->scope || path->parts.count > 1 ||
        path->parts.items[0].subscripts.count) {
        return false;
    }
    const Local *local = find_local(reader, place, path);
    if (local) {
        *shape = local->value.shape;
        return true;
    }
    Member *member = find_first(reader, place->scope, path, ANY_MEMBER);
    if (!member || member->element->kind != ELEMENT_COMPONENT) return false;
    if (member->scope->instance != place->scope->instance) require_constant(reader, member, path);
    expand(reader, member);
    *shape = member->value.shape;
    return !member->is_string;
}
