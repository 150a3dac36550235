/* The library's table blocks. Their text, in instance/library.c, only declares; these calls read their
 * parameters. */
#include "base/text.h"
#include "modelica/flatten/interpolation.h"

#include <string.h>

typedef struct {
    Reader *reader;
    const Place *place;
    const char *name;
    Location where;
    Value entries;    /* from a file, only their shape */
    const char *path; /* NULL unless they come from one */
    Matrix file;
} Lookup;

static Member *member_of(const Lookup *table, const char *name) {
    Member *member = find_member(table->place->scope->instance, name);
    expand(table->reader, member);
    return member;
}

static int setting(const Lookup *table, const char *name, int least, int most) {
    const double value = whole_value(table->reader, member_of(table, name)->value.scalar, table->where);
    if (value < least || value > most)
        refuse(table->reader->context, table->where, "'%s.%s' cannot be %g", table->name, name, value);
    return (int)value;
}

/* A name counts from the model's folder, which also stands for the package of a modelica:// address. */
static const char *path_of(const Lookup *table) {
    const char *name = member_text(table->reader, member_of(table, "fileName")), *model = table->where.file;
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
    const TableFile file = {path_of(table), member_text(reader, member_of(table, "tableName")),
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

static Lookup open_table(const Call *call) {
    Reader *reader = call->reader;
    if (!is_in_library(call->where)) refuse(reader->context, call->where, "unknown function %s", call->name);
    const Instance *instance = call->place->scope->instance;
    const size_t length = strlen(instance->prefix);
    Lookup table = {reader, call->place, text_copy(reader->context, instance->prefix, length - (length > 0)),
                    .where = instance->where};
    table.entries = member_of(&table, "table")->value;
    if (setting(&table, "tableOnFile", 0, 1)) load(&table);
    const int least = find_member(instance, "u2") ? 2 : 1;
    if (table.entries.shape.size[0] < least || table.entries.shape.size[1] < 2) {
        refuse(reader->context, table.where, "the table of '%s' is %s, but needs at least %d by 2",
               table.name, shape_text(reader, table.entries.shape), least);
    }
    return table;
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
    return (Abscissa){grid, x,
                      is_held && last ? held_interval(grid, x, direction == BY_TIME) : interval_of(grid, x)};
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
        const double column = whole_value(reader, value_item(columns, i), table.where);
        if (column < 1 || column > table.entries.shape.size[1]) {
            refuse(reader->context, table.where, "'%s' asks for column %g, but its table has %d", table.name,
                   column, table.entries.shape.size[1]);
        }
        if (!i || x.shape.rank) at = abscissa_on(&table, &grid, value_item(x, i), direction);
        value_set(&outputs, i, interpolate(at, column_of(&table, 0, (int)column - 1)));
    }
    return outputs;
}

Value call_surface(const Call *call) {
    const Lookup table = open_table(call);
    const Shape shape = {2, {table.entries.shape.size[0] - 1, table.entries.shape.size[1] - 1}};
    const Grid down = grid_of(&table, column_of(&table, 1, 0), DOWN),
               across = grid_of(&table, value_row(part_of(&table, 0, 1, (Shape){2, {1, shape.size[1]}}), 0),
                                ACROSS);
    if (down.smoothness > CONSTANT_SEGMENTS)
        refuse(call->reader->context, table.where,
               "the only spline of a two-dimensional table is ContinuousDerivative");
    const Abscissa first = abscissa_on(&table, &down, call->arguments[0].scalar, DOWN),
                   second = abscissa_on(&table, &across, call->arguments[1].scalar, ACROSS);
    return value_scalar(TYPE_REAL, interpolate_surface(first, second, part_of(&table, 1, 1, shape)));
}

/* The entry at a row and a column, where 0 is the last. */
Value call_entry(const Call *call) {
    const Lookup table = open_table(call);
    int at[2];
    for (int d = 0; d < 2; d++) {
        at[d] = (int)whole_value(call->reader, call->arguments[d].scalar, table.where);
        if (!at[d]) at[d] = table.entries.shape.size[d];
    }
    return value_scalar(TYPE_REAL, value_item(part_of(&table, at[0] - 1, at[1] - 1, (Shape){2, {1, 1}}), 0));
}
