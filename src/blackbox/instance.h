/* One instance of a black box, from its making to its end.
 *
 * The first failure is kept, and every later call does nothing. So a caller reads straight through. */
#ifndef SALVO_BLACKBOX_INSTANCE_H
#define SALVO_BLACKBOX_INSTANCE_H

#include "blackbox/binding.h"
#include "blackbox/journal.h"

typedef struct {
    Interface interface;
    const double *values; /* [variable]: what the settable ones start as */
    double start_time, stop_time, tolerance;
    Remarks *remarks; /* takes what the black box says */
    /* Each Co-Simulation step is saved first, in case it is discarded. Model Exchange is not asked about
     * times ahead of its states. */
    bool is_cautious;
} Instantiation;

struct BlackBoxInstance {
    Context *context;
    const BlackBox *blackbox;
    Instantiation instantiation;
    void *handle;                   /* the instance */
    void *library;                  /* the binding's own */
    const CosimulationStep *stride; /* the step that it is in, for a binding that is called back */
    bool started;                   /* it has left its initialisation */
    bool failed;
    bool needs_caution;      /* it has failed for want of that */
    bool lenient, discarded; /* while lenient, a refusal of the present values only sets `discarded` */
};

/* Makes the instance, sets its parameters, and begins its initialisation. `instance` must not move. */
void instance_begin(BlackBoxInstance *instance, Context *context, const BlackBox *blackbox,
                    const Instantiation *instantiation);
void instance_end(BlackBoxInstance *instance);

/* Makes one call of the binding. `doing` completes "failed while". Yields whether it succeeded. */
#define INSTANCE_CALL(instance, doing, call, ...) \
    (!(instance)->failed && instance_check(instance, (instance)->blackbox->binding->call(__VA_ARGS__), doing))
void instance_fail(BlackBoxInstance *instance, Verdict verdict, const char *doing);

static inline bool instance_check(BlackBoxInstance *instance, Verdict verdict, const char *doing) {
    const bool succeeded = verdict == VERDICT_OK || verdict == VERDICT_WARNING;
    if (!succeeded) instance_fail(instance, verdict, doing);
    return succeeded;
}

void instance_log(BlackBoxInstance *instance, Verdict verdict, const char *format, ...) PRINTF_LIKE(3, 4);

/* Numeric variables that are read or written together, to or from one array of doubles. */
typedef LIST(Parcel) Selection;

/* Takes each of `variables` that is not -1. Its place is its position among them. */
Selection instance_select(BlackBoxInstance *instance, IntList variables);
void instance_get(BlackBoxInstance *instance, Selection selection, double *values);
void instance_set(BlackBoxInstance *instance, Selection selection, const double *values);

#endif
