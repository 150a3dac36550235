#include "engine/device_batch.h"

#include <stdlib.h>

/* A double made of this byte is a NaN. */
enum { NAN_BYTE = 0xff };

static size_t trajectory_rows(const Plan *plan, const Batch *batch) {
    return (size_t)plan->recorded * (size_t)batch->rows;
}

static size_t history_rows(const DeviceBatch *device_batch) {
    return (size_t)device_batch->plan->delays * device_batch->pieces * PIECE_SIZE;
}

bool device_batch_is_in_place(const DeviceBatch *device_batch) {
    return device_batch->device->kind == DEVICE_CPU &&
           (!device_batch->plan->delays || device_batch->plan->has_blackboxes);
}

size_t device_batch_instance_size(const DeviceBatch *device_batch, const Batch *batch) {
    const Plan *plan = device_batch->plan;
    size_t doubles = (size_t)plan->results + trajectory_rows(plan, batch) + history_rows(device_batch);
    for (int i = 0; i < plan->inputs; i++) doubles += batch->inputs[i].values != NULL;
    return doubles * sizeof(double);
}

static bool make_room(DeviceBatch *device_batch, size_t size, Error *error) {
    Device *device = device_batch->device;
    const DoubleList tables = device_batch->plan->tables;
    if (!device_batch->columns)
        device_batch->columns = calloc((size_t)device_batch->plan->inputs, sizeof(Column));
    if (!device_batch->columns) return fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (!device_batch->tables) {
        const size_t tables_size = (size_t)tables.count * sizeof(double);
        device_batch->tables = device->backend->allocate(device, tables_size, error);
        if (!device_batch->tables ||
            !device->backend->upload(device, device_batch->tables, tables.items, tables_size, error))
            return false;
    }
    if (size <= device_batch->size) return true;
    device->backend->release(device, device_batch->memory);
    device_batch->memory = device->backend->allocate(device, size, error);
    device_batch->size = device_batch->memory ? size : 0;
    return device_batch->memory != NULL;
}

/* The device's memory holds the results, the trajectories, the history, the inputs that vary, and then the
 * columns. */
static bool send_inputs(DeviceBatch *device_batch, const Batch *batch, int64_t first, int64_t count, Job *job,
                        Error *error) {
    Device *device = device_batch->device;
    const Plan *plan = device_batch->plan;
    const size_t width = (size_t)count * sizeof(double), columns = (size_t)plan->inputs * sizeof(Column);
    if (!make_room(device_batch, (size_t)count * device_batch_instance_size(device_batch, batch) + columns,
                   error))
        return false;
    char *trajectories = device_batch->memory + (size_t)plan->results * width;
    char *history = trajectories + trajectory_rows(plan, batch) * width;
    char *next = history + history_rows(device_batch) * width;
    for (int i = 0; i < plan->inputs; i++) {
        device_batch->columns[i] = batch->inputs[i];
        if (!batch->inputs[i].values) continue;
        if (!device->backend->upload(device, next, batch->inputs[i].values + first, width, error))
            return false;
        device_batch->columns[i].values = (double *)next;
        next += width;
    }
    *job = (Job){{count, (Column *)next, (double *)device_batch->memory, batch->rows,
                  .trajectories = (double *)trajectories},
                 device_batch->tables,
                 (double *)history,
                 .pieces = (double)device_batch->pieces};
    return device->backend->upload(device, next, device_batch->columns, columns, error);
}

bool device_batch_send(DeviceBatch *device_batch, const Batch *batch, int64_t first, int64_t count, Job *job,
                       Error *error) {
    Device *device = device_batch->device;
    const Plan *plan = device_batch->plan;
    const size_t width = (size_t)count * sizeof(double);
    *job = (Job){*batch, .tables = plan->tables.items};
    return (device_batch_is_in_place(device_batch) ||
            send_inputs(device_batch, batch, first, count, job, error)) &&
           device->backend->fill(device, job->batch.results, NAN_BYTE, (size_t)plan->results * width,
                                 error) &&
           (!batch->rows || device->backend->fill(device, job->batch.trajectories, NAN_BYTE,
                                                  trajectory_rows(plan, batch) * width, error));
}

bool device_batch_receive(const DeviceBatch *device_batch, const Job *job, const Batch *batch, int64_t first,
                          Error *error) {
    Device *device = device_batch->device;
    const size_t width = (size_t)job->batch.count * sizeof(double),
                 pitch = (size_t)batch->count * sizeof(double);
    const Strips results = {(size_t)device_batch->plan->results, width, pitch},
                 trajectories = {trajectory_rows(device_batch->plan, batch), width, pitch};
    if (device_batch_is_in_place(device_batch)) return true;
    return device->backend->download(device, batch->results + first, job->batch.results, results, error) &&
           (!batch->rows || device->backend->download(device, batch->trajectories + first,
                                                      job->batch.trajectories, trajectories, error));
}

void device_batch_release(DeviceBatch *device_batch) {
    device_batch->device->backend->release(device_batch->device, device_batch->memory);
    device_batch->device->backend->release(device_batch->device, device_batch->tables);
    free(device_batch->columns);
}
