/* (z - hA)^-1 of a sparse subsystem at some nodes z, and the rule of phi/contour.h in those terms. */
#ifndef SALVO_KERNELS_PHI_RESOLVENT_H
#define SALVO_KERNELS_PHI_RESOLVENT_H

#include "phi/contour_chain.h"
#include "phi/contour_sparse.h"

typedef struct {
    const Subsystem *subsystem;
    const real *jacobian;
    real h;
    Nodes nodes;
    Band bands[ROOM(MOST_CHAIN)];
    Nodal factors[ROOM(MOST_CHAIN + MOST_SPARSE_FACTORS)];
} Resolvent;

/* A kernel holds only the code that its model needs. */
INLINE bool is_chain(const Subsystem *subsystem) {
    return MOST_CHAIN && (!MOST_SPARSE_FACTORS || subsystem->factors.is_chain);
}

INLINE void start_resolvent(const Subsystem *subsystem, const real *jacobian, real h, Resolvent *resolvent) {
    resolvent->subsystem = subsystem;
    resolvent->jacobian = jacobian;
    resolvent->h = h;
    if (is_chain(subsystem)) read_bands(subsystem, jacobian, h, resolvent->bands);
}

INLINE void factorise_at_nodes(Resolvent *resolvent) {
    const Subsystem *subsystem = resolvent->subsystem;
    if (is_chain(subsystem)) {
        find_pivots(subsystem->states, resolvent->bands, &resolvent->nodes.z, resolvent->factors);
    } else {
        factorise_at(subsystem, resolvent->jacobian, resolvent->h, &resolvent->nodes.z, resolvent->factors);
    }
}

/* Adds the nodes' terms for the row `c`, which is zero before `first`, to five rows `stride` apart. */
INLINE void add_nodes(const Resolvent *resolvent, const real *c, int first, int stride, real *sums) {
    const Subsystem *subsystem = resolvent->subsystem;
    if (is_chain(subsystem)) {
        add_chain_nodes(subsystem->states, resolvent->bands, resolvent->factors, &resolvent->nodes, c, first,
                        stride, sums);
    } else {
        add_sparse_nodes(subsystem, resolvent->factors, &resolvent->nodes, c, stride, sums);
    }
}

/* Returns the lanes where the rule holds. In the others it may leave rubbish in `projections`. */
OPTIONAL mask integrate_around(const Subsystem *subsystem, const real *jacobian, real h, mask wanted,
                               real *projections) {
    const int n = subsystem->states;
    Resolvent resolvent;
    real c[ROOM(MOST_SPARSE)];
    start_resolvent(subsystem, jacobian, h, &resolvent);
    wanted &=
        is_chain(subsystem) ? chain_suits_contour(n, resolvent.bands) : suits_contour(subsystem, jacobian, h);
    fill(PHIS * subsystem->outputs * n, ZERO, projections);
    for (int first = 0; any(wanted) && first < NODES; first += NODES_AT_ONCE) {
        find_nodes(first, h, &resolvent.nodes);
        factorise_at_nodes(&resolvent);
        EACH(o, subsystem->outputs)
            add_nodes(&resolvent, c, row_of_c(subsystem, jacobian, o, c), subsystem->outputs * n,
                      projections + o * n);
    }
    return wanted;
}

#endif
