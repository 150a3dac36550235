/* A variable's reference is its place in one array: parameters, states, inputs, derivatives, outputs. */
#include "blackbox/callbacks.h"

#include "base/names.h"
#include "base/text.h"
#include "blackbox/instance.h"

#include <math.h>
#include <string.h>

typedef struct {
    salvo_point point;
    double *values, *derivatives, *jacobian, *saved;
    double saved_time;
    bool has_started, is_evaluated, is_linearised;
} CallbackState;

static const salvo_subsystem *table_of(const BlackBoxInstance *instance) {
    return instance->blackbox->source;
}

static Verdict verdict_of(BlackBoxInstance *instance, int returned, const char *callback) {
    if (returned) instance_log(instance, VERDICT_ERROR, "%s returned %d", callback, returned);
    return returned ? VERDICT_ERROR : VERDICT_OK;
}

static CallbackState *changed(BlackBoxInstance *instance) {
    CallbackState *own = instance->handle;
    own->is_evaluated = own->is_linearised = false;
    return own;
}

static Verdict open_instance(BlackBoxInstance *instance) {
    const BlackBox *blackbox = instance->blackbox;
    const int n = blackbox->states.count, inputs = blackbox->inputs.count, rows = n + blackbox->outputs.count;
    CallbackState *own = instance->handle = NEW(instance->context, CallbackState, 1);
    double *values = NEW(instance->context, double, blackbox->variables.count),
           *states = values + blackbox->variables.count - rows - inputs - n;
    for (int i = 0; i < blackbox->variables.count; i++) values[i] = blackbox->variables.items[i].start;
    *own = (CallbackState){
        {table_of(instance)->user, NULL, values, instance->instantiation.start_time, states, states + n},
        values,
        states + n + inputs,
        NEW(instance->context, double, table_of(instance)->linearise ? rows *(n + inputs) : 0),
        .saved = NEW(instance->context, double, n)};
    return VERDICT_OK;
}

static void close_instance(BlackBoxInstance *instance) {
    CallbackState *own = instance->handle;
    if (own && own->has_started && table_of(instance)->finish) table_of(instance)->finish(&own->point);
}

static Verdict change(BlackBoxInstance *instance, Transition transition) {
    if (transition != ENTER_INITIALISATION) return VERDICT_OK;
    CallbackState *own = changed(instance);
    const int returned = table_of(instance)->start ? table_of(instance)->start(&own->point) : 0;
    own->has_started = !returned;
    return verdict_of(instance, returned, "start");
}

static Verdict evaluate(BlackBoxInstance *instance) {
    CallbackState *own = instance->handle;
    if (own->is_evaluated) return VERDICT_OK;
    own->is_evaluated = true;
    return verdict_of(instance,
                      table_of(instance)->evaluate(&own->point, own->derivatives,
                                                   own->derivatives + instance->blackbox->states.count),
                      "evaluate");
}

static Verdict get(BlackBoxInstance *instance, Parcel *parcel) {
    const Verdict verdict = evaluate(instance);
    for (int i = 0; i < parcel->references.count; i++)
        ((double *)parcel->values)[i] =
            ((CallbackState *)instance->handle)->values[parcel->references.items[i]];
    return verdict;
}

static Verdict set(BlackBoxInstance *instance, const Parcel *parcel) {
    CallbackState *own = changed(instance);
    for (int i = 0; i < parcel->references.count; i++)
        own->values[parcel->references.items[i]] = ((const double *)parcel->values)[i];
    return VERDICT_OK;
}

static Verdict derive(BlackBoxInstance *instance, Parcel *unknowns, const BlackBoxVariable *known,
                      const double *seed) {
    const BlackBox *blackbox = instance->blackbox;
    CallbackState *own = instance->handle;
    const ptrdiff_t columns = blackbox->states.count + blackbox->inputs.count,
                    first_row = own->derivatives - own->values;
    int returned = 0;
    if (!own->is_linearised) {
        memset(own->jacobian, 0,
               (size_t)((blackbox->states.count + blackbox->outputs.count) * columns) * sizeof(double));
        returned = table_of(instance)->linearise(&own->point, own->jacobian);
        own->is_linearised = true;
    }
    const double *column = own->jacobian + (known->reference - (first_row - columns));
    for (int i = 0; i < unknowns->references.count; i++)
        ((double *)unknowns->values)[i] =
            *seed * column[(unknowns->references.items[i] - first_row) * columns];
    return verdict_of(instance, returned, "linearise");
}

static Verdict place(BlackBoxInstance *instance, double time, const double *states) {
    CallbackState *own = changed(instance);
    own->point.time = time;
    memcpy(own->point.states, states, (size_t)instance->blackbox->states.count * sizeof *states);
    return VERDICT_OK;
}

static Verdict fetch(BlackBoxInstance *instance, Vector vector, double *values, size_t count) {
    const CallbackState *own = instance->handle;
    const Verdict verdict = vector == VECTOR_STATES ? VERDICT_OK : evaluate(instance);
    memcpy(values, vector == VECTOR_STATES ? own->point.states : own->derivatives, count * sizeof *values);
    return verdict;
}

static Verdict have_no_event_info(BlackBoxInstance *instance, EventInfo *event_info) {
    (void)instance;
    event_info->wants_event = false;
    return VERDICT_OK;
}

static Verdict step(BlackBoxInstance *instance, const CosimulationStep *stride, EventInfo *event_info) {
    (void)event_info;
    CallbackState *own = changed(instance);
    const int returned = table_of(instance)->step(&own->point, stride->h, stride->polynomials);
    own->point.time = stride->t + stride->h;
    return verdict_of(instance, returned, "step");
}

static Verdict save(BlackBoxInstance *instance) {
    CallbackState *own = instance->handle;
    own->saved_time = own->point.time;
    memcpy(own->saved, own->point.states, (size_t)instance->blackbox->states.count * sizeof(double));
    return VERDICT_OK;
}

static Verdict restore(BlackBoxInstance *instance) {
    const CallbackState *own = instance->handle;
    return place(instance, own->saved_time, own->saved);
}

static const Binding binding = {
    open_instance,      close_instance,     change, get,  set,  derive, place, fetch,
    have_no_event_info, have_no_event_info, step,   NULL, save, restore};

static IntList add_variables(Context *context, BlackBox *blackbox, const salvo_variable *list,
                             BlackBoxCausality causality, bool derivatives) {
    IntList added = {0};
    for (; list && list->name; list++) {
        const Label label = {text_format(context, derivatives ? "der(%s)" : "%s", list->name),
                             text_format(context, "%s", list->unit && !derivatives ? list->unit : ""), "",
                             blackbox->label.where};
        if (!isfinite(list->start) || !isfinite(list->nominal))
            refuse(context, blackbox->label.where, "the start and the nominal of '%s' must be finite",
                   list->name);
        const BlackBoxVariable variable = {label,
                                           SCALAR_FLOAT64,
                                           causality,
                                           (unsigned)blackbox->variables.count,
                                           .elements = 1,
                                           .settable = !derivatives && causality != BLACKBOX_OUTPUT,
                                           .smooth = causality == BLACKBOX_INPUT,
                                           .start = list->start,
                                           .nominal = list->nominal != 0 ? fabs(list->nominal) : 1};
        APPEND(context, added, blackbox->variables.count);
        APPEND(context, blackbox->variables, variable);
    }
    return added;
}

/* An output may share a state's name, and then the name means the output. */
static void check_names(Context *context, const BlackBox *blackbox) {
    Names names = {0};
    for (int i = 0; i < blackbox->variables.count; i++) {
        const BlackBoxVariable *variable = &blackbox->variables.items[i];
        const int earlier = names_find(&names, variable->label.name);
        if (earlier >= 0 && !(variable->causality == BLACKBOX_OUTPUT &&
                              blackbox->variables.items[earlier].causality == BLACKBOX_LOCAL))
            refuse(context, blackbox->label.where, "two variables of '%s' are named '%s'",
                   blackbox->label.name, variable->label.name);
        if (earlier >= 0) blackbox->variables.items[earlier].is_shadowed = true;
        names_put(context, &names, variable->label.name, i);
    }
}

BlackBox *callbacks_blackbox(Context *context, const salvo_subsystem *table, Label label) {
    salvo_subsystem *own = NEW(context, salvo_subsystem, 1);
    memcpy(own, table, table->size < sizeof *own ? table->size : sizeof *own);
    if (!own->evaluate)
        refuse(context, label.where, "the callbacks of '%s' need their size and `evaluate`", label.name);
    if (own->input_order < 0 || own->input_order > 3)
        refuse(context, label.where, "the input_order of '%s' must be 0 to 3", label.name);
    BlackBox *blackbox = NEW(context, BlackBox, 1);
    *blackbox = (BlackBox){label,
                           text_format(context, "%s.", label.name),
                           .kind = "C callbacks",
                           .binding = &binding,
                           .source = own,
                           .time_unit = 1,
                           .experiment = {NAN, NAN, NAN, label.where}};
    add_variables(context, blackbox, own->parameters, BLACKBOX_PARAMETER, false);
    blackbox->states = add_variables(context, blackbox, own->states, BLACKBOX_LOCAL, false);
    blackbox->inputs = add_variables(context, blackbox, own->inputs, BLACKBOX_INPUT, false);
    blackbox->derivatives = add_variables(context, blackbox, own->states, BLACKBOX_LOCAL, true);
    blackbox->outputs = add_variables(context, blackbox, own->outputs, BLACKBOX_OUTPUT, false);
    check_names(context, blackbox);
    blackbox->claimed[own->step ? INTERFACE_CS : INTERFACE_ME] =
        (Abilities){true,
                    own->step ? own->input_order : 3,
                    .shows_states = true,
                    .directional = own->linearise != NULL,
                    .rolls_back = !own->step || own->can_roll_back,
                    .variable_step = true,
                    .refreshes = true};
    return blackbox;
}
