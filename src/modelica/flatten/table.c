/* The library's tables. The built-in blocks, in instance/library.c, only declare, and these calls read their
 * parameters. Base Modelica has an external object instead, whose constructor takes the same names. */
#include "base/text.h"
#include "modelica/flatten/interpolation.h"

#include <string.h>

typedef struct {
    Reader *reader;
    const Place *place;
    const char *name;
    Location where;
    Member *object;   /* NULL for a built-in block */
    Value entries;    /* from a file, only their shape */
    const char *path; /* NULL unless they come from one */
    Matrix file;
} Lookup;

/* A parameter of the block; NULL if it has none such. */
static Member *member_of(const Lookup *table, const char *name) {
    if (table->object) name = text_format(table->reader->context, "%s.%s", table->name, name);
    Member *member = find_member(table->place->scope->instance, name);
    if (member) expand(table->reader, member);
    return member;
}

static Value argument_of(const Lookup *table, const char *name) {
    Reader *reader = table->reader;
    if (!table->object) return member_of(table, name)->value;
    const Term *call = table->object->element->modification.value;
    Member *constructor =
        call && call->kind == TERM_CALL
            ? find_member(contents_of(reader, find_class(reader, table->object->scope, &call->path)),
                          "constructor")
            : NULL;
    const Class *definition = constructor ? constructor->element->definition : NULL;
    for (int i = 0; definition && i < definition->elements.count && i < call->operands.count; i++) {
        const char *input = definition->elements.items[i]->name;
        if (input && !strcmp(input, name))
            return flatten_in(reader, table->object->scope, NULL, call->operands.items[i]);
    }
    refuse(reader->context, table->where, "the table '%s' is given no '%s'", table->name, name);
}

static int setting(const Lookup *table, const char *name, int least, int most) {
    const double value = whole_value(table->reader, argument_of(table, name).scalar, table->where);
    if (value < least || value > most)
        refuse(table->reader->context, table->where, "'%s.%s' cannot be %g", table->name, name, value);
    return (int)value;
}

static const char *text_of(const Lookup *table, const char *name) {
    const Member *member = member_of(table, name);
    return member && member->is_string ? member_text(table->reader, member) : "NoName";
}

/* A name counts from the model's folder, which also stands for the package of a modelica:// address. */
static const char *path_of(const Lookup *table) {
    const char *name = text_of(table, "fileName"), *model = table->where.file;
    if (!strcmp(name, "NoName"))
        refuse(table->reader->context, table->where, "'%s' has tableOnFile, but no fileName", table->name);
    if (!strncmp(name, "file://", strlen("file://"))) name += strlen("file://");
    if (!strncmp(name, "modelica://", strlen("modelica://"))) {
        name += strlen("modelica://");
        name += strcspn(name, "/");
        name += strspn(name, "/");
    }
    const char *slash = *name == '/' ? NULL : strrchr(model, '/');
    return text_format(table->reader->context, "%.*s%s", slash ? (int)(slash + 1 - model) : 0, model, name);
}

static void load(Lookup *table) {
    Reader *reader = table->reader;
    const TableFile file = {path_of(table), text_of(table, "tableName"),
                            setting(table, "nHeaderLines", 0, MAX_TABLE_SIZE), table->where};
    const char *key = text_format(reader->context, "%d %s %s", file.header_lines, file.name, file.path);
    int index = names_find(&reader->matrix_names, key);
    if (index < 0) {
        index =
            APPEND(reader->context, reader->matrices, read_table_file(reader->context, reader->files, file));
        names_put(reader->context, &reader->matrix_names, key, index);
    }
    table->path = file.path;
    table->file = reader->matrices.items[index];
    table->entries.shape = (Shape){2, {table->file.rows, table->file.columns}};
}

/* `least` is the fewest rows that it may have. */
static Lookup read_entries(Lookup table, int least) {
    Reader *reader = table.reader;
    const Member *on_file = member_of(&table, "tableOnFile");
    if (on_file && structural_value(reader, on_file->value.scalar, table.where) != 0) {
        load(&table);
    } else {
        table.entries = argument_of(&table, "table");
    }
    if (table.entries.shape.size[0] < least || table.entries.shape.size[1] < 2) {
        refuse(reader->context, table.where, "the table of '%s' is %s, but needs at least %d by 2",
               table.name, shape_text(reader, table.entries.shape), least);
    }
    return table;
}

static Lookup open_table(const Call *call) {
    Reader *reader = call->reader;
    if (!is_in_library(call->where)) refuse(reader->context, call->where, "unknown function %s", call->name);
    const Instance *instance = call->place->scope->instance;
    const size_t length = strlen(instance->prefix);
    const char *name = text_copy(reader->context, instance->prefix, length - (length > 0));
    return read_entries((Lookup){reader, call->place, name, .where = instance->where},
                        find_member(instance, "u2") ? 2 : 1);
}

/* A block of the entries, from a row and a column on. */
static Value part_of(const Lookup *table, int row, int column, Shape shape) {
    Value part = value_create(table->reader, TYPE_REAL, shape, table->where);
    for (int i = 0; i < shape_count(shape); i++) {
        const int at = (row + i / shape.size[1]) * table->entries.shape.size[1] + column + i % shape.size[1];
        value_set(&part, i,
                  table->path ? expr_number(table->reader->graph, table->file.values[at])
                              : value_item(table->entries, at));
    }
    return part;
}

static Value column_of(const Lookup *table, int row, int column) {
    const int count = table->entries.shape.size[0] - row;
    Value part = part_of(table, row, column, (Shape){2, {count, 1}});
    part.shape = (Shape){1, {count}};
    return part;
}

static void check_order(const Lookup *table, Value knots, bool may_repeat, bool is_row) {
    Reader *reader = table->reader;
    const int count = knots.shape.size[0], first = table->entries.shape.size[is_row] - count;
    const bool is_known = table->path || is_data(knots);
    const char *message =
        text_format(reader->context, "the first %s of the table '%s' must %s", is_row ? "row" : "column",
                    table->name, may_repeat ? "not decrease" : "increase");
    Expr ordered = ONE;
    for (int i = 1; i < count; i++) {
        const Expr a = value_item(knots, i - 1), b = value_item(knots, i);
        if (!is_known) {
            ordered = expr_and(reader->graph, ordered,
                               expr_make(reader->graph, may_repeat ? OP_LESS_EQUAL : OP_LESS, a, b, ZERO));
            continue;
        }
        const double before = structural_value(reader, a, table->where),
                     after = structural_value(reader, b, table->where);
        if (before < after || (may_repeat && before == after)) continue;
        refuse(reader->context,
               table->path ? (Location){table->path, table->file.lines[is_row ? 0 : first + i]}
                           : table->where,
               "%s, but %.15g follows %.15g", message, after, before);
    }
    add_assertion(reader, &(Place){.guard = ONE},
                  (Assertion){ordered, message, table->where, ASSERTION_PLAIN});
}

typedef enum { BY_TIME, DOWN, ACROSS } Direction;

static Grid grid_of(const Lookup *table, Value knots, Direction direction) {
    const Grid grid = {table->reader,
                       table->name,
                       table->where,
                       (Smoothness)setting(table, "smoothness", LINEAR, MODIFIED_AKIMA),
                       (Extrapolation)setting(table, "extrapolation", HOLD, NO_EXTRAPOLATION),
                       knots};
    check_order(table, knots,
                direction == BY_TIME && (grid.smoothness == LINEAR || grid.smoothness == CONSTANT_SEGMENTS),
                direction == ACROSS);
    return grid;
}

/* Jumps raise events, and so do the knots of a time table unless it says otherwise. */
static Abscissa abscissa_on(const Lookup *table, const Grid *grid, Expr x, Direction direction) {
    enum { NO_TIME_EVENTS = 3 };
    Graph *graph = table->reader->graph;
    const int last = grid->knots.shape.size[0] - 1;
    if (grid->extrapolation == NO_EXTRAPOLATION && last) {
        const Expr within = expr_and(graph, expr_at_most(graph, value_item(grid->knots, 0), x),
                                     expr_at_most(graph, x, value_item(grid->knots, last)));
        const char *message =
            text_format(graph->context, "%s is outside the table '%s', which has NoExtrapolation",
                        direction == BY_TIME ? "the time" : "an input", table->name);
        add_assertion(table->reader, table->place,
                      (Assertion){within, message, table->where, ASSERTION_PLAIN});
    }
    const bool is_held =
        grid->smoothness == CONSTANT_SEGMENTS ||
        (direction == BY_TIME && setting(table, "timeEvents", 1, NO_TIME_EVENTS) != NO_TIME_EVENTS);
    if (!is_held || !last || expr_uses_only(graph, x, USES(OP_PARAMETER)))
        return (Abscissa){grid, x, interval_of(grid, x)};
    /* An object is asked for each column by itself, and they share their events. */
    const char *key = text_format(graph->context, "%d %d %s", x, (int)direction, table->name);
    if (names_find(&table->reader->intervals, key) < 0)
        names_put(graph->context, &table->reader->intervals, key,
                  held_interval(grid, x, direction == BY_TIME));
    return (Abscissa){grid, x, names_find(&table->reader->intervals, key)};
}

static Expr interpolate_column(const Lookup *table, Abscissa at, Expr index) {
    const double column = whole_value(table->reader, index, table->where);
    if (column < 1 || column > table->entries.shape.size[1]) {
        refuse(table->reader->context, table->where, "'%s' asks for column %g, but its table has %d",
               table->name, column, table->entries.shape.size[1]);
    }
    return interpolate(at, column_of(table, 0, (int)column - 1));
}

/* One argument, which is a scalar or has an item for each column. */
Value call_table(const Call *call) {
    Reader *reader = call->reader;
    const Lookup table = open_table(call);
    const Direction direction = find_member(call->place->scope->instance, "timeScale") ? BY_TIME : DOWN;
    const Grid grid = grid_of(&table, column_of(&table, 0, 0), direction);
    if (direction == BY_TIME) {
        const Expr forward = expr_less(reader->graph, ZERO, member_of(&table, "timeScale")->value.scalar);
        add_assertion(reader, &(Place){.guard = ONE},
                      (Assertion){forward, "timeScale must be above 0", table.where, ASSERTION_PLAIN});
    }
    const Value columns = member_of(&table, "columns")->value, x = call->arguments[0];
    Value outputs = value_create(reader, TYPE_REAL, columns.shape, table.where);
    Abscissa at = {0};
    for (int i = 0; i < columns.shape.size[0]; i++) {
        if (!i || x.shape.rank) at = abscissa_on(&table, &grid, value_item(x, i), direction);
        value_set(&outputs, i, interpolate_column(&table, at, value_item(columns, i)));
    }
    return outputs;
}

static Value surface_at(Lookup table, Expr u1, Expr u2) {
    const Shape shape = {2, {table.entries.shape.size[0] - 1, table.entries.shape.size[1] - 1}};
    const Grid down = grid_of(&table, column_of(&table, 1, 0), DOWN),
               across = grid_of(&table, value_row(part_of(&table, 0, 1, (Shape){2, {1, shape.size[1]}}), 0),
                                ACROSS);
    if (down.smoothness > CONSTANT_SEGMENTS)
        refuse(table.reader->context, table.where,
               "the only spline of a two-dimensional table is ContinuousDerivative");
    const Abscissa first = abscissa_on(&table, &down, u1, DOWN),
                   second = abscissa_on(&table, &across, u2, ACROSS);
    return value_scalar(TYPE_REAL, interpolate_surface(first, second, part_of(&table, 1, 1, shape)));
}

Value call_surface(const Call *call) {
    return surface_at(open_table(call), call->arguments[0].scalar, call->arguments[1].scalar);
}

/* At a row and a column, where 0 is the last. */
static Value entry_at(const Lookup *table, int row, int column) {
    const int *size = table->entries.shape.size;
    const Value part =
        part_of(table, (row ? row : size[0]) - 1, (column ? column : size[1]) - 1, (Shape){2, {1, 1}});
    return value_scalar(TYPE_REAL, value_item(part, 0));
}

Value call_entry(const Call *call) {
    const Lookup table = open_table(call);
    return entry_at(&table, (int)whole_value(call->reader, call->arguments[0].scalar, table.where),
                    (int)whole_value(call->reader, call->arguments[1].scalar, table.where));
}

static Expr operand(const Lookup *table, const Term *call, int index) {
    if (index >= call->operands.count)
        refuse(table->reader->context, call->where, "this call lacks an argument");
    return require_scalar(table->reader, flatten(table->reader, table->place, call->operands.items[index]),
                          TYPE_REAL, call->where);
}

/* The value in a column; or if `wants_next`, the time of the next knot. */
static Value curve_at(const Lookup *table, const Term *call, Direction direction, bool wants_next) {
    Graph *graph = table->reader->graph;
    const Grid grid = grid_of(table, column_of(table, 0, 0), direction);
    const Expr u = operand(table, call, wants_next ? 1 : 2);
    const Expr shift = direction == BY_TIME ? argument_of(table, "shiftTime").scalar : ZERO,
               start = direction == BY_TIME ? argument_of(table, "startTime").scalar : ZERO;
    const Expr waits = direction == BY_TIME ? expr_less(graph, u, start) : ZERO;
    const Abscissa at = abscissa_on(table, &grid, expr_subtract(graph, u, shift), direction);
    if (wants_next)
        return value_scalar(TYPE_REAL, expr_if(graph, waits, start, expr_add(graph, next_knot(at), shift)));
    const Value columns = argument_of(table, "columns");
    const double place = whole_value(table->reader, operand(table, call, 1), call->where);
    if (place < 1 || place > shape_count(columns.shape))
        refuse(graph->context, call->where, "the table '%s' has no output %g", table->name, place);
    const Expr value = interpolate_column(table, at, value_item(columns, (int)place - 1));
    const Site site = {text_format(graph->context, "the start of the table '%s'", table->name), table->where,
                       .guard = ONE};
    return value_scalar(TYPE_REAL, expr_if(graph, as_event(table->reader->flat, waits, site), ZERO, value));
}

bool call_external(Reader *reader, const Place *place, const Term *call, const char *function,
                   Value *result) {
    static const char stem[] = "ModelicaStandardTables_Combi";
    const Term *first = call->operands.count ? call->operands.items[0] : call;
    Member *object =
        first->kind == TERM_NAME ? find_first(reader, place->scope, &first->path, ANY_MEMBER) : NULL;
    const char *verb = strrchr(function, '_');
    if (!object || strncmp(function, stem, strlen(stem)) != 0) return false;
    const char *name = object->element->name, *dot = strrchr(name, '.');
    const bool is_surface = strstr(function, "2D") != NULL, is_least = strstr(verb, "minimum") != NULL;
    const Direction direction = strstr(function, "TimeTable") ? BY_TIME : DOWN;
    const Lookup table = read_entries(
        (Lookup){reader, place, dot ? text_copy(reader->context, name, (size_t)(dot - name)) : name,
                 object->element->where, .object = object},
        1 + is_surface);
    if (!strcmp(verb, "_getValue")) {
        *result = is_surface ? surface_at(table, operand(&table, call, 1), operand(&table, call, 2))
                             : curve_at(&table, call, direction, false);
    } else if (!strcmp(verb, "_nextTimeEvent")) {
        *result = curve_at(&table, call, direction, true);
    } else if (!is_least && !strstr(verb, "maximum")) {
        return false;
    } else if (is_surface) {
        const Value ends[] = {entry_at(&table, 2 * is_least, 1), entry_at(&table, 1, 2 * is_least)};
        *result = value_stack(reader, (Shape){1, {2}}, ends, call->where);
    } else {
        *result = entry_at(&table, is_least, 1);
    }
    return true;
}
