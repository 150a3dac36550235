#include "engine/staged/vectors.h"

#include "engine/staged/sundials.h"

#include <math.h>

/* A vector operation has no argument of ours, so it finds its group here. */
static _Thread_local Vectors *current;

double *vector_data(N_Vector vector) {
    if (!vector) return NULL;
    return vector->ops->nvgetdevicearraypointer ? N_VGetDeviceArrayPointer(vector)
                                                : N_VGetArrayPointer(vector);
}

bool sundials_check(Group *group, bool succeeded, const char *doing) {
    return !group->failed && group_check(group, succeeded || fail(&group->error, SALVO_ERROR_SYSTEM,
                                                                  "SUNDIALS failed while %s", doing));
}

/* The largest of any one subsystem of any one instance: see kernel_norm. */
static sunrealtype norm(N_Vector x, N_Vector weights) {
    Launch *launch = &current->group->launch;
    launch->subsystem = current->measured.first;
    launch->in = vector_data(x);
    launch->weights = vector_data(weights);
    current->last_norm =
        group_tally(current->group, KERNEL_NORM, launch->count * current->measured.count).largest;
    return sqrt(current->last_norm);
}

/* In one launch, with the factors as its arguments. SUNDIALS would launch once for each term, or else copy
 * the factors to the device and wait. Only the first vector may be the sum itself. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the type is SUNDIALS's. */
static int combine(int count, sunrealtype *factors, N_Vector *vectors, N_Vector sum) {
    Launch *launch = &current->group->launch;
    Terms *terms = &launch->terms;
    launch->out = vector_data(sum);
    terms->count = 0;
    for (int k = 0; k < count; k++) {
        terms->factors[terms->count] = factors[k];
        terms->vectors[terms->count] = vector_data(vectors[k]);
        terms->count += factors[k] != 0;
        if (terms->count < MOST_TERMS && k + 1 < count) continue;
        group_launch(current->group, KERNEL_COMBINE, N_VGetLength(sum));
        *terms = (Terms){1, {1}, {launch->out}};
    }
    return 0;
}

/* ARKODE crashes when a clone fails. So the memory is the group's, and if there is none the group has failed
 * and the clone shares its original's until the next callback stops ARKODE. */
static N_Vector clone_vector(N_Vector original) {
    Group *group = current->group;
    const sunindextype length = (sunindextype)(group->launch.count * group->staged->shape->states);
    double *data = group_allocate(group, (size_t)length, sizeof *data);
    if (!data) data = vector_data(original);
    if (!data) return NULL;
    N_Vector vector =
        (group->algebra ? group->algebra->make_vector : N_VMake_Serial)(length, data, current->context);
    if (!vector) return NULL;
    vector->ops->nvclone = clone_vector;
    vector->ops->nvwrmsnorm = norm;
    if (group->algebra) vector->ops->nvlinearcombination = combine;
    return vector;
}

void vectors_open(Vectors *vectors, Group *group) {
    *vectors = (Vectors){.group = group};
    current = vectors;
    if (!group->staged->shape->states || group->failed) return;
    if (!sundials_check(group, sundials_open(&vectors->context), "starting")) return;
    vectors->states = clone_vector(NULL);
    vectors->errors = clone_vector(NULL);
    vectors->weights = clone_vector(NULL);
    sundials_check(group, vectors->states && vectors->errors && vectors->weights, "making a vector");
}

void vectors_close(Vectors *vectors) {
    N_VDestroy(vectors->weights);
    N_VDestroy(vectors->errors);
    N_VDestroy(vectors->states);
    if (vectors->context) SUNContext_Free(&vectors->context);
    current = NULL;
}
