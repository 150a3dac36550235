/* Whether this process is a rank, and what is its own on its machine. */
#include "base/module.h"
#include "ranks/ranks.h"

#include <limits.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { UNTOLD = INT_MAX };

/* The number of processes that a launcher started. SLURM_NTASKS would not do: a batch script has it too. */
static long launched(void) {
    static const char *const counts[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"};
    const char *choice = getenv("SALVO_MPI");
    if (choice && *choice) return strcmp(choice, "0") == 0 ? 1 : UNTOLD;
    for (int i = 0; i < COUNT_OF(counts); i++) {
        const char *count = getenv(counts[i]);
        if (count) return strtol(count, NULL, 10);
    }
    return getenv("PMIX_RANK") ? UNTOLD : 1;
}

typedef struct {
    char machine[HOST_NAME_MAX + 1];
    cpu_set_t cores;
} Whereabouts;

/* Ranks that the launcher bound to the same cores, or did not bind, divide those among them. */
static bool find_seat(Ranks *ranks, Error *error) {
    Whereabouts own = {0}, *all = calloc((size_t)ranks->count, sizeof own);
    if (!all) return ranks_break(ranks, &(Error){SALVO_ERROR_SYSTEM, "out of memory"});
    gethostname(own.machine, sizeof own.machine - 1);
    if (sched_getaffinity(0, sizeof own.cores, &own.cores) != 0) memset(&own.cores, 0xff, sizeof own.cores);
    const bool gathered = ranks_gather(ranks, &own, all, sizeof own, error);
    int sharers = 1, sharers_before = 0;
    ranks->seats = 1;
    for (int i = 0; gathered && i < ranks->count; i++) {
        if (i == ranks->rank || strcmp(all[i].machine, own.machine) != 0) continue;
        ranks->seats++;
        ranks->seat += i < ranks->rank;
        CPU_AND(&all[i].cores, &all[i].cores, &own.cores);
        if (!CPU_COUNT(&all[i].cores)) continue;
        sharers++;
        sharers_before += i < ranks->rank;
    }
    const int cores = device_core_count();
    ranks->cores = cores < sharers ? 1 : cores / sharers + (sharers_before < cores % sharers);
    free(all);
    return gathered;
}

static bool open_link(Ranks *ranks, long expected, Error *error) {
    const char *cause = NULL;
    ranks->transport = module_load("libsalvo-mpi.so", "salvo_mpi_module", &cause);
    if (!ranks->transport) {
        fail(error, SALVO_ERROR_SYSTEM,
             "this process is one of several, but MPI cannot be used: %s; build Salvo with this "
             "machine's MPI, or use --shard with SALVO_MPI=0",
             cause ? cause : "Salvo was built without it");
        return false;
    }
    ranks->link = ranks->transport->open(&ranks->rank, &ranks->count, error);
    if (!ranks->link) return false;
    if (expected == UNTOLD || ranks->count > 1) return true;
    return fail(error, SALVO_ERROR_SYSTEM,
                "%ld processes were started, but MPI sees only one; use the mpirun of the MPI that Salvo was "
                "built with, or give srun its --mpi option",
                expected);
}

bool ranks_join(Ranks **ranks, Error *error) {
    const long expected = launched();
    *ranks = NULL;
    if (expected <= 1) return true;
    Ranks *joined = calloc(1, sizeof *joined);
    if (!joined) return fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (open_link(joined, expected, error) && find_seat(joined, error)) {
        *ranks = joined;
        return true;
    }
    if (joined->broken) *error = joined->breakage;
    ranks_leave(joined);
    return false;
}

void ranks_leave(Ranks *ranks) {
    if (ranks && ranks->link) ranks->transport->close(ranks->link, ranks->broken);
    free(ranks);
}

void ranks_share_devices(const Ranks *ranks, DeviceList *devices) {
    if (!ranks) return;
    const int count = devices->count;
    devices->count = 0;
    for (int i = ranks->seat % count; i < count; i += ranks->seats) {
        devices->items[devices->count] = devices->items[i];
        devices->items[devices->count++].sharers = 1 + (ranks->seats - 1 - ranks->seat % count) / count;
    }
}
