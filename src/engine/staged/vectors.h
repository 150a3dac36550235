/* SUNDIALS's vectors over a group's states, each [state][instance], with some operations replaced. */
#ifndef SALVO_ENGINE_STAGED_VECTORS_H
#define SALVO_ENGINE_STAGED_VECTORS_H

#include "engine/staged/group.h"

/* A thread has one set at a time. */
typedef struct {
    Group *group;
    SUNContext context;
    N_Vector states, errors, weights; /* null if there are no states */
    Range measured;                   /* the subsystems that a norm is taken over */
    double last_norm;                 /* squared: the largest share, or blame, of any one */
} Vectors;

void vectors_open(Vectors *vectors, Group *group);
void vectors_close(Vectors *vectors);

double *vector_data(N_Vector vector);

/* group_check() for a call to SUNDIALS. */
bool sundials_check(Group *group, bool succeeded, const char *doing);

#endif
