/* Dormand and Prince's explicit pair of orders 5 and 4. Its last stage is the next step's first. */
#ifndef SALVO_KERNELS_ODE_RUNGE_KUTTA_H
#define SALVO_KERNELS_ODE_RUNGE_KUTTA_H

#include "ode/flow.h"

enum { DORMAND_STAGES = 7 };

TABLE double dormand_time[DORMAND_STAGES] = {0.0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1.0, 1.0};
TABLE double dormand_weight[DORMAND_STAGES][DORMAND_STAGES - 1] = {
    {0.0},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
TABLE double dormand_error[DORMAND_STAGES] = {71.0 / 57600,      0.0,        -71.0 / 16695, 71.0 / 1920,
                                              -17253.0 / 339200, 22.0 / 525, -1.0 / 40};

STAGE void runge_kutta(const Subsystem *subsystem, const Flow *flow, real s, real ds, const real *x,
                       const real *f, Trial *trial) {
    const int n = subsystem->states;
    const real dt = ds * flow->h;
    real k[DORMAND_STAGES][ROOM(MOST_STATES)], error[ROOM(MOST_STATES)];
    copy(n, f, k[0]);
    EACH_OF_FEW(done, DORMAND_STAGES - 1) {
        const int stage = done + 1;
        /* The newest slope comes last, so that a stage waits for only one operation on it. */
        const real newest = dt * dormand_weight[stage][done];
        EACH(i, n) {
            real slope = k[0][i] * dormand_weight[stage][0];
            EACH_OF_FEW(j, done) {
                if (j && dormand_weight[stage][j] != 0.0)
                    slope = mul_add(k[j][i], splat(dormand_weight[stage][j]), slope);
            }
            trial->x[i] = mul_add(k[done][i], newest, done ? mul_add(slope, dt, x[i]) : x[i]);
        }
        evaluate(subsystem, subsystem->derivative, flow, mul_add(ds, splat(dormand_time[stage]), s), trial->x,
                 k[stage]);
    }
    EACH(i, n) {
        real slope = k[0][i] * dormand_error[0];
        EACH_OF_FEW(j, DORMAND_STAGES - 2) slope = mul_add(k[j + 2][i], splat(dormand_error[j + 2]), slope);
        error[i] = slope * dt;
    }
    copy(n, k[DORMAND_STAGES - 1], trial->f);
    trial->error = squared_error(subsystem, flow, x, trial->x, error);
}

#endif
