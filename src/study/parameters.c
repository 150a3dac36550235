/* The study keys `parameters`, `table` and `samples`. */
#include "study/reading.h"

#include "base/text.h"
#include "blackbox/scalar.h"
#include "study/settings.h"

#include <math.h>
#include <string.h>

static _Noreturn void refuse_unknown(const Reading *reading, const char *name, Location where) {
    Context *context = reading->context;
    const System *system = reading->study->system;
    const char *start = text_format(context, "%s.start", name), *first = text_format(context, "%s[1]", name);
    if (names_find(&reading->parameters, start) >= 0) {
        refuse(context, where, "'%s' is a state, not a parameter; its start value is '%s'", name, start);
    }
    if (names_find(&reading->parameters, first) >= 0) {
        refuse(context, where, "'%s' is an array; name its elements, such as '%s', or all as '%s[:]'", name,
               first, name);
    }
    if (names_find(&reading->variables, name) >= 0)
        refuse(context, where, "'%s' is a variable, not a parameter", name);
    Spelling spelling = {.name = name};
    for (int i = 0; i < system->parameters.count; i++)
        if (*system->parameters.items[i].label.name)
            spelling_offer(&spelling, system->parameters.items[i].label.name);
    refuse(context, where, "%s has no parameter '%s'%s", system->label.name, name,
           spelling_advice(context, &spelling));
}

/* A host may set another table later, so only the study itself can take a condition out of the system. */
static void replace_initial_condition(Reading *reading, int index, Location where) {
    const System *system = reading->study->system;
    const char *name = system->parameters.items[index].label.name;
    for (int i = 0; i < system->states.count; i++) {
        State *state = &system->states.items[i];
        if (state->start != index || state->initial == NO_EXPR) continue;
        if (where.file == own_table_place.file)
            refuse(reading->context, where, "an initial condition gives '%s'; set it in the study too", name);
        state->initial = NO_EXPR;
    }
    context_warn(reading->context, where, "'%s' replaces the initial condition that the model has for it",
                 name);
}

/* The parameter that the study is about to give a value, as a factor with no values yet. */
static Factor claim(Reading *reading, const char *name, const Location *where) {
    int index = names_find(&reading->parameters, name);
    if (index < 0) refuse_unknown(reading, name, *where);
    const Parameter *parameter = &reading->study->system->parameters.items[index];
    const Location **given = &reading->given[SETTING_COUNT + index];
    if (parameter->locked && parameter->is_frozen)
        refuse(reading->context, *where,
               "'%s' was frozen when this file was flattened; set it in the model that it came from", name);
    if (parameter->locked)
        refuse(reading->context, *where, "'%s' is a constant or final, so it cannot be set", name);
    if (*given) {
        refuse(reading->context, *where, "'%s' is also given a value by %s%s", name, (*given)->file,
               (*given)->line ? text_format(reading->context, ", on line %d", (*given)->line) : "");
    }
    *given = where;
    if (parameter->is_solved) replace_initial_condition(reading, index, *where);
    if (parameter->in_blackbox) parameter->in_blackbox->is_given = true;
    Factor factor = {parameter->label, SETTING_COUNT + index, .integer = parameter->type != TYPE_REAL};
    factor.label.where = *where;
    for (int i = 0; i < reading->worded.count; i++) {
        if (reading->worded.items[i].input != factor.input) continue;
        if (where->line != parameter->label.where.line || where->file != parameter->label.where.file ||
            yaml_find(yaml_find(reading->root, "parameters"), name))
            refuse(reading->context, *where, "'%s' follows the list under `signals`; change that instead",
                   name);
        factor.words = reading->worded.items[i].words;
    }
    /* Its column must not take the name of another. */
    bool taken = word_index(name, standard_columns) >= 0;
    for (int i = 0; i < SETTING_COUNT; i++)
        taken |= setting_rows[i].may_vary && !strcmp(name, setting_rows[i].key);
    if (taken) factor.label.name = text_format(reading->context, "parameters.%s", name);
    return factor;
}

static const Parameter *parameter_of(const Reading *reading, const Factor *factor) {
    return &reading->study->system->parameters.items[factor->input - SETTING_COUNT];
}

void check_type(Context *context, const Parameter *parameter, double value, Location where) {
    if (parameter->type == TYPE_BOOLEAN && value != 0 && value != 1) {
        refuse(context, where, "'%s' is Boolean, so it takes true or false, not %.15g", parameter->label.name,
               value);
    }
    if (parameter->in_blackbox && parameter->type == TYPE_INTEGER &&
        scalar_rounded(parameter->in_blackbox->type, value) != floor(value + 0.5)) {
        refuse(context, where, "%.15g is beyond the range of '%s'", value, parameter->label.name);
    }
    if (parameter->type == TYPE_INTEGER && (value != floor(value) || fabs(value) > 0x1p53)) {
        refuse(context, where, "'%s' is an Integer, so it cannot be %.15g", parameter->label.name, value);
    }
}

static void check_may_vary(Context *context, const Parameter *parameter, Location where) {
    if (parameter->in_blackbox && !scalar_is_number(parameter->in_blackbox->type))
        refuse(context, where, "'%s' is text, so it can be set but not varied", parameter->label.name);
    if (!parameter->structural) return;
    refuse(context, where, "'%s' sizes an array or shapes the equations, so it can be set but not varied",
           parameter->label.name);
}

static double read_value(Context *context, const Yaml *node, const void *state) {
    const Parameter *parameter = state;
    double value = 0;
    if (parameter->in_blackbox && node->kind == YAML_SCALAR &&
        scalar_read_special(context, parameter->in_blackbox, node->text, node->where, &value))
        return value;
    if (parameter->type != TYPE_BOOLEAN || !truth_parse(node->text, &value))
        value = yaml_number(context, node);
    check_type(context, parameter, value, node->where);
    return value;
}

static void read_axis(Reading *reading, Factor factor, const Yaml *node) {
    Context *context = reading->context;
    const Parameter *parameter = parameter_of(reading, &factor);
    check_may_vary(context, parameter, node->where);
    Values *values = &factor.values;
    *values = values_read(context, node, read_value, parameter);
    if (parameter->in_blackbox && parameter->in_blackbox->given_text &&
        scalar_is_number(parameter->in_blackbox->type))
        refuse(context, node->where, "an integer beyond 2^53 can be set but not varied");
    if (factor.integer && !values->listed) {
        refuse(context, node->where, "this range is too long for an Integer; use a table");
    }
    for (int64_t i = 0; factor.integer && i < values->count; i++)
        check_type(context, parameter, values->listed[i], node->where);
    add_axis(reading, factor, node->where);
}

static Uncertain read_uncertain(Context *context, const Parameter *parameter, const Yaml *node) {
    check_may_vary(context, parameter, node->where);
    yaml_expect_keys(context, node, distribution_names);
    if (node->children.count != 1) refuse(context, node->where, "%s takes one distribution", node->key);
    Distribution distribution = distribution_read(context, node->children.items);
    const double *values = NULL;
    const int count = distribution_discrete_values(context, &distribution, &values);
    if (parameter->type != TYPE_REAL && !count)
        refuse(context, node->where, "'%s' is not a Real, so only choice can sample it, or integer",
               parameter->label.name);
    for (int i = 0; i < count; i++) check_type(context, parameter, values[i], node->where);
    return (Uncertain){parameter->label.name, distribution};
}

/* A range holds numbers, and a distribution holds its own keys or its choices. */
static bool is_distribution(const Yaml *node) {
    if (node->kind != YAML_MAP || !node->children.count) return false;
    const Yaml *first = node->children.items;
    return word_index(first->key, distribution_names) >= 0 ||
           (first->kind != YAML_SCALAR && node->children.count == 1);
}

static Csv parse_table(const Reading *reading, const Yaml *node) {
    Context *context = reading->context;
    const System *system = reading->study->system;
    const char **names = NEW(context, const char *, system->parameters.count + 1);
    for (int i = 0; i < system->parameters.count; i++) names[i] = system->parameters.items[i].label.name;
    return study_read_table(reading, node, names);
}

static void read_table(Reading *reading, Csv csv) {
    Context *context = reading->context;
    Location *header = NEW(context, Location, 1);
    *header = (Location){csv.path, csv.header_line};
    const int factors = reading->study->factors.count;
    const int axis = APPEND(context, reading->study->axes, ((Axis){.count = csv.rows, .is_table = true}));
    for (int column = 0; column < csv.columns; column++) {
        if (csv_is_margin(&csv, column)) continue;
        if (!*csv.names[column]) refuse(context, *header, "column %d has values but no name", column + 1);
        if (names_find(&reading->parameters, csv.names[column]) < 0 && csv_is_text(&csv, column)) {
            context_warn(context, *header, "the column '%s' is text and no parameter, so it is ignored",
                         csv.names[column]);
            continue;
        }
        Factor factor = claim(reading, csv.names[column], header);
        const Parameter *parameter = parameter_of(reading, &factor);
        check_may_vary(context, parameter, *header);
        csv_check_unit(context, &csv, column, parameter->label.name, parameter->label.unit);
        factor.axis = axis;
        factor.values = (Values){.count = csv.rows, .listed = csv_numbers(context, &csv, column)};
        for (int row = 0; row < csv.rows; row++) {
            check_type(context, parameter, factor.values.listed[row], (Location){csv.path, csv.lines[row]});
        }
        add_factor(reading, factor);
    }
    if (reading->study->factors.count == factors)
        refuse(context, *header, "no column here names a parameter");
}

/* Only its columns: study_set_table gives them their values. */
static void add_own_table(Reading *reading) {
    Study *study = reading->study;
    const int axis = APPEND(reading->context, study->axes, ((Axis){.count = 1, .is_table = true}));
    for (int i = 0; i < study->own_table.count; i++) {
        Factor factor = claim(reading, study->own_table.items[i], &own_table_place);
        check_may_vary(reading->context, parameter_of(reading, &factor), own_table_place);
        factor.axis = axis;
        add_factor(reading, factor);
    }
}

static bool has_column(const Csv *csv, const char *name) {
    for (int i = 0; i < csv->columns; i++) {
        if (!strcmp(csv->names[i], name)) return true;
    }
    return false;
}

static bool is_in_own_table(const Study *study, const char *name) {
    for (int i = 0; i < study->own_table.count; i++) {
        if (!strcmp(study->own_table.items[i], name)) return true;
    }
    return false;
}

/* A ':' among the subscripts stands for any index, as in "rod.k[:]" and "wheel[:].gain[2,:]". */
static bool matches_pattern(const char *pattern, const char *name) {
    for (; *pattern; pattern++) {
        const size_t length = *pattern == ':' ? strspn(name, "0123456789") : *pattern == *name;
        if (!length && *pattern != ' ') return false;
        name += length;
    }
    return !*name;
}

/* The entries of `parameters`, with one for each element that a pattern matches and no entry names, and
 * those that signals imply. */
static Yaml gather_entries(const Reading *reading, const Yaml *parameters, const Csv *table) {
    Context *context = reading->context;
    const System *system = reading->study->system;
    Yaml expanded = {0};
    for (int i = 0; parameters && i < parameters->children.count; i++) {
        const Yaml *node = &parameters->children.items[i];
        const bool is_pattern = strchr(node->key, ':') && names_find(&reading->parameters, node->key) < 0;
        int matched = 0;
        for (int k = 0; is_pattern && k < system->parameters.count; k++) {
            Yaml element = *node;
            element.key = system->parameters.items[k].label.name;
            if (!matches_pattern(node->key, element.key)) continue;
            if (system->parameters.items[k].structural)
                refuse(context, node->where, "'%s' shapes the equations, so set it by its own name",
                       element.key);
            if (!yaml_find(parameters, element.key)) APPEND(context, expanded.children, element);
            matched++;
        }
        if (matched && node->kind != YAML_SCALAR && !is_distribution(node))
            refuse(context, node->where, "%s takes one value or a distribution; an axis needs one element",
                   node->key);
        if (!matched) APPEND(context, expanded.children, *node);
    }
    for (int i = 0; i < reading->implied.children.count; i++) {
        const Yaml *node = &reading->implied.children.items[i];
        if (!yaml_find(parameters, node->key) && !has_column(table, node->key))
            APPEND(context, expanded.children, *node);
    }
    return expanded;
}

void read_parameters(Reading *reading) {
    Context *context = reading->context;
    Study *study = reading->study;
    const Yaml *table = yaml_find(reading->root, "table");
    LIST(Factor) sampled = {0};
    const Csv csv = table && !study->own_table.count ? parse_table(reading, table) : (Csv){0};
    const Yaml parameters = gather_entries(reading, yaml_find(reading->root, "parameters"), &csv);
    for (int i = 0; i < parameters.children.count; i++) {
        const Yaml *node = &parameters.children.items[i];
        if (is_in_own_table(study, node->key)) continue;
        /* A table from the command line runs its cases in place of the file's samples. */
        if (table && !table->where.line && node->where.line && is_distribution(node) &&
            has_column(&csv, node->key))
            continue;
        Factor factor = claim(reading, node->key, &node->where);
        const Parameter *parameter = parameter_of(reading, &factor);
        if (node->kind == YAML_SCALAR) {
            study->inputs[factor.input] = (Operand){FIXED, read_value(context, node, parameter)};
        } else if (is_distribution(node)) {
            APPEND(context, study->sampling.parameters, read_uncertain(context, parameter, node));
            factor.axis = SAMPLED;
            APPEND(context, sampled, factor);
        } else {
            read_axis(reading, factor, node);
        }
    }
    if (study->own_table.count) {
        add_own_table(reading);
    } else if (table) {
        read_table(reading, csv);
    }
    for (int i = 0; i < sampled.count; i++) add_factor(reading, sampled.items[i]);
    study->sampling.noises = study->noise_histories.count && study->noise_histories.items[0] == NO_HISTORY
                                 ? study->noise_histories.count
                                 : 0;
    sampling_read(context, yaml_find(reading->root, "samples"), &study->sampling);
}
