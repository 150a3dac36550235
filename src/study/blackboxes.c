/* What a study must settle about its black boxes: their open inputs, their routes, and the key `timeout`. */
#include "study/reading.h"

#include "base/text.h"
#include "model/wiring.h"

#include <math.h>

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
                   study->problem.adaptive || study->problem.methods[METHOD_IFOSMONDI]};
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

static void check_step(const Reading *reading, const BlackBox *blackbox) {
    const Problem *problem = &reading->study->problem;
    if (problem->adaptive && !blackbox_abilities(blackbox)->variable_step) {
        refuse(reading->context, *reading->given[SETTING_STEP_TOLERANCE],
               "'%s' cannot vary its step, so it needs `step`, not step_tolerance", blackbox->label.name);
    }
}

void route_blackboxes(Reading *reading) {
    const Study *study = reading->study;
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
        system_add_blackbox_states(study->system, subsystem);
    }
}
