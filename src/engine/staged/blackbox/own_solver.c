#include "engine/staged/blackbox/own_solver.h"

#include "engine/staged/sundials.h"

#include <math.h>
#include <string.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#define WILD_SLOPE 1e120

struct OwnSolver {
    Equation equation;
    bool implicit;
    SUNContext context;
    N_Vector x, atol;
    SUNMatrix matrix;
    SUNLinearSolver linear;
    void *memory;
};

/* A black box without states gets one that stands still. An explicit step cannot be told to try again, and
 * may take an error that is not a number for a small one. So what it must not accept becomes large and
 * finite. */
static int derivative(sunrealtype t, N_Vector x, N_Vector f, void *user) {
    const OwnSolver *solver = user;
    const Equation *equation = &solver->equation;
    double *slopes = NV_DATA_S(f);
    slopes[0] = 0;
    int verdict = equation->states ? equation->derivative(equation->user, t, NV_DATA_S(x), slopes) : 0;
    for (int i = 0; !verdict && i < equation->states; i++) verdict = !(fabs(slopes[i]) < WILD_SLOPE);
    if (verdict <= 0 || solver->implicit) return verdict;
    N_VConst(WILD_SLOPE, f);
    return 0;
}

/* To FMI zero is on the negative side, and to ARKODE on neither. */
static int indicate(sunrealtype t, N_Vector x, sunrealtype *z, void *user) {
    const Equation *equation = &((const OwnSolver *)user)->equation;
    const int verdict = equation->indicate(equation->user, t, NV_DATA_S(x), z);
    for (int i = 0; i < equation->indicators; i++) z[i] += z[i] > 0 ? 1e-100 : -1e-100;
    return verdict;
}

static void close_solver(void *resource) {
    OwnSolver *solver = resource;
    if (solver->memory) ARK(Free)(&solver->memory);
    if (solver->linear) SUNLinSolFree(solver->linear);
    if (solver->matrix) SUNMatDestroy(solver->matrix);
    N_VDestroy(solver->atol);
    N_VDestroy(solver->x);
    if (solver->context) SUNContext_Free(&solver->context);
}

static bool attach_newton(OwnSolver *solver, sunindextype size) {
    solver->matrix = SUNDenseMatrix(size, size, solver->context);
    solver->linear = solver->matrix ? SUNLinSol_Dense(solver->x, solver->matrix, solver->context) : NULL;
    return solver->linear && !ARK(SetLinearSolver)(solver->memory, solver->linear, solver->matrix) &&
           sundials_tune_newton(solver->memory);
}

OwnSolver *own_solver_open(Context *context, const Equation *equation, bool implicit) {
    OwnSolver *solver = NEW(context, OwnSolver, 1);
    const sunindextype size = equation->states ? equation->states : 1;
    solver->equation = *equation;
    solver->implicit = implicit;
    context_own(context, close_solver, solver);
    if (!sundials_open(&solver->context)) return NULL;
    solver->x = N_VNew_Serial(size, solver->context);
    solver->atol = N_VNew_Serial(size, solver->context);
    if (!solver->x || !solver->atol) return NULL;
    N_VEnableLinearCombination_Serial(solver->x, SUNTRUE);
    N_VConst(0, solver->x);
    N_VConst(1, solver->atol);
    memcpy(NV_DATA_S(solver->atol), equation->atol, (size_t)equation->states * sizeof(double));
    void *memory = solver->memory = sundials_stepper(derivative, implicit, solver->x, solver);
    /* A higher degree would cost evaluations at the end of every macro-step. */
    const bool is_ready = memory && !ARK(SVtolerances)(memory, equation->rtol, solver->atol) &&
                          !ARK(SetInterpolantDegree)(memory, 3) &&
                          (!implicit || attach_newton(solver, size)) &&
                          (!equation->indicators || !ARK(RootInit)(memory, equation->indicators, indicate));
    return is_ready ? solver : NULL;
}

void own_solver_restart(OwnSolver *solver, double t, const double *x, double first_step) {
    memcpy(NV_DATA_S(solver->x), x, (size_t)solver->equation.states * sizeof *x);
    ARK(Reset)(solver->memory, t, solver->x);
    ARK(SetInitStep)(solver->memory, first_step);
}

OwnOutcome own_solver_step(OwnSolver *solver, double end, double *t, double *x) {
    ARK(SetStopTime)(solver->memory, end);
    const double before = *t;
    const int flag = ARK(Evolve)(solver->memory, end, solver->x, t, ARK_ONE_STEP);
    memcpy(x, NV_DATA_S(solver->x), (size_t)solver->equation.states * sizeof *x);
    if (flag < 0 || (flag == ARK_SUCCESS && *t == before)) return OWN_STUCK;
    return flag == ARK_ROOT_RETURN ? OWN_CROSSED : flag == ARK_TSTOP_RETURN ? OWN_ARRIVED : OWN_STEPPED;
}
