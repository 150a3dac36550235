/* What the staged engine's kernels and the host's drivers of black boxes agree on.
 *
 * A black box stands at one time. Its inputs are all that it declares, in its own order, and its readings are
 * the variables that a study uses: first the outputs that are signals, then the rest. A failure is kept in
 * `status`, and every later call does nothing. */
#ifndef SALVO_KERNELS_ABI_BLACKBOX_H
#define SALVO_KERNELS_ABI_BLACKBOX_H

#include "abi/contract.h"

#include <stdbool.h>

typedef struct BlackBoxCalls BlackBoxCalls;

/* What a black box tells after an event or a step. A call sets only what it knows. */
typedef struct {
    bool wants_event;
    bool stops;        /* it has asked for the run to end */
    double next_event; /* infinite if it knows of none */
} EventInfo;

typedef struct {
    const BlackBoxCalls *calls;
    const double *x, *f, *readings;
    const double *jacobian; /* of (f, the signals) by (x, the inputs, t), by rows */
    EventInfo event_info;
    Status status;
    double failed_at;
    bool can_roll_back;
    bool has_moved;    /* since the last `conclude` */
    bool new_jacobian; /* the kernel clears this */
} BlackBoxPort;

struct BlackBoxCalls {
    /* Renews the readings for these inputs, and lets no event happen. */
    void (*read)(BlackBoxPort *blackbox, const double *inputs);
    /* The same, and renews `f` and `jacobian`. The step `h` is a scale for differences. */
    void (*linearise)(BlackBoxPort *blackbox, const double *inputs, double h);
    /* Whether the black box has jumped in the last step, or would in `react`. */
    bool (*is_eventful)(BlackBoxPort *blackbox, const double *inputs);
    /* Ends the initialisation, or takes the events that are due. Returns whether there was any. */
    bool (*react)(BlackBoxPort *blackbox, const double *inputs);
    /* The time of its next event, as far as it can be foreseen within a step of `h`, which may be 0. */
    double (*foresee)(BlackBoxPort *blackbox, double h);

    /* Announces a time inside the next step at which `sample` will be called. */
    void (*want)(BlackBoxPort *blackbox, double time);
    /* `cubics` is [input][4], in the fraction of the step. A `tentative` step can be taken back; if an event
     * would prevent that, the black box stays where it is. */
    void (*advance)(BlackBoxPort *blackbox, double end, const double *cubics, bool tentative);
    void (*sample)(BlackBoxPort *blackbox, double time, double *readings);
    /* Keeps the step, or takes a tentative one back. */
    void (*conclude)(BlackBoxPort *blackbox, bool keep);
};

struct BlackBoxes {
    BlackBoxPort *const *ports;
    /* For error(): gives `references` the values that a finer run had at this time. */
    void (*compare)(struct BlackBoxes *blackboxes, double time, const double *values, double *references);
};

#endif
