/* der() of an expression, for metrics. */
#ifndef SALVO_MODEL_RATE_H
#define SALVO_MODEL_RATE_H

#include "model/system.h"

/* Both are like a variable's value. Refuses what a black box or an algebraic loop feeds directly. */
Expr rate_of(const System *system, Expr expr, Location where);

#endif
