#include "blackbox/experiments.h"

#include "blackbox/ode_view.h"

#include <math.h>
#include <string.h>

/* Inputs are moved by this share of their size. */
static const double shove = 0.1;
enum { STAIRS = 32, LEGS = 128 };

static void open_blackbox(Bench *bench, OdeView *view) {
    const BlackBox *blackbox = bench->blackbox;
    const Trial *trial = bench->trial;
    const Instantiation instantiation = {bench->interface,  trial->values,    trial->start_time,
                                         trial->stop_time,  trial->tolerance, &bench->remarks,
                                         bench->is_cautious};
    view_open(
        view, bench->context, blackbox, &instantiation,
        &(ViewRequest){blackbox->outputs, blackbox->outputs.count, .with_states = bench->seen.shows_states});
    bench->is_loaded |= view->instance.library != NULL;
    view_put(view);
    view_start(view, &(EventInfo){0});
}

/* Ends the black box's life. Returns whether it never failed. */
static bool close_blackbox(OdeView *view) {
    const bool sound = !view->instance.failed;
    instance_end(&view->instance);
    return sound;
}

/* Returns whether the black box has asked to stop. */
static bool take_step(OdeView *view, CosimulationStep stride) {
    EventInfo event_info = {0};
    stride.t = view->time;
    view_step(view, stride, &event_info);
    view->time += stride.h;
    view_get(view);
    return event_info.stops;
}

static double input_shove(const OdeView *view, int input) {
    const BlackBoxVariable *variable = view_input(view, input);
    return variable->discrete ? 0 : shove * (variable->nominal + fabs(variable->start));
}

static double *copy_of(Bench *bench, const double *values, int count) {
    return memcpy(NEW(bench->context, double, count), values, (size_t)count * sizeof *values);
}

/* Brings the black box to a point after its start: some give no derivatives before. */
static void move_on(Bench *bench, OdeView *view) {
    if (!view_exchanges(view)) take_step(view, (CosimulationStep){.h = bench->trial->step});
    if (view_exchanges(view)) view_put(view);
    view_get(view);
}

void try_running(Bench *bench) {
    OdeView view;
    open_blackbox(bench, &view);
    move_on(bench, &view);
    bench->seen.runs = !view.instance.failed;
    bench->needs_caution = view.instance.needs_caution;
    view.states = bench->blackbox->states.count;
    if (bench->seen.runs && !view_exchanges(&view) && view.states) {
        double *values = NEW(bench->context, double, 2 * view.states);
        instance_get(&view.instance, instance_select(&view.instance, bench->blackbox->states), values);
        instance_get(&view.instance, instance_select(&view.instance, bench->blackbox->derivatives),
                     values + view.states);
        bench->seen.shows_states = !view.instance.failed && are_finite(values, 2 * view.states);
    }
    bench->seen.shows_states |= view_exchanges(&view);
    close_blackbox(&view);
}

static int row_variable(const OdeView *view, int row) {
    const BlackBox *blackbox = view->instance.blackbox;
    return row < view->states ? blackbox->derivatives.items[row]
                              : blackbox->outputs.items[row - view->states];
}

static int column_variable(const OdeView *view, int column) {
    const BlackBox *blackbox = view->instance.blackbox;
    return column < view->states ? blackbox->states.items[column]
                                 : blackbox->inputs.items[column - view->states];
}

/* Whether two Jacobians agree from column `first` on, in each row to a share of what moves that row. */
static bool agree(const OdeView *view, const double *a, const double *b, int first, double share) {
    const BlackBoxVariable *variables = view->instance.blackbox->variables.items;
    for (int row = 0; row < view->rows; row++) {
        double gap = 0, size = fabs(view->f[row]);
        for (int column = first; column < view->columns - 1; column++) {
            const double scale = variables[column_variable(view, column)].nominal + fabs(view->x[column]);
            const int at = row * view->columns + column;
            gap += fabs(a[at] - b[at]) * scale;
            size += fabs(b[at]) * scale;
        }
        if (!(gap <= share * size) && !variables[row_variable(view, row)].discrete) return false;
    }
    return true;
}

static bool hides_dependency(const OdeView *view) {
    for (int row = 0; row < view->rows; row++) {
        for (int column = 0; column < view->columns - 1; column++) {
            if (view->jacobian[row * view->columns + column] != 0 &&
                !blackbox_depends(view->instance.blackbox, row_variable(view, row),
                                  column_variable(view, column)))
                return true;
        }
    }
    return false;
}

static bool has_state_slope(const OdeView *view) {
    bool any = !view->states;
    for (int i = 0; i < view->states * view->columns; i++) any |= view->jacobian[i] != 0;
    return any;
}

/* Directional derivatives are held against differences, in the columns where those can be had. */
void try_linearising(Bench *bench) {
    OdeView view;
    open_blackbox(bench, &view);
    move_on(bench, &view);
    const bool exchanges = view_exchanges(&view), can_difference = exchanges || bench->seen.refreshes;
    const int size = view.rows * view.columns;
    if (can_difference) view_difference(&view);
    bench->seen.hides_dependency = hides_dependency(&view);
    if (!bench->blackbox->claimed[bench->interface].directional || bench->blackbox->has_single_precision ||
        view.states != bench->blackbox->states.count) {
        close_blackbox(&view);
        return;
    }
    const double *differences = copy_of(bench, view.jacobian, size);
    view_get(&view);
    view_derive(&view);
    const int first = exchanges ? 0 : can_difference ? view.states : view.columns;
    const bool sound = !view.instance.failed && are_finite(view.jacobian, size) &&
                       (exchanges || has_state_slope(&view)) &&
                       agree(&view, view.jacobian, differences, first, 1e-3);
    bench->seen.directional = sound;
    bench->seen.hides_dependency |= sound && hides_dependency(&view);

    const double *before = copy_of(bench, view.jacobian, size);
    for (int j = 0; j < view.inputs; j++) view.u[j] += input_shove(&view, j);
    for (int i = 0; exchanges && i < view.states; i++) view.x[i] += 1e-3 * (1e-3 + fabs(view.x[i]));
    move_on(bench, &view);
    view_derive(&view);
    bench->seen.looks_linear =
        close_blackbox(&view) && sound && !memcmp(before, view.jacobian, (size_t)size * sizeof *before);
}

void try_output_slopes(Bench *bench) {
    OdeView view;
    open_blackbox(bench, &view);
    move_on(bench, &view);
    bool sound = false;
    for (int k = 0; k < view.outputs.count; k++) {
        Parcel *outputs = &view.outputs.items[k];
        if (outputs->type != SCALAR_FLOAT64) continue;
        sound = INSTANCE_CALL(&view.instance, "giving its outputs' slopes", get_slopes, &view.instance,
                              outputs) &&
                are_finite(outputs->values, outputs->places.count);
    }
    bench->seen.output_slopes = close_blackbox(&view) && sound;
}

static int outcome_size(const Bench *bench) {
    return (bench->seen.shows_states ? bench->blackbox->states.count : 0) + bench->blackbox->outputs.count;
}

/* The states, then the outputs. */
static double *outcome(Bench *bench, const OdeView *view) {
    double *values = copy_of(bench, view->f, view->rows);
    memcpy(values, view->x, (size_t)view->states * sizeof *values);
    return values;
}

/* Pushes each input along a bump of some degree that ends where it began: as a polynomial in one step, or
 * else as a staircase. A last short step lets outputs that follow the inputs at once forget it. NULL on
 * failure. */
static double *push(Bench *bench, int degree, bool as_polynomial) {
    static const double bumps[4][4] = {{0}, {1, -1}, {0, 4, -4}, {0, 3, 0, -3}};
    const Trial *trial = bench->trial;
    const double span = trial->stop_time - trial->start_time,
                 h = fmin(fmax(trial->step, 0.01 * span), 0.5 * span);
    OdeView view;
    open_blackbox(bench, &view);
    const double *rest = copy_of(bench, view.u, view.inputs);
    double *polynomials = NEW(bench->context, double, 4 * view.inputs);
    for (int i = 0; i < 4 * view.inputs; i++) {
        const double size = view_input(&view, i / 4)->smooth ? input_shove(&view, i / 4) : 0;
        polynomials[i] = (i % 4 ? 0 : rest[i / 4]) + size * bumps[degree][i % 4] / pow(h, i % 4);
    }
    CosimulationStep stride = {.h = as_polynomial ? h : h / STAIRS,
                               .order = as_polynomial ? degree : 0,
                               .polynomials = as_polynomial ? polynomials : NULL};
    for (int stair = 0; stair < (as_polynomial ? 1 : STAIRS); stair++) {
        for (int j = 0; j < view.inputs; j++)
            view.u[j] = polynomial_at(polynomials + 4 * j, (stair + 0.5) * stride.h);
        take_step(&view, stride);
    }
    for (int i = 0; i < 4 * view.inputs; i++) polynomials[i] = i % 4 ? 0 : (view.u[i / 4] = rest[i / 4]);
    stride.h = h / STAIRS;
    take_step(&view, stride);
    double *values = outcome(bench, &view);
    return close_blackbox(&view) ? values : NULL;
}

static double distance(const double *a, const double *b, const double *sizes, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum = hypot(sum, (a[i] - b[i]) / (1e-3 + fabs(sizes[i])));
    return sum;
}

static void shove_inputs(OdeView *view) {
    for (int j = 0; j < view->inputs; j++)
        view->u[j] = view_input(view, j)->discrete ? view->u[j] == 0 : view->u[j] + input_shove(view, j);
}

/* Takes two steps. With `follows`, the outputs are read for other inputs after the first, and then for its
 * own again: they must change, and come back. Returns the outcome, or NULL on failure. */
static double *step_twice(Bench *bench, bool *follows) {
    OdeView view;
    open_blackbox(bench, &view);
    move_on(bench, &view);
    if (follows) {
        const double *inputs = copy_of(bench, view.u, view.inputs),
                     *before = copy_of(bench, view.f, view.rows);
        shove_inputs(&view);
        view_put(&view);
        view_get(&view);
        *follows = memcmp(before, view.f, (size_t)view.rows * sizeof *before) != 0;
        memcpy(view.u, inputs, (size_t)view.inputs * sizeof *inputs);
        view_put(&view);
        view_get(&view);
        *follows &= distance(view.f, before, before, view.rows) <= SAME_SOLUTION;
    }
    move_on(bench, &view);
    double *values = outcome(bench, &view);
    return close_blackbox(&view) ? values : NULL;
}

/* FMI forbids reading outputs after setting inputs, with no step between. Yet nothing else shows a
 * feed-through in time, so it is done where it gives the right outputs and leaves no trace. */
void try_refreshing(Bench *bench) {
    bool follows = false;
    const double *found = step_twice(bench, &follows),
                 *expected = found && follows ? step_twice(bench, NULL) : NULL;
    bench->seen.refreshes =
        expected && distance(found, expected, expected, outcome_size(bench)) <= SAME_SOLUTION;
}

/* A degree is followed if the polynomial does what the staircase does. */
void try_polynomials(Bench *bench) {
    const int count = outcome_size(bench);
    const double *unpushed = push(bench, 0, false);
    for (int degree = 1; unpushed && degree <= bench->blackbox->claimed[INTERFACE_CS].input_order; degree++) {
        const double *expected = push(bench, degree, false),
                     *found = expected ? push(bench, degree, true) : NULL;
        if (!found || !(distance(found, expected, unpushed, count) <
                        0.1 * distance(unpushed, expected, unpushed, count)))
            return;
        bench->seen.input_order = degree;
    }
}

/* Runs to the stop time. With detours, each step is first taken with other inputs, and taken back. Returns
 * the sum of the outcomes of all steps, or NULL on failure. */
static double *travel(Bench *bench, bool with_detours) {
    const Trial *trial = bench->trial;
    const double span = trial->stop_time - trial->start_time;
    const CosimulationStep stride = {.h = bench->seen.variable_step ? fmax(trial->step, span / LEGS)
                                                                    : trial->step};
    OdeView view;
    BlackBoxInstance *instance = &view.instance;
    open_blackbox(bench, &view);
    const double *rest = copy_of(bench, view.u, view.inputs);
    double *sums = NEW(bench->context, double, view.rows);
    for (bool stops = false; !stops && !instance->failed && view.time + stride.h <= trial->stop_time;) {
        const double time = view.time;
        if (with_detours && INSTANCE_CALL(instance, "saving its state", save, instance)) {
            for (int j = 0; j < view.inputs; j++) view.u[j] += input_shove(&view, j);
            take_step(&view, (CosimulationStep){.h = stride.h, .tentative = true});
            (void)INSTANCE_CALL(instance, "restoring its state", restore, instance);
            memcpy(view.u, rest, (size_t)view.inputs * sizeof *rest);
            view.time = time;
        }
        stops = take_step(&view, stride);
        for (int i = 0; i < view.rows; i++) sums[i] += fabs(i < view.states ? view.x[i] : view.f[i]);
    }
    return close_blackbox(&view) ? sums : NULL;
}

/* Steps that were taken back must leave no trace. It takes a whole run to tell: some FMUs restore their
 * states and forget their events. */
void try_rolling_back(Bench *bench) {
    const double *expected = travel(bench, false), *found = expected ? travel(bench, true) : NULL;
    bench->seen.rolls_back = found && distance(found, expected, expected, outcome_size(bench)) <= 1e-12;
}
