/* How a call into Salvo fails. The outcome of an instance is separate: it is a column of the results. */
#ifndef SALVO_ERROR_H
#define SALVO_ERROR_H

typedef enum {
    SALVO_OK = 0,
    SALVO_ERROR_SYSTEM = 1, /* a device, the disk, memory or the compiler failed */
    SALVO_ERROR_INPUT = 2,  /* a file or an option is wrong; nothing was run */
    SALVO_CANCELLED = 3,
    SALVO_WOULD_FORK = 4 /* only for a source that `never_forks` */
} salvo_status;

typedef struct {
    salvo_status status;
    char message[2048]; /* UTF-8; begins "file:line: " where a place is known */
} salvo_error;

#endif
