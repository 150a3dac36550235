/* What the staged engine's host must know of a model, to size its batches and choose its launches. */
#ifndef SALVO_CODEGEN_SHAPE_H
#define SALVO_CODEGEN_SHAPE_H

#include "base/text.h"
#include "codegen/factors.h"
#include "coupling/coupling.h"

typedef struct {
    const char *name; /* of its Subsystem in the source */
    int states, outputs;
    bool is_large; /* it is estimated, by dense matrices that are too large for one thread */
    bool constant_gain, is_blackbox;
} SubsystemShape;

typedef struct {
    const BlackBox *blackbox;
    int subsystem, first_reading;
    int signals;        /* how many of the readings are */
    IntList readings;   /* its variables, as in kernels/abi/blackbox.h */
    const bool *varies; /* [input]: between switches */
} BlackBoxShape;

typedef struct {
    LIST(SubsystemShape)
    subsystems; /* as in the kernels' table `subsystems`: by size, then black boxes or any reference's */
    LIST(BlackBoxShape) blackboxes;
    int states;
    bool has_reference, constant_system;
    int order;             /* of the global system; 0 if the method has none */
    FactorPattern pattern; /* of that */
} Shape;

/* Keeps the subsystems in their order. */
void shape_add_subsystem(Context *context, Shape *shape, SubsystemShape subsystem);
void shape_add_system(Shape *shape, const Coupling *coupling);
void emit_subsystem_table(Text *text, const Shape *shape);

#endif
