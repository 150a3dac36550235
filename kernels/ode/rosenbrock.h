/* Steinebach's Rodas5P: a Rosenbrock pair of orders 5 and 4, both stiffly accurate. It keeps its order on
 * stiff equations with time-varying inputs, where RODAS4 loses it. */
#ifndef SALVO_KERNELS_ODE_ROSENBROCK_H
#define SALVO_KERNELS_ODE_ROSENBROCK_H

#include "linalg/sparse_lu.h"
#include "ode/flow.h"
#include "phi/exponentials.h"

enum { RODAS_STAGES = 8 };

#define RODAS_GAMMA 0.21193756319429014
TABLE double rodas_time[RODAS_STAGES] = {
    0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0};
TABLE double rodas_drift[RODAS_STAGES] = {
    RODAS_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0.0, 0.0,
    0.0};
TABLE double rodas_weight[RODAS_STAGES][RODAS_STAGES - 1] = {
    {0.0},
    {3.0},
    {2.849394379747939, 0.45842242204463923},
    {-6.954028509809101, 2.489845061869568, -10.358996098473584},
    {2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946,
     1.0},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946,
     1.0, 1.0}};
TABLE double rodas_coupling[RODAS_STAGES][RODAS_STAGES - 1] = {
    {0.0},
    {-14.155112264123755},
    {-17.97296035885952, -2.859693295451294},
    {147.12150275711716, -1.41221402718213, 71.68940251302358},
    {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306},
    {24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471},
    {30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662},
    {37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627}};

/* How f changes with s at a fixed x: through time, and through the inputs. */
INLINE void explicit_slope(const Subsystem *subsystem, const Flow *flow, const real *jacobian, real s,
                           real *f_s) {
    fill(subsystem->states, ZERO, f_s);
    EACH_IN(e, subsystem->f_t) f_s[subsystem->entries[e].row] = jacobian[e] * flow->h;
    EACH_IN(e, subsystem->b) {
        const Entry entry = subsystem->entries[e];
        f_s[entry.row] =
            mul_add(jacobian[e], cubic_slope(&flow->u[entry.column - subsystem->states], s), f_s[entry.row]);
    }
}

/* Only large subsystems gain by unrolling this more than it costs to compile. */
#if UNROLLED || MOST_STATES < 16
#define EACH_STAGE_OF_RODAS RARELY_EACH
#else
#define EACH_STAGE_OF_RODAS EACH_OF_FEW
#endif

/* Returns squared_reach() at the step's start. */
RARE real rosenbrock(const Subsystem *subsystem, const Flow *flow, real s, real ds, const real *x,
                     Trial *trial) {
    const int n = subsystem->states;
    const real per_time = 1.0 / (ds * flow->h);
    real linearisation[ROOM(MOST_LINEARISATION)], lu[ROOM(MOST_FACTORS)], scratch[ROOM(2 * MOST_STATES)];
    real k[RODAS_STAGES][ROOM(MOST_STATES)], f_s[ROOM(MOST_STATES)];
    evaluate(subsystem, subsystem->linearise, flow, s, x, linearisation);
    const real *jacobian = jacobian_of(subsystem, linearisation);
    explicit_slope(subsystem, flow, jacobian, s, f_s);
    sparse_factorise(subsystem, jacobian, per_time * (1.0 / RODAS_GAMMA), lu, scratch);
    copy(n, linearisation, k[0]);
    EACH_STAGE_OF_RODAS(stage, RODAS_STAGES) {
        EACH(i, n) {
            real move = ZERO, coupling = ZERO;
            EACH_STAGE_OF_RODAS(j, stage) {
                move = mul_add(k[j][i], splat(rodas_weight[stage][j]), move);
                coupling = mul_add(k[j][i], splat(rodas_coupling[stage][j]), coupling);
            }
            trial->x[i] = x[i] + move;
            scratch[i] = mul_add(coupling, per_time, f_s[i] * (ds * rodas_drift[stage]));
        }
        if (stage)
            evaluate(subsystem, subsystem->derivative, flow, s + ds * rodas_time[stage], trial->x, k[stage]);
        EACH(i, n) k[stage][i] += scratch[i];
        sparse_solve(subsystem, lu, k[stage]);
    }
    /* The last stage is evaluated at the fourth-order result, so its increment is the error. */
    EACH(i, n) trial->x[i] += k[RODAS_STAGES - 1][i];
    trial->error = squared_error(subsystem, flow, x, trial->x, k[RODAS_STAGES - 1]);
    evaluate(subsystem, subsystem->derivative, flow, s + ds, trial->x, trial->f);
    return squared_reach(subsystem, jacobian, ds * flow->h, scratch);
}

#endif
