/* What both uses of ARKODE share: the differences between its versions, and the choice of methods. */
#ifndef SALVO_ENGINE_STAGED_SUNDIALS_H
#define SALVO_ENGINE_STAGED_SUNDIALS_H

#include <arkode/arkode_arkstep.h>
#include <arkode/arkode_erkstep.h>
#include <nvector/nvector_serial.h>
#include <stdbool.h>

/* From 7.1, what all of ARKODE's steppers share has one name. */
#if SUNDIALS_VERSION_MAJOR > 7 || (SUNDIALS_VERSION_MAJOR == 7 && SUNDIALS_VERSION_MINOR >= 1)
#define ARK(name) ARKode##name
#define STEPPER(is_ark, name) ((void)(is_ark), ARKode##name)
#else
#define ARK(name) ARKStep##name
#define STEPPER(is_ark, name) ((is_ark) ? ARKStep##name : ERKStep##name)
#endif

/* A context that prints nothing. */
bool sundials_open(SUNContext *context);

/* An explicit or an implicit stepper for vectors like `x`, without tolerances. NULL on failure. */
void *sundials_stepper(ARKRhsFn derivative, bool implicit, N_Vector x, void *user);

/* The explicit method again, as ERKStep, whose stages take one vector operation where ARKStep's take four. */
void *sundials_lean_stepper(ARKRhsFn derivative, N_Vector x, void *user);

/* For an implicit one that has its linear solver. */
bool sundials_tune_newton(void *memory);

#endif
