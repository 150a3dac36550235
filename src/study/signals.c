/* The study key `signals`: inputs that are fed from measured files, or at random. */
#include "study/reading.h"

#include "base/number.h"
#include "base/text.h"
#include "model/table.h"

#include <string.h>
#include <strings.h>

static Input *find_open_input(const Reading *reading, const Yaml *node) {
    System *system = reading->study->system;
    Spelling spelling = {.name = node->key};
    for (int i = 0; i < system->inputs.count; i++) {
        Input *input = &system->inputs.items[i];
        const char *name = system->variables.items[input->variable].label.name;
        spelling_offer(&spelling, name);
        if (strcmp(name, node->key) != 0) continue;
        if (input->source == NO_EXPR) return input;
        refuse(reading->context, node->where, "the model already connects '%s'; a signal feeds an open input",
               name);
    }
    refuse(reading->context, node->where, "%s has no input '%s'%s", system->label.name, node->key,
           spelling_advice(reading->context, &spelling));
}

static bool names_time(const char *name) {
    return (!strncasecmp_l(name, "time", 4, c_locale()) && strchr(" [(", name[4])) || !strcmp(name, "t");
}

/* An unnamed first column of 0, 1, 2 may be row numbers or times. `values` names the column of values. */
static int find_time_column(Context *context, const Csv *csv, const char *values) {
    int column = 0;
    while (column + 2 < csv->columns && csv_is_margin(csv, column) &&
           !(values && !strcmp(values, csv->names[column + 1])))
        column++;
    for (int i = column + 1; i < csv->columns && !names_time(csv->names[column]); i++) {
        if (!names_time(csv->names[i])) continue;
        if (strcmp(csv->names[i], "t") != 0) return i;
        refuse(context, (Location){csv->path, csv->header_line},
               "'t' in column %d may be the time or not; put the time first, or name it 'time'", i + 1);
    }
    if (column && *csv->cells[0] && !names_time(csv->names[column])) {
        context_warn(context, (Location){csv->path, csv->header_line},
                     "the unnamed first column is taken as row numbers, and '%s' as the time; name the right "
                     "one 'time'",
                     csv->names[column]);
    }
    return column;
}

static int find_value_column(Context *context, const Csv *csv, int time, const char *name, Location where) {
    const Location header = {csv->path, csv->header_line};
    if (csv->columns < 2) refuse(context, header, "a signal needs a column of times and then one of values");
    int first = 0;
    while (first < time && csv_is_margin(csv, first)) first++;
    if (!name && csv->columns == first + 2) return time == first ? first + 1 : first;
    if (!name)
        refuse(context, where, "%s has several columns of values; choose one with 'column'", csv->path);
    Spelling spelling = {.name = name};
    int found = -1;
    for (int i = first; i < csv->columns; i++) {
        spelling_offer(&spelling, csv->names[i]);
        if (strcmp(name, csv->names[i]) != 0) continue;
        if (found >= 0) refuse(context, header, "two columns are named '%s'", name);
        found = i;
    }
    if (found == time) refuse(context, header, "'%s' is the column of times", name);
    if (found >= 0) return found;
    refuse(context, where, "the header on line %d of %s has no column '%s'%s", csv->header_line, csv->path,
           name, spelling_advice(context, &spelling));
}

/* A run's time is in seconds. */
static const double *read_times(Context *context, const Csv *csv, int column) {
    static const struct {
        const char *unit;
        double seconds, parts;
    } units[] = {{"ms", 1, 1e3},        {"msec", 1, 1e3}, {"us", 1, 1e6}, {"\xc2\xb5s", 1, 1e6},
                 {"\xce\xbcs", 1, 1e6}, {"ns", 1, 1e9},   {"min", 60, 1}, {"h", 3600, 1}};
    double *times = csv_numbers(context, csv, column);
    /* Under names that nobody asked for, a row of units passes for the header. */
    const char *unit = *csv->units[column] ? csv->units[column] : csv->names[column];
    for (int i = 0; i < COUNT_OF(units); i++) {
        if (strcmp(unit, units[i].unit) != 0) continue;
        for (int row = 0; row < csv->rows; row++) times[row] = times[row] * units[i].seconds / units[i].parts;
        context_warn(context, (Location){csv->path, csv->header_line}, "the times are converted from %s to s",
                     unit);
        return times;
    }
    if (strncasecmp_l(unit, "sec", 3, c_locale()) != 0) csv_check_unit(context, csv, column, "time", "s");
    return times;
}

static Table read_table(const Reading *reading, const Yaml *node, const Yaml *file, const Label *input) {
    Context *context = reading->context;
    const Yaml *column = yaml_find(node, "column");
    const Yaml *interpolation = yaml_find(node, "interpolation");
    const bool hold =
        interpolation && yaml_word(context, interpolation, (const char *const[]){"linear", "hold", NULL});
    const char *name = column ? yaml_text(context, column) : NULL;
    const Csv csv = study_read_table(reading, file, (const char *const[]){"time", "t", "Time", name, NULL});
    const int time = find_time_column(context, &csv, name);
    const int value = find_value_column(context, &csv, time, name, (column ? column : node)->where);
    if (*input->unit) csv_check_unit(context, &csv, value, input->name, input->unit);
    const double *times = read_times(context, &csv, time);
    for (int i = 1; i < csv.rows; i++) {
        if (times[i] >= times[i - 1]) continue;
        refuse(context, (Location){csv.path, csv.lines[i]},
               "the time goes back from %.15g to %.15g; the column '%s' must be times in order", times[i - 1],
               times[i], csv.names[time]);
    }
    return (Table){times, csv_numbers(context, &csv, value), csv.rows, .hold = hold};
}

static void warn_of_gaps(const Reading *reading, const Table *table, const Yaml *node) {
    double earliest = 0, stop = 0;
    study_setting_range(reading->study, SETTING_STOP_TIME, &earliest, &stop);
    const double start = reading->study->inputs[SETTING_START_TIME].value, slack = 1e-9 * (stop - start);
    const double first = table->times[0], last = table->times[table->count - 1];
    if (first <= start + slack && (table->hold || last >= stop - slack)) return;
    context_warn(
        reading->context, node->where,
        "the signal for '%s' covers %g to %g of a run from %g to %g; outside that it keeps its nearest value",
        node->key, first, last, start, stop);
}

Expr add_signal_parameter(Reading *reading, Parameter parameter) {
    System *system = reading->study->system;
    const char *name = parameter.label.name;
    if (*name && names_find(&reading->parameters, name) >= 0)
        refuse(reading->context, parameter.label.where,
               "this signal needs the name '%s', which a parameter has", name);
    const int index = APPEND(reading->context, system->parameters, parameter);
    if (*name) names_put(reading->context, &reading->parameters, name, index);
    return expr_leaf(system->graph, OP_PARAMETER, index);
}

void imply_parameter(Reading *reading, const char *name, Yaml value) {
    yaml_put(reading->context, &reading->implied, name, value);
}

Table read_trace(Reading *reading, const Yaml *node, const Yaml *file, const Label *label) {
    Study *study = reading->study;
    const Table table = read_table(reading, node, file, label);
    warn_of_gaps(reading, &table, node);
    const size_t size = (size_t)table.count * sizeof(double);
    const Hash named = hash_bytes(hash_string(study->fingerprint, node->key), &table.hold, sizeof table.hold);
    study->fingerprint = hash_bytes(hash_bytes(named, table.times, size), table.values, size);
    return table;
}

static Expr read_file_signal(Reading *reading, const Yaml *node, const Yaml *file, const Label *input) {
    System *system = reading->study->system;
    const Table table = read_trace(reading, node, file, input);
    return table_signal(system, APPEND(reading->context, system->tables, table));
}

/* How the results name a file: as the study does, if a cell can hold that as it is, and else by its place. */
static const char *file_word(Context *context, const char *path, int index) {
    const bool plain = strlen(path) < NUMBER_SIZE && !strchr("=+-@ ", *path) && !strpbrk(path, ",;\"\t\r\n");
    return plain ? path : text_format(context, "file %d", index + 1);
}

/* A parameter chooses among the files, and takes each value in turn. */
static Expr read_file_axis(Reading *reading, const Yaml *node, const Yaml *files, const Label *input) {
    Context *context = reading->context;
    Graph *graph = reading->study->system->graph;
    const int count = files->children.count;
    if (!count) refuse(context, files->where, "the list of files is empty");
    const Label label = {text_format(context, "%s.file", node->key), "", "The signal's file", files->where};
    const Expr choice = add_signal_parameter(reading, (Parameter){label, TYPE_INTEGER, .binding = ZERO});
    const char **words = NEW(context, const char *, count + 1);
    Yaml places = {.kind = YAML_LIST, .where = files->where, .text = ""};
    Expr source = NO_EXPR;
    for (int i = 0; i < count; i++) {
        const Yaml *file = &files->children.items[i];
        const Expr signal = read_file_signal(reading, node, file, input);
        source = i ? expr_if(graph, expr_less(graph, choice, expr_number(graph, i)), source, signal) : signal;
        words[i] = file_word(context, file->text, i);
        APPEND(context, places.children,
               ((Yaml){.where = file->where, .text = text_format(context, "%d", i)}));
    }
    imply_parameter(reading, label.name, places);
    APPEND(context, reading->worded,
           ((Factor){.input = SETTING_COUNT + expr_node(graph, choice).index, .words = words}));
    return source;
}

void read_signals(Reading *reading) {
    Context *context = reading->context;
    Study *study = reading->study;
    const Yaml *signals = yaml_find(reading->root, "signals");
    if (!signals) return;
    yaml_expect_map(context, signals);
    for (int i = 0; i < signals->children.count; i++) {
        const Yaml *node = &signals->children.items[i];
        Input *input = find_open_input(reading, node);
        const Label *label = &study->system->variables.items[input->variable].label;
        yaml_expect_keys(context, node,
                         (const char *const[]){"file", "column", "interpolation", "random", NULL});
        const Yaml *file = yaml_find(node, "random") ? NULL : yaml_require(context, node, "file");
        input->source = !file                     ? read_random_signal(reading, node)
                        : file->kind == YAML_LIST ? read_file_axis(reading, node, file, label)
                                                  : read_file_signal(reading, node, file, label);
    }
    /* Room for the parameters that were added. So far only settings have values. */
    const int inputs = SETTING_COUNT + study->system->parameters.count;
    study->inputs = memcpy(NEW(context, Operand, inputs), study->inputs, SETTING_COUNT * sizeof(Operand));
    reading->given = memcpy((void *)NEW(context, const Location *, inputs), (const void *)reading->given,
                            SETTING_COUNT * sizeof *reading->given);
}
