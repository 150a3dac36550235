/* The processes of an MPI job. Rank 0 leads and the others follow. Where noted, NULL stands for a process on
 * its own. After one call has failed, all fail, and leaving waits for nobody. */
#ifndef SALVO_RANKS_RANKS_H
#define SALVO_RANKS_RANKS_H

#include "device/device.h"
#include "ranks/transport.h"

typedef struct salvo_ranks {
    const Transport *transport;
    Link *link;
    int rank, count;
    int seat, seats; /* this rank among those of its machine */
    int cores;       /* its share of those that it may use */
    bool broken;
    Error breakage;
} Ranks;

/* `*ranks` is NULL if no launcher started this process as one of several. */
bool ranks_join(Ranks **ranks, Error *error);
void ranks_leave(Ranks *ranks); /* or NULL */

static inline bool ranks_lead(const Ranks *ranks) { /* or NULL */
    return !ranks || ranks->rank == 0;
}

/* Keeps, of a machine's GPUs, those that are this rank's, and counts who else has them. Or NULL. */
void ranks_share_devices(const Ranks *ranks, DeviceList *devices);

/* Every rank calls these three. If any rank has not `succeeded`, all get false and one error. Or NULL. */
bool ranks_agree(Ranks *ranks, bool succeeded, Error *error);
bool ranks_gather(Ranks *ranks, const void *own, void *all, size_t size, Error *error);
bool ranks_broadcast(Ranks *ranks, int from, void *bytes, size_t size, Error *error);

/* As in Transport. */
bool ranks_send(Ranks *ranks, int to, const void *bytes, size_t size, Error *error);
bool ranks_listen(Ranks *ranks, int from, bool wait, int *sender, Error *error);
bool ranks_receive(Ranks *ranks, int from, void *bytes, size_t size, Error *error);
/* For a failure that leaves another rank waiting. Returns false. */
bool ranks_break(Ranks *ranks, const Error *error);

#endif
