/* An FMU's binary, and a table of its functions.
 *
 * A binding lists them as X(result, name, parameters), and gets a structure `Library` with a member for each.
 * One that the binary lacks is an error only if it is called. */
#ifndef SALVO_FMI_LIBRARY_H
#define SALVO_FMI_LIBRARY_H

#include "blackbox/instance.h"
#include "fmi/fmu.h"

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declaration. */
#define AS_MEMBER(Result, name, parameters) Result(*name) parameters;
#define AS_NAME(Result, name, parameters) #name,

/* Makes instance->library the binary's handle and then a function for each of `names`, which NULL ends. */
bool library_load(BlackBoxInstance *instance, const char *prefix, const char *const *names);
void library_unload(BlackBoxInstance *instance);

Verdict library_lacks(BlackBoxInstance *instance, const char *name);
/* After a fatal status every instance of the binary is corrupt, and nothing of it may be called. So this ends
 * the process, which is always a child. */
_Noreturn void library_abandon(BlackBoxInstance *instance, const char *name);

static inline Verdict library_verdict(BlackBoxInstance *instance, int status, const char *name) {
    if (status == VERDICT_FATAL) library_abandon(instance, name);
    return (Verdict)status;
}

#define LIBRARY(instance) ((Library *)(instance)->library)
/* Calls a function on the instance. */
#define FMI(instance, name, ...) FMI_CALL(instance, name, (instance)->handle, __VA_ARGS__)
#define FMI_PLAIN(instance, name) FMI_CALL(instance, name, (instance)->handle)
#define FMI_CALL(instance, name, ...)                          \
    (!LIBRARY(instance)->name ? library_lacks(instance, #name) \
                              : library_verdict(instance, LIBRARY(instance)->name(__VA_ARGS__), #name))

/* Some FMUs keep even their errors to themselves unless they are asked. */
#define ASK_FOR_MESSAGES(instance)                                                          \
    (fmu_of(instance)->categories.count                                                     \
         ? FMI(instance, SetDebugLogging, true, (size_t)fmu_of(instance)->categories.count, \
               fmu_of(instance)->categories.items)                                          \
         : VERDICT_OK)

static inline const Fmu *fmu_of(const BlackBoxInstance *instance) {
    return instance->blackbox->source;
}

static inline double own_start_time(const BlackBoxInstance *instance) {
    return instance->instantiation.start_time / instance->blackbox->time_unit;
}

/* Some FMUs refuse a time that passes the stop time by rounding, or by a difference's nudge. */
static inline double generous_stop_time(const BlackBoxInstance *instance) {
    const double margin = instance->blackbox->has_single_precision ? 0.02 : 2e-6;
    const double stop = instance->instantiation.stop_time / instance->blackbox->time_unit;
    return stop + margin * (stop - own_start_time(instance));
}

#endif
