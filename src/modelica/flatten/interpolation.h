/* Interpolation in a table, as expressions whose size does not grow with a long table's. */
#ifndef SALVO_MODELICA_FLATTEN_INTERPOLATION_H
#define SALVO_MODELICA_FLATTEN_INTERPOLATION_H

#include "modelica/flatten/flatten.h"

/* Numbered as in Modelica.Blocks.Types. */
typedef enum { LINEAR = 1, AKIMA, CONSTANT_SEGMENTS, FRITSCH_BUTLAND, STEFFEN, MODIFIED_AKIMA } Smoothness;
typedef enum { HOLD = 1, LAST_TWO_POINTS, PERIODIC, NO_EXTRAPOLATION } Extrapolation;

typedef struct {
    Reader *reader;
    const char *name; /* of its table */
    Location where;
    Smoothness smoothness;
    Extrapolation extrapolation;
    Value knots; /* a vector that never decreases */
} Grid;

/* Interval n begins at knot n, counted from 1, and 0 is what lies before the first. The count runs on
 * through the repeats of a periodic grid. */
Expr interval_of(const Grid *grid, Expr x);
/* The same, held between events. */
Expr held_interval(const Grid *grid, Expr x, bool only_rises);

typedef struct {
    const Grid *grid;
    Expr x, interval;
} Abscissa;

/* Where its interval ends: far away, if that is the last. */
Expr next_knot(Abscissa at);
/* `values` has one item for each knot. */
Expr interpolate(Abscissa at, Value values);
/* `values` has a row for each knot of the first grid, and a column for each of the second. */
Expr interpolate_surface(Abscissa first, Abscissa second, Value values);

#endif
