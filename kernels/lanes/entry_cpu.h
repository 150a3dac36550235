/* How kernels are entered on the CPU. A fused one runs a vector of instances: see Pass in abi/contract.h. */
#ifndef SALVO_KERNELS_LANES_ENTRY_CPU_H
#define SALVO_KERNELS_LANES_ENTRY_CPU_H

#define EXPORT __attribute__((visibility("default")))
#define WORDS(state) ((int)(sizeof(state) / sizeof(real)))
#define STATE_SIZE(State) EXPORT const int salvo_state_words = WORDS(State);

#if STAGED
#include "lanes/batch_scalar.h"

/* A launch belongs to one thread, so nothing is shared. */
PRIMITIVE void shared_count(unsigned long long *counter) {
    ++*counter;
}

PRIMITIVE void shared_raise(double *largest, double value) {
    *largest = larger(value, *largest);
}

#define STAGED_KERNEL(constant, name)                                   \
    EXPORT void salvo_##name(const void *launch, long long count) {     \
        for (long long i = 0; i < count; i++) kernel_##name(launch, i); \
    }

#else
#include "lanes/batch_vector.h"
#include "lanes/outcome.h"

/* Starting again costs a linear system its exponentials, which is as much as a step for each state. */
#define PATIENCE (CONSTANT_SYSTEM ? 1.0 + MOST_DENSE : 1.0)

#define any_in_warp any

PRIMITIVE bool must_suspend(const Lanes *lanes, const Outcome *outcome) {
    return any(outcome->idle > PATIENCE * lanes->pass->patience) ||
           __atomic_load_n(lanes->pass->cancelled, __ATOMIC_RELAXED);
}

/* A state is so many words, each with a lane for every instance. */
RARE void save_lanes(const Lanes *lanes, const void *state, int words, mask where, real remaining) {
    EACH_LANE(lane) {
        if (!where[lane] || !lanes->pass->saved) continue;
        double *saved = lanes->pass->saved + lanes->instances[lane] * words;
        for (int i = 0; i < words; i++)
            __builtin_memcpy(saved + i, (const double *)state + i * LANES + lane, sizeof *saved);
        lanes->pass->remaining[lanes->instances[lane]] = remaining[lane] > 1.0 ? remaining[lane] : 1.0;
    }
}

RARE void restore_lanes(const Lanes *lanes, void *state, int words) {
    EACH_LANE(lane) {
        const double *saved = lanes->pass->saved + lanes->instances[lane] * words;
        for (int i = 0; i < words; i++)
            __builtin_memcpy((double *)state + i * LANES + lane, saved + i, sizeof *saved);
    }
}

/* Both go through a copy, so that what the common path keeps in registers has no address. `ahead` is what is
 * left of the run, in units of what this pass covered. */
#define suspend(lanes, state, where, ahead)                                \
    do {                                                                   \
        const __typeof__(*(state)) copied = *(state);                      \
        save_lanes(lanes, &copied, WORDS(copied), where,                   \
                   (copied.outcome.work - copied.outcome.idle) * (ahead)); \
    } while (0)

#define resume(lanes, state)                          \
    do {                                              \
        __typeof__(*(state)) copied;                  \
        restore_lanes(lanes, &copied, WORDS(copied)); \
        *(state) = copied;                            \
    } while (0)

#define is_resuming(lanes) ((lanes)->pass->order != 0)

#define FUSED_KERNEL(function)                                                    \
    EXPORT const int salvo_lanes = LANES;                                         \
    EXPORT void salvo_kernel(const Job *job, const Pass *pass, long long first) { \
        const Lanes lanes = lanes_at(pass, first, job->batch.count);              \
        function(job, lanes);                                                     \
    }
#endif

#endif
