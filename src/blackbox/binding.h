/* The calls that a black box answers: the part of FMI that Salvo uses, the same for FMI 2, FMI 3 and C. */
#ifndef SALVO_BLACKBOX_BINDING_H
#define SALVO_BLACKBOX_BINDING_H

#include "abi/blackbox.h"
#include "model/blackbox.h"

#include <stdint.h>

typedef struct BlackBoxInstance BlackBoxInstance;

/* FMI's statuses, with its numbers. */
typedef enum { VERDICT_OK, VERDICT_WARNING, VERDICT_DISCARD, VERDICT_ERROR, VERDICT_FATAL } Verdict;

typedef enum {
    ENTER_CONFIGURATION,
    LEAVE_CONFIGURATION,
    ENTER_INITIALISATION,
    LEAVE_INITIALISATION,
    ENTER_EVENT,
    LEAVE_EVENT,
    TERMINATE
} Transition;

typedef enum { VECTOR_STATES, VECTOR_DERIVATIVES, VECTOR_INDICATORS } Vector;

/* Variables of one type, whose values travel in one call. An array travels whole. */
typedef struct {
    Scalar type;
    LIST(unsigned) references;
    IntList places; /* [value]: where the caller keeps it; -1 for an element that it does not want */
    void *values;   /* in their C type; a string is a pointer, and a binary is Bytes */
} Parcel;

typedef struct {
    const uint8_t *start;
    size_t size;
} Bytes;

/* A Co-Simulation step. */
typedef struct {
    double t, h;
    bool tentative; /* its state has been saved, and may be restored */
    int order;
    Parcel *smooth;            /* the inputs that follow a polynomial of that degree */
    const double *polynomials; /* [place][4]: the coefficients, in the time since `t` */
} CosimulationStep;

struct Binding {
    /* Leaves instance->handle NULL on failure. `close` is called either way. */
    Verdict (*open)(BlackBoxInstance *instance);
    void (*close)(BlackBoxInstance *instance);
    Verdict (*change)(BlackBoxInstance *instance, Transition transition);
    Verdict (*get)(BlackBoxInstance *instance, Parcel *parcel);
    Verdict (*set)(BlackBoxInstance *instance, const Parcel *parcel);
    /* The derivatives of `unknowns` along `seed`, which has a value for each element of `known`. */
    Verdict (*derive)(BlackBoxInstance *instance, Parcel *unknowns, const BlackBoxVariable *known,
                      const double *seed);

    /* Model Exchange */
    Verdict (*place)(BlackBoxInstance *instance, double time, const double *states);
    Verdict (*fetch)(BlackBoxInstance *instance, Vector vector, double *values, size_t count);
    Verdict (*complete_step)(BlackBoxInstance *instance, EventInfo *event_info);
    Verdict (*update)(BlackBoxInstance *instance, EventInfo *event_info);

    /* Co-Simulation */
    Verdict (*step)(BlackBoxInstance *instance, const CosimulationStep *stride, EventInfo *event_info);
    Verdict (*get_slopes)(BlackBoxInstance *instance, Parcel *outputs);
    Verdict (*save)(BlackBoxInstance *instance);
    Verdict (*restore)(BlackBoxInstance *instance);
};

static inline double polynomial_at(const double *coefficients, double x) {
    return coefficients[0] + x * (coefficients[1] + x * (coefficients[2] + x * coefficients[3]));
}

#endif
