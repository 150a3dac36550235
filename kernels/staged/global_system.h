/* Equation (7) of docs/method.md as a matrix for a batched LU: I - G, in the change and the slope of each
 * signal. */
#ifndef SALVO_KERNELS_STAGED_GLOBAL_SYSTEM_H
#define SALVO_KERNELS_STAGED_GLOBAL_SYSTEM_H

#include "linalg/dense_lu.h"
#include "staged/instance.h"

enum { ORDER = 2 * SIGNALS };

/* Of a residual, against the terms that make it: a few hundred roundings. */
#define LARGEST_BACKWARD_ERROR 1e-13

INLINE void write_identity(int n, real *matrix) {
    fill(n * n, 0.0, matrix);
    EACH(i, n) matrix[i * n + i] = 1.0;
}

/* The rows differ in unit by many orders, so each is scaled to a largest entry of 1 for the pivoting. */
INLINE void write_matrix(const Systems *systems, long long instance, StagedInstance *staged) {
    real *matrix = systems->matrices + instance * ORDER * ORDER;
    write_identity(ORDER, matrix);
    EACH(k, staged->it.outcome.live ? LINKS : 0) {
        const Gain gain = staged->work.system.gains[links[k].gain];
        real *corner = matrix + 2 * (links[k].from * ORDER + links[k].to);
        corner[0] -= gain.by_change.change;
        corner[1] -= gain.by_change.slope;
        corner[ORDER] -= gain.by_slope.change;
        corner[ORDER + 1] -= gain.by_slope.slope;
    }
    EACH(i, ORDER) {
        real largest = 0.0;
        EACH(j, ORDER) largest = larger(real_abs(matrix[j * ORDER + i]), largest);
        staged->row_scales[i] = largest > 0.0 ? 1.0 / largest : 1.0;
        EACH(j, ORDER) matrix[j * ORDER + i] *= staged->row_scales[i];
    }
    EACH(k, systems->entries) systems->values[instance * systems->entries + k] = matrix[systems->places[k]];
    staged->pivoted = false;
}

INLINE void write_right(const Systems *systems, long long instance, const StagedInstance *staged) {
    real *right = systems->right + instance * ORDER;
    EACH(i, SIGNALS) {
        right[2 * i] =
            staged->attempt.outcome.live ? staged->attempt.z[i].change * staged->row_scales[2 * i] : 0.0;
        right[2 * i + 1] =
            staged->attempt.outcome.live ? staged->attempt.z[i].slope * staged->row_scales[2 * i + 1] : 0.0;
    }
}

/* Row by row, so that no unknown hides behind one of a larger unit. False for a NaN. */
INLINE bool solves(const Systems *systems, long long instance, const StagedInstance *staged) {
    const real *matrix = systems->matrices + instance * ORDER * ORDER, *x = systems->right + instance * ORDER;
    EACH(i, ORDER) {
        const End b = staged->attempt.z[i / 2];
        real residual = (i % 2 ? b.slope : b.change) * staged->row_scales[i], size = real_abs(residual);
        EACH(j, ORDER) {
            residual -= matrix[j * ORDER + i] * x[j];
            size += real_abs(matrix[j * ORDER + i] * x[j]);
        }
        if (!(real_abs(residual) <= LARGEST_BACKWARD_ERROR * size)) return false;
    }
    return true;
}

/* Puts the solution in the attempt's `z`. One from fixed pivots is checked, and if it fails is
 * found again. */
INLINE void read_solution(const Launch *launch, long long instance, StagedInstance *staged) {
    const Systems *systems = &launch->systems;
    if (systems->entries && (staged->pivoted || !solves(systems, instance, staged))) {
        if (!staged->pivoted) kernel_factorise(launch, instance);
        staged->pivoted = true;
        write_right(systems, instance, staged);
        kernel_solve(launch, instance);
    }
    const real *x = systems->right + instance * ORDER;
    real given = 0.0;
    bool bounded = true;
    EACH(i, SIGNALS) {
        End *z = &staged->attempt.z[i];
        given += z->change + z->slope;
        const real size = staged->setup.p[SIGNAL_NOMINALS + i] + real_abs(staged->it.point.u[i]) +
                          real_abs(z->change) + real_abs(z->slope);
        z->change = x[2 * i];
        z->slope = x[2 * i + 1];
        bounded &= real_abs(z->change) + real_abs(z->slope) < SINGULAR_AMPLIFICATION * size;
    }
    stop(&staged->attempt.outcome, is_finite(given) && !bounded, STATUS_SINGULAR, staged->it.clock.time);
}

#endif
