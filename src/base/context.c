#include "base/context.h"

#include <limits.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Under AddressSanitizer every allocation gets a block of its own, so that overruns are seen. */
#if defined(__SANITIZE_ADDRESS__) || defined(SALVO_SANITIZE)
enum { BLOCK_SIZE = 1, ALIGNMENT = 1 };
#else
enum { BLOCK_SIZE = 1 << 16, ALIGNMENT = _Alignof(max_align_t) };
#endif

typedef struct Block {
    struct Block *next;
    max_align_t bytes[];
} Block;

typedef struct {
    jmp_buf landing;
    Error *error;
} Attempt;

typedef struct Possession {
    struct Possession *next;
    void (*release)(void *resource);
    void *resource;
} Possession;

struct Context {
    Possession *possessions;
    Block *blocks;
    char *spare; /* the unused end of the newest shared block */
    size_t spare_size;
    Attempt *attempt;
    LIST(const char *) warnings;
};

Context *context_create(void) {
    return calloc(1, sizeof(Context));
}

void context_destroy(Context *context) {
    if (!context) return;
    for (const Possession *owned = context->possessions; owned; owned = owned->next)
        owned->release(owned->resource);
    while (context->blocks) {
        Block *block = context->blocks;
        context->blocks = block->next;
        free(block);
    }
    free(context);
}

void context_own(Context *context, void (*release)(void *resource), void *resource) {
    Possession *owned = NEW(context, Possession, 1);
    *owned = (Possession){context->possessions, release, resource};
    context->possessions = owned;
}

bool context_try(Context *context, void (*work)(void *), void *argument, Error *error) {
    Attempt *const outer = context->attempt;
    Attempt attempt = {.error = error};
    context->attempt = &attempt;
    if (setjmp(attempt.landing)) {
        context->attempt = outer;
        return false;
    }
    work(argument);
    context->attempt = outer;
    return true;
}

void context_raise(Context *context, const Error *error) {
    *context->attempt->error = *error;
    longjmp(context->attempt->landing, 1);
}

void refuse(Context *context, Location where, const char *format, ...) {
    Error error;
    va_list arguments;
    va_start(arguments, format);
    error_set(&error, SALVO_ERROR_INPUT, where, format, arguments);
    va_end(arguments);
    context_raise(context, &error);
}

void context_warn(Context *context, Location where, const char *format, ...) {
    Error warning;
    va_list arguments;
    va_start(arguments, format);
    error_set(&warning, SALVO_OK, where, format, arguments);
    va_end(arguments);
    size_t size = strlen(warning.message) + 1;
    APPEND(context, context->warnings, memcpy(NEW(context, char, size), warning.message, size));
}

int context_warning_count(const Context *context) {
    return context->warnings.count;
}

const char *context_warning(const Context *context, int index) {
    return context->warnings.items[index];
}

static _Noreturn void run_out(Context *context) {
    context_raise(context, &(Error){SALVO_ERROR_SYSTEM, "out of memory"});
}

static char *add_block(Context *context, size_t size) {
    Block *block = calloc(1, sizeof(Block) + size);
    if (!block) run_out(context);
    block->next = context->blocks;
    context->blocks = block;
    return (char *)block->bytes;
}

void *context_allocate(Context *context, size_t count, size_t size) {
    if (size && count > PTRDIFF_MAX / 2 / size) run_out(context);
    size_t bytes = (count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (bytes >= BLOCK_SIZE / 4) return add_block(context, bytes);
    if (bytes >= context->spare_size) {
        context->spare = add_block(context, BLOCK_SIZE);
        context->spare_size = BLOCK_SIZE;
    }
    char *memory = context->spare;
    context->spare += bytes;
    context->spare_size -= bytes;
    return memory;
}

void *context_grow(Context *context, void *items, int count, int *capacity, size_t size) {
    if (count < *capacity) return items;
    if (count > INT_MAX / 2) run_out(context);
    *capacity = count < 2 ? 4 : 2 * count;
    void *grown = context_allocate(context, (size_t)*capacity, size);
    if (count) memcpy(grown, items, (size_t)count * size);
    return grown;
}

int position_in(IntList list, int value) {
    for (int i = 0; i < list.count; i++) {
        if (list.items[i] == value) return i;
    }
    return -1;
}
