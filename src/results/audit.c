#include "results/audit.h"

#include <math.h>

double numerical_error(const Change *change) {
    return fmax(change->largest > 0 ? change->largest / change->size : 0, change->flips > 0);
}

const Change *audit_find(const Audit *audit, int column) {
    for (int i = 0; i < audit->changes.count; i++) {
        if (audit->changes.items[i].column == column) return &audit->changes.items[i];
    }
    return NULL;
}

void audit_join(Context *context, Audit *audit, const Audit *other) {
    for (int i = 0; i < other->changes.count; i++) {
        const Change *theirs = &other->changes.items[i];
        if (i == audit->changes.count) APPEND(context, audit->changes, (Change){.column = theirs->column});
        Change *ours = &audit->changes.items[i];
        if (!ours->flips && (theirs->flips || theirs->largest > ours->largest))
            ours->instance = theirs->instance;
        ours->size = fmax(ours->size, theirs->size);
        ours->largest = fmax(ours->largest, theirs->largest);
        ours->flips += theirs->flips;
    }
    if (!audit->failed) audit->first_failed = other->first_failed;
    audit->instances += other->instances;
    audit->failed += other->failed;
    audit->out_of_time |= other->out_of_time;
}
