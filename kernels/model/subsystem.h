/* How the generator describes a model to the kernels.
 *
 * A subsystem is equation (1) of docs/method.md: der(x) = f(t, x, u), y = g(t, x, u). The whole system can be
 * one too. A signal is an output that feeds some input. A subsystem's u and y are the signals that it reads
 * and writes. */
#ifndef SALVO_KERNELS_MODEL_SUBSYSTEM_H
#define SALVO_KERNELS_MODEL_SUBSYSTEM_H

#include "lanes/real.h"
#include "model/generated.h"
#include "model/noise.h"

/* `p` holds what the generator found to be constant between switches. */
typedef void ModelFunction(const real *p, real t, const real *x, const real *u, real *out);
#define MODEL_FUNCTION(name)                                                                     \
    STAGE void name(MAYBE const real *p, MAYBE real t, MAYBE const real *x, MAYBE const real *u, \
                    MAYBE real *__restrict__ out)

/* A long function is cut into parts, which pass values on in `stored`. */
#define MODEL_PART(name)                                                                         \
    STAGE void name(MAYBE const real *p, MAYBE real t, MAYBE const real *x, MAYBE const real *u, \
                    MAYBE real *__restrict__ out, MAYBE real *__restrict__ stored)
#define STORED_MASK(place) (*(mask *)(stored + (place)))

/* A C compiler's time grows with the square of a basic block's length. This ends a block. */
#if UNROLLED || defined(__CUDACC__)
#define BLOCK_BREAK(n)
#else
#define BLOCK_BREAK(n)                          \
    __asm__ goto("" : : : "memory" : after##n); \
    after##n:
#endif

/* A non-zero of the Jacobian of (f, g) by (x, u, t). */
typedef struct {
    int row, column;
} Entry;

/* A run of entries, or of columns. */
typedef struct {
    int first, end;
} Block;

/* The non-zeros of the LU factors of a matrix shaped like I - A, by rows. Within a row they are in the order
 * of elimination. */
typedef struct {
    const int *order;      /* [states]: of elimination */
    const int *row_start;  /* [states + 1] */
    const int *diagonal;   /* [states] */
    const int *column;     /* [non-zero] */
    const int *of_entry;   /* [entry of A]: its place among the non-zeros */
    const int *transposed; /* [entry of A]: the entry across the diagonal, or -1 */
    bool is_chain;         /* the non-zeros are just the three middle diagonals */
    bool is_sparse; /* it is estimated, and so large and sparse that no dense matrix is used for that */
} Factors;

/* Where a subsystem's share begins in the arrays that hold all subsystems'. */
typedef struct {
    int subsystem, states, linearisation, exponentials, projections, gains, history;
} Offsets;

typedef struct {
    int states, inputs, outputs;
    const int *reads, *writes; /* [inputs], [outputs]: signals */
    ModelFunction *derivative; /* f */
    ModelFunction *linearise;  /* f, g, then the value of each entry: a "linearisation" */

    const Entry *entries;
    Block a, b, f_t, c, d, g_t; /* in this order */
    const bool *curved;         /* [states + outputs]: the rows that are not affine in (x, u, t) */
    const bool *feeds;          /* [outputs][inputs]: whether the input can move the output */
    Factors factors;

    bool exact;         /* f is affine, and integrated in closed form */
    bool has_history;   /* some row is curved, and some output is estimated */
    bool constant_a;    /* between switches, and small enough for its exponentials to be kept */
    bool constant_gain; /* A, B, C and D are all constant */
    Offsets at;
    int constants;    /* in the staged engine, how many of `p` its functions read */
    const int *slots; /* [constants]: which */
} Subsystem;

/* A subsystem that is a black box has no functions: the host drives it, through abi/blackbox.h. */
typedef struct {
    const Subsystem *subsystem;
    int inputs;                  /* the black box's own, not the signals that they follow */
    ModelFunction *feed;         /* each input, then its slope by its signal, then its slope by the time */
    const int *sources;          /* [inputs]: which of the subsystem's u each follows, or -1 */
    int first_reading, readings; /* in `p` */
} BlackBoxSubsystem;

#if BLACKBOXES
#define WITH_BLACKBOXES(statement) statement
#else
#define WITH_BLACKBOXES(statement)
#endif

/* Applies a function to every subsystem: by name, so that its description folds into the code, or else by
 * the table. */
#if UNROLLED
#define EACH_SUBSYSTEM EACH_SUBSYSTEM_BY_NAME
#else
#define EACH_SUBSYSTEM(function, ...) \
    EACH(subsystem_, SUBSYSTEMS) function(subsystems[subsystem_], __VA_ARGS__)
#endif

#define EACH_IN(k, block) EACH_FROM(k, (block).first, (block).end)

INLINE const real *jacobian_of(const Subsystem *subsystem, const real *linearisation) {
    return linearisation + subsystem->states + subsystem->outputs;
}

/* to = |A| from */
INLINE void spread_through(const Subsystem *subsystem, const real *jacobian, const real *from, real *to) {
    fill(subsystem->states, -ZERO, to);
    EACH_IN(k, subsystem->a) {
        const Entry entry = subsystem->entries[k];
        to[entry.row] = mul_add(real_abs(jacobian[k]), from[entry.column], to[entry.row]);
    }
}

/* Multiplies the first half of `scratch` by |A|^2, and returns its largest element. */
INLINE real spread_twice(const Subsystem *subsystem, const real *jacobian, real *scratch) {
    real largest = ZERO;
    spread_through(subsystem, jacobian, scratch, scratch + subsystem->states);
    spread_through(subsystem, jacobian, scratch + subsystem->states, scratch);
    EACH(i, subsystem->states) largest = i ? larger(scratch[i], largest) : scratch[i];
    return largest;
}

/* A bound on the square of A's spectral radius: the norm of |A|^2. Unlike the norm of A, it is not inflated
 * where a position and a velocity differ in scale. `scratch` is [2 * states]. */
INLINE real squared_rate(const Subsystem *subsystem, const real *jacobian, real *scratch) {
    fill(subsystem->states, ONE, scratch);
    return spread_twice(subsystem, jacobian, scratch);
}

/* An input of a subsystem that can move one of its outputs, in terms of signals. */
typedef struct {
    int to, from, gain;
} Link;

#endif
