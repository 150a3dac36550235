/* Control parts: what the linearisation misses in f and g, fitted as c2 s^2 + c3 s^3 through the last two
 * communication points and carried over the step. Equation (6) of docs/method.md. */
#ifndef SALVO_KERNELS_COUPLING_CONTROL_H
#define SALVO_KERNELS_COUPLING_CONTROL_H

#include "model/subsystem.h"

typedef struct {
    real ago[2];       /* how long before the step's start each point was */
    real weight[2][2]; /* [power - 2][point]: of what is missed there */
} Fit;

/* The fit through `points` earlier points, 0 to 2, the steps from which were `earlier[0]`
 * and `earlier[1]`. */
INLINE Fit fit_through(real points, const real earlier[2], real h) {
    const real near = earlier[0], far = earlier[0] + earlier[1];
    const real by_near = (h / near) * (h / near), by_far = (h / far) * (h / far), apart = h / earlier[1];
    const real cubic[2] = {choose(points >= 2.0, by_near * apart, ZERO),
                           choose(points >= 2.0, -by_far * apart, ZERO)};
    const Fit fit = {
        {near, far},
        {{choose(points >= 1.0, mul_add(cubic[0], near / h, by_near), ZERO), cubic[1] * (near / h)},
         {cubic[0], cubic[1]}}};
    return fit;
}

/* A point of history is x, u, f and g: a black box cannot be evaluated in the past. */
INLINE int point_size(const Subsystem *subsystem) {
    return 2 * subsystem->states + subsystem->inputs + subsystem->outputs;
}

INLINE void note_point(const Subsystem *subsystem, const real *x, const real *u, const real *linearisation,
                       real *point) {
    copy(subsystem->states, x, point);
    copy(subsystem->inputs, u, point + subsystem->states);
    copy(subsystem->states + subsystem->outputs, linearisation,
         point + subsystem->states + subsystem->inputs);
}

/* `history` is two points, the nearer first. `control` and `scratch` are [2][states + outputs]. */
INLINE void fit_control(const Subsystem *subsystem, const Fit *fit, const real *jacobian, const real *now,
                        const real *history, real *control, real *scratch) {
    const int columns = subsystem->states + subsystem->inputs, rows = subsystem->states + subsystem->outputs;
    const int size = point_size(subsystem);
    EACH(i, rows)
        EACH_OF_FEW(k, 2) scratch[k * rows + i] = history[k * size + columns + i] - now[columns + i];
    EACH(e, subsystem->g_t.end) {
        const int row = subsystem->entries[e].row, column = subsystem->entries[e].column;
        if (!subsystem->curved[row]) continue;
        EACH_OF_FEW(k, 2) {
            const real moved = column < columns ? now[column] - history[k * size + column] : fit->ago[k];
            scratch[k * rows + row] = mul_add(jacobian[e], moved, scratch[k * rows + row]);
        }
    }
    EACH(i, rows)
        EACH_OF_FEW(p, 2) {
            control[p * rows + i] =
                mul_add(fit->weight[p][0], scratch[i], fit->weight[p][1] * scratch[rows + i]);
        }
}

INLINE void remember(const Subsystem *subsystem, mask where, const real *now, real *history) {
    copy_where(where, point_size(subsystem), history, history + point_size(subsystem));
    copy_where(where, point_size(subsystem), now, history);
}

#endif
