/* A piece of a batch as a device sees it: a copy in its own memory, or on the CPU mostly the whole batch
 * itself. */
#ifndef SALVO_ENGINE_DEVICE_BATCH_H
#define SALVO_ENGINE_DEVICE_BATCH_H

#include "device/backend.h"
#include "engine/plan.h"

/* It keeps its memory from batch to batch. Set `device`, `plan` and `pieces`, and leave the rest zero. */
typedef struct {
    Device *device;
    const Plan *plan;
    char *memory;
    size_t size;
    double *tables;
    Column *columns; /* on the host */
    size_t pieces;   /* of each delay's history */
} DeviceBatch;

/* Delays need so much memory that they are run in pieces, on the CPU too. */
bool device_batch_is_in_place(const DeviceBatch *device_batch);

/* The device memory that each instance of the batch takes. */
size_t device_batch_instance_size(const DeviceBatch *device_batch, const Batch *batch);

/* Sends the inputs of `count` instances from `first`, and sets their outputs to NaN. */
bool device_batch_send(DeviceBatch *device_batch, const Batch *batch, int64_t first, int64_t count, Job *job,
                       Error *error);
bool device_batch_receive(const DeviceBatch *device_batch, const Job *job, const Batch *batch, int64_t first,
                          Error *error);
void device_batch_release(DeviceBatch *device_batch);

#endif
