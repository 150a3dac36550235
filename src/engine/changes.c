#include "engine/changes.h"

#include <math.h>

static double distance(double before, double after) {
    if (isfinite(before) && isfinite(after)) return fabs(after - before);
    return isfinite(before) == isfinite(after) ? 0 : INFINITY;
}

static void shift_metrics(const Plan *plan, const Batch *coarse, const Batch *fine, const int64_t *places,
                          Shift *shifts) {
    for (int k = 0; k < plan->metrics; k++) {
        const int size = RESULT_COUNT + plan->metrics + k,
                  value = k < plan->metrics - plan->requirements ? RESULT_COUNT + k : size;
        for (int64_t i = 0; i < fine->count; i++)
            *shifts++ = (Shift){distance(*result_of(coarse, value, places[i]), *result_of(fine, value, i)),
                                *result_of(fine, size, i)};
    }
}

/* An event may fall on a row, and then rounding decides which side the row shows. Each pass then has there
 * what the other has a row earlier or later. */
static bool is_tie(const double *before, int64_t before_stride, const double *after, int64_t after_stride) {
    const double near = 0.1 * fabs(*after - *before);
    for (int side = -1; side <= 1; side += 2) {
        if (fabs(before[side * before_stride] - *after) < near &&
            fabs(after[-side * after_stride] - *before) < near)
            return true;
    }
    return false;
}

/* A row that only one pass has reached is left out. `ranges` is scratch, [2][instance]. */
static void shift_variable(const Batch *coarse, const Batch *fine, const int64_t *places, int variable,
                           double *ranges, Shift *shifts) {
    const int64_t count = fine->count, rows = fine->rows;
    double *low = ranges, *high = ranges + count;
    for (int64_t i = 0; i < count; i++) low[i] = INFINITY, high[i] = -INFINITY, shifts[i].by = 0;
    for (int64_t row = 0; row < rows; row++) {
        const double *before = coarse->trajectories + (variable * rows + row) * coarse->count,
                     *after = fine->trajectories + (variable * rows + row) * count;
        for (int64_t i = 0; i < count; i++) {
            const double value = after[i], by = fabs(value - before[places[i]]);
            low[i] = value < low[i] ? value : low[i];
            high[i] = value > high[i] ? value : high[i];
            if (by > shifts[i].by &&
                !(row && row + 1 < rows && is_tie(before + places[i], coarse->count, after + i, count)))
                shifts[i].by = by;
        }
    }
    for (int64_t i = 0; i < count; i++)
        shifts[i].size = fmax(high[i] - low[i], LEAST_VARIATION * fmax(high[i], -low[i]));
}

void find_shifts(Context *context, const Plan *plan, const Batch *coarse, const Batch *fine,
                 const int64_t *places, Shift *shifts) {
    double *ranges = NEW(context, double, fine->rows ? 2 * fine->count : 0);
    shift_metrics(plan, coarse, fine, places, shifts);
    for (int variable = 1; variable < plan->recorded; variable++)
        shift_variable(coarse, fine, places, variable, ranges,
                       shifts + (plan->metrics + variable - 1) * fine->count);
}
