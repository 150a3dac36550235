/* What the names in a free-standing expression mean. */
#ifndef SALVO_MODELICA_SYNTAX_VOCABULARY_H
#define SALVO_MODELICA_SYNTAX_VOCABULARY_H

#include "model/system.h"

typedef struct {
    /* A full name, such as "first.T[3]". Refuses one that it does not know. */
    Expr (*name)(void *state, const char *name, Location where);
    /* Asked before the built-in functions; NO_EXPR leaves the call to them. */
    Expr (*call)(void *state, const char *function, const Expr *arguments, int count, Location where);
    void *state;
    /* Given each argument that has a name, just before that call. NULL if none may. */
    void (*named)(void *state, const char *name, Expr value, Location where);
} Vocabulary;

#endif
