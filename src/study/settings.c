#include "study/settings.h"

#include "model/blackbox.h"
#include "study/reading.h"

#include <math.h>
#include <string.h>

static const char *const method_names[METHOD_COUNT + 1] = {[METHOD_MISSILES] = "missiles",
                                                           [METHOD_JACOBI] = "jacobi",
                                                           [METHOD_MONOLITHIC] = "monolithic",
                                                           [METHOD_IFOSMONDI] = "ifosmondi"};
static const char *const estimator_names[] = {
    [ESTIMATOR_EXPONENTIAL] = "exponential", [ESTIMATOR_STEHFEST] = "stehfest", NULL};
static const char *const lu_names[] = {
    [LU_AUTO] = "auto", [LU_CUBLAS] = "cublas", [LU_CUSOLVER] = "cusolver", NULL};
#define AS_WORD(name, word) word,
static const char *const solver_names[] = {EACH_SOLVER(AS_WORD) NULL};

const SettingRow setting_rows[SETTING_COUNT] = {
    [SETTING_METHOD] = {NULL, "method", ONE_WORD, true, METHOD_MISSILES, "", .words = method_names},
    [SETTING_START_TIME] = {NULL, "start_time", ANY_NUMBER, false, NAN, .unit = "s"},
    [SETTING_STOP_TIME] = {NULL, "stop_time", ANY_NUMBER, true, NAN, .unit = "s"},
    [SETTING_STEP] = {NULL, "step", ABOVE_ZERO, true, NAN, .unit = "s"},
    [SETTING_CONTROL_ORDER] = {NULL, "control_order", WHOLE_NUMBER, true, 2, "", .most = 2},
    [SETTING_RTOL] = {"solver", "rtol", ABOVE_ZERO, false, 1e-8, .unit = ""},
    [SETTING_ATOL] = {"solver", "atol", ABOVE_ZERO, false, 1e-10, .unit = ""},
    [SETTING_MAX_STEPS] = {"solver", "max_steps", WHOLE_NUMBER, false, 1e5, "", .least = 1, .most = 1e9},
    [SETTING_RECORD_INTERVAL] = {"record", "interval", ABOVE_ZERO, false, 0, .unit = "s"},
    [SETTING_ESTIMATOR] = {NULL, "estimator", ONE_WORD, true, ESTIMATOR_EXPONENTIAL, "",
                           .words = estimator_names},
    [SETTING_COUPLING_TOLERANCE] = {NULL, "coupling_tolerance", ABOVE_ZERO, true, 1e-8, .unit = ""},
    [SETTING_STEP_TOLERANCE] = {NULL, "step_tolerance", ABOVE_ZERO, true, 0, .unit = ""},
    [SETTING_MAX_STEP] = {NULL, "max_step", ABOVE_ZERO, false, 0, .unit = "s"},
    [SETTING_MIN_STEP] = {NULL, "min_step", ABOVE_ZERO, false, 0, .unit = "s"},
    [SETTING_STEP_LIMIT] = {NULL, "step_limit", WHOLE_NUMBER, false, 1e6, "", .least = 1, .most = 1e9},
    [SETTING_EVENT_LIMIT] = {NULL, "event_limit", WHOLE_NUMBER, false, 1e6, "", .most = 1e9},
    [SETTING_FLOOR] = {.usual = 1},
    [SETTING_EFFORT_LIMIT] = {.usual = INFINITY},
};

#define MOST_STEPS 1e9
enum { MOST_AUDITED = 4096 };
enum { USUAL_STEP_COUNT = 500 }; /* as in other Modelica tools */

#define USUAL_ACCURACY 1e-4
/* Under `accuracy`: the first tolerance whose results may be kept, as a share of it and at most; the solver's
 * rtol as a share of that tolerance, and its atol as a share of rtol; and `step_limit`. */
#define TOLERANCE_SHARE 0.1
#define LOOSEST_TOLERANCE 2e-4
#define RTOL_SHARE 0.1
#define ATOL_SHARE 1e-4
#define USUAL_EFFORT_LIMIT 1e8

static double read_value(Context *context, const Yaml *node, const void *state) {
    const SettingRow *row = state;
    if (row->type == ONE_WORD) return yaml_word(context, node, row->words);
    if (row->type == WHOLE_NUMBER)
        return (double)yaml_integer(context, node, (int64_t)row->least, (int64_t)row->most);
    double value = yaml_number(context, node);
    if (row->type == ABOVE_ZERO && value <= 0)
        refuse(context, node->where, "%s must be above 0, not %s", row->key, node->text);
    return value;
}

static void read_setting(Reading *reading, Setting setting, const Yaml *node) {
    Context *context = reading->context;
    const SettingRow *row = &setting_rows[setting];
    reading->given[setting] = &node->where;
    if (node->kind == YAML_SCALAR) {
        reading->study->inputs[setting].value = read_value(context, node, row);
        return;
    }
    if (!row->may_vary)
        refuse(context, node->where, "%s takes a single value: it cannot be an axis", row->key);
    if (node->kind == YAML_MAP && (row->type == ONE_WORD || row->type == WHOLE_NUMBER)) {
        refuse(context, node->where, "%s takes a value or a list, not a range", row->key);
    }
    Factor factor = {.label = {.name = row->key, .unit = row->unit, .description = ""},
                     .input = (int)setting,
                     .words = row->words,
                     .integer = row->type == WHOLE_NUMBER,
                     .values = values_read(context, node, read_value, row)};
    add_axis(reading, factor, node->where);
}

static void read_section(Reading *reading, const Yaml *map, const char *section) {
    for (int i = 0; map && map->kind == YAML_MAP && i < map->children.count; i++) {
        for (int setting = 0; setting < KEYED_SETTINGS; setting++) {
            const SettingRow *row = &setting_rows[setting];
            if (!strcmp(row->section ? row->section : "", section) &&
                !strcmp(row->key, map->children.items[i].key)) {
                read_setting(reading, (Setting)setting, &map->children.items[i]);
            }
        }
    }
}

void bind_default_step(Reading *reading) {
    Study *study = reading->study;
    if (!study->step_follows_stop) return;
    const Operand none = {FIXED, 0};
    const Operand length = add_instruction(
        reading, (Instruction){OP_SUBTRACT,
                               {study->inputs[SETTING_STOP_TIME], study->inputs[SETTING_START_TIME], none}});
    study->inputs[SETTING_STEP] =
        add_instruction(reading, (Instruction){OP_DIVIDE, {length, {FIXED, USUAL_STEP_COUNT}, none}});
    if (study->accuracy > 0) study->inputs[SETTING_RECORD_INTERVAL] = study->inputs[SETTING_STEP];
}

void study_setting_range(const Study *study, Setting setting, double *least, double *greatest) {
    if (study->step_follows_stop &&
        (setting == SETTING_STEP || (setting == SETTING_RECORD_INTERVAL && study->accuracy > 0))) {
        const double start = study->inputs[SETTING_START_TIME].value;
        study_setting_range(study, SETTING_STOP_TIME, least, greatest);
        *least = (*least - start) / USUAL_STEP_COUNT;
        *greatest = (*greatest - start) / USUAL_STEP_COUNT;
        return;
    }
    const Operand input = study->inputs[setting];
    *least = *greatest = input.value;
    if (input.lane == FIXED) return;
    const Values *values = &study->factors.items[input.lane].values;
    *least = *greatest = values_at(values, 0);
    for (int64_t i = values->listed ? 1 : values->count - 1; i < values->count; i++) {
        *least = fmin(*least, values_at(values, i));
        *greatest = fmax(*greatest, values_at(values, i));
    }
}

static Location origin(const Reading *reading, Setting setting) {
    if (reading->given[setting]) return *reading->given[setting];
    const System *system = reading->study->system;
    return system->experiment.where.file ? system->experiment.where : system->label.where;
}

static void take_default(Reading *reading, Setting setting, double from_model, double otherwise) {
    if (!reading->given[setting])
        reading->study->inputs[setting].value = isnan(from_model) ? otherwise : from_model;
}

static void check_spacing(const Reading *reading, Setting setting, double start, double stop) {
    const char *key = setting_rows[setting].key;
    double spacing = 0, greatest = 0, time = fmax(fabs(start), fabs(stop));
    study_setting_range(reading->study, setting, &spacing, &greatest);
    const Location where = origin(reading, setting);
    if (!(spacing > 0)) refuse(reading->context, where, "%s must be above 0, not %g", key, spacing);
    if (spacing < 1000 * TIME_ROUNDING * time) {
        refuse(reading->context, where,
               "%s %g is lost in the rounding of times near %g; it must be at least %.2g", key, spacing, time,
               1050 * TIME_ROUNDING * time);
    }
    if ((stop - start) / spacing > MOST_STEPS) {
        refuse(reading->context, where, "%s %g makes %.3g steps from %g to %g; the limit is %g", key, spacing,
               (stop - start) / spacing, start, stop, MOST_STEPS);
    }
}

bool setting_applies(Setting setting, bool adaptive) {
    const bool for_adaptive = setting == SETTING_STEP_TOLERANCE || setting == SETTING_MAX_STEP ||
                              setting == SETTING_MIN_STEP || setting == SETTING_STEP_LIMIT;
    return adaptive ? setting != SETTING_STEP : !for_adaptive;
}

static void choose_step_control(Reading *reading) {
    const bool adaptive = reading->study->problem.adaptive =
        reading->given[SETTING_STEP_TOLERANCE] || reading->study->accuracy > 0;
    for (int i = 0; i < KEYED_SETTINGS; i++) {
        if (!reading->given[i] || setting_applies((Setting)i, adaptive)) continue;
        refuse(reading->context, *reading->given[i],
               adaptive ? "%s and step_tolerance exclude each other; max_step bounds adaptive steps"
                        : "%s is for adaptive steps, so it excludes step",
               setting_rows[i].key);
    }
}

static void read_accuracy(Reading *reading) {
    Context *context = reading->context;
    const Yaml *node = yaml_find(reading->root, "accuracy");
    const bool has_steps = reading->given[SETTING_STEP] || reading->given[SETTING_STEP_TOLERANCE];
    const double accuracy = reading->study->accuracy = node        ? yaml_number(context, node)
                                                       : has_steps ? 0
                                                                   : USUAL_ACCURACY;
    if (!node) return;
    if (!(accuracy >= 1e-12 && accuracy < 1))
        refuse(context, node->where,
               "accuracy is a fraction of each metric's size, from 1e-12 to below 1, not %s", node->text);
    if (has_steps)
        refuse(context, node->where, "accuracy chooses the steps, so it excludes step and step_tolerance");
}

/* What the study gives holds where it is the tighter. */
static double tighten(Reading *reading, Setting setting, double value) {
    double *own = &reading->study->inputs[setting].value;
    return *own = reading->given[setting] ? fmin(*own, value) : value;
}

/* A black box cannot be bounded over a step, so its steps are no longer than the rows would be apart. */
void settle_accuracy(Reading *reading) {
    Study *study = reading->study;
    Operand *inputs = study->inputs;
    if (study->accuracy == 0) return;
    const double tolerance =
        tighten(reading, SETTING_STEP_TOLERANCE, fmin(TOLERANCE_SHARE * study->accuracy, LOOSEST_TOLERANCE));
    tighten(reading, SETTING_ATOL, ATOL_SHARE * tighten(reading, SETTING_RTOL, RTOL_SHARE * tolerance));
    inputs[SETTING_ACCURACY].value = study->audit ? study->accuracy : 0;
    inputs[SETTING_FLOOR].value = FIRST_FLOOR;
    if (!reading->given[SETTING_STEP_LIMIT]) inputs[SETTING_STEP_LIMIT].value = USUAL_EFFORT_LIMIT;
    inputs[SETTING_EFFORT_LIMIT] = inputs[SETTING_STEP_LIMIT];
    if (!reading->given[SETTING_RECORD_INTERVAL]) inputs[SETTING_RECORD_INTERVAL] = inputs[SETTING_STEP];
    if (!reading->given[SETTING_MAX_STEP] && system_has_blackboxes(study->system))
        study_setting_range(study, SETTING_STEP, &inputs[SETTING_MAX_STEP].value, &(double){0});
    study->problem.may_join = !reading->given[SETTING_METHOD] && !reading->given[SETTING_CONTROL_ORDER] &&
                              !reading->given[SETTING_ESTIMATOR];
    /* Without the audit, the rows are those of the first pass. */
    if (!study->audit) study->fingerprint = hash_string(study->fingerprint, "audit");
}

static void settle_times(Reading *reading) {
    Study *study = reading->study;
    const Experiment *experiment = &study->system->experiment;
    take_default(reading, SETTING_START_TIME, experiment->start_time, 0);
    const double start = study->inputs[SETTING_START_TIME].value;
    take_default(reading, SETTING_STOP_TIME, experiment->stop_time, start + 1);
    double earliest = 0, latest = 0;
    study_setting_range(study, SETTING_STOP_TIME, &earliest, &latest);
    if (!(earliest - start > 1000 * TIME_ROUNDING * fmax(fabs(start), fabs(earliest)))) {
        refuse(reading->context,
               origin(reading, reading->given[SETTING_STOP_TIME] ? SETTING_STOP_TIME : SETTING_START_TIME),
               "stop_time %.15g must be after start_time %.15g, by more than their rounding", earliest,
               start);
    }
    take_default(reading, SETTING_STEP, experiment->step, (earliest - start) / USUAL_STEP_COUNT);
    study->step_follows_stop = earliest < latest && study->accuracy > 0 &&
                               !reading->given[SETTING_RECORD_INTERVAL] && isnan(experiment->step);
    if (!reading->given[SETTING_STEP_TOLERANCE])
        check_spacing(reading, SETTING_STEP, start, study->step_follows_stop ? earliest : latest);
    if (reading->given[SETTING_MAX_STEP]) check_spacing(reading, SETTING_MAX_STEP, start, latest);
    const double min_step = study->inputs[SETTING_MIN_STEP].value;
    const double max_step =
        reading->given[SETTING_MAX_STEP] ? study->inputs[SETTING_MAX_STEP].value : (earliest - start) / 100;
    if (min_step > max_step) {
        refuse(reading->context, origin(reading, SETTING_MIN_STEP), "min_step %g is above max_step %g",
               min_step, max_step);
    }
    if (reading->given[SETTING_RECORD_INTERVAL])
        check_spacing(reading, SETTING_RECORD_INTERVAL, start, latest);
}

void read_settings(Reading *reading) {
    Context *context = reading->context;
    Study *study = reading->study;
    const Yaml *solver = yaml_find(reading->root, "solver"), *type = yaml_find(solver, "type");
    if (solver)
        yaml_expect_keys(context, solver, (const char *const[]){"type", "rtol", "atol", "max_steps", NULL});
    if (type) study->problem.solver = (SolverType)yaml_word(context, type, solver_names);

    for (int i = 0; i < SETTING_COUNT; i++) study->inputs[i] = (Operand){FIXED, setting_rows[i].usual};
    read_section(reading, reading->root, "");
    read_section(reading, solver, "solver");
    read_section(reading, yaml_find(reading->root, "record"), "record");
    read_accuracy(reading);
    choose_step_control(reading);
    settle_times(reading);

    study->problem.limits_events = reading->given[SETTING_EVENT_LIMIT] != NULL;
    const Yaml *audit = yaml_find(reading->root, "audit");
    study->audit = audit ? (int)yaml_integer(context, audit, 0, MOST_AUDITED) : USUAL_AUDIT;
    const Yaml *lu = yaml_find(reading->root, "lu");
    if (lu) study->problem.lu = (LuLibrary)yaml_word(context, lu, lu_names);
    double least = 0, greatest = 0;
    study_setting_range(study, SETTING_ESTIMATOR, &least, &greatest);
    study->problem.stehfest = greatest == ESTIMATOR_STEHFEST;

    const Operand method = study->inputs[SETTING_METHOD];
    const Values methods = method.lane == FIXED ? (Values){.count = 1, .listed = &method.value}
                                                : study->factors.items[method.lane].values;
    for (int64_t i = 0; i < methods.count; i++) study->problem.methods[(int)methods.listed[i]] = true;
}
