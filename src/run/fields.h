/* A Layout's fields as the public API shows them. */
#ifndef SALVO_RUN_FIELDS_H
#define SALVO_RUN_FIELDS_H

#include "results/layout.h"

#include <salvo/arrays.h>

/* False past the last one. */
bool describe_field(const Layout *layout, salvo_fields fields, int index, salvo_field *field);

#endif
