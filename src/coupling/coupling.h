/* A system as the coupling methods see it: subsystems, joined by signals.
 *
 * A signal is an output that feeds some input. Inputs themselves are gone: each is replaced by its source, so
 * expressions here are of time, CONSTANT_LEAVES, states and the outputs that are signals. */
#ifndef SALVO_COUPLING_COUPLING_H
#define SALVO_COUPLING_COUPLING_H

#include "coupling/events.h"
#include "coupling/linearised.h"
#include "structure/tearing.h"

enum { MOST_SIGNALS = 4096 };

/* A signal that can move another through some subsystem. `gain` counts through all subsystems' [y][u]. */
typedef struct {
    int to, from, gain;
} SignalLink;
typedef LIST(SignalLink) LinkList;

typedef struct {
    const System *system; /* a copy, whose inputs read held outputs as discretes */
    Analyser analyser;
    Switches switches;
    Events events;
    Expr *substitutes;      /* scratch: [output], then [input] */
    Expr *outputs;          /* [output]: its value */
    Linearised *subsystems; /* [subsystem]; linear if affine_f and affine_g */
    bool **feeds;           /* [subsystem]: linearised_feeds() */

    IntList signals; /* outputs, in the order of kernels/coupling/global_system.h */
    int torn;        /* how many at the end of that order */
    int *signal_of;  /* [output]; -1 for one that feeds nothing */

    LinkList links; /* in order of `to` */

    EdgeList feed_through; /* between signals: `to` depends on `from` with no state between */
    int *loop_of;          /* [signal]: the same number for all in one algebraic loop; -1 outside any */
} Coupling;

/* The system must have no open input. Without `locating`, every relation is read as it stands. */
Coupling *coupling_analyse(Context *context, const System *original, bool locating);

/* Rewrites expressions like a variable's value into the terms above, in place. */
void coupling_lower(Coupling *coupling, Expr *roots, int count);
/* The same for the argument of a reduction, which may add switches of its own. */
void coupling_lower_argument(Coupling *coupling, Expr *argument);

#endif
