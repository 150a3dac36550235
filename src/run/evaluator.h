/* What an evaluator holds. */
#ifndef SALVO_RUN_EVALUATOR_H
#define SALVO_RUN_EVALUATOR_H

#include "run/fields.h"
#include "run/handles.h"

enum { MESSAGE_SIZE = REMARKS_SIZE + 64 };

struct salvo_evaluator {
    salvo_study *study;
    salvo_options options;
    salvo_results *planned; /* has a layout, and the Context of all that is here; no results */
    StringList names;       /* with a NULL after them */
    IntList columns;        /* of the layout */
    int64_t cases, inner;   /* instances for each row, and how many of those follow each other */
    const Plan *plan;
    DeviceInfo device;
    Engine *engine; /* NULL after a failure */
    Slot slot;
    double last_told;
    int message_count;
    char messages[2 * JOURNAL_ENTRIES + 1][MESSAGE_SIZE];
};

/* salvo_evaluate, to a `share` of the study's accuracy. */
salvo_status evaluate_closely(salvo_evaluator *evaluator, int64_t rows, const double *values, double share,
                              double *block, salvo_error *error);

/* Of a block: see salvo_evaluate. */
static inline int64_t line_count(const salvo_evaluator *evaluator) {
    const Layout *layout = evaluator->planned->layout;
    return evaluator->columns.count + layout->recorded.count * layout->rows;
}

#endif
