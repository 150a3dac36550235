/* FMI 3.0's C interface. Under Co-Simulation an FMU takes its events by itself, and never returns early. */
#include "fmi/library.h"

#include <math.h>

typedef void Logger(void *instance, int status, const char *category, const char *message);
typedef void Updater(void *instance, double time, bool wants_inputs, bool may_get, bool step_finished,
                     bool may_return, bool *returns, double *return_time);

#define VALUES (void *, const unsigned *, size_t, void *, size_t)
/* clang-format off */
#define EACH_FUNCTION(X) \
    X(void, FreeInstance, (void *)) \
    X(void *, InstantiateModelExchange, (const char *, const char *, const char *, bool, bool, void *, Logger *)) \
    X(void *, InstantiateCoSimulation, (const char *, const char *, const char *, bool, bool, bool, bool, \
                                        const unsigned *, size_t, void *, Logger *, Updater *)) \
    X(int, SetDebugLogging, (void *, bool, size_t, const char *const *)) \
    X(int, EnterConfigurationMode, (void *)) \
    X(int, ExitConfigurationMode, (void *)) \
    X(int, EnterInitializationMode, (void *, bool, double, double, bool, double)) \
    X(int, ExitInitializationMode, (void *)) \
    X(int, Terminate, (void *)) \
    X(int, SetString, VALUES) \
    X(int, SetBinary, (void *, const unsigned *, size_t, const size_t *, const uint8_t *const *, size_t)) \
    X(int, GetDirectionalDerivative, (void *, const unsigned *, size_t, const unsigned *, size_t, const double *, \
                                      size_t, double *, size_t)) \
    X(int, GetFMUState, (void *, void **)) \
    X(int, SetFMUState, (void *, void *)) \
    X(int, FreeFMUState, (void *, void **)) \
    X(int, EnterEventMode, (void *)) \
    X(int, UpdateDiscreteStates, (void *, bool *, bool *, bool *, bool *, bool *, double *)) \
    X(int, EnterContinuousTimeMode, (void *)) \
    X(int, CompletedIntegratorStep, (void *, bool, bool *, bool *)) \
    X(int, SetTime, (void *, double)) \
    X(int, SetContinuousStates, (void *, const double *, size_t)) \
    X(int, GetContinuousStates, (void *, double *, size_t)) \
    X(int, GetContinuousStateDerivatives, (void *, double *, size_t)) \
    X(int, GetEventIndicators, (void *, double *, size_t)) \
    X(int, GetOutputDerivatives, (void *, const unsigned *, size_t, const int32_t *, double *, size_t)) \
    X(int, DoStep, (void *, double, double, bool, bool *, bool *, bool *, double *))
/* clang-format on */

#define AS_ACCESSORS(name, Type, word) AS_MEMBER(int, Get##word, VALUES) AS_MEMBER(int, Set##word, VALUES)
#define AS_ACCESSOR_NAMES(name, Type, word) "Get" #word, "Set" #word,

typedef struct {
    void *handle;
    EACH_FUNCTION(AS_MEMBER)
    EACH_NUMERIC_SCALAR(AS_ACCESSORS)
    void *saved;
} Library;

static Verdict get(BlackBoxInstance *instance, Parcel *parcel) {
#define AS_GET(name, Type, word)       \
    if (parcel->type == SCALAR_##name) \
        return FMI(instance, Get##word, references, count, parcel->values, values);
    const unsigned *references = parcel->references.items;
    const size_t count = (size_t)parcel->references.count, values = (size_t)parcel->places.count;
    EACH_NUMERIC_SCALAR(AS_GET)
    return VERDICT_ERROR;
}

static Verdict set(BlackBoxInstance *instance, const Parcel *parcel) {
#define AS_SET(name, Type, word)       \
    if (parcel->type == SCALAR_##name) \
        return FMI(instance, Set##word, references, count, parcel->values, values);
    const unsigned *references = parcel->references.items;
    const size_t count = (size_t)parcel->references.count, values = (size_t)parcel->places.count;
    EACH_NUMERIC_SCALAR(AS_SET)
    AS_SET(STRING, , String)
    size_t *sizes = NEW(instance->context, size_t, values);
    const uint8_t **starts = NEW(instance->context, const uint8_t *, values);
    for (size_t i = 0; i < values; i++) {
        sizes[i] = ((const Bytes *)parcel->values)[i].size;
        starts[i] = ((const Bytes *)parcel->values)[i].start;
    }
    return FMI(instance, SetBinary, references, count, sizes, starts, values);
}

static void take_log(void *instance, int status, const char *category, const char *message) {
    (void)category;
    if (instance && message) instance_log(instance, (Verdict)status, "%s", message);
}

/* FMI 3 has no derivatives of inputs. Instead the FMU asks for their values from inside its step. */
static void update_inputs(void *state, double time, bool wants_inputs, bool may_get, bool step_finished,
                          bool may_return, bool *returns, double *return_time) {
    (void)may_get, (void)step_finished, (void)may_return;
    BlackBoxInstance *instance = state;
    const CosimulationStep *stride = instance->stride;
    if (returns) *returns = false;
    if (return_time) *return_time = time;
    if (!wants_inputs || !stride || !stride->order || !stride->smooth) return;
    for (int i = 0; i < stride->smooth->places.count; i++) {
        ((double *)stride->smooth->values)[i] =
            polynomial_at(stride->polynomials + 4 * stride->smooth->places.items[i], time - stride->t);
    }
    instance_check(instance, set(instance, stride->smooth), "taking its inputs inside a step");
}

/* The FMU is told beforehand which inputs will be set from inside a step. */
static void *instantiate_cosimulation(BlackBoxInstance *instance) {
    const BlackBox *blackbox = instance->blackbox;
    LIST(unsigned) required = {0};
    for (int j = 0; blackbox->claimed[INTERFACE_CS].input_order && j < blackbox->inputs.count; j++) {
        const BlackBoxVariable *input = &blackbox->variables.items[blackbox->inputs.items[j]];
        if (input->smooth && !input->element) APPEND(instance->context, required, input->reference);
    }
    return LIBRARY(instance)->InstantiateCoSimulation(blackbox->label.name, fmu_of(instance)->token,
                                                      fmu_of(instance)->resources, false, false, false, false,
                                                      required.items, (size_t)required.count, instance,
                                                      take_log, required.count ? update_inputs : NULL);
}

static Verdict open_instance(BlackBoxInstance *instance) {
    static const char *const names[] = {EACH_FUNCTION(AS_NAME) EACH_NUMERIC_SCALAR(AS_ACCESSOR_NAMES) NULL};
    if (!library_load(instance, "fmi3", names)) return VERDICT_ERROR;
    const Library *library = LIBRARY(instance);
    const Fmu *fmu = fmu_of(instance);
    const char *name = instance->blackbox->label.name;
    if (instance->instantiation.interface == INTERFACE_ME) {
        if (!library->InstantiateModelExchange) return library_lacks(instance, "InstantiateModelExchange");
        instance->handle = library->InstantiateModelExchange(name, fmu->token, fmu->resources, false, false,
                                                             instance, take_log);
    } else {
        if (!library->InstantiateCoSimulation) return library_lacks(instance, "InstantiateCoSimulation");
        instance->handle = instantiate_cosimulation(instance);
    }
    if (instance->handle) ASK_FOR_MESSAGES(instance);
    return instance->handle ? VERDICT_OK : VERDICT_ERROR;
}

static void close_instance(BlackBoxInstance *instance) {
    if (instance->handle && LIBRARY(instance)->saved && !instance->failed)
        FMI(instance, FreeFMUState, &LIBRARY(instance)->saved);
    if (instance->handle) LIBRARY(instance)->FreeInstance(instance->handle);
    library_unload(instance);
}

static Verdict change(BlackBoxInstance *instance, Transition transition) {
    switch (transition) {
    case ENTER_CONFIGURATION: return FMI_PLAIN(instance, EnterConfigurationMode);
    case LEAVE_CONFIGURATION: return FMI_PLAIN(instance, ExitConfigurationMode);
    case ENTER_INITIALISATION:
        return FMI(instance, EnterInitializationMode, true, instance->instantiation.tolerance,
                   own_start_time(instance), true, generous_stop_time(instance));
    case LEAVE_INITIALISATION: return FMI_PLAIN(instance, ExitInitializationMode);
    case ENTER_EVENT: return FMI_PLAIN(instance, EnterEventMode);
    case LEAVE_EVENT: return FMI_PLAIN(instance, EnterContinuousTimeMode);
    default: return FMI_PLAIN(instance, Terminate);
    }
}

static Verdict derive(BlackBoxInstance *instance, Parcel *unknowns, const BlackBoxVariable *known,
                      const double *seed) {
    return FMI(instance, GetDirectionalDerivative, unknowns->references.items,
               (size_t)unknowns->references.count, &known->reference, 1, seed, (size_t)known->elements,
               unknowns->values, (size_t)unknowns->places.count);
}

static Verdict place(BlackBoxInstance *instance, double time, const double *states) {
    const Verdict verdict = FMI(instance, SetTime, time);
    const size_t count = (size_t)instance->blackbox->states.count;
    return verdict > VERDICT_WARNING || !count ? verdict : FMI(instance, SetContinuousStates, states, count);
}

static Verdict fetch(BlackBoxInstance *instance, Vector vector, double *values, size_t count) {
    if (vector == VECTOR_DERIVATIVES) return FMI(instance, GetContinuousStateDerivatives, values, count);
    if (vector == VECTOR_STATES) return FMI(instance, GetContinuousStates, values, count);
    return FMI(instance, GetEventIndicators, values, count);
}

static Verdict complete_step(BlackBoxInstance *instance, EventInfo *event_info) {
    bool wants_event = false, stops = false;
    const Verdict verdict = FMI(instance, CompletedIntegratorStep, true, &wants_event, &stops);
    event_info->wants_event |= wants_event;
    event_info->stops |= stops;
    return verdict;
}

static Verdict update(BlackBoxInstance *instance, EventInfo *event_info) {
    bool changed[2] = {false, false}, has_next_event = false;
    *event_info = (EventInfo){0};
    const Verdict verdict = FMI(instance, UpdateDiscreteStates, &event_info->wants_event, &event_info->stops,
                                &changed[0], &changed[1], &has_next_event, &event_info->next_event);
    if (!has_next_event) event_info->next_event = INFINITY;
    return verdict;
}

static Verdict step(BlackBoxInstance *instance, const CosimulationStep *stride, EventInfo *event_info) {
    bool has_event = false, returned_early = false;
    double reached = 0;
    instance->stride = stride;
    const Verdict verdict = FMI(instance, DoStep, stride->t, stride->h, !stride->tentative, &has_event,
                                &event_info->stops, &returned_early, &reached);
    instance->stride = NULL;
    if (verdict <= VERDICT_WARNING && returned_early && !event_info->stops &&
        reached < stride->t + (1 - SNAP_STEPS) * stride->h) {
        instance_log(instance, VERDICT_ERROR, "it returned early from a step, which it was not allowed to");
        return VERDICT_ERROR;
    }
    return verdict == VERDICT_DISCARD && event_info->stops ? VERDICT_OK : verdict;
}

static Verdict get_slopes(BlackBoxInstance *instance, Parcel *outputs) {
    int32_t *orders = NEW(instance->context, int32_t, outputs->references.count);
    for (int i = 0; i < outputs->references.count; i++) orders[i] = 1;
    return FMI(instance, GetOutputDerivatives, outputs->references.items, (size_t)outputs->references.count,
               orders, outputs->values, (size_t)outputs->places.count);
}

static Verdict save(BlackBoxInstance *instance) {
    if (LIBRARY(instance)->saved) FMI(instance, FreeFMUState, &LIBRARY(instance)->saved);
    LIBRARY(instance)->saved = NULL;
    return FMI(instance, GetFMUState, &LIBRARY(instance)->saved);
}

static Verdict restore(BlackBoxInstance *instance) {
    return FMI(instance, SetFMUState, LIBRARY(instance)->saved);
}

const Binding fmi3_binding = {open_instance, close_instance, change, get,  set,        derive, place,
                              fetch,         complete_step,  update, step, get_slopes, save,   restore};
