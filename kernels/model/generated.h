/* What generated source defines before it includes an engine. src/codegen/source.c writes it.
 *
 * How the study is solved:
 *     METHOD, SOLVER        a Method and a SolverType
 *     JOINED                the method is `monolithic`, in place of MISSILES
 *     ADAPTIVE              the macro-steps follow `step_tolerance`
 *     STEHFEST              some instance uses that estimator
 *     STAGED                the engine; else it is the fused one
 *     UNROLLED              the model is small enough to become straight-line code
 *     MAPPED                the system is linear, and its steady steps are one affine map
 *     TIMED                 some subsystem's f or g depends on the time itself
 *     TIMED_SIGNALS         how many signals depend on nothing else, and so need no estimate
 *
 * The system:
 *     STATES, SIGNALS, SUBSYSTEMS, PARAMETERS, ASSERTIONS    counts
 *     SWITCHES, TABLES      times that follow from the parameters, and measured signals
 *     MEASUREMENTS          how many of the tables only metrics read
 *     KNOTS                 how many tables and switches cut no step: see `cuts_steps`
 *     NOISES                random signals, whose constants begin at `noise_slots`
 *     ARRAYS                of constants, which are indexed at run time
 *     CONSTANTS             the values that hold between switches: the `p` of every model function
 *     MODES                 how many of those change at switches and events
 *     LINKS, TORN           non-zero blocks of the global system, and the signals that break its cycles
 *     BAND                  half the bandwidth of the torn signals' system, in `torn_order`; 0 to invert it
 *     CONSTANT_SYSTEM       the global system's matrix changes only with the step
 *     LOOPS, LINEAR_LOOPS   unknowns of the algebraic loops, and whether the loops are linear in them
 *     EACH_SUBSYSTEM_BY_NAME    calls a function on each Subsystem, with no loop
 *
 * Its events:
 *     EVENTS                there is something to iterate at a switch
 *     DISCRETES, MARGINS, DELAYS    counts
 *     LEFT_LIMITS, GUESSES  how many discretes are of those kinds
 *     SECOND_TRY            this kernel locates no event, and takes only the instances that have failed
 *
 * The lengths of the arrays that the subsystems share, at their Offsets:
 *     LINEARISATIONS, EXPONENTIALS, PROJECTIONS, GAINS, HISTORY
 *
 * The largest over the subsystems, which size scratch arrays:
 *     MOST_STATES, MOST_INPUTS, MOST_LINEARISATION
 *     MOST_ROUTINE_RESULTS  of the model's own loops
 *     MOST_ROWS             states and outputs
 *     MOST_FACTORS          non-zeros of the sparse LU factors
 *     MOST_DENSE            states, where dense exponentials are taken
 *     MOST_SPARSE           states, where the projections are found without those
 *     MOST_CHAIN, MOST_SPARSE_FACTORS    of such subsystems: a chain's states, and any other's non-zeros
 *     MOST_PROJECTIONS      outputs times states
 *
 * What is observed:
 *     REDUCTIONS, METRICS, RECORDED    counts
 *     WATCHES               the reductions' arguments, and then what else the steps must resolve
 *     FOLLOWED              how many of those are looked at between the points
 *     AFFINE_WATCHES        those are all affine in the states, the signals and the time
 *     FEATURES              some function has a feature that a step could pass over
 *     AUDITED               1 if each instance audits itself; then each metric has a size
 *     VALUE_ATS             how many reductions are value_at()
 *     BY_INTERVAL           rows are at `record.interval`, not at the communication points
 *     HAS_REFERENCE         error() needs the monolithic solution
 *     REFERENCE_EXPONENTIALS    the length of that solution's exponentials
 *
 * Black boxes, the last three only if there are any:
 *     BLACKBOXES, BLACKBOX_SIGNALS, MOST_BLACKBOX_INPUTS    counts
 *     BLACKBOX_LOOPS        an algebraic loop passes through one */
#ifndef SALVO_KERNELS_MODEL_GENERATED_H
#define SALVO_KERNELS_MODEL_GENERATED_H

/* The constants begin with these. */
enum {
    STATE_NOMINALS = 0,
    SIGNAL_NOMINALS = STATES,
    REDUCTION_TIMES = SIGNAL_NOMINALS + SIGNALS,
    DISCRETE_VALUES = REDUCTION_TIMES + REDUCTIONS, /* these two only with EVENTS */
    PHASE_VALUE = DISCRETE_VALUES + DISCRETES
};

#endif
