/* Finds what a black box can do by trying it, since an FMU's flags cannot be trusted, and picks its route. */
#ifndef SALVO_BLACKBOX_PROBE_H
#define SALVO_BLACKBOX_PROBE_H

#include "model/blackbox.h"

/* The run that a probe imitates. */
typedef struct {
    const double *values; /* [variable] */
    double start_time, stop_time, step, tolerance;
    double timeout;      /* seconds for each experiment; 0 for the default */
    bool wants_rollback; /* which takes three whole runs to try */
    bool wants_slopes;   /* of outputs, which no route uses */
} Trial;

/* Fills blackbox->seen[interface], and blackbox->trouble[interface] if it does not run. Each experiment has
 * a process of its own. Callbacks are taken at their word. */
void blackbox_probe(Context *context, BlackBox *blackbox, Interface interface, const Trial *trial);

/* Whether a cautious instance can be trusted, which takes rollback. If need be that is tried, in this
 * process. */
bool blackbox_survives_caution(Context *context, const BlackBox *blackbox, const Trial *trial);

/* Probes as far as need be, with the first of the trials that the black box survives, and sets its route. */
void blackbox_choose_route(Context *context, BlackBox *blackbox, const Trial *trials, int count);

#endif
