/* The study key `measurements`: traces that metrics can read. */
#include "study/reading.h"

#include "model/table.h"

void read_measurements(Reading *reading) {
    Context *context = reading->context;
    System *system = reading->study->system;
    const Yaml *measurements = yaml_find(reading->root, "measurements");
    if (!measurements) return;
    yaml_expect_map(context, measurements);
    for (int i = 0; i < measurements->children.count; i++) {
        const Yaml *node = &measurements->children.items[i];
        if (names_find(&reading->variables, node->key) >= 0 ||
            names_find(&reading->parameters, node->key) >= 0)
            refuse(context, node->where, "the model already uses the name '%s'; choose another", node->key);
        yaml_expect_keys(context, node, (const char *const[]){"file", "column", "interpolation", NULL});
        Table table =
            read_trace(reading, node, yaml_require(context, node, "file"), &(Label){node->key, .unit = ""});
        table.is_measurement = true;
        names_put(context, &reading->measurements, node->key,
                  table_signal(system, APPEND(context, system->tables, table)));
    }
}
