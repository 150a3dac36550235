/* Where a fused kernel keeps what it uses now and then.
 *
 * On the CPU that is the stack. A GPU thread of a small model uses shared memory, which frees
 * enough registers that none spill. A larger model's share would leave a multiprocessor too few threads. */
#ifndef SALVO_KERNELS_FUSED_SHARED_MEMORY_H
#define SALVO_KERNELS_FUSED_SHARED_MEMORY_H

#include "step/instance.h"

/* The words of all that is put there: the instance, its setup, its exponentials, and any map. */
enum {
    SHARED_WORDS = WORDS(Lanes) + WORDS(Setup) + WORDS(Instance) +
                   PHIS * (EXPONENTIALS + REFERENCE_EXPONENTIALS) +
                   MAPPED * (STATES + SIGNALS) * (1 + STATES + TIMED)
};

#ifdef __CUDACC__
/* With the lesser limit a multiprocessor holds as many threads as it would with all their registers. A map's
 * steps have enough independent work for fewer, so there the limit is the 48 kB that a block may have. */
enum { WARP = 32, USES_SHARED_MEMORY = SHARED_WORDS <= (!UNROLLED ? 0 : MAPPED ? 184 : 108) };
/* Twelve warps to a multiprocessor leave a thread 168 registers. */
#define KERNEL_BOUNDS __launch_bounds__(USES_SHARED_MEMORY ? WARP : 4 * WARP, USES_SHARED_MEMORY ? 12 : 1)

/* Declares a pointer to a variable. An odd stride spreads a warp over all banks. */
#define DECLARE_SHARED(Type, name)                                                                          \
    __shared__ Word name##_shared[USES_SHARED_MEMORY ? WARP : 1][USES_SHARED_MEMORY ? WORDS(Type) | 1 : 1]; \
    Type name##_own, *const name = USES_SHARED_MEMORY ? (Type *)name##_shared[threadIdx.x] : &name##_own

/* After this, what is in shared memory is read from there again, not held in a register. */
PRIMITIVE void compiler_barrier(void) {
    if (USES_SHARED_MEMORY) asm volatile("" : : : "memory");
}

#else
enum { USES_SHARED_MEMORY = false };
#define DECLARE_SHARED(Type, name) Type name##_own, *const name = &name##_own
#define compiler_barrier() ((void)0)
#endif

#endif
