/* Measured signals as the kernels take them: straight segments, with a switch where each begins. */
#ifndef SALVO_MODEL_TABLE_H
#define SALVO_MODEL_TABLE_H

#include "model/system.h"

/* The value of system->tables[table] over time, to be an input's source. */
Expr table_signal(const System *system, int table);

/* All of a system's tables and arrays, laid out as Job.tables. */
DoubleList tables_pack(Context *context, const System *system);

#endif
