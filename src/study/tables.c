/* The table that a study names: the host program's, or else a CSV file. */
#include "study/reading.h"

#include "base/file.h"
#include "base/text.h"

#include <limits.h>
#include <math.h>
#include <string.h>

/* In messages its rows count as lines, from 1. */
static Csv borrow_table(Context *context, const salvo_table *table) {
    const Location where = {text_format(context, "%s", table->name), 0};
    Csv csv = {where.file, .numbers = table->values};
    while (table->columns[csv.columns]) csv.columns++;
    if (!csv.columns || table->rows < 1 || table->rows > INT_MAX)
        refuse(context, where, "a table needs a column, and 1 to %d rows", INT_MAX);
    csv.rows = (int)table->rows;
    csv.names = NEW(context, const char *, csv.columns);
    csv.units = NEW(context, const char *, csv.columns);
    for (int i = 0; i < csv.columns; i++) {
        if (!*table->columns[i]) refuse(context, where, "column %d has no name", i + 1);
        csv.names[i] = text_format(context, "%s", table->columns[i]);
        csv.units[i] = "";
    }
    int *lines = NEW(context, int, csv.rows);
    for (int row = 0; row < csv.rows; row++) {
        lines[row] = row + 1;
        for (int i = 0; i < csv.columns; i++) {
            if (!isfinite(table->values[(int64_t)row * csv.columns + i]))
                refuse(context, (Location){where.file, row + 1}, "'%s' is not finite", csv.names[i]);
        }
    }
    csv.lines = lines;
    return csv;
}

Csv study_read_table(const Reading *reading, const Yaml *file, const char *const *expected) {
    Context *context = reading->context;
    for (int i = 0; i < reading->source->table_count; i++) {
        if (!strcmp(reading->source->tables[i].name, yaml_text(context, file)))
            return borrow_table(context, &reading->source->tables[i]);
    }
    const char *path = study_relative_path(reading, file);
    return csv_parse(context, path, file_read_text(context, path, CSV_SIZE_LIMIT, file->where), expected);
}
