#include "engine/staged/blackbox/exchange.h"

#include <math.h>
#include <string.h>

void exchange_know(Exchange *exchange, Knowledge wanted) {
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    if (driver->known >= wanted) return;
    view_put(view);
    if (wanted > KNOWN_F) view_get_readings(view);
    if (driver->known < KNOWN_F) view_get_derivatives(view);
    driver->known = wanted;
}

bool exchange_is_now(const Exchange *exchange, double time) {
    const Instantiation *instantiation = &exchange->driver.view.instance.instantiation;
    return time <= exchange->driver.view.time +
                       TIME_ROUNDING * fmax(fabs(instantiation->start_time), fabs(instantiation->stop_time));
}

static void fetch_indicators(Exchange *exchange, double *values) {
    BlackBoxInstance *instance = &exchange->driver.view.instance;
    (void)INSTANCE_CALL(instance, "giving its event indicators", fetch, instance, VECTOR_INDICATORS, values,
                        (size_t)instance->blackbox->indicators);
}

static bool compare_indicators(Exchange *exchange) {
    const int count = exchange->driver.view.instance.blackbox->indicators;
    bool crossed = false;
    fetch_indicators(exchange, exchange->indicators);
    for (int i = 0; i < count; i++)
        crossed |= (exchange->indicators[i] > 0) != (exchange->indicators[count + i] > 0);
    return crossed;
}

bool exchange_has_crossed(Exchange *exchange) {
    if (!exchange->driver.view.instance.blackbox->indicators) return false;
    exchange_know(exchange, KNOWN_F);
    return compare_indicators(exchange);
}

/* A black box that stops is read one last time, and keeps those values. */
static void hear_event_info(Exchange *exchange) {
    Driver *driver = &exchange->driver;
    if (driver->port.event_info.stops && driver->known < KNOWN_READINGS) view_get_readings(&driver->view);
    driver_goes_on(driver);
}

void exchange_complete_step(Exchange *exchange) {
    BlackBoxInstance *instance = &exchange->driver.view.instance;
    if (!instance->blackbox->completes_steps) return;
    exchange_know(exchange, KNOWN_F);
    (void)INSTANCE_CALL(instance, "completing a step", complete_step, instance,
                        &exchange->driver.port.event_info);
    hear_event_info(exchange);
}

static void leave_event(Exchange *exchange) {
    Driver *driver = &exchange->driver;
    const int count = driver->view.instance.blackbox->indicators;
    /* Some FMUs go on announcing the last time event that they have had. */
    if (driver->port.event_info.next_event <= exchange->last_time_event)
        driver->port.event_info.next_event = INFINITY;
    driver->known = KNOWN_NOTHING;
    exchange->reuses_left = 0;
    exchange->foreseen = exchange->foreseen_until = -INFINITY;
    exchange->has_crossed = false;
    hear_event_info(exchange);
    if (!count || driver->port.event_info.stops) return;
    exchange_know(exchange, KNOWN_F);
    fetch_indicators(exchange, exchange->indicators + count);
}

void exchange_take_event(Exchange *exchange) {
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    if (exchange_is_now(exchange, driver->port.event_info.next_event)) {
        exchange->last_time_event = view->time = fmax(view->time, driver->port.event_info.next_event);
    }
    view_put(view);
    view_take_event(view, &driver->port.event_info);
    leave_event(exchange);
}

static void read_blackbox(BlackBoxPort *port, const double *inputs) {
    Driver *driver = (Driver *)port;
    double *u = driver->view.u;
    if (!driver_goes_on(driver)) return;
    if (driver_take_inputs(driver, inputs, false, u)) driver->known = KNOWN_NOTHING;
    if (!driver->view.instance.started && driver_take_inputs(driver, inputs, true, u))
        driver->known = KNOWN_NOTHING;
    if (driver_goes_on(driver)) exchange_know((Exchange *)port, KNOWN_READINGS);
    driver_goes_on(driver);
}

/* Whether the Jacobian leads from the last point to this one, to rounding, with no help from the time. */
static bool still_fits(const Exchange *exchange) {
    const OdeView *view = &exchange->driver.view;
    const int known = view->columns - 1;
    const double *last = exchange->last_point, *last_rows = last + known;
    for (int row = 0; row < view->rows; row++) {
        const double *slopes = exchange->driver.jacobian + row * view->columns;
        double missed = view->f[row] - last_rows[row], size = fabs(view->f[row]);
        for (int j = 0; j < known; j++) {
            missed -= slopes[j] * (view->x[j] - last[j]);
            size += fabs(slopes[j]) * (fabs(view->x[j]) + fabs(last[j]));
        }
        if (slopes[known] != 0 || !(fabs(missed) <= 1e-14 * size)) return false;
    }
    return true;
}

/* A Jacobian that came out the same twice is kept for a while, as long as it fits. */
static void linearise_blackbox(BlackBoxPort *port, const double *inputs, double h) {
    enum { MOST_REUSES = 16 };
    Exchange *exchange = (Exchange *)port;
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    read_blackbox(port, inputs);
    if (!driver_goes_on(driver) || driver->known == KNOWN_JACOBIAN) return;
    if (exchange->reuses_left && still_fits(exchange)) {
        exchange->reuses_left--;
    } else {
        (blackbox_abilities(view->instance.blackbox)->directional ? view_derive : view_difference)(view);
        view_difference_in_time(view, h);
        exchange->reuses_left = driver_publish_jacobian(driver) ? 0 : MOST_REUSES;
    }
    memcpy(exchange->last_point, view->x, (size_t)(view->columns - 1) * sizeof(double));
    memcpy(exchange->last_point + view->columns - 1, view->f, (size_t)view->rows * sizeof(double));
    driver->known = KNOWN_JACOBIAN;
    driver_goes_on(driver);
}

static bool is_due(Exchange *exchange, const double *inputs) {
    Driver *driver = &exchange->driver;
    return driver->port.event_info.wants_event || exchange->has_crossed ||
           exchange_is_now(exchange, driver->port.event_info.next_event) ||
           driver_take_inputs(driver, inputs, true, NULL);
}

static bool is_eventful(BlackBoxPort *port, const double *inputs) {
    return ((Driver *)port)->jumped || port->event_info.stops || is_due((Exchange *)port, inputs);
}

static bool react(BlackBoxPort *port, const double *inputs) {
    Exchange *exchange = (Exchange *)port;
    Driver *driver = &exchange->driver;
    OdeView *view = &driver->view;
    driver->jumped = false;
    read_blackbox(port, inputs);
    if (!driver_goes_on(driver)) return false;
    if (!view->instance.started) {
        Context *context = view->instance.context;
        exchange->indicators = NEW(context, double, 2 * view->instance.blackbox->indicators);
        exchange->x_at_begin = NEW(context, double, view->states);
        exchange->last_point = NEW(context, double, view->columns + view->rows);
        exchange->at_end = NEW(context, double, view->columns + view->rows);
        exchange->x_ahead = NEW(context, double, view->states);
        exchange->samples = (TimeSeries){context, .width = view->request.readings.count};
        exchange->inner_steps = (TimeSeries){context, .width = view->states};
        exchange->cubics = NEW(context, double, 4 * view->inputs);
        exchange->stiff = driver->setup.solver == SOLVER_IMPLICIT;
        view_start(view, &driver->port.event_info);
        leave_event(exchange);
        return true;
    }
    if (!is_due(exchange, inputs) && !exchange_has_crossed(exchange)) return false;
    driver_take_inputs(driver, inputs, true, view->u);
    exchange_take_event(exchange);
    return true;
}

static bool would_cross_at(Exchange *exchange, double time) {
    Driver *driver = &exchange->driver;
    BlackBoxInstance *instance = &driver->view.instance;
    const double now = driver->view.time;
    driver->view.time = time;
    view_put(&driver->view);
    driver->view.time = now;
    return !instance->failed && compare_indicators(exchange) && !instance->failed && !instance->discarded;
}

/* OpenModelica announces no event for `time > 0.5`, but gives it an indicator. So the time alone is moved
 * ahead, and a crossing is found by bisection. One that then does not happen has cost a cut step. */
static double foresee(BlackBoxPort *port, double h) {
    Exchange *exchange = (Exchange *)port;
    Driver *driver = &exchange->driver;
    BlackBoxInstance *instance = &driver->view.instance;
    const double next_event = port->event_info.next_event;
    double early = driver->view.time,
           late = fmin(fmin(early + (1 + SNAP_STEPS) * h, next_event), instance->instantiation.stop_time);
    const bool is_asked =
        instance->blackbox->indicators && !instance->instantiation.is_cautious && early < late;
    if (is_asked && exchange_is_now(exchange, exchange->foreseen_until) && driver_goes_on(driver)) {
        instance->lenient = true;
        if (would_cross_at(exchange, late)) {
            exchange->foreseen_until = late - 2 * SNAP_STEPS * h;
            for (double middle; early < (middle = 0.5 * (early + late)) && middle < late;)
                *(would_cross_at(exchange, middle) ? &late : &early) = middle;
            exchange->foreseen = late;
        }
        instance->lenient = instance->discarded = false;
        instance->needs_caution = instance->failed;
        view_put(&driver->view);
        driver_goes_on(driver);
    }
    return exchange_is_now(exchange, exchange->foreseen) ? next_event : fmin(exchange->foreseen, next_event);
}

static void want(BlackBoxPort *port, double time) {
    APPEND(((Driver *)port)->view.instance.context, ((Exchange *)port)->wanted, time);
}

/* A time that is not among the samples lies after the black box has stopped. */
static void sample(BlackBoxPort *port, double time, double *readings) {
    const TimeSeries *samples = &((Exchange *)port)->samples;
    const int row = series_find(samples, time);
    const bool is_recorded = samples->count && series_time(samples, row) == time;
    memcpy(readings, is_recorded ? series_row(samples, row) : port->readings,
           (size_t)samples->width * sizeof *readings);
}

static void conclude(BlackBoxPort *port, bool keep) {
    Exchange *exchange = (Exchange *)port;
    if (port->has_moved && driver_goes_on(&exchange->driver))
        (keep ? exchange_keep_step : exchange_go_back)(exchange);
    exchange->wanted.count = exchange->samples.count = exchange->inner_steps.count = 0;
    port->has_moved = false;
}

Driver *exchange_driver(Context *context) {
    static const BlackBoxCalls calls = {read_blackbox, linearise_blackbox, is_eventful, react,   foresee,
                                        want,          exchange_advance,   sample,      conclude};
    Exchange *exchange = NEW(context, Exchange, 1);
    exchange->driver.port.calls = &calls;
    exchange->last_time_event = exchange->foreseen = -INFINITY;
    return &exchange->driver;
}
