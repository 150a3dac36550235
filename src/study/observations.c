/* The study keys `metrics`, `requirements` and `record`. */
#include "study/reading.h"

#include "base/text.h"
#include "expr/walk.h"
#include "model/rate.h"
#include "modelica/modelica.h"
#include "study/settings.h"
#include "study/sizes.h"

#include <math.h>
#include <string.h>

const char *const standard_columns[] = {"instance", "method",         "step", "status", "end_time",
                                        "steps",    "coupling_error", "time", NULL};

enum { SETTLING_TIME = -1 };
static const struct {
    const char *name;
    int kind;
    const char *unit; /* NULL for its argument's */
} functions[] = {
    {"final", REDUCE_FINAL, NULL},
    {"min", REDUCE_MIN, NULL},
    {"max", REDUCE_MAX, NULL},
    {"mean", REDUCE_MEAN, NULL},
    {"rms", REDUCE_RMS, NULL},
    {"integral", REDUCE_INTEGRAL, NULL},
    {"time_of_max", REDUCE_TIME_OF_MAX, "s"},
    {"value_at", REDUCE_VALUE_AT, NULL},
    {"first_time", REDUCE_FIRST_TIME, "s"},
    {"last_time", REDUCE_LAST_TIME, "s"},
    {"count", REDUCE_COUNT, ""},
    {"duration", REDUCE_DURATION, "s"},
    {"std", REDUCE_STD, NULL},
    {"settling_time", SETTLING_TIME, "s"},
    {"error", REDUCE_ERROR, ""},
};

/* While metrics are read, every call is a reduction leaf, `final` too: so a variable that is left outside
 * one can be seen. */
typedef struct {
    int function;
    Expr argument, time, from, to;
} Call;

/* What der made, whose form does not show its unit. */
typedef struct {
    Expr value;
    const char *unit;
} Derived;

typedef struct {
    Reading *reading;
    Graph *graph;
    LIST(Call) calls;
    Names columns; /* of the metrics and requirements so far */
    bool in_requirement;
    Expr from, to; /* of the call that is being read */
    IntList named; /* the variables that the current expression names */
    LIST(Derived) derived;
} Observer;

const char *without_quotes(const Reading *reading, const char *name) {
    if (names_find(&reading->variables, name) >= 0 || names_find(&reading->parameters, name) >= 0)
        return name;
    char *plain = NEW(reading->context, char, strlen(name) + 1), *out = plain;
    for (const char *at = name; *at; at++) {
        if (*at != '\'') *out++ = *at;
    }
    return names_find(&reading->variables, plain) >= 0 || names_find(&reading->parameters, plain) >= 0 ? plain
                                                                                                       : name;
}

static Expr resolve_name(void *state, const char *name, Location where) {
    Observer *observer = state;
    const Reading *reading = observer->reading;
    const Study *study = reading->study;
    name = without_quotes(reading, name);
    const int metric = names_find(&observer->columns, name), variable = names_find(&reading->variables, name);
    const int parameter = names_find(&reading->parameters, name);
    if (metric >= 0 && (observer->in_requirement || (variable < 0 && parameter < 0))) {
        return study->problem.observations.metrics.items[metric];
    }
    if (parameter >= 0) return expr_leaf(observer->graph, OP_PARAMETER, parameter);
    const System *system = study->system;
    if (variable >= 0) {
        APPEND(reading->context, observer->named, variable);
        return system->variables.items[variable].value;
    }
    const Expr measurement = names_find(&reading->measurements, name);
    if (measurement >= 0) return measurement;
    Spelling spelling = {.name = name};
    for (int i = 0; i < study->metrics.count; i++)
        spelling_offer(&spelling, study->metrics.items[i].label.name);
    for (int i = 0; i < system->variables.count; i++)
        spelling_offer(&spelling, system->variables.items[i].label.name);
    for (int i = 0; i < system->parameters.count; i++)
        spelling_offer(&spelling, system->parameters.items[i].label.name);
    refuse(reading->context, where, "unknown name '%s'%s", name,
           spelling_advice(reading->context, &spelling));
}

static Expr call_leaf(Observer *observer, Call call) {
    int index = 0;
    while (index < observer->calls.count && memcmp(&observer->calls.items[index], &call, sizeof call) != 0)
        index++;
    if (index == observer->calls.count) APPEND(observer->reading->context, observer->calls, call);
    return expr_leaf(observer->graph, OP_REDUCTION, index);
}

static void take_window(void *state, const char *name, Expr value, Location where) {
    Observer *observer = state;
    Context *context = observer->reading->context;
    if (strcmp(name, "from") != 0 && strcmp(name, "to") != 0)
        refuse(context, where, "there is no argument '%s'; a reduction takes 'from' and 'to'", name);
    if (!expr_uses_only(observer->graph, value, USES(OP_PARAMETER)))
        refuse(context, where, "'%s' must be made of numbers and parameters", name);
    *(*name == 'f' ? &observer->from : &observer->to) = value;
}

static int function_named(const char *name) {
    int function = 0;
    while (function < COUNT_OF(functions) && strcmp(functions[function].name, name) != 0) function++;
    return function;
}

static Expr call_named(Observer *observer, Call call, const char *name) {
    call.function = function_named(name);
    return call_leaf(observer, call);
}

/* It is made of the other reductions. A value that is outside its band at the end has not settled. */
static Expr settling_time(Observer *observer, Call call, const Expr *arguments) {
    Graph *graph = observer->graph;
    const Expr gap = expr_subtract(graph, call.argument, arguments[1]), band = arguments[2];
    call.argument = expr_less(graph, expr_multiply(graph, band, band), expr_multiply(graph, gap, gap));
    const Expr outside = call_named(observer, call, "last_time");
    call.argument = expr_leaf(graph, OP_TIME, 0);
    const Expr first = call_named(observer, call, "min"), last = call_named(observer, call, "max");
    const Expr settled = expr_if(graph,
                                 expr_less(graph, outside,
                                           expr_subtract(graph, last,
                                                         expr_multiply(graph, expr_number(graph, 1e-12),
                                                                       expr_subtract(graph, last, first)))),
                                 outside, expr_number(graph, NAN));
    return expr_if(graph, expr_equal(graph, outside, outside), settled, first);
}

/* A unit times seconds to the power 1 or -1, where that is plain; else "". */
static const char *times_seconds(Context *context, const char *unit, int power) {
    const int length = (int)strcspn(unit, "/");
    const char *below = unit + length;
    if (!*unit || strchr(unit, '(')) return "";
    if (!strcmp(unit, "s")) return power > 0 ? "s2" : "1";
    if (!strcmp(below, "/s")) return text_format(context, "%.*s%s", length, unit, power > 0 ? "" : "/s2");
    if (!strcmp(below, "/s2")) return text_format(context, "%.*s%s", length, unit, power > 0 ? "/s" : "/s3");
    if (*below) return "";
    return power < 0           ? text_format(context, "%s/s", unit)
           : strcmp(unit, "1") ? text_format(context, "%s.s", unit)
                               : "s";
}

/* The unit of an expression, where that takes no algebra; else "". */
static const char *unit_of(const Observer *observer, Expr expr, int depth) {
    const System *system = observer->reading->study->system;
    for (int i = 0; i < observer->named.count; i++) {
        const Variable *variable = &system->variables.items[observer->named.items[i]];
        if (variable->value == expr) return variable->label.unit;
    }
    for (int i = 0; i < observer->derived.count; i++) {
        if (observer->derived.items[i].value == expr) return observer->derived.items[i].unit;
    }
    const Node node = expr_node(observer->graph, expr);
    if (depth > 8) return "";
    switch (node.op) {
    case OP_TIME: return "s";
    case OP_PARAMETER: return system->parameters.items[node.index].label.unit;
    case OP_REDUCTION: {
        const Call *call = &observer->calls.items[node.index];
        const char *unit = functions[call->function].unit;
        if (!unit) unit = unit_of(observer, call->argument, depth + 1);
        return functions[call->function].kind == REDUCE_INTEGRAL
                   ? times_seconds(observer->graph->context, unit, 1)
                   : unit;
    }
    case OP_IF: return unit_of(observer, node.arguments[1], depth + 1);
    case OP_NEGATE:
    case OP_ABS: return unit_of(observer, node.arguments[0], depth + 1);
    case OP_ADD:
    case OP_SUBTRACT:
    case OP_MIN:
    case OP_MAX: {
        const char *unit = unit_of(observer, node.arguments[0], depth + 1);
        return *unit ? unit : unit_of(observer, node.arguments[1], depth + 1);
    }
    default: return "";
    }
}

static Expr with_unit(Observer *observer, Expr value, const char *unit) {
    if (*unit) APPEND(observer->graph->context, observer->derived, ((Derived){value, unit}));
    return value;
}

static Expr resolve_call(void *state, const char *name, const Expr *arguments, int count, Location where) {
    Observer *observer = state;
    Context *context = observer->reading->context;
    const int function = function_named(name),
              kind = function < COUNT_OF(functions) ? functions[function].kind : REDUCE_FINAL;
    Call call = {function, count ? arguments[0] : ZERO, ZERO, observer->from, observer->to};
    const bool is_builtin =
        function == COUNT_OF(functions) || ((kind == REDUCE_MIN || kind == REDUCE_MAX) && count == 2);
    observer->from = observer->to = NO_EXPR;
    if ((call.from != NO_EXPR || call.to != NO_EXPR) && (is_builtin || !LOOKS_BETWEEN(kind)))
        refuse(context, where, "%s takes no 'from' or 'to' here", name);
    if (count == 1 && !strcmp(name, "der"))
        return with_unit(observer, rate_of(observer->reading->study->system, call.argument, where),
                         times_seconds(context, unit_of(observer, call.argument, 0), -1));
    if (is_builtin) return NO_EXPR;
    const int wanted = kind == REDUCE_VALUE_AT ? 2 : kind == SETTLING_TIME ? 3 : 1;
    if (count != wanted) {
        refuse(context, where, "%s takes %s", name,
               wanted == 1   ? "one argument"
               : wanted == 2 ? "an expression and a time"
                             : "an expression, a target and a band");
    }
    for (int i = 0; i < count; i++) {
        if (kind == REDUCE_VALUE_AT && i &&
            !expr_uses_only(observer->graph, arguments[i], USES(OP_PARAMETER)))
            refuse(context, where, "the time of value_at must be made of numbers and parameters");
        if (!expr_uses_only(observer->graph, arguments[i], ~USES(OP_REDUCTION)))
            refuse(context, where, "the argument of %s cannot hold another reduction or metric", name);
    }
    if (kind == REDUCE_VALUE_AT) call.time = arguments[1];
    return kind == SETTLING_TIME ? settling_time(observer, call, arguments) : call_leaf(observer, call);
}

/* How many of the reductions in an expression are error(), or with `is_error` false are not. */
static int count_calls(const Observer *observer, Expr expr, bool is_error) {
    ExprList order = {0};
    int count = 0;
    if (!observer->calls.count) return 0;
    expr_list(observer->graph, &expr, 1, USES(OP_REDUCTION), &order);
    for (int i = 0; i < order.count; i++) {
        const Node node = expr_node(observer->graph, order.items[i]);
        count += node.op == OP_REDUCTION &&
                 (functions[observer->calls.items[node.index].function].kind == REDUCE_ERROR) == is_error;
    }
    return count;
}

static bool is_error(const Observer *observer, Expr expr) {
    return count_calls(observer, expr, true) && !count_calls(observer, expr, false);
}

static bool is_condition(const Observer *observer, Expr expr) {
    const Node node = expr_node(observer->graph, expr);
    switch (node.op) {
    case OP_LESS:
    case OP_LESS_EQUAL:
    case OP_EQUAL:
    case OP_AND:
    case OP_OR:
    case OP_NOT: return true;
    case OP_IF: return is_condition(observer, node.arguments[2]);
    case OP_EVENT: return is_condition(observer, node.arguments[0]);
    case OP_DISCRETE: return observer->reading->study->system->discretes.items[node.index].is_boolean;
    case OP_REDUCTION: return is_condition(observer, observer->calls.items[node.index].argument);
    case OP_PARAMETER:
        return observer->reading->study->system->parameters.items[node.index].type == TYPE_BOOLEAN;
    default: return expr == ZERO || expr == ONE;
    }
}

static void check_column_name(const Observer *observer, const Yaml *node) {

    const Study *study = observer->reading->study;
    bool taken =
        word_index(node->key, standard_columns) >= 0 || names_find(&observer->columns, node->key) >= 0;
    for (int i = 0; i < study->factors.count; i++)
        taken |= !strcmp(node->key, study->factors.items[i].label.name);
    if (taken)
        refuse(observer->reading->context, node->where,
               "the results already use the name '%s'; choose another", node->key);
    if (!*node->key) refuse(observer->reading->context, node->where, "this expression needs a name");
}

static Expr read_expression(Observer *observer, const Yaml *map, const Yaml *node) {
    Context *context = observer->reading->context;
    check_column_name(observer, node);
    const char *text = yaml_text(context, node);
    const Yaml *next = node + 1;
    if (next < map->children.items + map->children.count && !*next->text && strchr(next->key, ')')) {
        refuse(context, node->where, "inside { }, put quotes around an expression with a comma");
    }
    observer->named.count = 0;
    observer->from = observer->to = NO_EXPR;
    Expr expr = modelica_read_expression(observer->graph, text, node->where,
                                         &(Vocabulary){resolve_name, resolve_call, observer, take_window});
    if (!expr_uses_only(observer->graph, expr, USES(OP_PARAMETER) | USES(OP_REDUCTION))) {
        refuse(
            context, node->where,
            "'%s' changes with time; put its variables inside a reduction, such as final(), max() or mean()",
            node->key);
    }
    return expr;
}

static void add_column(Observer *observer, Label label, Expr expr) {
    Context *context = observer->reading->context;
    Study *study = observer->reading->study;
    names_put(context, &observer->columns, label.name,
              APPEND(context, study->problem.observations.metrics, expr));
    if (observer->in_requirement) {
        APPEND(context, study->requirements, label);
    } else {
        APPEND(context, study->metrics, ((Metric){label, is_error(observer, expr)}));
    }
}

static void read_columns(Observer *observer, const Yaml *map) {
    yaml_expect_map(observer->reading->context, map);
    for (int i = 0; i < map->children.count; i++) {
        const Yaml *node = &map->children.items[i];
        Expr expr = read_expression(observer, map, node);
        if (observer->in_requirement && !is_condition(observer, expr)) {
            refuse(observer->reading->context, node->where,
                   "the requirement '%s' must be a condition, such as peak < 5000", node->key);
        }
        add_column(observer, (Label){node->key, unit_of(observer, expr, 0), node->text, node->where}, expr);
    }
}

/* The outputs, and then the states if they are asked for or there is nothing else. */
static IntList outputs_and_states(Context *context, const System *system, bool states) {
    IntList list = {0};
    bool *listed = NEW(context, bool, system->variables.count);
    for (int i = 0; i < system->outputs.count; i++) {
        listed[system->outputs.items[i].variable] = true;
        APPEND(context, list, system->outputs.items[i].variable);
    }
    for (int i = 0; i < system->variables.count; i++) {
        if (system->variables.items[i].is_result && !listed[i]) APPEND(context, list, i);
        listed[i] |= system->variables.items[i].is_result;
    }
    states |= !list.count;
    for (int i = 0; states && i < system->states.count; i++) {
        if (!listed[system->states.items[i].variable])
            APPEND(context, list, system->states.items[i].variable);
    }
    return list;
}

static void add_final_values(Observer *observer) {
    Context *context = observer->reading->context;
    const System *system = observer->reading->study->system;
    const IntList variables = outputs_and_states(context, system, false);
    for (int i = 0; i < variables.count; i++) {
        const Variable *variable = &system->variables.items[variables.items[i]];
        Label label = variable->label;
        label.name = text_format(context, "final(%s)", label.name);
        add_column(observer, label, call_leaf(observer, (Call){0, variable->value, ZERO, NO_EXPR, NO_EXPR}));
    }
}

/* Subset simulation steers by the margin of one requirement, which becomes the last metric. */
static void add_margin(Observer *observer, const Yaml *of) {
    Context *context = observer->reading->context;
    Study *study = observer->reading->study;
    ExprList *columns = &study->problem.observations.metrics;
    Spelling spelling = {.name = yaml_text(context, of)};
    const int place = study->metrics.count, column = names_find(&observer->columns, spelling.name);
    for (int i = 0; i < study->requirements.count; i++)
        spelling_offer(&spelling, study->requirements.items[i].name);
    if (column < place)
        refuse(context, of->where, "there is no requirement '%s'%s", spelling.name,
               spelling_advice(context, &spelling));
    const Expr margin = condition_margin(observer->graph, columns->items[column]);
    if (margin == NO_EXPR)
        refuse(context, of->where,
               "'%s' must compare with < or >, so that a run shows how near it came to failing",
               spelling.name);
    const Yaml named = {.key = text_format(context, "margin(%s)", spelling.name), .where = of->where};
    check_column_name(observer, &named);
    study->rare_requirement = column - place;
    APPEND(context, study->metrics,
           ((Metric){.label = {named.key, "", "How far the requirement is from failing", of->where}}));
    APPEND(context, *columns, margin);
    memmove(columns->items + place + 1, columns->items + place,
            (size_t)study->requirements.count * sizeof margin);
    columns->items[place] = margin;
}

/* error() is meant to change with the steps, so what is made of it has no size, and always counts as right.
 */
static void add_sizes(Observer *observer) {
    Study *study = observer->reading->study;
    Observations *observations = &study->problem.observations;
    observations->is_audited = true;
    for (int i = 0; i < observations->metrics.count; i++) {
        const Expr column = observations->metrics.items[i];
        const Expr size = count_calls(observer, column, true) ? expr_number(observer->graph, INFINITY)
                          : i < study->metrics.count
                              ? metric_size(observer->graph, column, observer->calls.count)
                              : scaled_margin(observer->graph, column, observer->calls.count);
        APPEND(observer->reading->context, observations->sizes, size);
    }
}

/* Replaces each call by what the kernels compute. With sizes each call is a reduction, so that the leaves of
 * their scales keep their numbers. */
static void settle_calls(Observer *observer) {
    Context *context = observer->reading->context;
    Observations *observations = &observer->reading->study->problem.observations;
    Expr *meanings = NEW(context, Expr, 2 * observer->calls.count);
    for (int i = 0; i < observer->calls.count; i++) {
        const Call call = observer->calls.items[i];
        const Reduction reduction = {(ReductionKind)functions[call.function].kind, call.argument, call.time,
                                     call.from, call.to};
        const bool is_final = reduction.kind == REDUCE_FINAL;
        const int index =
            is_final && !observations->is_audited ? 0 : APPEND(context, observations->reductions, reduction);
        meanings[i] = is_final ? call.argument : expr_leaf(observer->graph, OP_REDUCTION, index);
        meanings[observer->calls.count + i] = NO_EXPR;
    }
    expr_substitute(observer->graph, observations->metrics.items, observations->metrics.count, OP_REDUCTION,
                    meanings);
    expr_substitute(observer->graph, observations->sizes.items, observations->sizes.count, OP_REDUCTION,
                    meanings);
}

static void record_variable(Reading *reading, const Yaml *node) {
    Context *context = reading->context;
    Study *study = reading->study;
    const System *system = study->system;
    Spelling spelling = {.name = yaml_text(context, node)};
    const size_t length = strlen(spelling.name);
    const int before = study->recorded.count;
    for (int i = 0; i < system->variables.count; i++) {
        const char *name = system->variables.items[i].label.name;
        spelling_offer(&spelling, name);
        /* An array's name stands for all its elements. */
        if (strncmp(name, spelling.name, length) != 0 || (name[length] && name[length] != '[')) continue;
        for (int k = 0; k < before; k++) {
            if (study->recorded.items[k] == i) refuse(context, node->where, "'%s' is recorded twice", name);
        }
        APPEND(context, study->recorded, i);
    }
    if (study->recorded.count > before) return;
    refuse(context, node->where, "%s has no variable '%s'%s", system->label.name, spelling.name,
           spelling_advice(context, &spelling));
}

static void read_record(Reading *reading) {
    Context *context = reading->context;
    Study *study = reading->study;
    const Yaml *record = yaml_find(reading->root, "record"), *variables = yaml_find(record, "variables");
    study->records = record != NULL;
    study->record_where = record ? record->where : (Location){study->path, 0};
    study->problem.observations.by_interval = reading->given[SETTING_RECORD_INTERVAL] || study->accuracy > 0;
    if (record) yaml_expect_keys(context, record, (const char *const[]){"variables", "interval", NULL});
    if (!variables) {
        study->recorded = outputs_and_states(context, study->system, true);
    } else if (variables->kind != YAML_LIST) {
        record_variable(reading, variables);
    }
    for (int i = 0; variables && i < variables->children.count; i++)
        record_variable(reading, &variables->children.items[i]);
    for (int i = 0; i < study->recorded.count; i++) {
        APPEND(context, study->problem.observations.recorded,
               study->system->variables.items[study->recorded.items[i]].value);
    }

    if (record && study->problem.adaptive && study->count > 1 && !study->problem.observations.by_interval) {
        refuse(context, record->where,
               "record needs an interval, because each instance chooses its own steps");
    }
    const Setting grid[] = {SETTING_STOP_TIME, SETTING_STEP};
    for (int i = 0; i < COUNT_OF(grid) && record && !reading->given[SETTING_RECORD_INTERVAL]; i++) {
        double least = 0, greatest = 0;
        study_setting_range(study, grid[i], &least, &greatest);
        if (least == greatest) continue;
        refuse(context, record->where,
               "record needs an interval, because %s varies and so the instances' times differ",
               setting_rows[grid[i]].key);
    }
}

void read_observations(Reading *reading) {
    Observer observer = {.reading = reading, .graph = reading->study->system->graph};
    const Yaml *metrics = yaml_find(reading->root, "metrics"),
               *requirements = yaml_find(reading->root, "requirements");
    if (metrics) read_columns(&observer, metrics);
    if (!reading->study->metrics.count) add_final_values(&observer);
    observer.in_requirement = true;
    if (requirements) read_columns(&observer, requirements);
    if (reading->study->sampling.design == DESIGN_SUBSET)
        add_margin(&observer, yaml_find(yaml_find(reading->root, "samples"), "of"));
    reading->study->problem.observations.requirements = reading->study->requirements.count;
    if (reading->study->inputs[SETTING_ACCURACY].value > 0) add_sizes(&observer);
    settle_calls(&observer);
    read_record(reading);
}

Problem study_problem(const Study *study, bool always) {
    Problem problem = study->problem;
    if (!study->records && !always) problem.observations.recorded.count = 0;
    return problem;
}
