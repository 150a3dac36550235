#include "codegen/watches.h"

#include "codegen/motion.h"
#include "coupling/features.h"
#include "expr/affine.h"
#include "model/blackbox.h"

#include <math.h>

typedef struct {
    Graph *graph;
    ExprList values;
    IntList kinds;
} Watches;

static void add_watch(Watches *watches, WatchKind kind, Expr value) {
    APPEND(watches->graph->context, watches->values, value);
    APPEND(watches->graph->context, watches->kinds, (int)kind);
}

/* Positive where the condition holds, negative elsewhere, and as smooth as its relations' sides are. */
static Expr margin_of(Graph *graph, Expr condition, int depth) {
    enum { DEEPEST = 12 };
    const Node node = expr_node(graph, condition);
    const Expr a = node.arguments[0], b = node.arguments[1];
    const Op op = depth == DEEPEST || expr_uses_only(graph, condition, CONSTANT_LEAVES) ? OP_NUMBER : node.op;
    if (op == OP_LESS || op == OP_LESS_EQUAL)
        return expr_add(graph, expr_subtract(graph, b, a),
                        expr_number(graph, op == OP_LESS ? -1e-300 : 1e-300));
    if (op == OP_NOT) return expr_unary(graph, OP_NEGATE, margin_of(graph, a, depth + 1));
    if (op != OP_AND && op != OP_OR)
        return expr_if(graph, condition, expr_number(graph, 1e100), expr_number(graph, -1e100));
    const Expr first = margin_of(graph, a, depth + 1);
    return expr_make(graph, op == OP_AND ? OP_MIN : OP_MAX, first, margin_of(graph, b, depth + 1), ZERO);
}

/* The minimum is kept as the maximum of the argument's negative. */
static void watch_reduction(Watches *watches, Coupling *coupling, Reduction reduction, bool adaptive) {
    Graph *graph = watches->graph;
    Expr value = reduction.argument;
    if (!LOOKS_BETWEEN(reduction.kind)) {
        const bool has_range = adaptive && reduction.kind != REDUCE_ERROR;
        coupling_lower(coupling, &value, 1);
        add_watch(watches, has_range ? WATCH_RANGE : WATCH_NOTHING, has_range ? value : ZERO);
        return;
    }
    coupling_lower_argument(coupling, &value);
    const Node node = expr_node(graph, value);
    if (WATCHES_CONDITION(reduction.kind)) {
        add_watch(watches, WATCH_SIGN, margin_of(graph, value, 0));
    } else if (reduction.kind == REDUCE_MIN) {
        add_watch(watches, WATCH_PEAK, expr_unary(graph, OP_NEGATE, value));
    } else if (reduction.kind == REDUCE_MAX || reduction.kind == REDUCE_TIME_OF_MAX) {
        add_watch(watches, node.op == OP_ABS ? WATCH_MAGNITUDE : WATCH_PEAK,
                  node.op == OP_ABS ? node.arguments[0] : value);
    } else {
        add_watch(watches, WATCH_VALUE, value);
    }
}

/* Each relation that the logic of an assertion is made of. */
static void watch_assertions(Watches *watches, Coupling *coupling) {
    Graph *graph = watches->graph;
    ExprList conditions = {0};
    for (int k = 0; k < coupling->system->assertions.count; k++) {
        const Assertion *assertion = &coupling->system->assertions.items[k];
        if (assertion->kind != ASSERTION_OF_LOOP) APPEND(graph->context, conditions, assertion->condition);
    }
    coupling_lower(coupling, conditions.items, conditions.count);
    bool *is_seen = NEW(graph->context, bool, graph->nodes.count);
    for (int k = 0; k < conditions.count; k++) {
        const Expr condition = conditions.items[k];
        const Node node = expr_node(graph, condition);
        if (is_seen[condition] || expr_uses_only(graph, condition, CONSTANT_LEAVES)) continue;
        is_seen[condition] = true;
        if (node.op == OP_LESS || node.op == OP_LESS_EQUAL)
            add_watch(watches, WATCH_ASSERTION, expr_subtract(graph, node.arguments[1], node.arguments[0]));
        const bool is_logic = node.op == OP_AND || node.op == OP_OR || node.op == OP_NOT || node.op == OP_IF;
        for (int i = 0; is_logic && i < op_arity(node.op); i++)
            APPEND(graph->context, conditions, node.arguments[i]);
    }
}

/* Adaptive steps answer for the whole model. A fixed step is the user's, and only the metrics look closer. */
static void watch_model(Watches *watches, Coupling *coupling, ExprList *roots) {
    const Events *events = &coupling->events;
    for (int k = 0; k < events->delays.count; k++)
        add_watch(watches, WATCH_VALUE, events->delays.items[k].value);
    for (int k = 0; k < events->margins.count; k++)
        add_watch(watches, WATCH_EVENT, events->margins.items[k].value);
    watch_assertions(watches, coupling);
    for (int k = 0; k < coupling->system->subsystems.count; k++) {
        const ExprList rows = coupling->subsystems[k].rows;
        for (int i = 0; i < rows.count; i++) APPEND(watches->graph->context, *roots, rows.items[i]);
    }
}

static void emit_windows(Emitter *emitter, Graph *graph, const Observations *observations) {
    ExprList ends = {0};
    IntList has_window = {0};
    for (int k = 0; k < observations->reductions.count; k++) {
        const Reduction reduction = observations->reductions.items[k];
        APPEND(graph->context, ends,
               reduction.from == NO_EXPR ? expr_number(graph, -INFINITY) : reduction.from);
        APPEND(graph->context, ends, reduction.to == NO_EXPR ? expr_number(graph, INFINITY) : reduction.to);
        APPEND(graph->context, has_window, reduction.from != NO_EXPR || reduction.to != NO_EXPR);
    }
    emit_function(emitter, (Function){"model_windows", .results = ends});
    emit_table(&emitter->text, "bool", "reduction_windows", has_window);
}

/* Returns how many are followed. The others need no derivatives. */
static int emit_values(Emitter *emitter, Coupling *coupling, const Watches *watches) {
    const int count = watches->values.count;
    ExprList followed = {0};
    int found = 0;
    for (int k = 0; k < count; k++) {
        const bool is_followed = watches->kinds.items[k] > WATCH_RANGE;
        APPEND(watches->graph->context, followed, is_followed ? watches->values.items[k] : ZERO);
        found += is_followed;
    }
    Expr *jets = with_rates(coupling, followed).items;
    for (int k = 0; k < count; k++) jets[k] = watches->values.items[k];
    emit_function(emitter, (Function){"model_followed", {jets, 2 * count, 0}, .inputs = coupling->signals});
    emit_function(
        emitter,
        (Function){"model_curvatures", {jets + 2 * count, count, 0}, 0, coupling->signals, .relaxed = true});
    emit_table(&emitter->text, "int", "watch_kinds", watches->kinds);
    return found;
}

/* Watches that follow one value share the state of the first. Returns whether all those values are affine. */
static bool emit_owners(Emitter *emitter, const Watches *watches) {
    const int *kinds = watches->kinds.items;
    Affinity affinity = {.graph = watches->graph};
    IntList owners = {0};
    int *followers = NEW(watches->graph->context, int, watches->graph->nodes.count); /* the first, from 1 */
    bool are_affine = true;
    for (int k = 0; k < watches->values.count; k++) {
        const Expr value = watches->values.items[k];
        const bool shares = kinds[k] > WATCH_RANGE && kinds[k] != WATCH_SIGN;
        if (shares && !followers[value]) followers[value] = k + 1;
        APPEND(watches->graph->context, owners, shares ? followers[value] - 1 : k);
        are_affine &= kinds[k] <= WATCH_RANGE || (kinds[k] != WATCH_ASSERTION && is_affine(&affinity, value));
    }
    emit_table(&emitter->text, "int", "watch_owners", owners);
    return are_affine;
}

/* At a fixed step, what only the metrics read must not change the run. But a black box cannot take a step
 * twice, so with one that is the only way to meet a knot. */
static void emit_knots(Emitter *emitter, const Coupling *coupling, bool has_close_ups, Text *sizes) {
    const System *system = coupling->system;
    IntList cuts = {0};
    int measurements = 0, knots = 0;
    for (int k = 0; k < coupling->switches.times.count; k++)
        APPEND(emitter->text.context, cuts, !has_close_ups || k < coupling->switches.of_model);
    for (int k = 0; k < system->tables.count; k++) {
        APPEND(emitter->text.context, cuts, !has_close_ups || !system->tables.items[k].is_measurement);
        measurements += system->tables.items[k].is_measurement;
    }
    for (int k = 0; k < cuts.count; k++) knots += !cuts.items[k];
    emit_table(&emitter->text, "bool", "cuts_steps", cuts);
    text_add(sizes, "#define MEASUREMENTS %d\n#define KNOTS %d\n", measurements, knots);
}

int emit_watches(Emitter *emitter, Coupling *coupling, const Problem *problem, Text *sizes) {
    Graph *graph = coupling->system->graph;
    const Observations *observations = &problem->observations;
    const bool has_close_ups = !problem->adaptive && !system_has_blackboxes(coupling->system);
    Watches watches = {.graph = graph};
    ExprList roots = {0};
    for (int k = 0; k < observations->reductions.count; k++)
        watch_reduction(&watches, coupling, observations->reductions.items[k], problem->adaptive);
    if (problem->adaptive) watch_model(&watches, coupling, &roots);
    for (int k = 0; k < watches.values.count && (problem->adaptive || has_close_ups); k++) {
        if (watches.kinds.items[k] > WATCH_RANGE) APPEND(graph->context, roots, watches.values.items[k]);
    }
    Features features = find_features(graph, roots, watches.values.count);
    for (int k = 0; k < features.abscissae.count; k++)
        add_watch(&watches, WATCH_ABSCISSA, features.abscissae.items[k]);

    const int followed = emit_values(emitter, coupling, &watches);
    emit_function(emitter, (Function){"model_features", {&features.strain, 1, 1}, .relaxed = true});
    emit_windows(emitter, graph, observations);
    emit_knots(emitter, coupling, has_close_ups, sizes);
    text_add(sizes, "#define AFFINE_WATCHES %d\n", emit_owners(emitter, &watches) && features.strain == ZERO);
    text_add(sizes, "#define WATCHES %d\n#define FOLLOWED %d\n#define FEATURES %d\n", watches.values.count,
             followed, features.strain != ZERO);
    return followed;
}
