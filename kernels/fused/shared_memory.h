/* Where a fused kernel keeps what it uses now and then.
 *
 * On the CPU that is the stack. A GPU thread puts as much in shared memory, to free registers, as leaves a
 * multiprocessor of its card all the warps that its registers can hold. */
#ifndef SALVO_KERNELS_FUSED_SHARED_MEMORY_H
#define SALVO_KERNELS_FUSED_SHARED_MEMORY_H

#include "step/instance.h"

#ifdef __CUDACC__
/* In words, of all that may go there. */
enum {
    SETUP_WORDS = WORDS(Lanes) + WORDS(Setup) + 2,
    KEPT_WORDS = PHIS * (EXPONENTIALS + REFERENCE_EXPONENTIALS) + 3,
    INSTANCE_WORDS = WORDS(Instance) + 1
};

/* A multiprocessor has SHARED_MEMORY bytes. A block is one warp, and the driver takes a kilobyte for each. */
#define ROOM_FOR(warps) (UNROLLED ? (SHARED_MEMORY / (warps)-1280) / (WARP * 8) : 0)

/* Its registers hold eight warps at 255 a thread, or twelve at 168. Those are enough where all is shared, or
 * where there are only a few linear equations and one relation. */
enum {
    WARP = 32,
    SHARES_ALL = !MAPPED && SETUP_WORDS + KEPT_WORDS + INSTANCE_WORDS <= ROOM_FOR(9),
    WARPS = SHARES_ALL || (UNROLLED && CONSTANT_SYSTEM && !MAPPED && !HAS_REFERENCE &&
                           STATES + SIGNALS <= 6 && MARGINS <= 1)
                ? 12
                : 8,
    SHARES_SETUP = SHARES_ALL || SETUP_WORDS <= ROOM_FOR(WARPS),
    SHARES_KEPT = SHARES_ALL || SHARES_SETUP * SETUP_WORDS + KEPT_WORDS <= ROOM_FOR(WARPS),
    USES_SHARED_MEMORY = SHARES_SETUP || SHARES_KEPT
};
#define KERNEL_BOUNDS __launch_bounds__(WARP, WARPS)

/* Declares a pointer to a variable, which is in shared memory if `shares`. An odd stride spreads a warp over
 * all banks. */
#define DECLARE_SHARED(shares, Type, name)                                              \
    __shared__ Word name##_shared[(shares) ? WARP : 1][(shares) ? WORDS(Type) | 1 : 1]; \
    Type name##_own, *const name = (shares) ? (Type *)name##_shared[threadIdx.x] : &name##_own

/* After this, what is in shared memory is read from there again, not held in a register. */
PRIMITIVE void compiler_barrier(void) {
    if (USES_SHARED_MEMORY) asm volatile("" : : : "memory");
}

#else
enum { USES_SHARED_MEMORY = false };
#define DECLARE_SHARED(shares, Type, name) Type name##_own, *const name = &name##_own
#define compiler_barrier() ((void)0)
#endif

#endif
