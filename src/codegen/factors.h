/* The pattern of the LU factors of I - A, with its fill: Factors in kernels/model/subsystem.h. */
#ifndef SALVO_CODEGEN_FACTORS_H
#define SALVO_CODEGEN_FACTORS_H

#include "coupling/linearised.h"

typedef struct {
    IntList order, row_start, diagonal, column, of_entry;
    double operations; /* of factorising */
} FactorPattern;

/* `a` is in order of rows. They are eliminated in that order too, unless `may_reorder`. */
FactorPattern factor_pattern(Context *context, int order, EntryList a, bool may_reorder);

bool is_tridiagonal(const FactorPattern *pattern);

/* For each entry, the one across the diagonal, or -1. */
IntList transposed_entries(Context *context, int order, EntryList a);

#endif
