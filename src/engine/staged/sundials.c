#include "engine/staged/sundials.h"

/* Enough failures in one step to shrink it from a whole macro-step to its least length. */
enum { MOST_FAILURES = 100, MOST_NEWTON_ITERATIONS = 6 };

bool sundials_open(SUNContext *context) {
#if SUNDIALS_VERSION_MAJOR < 7
    return !SUNContext_Create(NULL, context);
#else
    return !SUNContext_Create(SUN_COMM_NULL, context) && !SUNContext_ClearErrHandlers(*context);
#endif
}

static bool configure(void *memory, bool is_ark, void *user) {
#if SUNDIALS_VERSION_MAJOR < 7
    if (STEPPER(is_ark, SetErrFile)(memory, NULL)) return false;
#endif
    return !STEPPER(is_ark, SetUserData)(memory, user) &&
           !STEPPER(is_ark, SetMaxErrTestFails)(memory, MOST_FAILURES) &&
           !STEPPER(is_ark, SetMaxHnilWarns)(memory, -1);
}

/* The tables are named, since the defaults differ between versions. */
void *sundials_stepper(ARKRhsFn derivative, bool implicit, N_Vector x, void *user) {
    void *memory = ARKStepCreate(implicit ? NULL : derivative, implicit ? derivative : NULL, 0, x, x->sunctx);
    if (memory && (!configure(memory, true, user) ||
                   ARKStepSetTableNum(memory, implicit ? ARKODE_ARK548L2SA_DIRK_8_4_5 : ARKODE_DIRK_NONE,
                                      implicit ? ARKODE_ERK_NONE : ARKODE_DORMAND_PRINCE_7_4_5)))
        ARK(Free)(&memory);
    return memory;
}

void *sundials_lean_stepper(ARKRhsFn derivative, N_Vector x, void *user) {
    void *memory = ERKStepCreate(derivative, 0, x, x->sunctx);
    if (memory &&
        (!configure(memory, false, user) || ERKStepSetTableNum(memory, ARKODE_DORMAND_PRINCE_7_4_5)))
        STEPPER(false, Free)(&memory);
    return memory;
}

/* Evaluating f at a kernel's solution would multiply what Newton's method left over by the stiffness. But
 * then the error test cannot see that remainder, so no old rate of convergence may cut the iteration short.
 */
bool sundials_tune_newton(void *memory) {
    return !ARK(SetDeduceImplicitRhs)(memory, SUNTRUE) && !ARK(SetNonlinCRDown)(memory, 1) &&
           !ARK(SetMaxNonlinIters)(memory, MOST_NEWTON_ITERATIONS) &&
           !ARK(SetMaxConvFails)(memory, MOST_FAILURES);
}
