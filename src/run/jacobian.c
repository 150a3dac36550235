/* An evaluator's Jacobian, by central differences. */
#include "run/evaluator.h"

#include <math.h>
#include <stdlib.h>

/* Adaptive steps make results rough, and a difference magnifies that by one over this. So the sides are
 * evaluated to this share of the study's accuracy. */
#define RELATIVE_STEP 1e-4

/* `moved` gets [side][row][name] rows: first all that are moved up, then all that are moved down. */
static void move_rows(int names, int64_t rows, const double *values, const double *steps, double *moved) {
    for (int side = 1; side >= -1; side -= 2) {
        for (int64_t i = 0; i < rows * names; i++, moved += names) {
            const int64_t name = i % names;
            memcpy(moved, values + i - name, (size_t)names * sizeof *moved);
            moved[name] +=
                side * (steps ? steps[name] : RELATIVE_STEP * (values[i] != 0 ? fabs(values[i]) : 1));
        }
    }
}

static void subtract(const salvo_evaluator *evaluator, int64_t count, const double *moved,
                     const double *sides, double *block) {
    const int64_t names = evaluator->names.count, half = count * evaluator->cases;
    for (int64_t line = 0; line < line_count(evaluator); line++, sides += 2 * half, block += half) {
        for (int64_t i = 0; i < half; i++) {
            const int64_t row = i / evaluator->cases, at = row * names + row % names;
            block[i] = line ? (sides[i] - sides[half + i]) / (moved[at] - moved[count * names + at])
                            : fmax(sides[i], sides[half + i]);
        }
    }
}

salvo_status salvo_evaluate_jacobian(salvo_evaluator *evaluator, int64_t rows, const double *values,
                                     const double *steps, double *block, salvo_error *error) {
    Error ignored;
    if (!error) error = &ignored;
    const int names = evaluator->names.count;
    for (int i = 0; steps && i < names; i++) {
        if (steps[i] > 0 && isfinite(steps[i])) continue;
        fail(error, SALVO_ERROR_INPUT, "the step for '%s' must be above 0, not %g", evaluator->names.items[i],
             steps[i]);
        return error->status;
    }
    /* This refuses bad rows by their own numbers. */
    if (salvo_study_set_table(evaluator->study, evaluator->names.items, rows, values, error))
        return error->status;
    const int64_t count = rows * names;
    double *moved = calloc(2 * (size_t)count, (size_t)names * sizeof *moved),
           *sides =
               calloc(2 * (size_t)(count * evaluator->cases), (size_t)line_count(evaluator) * sizeof *sides);
    salvo_status status = SALVO_ERROR_SYSTEM;
    if (moved && sides) {
        move_rows(names, rows, values, steps, moved);
        status = evaluate_closely(evaluator, 2 * count, moved, RELATIVE_STEP, sides, error);
        if (!status) subtract(evaluator, count, moved, sides, block);
    } else {
        fail(error, status, "out of memory");
    }
    free(moved);
    free(sides);
    return status;
}
