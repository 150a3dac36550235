/* What generated source defines before it includes an engine. src/codegen/source.c writes it.
 *
 * How the study is solved:
 *     METHOD, SOLVER        a Method and a SolverType
 *     ADAPTIVE              the macro-steps follow `step_tolerance`
 *     STEHFEST              some instance uses that estimator
 *     STAGED                the engine; else it is the fused one
 *     UNROLLED              the model is small enough to become straight-line code
 *     MAPPED                the system is linear, and its steady steps are one affine map
 *     TIMED                 some subsystem's f or g depends on the time itself
 *
 * The system:
 *     STATES, SIGNALS, SUBSYSTEMS, PARAMETERS, ASSERTIONS    counts
 *     SWITCHES, TABLES      times that follow from the parameters, and measured signals
 *     CONSTANTS             the values that hold between switches: the `p` of every model function
 *     LINKS, TORN           non-zero blocks of the global system, and the signals at which its cycles are
 * torn CONSTANT_SYSTEM       the global system's matrix changes only with the step LOOPS, LINEAR_LOOPS
 * unknowns of the algebraic loops, and whether the loops are linear in them EACH_SUBSYSTEM_BY_NAME    calls a
 * function on each Subsystem, with no loop
 *
 * The lengths of the arrays that the subsystems share, at their Offsets:
 *     LINEARISATIONS, EXPONENTIALS, PROJECTIONS, GAINS, CONTROLS, HISTORY
 *
 * The largest over the subsystems, which size scratch arrays:
 *     MOST_STATES, MOST_INPUTS, MOST_LINEARISATION
 *     MOST_ROWS             states and outputs
 *     MOST_FACTORS          non-zeros of the sparse LU factors
 *     MOST_DENSE            states, where dense exponentials are taken
 *
 * What is observed:
 *     REDUCTIONS, METRICS, RECORDED    counts
 *     VALUE_ATS             how many reductions are value_at()
 *     BY_INTERVAL           rows are at `record.interval`, not at the communication points
 *     HAS_REFERENCE, REFERENCE_EXPONENTIALS    error() needs the monolithic solution, and that its
 * exponentials
 *
 * Black boxes, the last three only if there are any:
 *     BLACKBOXES, BLACKBOX_SIGNALS, MOST_BLACKBOX_INPUTS    counts
 *     BLACKBOX_LOOPS        an algebraic loop passes through one */
#ifndef SALVO_KERNELS_MODEL_GENERATED_H
#define SALVO_KERNELS_MODEL_GENERATED_H

/* The constants begin with these. */
enum { STATE_NOMINALS = 0, SIGNAL_NOMINALS = STATES, REDUCTION_TIMES = SIGNAL_NOMINALS + SIGNALS };

#endif
