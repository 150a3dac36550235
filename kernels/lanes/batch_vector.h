/* How the lanes of a vector reach their instances' places in the batch. */
#ifndef SALVO_KERNELS_LANES_BATCH_VECTOR_H
#define SALVO_KERNELS_LANES_BATCH_VECTOR_H

#include "abi/contract.h"
#include "lanes/real.h"

typedef struct {
    long long instances[LANES], count; /* of each lane, and in the whole batch */
    bool adjacent;
    const Pass *pass;
} Lanes;

/* Lanes past the pass's end repeat its last instance, and so store what that does. */
PRIMITIVE Lanes lanes_at(const Pass *pass, long long first, long long count) {
    Lanes lanes = {.count = count, .adjacent = !pass->order && first + LANES <= count, .pass = pass};
    EACH_LANE(lane) {
        const long long place = first + lane < pass->count ? first + lane : pass->count - 1;
        lanes.instances[lane] = pass->order ? pass->order[place] : place;
    }
    return lanes;
}

RARE real load_column(const Lanes *lanes, const double *column) {
    real value = ZERO;
    if (lanes->adjacent) {
        __builtin_memcpy(&value, column + lanes->instances[0], sizeof value);
    } else {
        EACH_LANE(lane) value[lane] = column[lanes->instances[lane]];
    }
    return value;
}

/* Loads each lane from its own row of a table [row][instance]. */
PRIMITIVE real load_row(const Lanes *lanes, const double *table, real row) {
    real instances = ZERO;
    EACH_LANE(lane) instances[lane] = (double)lanes->instances[lane];
    return real_fetch(mul_add(row, splat(lanes->count), instances + address_of(table)));
}

RARE void store_row(const Lanes *lanes, double *table, real row, mask where, real value) {
    if (lanes->adjacent && !any(opposite(where) | (row != row[0]))) {
        double *place = table + (long long)row[0] * lanes->count + lanes->instances[0];
        __builtin_memcpy(place, &value, sizeof value);
        /* Rows lie too far apart for the processor to foresee, and a store that misses holds up
         * all others. */
        __builtin_prefetch(place + 2 * lanes->count, 1);
        return;
    }
    EACH_LANE(lane) {
        if (where[lane]) table[(long long)row[lane] * lanes->count + lanes->instances[lane]] = value[lane];
    }
}

#endif
