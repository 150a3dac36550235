/* salvo_study_describe: the text that `salvo check` prints. */
#include "run/handles.h"

#include "blackbox/wording.h"
#include "coupling/coupling.h"
#include "report/wording.h"
#include "study/settings.h"

enum { MOST_LISTED = 6 };

static const char *word_factor(Context *context, const Study *study, int lane) {
    const Factor *factor = &study->factors.items[lane];
    const Values *values = &factor->values;
    if (factor->axis == SAMPLED) {
        const int index = lane - (study->factors.count - study->sampling.parameters.count);
        return text_format(context, "sampled: %s",
                           distribution_names[study->sampling.parameters.items[index].distribution.kind]);
    }
    if (study->axes.items[factor->axis].is_table)
        return text_format(context, "%s of the table", word_counted(context, (double)values->count, "row"));
    if (values->count > MOST_LISTED && !factor->words) {
        return text_format(context, "%s from %.10g to %.10g",
                           word_counted(context, (double)values->count, "value"), values_at(values, 0),
                           values_at(values, values->count - 1));
    }
    Text text = {.context = context};
    for (int64_t i = 0; i < values->count; i++) {
        const double value = values_at(values, i);
        text_add(&text, "%s%s", i ? ", " : "",
                 factor->words ? factor->words[(int)value] : text_format(context, "%.10g", value));
    }
    return text.chars;
}

static const char *word_input(Context *context, const Study *study, int input) {
    const Operand operand = study->inputs[input];
    if (operand.lane == FIXED) {
        const char *const *words = input < SETTING_COUNT ? setting_rows[input].words : NULL;
        return words ? words[(int)operand.value] : text_format(context, "%.10g", operand.value);
    }
    if (operand.lane >= study->factors.count) return "follows what varies";
    const Factor *factor = &study->factors.items[operand.lane];
    return factor->input == input ? word_factor(context, study, operand.lane)
                                  : text_format(context, "follows %s", factor->label.name);
}

static const char *word_parameter(Context *context, const Study *study, int parameter) {
    const BlackBoxVariable *in_blackbox = study->system->parameters.items[parameter].in_blackbox;
    if (in_blackbox && in_blackbox->given_text) return in_blackbox->given_text;
    return in_blackbox && !scalar_is_number(in_blackbox->type)
               ? in_blackbox->start_text
               : word_input(context, study, SETTING_COUNT + parameter);
}

static void describe_inputs(Text *text, const Study *study) {
    Context *context = text->context;
    Grid grid = {"Parameters", 4, .labels = 4};
    for (int i = 0; i < study->system->parameters.count; i++) {
        const Parameter *parameter = &study->system->parameters.items[i];
        if (parameter->locked) continue;
        GRID_ADD(context, &grid, parameter->label.name, word_parameter(context, study, i),
                 parameter->label.unit, parameter->label.description);
    }
    if (grid.cells.count) grid_print(text, &grid);
    grid = (Grid){"Settings", 3, .labels = 3};
    if (study->accuracy > 0)
        GRID_ADD(context, &grid, "accuracy", text_format(context, "%g", study->accuracy), "");
    for (int i = 0; i < KEYED_SETTINGS; i++) {
        const SettingRow *row = &setting_rows[i];
        if (!setting_applies((Setting)i, study->problem.adaptive)) continue;
        if (row->type == ABOVE_ZERO && study->inputs[i].lane == FIXED && !(study->inputs[i].value > 0))
            continue;
        GRID_ADD(context, &grid,
                 row->section ? text_format(context, "%s.%s", row->section, row->key) : row->key,
                 word_input(context, study, i), row->unit);
    }
    grid_print(text, &grid);
}

static void describe_run(Text *text, const Study *study, const Layout *layout, const char *route) {
    Context *context = text->context;
    Grid grid = {"Results", 3, .labels = 3};
    for (int i = 0; i < layout->columns.count; i++) {
        const Field *field = &layout->columns.items[i];
        if (field->role != ROLE_METRIC && field->role != ROLE_REQUIREMENT) continue;
        GRID_ADD(context, &grid, field->role == ROLE_METRIC ? "metric" : "requirement",
                 word_label(context, field), field->description);
    }
    if (layout->rows) {
        GRID_ADD(context, &grid, "recorded", word_counted(context, layout->recorded.count - 1, "variable"),
                 layout->spacing == 0
                     ? "at each step"
                     : text_format(context, "at %s", word_counted(context, (double)layout->rows, "time")));
    }
    if (grid.cells.count) grid_print(text, &grid);
    if (layout->is_joined) text_add(text, "\n%s.", JOINED_MEANING);
    text_add(text, "\n%s%s", layout->rare_column ? "Up to " : "",
             word_counted(context, (double)layout->count, "instance"));
    if (*layout->design) {
        text_add(text, ", from %s (%s, seed %lld)",
                 word_counted(context, (double)study->sampling.count, "sample"), layout->design,
                 (long long)layout->seed);
    }
    if (layout->runs_per_sample > 1) text_add(text, " of %d runs each", layout->runs_per_sample);
    text_add(text, ", in the %s engine on %s (%s).\n%s%sThe results need up to about %s of disk.\n",
             layout->engine, layout->device, layout->hardware, route, *route ? "\n" : "",
             word_bytes(context, disk_needed(layout)));
}

static void describe_loops(Text *text, const Coupling *coupling) {
    const System *system = coupling->system;
    bool *shown = NEW(text->context, bool, coupling->signals.count);
    bool any = false;
    for (int first = 0; first < coupling->signals.count; first++) {
        if (coupling->loop_of[first] < 0 || shown[first]) continue;
        text_add(text, "An algebraic loop joins");
        for (int i = first; i < coupling->signals.count; i++) {
            if (coupling->loop_of[i] != coupling->loop_of[first]) continue;
            const Output *output = &system->outputs.items[coupling->signals.items[i]];
            text_add(text, "%s %s", i > first ? "," : "",
                     system->variables.items[output->variable].label.name);
            any = shown[i] = true;
        }
        text_add(text, ".\n");
    }
    for (int i = 0; i < system->loops.count; i++)
        text_add(text, "Solved together, %s: %s.\n", system->loops.items[i].description,
                 system->loops.items[i].name);
    if (!any && !system->loops.count) text_add(text, "There is no algebraic loop.\n");
}

static void describe_subsystem(Text *text, const System *system, const Subsystem *subsystem) {
    const Range states = subsystem->states;
    const bool is_described =
        *subsystem->label.description && subsystem->label.description != system->label.description;
    if (!states.count || subsystem->blackbox) return;
    text_add(text, "%s%s%s%s has the state%s", subsystem->label.name, is_described ? " (" : "",
             is_described ? subsystem->label.description : "", is_described ? ")" : "",
             states.count > 1 ? "s" : "");
    for (int i = 0; i < states.count && i < 2 * MOST_LISTED; i++)
        text_add(text, "%s %s", i ? "," : "",
                 system->variables.items[system->states.items[states.first + i].variable].label.name);
    text_add(text, "%s.\n", states.count > 2 * MOST_LISTED ? " and more" : "");
}

static void describe_system(Text *text, const System *system) {
    Context *context = text->context;
    const Coupling *coupling = coupling_analyse(context, system, true);
    text_add(text, "%s%s%s\n", system->label.name, *system->label.description ? ": " : "",
             system->label.description);
    Grid grid = {"Subsystems", 5, .labels = 2};
    GRID_ADD(context, &grid, "name", "equations", "states", "inputs", "outputs");
    for (int i = 0; i < system->subsystems.count; i++) {
        const Subsystem *subsystem = &system->subsystems.items[i];
        const Linearised *linearised = &coupling->subsystems[i];
        const char *kind = subsystem->blackbox ? "black box"
                           : !linearised->affine_f || (!linearised->affine_g && !subsystem->states.count)
                               ? "nonlinear"
                           : linearised->affine_g ? "linear"
                                                  : "linear, with nonlinear outputs";
        GRID_ADD(context, &grid, subsystem->label.name, kind, word_count(context, subsystem->states.count),
                 word_count(context, subsystem->inputs.count), word_count(context, subsystem->outputs.count));
    }
    grid_print(text, &grid);
    text_add(text, "\n");
    for (int i = 0; i < system->subsystems.count; i++)
        describe_subsystem(text, system, &system->subsystems.items[i]);
    describe_loops(text, coupling);
}

/* What the run would not use is probed here too, on a copy. */
static void describe_blackbox(Text *text, const Study *study, const BlackBox *routed) {
    static const char *const headings[INTERFACE_COUNT][2] = {{"Model Exchange claims", "does"},
                                                             {"Co-Simulation claims", "does"}};
    Context *context = text->context;
    Trial trial = study_trial(context, study, routed, false);
    BlackBox *blackbox = memcpy(NEW(context, BlackBox, 1), routed, sizeof *routed);
    trial.wants_rollback = trial.wants_slopes = true;
    blackbox_probe(context, blackbox, INTERFACE_CS, &trial);
    if (blackbox->interface == INTERFACE_CS) blackbox_probe(context, blackbox, INTERFACE_ME, &trial);
    Grid grid = {text_format(context, "%s%s%s: %s.", blackbox->label.name, blackbox->file ? ", from " : "",
                             blackbox->file ? blackbox->file : "", route_sentence(context, routed)),
                 .columns = 1};
    for (int row = -1; row < ABILITY_COUNT; row++) {
        GRID_ADD(context, &grid, row < 0 ? "capability" : ability_names[row]);
        for (int i = 0; i < INTERFACE_COUNT; i++) {
            if (!blackbox->claimed[i].runs) continue;
            GRID_ADD(
                context, &grid,
                row < 0 ? headings[i][0] : ability_words(context, &blackbox->claimed[i], (Interface)i, row),
                row < 0 ? headings[i][1] : ability_words(context, &blackbox->seen[i], (Interface)i, row));
        }
        if (row < 0) grid.columns = grid.labels = grid.cells.count;
    }
    grid_print(text, &grid);
    for (int i = 0; i < INTERFACE_COUNT; i++) {
        if (blackbox->trouble[i])
            text_add(text, "  %s did not run: %s\n", i == INTERFACE_ME ? "Model Exchange" : "Co-Simulation",
                     blackbox->trouble[i]);
    }
}

/* Works in the study's Context, where the text must live. */
static void write_description(void *argument) {
    const Call *call = argument;
    const Study *study = call->study->study;
    Text text = {.context = call->study->context};
    describe_system(&text, study->system);
    for (int k = 0; k < study->system->subsystems.count; k++) {
        if (study->system->subsystems.items[k].blackbox)
            describe_blackbox(&text, study, study->system->subsystems.items[k].blackbox);
    }
    describe_inputs(&text, study);
    describe_run(&text, study, call->results->layout, call->route);
    call->study->description = text.chars;
}

static void check(void *argument) {
    Call *call = argument;
    Error error;
    call_plan(call);
    call_raise_unless(call, context_try(call->study->context, write_description, call, &error), &error);
}

salvo_status salvo_study_describe(salvo_study *study, const salvo_options *options, const char **text,
                                  salvo_error *error) {
    const salvo_status status = call_do(check, study, options, NULL, error);
    *text = status == SALVO_OK ? study->description : NULL;
    return status;
}
