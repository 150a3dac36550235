/* The threads that run chunks on this process's devices.
 *
 * Each device has two runners, so that one can prepare or store a chunk while the other's is simulated. A
 * runner asks for instances, runs them, and brings their chunk with its next request. One thread, the
 * caller's, answers all requests. */
#ifndef SALVO_RUN_POOL_H
#define SALVO_RUN_POOL_H

#include "run/slot.h"

enum { RUNNERS_A_DEVICE = 2 };
/* On the CPU the staged engine works in groups from a chunk's start, so chunks are multiples of this. */
enum { GROUP = 16 };

/* They stay open from one run of a study to the next. Zero is none. */
typedef struct {
    const Plan *plan;
    int threads;
    Engine *open[MOST_DEVICES][RUNNERS_A_DEVICE]; /* by the device's ordinal */
} Engines;

void engines_close(Engines *engines);

/* All of it must outlive the pool. */
typedef struct {
    const Study *study;
    const Plan *plan;
    const Store *store; /* for its layout and its folder */
    const DeviceList *devices;
    int threads;
    double chunk_seconds; /* how long a chunk should last */
    Engines *engines;
} PoolSetup;

/* It crosses between ranks, so the chunk's memory means nothing to another process. */
typedef struct {
    int runner, device;    /* indexes */
    int64_t wanted;        /* instances that would make a good chunk */
    int64_t least;         /* fewer would take nearly as long */
    bool spare;            /* the device has other work in hand */
    Chunk chunk;           /* the last one, now the caller's; it has no instances if there was none */
    double device_seconds; /* for which its engines have run so far */
} Request;

typedef struct Pool Pool;

/* Opens the first engine, which compiles. The others open when they get work. NULL on failure. */
Pool *pool_open(const PoolSetup *setup, Error *error);
/* Stops what still runs. */
void pool_close(Pool *pool);

Engine *pool_first_engine(const Pool *pool);
int pool_kernels_compiled(const Pool *pool);
/* The size of a chunk before any has been timed. */
int64_t pool_first_chunk_size(const Pool *pool);

/* False if no runner asks within that time. Each request must be answered. */
bool pool_next(Pool *pool, double seconds, Request *request);
/* Answers the runner of that index. With no instances, it asks no more. */
void pool_answer(Pool *pool, int index, Span span);
/* Once none is working, has all the runners ask again. */
void pool_recall(Pool *pool);
/* Whether any runner will ask again. */
bool pool_is_working(const Pool *pool);
/* The finished instances of chunks that have not been handed over. */
int64_t pool_progress(const Pool *pool);

/* Abandons the chunks in flight. A runner that fails does so too. Only the first reason is kept. */
void pool_stop(Pool *pool, const Error *reason);
/* `reason` may be NULL. */
bool pool_has_stopped(Pool *pool, Error *reason);

#endif
