/* FMI 2.0's C interface. Its Booleans and statuses are ints. */
#include "fmi/library.h"

#include "base/number.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    void (*log)(void *instance, const char *name, int status, const char *category, const char *format, ...);
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *instance, int status);
    void *instance;
} Callbacks;

typedef struct {
    int needs_iteration, terminates, nominals_changed, states_changed, has_next_event;
    double next_event;
} Fmi2EventInfo;

enum { STATUS_KIND_TERMINATED = 3 };

#define VALUES(Values) (void *, const unsigned *, size_t, Values)
/* clang-format off */
#define EACH_FUNCTION(X) \
    X(void *, Instantiate, (const char *, int, const char *, const char *, const Callbacks *, int, int)) \
    X(void, FreeInstance, (void *)) \
    X(int, SetDebugLogging, (void *, int, size_t, const char *const *)) \
    X(int, SetupExperiment, (void *, int, double, double, int, double)) \
    X(int, EnterInitializationMode, (void *)) \
    X(int, ExitInitializationMode, (void *)) \
    X(int, Terminate, (void *)) \
    X(int, GetReal, VALUES(double *)) \
    X(int, GetInteger, VALUES(int *)) \
    X(int, GetBoolean, VALUES(int *)) \
    X(int, SetReal, VALUES(const double *)) \
    X(int, SetInteger, VALUES(const int *)) \
    X(int, SetBoolean, VALUES(const int *)) \
    X(int, SetString, VALUES(const char *const *)) \
    X(int, GetDirectionalDerivative, (void *, const unsigned *, size_t, const unsigned *, size_t, const double *, double *)) \
    X(int, GetFMUstate, (void *, void **)) \
    X(int, SetFMUstate, (void *, void *)) \
    X(int, FreeFMUstate, (void *, void **)) \
    X(int, EnterEventMode, (void *)) \
    X(int, NewDiscreteStates, (void *, Fmi2EventInfo *)) \
    X(int, EnterContinuousTimeMode, (void *)) \
    X(int, CompletedIntegratorStep, (void *, int, int *, int *)) \
    X(int, SetTime, (void *, double)) \
    X(int, SetContinuousStates, (void *, const double *, size_t)) \
    X(int, GetContinuousStates, (void *, double *, size_t)) \
    X(int, GetDerivatives, (void *, double *, size_t)) \
    X(int, GetEventIndicators, (void *, double *, size_t)) \
    X(int, SetRealInputDerivatives, (void *, const unsigned *, size_t, const int *, const double *)) \
    X(int, GetRealOutputDerivatives, (void *, const unsigned *, size_t, const int *, double *)) \
    X(int, DoStep, (void *, double, double, int)) \
    X(int, GetBooleanStatus, (void *, int, int *))
/* clang-format on */

typedef struct {
    void *handle;
    EACH_FUNCTION(AS_MEMBER)
    void *saved;
} Library;

PRINTF_LIKE(5, 6)
static void take_log(void *instance, const char *name, int status, const char *category, const char *format,
                     ...) {
    (void)name, (void)category;
    char text[REMARKS_SIZE];
    va_list arguments;
    if (!instance || !format) return;
    va_start(arguments, format);
    format_portably(text, sizeof text, format, arguments);
    va_end(arguments);
    instance_log(instance, (Verdict)status, "%s", text);
}

static Verdict open_instance(BlackBoxInstance *instance) {
    static const char *const names[] = {EACH_FUNCTION(AS_NAME) NULL};
    if (!library_load(instance, "fmi2", names)) return VERDICT_ERROR;
    Callbacks *callbacks = NEW(instance->context, Callbacks, 1);
    *callbacks = (Callbacks){take_log, calloc, free, NULL, instance};
    instance->handle = LIBRARY(instance)->Instantiate(
        instance->blackbox->label.name, instance->instantiation.interface == INTERFACE_CS,
        fmu_of(instance)->token, fmu_of(instance)->resources, callbacks, false, false);
    if (instance->handle) ASK_FOR_MESSAGES(instance);
    return instance->handle ? VERDICT_OK : VERDICT_ERROR;
}

static void close_instance(BlackBoxInstance *instance) {
    if (instance->handle && LIBRARY(instance)->saved && !instance->failed)
        FMI(instance, FreeFMUstate, &LIBRARY(instance)->saved);
    if (instance->handle && LIBRARY(instance)->FreeInstance)
        LIBRARY(instance)->FreeInstance(instance->handle);
    library_unload(instance);
}

static Verdict change(BlackBoxInstance *instance, Transition transition) {
    switch (transition) {
    case ENTER_INITIALISATION: {
        const Verdict verdict = FMI(instance, SetupExperiment, true, instance->instantiation.tolerance,
                                    own_start_time(instance), true, generous_stop_time(instance));
        return verdict > VERDICT_WARNING ? verdict : FMI_PLAIN(instance, EnterInitializationMode);
    }
    case LEAVE_INITIALISATION: return FMI_PLAIN(instance, ExitInitializationMode);
    case ENTER_EVENT: return FMI_PLAIN(instance, EnterEventMode);
    case LEAVE_EVENT: return FMI_PLAIN(instance, EnterContinuousTimeMode);
    case TERMINATE: return FMI_PLAIN(instance, Terminate);
    default: return VERDICT_OK;
    }
}

/* A parcel has room for wider values than its own, so Booleans are narrowed and widened in place. */
static Verdict get(BlackBoxInstance *instance, Parcel *parcel) {
    const unsigned *references = parcel->references.items;
    const size_t count = (size_t)parcel->references.count;
    if (parcel->type == SCALAR_FLOAT64) return FMI(instance, GetReal, references, count, parcel->values);
    if (parcel->type == SCALAR_INT32) return FMI(instance, GetInteger, references, count, parcel->values);
    int *wide = (int *)parcel->values + count;
    const Verdict verdict = FMI(instance, GetBoolean, references, count, wide);
    for (size_t i = 0; i < count; i++) ((bool *)parcel->values)[i] = wide[i] != 0;
    return verdict;
}

static Verdict set(BlackBoxInstance *instance, const Parcel *parcel) {
    const unsigned *references = parcel->references.items;
    const size_t count = (size_t)parcel->references.count;
    if (parcel->type == SCALAR_FLOAT64) return FMI(instance, SetReal, references, count, parcel->values);
    if (parcel->type == SCALAR_INT32) return FMI(instance, SetInteger, references, count, parcel->values);
    if (parcel->type == SCALAR_STRING) return FMI(instance, SetString, references, count, parcel->values);
    int *wide = (int *)parcel->values + count;
    for (size_t i = 0; i < count; i++) wide[i] = ((const bool *)parcel->values)[i];
    return FMI(instance, SetBoolean, references, count, wide);
}

static Verdict derive(BlackBoxInstance *instance, Parcel *unknowns, const BlackBoxVariable *known,
                      const double *seed) {
    return FMI(instance, GetDirectionalDerivative, unknowns->references.items,
               (size_t)unknowns->references.count, &known->reference, 1, seed, unknowns->values);
}

static Verdict place(BlackBoxInstance *instance, double time, const double *states) {
    const Verdict verdict = FMI(instance, SetTime, time);
    const size_t count = (size_t)instance->blackbox->states.count;
    return verdict > VERDICT_WARNING || !count ? verdict : FMI(instance, SetContinuousStates, states, count);
}

static Verdict fetch(BlackBoxInstance *instance, Vector vector, double *values, size_t count) {
    if (vector == VECTOR_DERIVATIVES) return FMI(instance, GetDerivatives, values, count);
    if (vector == VECTOR_STATES) return FMI(instance, GetContinuousStates, values, count);
    return FMI(instance, GetEventIndicators, values, count);
}

static Verdict complete_step(BlackBoxInstance *instance, EventInfo *event_info) {
    int wants_event = false, stops = false;
    const Verdict verdict = FMI(instance, CompletedIntegratorStep, true, &wants_event, &stops);
    event_info->wants_event |= wants_event != 0;
    event_info->stops |= stops != 0;
    return verdict;
}

static Verdict update(BlackBoxInstance *instance, EventInfo *event_info) {
    Fmi2EventInfo info = {0};
    const Verdict verdict = FMI(instance, NewDiscreteStates, &info);
    *event_info =
        (EventInfo){info.needs_iteration, info.terminates, info.has_next_event ? info.next_event : INFINITY};
    return verdict;
}

static Verdict set_input_derivatives(BlackBoxInstance *instance, const CosimulationStep *stride) {
    const Parcel *smooth = stride->smooth;
    Verdict verdict = VERDICT_OK;
    for (int i = 0; smooth && i < smooth->places.count; i++) {
        for (int order = 1, factorial = 1; order <= stride->order && verdict <= VERDICT_WARNING;
             factorial *= ++order) {
            const double value = stride->polynomials[4 * smooth->places.items[i] + order] * factorial;
            verdict = FMI(instance, SetRealInputDerivatives, &smooth->references.items[i], 1, &order, &value);
        }
    }
    return verdict;
}

static Verdict step(BlackBoxInstance *instance, const CosimulationStep *stride, EventInfo *event_info) {
    Verdict verdict = set_input_derivatives(instance, stride);
    if (verdict > VERDICT_WARNING) return verdict;
    verdict = FMI(instance, DoStep, stride->t, stride->h, !stride->tentative);
    int stops = false;
    if (verdict == VERDICT_DISCARD) FMI(instance, GetBooleanStatus, STATUS_KIND_TERMINATED, &stops);
    event_info->stops = stops;
    return stops ? VERDICT_OK : verdict;
}

static Verdict get_slopes(BlackBoxInstance *instance, Parcel *outputs) {
    int *orders = NEW(instance->context, int, outputs->references.count);
    for (int i = 0; i < outputs->references.count; i++) orders[i] = 1;
    return FMI(instance, GetRealOutputDerivatives, outputs->references.items,
               (size_t)outputs->references.count, orders, outputs->values);
}

/* The old one is freed first, which asks less of an FMU than writing over it. */
static Verdict save(BlackBoxInstance *instance) {
    if (LIBRARY(instance)->saved) FMI(instance, FreeFMUstate, &LIBRARY(instance)->saved);
    LIBRARY(instance)->saved = NULL;
    return FMI(instance, GetFMUstate, &LIBRARY(instance)->saved);
}

static Verdict restore(BlackBoxInstance *instance) {
    return FMI(instance, SetFMUstate, LIBRARY(instance)->saved);
}

const Binding fmi2_binding = {open_instance, close_instance, change, get,  set,        derive, place,
                              fetch,         complete_step,  update, step, get_slopes, save,   restore};
