/* ARKODE for one Model Exchange black box. Unlike the equations, it needs steps of its own, to find its
 * events. */
#ifndef SALVO_ENGINE_STAGED_BLACKBOX_OWN_SOLVER_H
#define SALVO_ENGINE_STAGED_BLACKBOX_OWN_SOLVER_H

#include "base/context.h"

/* The calls return 0; 1 if a shorter step may help; or -1. */
typedef struct {
    int states, indicators;
    double rtol;
    const double *atol; /* [states] */
    int (*derivative)(void *user, double t, const double *x, double *f);
    int (*indicate)(void *user, double t, const double *x, double *z);
    void *user;
} Equation;

typedef struct OwnSolver OwnSolver;

/* NULL if SUNDIALS fails. It lives in the Context. */
OwnSolver *own_solver_open(Context *context, const Equation *equation, bool implicit);

void own_solver_restart(OwnSolver *solver, double t, const double *x, double first_step);

typedef enum { OWN_STEPPED, OWN_ARRIVED, OWN_CROSSED, OWN_STUCK } OwnOutcome;

/* Takes one step towards `end`, or goes to just past the first crossing of an indicator in it. */
OwnOutcome own_solver_step(OwnSolver *solver, double end, double *t, double *x);

#endif
