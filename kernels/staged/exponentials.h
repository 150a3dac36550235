/* The projections of a large subsystem: scaling and squaring in pieces, around a batched matrix product. */
#ifndef SALVO_KERNELS_STAGED_EXPONENTIALS_H
#define SALVO_KERNELS_STAGED_EXPONENTIALS_H

#include "staged/instance.h"

/* One instance's share of a kernel. The projections lie just before phi_0, so one product serves both. */
typedef struct {
    const Subsystem *subsystem;
    StagedInstance *staged;
    bool wanted;
    const real *jacobian;
    real h;
    real *projections, *phi, *product, *result;
} LargeSubsystem;

INLINE LargeSubsystem large_subsystem(const Launch *launch, long long instance) {
    LargeSubsystem large;
    const Subsystem *subsystem = large.subsystem = subsystems[launch->subsystem];
    StagedInstance *staged = large.staged = staged_instance(launch, instance);
    large.wanted = staged->it.outcome.live;
    large.jacobian = jacobian_in(subsystem, &staged->work.linear);
    large.h = (launch->halfway ? 0.5 : 1.0) * staged->it.clock.h;
    large.projections = launch->dense + instance * launch->dense_stride;
    large.phi = large.projections + PHIS * subsystem->outputs * subsystem->states;
    large.product = large.phi + subsystem->states * subsystem->states;
    large.result =
        (launch->halfway ? staged->halfway : staged->work.projections) + PHIS * subsystem->at.projections;
    return large;
}

/* In the kernels where a thread is one column of one instance. */
INLINE LargeSubsystem large_column(const Launch *launch, long long index, Block *column) {
    const int n = subsystems[launch->subsystem]->states;
    column->first = (int)(index % n);
    column->end = column->first + 1;
    return large_subsystem(launch, index / n);
}

INLINE bool still_doubles(const Launch *launch, const LargeSubsystem *large) {
    return large->wanted && ldexp(large->staged->series_scale, launch->doublings) < 1.0;
}

/* Tallies by how much the longest step must be divided. */
INLINE void kernel_reach(const Launch *launch, long long instance) {
    const LargeSubsystem large = large_subsystem(launch, instance);
    if (!large.wanted) return;
    large.staged->series_scale =
        scale_for(squared_reach(large.subsystem, large.jacobian, large.h, large.phi), true);
    shared_raise(&launch->tally->largest, 1.0 / large.staged->series_scale);
}

INLINE void kernel_series(const Launch *launch, long long index) {
    Block column;
    const LargeSubsystem large = large_column(launch, index, &column);
    if (!large.wanted) return;
    sum_series(large.subsystem, large.jacobian, large.h * large.staged->series_scale, column, large.phi);
    project(large.subsystem, large.jacobian, large.phi, column, large.projections);
}

/* What cuBLAS does on a GPU. */
INLINE void kernel_multiply(const Launch *launch, long long instance) {
    const LargeSubsystem large = large_subsystem(launch, instance);
    if (!still_doubles(launch, &large)) return;
    const int n = large.subsystem->states;
    multiply_rows(PHIS * large.subsystem->outputs + n, n, large.projections, large.phi, large.product);
}

INLINE void kernel_double(const Launch *launch, long long index) {
    Block column;
    const LargeSubsystem large = large_column(launch, index, &column);
    if (!still_doubles(launch, &large)) return;
    const int n = large.subsystem->states, rows = large.subsystem->outputs;
    for (int k = PHIS - 1; k >= 0; k--)
        double_phi(k, rows, n, column, true, large.product + k * rows * n, large.projections);
    double_phi(0, n, n, column, true, large.product + PHIS * rows * n, large.phi);
}

INLINE void kernel_finish(const Launch *launch, long long index) {
    Block column;
    const LargeSubsystem large = large_column(launch, index, &column);
    if (large.wanted)
        finish_projections(large.subsystem, large.jacobian, large.h, column, large.projections, large.result);
}

INLINE void kernel_stehfest(const Launch *launch, long long instance) {
    const LargeSubsystem large = large_subsystem(launch, instance);
    if (!STEHFEST || !large.wanted || !large.staged->work.by_stehfest) return;
    stehfest_projections(large.subsystem, large.jacobian, large.h, true, large.result, large.projections);
}

#endif
