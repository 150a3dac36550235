#include "base/text.h"

#include "base/number.h"

#include <string.h>

char *text_copy(Context *context, const char *start, size_t length) {
    return memcpy(NEW(context, char, length + 1), start, length);
}

PRINTF_LIKE(2, 0) static void add_formatted(Text *text, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    size_t length = (size_t)format_portably(NULL, 0, format, again);
    va_end(again);
    if (!text->chars || text->length + length >= text->capacity) {
        text->capacity = 2 * text->length + length + 1;
        char *grown = NEW(text->context, char, text->capacity);
        text->chars = text->chars ? memcpy(grown, text->chars, text->length) : grown;
    }
    format_portably(text->chars + text->length, length + 1, format, arguments);
    text->length += length;
}

char *text_format(Context *context, const char *format, ...) {
    Text text = {.context = context};
    va_list arguments;
    va_start(arguments, format);
    add_formatted(&text, format, arguments);
    va_end(arguments);
    return text.chars;
}

void text_add(Text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_formatted(text, format, arguments);
    va_end(arguments);
}

const char *shell_word(Context *context, const char *word) {
    if (*word &&
        !word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./=,:")])
        return word;
    Text text = {.context = context};
    for (text_add(&text, "'"); *word; word++) text_add(&text, *word == '\'' ? "'\\''" : "%c", *word);
    text_add(&text, "'");
    return text.chars;
}

enum { LONGEST_SPELLING = 127 };

static int least(int a, int b) {
    return a < b ? a : b;
}

static int lower(char letter) {
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

/* Insertions, deletions, replacements and swaps of neighbours. A letter's case is no difference. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length) {
    int rows[3][LONGEST_SPELLING + 1] = {{0}};
    for (int j = 0; j <= b_length; j++) rows[0][j] = j;
    for (int i = 1; i <= a_length; i++) {
        int *row = rows[i % 3];
        const int *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (int j = 1; j <= b_length; j++) {
            row[j] =
                least(least(above[j], row[j - 1]) + 1, above[j - 1] + (lower(a[i - 1]) != lower(b[j - 1])));
            bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
            if (swapped) row[j] = least(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void spelling_offer(Spelling *spelling, const char *candidate) {
    size_t length = strlen(spelling->name), candidate_length = strlen(candidate);
    if (length > LONGEST_SPELLING || candidate_length > LONGEST_SPELLING) return;
    int distance = edit_distance(spelling->name, (int)length, candidate, (int)candidate_length);
    if (distance > 1 + (int)length / 3 || (spelling->best && distance >= spelling->distance)) return;
    spelling->best = candidate;
    spelling->distance = distance;
}

const char *spelling_advice(Context *context, const Spelling *spelling) {
    return spelling->best ? text_format(context, "; did you mean '%s'?", spelling->best) : "";
}
