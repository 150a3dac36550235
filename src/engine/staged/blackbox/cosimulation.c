/* The two Co-Simulation routes: the black box takes each step by itself, with the nearest inputs that it
 * follows.
 *
 * It cannot be evaluated at another time. So what its Jacobian does not explain of its last few points stands
 * for the slope by the time. For a black box that shows nothing, that is all there is: an extrapolation.
 *
 * One that cannot vary its step sits out the first pieces of a step that is cut, and takes the whole step
 * with the last piece, at the mean of its inputs. Until then its values are extrapolated. */
#include "engine/staged/blackbox/driver.h"

#include <math.h>
#include <string.h>

enum { PAST_POINTS = 3, OPAQUE_PAST_POINTS = 2 };

typedef struct {
    Driver driver;
    /* Unless the black box refreshes, it has seen only the view's inputs, and these are what it would give.
     */
    double *inputs, *given;
    bool has_slopes; /* the view's Jacobian, but for the time */
    double *polynomials;
    TimeSeries past; /* x, the inputs, f and the readings */
    double begin, smooth_since;
    double *u_at_begin;
    double waited; /* the time that it has sat out, */
    double *means; /* and its inputs over that */
    double steps;  /* that it has taken */
} Cosimulation;

static const Abilities *abilities_of(const Cosimulation *own) {
    return blackbox_abilities(own->driver.view.instance.blackbox);
}

static size_t values_size(const OdeView *view) {
    return (size_t)(view->states + view->request.readings.count) * sizeof(double);
}

static void look(Cosimulation *own) {
    OdeView *view = &own->driver.view;
    view_get(view);
    memcpy(own->given, view->f, values_size(view));
    own->has_slopes = false;
}

static void find_slopes(Cosimulation *own) {
    OdeView *view = &own->driver.view;
    if (own->has_slopes || own->driver.port.event_info.stops) return;
    if (abilities_of(own)->directional) {
        view_derive(view);
    } else if (abilities_of(own)->refreshes) {
        view_difference(view);
    }
    own->has_slopes = true;
}

static void correct_linearly(Cosimulation *own) {
    OdeView *view = &own->driver.view;
    memcpy(view->f, own->given, values_size(view));
    for (int j = 0; j < view->inputs; j++) {
        if (view_input(view, j)->discrete || own->inputs[j] == view->u[j]) continue;
        find_slopes(own);
        for (int row = 0; row < view->rows; row++)
            view->f[row] +=
                view->jacobian[row * view->columns + view->states + j] * (own->inputs[j] - view->u[j]);
    }
}

static void note_point(Cosimulation *own) {
    const OdeView *view = &own->driver.view;
    double *row = series_put(&own->past, view->time);
    memcpy(row, view->x, (size_t)view->states * sizeof *row);
    memcpy(row + view->states, own->inputs, (size_t)view->inputs * sizeof *row);
    memcpy(row + view->states + view->inputs, view->f, values_size(view));
}

static void allocate(Cosimulation *own) {
    const OdeView *view = &own->driver.view;
    Context *context = view->instance.context;
    own->inputs = memcpy(NEW(context, double, view->inputs), view->u, (size_t)view->inputs * sizeof(double));
    own->u_at_begin = NEW(context, double, view->inputs);
    own->means = NEW(context, double, view->inputs);
    own->given = context_allocate(context, 1, values_size(view));
    own->polynomials = NEW(context, double, 4 * view->inputs);
    own->past =
        (TimeSeries){context, .width = 2 * view->states + view->inputs + view->request.readings.count};
}

static void read_blackbox(BlackBoxPort *port, const double *inputs) {
    Cosimulation *own = (Cosimulation *)port;
    Driver *driver = &own->driver;
    OdeView *view = &driver->view;
    const bool started = view->instance.started;
    if (!own->inputs) allocate(own);
    if (port->status != STATUS_OK) return;
    if (driver_take_inputs(driver, inputs, false, own->inputs)) driver->known = KNOWN_NOTHING;
    if (!started && driver_take_inputs(driver, inputs, true, own->inputs)) driver->known = KNOWN_NOTHING;
    if (driver->known >= KNOWN_READINGS || port->status != STATUS_OK) return;
    if (!started || (abilities_of(own)->refreshes && !driver->port.event_info.stops && own->waited == 0)) {
        memcpy(view->u, own->inputs, (size_t)view->inputs * sizeof *view->u);
        view_put(view);
        look(own);
    } else {
        correct_linearly(own);
    }
    if (started) note_point(own);
    driver->known = KNOWN_READINGS;
    driver_goes_on(driver);
}

/* Rows of the past, from the present one back, leaving out those that crowd the one before. */
static int choose_points(const Cosimulation *own, double h, int *rows) {
    const int most =
        own->driver.view.instance.blackbox->route == ROUTE_OPAQUE ? OPAQUE_PAST_POINTS : PAST_POINTS;
    int count = 1;
    rows[0] = own->past.count - 1;
    for (int row = rows[0] - 1; row >= 0 && count <= most; row--) {
        if (series_time(&own->past, rows[count - 1]) - series_time(&own->past, row) >= 0.1 * h)
            rows[count++] = row;
    }
    return count;
}

/* The slope, now, of the polynomial through what the Jacobian misses at those points. */
static void find_time_slopes(Cosimulation *own, double h) {
    OdeView *view = &own->driver.view;
    const TimeSeries *past = &own->past;
    const int time_column = view->columns - 1;
    int rows[PAST_POINTS + 1];
    const int count = choose_points(own, h, rows);
    const double *now = series_row(past, rows[0]);
    for (int i = 0; i < view->rows; i++) view->jacobian[i * view->columns + time_column] = 0;
    for (int k = 1; k < count; k++) {
        const double *then = series_row(past, rows[k]), time = series_time(past, rows[k]);
        double weight = 1 / (time - view->time);
        for (int l = 1; l < count; l++) {
            if (l != k)
                weight *= (view->time - series_time(past, rows[l])) / (time - series_time(past, rows[l]));
        }
        for (int i = 0; i < view->rows; i++) {
            double *slopes = view->jacobian + i * view->columns,
                   missed = then[time_column + i] - now[time_column + i];
            for (int j = 0; j < time_column; j++) missed -= slopes[j] * (then[j] - now[j]);
            slopes[time_column] += weight * missed;
        }
    }
}

static void linearise_blackbox(BlackBoxPort *port, const double *inputs, double h) {
    Cosimulation *own = (Cosimulation *)port;
    read_blackbox(port, inputs);
    if (!driver_goes_on(&own->driver) || own->driver.known == KNOWN_JACOBIAN) return;
    find_slopes(own);
    find_time_slopes(own, h);
    driver_publish_jacobian(&own->driver);
    driver_goes_on(&own->driver);
}

static bool is_discrete_reading(const OdeView *view, int reading) {
    return view->instance.blackbox->variables.items[view->request.readings.items[reading]].discrete;
}

static bool has_jumped(const Cosimulation *own) {
    const OdeView *view = &own->driver.view;
    const double *before = series_row(&own->past, series_find(&own->past, own->begin)) + own->past.width -
                           view->request.readings.count;
    bool jumped = false;
    for (int o = 0; o < view->request.outputs; o++)
        jumped |= is_discrete_reading(view, o) && view->y[o] != before[o];
    return jumped;
}

static bool is_eventful(BlackBoxPort *port, const double *inputs) {
    Driver *driver = (Driver *)port;
    return driver->jumped || port->event_info.stops || driver_take_inputs(driver, inputs, true, NULL);
}

static bool react(BlackBoxPort *port, const double *inputs) {
    Cosimulation *own = (Cosimulation *)port;
    Driver *driver = &own->driver;
    OdeView *view = &driver->view;
    read_blackbox(port, inputs);
    const bool starting = !view->instance.started,
               switches = driver_take_inputs(driver, inputs, true, own->inputs);
    if (!driver_goes_on(driver)) return false;
    own->smooth_since = view->time;
    if (driver->jumped || switches) series_keep_last(&own->past, 1);
    driver->jumped = false;
    driver_take_inputs(driver, inputs, true, view->u);
    if (starting) {
        view_start(view, &driver->port.event_info);
        look(own);
    }
    driver->known = KNOWN_NOTHING;
    return starting || switches;
}

/* Drops the cubic's top Legendre terms: what is left is the nearest polynomial of that order, down to its
 * mean. */
static void lower_order(const double *cubic, int order, double h, double *polynomial) {
    static const double legendre[4][4] = {{1}, {-1, 2}, {1, -6, 6}, {-1, 12, -30, 20}};
    memcpy(polynomial, cubic, 4 * sizeof *cubic);
    for (int degree = 3; degree > order; degree--) {
        const double share = polynomial[degree] / legendre[degree][degree];
        for (int k = 0; k < degree; k++) polynomial[k] -= share * legendre[degree][k];
        polynomial[degree] = 0;
    }
    for (int k = 1; k <= order; k++) {
        for (int times = 0; times < k; times++) polynomial[k] /= h;
    }
}

static void sit_out(Cosimulation *own, double end) {
    OdeView *view = &own->driver.view;
    const TimeSeries *past = &own->past;
    const int last = past->count - 1, known = view->states + view->inputs;
    const double *now = series_row(past, last), *before = series_row(past, last ? last - 1 : 0);
    const double ratio = last ? (end - view->time) / (view->time - series_time(past, last - 1)) : 0;
    find_slopes(own);
    for (int i = 0; i < past->width; i++) {
        const int reading = i - known - view->states;
        const bool is_held =
            reading >= 0 ? is_discrete_reading(view, reading)
                         : i >= view->states && i < known && view_input(view, i - view->states)->discrete;
        *(i < known ? &view->x[i] : &own->given[i - known]) =
            now[i] + (is_held ? 0 : ratio * (now[i] - before[i]));
    }
    own->waited += end - view->time;
    view->time = end;
}

/* A discrete input keeps the value that it had when the whole step began. */
static void average_inputs(Cosimulation *own, double h) {
    const OdeView *view = &own->driver.view;
    for (int j = 0; j < view->inputs; j++) {
        double *mean = &own->polynomials[4 * j];
        if (own->waited > 0)
            *mean = own->means[j] +
                    (view_input(view, j)->discrete ? 0 : (*mean - own->means[j]) * h / (own->waited + h));
        own->means[j] = *mean;
    }
}

static void advance(BlackBoxPort *port, double end, const double *cubics, bool tentative) {
    Cosimulation *own = (Cosimulation *)port;
    Driver *driver = &own->driver;
    OdeView *view = &driver->view;
    BlackBoxInstance *instance = &view->instance;
    CosimulationStep stride = {view->time, end - view->time, tentative, abilities_of(own)->input_order,
                               .polynomials = own->polynomials};
    const double step = driver->setup.step, grid = instance->instantiation.start_time + own->steps * step;
    const bool is_fixed = !abilities_of(own)->variable_step,
               is_short = is_fixed && end < grid + (1 - 2 * SNAP_STEPS) * step - TIME_ROUNDING * fabs(end);
    if (tentative && (is_short || own->waited > 0)) return;
    port->has_moved = true;
    if (!driver_takes_step(driver, cubics)) return;
    own->begin = view->time;
    series_keep_last(&own->past, PAST_POINTS + 1);
    memcpy(own->u_at_begin, view->u, (size_t)view->inputs * sizeof *view->u);
    if (tentative) (void)INSTANCE_CALL(instance, "saving its state", save, instance);
    for (int j = 0; j < view->inputs; j++) {
        const BlackBoxVariable *input = view_input(view, j);
        lower_order(input->discrete ? (const double[4]){view->u[j]} : cubics + 4 * j,
                    input->smooth ? stride.order : 0, stride.h, own->polynomials + 4 * j);
    }
    driver->known = KNOWN_NOTHING;
    if (is_fixed) average_inputs(own, stride.h);
    if (is_short) {
        sit_out(own, end);
        return;
    }
    if (is_fixed) stride.t = grid, stride.h = step;
    own->waited = 0;
    own->steps++;
    view_step(view, stride, &port->event_info);
    if (!instance->failed) view->time = end;
    for (int j = 0; j < view->inputs; j++) view->u[j] = polynomial_at(own->polynomials + 4 * j, stride.h);
    if (!abilities_of(own)->refreshes || port->event_info.stops) look(own);
    driver_goes_on(driver);
}

static double foresee(BlackBoxPort *port, double h) {
    (void)port, (void)h;
    return INFINITY;
}

static void want(BlackBoxPort *port, double time) {
    (void)port, (void)time;
}

static void sample(BlackBoxPort *port, double time, double *readings) {
    const Cosimulation *own = (Cosimulation *)port;
    const OdeView *view = &own->driver.view;
    const Range columns = {own->past.width - view->request.readings.count, view->request.readings.count};
    series_interpolate(&own->past, series_find(&own->past, own->smooth_since), time, columns, readings);
    for (int i = 0; i < columns.count; i++) {
        if (is_discrete_reading(view, i))
            readings[i] = series_row(&own->past, series_find(&own->past, time))[columns.first + i];
    }
}

static void conclude(BlackBoxPort *port, bool keep) {
    Cosimulation *own = (Cosimulation *)port;
    Driver *driver = &own->driver;
    OdeView *view = &driver->view;
    const bool has_moved = port->has_moved && port->status == STATUS_OK;
    port->has_moved = false;
    if (has_moved && keep) driver->jumped = has_jumped(own);
    if (!has_moved || keep) return;
    (void)INSTANCE_CALL(&view->instance, "restoring its state", restore, &view->instance);
    view->time = own->begin;
    own->steps--;
    own->past.count = series_find(&own->past, own->begin) + 1;
    memcpy(view->u, own->u_at_begin, (size_t)view->inputs * sizeof *view->u);
    driver->port.event_info.stops = false;
    driver->known = KNOWN_NOTHING;
    look(own);
    driver_goes_on(driver);
}

Driver *cosimulation_driver(Context *context) {
    static const BlackBoxCalls calls = {
        read_blackbox, linearise_blackbox, is_eventful, react, foresee, want, advance, sample, conclude};
    Driver *driver = &NEW(context, Cosimulation, 1)->driver;
    driver->port.calls = &calls;
    return driver;
}
