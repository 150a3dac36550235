/* How one thread reaches its instance's place in the batch. lanes/batch_vector.h has the same for a
 * vector's lanes. */
#ifndef SALVO_KERNELS_LANES_BATCH_SCALAR_H
#define SALVO_KERNELS_LANES_BATCH_SCALAR_H

#include "abi/contract.h"
#include "lanes/real.h"

typedef struct {
    long long instance, count;
} Lanes;

PRIMITIVE real load_column(const Lanes *lanes, const double *column) {
    return column[lanes->instance];
}

PRIMITIVE real load_row(const Lanes *lanes, const double *table, real row) {
    return table[(long long)row * lanes->count + lanes->instance];
}

PRIMITIVE void store_row(const Lanes *lanes, double *table, real row, mask where, real value) {
    if (where) table[(long long)row * lanes->count + lanes->instance] = value;
}

#endif
