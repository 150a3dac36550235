/* Memory and failure for the code that reads, transforms and generates.
 *
 * That code holds nothing but memory from its Context, which is freed as a whole. So it need not pass
 * failures up by hand: `refuse`, or running out of memory, jumps back to the innermost `context_try`.
 * A Context belongs to one thread at a time. */
#ifndef SALVO_BASE_CONTEXT_H
#define SALVO_BASE_CONTEXT_H

#include "base/error.h"

#include <stddef.h>

typedef struct Context Context;

Context *context_create(void); /* NULL without memory */
void context_destroy(Context *context);

/* Has release(resource) called when the Context is destroyed, the latest first. */
void context_own(Context *context, void (*release)(void *resource), void *resource);

/* Calls work(argument). False, with `error` filled, if it was left by a failure. Calls may nest. */
bool context_try(Context *context, void (*work)(void *), void *argument, Error *error);

/* Leave the work because of bad input, or with a failure from elsewhere. */
__attribute__((noreturn)) void refuse(Context *context, Location where, const char *format, ...)
    PRINTF_LIKE(3, 4);
__attribute__((noreturn)) void context_raise(Context *context, const Error *error);

void context_warn(Context *context, Location where, const char *format, ...) PRINTF_LIKE(3, 4);
int context_warning_count(const Context *context);
const char *context_warning(const Context *context, int index);

/* Zeroed and never NULL. */
__attribute__((returns_nonnull)) void *context_allocate(Context *context, size_t count, size_t size);
#define NEW(context, Type, count) ((Type *)context_allocate(context, (size_t)(count), sizeof(Type)))

/* A growing array. Zero is the empty list; appending may move the items. */
#define LIST(Type)           \
    struct {                 \
        Type *items;         \
        int count, capacity; \
    }

/* Evaluates `item` first, so that it may append to the same list. Yields the item's index. */
#define APPEND(context, list, item)                                                                        \
    __extension__({                                                                                        \
        __typeof__(*(list).items) appended_ = item;                                                        \
        (list).items = (__typeof__((list).items))context_grow(context, (void *)(list).items, (list).count, \
                                                              &(list).capacity, sizeof appended_);         \
        (list).items[(list).count] = appended_;                                                            \
        (list).count++;                                                                                    \
    })
__attribute__((returns_nonnull)) void *context_grow(Context *context, void *items, int count, int *capacity,
                                                    size_t size);

typedef LIST(int) IntList;
int position_in(IntList list, int value); /* -1 if absent */

#endif
