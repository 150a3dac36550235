/* The pattern of the LU factors of I - A, with its fill: Factors in kernels/model/subsystem.h. */
#ifndef SALVO_CODEGEN_FACTORS_H
#define SALVO_CODEGEN_FACTORS_H

#include "coupling/linearised.h"

typedef struct {
    IntList row_start, diagonal, column, of_entry;
} FactorPattern;

/* `a` is in order of rows. */
FactorPattern factor_pattern(Context *context, int order, EntryList a);

bool is_tridiagonal(const FactorPattern *pattern);

/* For each entry, the one across the diagonal, or -1. */
IntList transposed_entries(Context *context, int order, EntryList a);

#endif
