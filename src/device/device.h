/* The devices of this machine. */
#ifndef SALVO_DEVICE_DEVICE_H
#define SALVO_DEVICE_DEVICE_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

typedef enum { DEVICE_CPU, DEVICE_CUDA } DeviceKind;
enum { MOST_DEVICES = 33 };

typedef char DeviceName[16];

typedef struct {
    DeviceKind kind;
    int ordinal;           /* among the CUDA devices */
    DeviceName name;       /* as --device spells it: "cpu", "cuda:0" */
    char description[256]; /* the hardware, in words */
    int processors;        /* cores, or multiprocessors */
    int64_t threads;       /* that it holds at once; on the CPU, lanes */
    /* Only of a GPU. */
    double flops; /* its peak, in doubles */
    size_t memory;
    int sharers; /* the processes that may be using it for this run */
} DeviceInfo;

typedef struct {
    DeviceInfo items[MOST_DEVICES];
    int count;
    char why_no_cuda[512]; /* "" if every CUDA device is listed */
    bool has_unusable;     /* there is a GPU that is not */
} DeviceList;

/* The CPU, then each CUDA device. */
void device_list(DeviceList *list);

/* The devices that "auto", "cpu", "cuda" or "cuda:N" stands for: at least one, and all of one kind. Another
 * word is an input error; a missing device is a system error. */
bool device_select(const char *name, DeviceList *chosen, Error *error);

/* The cores that this process may use. */
int device_core_count(void);

/* Called on the caller's thread several times a second, with the instances that have finished so far.
 * Returning false cancels the run. */
typedef struct {
    bool (*call)(void *state, int64_t finished);
    void *state;
} Watcher;

#endif
