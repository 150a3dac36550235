/* The test models behind FMI 3.0. A string or a binary counts as its length, and a 64-bit integer as its last
 * six digits. */
#include "model.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef void Logger(void *, int, const char *, const char *);
typedef void Updater(void *, double, bool, bool, bool, bool, bool *, double *);

static void write_log(const Model *model, int status, const char *message) {
    ((Logger *)model->logger)(model->environment, status, "log", message);
}

static void ask_inputs(Model *model) {
    bool returns = false;
    double return_time = 0;
    if (model->updater)
        ((Updater *)model->updater)(model->environment, model->time, true, false, false, false, &returns,
                                    &return_time);
}

EXPORT Model *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources,
                                           bool visible, bool logs, void *environment, Logger *logger) {
    (void)name, (void)visible, (void)logs;
    Model *model = model_create(token, resources, true);
    if (!model) return NULL;
    model->log = write_log;
    model->logger = (void (*)(void))logger;
    model->environment = environment;
    return model;
}

EXPORT Model *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources,
                                          bool visible, bool logs, bool has_event_mode, bool returns_early,
                                          const unsigned *required, size_t count, void *environment,
                                          Logger *logger, Updater *updater) {
    (void)has_event_mode, (void)returns_early;
    Model *model = fmi3InstantiateModelExchange(name, token, resources, visible, logs, environment, logger);
    if (!model) return NULL;
    model->exchanges = false;
    for (size_t i = 0; i < count; i++) model->required |= 1U << required[i];
    model->ask_inputs = ask_inputs;
    model->updater = (void (*)(void))updater;
    return model;
}

EXPORT void fmi3FreeInstance(Model *model) {
    free(model);
}

#define TRANSITION(Name, from, to)            \
    EXPORT int fmi3##Name(Model *model) {     \
        return model_change(model, from, to); \
    }
TRANSITION(EnterConfigurationMode, INSTANTIATED, CONFIGURING)
TRANSITION(ExitConfigurationMode, CONFIGURING, INSTANTIATED)
TRANSITION(ExitInitializationMode, INITIALISING, model->exchanges ? IN_EVENT : RUNNING)
TRANSITION(Terminate, model->mode, TERMINATED)
TRANSITION(EnterEventMode, RUNNING, IN_EVENT)
TRANSITION(EnterContinuousTimeMode, IN_EVENT, RUNNING)

EXPORT int fmi3EnterInitializationMode(Model *model, bool has_tolerance, double tolerance, double start) {
    (void)has_tolerance, (void)tolerance;
    model->time = model->completed = start;
    return model_change(model, INSTANTIATED, INITIALISING);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `Type` is declared, and `reduction` is a suffix. */
#define ACCESSORS(Name, Type, is_real, reduction)                                                          \
    EXPORT int fmi3Get##Name(Model *model, const unsigned *references, size_t count, Type *values,         \
                             size_t left) {                                                                \
        int status = OK;                                                                                   \
        for (size_t k = 0; k < count; k++) {                                                               \
            for (int i = 0; i < model_size(model, references[k]) && status <= WARNING; i++, left--) {      \
                double value = 0;                                                                          \
                status = left ? model_get(model, references[k], i, &value) : ERROR;                        \
                if (left) *values++ = (Type)value;                                                         \
            }                                                                                              \
        }                                                                                                  \
        return left ? ERROR : status;                                                                      \
    }                                                                                                      \
    EXPORT int fmi3Set##Name(Model *model, const unsigned *references, size_t count, const Type *values,   \
                             size_t left) {                                                                \
        int status = OK;                                                                                   \
        for (size_t k = 0; k < count; k++) {                                                               \
            for (int i = 0; i < model_size(model, references[k]) && !status; i++, left--)                  \
                status = left ? model_set(model, references[k], i, (double)(*values++ reduction), is_real) \
                              : ERROR;                                                                     \
        }                                                                                                  \
        return left ? ERROR : status;                                                                      \
    }
/* NOLINTEND(bugprone-macro-parentheses) */
ACCESSORS(Float64, double, true, )
ACCESSORS(Float32, float, true, )
ACCESSORS(Int8, int8_t, false, )
ACCESSORS(UInt8, uint8_t, false, )
ACCESSORS(Int16, int16_t, false, )
ACCESSORS(UInt16, uint16_t, false, )
ACCESSORS(Int32, int32_t, false, )
ACCESSORS(UInt32, uint32_t, false, )
ACCESSORS(Int64, int64_t, false, % 1000000)
ACCESSORS(UInt64, uint64_t, false, % 1000000)
ACCESSORS(Boolean, bool, false, )

EXPORT int fmi3SetString(Model *model, const unsigned *references, size_t count, const char *const *values) {
    return count == 1 ? model_set(model, *references, 0, (double)strlen(*values), false) : ERROR;
}

EXPORT int fmi3SetBinary(Model *model, const unsigned *references, size_t count, const size_t *sizes,
                         const uint8_t *const *values) {
    return count == 1 && **values == 0xab ? model_set(model, *references, 0, (double)*sizes, false) : ERROR;
}

EXPORT int fmi3GetDirectionalDerivative(Model *model, const unsigned *unknowns, size_t count,
                                        const unsigned *known, size_t known_count, const double *seed,
                                        size_t seeds, double *sums, size_t sum_count) {
    if (known_count != 1 || (int)seeds != model_size(model, *known)) return ERROR;
    memset(sums, 0, sum_count * sizeof *sums);
    for (int i = 0; i < (int)seeds; i++) model_derive(model, unknowns, count, *known, i, seed[i], sums);
    return OK;
}

EXPORT int fmi3GetFMUState(Model *model, void **state) {
    return model_save(model, state);
}

EXPORT int fmi3SetFMUState(Model *model, void *state) {
    return model_restore(model, state);
}

EXPORT int fmi3FreeFMUState(Model *model, void **state) {
    (void)model;
    free(*state);
    return OK;
}

EXPORT int fmi3UpdateDiscreteStates(Model *model, bool *needs_more, bool *stops, bool *nominals_changed,
                                    bool *states_changed, bool *has_next_event, double *next_event) {
    model_update(model);
    *needs_more = *nominals_changed = false;
    *states_changed = true;
    *stops = model->stops;
    *has_next_event = isfinite(*next_event = model->next_event);
    return model_change(model, IN_EVENT, IN_EVENT);
}

EXPORT int fmi3SetTime(Model *model, double time) {
    return model_set_time(model, time);
}

EXPORT int fmi3SetContinuousStates(Model *model, const double *x, size_t count) {
    return model_copy(model, STATE, x, NULL, count);
}

EXPORT int fmi3GetContinuousStates(Model *model, double *x, size_t count) {
    return model_copy(model, STATE, NULL, x, count);
}

EXPORT int fmi3GetContinuousStateDerivatives(Model *model, double *f, size_t count) {
    return model_copy(model, DERIVATIVE, NULL, f, count);
}

EXPORT int fmi3GetEventIndicators(Model *model, double *z) {
    *z = model_indicator(model);
    return OK;
}

EXPORT int fmi3DoStep(Model *model, double time, double h, bool is_final, bool *has_event, bool *stops,
                      bool *returned_early, double *reached) {
    (void)is_final;
    const int status = model_step(model, time, h);
    *has_event = *returned_early = false;
    *stops = model->stops;
    *reached = model->time;
    return status;
}
