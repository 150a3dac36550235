/* What black boxes say while they run. These hold no pointer, so they may lie in shared memory. */
#ifndef SALVO_BLACKBOX_JOURNAL_H
#define SALVO_BLACKBOX_JOURNAL_H

#include "blackbox/binding.h"

enum { REMARKS_SIZE = 400, JOURNAL_ENTRIES = 6 };

/* The first of the gravest things that were said in one instance, on one line. */
typedef struct {
    Verdict gravity;
    bool is_fatal; /* a call returned that, and the process has ended */
    char text[REMARKS_SIZE];
} Remarks;

void remarks_add(Remarks *remarks, Verdict gravity, const char *speaker, const char *text);

/* The remarks of the first few instances that failed, and of the first few that did not. Remarks that differ
 * only in their numbers are kept once. Any thread or process may add to it. */
typedef struct {
    int counts[2];
    struct {
        bool is_written;
        int64_t instance;
        char text[REMARKS_SIZE];
    } entries[2][JOURNAL_ENTRIES];
} Journal;

void journal_add(Journal *journal, int64_t instance, bool failed, const Remarks *remarks);
/* Failures first. NULL past the last one. */
const char *journal_entry(const Journal *journal, int index, int64_t *instance);

#endif
