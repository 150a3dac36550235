#include "codegen/source.h"

#include "abi/staged.h"
#include "codegen/blackboxes.h"
#include "codegen/events.h"
#include "codegen/motion.h"
#include "codegen/observations.h"
#include "codegen/ordering.h"
#include "codegen/subsystems.h"
#include "codegen/watches.h"
#include "coupling/monolithic.h"

#include <limits.h>

/* Unrolling pays several times over at run time, but compilers need seconds for it beyond these sizes. */
enum {
    MOST_UNROLLED_DENSE = 4,
    MOST_UNROLLED_TORN = 3,
    MOST_UNROLLED_STATES = 16,
    MOST_UNROLLED_OPERATIONS = 1500,
    MOST_UNROLLED_DISCRETES = 64
};

/* A smaller start value, such as Modelica.Constants.small, stands for 0. */
#define LEAST_START 1e-30

typedef struct {
    Coupling *coupling;
    const Problem *problem;
    Emitter emitter;
    Text sizes;
    Layout layout;
    Loops loops;
    int reference_dense, band;
    Shape shape;
} Generator;

static void define(Generator *generator, const char *name, int value) {
    text_add(&generator->sizes, "#define %s %d\n", name, value);
}

/* A state with no nominal value that starts far below 1 is taken to be of that order. */
static Expr scale_of_state(const System *system, int index) {
    Graph *graph = system->graph;
    const State *state = &system->states.items[index];
    if (state->nominal != ONE || state->start == NO_START) return state->nominal;
    const Expr start = expr_unary(graph, OP_ABS, expr_leaf(graph, OP_PARAMETER, state->start));
    const Expr scale =
        expr_make(graph, OP_MIN, expr_divide(graph, start, expr_number(graph, FIRST_FLOOR)), ONE, ZERO);
    return expr_if(graph, expr_less(graph, expr_number(graph, LEAST_START), start), scale, ONE);
}

/* In the order of kernels/model/generated.h. */
static void reserve_constants(Generator *generator) {
    const Coupling *coupling = generator->coupling;
    const System *system = coupling->system;
    const Observations *observations = &generator->problem->observations;
    Emitter *emitter = &generator->emitter;
    for (int i = 0; i < system->states.count; i++) reserve_constant(emitter, scale_of_state(system, i));
    for (int s = 0; s < coupling->signals.count; s++) {
        reserve_constant(emitter, system->outputs.items[coupling->signals.items[s]].nominal);
    }
    for (int k = 0; k < observations->reductions.count; k++)
        reserve_constant(emitter, observations->reductions.items[k].time);
    reserve_discretes(emitter);
}

static void emit_loops(Generator *generator) {
    const Coupling *coupling = generator->coupling;
    const Loops *loops = &generator->loops;
    Emitter *emitter = &generator->emitter;
    const ExprList signals = {loops->signals, coupling->signals.count, coupling->signals.count};
    IntList torn = {0};
    for (int w = 0; w < loops->unknowns.count; w++) {
        APPEND(emitter->text.context, torn, coupling->signal_of[loops->unknowns.items[w]]);
    }
    emit_function(emitter, (Function){"model_loops", loops->loops, 0, loops->unknowns, .relaxed = true});
    emit_function(emitter, (Function){"model_signals", signals, 0, loops->unknowns, .relaxed = true});
    emit_table(&emitter->text, "int", "loop_signals", torn);
    define(generator, "LOOPS", loops->unknowns.count);
    define(generator, "LINEAR_LOOPS", loops->linear);
}

/* As the only subsystem under `monolithic`; else beside the subsystems, with no share in their arrays. */
static void emit_whole(Generator *generator, bool has_reference) {
    Emitter *emitter = &generator->emitter;
    const Linearised whole = whole_of(generator->coupling, &generator->loops);
    Layout *layout = &generator->layout;
    Layout aside = {METHOD_MONOLITHIC, has_reference ? SOLVER_AUTO : layout->solver, layout->staged,
                    .largest = layout->largest};
    emit_subsystem_functions(emitter, "model", &whole);
    /* Its functions also close the loops. */
    for (int slot = 0; slot < emitter->constants.count; slot++)
        APPEND(emitter->text.context, emitter->read_slots, slot);
    text_add(&emitter->text, "\n#include \"coupling/monolithic.h\"\n");
    emit_subsystem(emitter, "whole", &whole, NULL, &aside);
    layout->largest = aside.largest;
    generator->reference_dense = has_reference ? aside.totals.exponentials : 0;
    const SubsystemShape shape = {"whole", .states = whole.states.count};
    if (layout->method == METHOD_MONOLITHIC) layout->totals = aside.totals;
    if (layout->method == METHOD_MONOLITHIC)
        APPEND(emitter->text.context, generator->shape.subsystems, shape);
    if (has_reference) APPEND(emitter->text.context, generator->shape.subsystems, shape);
}

static void emit_torn(Generator *generator, int torn) {
    const TornBand band = torn ? torn_band(generator->coupling) : (TornBand){0};
    generator->band = band.band;
    if (band.band) emit_table(&generator->emitter.text, "int", "torn_order", band.order);
    define(generator, "TORN", torn);
    define(generator, "BAND", generator->band);
}

static void emit_subsystems(Generator *generator) {
    const Coupling *coupling = generator->coupling;
    Emitter *emitter = &generator->emitter;
    const Method method = generator->layout.method;
    const bool has_reference = count_reductions(&generator->problem->observations, REDUCE_ERROR) > 0 &&
                               !generator->shape.blackboxes.count;
    bool constant_system = true;
    text_add(&generator->sizes, "#define EACH_SUBSYSTEM_BY_NAME(function, ...) do {");
    for (int k = 0; method != METHOD_MONOLITHIC && k < coupling->system->subsystems.count; k++) {
        const Linearised *linearised = &coupling->subsystems[k];
        const bool is_blackbox = coupling->system->subsystems.items[k].blackbox != NULL;
        if (!linearised->rows.count && !is_blackbox) continue;
        const char *name = text_format(emitter->text.context, "subsystem%d", k);
        if (is_blackbox) {
            text_add(&emitter->text, "\n#define %s_derivative 0\n#define %s_linearise 0\n", name, name);
        } else {
            emit_subsystem_functions(emitter, name, linearised);
        }
        const bool sparse = emit_subsystem(emitter, name, linearised, coupling->feeds[k], &generator->layout);
        text_add(&generator->sizes, " function(&%s, __VA_ARGS__);", name);
        const bool is_large = method_estimates(method) && linearised->writes.count && !sparse &&
                              linearised->states.count > MOST_SMALL_STATES;
        shape_add_subsystem(emitter->text.context, &generator->shape,
                            (SubsystemShape){name, linearised->states.count, linearised->writes.count,
                                             is_large, linearised->constant_gain, is_blackbox});
        constant_system &= linearised->constant_gain || !linearised->writes.count;
    }
    text_add(&generator->sizes, "%s } while (0)\n",
             method == METHOD_MONOLITHIC ? " function(&whole, __VA_ARGS__);" : "");
    if (method == METHOD_MONOLITHIC || has_reference) emit_whole(generator, has_reference);
    emit_links(emitter);
    generator->shape.has_reference = has_reference;
    generator->shape.constant_system = constant_system;
    emit_subsystem_table(&emitter->text, &generator->shape);
    if (generator->layout.staged && method_estimates(method)) shape_add_system(&generator->shape, coupling);
    define(generator, "LINKS", method_estimates(method) ? coupling->links.count : 0);
    emit_torn(generator, method_estimates(method) && !generator->layout.staged ? coupling->torn : 0);
    define(generator, "CONSTANT_SYSTEM", constant_system);
    define(generator, "HAS_REFERENCE", has_reference);
}

static void define_map(Generator *generator) {
    const Coupling *coupling = generator->coupling;
    bool timed = false;
    for (int k = 0; k < coupling->system->subsystems.count; k++) {
        const Linearised *linearised = &coupling->subsystems[k];
        timed |= linearised->blocks[BLOCK_F_T].count || linearised->blocks[BLOCK_G_T].count;
    }
    define(generator, "MAPPED",
           generator->layout.method == METHOD_MISSILES && !generator->layout.staged &&
               is_mapped(coupling, generator->problem));
    define(generator, "TIMED", timed);
}

static void emit_starts(Generator *generator) {
    const System *system = generator->coupling->system;
    IntList starts = {0};
    for (int i = 0; i < system->states.count; i++)
        APPEND(system->graph->context, starts, system->states.items[i].start);
    emit_table(&generator->emitter.text, "int", "start_columns", starts);
}

static void define_sizes(Generator *generator) {
    const Coupling *coupling = generator->coupling;
    const System *system = coupling->system;
    const Observations *observations = &generator->problem->observations;
    const Totals totals = generator->layout.totals;
    const Largest largest = generator->layout.largest;
    const struct {
        const char *name;
        int value;
    } sizes[] = {{"METHOD", (int)generator->layout.method},
                 {"JOINED", generator->problem->may_join},
                 {"ADAPTIVE", generator->problem->adaptive},
                 {"STEHFEST", generator->problem->stehfest},
                 {"STAGED", generator->layout.staged},
                 {"STATES", system->states.count},
                 {"SIGNALS", coupling->signals.count},
                 {"PARAMETERS", generator->emitter.parameters.count},
                 {"CONSTANTS", generator->emitter.constants.count},
                 {"SWITCHES", coupling->switches.times.count},
                 {"TABLES", system->tables.count},
                 {"ARRAYS", system->arrays.count},
                 {"NOISES", generator->emitter.noises.count},
                 {"MOST_ROUTINE_RESULTS", generator->emitter.routine_results},
                 {"ASSERTIONS", system->assertions.count},
                 {"REDUCTIONS", observations->reductions.count},
                 {"AUDITED", observations->is_audited},
                 {"VALUE_ATS", count_reductions(observations, REDUCE_VALUE_AT)},
                 {"METRICS", observations->metrics.count},
                 {"RECORDED", observations->recorded.count},
                 {"BY_INTERVAL", observations->by_interval && observations->recorded.count},
                 {"SUBSYSTEMS", totals.subsystems},
                 {"LINEARISATIONS", totals.linearisations},
                 {"EXPONENTIALS", totals.exponentials},
                 {"REFERENCE_EXPONENTIALS", generator->reference_dense},
                 {"PROJECTIONS", totals.projections},
                 {"GAINS", totals.gains},
                 {"HISTORY", totals.history},
                 {"MOST_STATES", largest.states},
                 {"MOST_INPUTS", largest.inputs},
                 {"MOST_ROWS", largest.rows},
                 {"MOST_LINEARISATION", largest.linearisation},
                 {"MOST_FACTORS", largest.factors},
                 {"MOST_DENSE", largest.dense},
                 {"MOST_SPARSE", largest.sparse},
                 {"MOST_CHAIN", largest.chain},
                 {"MOST_SPARSE_FACTORS", largest.sparse_factors},
                 {"MOST_PROJECTIONS", largest.projections}};
    for (int i = 0; i < COUNT_OF(sizes); i++) define(generator, sizes[i].name, sizes[i].value);
    text_add(&generator->sizes, "#define SOLVER ((SolverType)%d)\n", (int)generator->layout.solver);
}

static bool is_worth_unrolling(const Generator *generator) {
    const Coupling *coupling = generator->coupling;
    const bool torn_is_small =
        !method_estimates(generator->layout.method) || coupling->torn <= MOST_UNROLLED_TORN;
    return !generator->layout.staged && torn_is_small &&
           generator->loops.unknowns.count <= MOST_UNROLLED_TORN &&
           generator->layout.largest.dense <= MOST_UNROLLED_DENSE && !generator->layout.largest.sparse &&
           coupling->system->states.count <= MOST_UNROLLED_STATES &&
           coupling->events.discretes.count <= MOST_UNROLLED_DISCRETES &&
           generator->emitter.routine_results <= MOST_UNROLLED_DISCRETES &&
           generator->emitter.operations <= MOST_UNROLLED_OPERATIONS;
}

/* Generous: it sizes a stack that costs only the pages that are touched. */
static size_t count_reals(const Generator *generator) {
    const Totals totals = generator->layout.totals;
    const Largest largest = generator->layout.largest;
    const size_t torn = 2 * (size_t)generator->coupling->torn,
                 loops = (size_t)generator->loops.unknowns.count;
    const size_t dense = (size_t)largest.dense * (size_t)largest.dense;
    const size_t matrices =
        5 * ((size_t)totals.exponentials + (size_t)generator->reference_dense) + 14 * dense;
    const size_t sparse =
        30 * (size_t)largest.sparse + 8 * (size_t)largest.sparse_factors + 10 * (size_t)largest.projections;
    const size_t vectors = (size_t)generator->coupling->system->states.count +
                           (size_t)generator->coupling->signals.count +
                           (size_t)generator->coupling->events.discretes.count +
                           (size_t)generator->problem->observations.reductions.count +
                           (size_t)generator->emitter.routine_results;
    if (generator->layout.staged) {
        const size_t stehfest = generator->problem->stehfest ? 5 * (size_t)totals.projections : 0;
        /* Black boxes run on the same stack, and expect a usual one. */
        const size_t signals = (size_t)generator->coupling->signals.count;
        const size_t in_blackbox = generator->shape.blackboxes.count ? 2 * signals * signals + (1 << 19) : 0;
        return sparse + 14 * dense + 8 * loops * loops + in_blackbox + stehfest + 8 * vectors +
               (size_t)largest.linearisation + (size_t)generator->emitter.operations +
               (size_t)generator->emitter.constants.count;
    }
    return sparse + matrices + (generator->band ? 4 * (size_t)(generator->band + 1) : 2 * torn) * torn +
           8 * loops * loops + 10 * (size_t)(totals.projections + totals.gains) +
           9 * (size_t)largest.factors + 64 * vectors + 4 * (size_t)generator->emitter.operations;
}

Source generate_source(Coupling *coupling, const Problem *problem, Method method, bool staged, bool on_gpu) {
    Context *context = coupling->system->graph->context;
    Generator generator = {.coupling = coupling,
                           .problem = problem,
                           .emitter = {.coupling = coupling, .text = {.context = context}},
                           .sizes = {.context = context},
                           .layout = {.method = method,
                                      .solver = problem->solver,
                                      .staged = staged,
                                      .most_sparse = problem->stehfest  ? 0
                                                     : staged && on_gpu ? MOST_SPARSE_IN_GPU_THREAD
                                                                        : INT_MAX},
                           .shape = {.states = coupling->system->states.count},
                           .loops = loops_of(coupling)};
    reserve_constants(&generator);
    reserve_readings(&generator.emitter, &problem->observations, &generator.shape);
    emit_loops(&generator);
    emit_subsystems(&generator);
    emit_blackboxes(&generator.emitter, coupling, &generator.shape, &generator.sizes);
    const int followed = emit_watches(&generator.emitter, coupling, problem, &generator.sizes);
    emit_observations(&generator.emitter, coupling, &problem->observations);
    emit_events(&generator.emitter, coupling, &generator.sizes);
    emit_motion(&generator.emitter, coupling, &generator.loops,
                problem->adaptive || coupling->events.exist || coupling->system->tables.count || followed);
    define(&generator, "TIMED_SIGNALS", emit_timed(&generator.emitter, coupling, method_estimates(method)));
    emit_starts(&generator);
    define(&generator, "MODES", emit_constants(&generator.emitter));
    define_sizes(&generator);
    define_map(&generator);
    define(&generator, "UNROLLED", is_worth_unrolling(&generator));
    const char *text = text_format(
        context,
        "%s\n#include \"model/subsystem.h\"\n#include \"linalg/routines.h\"\n%s\n#include \"%s.h\"\n",
        generator.sizes.chars, generator.emitter.text.chars, staged ? "staged/kernels" : "fused/kernel");
    return (Source){text, count_reals(&generator), generator.emitter.operations, generator.shape};
}
