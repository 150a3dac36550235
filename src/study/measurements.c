/* The study key `measurements`: traces that metrics can read. */
#include "study/reading.h"

Expr add_array(Reading *reading, DoubleList numbers) {
    System *system = reading->study->system;
    return expr_leaf(system->graph, OP_ARRAY, APPEND(reading->context, system->arrays, numbers));
}

/* A trace is looked up in arrays. A signal's table would cut the steps at each row, and so change the run. */
static Expr trace_value(Reading *reading, const Table *table) {
    Context *context = reading->context;
    Graph *graph = reading->study->system->graph;
    /* [rows at or before the time]: the line that holds then. The first and the last are level. */
    DoubleList starts = {0}, values = {0}, slopes = {0};
    for (int i = 0; i <= table->count; i++) {
        const int row = i ? i - 1 : 0;
        const double length = i < table->count && !table->hold ? table->times[i] - table->times[row] : 0;
        APPEND(context, starts, table->times[row]);
        APPEND(context, values, table->values[row]);
        APPEND(context, slopes, length > 0 ? (table->values[i] - table->values[row]) / length : 0);
    }
    const Expr time = expr_leaf(graph, OP_TIME, 0);
    const Expr arrays[] = {add_array(reading, starts), add_array(reading, values),
                           add_array(reading, slopes)};
    const Expr line =
        expr_make(graph, OP_SEARCH, time, expr_add(graph, arrays[0], ONE), expr_number(graph, table->count));
    Expr of_line[COUNT_OF(arrays)];
    for (int i = 0; i < COUNT_OF(arrays); i++)
        of_line[i] = expr_unary(graph, OP_FETCH, expr_add(graph, arrays[i], line));
    return expr_add(graph, of_line[1],
                    expr_multiply(graph, of_line[2], expr_subtract(graph, time, of_line[0])));
}

void read_measurements(Reading *reading) {
    Context *context = reading->context;
    const Yaml *measurements = yaml_find(reading->root, "measurements");
    if (!measurements) return;
    yaml_expect_map(context, measurements);
    for (int i = 0; i < measurements->children.count; i++) {
        const Yaml *node = &measurements->children.items[i];
        if (names_find(&reading->variables, node->key) >= 0 ||
            names_find(&reading->parameters, node->key) >= 0)
            refuse(context, node->where, "the model already uses the name '%s'; choose another", node->key);
        yaml_expect_keys(context, node, (const char *const[]){"file", "column", "interpolation", NULL});
        const Table table =
            read_trace(reading, node, yaml_require(context, node, "file"), &(Label){node->key, .unit = ""});
        names_put(context, &reading->measurements, node->key, trace_value(reading, &table));
    }
}
