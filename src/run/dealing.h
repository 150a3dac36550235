/* The two sides of simulating. The leader deals instances to its own pool and to its followers' pools, and
 * stores all their chunks.
 *
 * A follower sends a Report and waits for the Order. Then, if the report had a chunk, it sends the chunk's
 * bytes. So nobody ever sends to a rank that is not listening. */
#ifndef SALVO_RUN_DEALING_H
#define SALVO_RUN_DEALING_H

#include "run/handles.h"

typedef struct {
    bool asks; /* else it only wants to hear whether to stop */
    bool stopped, leaving;
    Request request;
} Report;

typedef struct {
    Span span;
    bool stop;
} Order;

/* Fills the store with the instances that it lacks. */
bool lead(Call *call, Error *error);
bool follow(Call *call, Error *error);

/* The most instances for one chunk, when `devices` share those that are `left`; but at least `least`. */
int64_t fair_share(int64_t left, int devices, int64_t least);

#endif
