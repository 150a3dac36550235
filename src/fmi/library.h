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

#define LIBRARY(instance) ((Library *)(instance)->library)
/* Calls a function on the instance. */
#define FMI(instance, name, ...)                                                                 \
    (LIBRARY(instance)->name ? (Verdict)LIBRARY(instance)->name((instance)->handle, __VA_ARGS__) \
                             : library_lacks(instance, #name))
#define FMI_PLAIN(instance, name)                                                   \
    (LIBRARY(instance)->name ? (Verdict)LIBRARY(instance)->name((instance)->handle) \
                             : library_lacks(instance, #name))

/* Some FMUs keep even their errors to themselves unless they are asked. */
#define ASK_FOR_MESSAGES(instance)                                                          \
    (fmu_of(instance)->categories.count                                                     \
         ? FMI(instance, SetDebugLogging, true, (size_t)fmu_of(instance)->categories.count, \
               fmu_of(instance)->categories.items)                                          \
         : VERDICT_OK)

static inline const Fmu *fmu_of(const BlackBoxInstance *instance) {
    return instance->blackbox->source;
}

/* Some FMUs refuse a time that passes the stop time by rounding, or by a difference's nudge. */
static inline double generous_stop_time(const BlackBoxInstance *instance) {
    const double margin = instance->blackbox->has_single_precision ? 0.02 : 2e-6;
    return instance->instantiation.stop_time +
           margin * (instance->instantiation.stop_time - instance->instantiation.start_time);
}

#endif
