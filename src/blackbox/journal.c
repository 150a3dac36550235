#include "blackbox/journal.h"

#include <stdio.h>
#include <string.h>

void remarks_add(Remarks *remarks, Verdict gravity, const char *speaker, const char *text) {
    gravity = gravity > VERDICT_ERROR ? VERDICT_ERROR : gravity;
    if (gravity < remarks->gravity) return;
    if (gravity > remarks->gravity) *remarks->text = '\0';
    remarks->gravity = gravity;
    char *end = remarks->text + strlen(remarks->text);
    const size_t room = (size_t)(remarks->text + REMARKS_SIZE - end);
    snprintf(end, room, "%s%s%s%s", *remarks->text ? "; " : "", speaker, *speaker ? ": " : "", text);
    char *last = end;
    for (char *at = end; *at; at++) {
        if ((unsigned char)*at < ' ') *at = ' ';
        if (*at != ' ') last = at + 1;
    }
    *last = '\0';
}

static bool is_alike(const char *a, const char *b) {
    for (;; a++, b++) {
        a += strspn(a, "0123456789.e+-");
        b += strspn(b, "0123456789.e+-");
        if (*a != *b || !*a) return *a == *b;
    }
}

void journal_add(Journal *journal, int64_t instance, bool failed, const Remarks *remarks) {
    const int kind = !failed;
    if (!*remarks->text || __atomic_load_n(&journal->counts[kind], __ATOMIC_RELAXED) >= JOURNAL_ENTRIES)
        return;
    for (int i = 0; i < JOURNAL_ENTRIES; i++) {
        if (__atomic_load_n(&journal->entries[kind][i].is_written, __ATOMIC_ACQUIRE) &&
            is_alike(journal->entries[kind][i].text, remarks->text))
            return;
    }
    const int index = __atomic_fetch_add(&journal->counts[kind], 1, __ATOMIC_RELAXED);
    if (index >= JOURNAL_ENTRIES) return;
    journal->entries[kind][index].instance = instance;
    memcpy(journal->entries[kind][index].text, remarks->text, REMARKS_SIZE - 1);
    __atomic_store_n(&journal->entries[kind][index].is_written, true, __ATOMIC_RELEASE);
}

const char *journal_entry(const Journal *journal, int index, int64_t *instance) {
    for (int i = 0; i < 2 * JOURNAL_ENTRIES; i++) {
        const int kind = i / JOURNAL_ENTRIES, place = i % JOURNAL_ENTRIES;
        if (!journal->entries[kind][place].is_written || index--) continue;
        *instance = journal->entries[kind][place].instance;
        return journal->entries[kind][place].text;
    }
    return NULL;
}
