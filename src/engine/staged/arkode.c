#include "engine/staged/arkode.h"

#include "engine/staged/sundials.h"

#include <stdlib.h>

/* The subsystems of one size, whose Newton matrices make one batch. */
typedef struct {
    Range subsystems;
    Solver solver;
} SizeClass;

struct Arkode {
    Group *group;
    Vectors *vectors;
    Range subsystems;
    bool implicit;
    void *memory;
    SUNMatrix matrix;
    SUNLinearSolver solver;
    int size_count;
    SizeClass sizes[];
};

/* Points the next launch at some subsystems. Returns its threads. */
static int64_t select_subsystems(Arkode *arkode, Range subsystems, N_Vector in, N_Vector out) {
    Launch *launch = &arkode->group->launch;
    launch->subsystem = subsystems.first;
    launch->subsystems = subsystems.count;
    launch->implicit = arkode->implicit;
    launch->in = vector_data(in);
    launch->out = vector_data(out);
    return launch->count * subsystems.count;
}

static void measure_own_subsystems(Arkode *arkode) {
    arkode->vectors->measured = arkode->subsystems;
    arkode->group->launch.implicit = arkode->implicit;
}

static int verdict(const Arkode *arkode) {
    return arkode->group->failed ? -1 : 0;
}

static int derivative(sunrealtype s, N_Vector x, N_Vector f, void *user) {
    Arkode *arkode = user;
    arkode->group->launch.s = s;
    group_launch(arkode->group, KERNEL_DERIVATIVE, select_subsystems(arkode, arkode->subsystems, x, f));
    return verdict(arkode);
}

static int weigh(N_Vector x, N_Vector weights, void *user) {
    Arkode *arkode = user;
    group_launch(arkode->group, KERNEL_WEIGH, select_subsystems(arkode, arkode->subsystems, x, weights));
    return verdict(arkode);
}

/* The Jacobian costs little beside the factorisation, so it is always evaluated afresh. */
static int write_newton_matrices(sunrealtype s, N_Vector x, N_Vector f, SUNMatrix matrix, SUNMatrix mass,
                                 int may_reuse, int *is_current, sunrealtype gamma, void *user,
                                 N_Vector spare1, N_Vector spare2, N_Vector spare3) {
    (void)f, (void)matrix, (void)mass, (void)may_reuse, (void)spare1, (void)spare2, (void)spare3;
    Arkode *arkode = user;
    Launch *launch = &arkode->group->launch;
    launch->s = s;
    launch->gamma = gamma;
    for (int k = 0; k < arkode->size_count; k++) {
        launch->systems = arkode->sizes[k].solver.systems;
        group_launch(arkode->group, KERNEL_NEWTON,
                     select_subsystems(arkode, arkode->sizes[k].subsystems, x, NULL));
    }
    *is_current = SUNTRUE;
    return verdict(arkode);
}

static int factorise(SUNLinearSolver solver, SUNMatrix matrix) {
    (void)matrix;
    Arkode *arkode = solver->content;
    for (int k = 0; k < arkode->size_count; k++) group_factorise(arkode->group, &arkode->sizes[k].solver);
    return verdict(arkode);
}

static int solve(SUNLinearSolver solver, SUNMatrix matrix, N_Vector x, N_Vector right,
                 sunrealtype tolerance) {
    (void)matrix, (void)tolerance;
    Arkode *arkode = solver->content;
    for (int k = 0; k < arkode->size_count; k++) {
        const SizeClass *size_class = &arkode->sizes[k];
        const int64_t threads = select_subsystems(arkode, size_class->subsystems, right, x);
        arkode->group->launch.systems = size_class->solver.systems;
        group_launch(arkode->group, KERNEL_GATHER, threads);
        group_solve(arkode->group, &size_class->solver);
        group_launch(arkode->group, KERNEL_SCATTER, threads);
    }
    return verdict(arkode);
}

static SUNLinearSolver_Type solver_type(SUNLinearSolver solver) {
    (void)solver;
    return SUNLINEARSOLVER_DIRECT;
}

static SUNMatrix_ID matrix_kind(SUNMatrix matrix) {
    (void)matrix;
    return SUNMATRIX_CUSTOM;
}

/* SUNDIALS decides when the factors are stale. Its matrix is only a token: the real ones are the size
 * classes'. */
static bool attach_solver(Arkode *arkode) {
    const SubsystemShape *shapes = arkode->group->staged->shape->subsystems.items;
    const int end = arkode->subsystems.first + arkode->subsystems.count;
    for (int first = arkode->subsystems.first, next = first; first < end; first = next) {
        while (next < end && shapes[next].states == shapes[first].states) next++;
        if (!shapes[first].states) continue;
        const int64_t count = arkode->group->launch.count * (next - first);
        arkode->sizes[arkode->size_count++] = (SizeClass){
            {first, next - first}, group_solver(arkode->group, shapes[first].states, count, NULL)};
    }
    arkode->matrix = SUNMatNewEmpty(arkode->vectors->context);
    arkode->solver = SUNLinSolNewEmpty(arkode->vectors->context);
    if (!arkode->matrix || !arkode->solver) return false;
    arkode->matrix->ops->getid = matrix_kind;
    arkode->solver->content = arkode;
    arkode->solver->ops->gettype = solver_type;
    arkode->solver->ops->setup = factorise;
    arkode->solver->ops->solve = solve;
    return !ARK(SetLinearSolver)(arkode->memory, arkode->solver, arkode->matrix) &&
           !ARK(SetLinSysFn)(arkode->memory, write_newton_matrices) && sundials_tune_newton(arkode->memory);
}

Arkode *arkode_open(Group *group, Vectors *vectors, Range subsystems, bool implicit) {
    Arkode *arkode =
        group->failed ? NULL : calloc(1, sizeof *arkode + (size_t)subsystems.count * sizeof(SizeClass));
    if (!sundials_check(group, arkode != NULL, "starting") || !arkode) {
        free(arkode);
        return NULL;
    }
    *arkode = (Arkode){group, vectors, subsystems, .implicit = implicit};
    arkode->memory = implicit ? sundials_stepper(derivative, true, vectors->states, arkode)
                              : sundials_lean_stepper(derivative, vectors->states, arkode);
    const bool is_ready = arkode->memory && !STEPPER(arkode->implicit, WFtolerances)(arkode->memory, weigh) &&
                          (!implicit || attach_solver(arkode));
    if (sundials_check(group, is_ready, "starting")) return arkode;
    arkode_close(arkode);
    return NULL;
}

void arkode_close(Arkode *arkode) {
    if (!arkode) return;
    if (arkode->memory) STEPPER(arkode->implicit, Free)(&arkode->memory);
    if (arkode->solver) SUNLinSolFreeEmpty(arkode->solver);
    if (arkode->matrix) SUNMatFreeEmpty(arkode->matrix);
    free(arkode);
}

/* A reset clears the stop time. */
void arkode_restart(Arkode *arkode, double s, double ds) {
    void *memory = arkode->memory;
    sundials_check(arkode->group,
                   !STEPPER(arkode->implicit, Reset)(memory, s, arkode->vectors->states) &&
                       !STEPPER(arkode->implicit, SetStopTime)(memory, 1) &&
                       !STEPPER(arkode->implicit, SetInitStep)(memory, ds),
                   "restarting");
}

ArkodeOutcome arkode_step(Arkode *arkode, double *s) {
    if (arkode->group->failed) return ARKODE_ARRIVED;
    measure_own_subsystems(arkode);
    STEPPER(arkode->implicit, SetMinStep)(arkode->memory, 0x1p-46 * *s + 1e-30);
    const int flag =
        STEPPER(arkode->implicit, Evolve)(arkode->memory, 1, arkode->vectors->states, s, ARK_ONE_STEP);
    if (flag == ARK_ERR_FAILURE || flag == ARK_CONV_FAILURE) return ARKODE_STUCK;
    return sundials_check(arkode->group, flag >= 0, "stepping") && flag != ARK_TSTOP_RETURN &&
                   *s < 1 - 0x1p-44
               ? ARKODE_STEPPED
               : ARKODE_ARRIVED;
}

void arkode_accumulate_blame(Arkode *arkode) {
    Vectors *vectors = arkode->vectors;
    STEPPER(arkode->implicit, GetEstLocalErrors)(arkode->memory, vectors->errors);
    STEPPER(arkode->implicit, GetErrWeights)(arkode->memory, vectors->weights);
    arkode->group->launch.accumulating = true;
    measure_own_subsystems(arkode);
    N_VWrmsNorm(vectors->errors, vectors->weights);
    arkode->group->launch.accumulating = false;
}
