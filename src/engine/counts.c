/* The factors were fitted to what tools/gpu-counts finds for the example models. They are good to a factor of
 * two or three, since nothing here knows how many inner steps a solver will take. */
#include "engine/counts.h"

#include "abi/staged.h"
#include "codegen/observations.h"
#include "codegen/ordering.h"
#include "codegen/subsystems.h"
#include "expr/walk.h"

#include <math.h>

typedef struct {
    const Problem *problem;
    Graph *graph;
    bool estimates, are_linear;
    Counts counts;
    double kept, scratch, staged_scratch;      /* doubles */
    double operations, non_zeros, factorising; /* of all subsystems together */
    ExprList nodes;
} Counter;

static double count_operations(Counter *counter, const Linearised *linearised) {
    expr_list(counter->graph, linearised->rows.items, linearised->rows.count, ~(unsigned)CONSTANT_LEAVES,
              &counter->nodes);
    return counter->nodes.count;
}

static void count_estimator(Counter *counter, const Linearised *linearised, const FactorPattern *factors) {
    const double n = linearised->states.count, outputs = linearised->writes.count,
                 non_zeros = factors->column.count;
    const bool sparse = !counter->problem->stehfest && has_sparse_estimate(linearised, factors->column.count);
    const bool is_kept = linearised->constant_a && n <= MOST_EXACT_STATES;
    Counts *counts = &counter->counts;
    if (sparse) {
        counts->own_flops += is_kept ? 0 : 64 * factors->operations + outputs * (64 * non_zeros + 160 * n);
        counter->staged_scratch = fmax(
            counter->staged_scratch, (12 + 5 * outputs) * fmin(n, MOST_SPARSE_IN_GPU_THREAD) + 2 * non_zeros);
    } else if (n > MOST_SMALL_STATES) {
        counts->dense_flops += is_kept ? 0 : 8 * n * n * (n + 5 * outputs);
        counts->staged_memory += 7 * n * n * sizeof(double);
    } else {
        counts->own_flops += is_kept ? 0 : 24 * outputs * non_zeros;
    }
    counts->own_flops += outputs * (20 * n + 40 * linearised->reads.count);
    counter->kept += (is_kept ? 5 * n * n : 0) + 6 * outputs * linearised->reads.count +
                     (linearised->constant_gain ? 5 * outputs * n : 0);
    counter->scratch =
        fmax(counter->scratch, 10 * outputs * n + (sparse && !is_kept ? 12 * n + 2 * non_zeros : 7 * n * n));
}

/* `copies` of the dense matrices are held if it is linear. */
static void count_solver(Counter *counter, double n, double operations, double non_zeros, double factorising,
                         bool linear, double copies) {
    Counts *counts = &counter->counts;
    const bool exact = linear && n <= MOST_EXACT_STATES && counter->problem->solver == SOLVER_AUTO;
    counts->own_flops += exact ? 2 * n * n : 14 * operations + 100 * n;
    counts->fused_flops += exact ? 0 : 2 * factorising + 16 * non_zeros;
    counts->library_flops += n * n * (n / 2 + 16);
    counts->staged_memory += n * (n + 64) * sizeof(double);
    counter->kept += exact ? copies * n * n : 0;
    counter->scratch = fmax(counter->scratch, exact ? 7 * n * n : 22 * n + 2 * non_zeros);
}

static void count_system(Counter *counter, const Coupling *coupling) {
    const double torn = 2.0 * coupling->torn, order = 2.0 * coupling->signals.count,
                 band = torn_band(coupling).band;
    counter->counts.fused_flops += band > 0 ? fmin(4 * band, torn) * (band * torn + 4 * coupling->links.count)
                                            : 2 * torn * (torn * torn + 4 * coupling->links.count);
    counter->kept += torn * (band > 0 ? 4 * band : 2 * torn);
    counter->counts.library_flops += order * order * (order + 8);
    counter->counts.staged_memory += order * order * sizeof(double);
}

Counts count_step(const Coupling *coupling, const Problem *problem) {
    const System *system = coupling->system;
    const double n = system->states.count, signals = coupling->signals.count;
    Counter counter = {problem, system->graph,
                       problem->methods[METHOD_MISSILES] || problem->methods[METHOD_IFOSMONDI], true,
                       .counts = {.states = n}};
    Counts *counts = &counter.counts;
    for (int k = 0; k < system->subsystems.count; k++) {
        const Linearised *linearised = &coupling->subsystems[k];
        const FactorPattern factors = factor_pattern(system->graph->context, linearised->states.count,
                                                     linearised->blocks[BLOCK_A], true);
        const double operations = count_operations(&counter, linearised);
        const bool is_estimated = counter.estimates && linearised->writes.count;
        if (is_estimated) count_estimator(&counter, linearised, &factors);
        count_solver(&counter, linearised->states.count, operations, factors.column.count, factors.operations,
                     linearised->affine_f, is_estimated ? 0 : 5);
        counter.operations += operations;
        counter.non_zeros += factors.column.count;
        counter.factorising += factors.operations;
        counter.are_linear &= linearised->affine_f && linearised->affine_g;
    }
    if (counter.estimates) count_system(&counter, coupling);
    counts->own_flops += 60 * (1 + signals) + (coupling->events.exist ? 20 : 4) * counter.operations;
    if (is_mapped(coupling, problem)) {
        counts->own_flops = 2 * (n + signals) * (n + 2);
        counts->fused_flops = 0;
        counter.kept += (n + signals) * (n + 2);
    }
    if (problem->methods[METHOD_MONOLITHIC] || count_reductions(&problem->observations, REDUCE_ERROR))
        count_solver(&counter, n, counter.operations, counter.non_zeros, counter.factorising,
                     counter.are_linear, 5);
    const double values = 100 + 3.0 * coupling->events.discretes.count + system->parameters.count;
    counts->fused_stack =
        (values + 14 * n + 24 * signals + counter.non_zeros + counter.kept + counter.scratch) *
        sizeof(double);
    counts->staged_stack = (values + 6 * (n + signals) + counter.staged_scratch) * sizeof(double);
    return *counts;
}
