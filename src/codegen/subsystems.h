/* Writes the descriptions of kernels/model/subsystem.h, and lays out the arrays that the subsystems share. */
#ifndef SALVO_CODEGEN_SUBSYSTEMS_H
#define SALVO_CODEGEN_SUBSYSTEMS_H

#include "abi/contract.h"
#include "codegen/emit.h"
#include "codegen/factors.h"
#include "model/problem.h"

/* The fields of Offsets, in its order. */
typedef struct {
    int subsystems, states, linearisations, exponentials, projections, gains, history;
} Totals;

/* The largest of each among the subsystems: what the kernels size their scratch by. See
 * kernels/model/generated.h. */
typedef struct {
    int states, inputs, rows, linearisation, factors;
    int dense, sparse, chain, sparse_factors, projections;
} Largest;

typedef struct {
    Method method;
    SolverType solver;
    bool staged;
    Totals totals; /* so far, and so where the next subsystem begins */
    Largest largest;
    int most_sparse; /* states of a subsystem that may be estimated as a sparse one */
} Layout;

/* Above this many states, the exponentials of a linear subsystem cost more than integrating it. */
enum { MOST_EXACT_STATES = 64 };

/* A GPU sets a thread's stack aside for every thread that it could hold. Beyond this, the staged engine gives
 * a sparse subsystem to cuBLAS. */
enum { MOST_SPARSE_IN_GPU_THREAD = 256 };

bool method_estimates(Method method);

/* Whether its factors have so few non-zeros that the estimator does without dense matrices. */
bool has_sparse_estimate(const Linearised *linearised, int non_zeros);

/* Whether MISSILES's steady steps are one constant map in the fused engine: see kernels/fused/step_map.h. */
bool is_mapped(const Coupling *coupling, const Problem *problem);

/* Writes NAME_derivative and NAME_linearise. */
void emit_subsystem_functions(Emitter *emitter, const char *name, const Linearised *linearised);

/* Writes the Subsystem NAME, which uses those functions, and adds it to the layout. `feeds` may be null if
 * the subsystem has no outputs. Returns whether it is sparse. */
bool emit_subsystem(Emitter *emitter, const char *name, const Linearised *linearised, const bool *feeds,
                    Layout *layout);

/* Writes the global system's `links`. */
void emit_links(Emitter *emitter);

#endif
