/* Drives one instance of a black box for the kernels: the host's side of kernels/abi/blackbox.h. */
#ifndef SALVO_ENGINE_STAGED_BLACKBOX_DRIVER_H
#define SALVO_ENGINE_STAGED_BLACKBOX_DRIVER_H

#include "abi/blackbox.h"
#include "blackbox/ode_view.h"
#include "codegen/shape.h"
#include "engine/staged/blackbox/time_series.h"

/* What is known of an instance from outside, whatever becomes of it. */
typedef struct {
    double reached, steps; /* the start of its last step, and how many came before that */
    Remarks remarks;
} Vitals;

typedef struct {
    SolverType solver;
    double atol, max_steps; /* the instantiation has the relative tolerance */
    double step;            /* unless the steps are adaptive */
    Vitals *vitals;
} DriverSetup;

/* How much has been found for the present time, states and inputs. Each implies those before it. */
typedef enum { KNOWN_NOTHING, KNOWN_F, KNOWN_READINGS, KNOWN_JACOBIAN } Knowledge;

/* Each route's own structure begins with this. */
typedef struct {
    BlackBoxPort port;
    OdeView view;
    DriverSetup setup;
    Knowledge known;
    bool jumped;      /* since the last `react` */
    double *jacobian; /* the port's */
} Driver;

/* These make the structure, and `driver_begin` then starts the black box's life. */
Driver *exchange_driver(Context *context);
Driver *cosimulation_driver(Context *context);

void driver_begin(Driver *driver, Context *context, const BlackBoxShape *shape,
                  const Instantiation *instantiation, const DriverSetup *setup);

/* Tells the port of a failure. Returns whether the black box is still to be called. */
bool driver_goes_on(Driver *driver);
/* The same before a step with these inputs. */
bool driver_takes_step(Driver *driver, const double *cubics);
void driver_fail(Driver *driver, Status status);

/* Copies the continuous or the `discrete` inputs into `to`, as the black box would hold them, and returns
 * whether any has changed. With `to` NULL, only compares them with the view's. */
bool driver_take_inputs(Driver *driver, const double *inputs, bool discrete, double *to);

/* Shows the port the view's Jacobian. Returns whether that changes more than the column for the time. */
bool driver_publish_jacobian(Driver *driver);

#endif
