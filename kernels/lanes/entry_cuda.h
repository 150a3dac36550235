/* How kernels are entered under CUDA, and how a fused one runs in time slices: see TimeSlice in
 * abi/contract.h. */
#ifndef SALVO_KERNELS_LANES_ENTRY_CUDA_H
#define SALVO_KERNELS_LANES_ENTRY_CUDA_H

#include "lanes/batch_scalar.h"
#include "lanes/outcome.h"

typedef unsigned long long Word;
#define WORDS(state) ((int)(sizeof(state) / sizeof(Word)))

/* A fused kernel's arguments. Taking the addresses of the originals would copy them to every
 * thread's stack. */
__shared__ Job shared_job;
__shared__ TimeSlice slice;

#define any_in_warp(m) __any_sync(__activemask(), m)

PRIMITIVE bool must_suspend(const Lanes *, const Outcome *outcome) {
    return outcome->work >= slice.budget;
}

template <typename State> PRIMITIVE void suspend(const Lanes *lanes, const State *state, mask, real) {
    EACH(i, WORDS(State)) {
        Word word;
        memcpy(&word, (const char *)state + i * sizeof word, sizeof word);
        slice.saved[i * lanes->count + lanes->instance] = word;
    }
    slice.waits[lanes->instance] = 1;
    atomicAdd(slice.paused, 1U);
}

PRIMITIVE bool is_resuming(const Lanes *) {
    return slice.resuming;
}

template <typename State> PRIMITIVE void resume(const Lanes *lanes, State *state) {
    EACH(i, WORDS(State)) {
        Word word = slice.saved[i * lanes->count + lanes->instance];
        memcpy((char *)state + i * sizeof word, &word, sizeof word);
    }
}

PRIMITIVE long long thread_index() {
    return (long long)blockIdx.x * blockDim.x + threadIdx.x;
}

/* These two combine what all threads of a launch have to say. Positive doubles order as their bits do. */
PRIMITIVE void shared_count(unsigned long long *counter) {
    atomicAdd(counter, 1ULL);
}

PRIMITIVE void shared_raise(double *largest, double value) {
    if (value > *largest)
        atomicMax((unsigned long long *)largest, (unsigned long long)__double_as_longlong(value));
}

#define STATE_SIZE(State)                            \
    extern "C" {                                     \
    __device__ int salvo_state_words = WORDS(State); \
    }

#define FUSED_KERNEL(function)                                                                   \
    extern "C" __global__ KERNEL_BOUNDS void salvo_kernel(const Job job, const TimeSlice all) {  \
        if (!threadIdx.x) shared_job = job, slice = all;                                         \
        __syncthreads();                                                                         \
        const Lanes lanes = {thread_index(), all.count};                                         \
        if (lanes.instance >= all.count || (all.resuming && !all.waits[lanes.instance])) return; \
        all.waits[lanes.instance] = 0;                                                           \
        function(&shared_job, lanes);                                                            \
    }

/* This lets a thread take an argument's address without copying it to its stack. */
#if __CUDA_ARCH__ >= 700 && 100 * __CUDACC_VER_MAJOR__ + __CUDACC_VER_MINOR__ >= 1107
#define IN_PLACE __grid_constant__
#else
#define IN_PLACE
#endif

#define STAGED_KERNEL(constant, name)                                                              \
    extern "C" __global__ void salvo_##name(const IN_PLACE Launch launch, const long long count) { \
        if (thread_index() < count) kernel_##name(&launch, thread_index());                        \
    }

#endif
