/* Integrates a Model Exchange black box over a macro-step, from stop to stop: a sample, an event, or the end.
 */
#include "engine/staged/blackbox/exchange.h"

#include <math.h>
#include <string.h>

enum { FIRST_REVIEW = 32 };
/* A black box is spared trial points beyond this, at which it would only report an error. */
#define WILD_STATE 1e105

static void move_to(Exchange *exchange, double t, const double *x) {
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    const double s = (t - exchange->begin) / exchange->length;
    bool changed = t != view->time;
    view->time = t;
    for (int i = 0; i < view->states; i++) {
        changed |= x[i] != view->x[i];
        view->x[i] = x[i];
    }
    for (int k = 0; k < view->continuous.count; k++) {
        const int j = view->continuous.items[k];
        const double value = polynomial_at(exchange->cubics + 4 * j, s);
        changed |= value != view->u[j];
        view->u[j] = value;
    }
    if (changed) driver->known = KNOWN_NOTHING;
}

/* A trial point that overflows, or that the black box discards, only calls for a shorter step. */
static int derivative(void *user, double t, const double *x, double *f) {
    Exchange *exchange = user;
    OdeView *view = &exchange->driver.view;
    BlackBoxInstance *instance = &view->instance;
    for (int i = 0; i < view->states; i++) {
        if (!(fabs(x[i]) < WILD_STATE)) return 1;
    }
    move_to(exchange, t, x);
    instance->lenient = true;
    exchange_know(exchange, KNOWN_F);
    memcpy(f, view->f, (size_t)view->states * sizeof *f);
    const bool refused = instance->discarded;
    instance->lenient = instance->discarded = false;
    if (refused) exchange->driver.known = KNOWN_NOTHING;
    return instance->failed ? -1 : refused;
}

static int indicate(void *user, double t, const double *x, double *z) {
    Exchange *exchange = user;
    const BlackBoxInstance *instance = &exchange->driver.view.instance;
    move_to(exchange, t, x);
    exchange_has_crossed(exchange);
    memcpy(z, exchange->indicators, (size_t)instance->blackbox->indicators * sizeof *z);
    return instance->failed ? -1 : 0;
}

static OwnSolver *solver_of(Exchange *exchange) {
    const Driver *driver = &exchange->driver;
    const BlackBoxInstance *instance = &driver->view.instance;
    const BlackBox *blackbox = instance->blackbox;
    OwnSolver **solver = &exchange->solvers[exchange->stiff];
    if (*solver) return *solver;
    double *atol = NEW(instance->context, double, blackbox->states.count);
    for (int i = 0; i < blackbox->states.count; i++)
        atol[i] = driver->setup.atol * blackbox->variables.items[blackbox->states.items[i]].nominal;
    const Equation equation = {blackbox->states.count,
                               blackbox->indicators,
                               instance->instantiation.tolerance,
                               atol,
                               derivative,
                               indicate,
                               exchange};
    return *solver = own_solver_open(instance->context, &equation, exchange->stiff);
}

/* Whether the inner step is as long as the shortest time constant, by the bound of kernels/model/subsystem.h.
 */
static bool is_held_back(Exchange *exchange) {
    OdeView *view = &exchange->driver.view;
    const int n = view->states;
    exchange_know(exchange, KNOWN_READINGS);
    view_difference(view);
    double *once = view->scratch, largest = 0;
    for (int i = 0; i < n; i++) {
        once[i] = 0;
        for (int j = 0; j < n; j++) once[i] += fabs(view->jacobian[i * view->columns + j]);
    }
    for (int i = 0; i < n; i++) {
        double twice = 0;
        for (int j = 0; j < n; j++) twice += fabs(view->jacobian[i * view->columns + j]) * once[j];
        largest = fmax(largest, twice);
    }
    return largest * exchange->inner_step * exchange->inner_step > 1;
}

/* By the measure of the kernels' is_runaway. */
static void fail_stuck(Exchange *exchange) {
    Driver *driver = &exchange->driver;
    const OdeView *view = &driver->view;
    const BlackBox *blackbox = view->instance.blackbox;
    bool runs_away = false;
    for (int i = 0; i < view->states; i++) {
        const double size = fabs(view->x[i]) + blackbox->variables.items[blackbox->states.items[i]].nominal;
        runs_away |= size > 1e100 || !(fabs(view->f[i]) * exchange->length <= 1e9 * size);
    }
    if (driver_goes_on(driver)) driver_fail(driver, runs_away ? STATUS_DIVERGED : STATUS_SOLVER_FAILED);
}

typedef struct {
    bool tentative;
    double steps, next_review; /* inner steps and events, in this macro-step */
} Leg;

/* A black box cannot go back beyond a step that it has heard of. So in a tentative step it hears of them
 * later. */
static void end_inner_step(Exchange *exchange, const Leg *leg) {
    const OdeView *view = &exchange->driver.view;
    if (!leg->tentative) {
        exchange_complete_step(exchange);
    } else if (view->instance.blackbox->completes_steps) {
        memcpy(series_put(&exchange->inner_steps, view->time), view->x,
               (size_t)view->states * sizeof *view->x);
    }
}

/* Goes towards `target` until something happens. Returns whether an indicator has crossed. */
static bool integrate(Exchange *exchange, double target, Leg *leg) {
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    double t = view->time, *x = exchange->x_ahead;
    const bool is_trivial = !view->states && !view->instance.blackbox->indicators;
    if (is_trivial || target - t <= 0x1p-44 * fabs(t)) {
        move_to(exchange, target, view->x);
        return false;
    }
    OwnSolver *solver = solver_of(exchange);
    if (!solver) driver_fail(driver, STATUS_SOLVER_FAILED);
    if (solver)
        own_solver_restart(solver, t, view->x,
                           exchange->inner_step > 0 ? fmin(exchange->inner_step, target - t) : target - t);
    for (bool is_first = true; driver_goes_on(driver) && !driver->port.event_info.wants_event;
         is_first = false) {
        const double before = t;
        const OwnOutcome outcome = own_solver_step(solver, target, &t, x);
        if (outcome == OWN_STUCK) fail_stuck(exchange);
        move_to(exchange, t, x);
        if (outcome == OWN_ARRIVED && is_first)
            exchange->inner_step = fmax(exchange->inner_step, 1.2 * (t - before));
        if (++leg->steps > driver->setup.max_steps) driver_fail(driver, STATUS_STEP_LIMIT);
        if (outcome != OWN_STEPPED) return outcome == OWN_CROSSED;
        exchange->inner_step = 1.2 * (t - before);
        end_inner_step(exchange, leg);
        if (driver->setup.solver != SOLVER_AUTO || exchange->stiff || leg->steps < leg->next_review) continue;
        leg->next_review *= 2;
        exchange->stiff = is_held_back(exchange);
        if (exchange->stiff) break;
    }
    return false;
}

/* With the same inner steps again, an iteration sees the change of its inputs and not the solver's noise. */
void exchange_go_back(Exchange *exchange) {
    exchange->inner_step = exchange->inner_step_at_begin;
    OdeView *view = &exchange->driver.view;
    view->time = exchange->begin;
    memcpy(view->x, exchange->x_at_begin, (size_t)view->states * sizeof *view->x);
    exchange->driver.known = KNOWN_NOTHING;
    exchange->has_crossed = false;
}

static void take_samples(Exchange *exchange, const Leg *leg) {
    TimeSeries *samples = &exchange->samples;
    const int before = samples->count;
    while (samples->count < exchange->wanted.count &&
           exchange_is_now(exchange, exchange->wanted.items[samples->count])) {
        exchange_know(exchange, KNOWN_READINGS);
        memcpy(series_put(samples, exchange->wanted.items[samples->count]), exchange->driver.view.y,
               (size_t)samples->width * sizeof(double));
    }
    if (samples->count > before) end_inner_step(exchange, leg);
}

/* Returns false if a tentative step meets an event. One at the very end is left for the switch there. */
static bool go_on_to(Exchange *exchange, double end, bool tentative) {
    Driver *driver = &exchange->driver;
    const EventInfo *event_info = &driver->port.event_info;
    Leg leg = {tentative, 0, FIRST_REVIEW};
    /* Under Jacobi's method the inputs jump at the start. */
    bool crossed = exchange_has_crossed(exchange);
    while (driver_goes_on(driver) && driver->view.time < end) {
        if (crossed || event_info->wants_event || exchange_is_now(exchange, event_info->next_event)) {
            if (tentative) return false;
            exchange_complete_step(exchange);
            if (driver_goes_on(driver)) exchange_take_event(exchange);
            if (++leg.steps > driver->setup.max_steps) driver_fail(driver, STATUS_STEP_LIMIT);
            driver->jumped = true;
            crossed = false;
            continue;
        }
        take_samples(exchange, &leg);
        const int next = exchange->samples.count;
        const double sample = next < exchange->wanted.count ? exchange->wanted.items[next] : end;
        crossed = integrate(exchange, fmin(fmin(sample, end), event_info->next_event), &leg);
    }
    exchange->has_crossed = crossed;
    return true;
}

void exchange_advance(BlackBoxPort *port, double end, const double *cubics, bool tentative) {
    Exchange *exchange = (Exchange *)port;
    OdeView *view = &exchange->driver.view;
    port->has_moved = true;
    if (!driver_takes_step(&exchange->driver, cubics)) return;
    exchange->begin = view->time;
    exchange->length = end - view->time;
    exchange->inner_step_at_begin = exchange->inner_step;
    memcpy(exchange->cubics, cubics, 4 * (size_t)view->inputs * sizeof *cubics);
    memcpy(exchange->x_at_begin, view->x, (size_t)view->states * sizeof *view->x);
    move_to(exchange, view->time, view->x);
    port->has_moved = go_on_to(exchange, end, tentative);
    if (!port->has_moved) exchange_go_back(exchange);
}

/* Tells the black box of the inner steps of a tentative step. Returns false if it asks for an event or a
 * stop. */
static bool replay(Exchange *exchange) {
    const TimeSeries *steps = &exchange->inner_steps;
    for (int row = 0; row < steps->count; row++) {
        move_to(exchange, series_time(steps, row), series_row(steps, row));
        exchange_complete_step(exchange);
        if (!driver_goes_on(&exchange->driver) || exchange->driver.port.event_info.wants_event) return false;
    }
    return true;
}

/* If hearing of its inner steps changes what the black box gives at the end, as a short delay does, the
 * method starts afresh, and takes no more tentative steps. */
void exchange_keep_step(Exchange *exchange) {
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    if (exchange->inner_steps.count) {
        const size_t known = (size_t)(view->columns - 1);
        const Knowledge knowledge = driver->known;
        const double end = view->time, *rows = exchange->at_end + known;
        memcpy(exchange->at_end, view->x, known * sizeof(double));
        memcpy(exchange->at_end + known, view->f, (size_t)view->rows * sizeof(double));
        bool is_same = replay(exchange);
        if (is_same) {
            view->time = end;
            memcpy(view->x, exchange->at_end, known * sizeof(double));
            driver->known = KNOWN_NOTHING;
            exchange_know(exchange, KNOWN_READINGS);
        } else {
            go_on_to(exchange, end, false);
        }
        for (int i = 0; i < view->rows; i++)
            is_same &= fabs(view->f[i] - rows[i]) <= SAME_SOLUTION * fabs(rows[i]) + driver->setup.atol;
        if (is_same) driver->known = knowledge;
        driver->jumped |= !is_same;
        driver->port.can_roll_back &= is_same;
    }
    if (driver_goes_on(driver)) exchange_complete_step(exchange);
}
