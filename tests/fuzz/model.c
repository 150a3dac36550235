/* Any bytes are refused, or give a System that keeps the promises of model/system.h. */
#include "expr/walk.h"
#include "fuzz.h"
#include "modelica/modelica.h"

#include <ctype.h>
#include <string.h>

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t capacity);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t capacity, unsigned seed);

enum {
    FIXED = USES(OP_PARAMETER),
    TIMED = FIXED | USES(OP_TIME) | USES(OP_DISCRETE) | USES(OP_PHASE) | USES(OP_SITE) | USES(OP_ARRAY) |
            USES(OP_ROUTINE),
    LOCAL = TIMED | USES(OP_STATE) | USES(OP_INPUT)
};

static bool holds(Range range, int index) {
    return index >= range.first && index < range.first + range.count;
}

/* `roots` use only time, the first `parameters`, and the states and inputs of `owner`. */
static void check_leaves(const System *system, ExprList roots, int parameters, const Subsystem *owner) {
    ExprList order = {0};
    for (int i = 0; i < roots.count; i++) {
        REQUIRE(roots.items[i] >= 0 && expr_uses_only(system->graph, roots.items[i], owner ? LOCAL : FIXED));
    }
    expr_list(system->graph, roots.items, roots.count, ANY_NODE, &order);
    for (int i = 0; i < order.count; i++) {
        const Node node = expr_node(system->graph, order.items[i]);
        REQUIRE(node.op != OP_PARAMETER || node.index < parameters);
        REQUIRE(node.op != OP_STATE || (owner && holds(owner->states, node.index)));
        REQUIRE(node.op != OP_INPUT || (owner && holds(owner->inputs, node.index)));
    }
}

static void check_subsystem(Context *context, const System *system, const Subsystem *subsystem) {
    ExprList roots = {0};
    for (int i = 0; i < subsystem->states.count; i++) {
        const State *state = &system->states.items[subsystem->states.first + i];
        REQUIRE(strstr(system->parameters.items[state->start].label.name, ".start"));
        REQUIRE(expr_uses_only(system->graph, state->nominal, FIXED));
        APPEND(context, roots, state->derivative);
    }
    for (int i = 0; i < subsystem->outputs.count; i++) {
        const Output *output = &system->outputs.items[subsystem->outputs.first + i];
        APPEND(context, roots, system->variables.items[output->variable].value);
    }
    check_leaves(system, roots, system->parameters.count, subsystem);
}

static void read_model(void *argument) {
    const Sample *sample = argument;
    Context *context = sample->context;
    const ModelSource source = {"fuzz.mo",
                                .text = text_decode(context, "fuzz.mo", sample->bytes, sample->size)};
    const System *system = modelica_read(context, &source);
    for (int i = 0; i < system->subsystems.count; i++)
        check_subsystem(context, system, &system->subsystems.items[i]);
    for (int i = 0; i < system->parameters.count; i++) {
        Expr *binding = &system->parameters.items[i].binding;
        if (*binding != NO_EXPR) check_leaves(system, (ExprList){binding, 1, 1}, i, NULL);
    }
    for (int i = 0; i < system->inputs.count; i++) {
        const Expr feed = system->inputs.items[i].source;
        REQUIRE(feed == NO_EXPR || expr_uses_only(system->graph, feed, TIMED | USES(OP_OUTPUT)));
    }
    ExprList rest = {0};
    for (int i = 0; i < system->variables.count; i++) APPEND(context, rest, system->variables.items[i].value);
    for (int i = 0; i < system->assertions.count; i++)
        APPEND(context, rest, system->assertions.items[i].condition);
    for (int i = 0; i < system->discretes.count; i++) {
        APPEND(context, rest, system->discretes.items[i].start);
        APPEND(context, rest, system->discretes.items[i].next);
    }
    for (int i = 0; i < system->states.count; i++) {
        const State *state = &system->states.items[i];
        if (state->initial != NO_EXPR) APPEND(context, rest, state->initial);
        if (state->reinit != NO_EXPR) APPEND(context, rest, state->reinit);
    }
    const Subsystem whole = {.states = {0, system->states.count}, .inputs = {0, system->inputs.count}};
    check_leaves(system, rest, system->parameters.count, &whole);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    return try_sample(read_model, bytes, size);
}

static size_t random_below(unsigned *seed, size_t count) {
    return (size_t)rand_r(seed) % count;
}

/* The word, or the statement, around a random place. */
static Range random_piece(const uint8_t *bytes, size_t size, bool statement, unsigned *seed) {
    size_t first = random_below(seed, size), end = first;
    while (first && (statement ? bytes[first - 1] != ';' : isalnum(bytes[first - 1]))) first--;
    while (end < size && (statement ? bytes[end] != ';' : isalnum(bytes[end]))) end++;
    return (Range){(int)first, (int)(end - first) + (statement && end < size)};
}

/* Most changes of bytes end in the parser, so more often put one word or statement in place of another. */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t capacity, unsigned seed) {
    const size_t kind = random_below(&seed, 8);
    if (!size || kind < 2) return LLVMFuzzerMutate(bytes, size, capacity);
    Range from = random_piece(bytes, size, kind < 5, &seed), to = random_piece(bytes, size, kind < 5, &seed);
    if (kind == 2) from.count = 0;
    if (kind == 3) to.count = 0;
    uint8_t piece[256];
    const size_t added = (size_t)from.count, removed = (size_t)to.count;
    if (added > sizeof piece || size - removed + added > capacity) return size;
    memcpy(piece, bytes + from.first, added);
    memmove(bytes + to.first + added, bytes + to.first + removed, size - (size_t)to.first - removed);
    memcpy(bytes + to.first, piece, added);
    return size - removed + added;
}
