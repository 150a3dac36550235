/* The source of a kernel: the model, then kernels/fused/kernel.h or kernels/staged/kernels.h. */
#ifndef SALVO_CODEGEN_SOURCE_H
#define SALVO_CODEGEN_SOURCE_H

#include "codegen/shape.h"
#include "model/problem.h"

typedef struct {
    const char *text;
    size_t reals;   /* a bound on what a thread holds at once */
    int operations; /* in the model's functions */
    Shape shape;    /* for the staged engine */
} Source;

Source generate_source(Coupling *coupling, const Problem *problem, Method method, bool staged, bool on_gpu);

#endif
