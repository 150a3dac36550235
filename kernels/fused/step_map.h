/* The step of a linear system, folded into one constant map.
 *
 * Where every subsystem is affine the estimate is exact, so after any step the signals and their slopes are
 * just what the states imply. A steady step is then an affine function of the states and the time alone. Its
 * matrix is found by taking the step itself from one point for each column. */
#ifndef SALVO_KERNELS_FUSED_STEP_MAP_H
#define SALVO_KERNELS_FUSED_STEP_MAP_H

#include "fused/subsystems.h"

/* Rows: each state's change, then each signal's coefficient of s^3. Columns: 1, each state, and the time. */
enum { MAP_ROWS = MAPPED ? STATES + SIGNALS : 1, MAP_COLUMNS = MAPPED ? 1 + STATES + TIMED : 1 };

typedef struct {
    real column[MAP_COLUMNS][MAP_ROWS];
} StepMap;

/* This far out an affine function's constant is lost to rounding, so its slope comes with no cancellation. */
#define FAR_OUT 0x1p200

INLINE void far_out_along(const Subsystem *subsystem, const Linearisations *linear, real h, real *x) {
    EACH(i, subsystem->states)
        x[subsystem->at.states + i] = linear->of[subsystem->at.linearisation + i] * (h * FAR_OUT);
}

/* The signals' slopes at a consistent point. `linear` gets the linearisations there. */
INLINE void implied_slopes(const real *p, real t, real h, const Point *point, Linearisations *linear,
                           real *slopes) {
    Point far = *point;
    EACH_SUBSYSTEM(linearise_subsystem, p, t, point, linear);
    EACH_SUBSYSTEM(far_out_along, linear, h, far.x);
    make_consistent(p, h * FAR_OUT, far.x, far.u);
    EACH(i, SIGNALS) slopes[i] = (far.u[i] - point->u[i]) * (1.0 / FAR_OUT);
}

INLINE void change_of_subsystem(const Subsystem *subsystem, const Setup *setup, const Workspace *work,
                                const Kept *kept, const MacroStep *step, real *change) {
    Flow flow;
    make_flow(subsystem, setup->p, setup->tolerances, step, &flow);
    fill(subsystem->states, ZERO, change + subsystem->at.states);
    integrate_exactly(subsystem, &flow, work->linear.of + subsystem->at.linearisation,
                      kept->subsystems + PHIS * subsystem->at.exponentials, change + subsystem->at.states);
}

/* The map's rows for a step from the states of `point`, by the method itself. */
INLINE void step_from(const Setup *setup, const Kept *kept, real t, real h, Point *point, Workspace *work,
                      real *rows) {
    Memory memory;
    MacroStep step;
    End z[ROOM(SIGNALS)];
    make_consistent(setup->p, t, point->x, point->u);
    implied_slopes(setup->p, t, h, point, &work->linear, memory.slope);
    begin_step(&step, t, h, point);
    EACH_SUBSYSTEM(estimate_with_gains, kept, &step, &memory, EVERY_LANE, work, z);
    solve(&work->system, z);
    EACH(i, SIGNALS) step.u[i] = hermite_cubic(&work->basis, point->u[i], memory.slope[i], z[i]);
    compiler_barrier();
    EACH_SUBSYSTEM(change_of_subsystem, setup, work, kept, &step, rows);
    EACH(i, SIGNALS) rows[STATES + i] = step.u[i].of[3];
}

/* `kept` and `work` are as a steady step left them. The map's time is counted from `origin`. */
INLINE void find_map(const Setup *setup, const Kept *kept, real origin, real h, Workspace *work,
                     StepMap *map) {
    EACH_ROLLED(j, MAP_COLUMNS) {
        compiler_barrier();
        Point point;
        real rows[MAP_ROWS];
        EACH(i, STATES) point.x[i] = splat(j == 1 + i ? FAR_OUT : 0.0);
        fill(SIGNALS, ZERO, point.u);
        step_from(setup, kept, j > STATES ? splat(FAR_OUT) : origin, h, &point, work, rows);
        EACH(i, MAP_ROWS) map->column[j][i] = j ? (rows[i] - map->column[0][i]) * (1.0 / FAR_OUT) : rows[i];
    }
}

/* Only the rows of a `block`. */
INLINE void apply_map(const StepMap *map, Block block, const real *x, real since_origin, real *rows) {
    EACH_IN(i, block) rows[i] = map->column[0][i];
    EACH_IN(i, block)
        if (TIMED) rows[i] = mul_add(map->column[MAP_COLUMNS - 1][i], since_origin, rows[i]);
    EACH(j, STATES)
        EACH_IN(i, block) rows[i] = mul_add(map->column[1 + j][i], x[j], rows[i]);
}

#endif
