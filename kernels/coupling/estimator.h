/* COSTARICA: where a subsystem's outputs will be at the step's end, from its linearisation at the start.
 *
 * Equations (3) and (5) of docs/method.md. The estimate is linear in the inputs' cubics: a drift, with the
 * inputs held, plus a response to each. Everything is a change from the step's start, so that large states do
 * not cancel. */
#ifndef SALVO_KERNELS_COUPLING_ESTIMATOR_H
#define SALVO_KERNELS_COUPLING_ESTIMATOR_H

#include "ode/cubic.h"
#include "phi/exponentials.h"

/* Adds what `size` s^power does to an output, in a state's derivative or in the output itself. */
INLINE void force_state(const Subsystem *subsystem, const real *projections, int output, int state, int power,
                        real size, End *end) {
    const real *own = projections + (power * subsystem->outputs + output) * subsystem->states + state;
    end->change = mul_add(own[subsystem->outputs * subsystem->states], size * factorial[power], end->change);
    end->slope = mul_add(own[0], size * factorial[power], end->slope);
}

INLINE void force_output(int power, real size, End *end) {
    end->change += size;
    end->slope += size * (double)power;
}

INLINE End no_change(void) {
    const End end = {-ZERO, -ZERO};
    return end;
}

/* What s, s^2 and s^3 in one input do to one output. */
typedef struct {
    End to[3];
} Response;

INLINE Response respond(const Subsystem *subsystem, const real *jacobian, const real *projections, int output,
                        int input) {
    const int n = subsystem->states;
    Response response;
    EACH(p, 3) {
        response.to[p] = no_change();
        EACH_IN(e, subsystem->b) {
            if (subsystem->entries[e].column != n + input) continue;
            force_state(subsystem, projections, output, subsystem->entries[e].row, p + 1, jacobian[e],
                        &response.to[p]);
        }
        EACH_IN(e, subsystem->d) {
            if (subsystem->entries[e].row != n + output || subsystem->entries[e].column != n + input)
                continue;
            force_output(p + 1, jacobian[e], &response.to[p]);
        }
    }
    return response;
}

/* The response to the input c[0] s + c[1] s^2 + c[2] s^3. */
INLINE End response_to(const Response *response, const real c[3]) {
    End end = {response->to[0].change * c[0], response->to[0].slope * c[0]};
    EACH_FROM(p, 1, 3) {
        end.change = mul_add(response->to[p].change, c[p], end.change);
        end.slope = mul_add(response->to[p].slope, c[p], end.slope);
    }
    return end;
}

/* A response in terms of what fixes the input's cubic: its slope at the start, and its End. */
typedef struct {
    End by_start_slope, by_change, by_slope;
} Gain;

INLINE Gain gain_of(const Response *response, const Basis *basis) {
    const real by_start_slope[3] = {ONE, splat(-2.0), ONE};
    const Gain gain = {response_to(response, by_start_slope), response_to(response, basis->by_change),
                       response_to(response, basis->by_slope)};
    return gain;
}

INLINE void add_multiple(End unit, real size, End *sum) {
    sum->change = mul_add(unit.change, size, sum->change);
    sum->slope = mul_add(unit.slope, size, sum->slope);
}

/* How an output moves if the inputs are held. `control` is [2][states + outputs]: see coupling/control.h. */
INLINE End drift(const Subsystem *subsystem, const real *linearisation, const real *projections,
                 const real *control, real h, int output) {
    const int n = subsystem->states, rows = n + subsystem->outputs;
    const real *jacobian = jacobian_of(subsystem, linearisation);
    End end = no_change();
    EACH_IN(e, subsystem->f_t)
        force_state(subsystem, projections, output, subsystem->entries[e].row, 1, jacobian[e] * h, &end);
    EACH_IN(e, subsystem->g_t) {
        if (subsystem->entries[e].row == n + output) force_output(1, jacobian[e] * h, &end);
    }
    EACH(i, n) force_state(subsystem, projections, output, i, 0, linearisation[i], &end);
    EACH(p, 2) {
        EACH(i, n) {
            if (subsystem->curved[i])
                force_state(subsystem, projections, output, i, p + 2, control[p * rows + i], &end);
        }
        if (subsystem->curved[n + output]) force_output(p + 2, control[p * rows + n + output], &end);
    }
    return end;
}

/* An output's slope at the point of the linearisation, given the inputs' slopes there. */
INLINE real output_slope(const Subsystem *subsystem, const real *linearisation, real h,
                         const real *input_slopes, int output) {
    const real *jacobian = jacobian_of(subsystem, linearisation);
    real sum = ZERO;
    EACH_FROM(e, subsystem->c.first, subsystem->g_t.end) {
        const int column = subsystem->entries[e].column;
        if (subsystem->entries[e].row != subsystem->states + output) continue;
        const real moved = e < subsystem->c.end   ? h * linearisation[column]
                           : e < subsystem->d.end ? input_slopes[column - subsystem->states]
                                                  : h;
        sum = mul_add(jacobian[e], moved, sum);
    }
    return sum;
}

#endif
