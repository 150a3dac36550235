/* Strings in a Context. */
#ifndef SALVO_BASE_TEXT_H
#define SALVO_BASE_TEXT_H

#include "base/context.h"

char *text_copy(Context *context, const char *start, size_t length);
char *text_format(Context *context, const char *format, ...) PRINTF_LIKE(2, 3);

/* As a POSIX shell needs it to be one word. */
const char *shell_word(Context *context, const char *word);

/* A string under construction. `chars` is terminated once anything has been added. */
typedef struct {
    Context *context;
    char *chars;
    size_t length, capacity;
} Text;

void text_add(Text *text, const char *format, ...) PRINTF_LIKE(2, 3);

/* Finds the candidate nearest to a misspelt name. Set `name`, offer each candidate, then ask. */
typedef struct {
    const char *name, *best;
    int distance;
} Spelling;

void spelling_offer(Spelling *spelling, const char *candidate);
/* "; did you mean 'x'?", or "" if nothing was near. */
const char *spelling_advice(Context *context, const Spelling *spelling);

#endif
