/* What a study must settle about its black boxes: their aliases, their open inputs, their routes, and the key
 * `timeout`. */
#include "study/reading.h"

#include "base/text.h"
#include "expr/affine.h"
#include "expr/walk.h"
#include "model/wiring.h"

#include <math.h>
#include <string.h>

const char *without_alias(const Reading *reading, const char *name) {
    const System *system = reading->study->system;
    for (int k = 0; k < system->subsystems.count; k++) {
        const BlackBox *blackbox = system->subsystems.items[k].blackbox;
        if (!blackbox || strncmp(name, blackbox->prefix, strlen(blackbox->prefix)) != 0) continue;
        const char *own = name + strlen(blackbox->prefix);
        for (int i = 0; i < blackbox->variables.count; i++) {
            const BlackBoxVariable *alias = &blackbox->variables.items[i];
            if (!alias->alias_offset) continue;
            const char *base = alias[-alias->alias_offset].label.name;
            const size_t index = alias->is_element ? strlen(strrchr(base, '[')) : 0,
                         stem = strlen(alias->label.name) - index;
            if (!strncmp(own, alias->label.name, stem) &&
                (!own[stem] || own[stem] == '[' || !strcmp(own + stem, ".start")))
                return text_format(reading->context, "%s%.*s%s", blackbox->prefix,
                                   (int)(strlen(base) - index), base, own + stem);
        }
    }
    return name;
}

void resolve_aliases(Reading *reading) {
    static const char *const sections[] = {"connections", "signals", "parameters"};
    for (int k = 0; k < COUNT_OF(sections); k++) {
        const Yaml *section = yaml_find(reading->root, sections[k]);
        for (int i = 0; section && section->kind == YAML_MAP && i < section->children.count; i++) {
            Yaml *node = &section->children.items[i];
            node->key = without_alias(reading, node->key);
            if (!k) node->text = without_alias(reading, node->text);
        }
    }
}

/* The kernels give an input the cubic of one signal, scaled, plus a ramp. A discrete one is only looked at.
 */
void check_blackbox_source(const Reading *reading, int input, Location where) {
    System *system = reading->study->system;
    const Expr source = system->inputs.items[input].source;
    for (int k = 0; k < system->subsystems.count; k++) {
        const Subsystem *subsystem = &system->subsystems.items[k];
        const BlackBox *blackbox = subsystem->blackbox;
        const int j = input - subsystem->inputs.first;
        if (!blackbox || j < 0 || j >= subsystem->inputs.count) continue;
        ExprList nodes = {0};
        int outputs = 0;
        expr_list(system->graph, &source, 1, USES(OP_OUTPUT), &nodes);
        for (int i = 0; i < nodes.count; i++)
            outputs += expr_node(system->graph, nodes.items[i]).op == OP_OUTPUT;
        const bool is_discrete = blackbox->variables.items[blackbox->inputs.items[j]].discrete;
        if (outputs <= 1 && (is_discrete ? !(expr_node(system->graph, source).uses & USES(OP_TIME))
                                         : is_affine(&(Affinity){.graph = system->graph}, source)))
            return;
        refuse(reading->context, where,
               "this input of '%s' must be %s; compute it in a subsystem of equations", blackbox->label.name,
               is_discrete ? "a function of one output, and not of the time"
                           : "linear in one output and the time");
    }
}

void hold_open_blackbox_inputs(Reading *reading) {
    System *system = reading->study->system;
    const Yaml *signals = yaml_find(reading->root, "signals"),
               *parameters = yaml_find(reading->root, "parameters");
    for (int k = 0; k < system->subsystems.count; k++) {
        const Subsystem *subsystem = &system->subsystems.items[k];
        const char *first = NULL;
        int count = 0;
        for (int j = 0; subsystem->blackbox && j < subsystem->inputs.count; j++) {
            const Input *input = &system->inputs.items[subsystem->inputs.first + j];
            const char *name = system->variables.items[input->variable].label.name;
            if (input->source != NO_EXPR || yaml_find(signals, name)) continue;
            system_hold_input(system, subsystem, j);
            if (!yaml_find(parameters, text_format(reading->context, "%s.start", name)) && !count++)
                first = name;
        }
        if (!count) continue;
        context_warn(reading->context, subsystem->label.where,
                     "the input '%s' is not connected, so it keeps its start value%s", first,
                     count > 1 ? text_format(reading->context, ", as do %d more of '%s'", count - 1,
                                             subsystem->label.name)
                               : "");
    }
}

static double setting_of(const Study *study, Setting setting) {
    double least = 0, greatest = 0;
    study_setting_range(study, setting, &least, &greatest);
    return least;
}

Trial study_trial(Context *context, const Study *study, const BlackBox *blackbox, bool as_first_instance) {
    double *values = NEW(context, double, blackbox->variables.count),
           *lanes = NEW(context, double, study_lane_count(study));
    if (as_first_instance) study_fill(study, 0, 1, lanes, 1);
    for (int i = 0; i < blackbox->variables.count; i++) {
        const BlackBoxVariable *variable = &blackbox->variables.items[i];
        const Operand given = variable->parameter < 0 ? (Operand){FIXED, variable->start}
                                                      : study->inputs[SETTING_COUNT + variable->parameter];
        values[i] = given.lane == FIXED ? given.value
                    : as_first_instance ? lanes[given.lane]
                                        : variable->start;
    }
    const double start = setting_of(study, SETTING_START_TIME), stop = setting_of(study, SETTING_STOP_TIME);
    /* An experiment takes up to three steps. */
    const double step = setting_of(study, SETTING_STEP);
    return (Trial){values,
                   start,
                   fmax(stop, start + 3 * step),
                   step,
                   setting_of(study, SETTING_RTOL),
                   study->problem.timeout,
                   .wants_rollback = study->problem.adaptive || study->problem.methods[METHOD_IFOSMONDI]};
}

static void read_timeout(Reading *reading) {
    const Yaml *timeout = yaml_find(reading->root, "timeout");
    if (!timeout) return;
    reading->study->problem.timeout = yaml_number(reading->context, timeout);
    if (reading->study->problem.timeout <= 0)
        refuse(reading->context, timeout->where, "timeout must be above 0, not %s", timeout->text);
    if (!system_has_fmus(reading->study->system))
        context_warn(reading->context, timeout->where, "timeout applies only to a system with an FMU");
}

/* A long range counts by its first values. */
static bool has_only_multiples(const Study *study, Setting setting, double origin, double unit) {
    const Operand input = study->inputs[setting];
    const Values values = input.lane == FIXED ? (Values){.count = 1, .listed = &input.value}
                                              : study->factors.items[input.lane].values;
    for (int64_t i = 0; i < values.count && (values.listed || i < 2); i++) {
        const double ratio = (values_at(&values, i) - origin) / unit;
        if (fabs(ratio - round(ratio)) > SNAP_STEPS) return false;
    }
    return true;
}

static bool takes_any_step(const BlackBox *blackbox) {
    return blackbox_abilities(blackbox)->variable_step &&
           !(blackbox->interface == INTERFACE_CS && blackbox->internal_step > 0);
}

/* A black box that moves only in steps of its own is defined by them, so the default is then to take those.
 */
static void check_step(const Reading *reading, const BlackBox *blackbox) {
    Study *study = reading->study;
    const Yaml *accuracy = yaml_find(reading->root, "accuracy");
    const Label *label = &blackbox->label;
    const bool is_fixed = !blackbox_abilities(blackbox)->variable_step;
    if (!takes_any_step(blackbox) && study->audit == USUAL_AUDIT && !accuracy) study->audit = 0;
    if (!takes_any_step(blackbox) && study->accuracy > 0 && !accuracy) {
        study->accuracy = 0;
        study->problem.adaptive = false;
    }
    if (study->problem.adaptive && is_fixed) {
        refuse(reading->context, accuracy ? accuracy->where : *reading->given[SETTING_STEP_TOLERANCE],
               "'%s' cannot vary its step, so it needs `step`, not %s", label->name,
               accuracy ? "accuracy" : "step_tolerance");
    }
    double least = 0, greatest = 0;
    study_setting_range(study, SETTING_STEP, &least, &greatest);
    const double start = setting_of(study, SETTING_START_TIME);
    if (is_fixed && !(has_only_multiples(study, SETTING_STOP_TIME, start, least) &&
                      has_only_multiples(study, SETTING_STOP_TIME, start, greatest))) {
        context_warn(reading->context, label->where,
                     "'%s' cannot vary its step, and the run is no whole number of steps, so its last values "
                     "are extrapolated",
                     label->name);
    }
    if (blackbox->interface == INTERFACE_CS && blackbox->internal_step > 0 &&
        (study->problem.adaptive || !has_only_multiples(study, SETTING_STEP, 0, blackbox->internal_step))) {
        context_warn(reading->context, label->where,
                     "'%s' moves in steps of %g s, so its values lag unless `step` is a multiple of that",
                     label->name, blackbox->internal_step);
    }
}

static void warn_of_missing_starts(const Reading *reading, const BlackBox *blackbox) {
    for (int i = 0; i < blackbox->variables.count; i++) {
        const BlackBoxVariable *variable = &blackbox->variables.items[i];
        if (!variable->lacks_start || variable->parameter < 0 ||
            reading->given[SETTING_COUNT + variable->parameter])
            continue;
        context_warn(reading->context, blackbox->label.where,
                     "resizing has left '%s%s' without a start value; it and any others like it start as 0",
                     blackbox->prefix, variable->label.name);
        return;
    }
}

void route_blackboxes(Reading *reading) {
    const Study *study = reading->study;
    if (reading->source->never_forks && system_has_fmus(study->system))
        context_raise(reading->context,
                      &(Error){SALVO_WOULD_FORK, "the study has FMUs, which run in forked processes"});
    read_timeout(reading);
    if (study->problem.methods[METHOD_MONOLITHIC])
        refuse_blackboxes(reading->context, study->system,
                          "the method monolithic needs the equations of every subsystem");
    for (int k = 0; k < study->system->subsystems.count; k++) {
        Subsystem *subsystem = &study->system->subsystems.items[k];
        if (!subsystem->blackbox) continue;
        const Trial trials[] = {study_trial(reading->context, study, subsystem->blackbox, false),
                                study_trial(reading->context, study, subsystem->blackbox, true)};
        blackbox_choose_route(reading->context, subsystem->blackbox, trials, study->factors.count ? 2 : 1);
        check_step(reading, subsystem->blackbox);
        warn_of_missing_starts(reading, subsystem->blackbox);
        system_add_blackbox_states(study->system, subsystem);
    }
}
