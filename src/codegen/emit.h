/* Expressions as straight-line kernel source. No text of the user's is ever written, only numbers. */
#ifndef SALVO_CODEGEN_EMIT_H
#define SALVO_CODEGEN_EMIT_H

#include "base/text.h"
#include "coupling/coupling.h"

/* Whatever is constant between switches is left out of the functions, and given a slot in their `p`. */
typedef struct {
    const Coupling *coupling;
    Text text;
    ExprList constants;            /* [slot] */
    IntList slots;                 /* [node]: its slot + 1, or 0 */
    IntList read_slots;            /* those that functions have read, with repeats, since this was emptied */
    IntList parameters;            /* those that model_constants takes, in their order there */
    IntList parameter_places;      /* [parameter]: its place among those + 1, or 0 */
    IntList noises;                /* the first slot of each random signal */
    int operations;                /* written so far: a measure of the work to compile them */
    int routines, routine_results; /* those written so far, and the most results of any */
    ExprList order;
    Memo names, strict, needs;
} Emitter;

/* A MODEL_FUNCTION that stores `results` in `out`. */
typedef struct {
    const char *name;
    ExprList results;
    int first_state; /* the state that is x[0] */
    IntList inputs;  /* the outputs that are u; SYMBOL and REDUCTION leaves follow them there */
    bool relaxed;    /* sums and quotients may round differently, where that is faster and harmless */
    bool lazy;       /* what only a constant condition needs is skipped where no lane meets that */
} Function;

void emit_function(Emitter *emitter, Function function);

/* Gives a constant the next slot, even if it has one already. Returns that slot. */
int reserve_constant(Emitter *emitter, Expr constant);

/* Gives a READING leaf the next slot, which the kernel fills. */
void reserve_reading(Emitter *emitter, Expr reading);

/* Comes after all other functions, since they add to the constants. model_constants gives those of the whole
 * run, from the parameters, as `p`, and the arrays, as `u`. model_modes gives the others, from the switches
 * and segments, as `u`. Returns how many those are. */
int emit_constants(Emitter *emitter);

/* Writes TABLE type name[] = {values}. */
void emit_table(Text *text, const char *type, const char *name, IntList values);

#endif
