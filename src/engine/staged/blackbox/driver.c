#include "engine/staged/blackbox/driver.h"

#include "blackbox/scalar.h"

#include <math.h>
#include <string.h>

void driver_begin(Driver *driver, Context *context, const BlackBoxShape *shape,
                  const Instantiation *instantiation, const DriverSetup *setup) {
    const BlackBox *blackbox = shape->blackbox;
    OdeView *view = &driver->view;
    const ViewRequest request = {shape->readings, shape->signals, blackbox->route != ROUTE_OPAQUE,
                                 shape->varies};
    driver->setup = *setup;
    view_open(view, context, blackbox, instantiation, &request);
    driver->jacobian = NEW(context, double, (size_t)view->rows *(size_t)view->columns);
    driver->port = (BlackBoxPort){driver->port.calls,
                                  view->x,
                                  view->f,
                                  view->y,
                                  driver->jacobian,
                                  {.next_event = INFINITY},
                                  .can_roll_back = blackbox_abilities(blackbox)->rolls_back};
    /* With its own start values for inputs, the black box's outputs are the first guess at the signals. */
    view_put(view);
    view_get(view);
    driver_goes_on(driver);
}

void driver_fail(Driver *driver, Status status) {
    if (driver->port.status != STATUS_OK) return;
    driver->port.status = status;
    driver->port.failed_at = driver->view.time;
}

bool driver_goes_on(Driver *driver) {
    if (driver->view.instance.failed) driver_fail(driver, STATUS_MODEL_ERROR);
    return driver->port.status == STATUS_OK && !driver->port.event_info.stops;
}

bool driver_takes_step(Driver *driver, const double *cubics) {
    Vitals *vitals = driver->setup.vitals;
    vitals->steps += driver->view.time > vitals->reached;
    vitals->reached = fmax(vitals->reached, driver->view.time);
    if (!are_finite(cubics, 4 * driver->view.inputs)) driver_fail(driver, STATUS_DIVERGED);
    return driver_goes_on(driver);
}

bool driver_take_inputs(Driver *driver, const double *inputs, bool discrete, double *to) {
    const OdeView *view = &driver->view;
    bool changed = false;
    for (int j = 0; j < view->inputs; j++) {
        const BlackBoxVariable *input = view_input(view, j);
        if (input->discrete != discrete) continue;
        if (!isfinite(inputs[j])) {
            driver_fail(driver, STATUS_DIVERGED);
            return false;
        }
        const double value = discrete ? scalar_rounded(input->type, inputs[j]) : inputs[j];
        changed |= value != (to ? to : view->u)[j];
        if (to) to[j] = value;
    }
    return changed;
}

bool driver_publish_jacobian(Driver *driver) {
    const OdeView *view = &driver->view;
    bool changed = false;
    for (int at = 0; at < view->rows * view->columns; at += view->columns) {
        for (int j = 0; j < view->columns; j++) {
            changed |= j < view->columns - 1 && driver->jacobian[at + j] != view->jacobian[at + j];
            driver->jacobian[at + j] = view->jacobian[at + j];
        }
    }
    driver->port.new_jacobian |= changed;
    driver->known = KNOWN_JACOBIAN;
    return changed;
}
