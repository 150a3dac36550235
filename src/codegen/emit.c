#include "codegen/emit.h"

#include "base/number.h"
#include "expr/routine.h"
#include "expr/walk.h"

#include <math.h>
#include <string.h>

enum { UNWRITTEN = -1, LONGEST_BLOCK = 128, LONGEST_FUNCTION = 2048 };

/* The leaves that hold for a whole run. */
#define FIXED_LEAVES (USES(OP_PARAMETER) | USES(OP_ARRAY) | USES(OP_ROUTINE))

/* A compiler's time grows with the square of a function's length. So a long one is cut into parts, a block
 * each, and the values that outlive their part are stored in an array. */
typedef struct {
    int count, first;  /* the parts so far, and the first name in the last */
    int size, *places; /* of the array; [name]: in it + 1, or 0 */
} Parts;

/* A function being written. */
typedef struct {
    Emitter *emitter;
    Graph *graph;
    const Function *function;
    unsigned hoisted; /* what holds no other leaves than these is in `p` */
    Parts *parts;     /* null in a short function */
} Writer;

static bool gives_mask(Op op) {
    return op == OP_LESS || op == OP_LESS_EQUAL || op == OP_EQUAL || op == OP_AND || op == OP_OR ||
           op == OP_NOT;
}

static bool is_hoisted(const Writer *writer, Expr expr) {
    return writer->hoisted && expr_uses_only(writer->graph, expr, writer->hoisted);
}

static int *entry_for(Context *context, IntList *list, int index) {
    while (list->count <= index) APPEND(context, *list, 0);
    return &list->items[index];
}

int reserve_constant(Emitter *emitter, Expr constant) {
    const int slot = APPEND(emitter->text.context, emitter->constants, constant);
    *entry_for(emitter->text.context, &emitter->slots, constant) = slot + 1;
    return slot;
}

void reserve_reading(Emitter *emitter, Expr reading) {
    const int slot = APPEND(emitter->text.context, emitter->constants, ZERO);
    *entry_for(emitter->text.context, &emitter->slots, reading) = slot + 1;
}

static int slot_of(Emitter *emitter, Expr constant) {
    const int known = *entry_for(emitter->text.context, &emitter->slots, constant);
    const int slot = known ? known - 1 : reserve_constant(emitter, constant);
    APPEND(emitter->text.context, emitter->read_slots, slot);
    return slot;
}

/* Gives the members of a chain of PAIRs consecutive slots, and returns the first. */
static int slot_of_noise(Emitter *emitter, Expr chain) {
    Graph *graph = emitter->coupling->system->graph;
    int *known = entry_for(graph->context, &emitter->slots, chain);
    const bool is_new = !*known;
    if (is_new) *known = emitter->constants.count + 1;
    const int first = *known - 1;
    if (is_new) APPEND(graph->context, emitter->noises, first);
    for (int slot = first; chain != ZERO; chain = expr_node(graph, chain).arguments[1]) {
        if (is_new) APPEND(graph->context, emitter->constants, expr_node(graph, chain).arguments[0]);
        APPEND(graph->context, emitter->read_slots, slot++);
    }
    return first;
}

static const char *literal(Context *context, double value) {
    if (isnan(value)) return "splat(NOT_A_NUMBER)";
    if (isinf(value)) return value > 0 ? "splat(INFINITE)" : "splat(-INFINITE)";
    char digits[NUMBER_SIZE];
    number_format(value, digits);
    return text_format(context, "splat(%s%s)", digits, strpbrk(digits, ".e") ? "" : ".0");
}

static const char *leaf_text(const Writer *writer, Node leaf) {
    Emitter *emitter = writer->emitter;
    Context *context = writer->graph->context;
    const Function *function = writer->function;
    if (leaf.op == OP_SWITCH || leaf.op == OP_ARGUMENT || leaf.op == OP_ARRAY)
        return text_format(context, "u[%d]", leaf.index);
    if (leaf.op == OP_SEGMENT) return text_format(context, "u[SWITCHES + %d]", leaf.index);
    if (leaf.op == OP_DISCRETE) return text_format(context, "p[DISCRETE_VALUES + %d]", leaf.index);
    if (leaf.op == OP_PHASE) return "p[PHASE_VALUE]";
    if (leaf.op == OP_PARAMETER) {
        int *place = entry_for(context, &emitter->parameter_places, leaf.index);
        if (!*place) *place = 1 + APPEND(context, emitter->parameters, leaf.index);
        return text_format(context, "p[%d]", *place - 1);
    }
    if (leaf.op == OP_TIME) return "t";
    if (leaf.op == OP_STATE) return text_format(context, "x[%d]", leaf.index - function->first_state);
    const int place = leaf.op == OP_OUTPUT ? position_in(function->inputs, leaf.index)
                                           : function->inputs.count + leaf.index;
    return text_format(context, "u[%d]", place);
}

static int call_size(const Graph *graph, Expr call) {
    return graph->routines.items[called_routine(graph, call)].arguments;
}

static const char *stored_name(const Writer *writer, Expr expr, int name) {
    const Op op = expr_node(writer->graph, expr).op;
    Parts *parts = writer->parts;
    if (!parts->places[name]) {
        parts->places[name] = parts->size + 1;
        parts->size += op == OP_CALL ? call_size(writer->graph, expr) : 1;
    }
    return text_format(writer->graph->context,
                       op == OP_CALL    ? "(stored + %d)"
                       : gives_mask(op) ? "STORED_MASK(%d)"
                                        : "stored[%d]",
                       parts->places[name] - 1);
}

static const char *value_name(const Writer *writer, Expr expr) {
    const int name = writer->emitter->names.values[expr];
    const bool is_stored =
        writer->parts && (name < writer->parts->first || writer->emitter->needs.values[expr] != ONE ||
                          expr_node(writer->graph, expr).op == OP_CALL);
    return is_stored ? stored_name(writer, expr, name) : text_format(writer->graph->context, "v%d", name);
}

static const char *as_real(const Writer *writer, Expr expr) {
    Context *context = writer->graph->context;
    const Node node = expr_node(writer->graph, expr);
    if (node.op == OP_NUMBER) return literal(context, node.value);
    if (is_hoisted(writer, expr) || node.op == OP_READING)
        return text_format(context, "p[%d]", slot_of(writer->emitter, expr));
    if (!op_arity(node.op)) return leaf_text(writer, node);
    return text_format(context, gives_mask(node.op) ? "one_if(%s)" : "%s", value_name(writer, expr));
}

static const char *as_mask(const Writer *writer, Expr expr) {
    Context *context = writer->graph->context;
    if (is_hoisted(writer, expr) || !gives_mask(expr_node(writer->graph, expr).op)) {
        return text_format(context, "(%s != 0.0)", as_real(writer, expr));
    }
    return value_name(writer, expr);
}

static bool is_product(const Writer *writer, Expr expr) {
    return expr_node(writer->graph, expr).op == OP_MULTIPLY && !is_hoisted(writer, expr);
}

/* A fused sum, or a quotient by a constant as a product; NULL if the node is neither. The difference of two
 * products is not fused, so that it stays exactly zero when they are equal. */
static const char *relaxed_text(const Writer *writer, Node node) {
    Context *context = writer->graph->context;
    const Expr a = node.arguments[0], b = node.arguments[1];
    if (node.op == OP_DIVIDE && is_hoisted(writer, b)) {
        return text_format(context, "%s * %s", as_real(writer, a),
                           as_real(writer, expr_divide(writer->graph, ONE, b)));
    }
    if ((node.op != OP_ADD && node.op != OP_SUBTRACT) || is_product(writer, a) == is_product(writer, b))
        return NULL;
    const bool leads = is_product(writer, a), subtracts = node.op == OP_SUBTRACT;
    const Node product = expr_node(writer->graph, leads ? a : b);
    return text_format(context, "mul_add(%s%s, %s, %s%s)", subtracts && !leads ? "-" : "",
                       as_real(writer, product.arguments[0]), as_real(writer, product.arguments[1]),
                       subtracts && leads ? "-" : "", as_real(writer, leads ? b : a));
}

static const char *operation_text(const Writer *writer, Node node) {
    static const char *const infix[OP_COUNT] = {
        [OP_ADD] = "+",         [OP_SUBTRACT] = "-", [OP_MULTIPLY] = "*", [OP_DIVIDE] = "/", [OP_LESS] = "<",
        [OP_LESS_EQUAL] = "<=", [OP_EQUAL] = "==",   [OP_AND] = "&",      [OP_OR] = "|"};
    Context *context = writer->graph->context;
    if (node.op == OP_ITEM)
        return text_format(context, "%s[%d]", value_name(writer, node.arguments[0]),
                           (int)expr_node(writer->graph, node.arguments[1]).value);
    if (node.op == OP_NOISE)
        return text_format(
            context, "real_noise(p + %d, %d, %s)", slot_of_noise(writer->emitter, node.arguments[1]),
            (int)expr_node(writer->graph, node.arguments[2]).value, as_real(writer, node.arguments[0]));
    const bool is_logic = node.op == OP_AND || node.op == OP_OR || node.op == OP_NOT;
    const char *a = is_logic || node.op == OP_IF ? as_mask(writer, node.arguments[0])
                                                 : as_real(writer, node.arguments[0]);
    if (node.op == OP_EVENT) return a;
    if (node.op == OP_NEGATE) return text_format(context, "-%s", a);
    if (node.op == OP_NOT) return text_format(context, "opposite(%s)", a);
    if (op_arity(node.op) == 1) return text_format(context, "real_%s(%s)", op_name(node.op), a);
    const char *b = is_logic ? as_mask(writer, node.arguments[1]) : as_real(writer, node.arguments[1]);
    if (op_arity(node.op) == 3)
        return text_format(context, "%s(%s, %s, %s)", node.op == OP_IF ? "choose" : "real_search", a, b,
                           as_real(writer, node.arguments[2]));
    if (infix[node.op]) return text_format(context, "%s %s %s", a, infix[node.op], b);
    return text_format(context, "real_%s(%s, %s)", op_name(node.op), a, b);
}

/* Where one last bit can decide a relation, or leave a function's domain, all below is computed
 * as written. */
static void mark_strict(const Writer *writer) {
    const ExprList order = writer->emitter->order;
    int *strict = writer->emitter->strict.values;
    for (int k = 0; k < order.count; k++) strict[order.items[k]] = !writer->function->relaxed;
    for (int k = order.count - 1; k >= 0; k--) {
        const Node node = expr_node(writer->graph, order.items[k]);
        const bool is_smooth = node.op == OP_NEGATE || node.op == OP_ADD || node.op == OP_SUBTRACT ||
                               node.op == OP_MULTIPLY || node.op == OP_DIVIDE || node.op == OP_IF ||
                               node.op == OP_EXP || node.op == OP_SIN || node.op == OP_COS ||
                               node.op == OP_TANH;
        for (int i = 0; i < op_arity(node.op); i++)
            strict[node.arguments[i]] |= strict[order.items[k]] || !is_smooth;
    }
}

static void write_call(const Writer *writer, Expr call) {
    Text *text = &writer->emitter->text;
    const int index = called_routine(writer->graph, call);
    const char *name = value_name(writer, call);
    const Routine routine = writer->graph->routines.items[index];
    const ExprList arguments =
        unpair(writer->graph, expr_node(writer->graph, call).arguments[1], routine.arguments);
    for (int i = 0; i < arguments.count; i++)
        text_add(text, "    %s[%d] = %s;\n", name, i, as_real(writer, arguments.items[i]));
    text_add(text, "    %s(routine%d, %d, %s);\n", routine.kind == ROUTINE_WHILE ? "run_while" : "find_root",
             index, routine.variables, name);
}

static void add_need(int *need, Expr condition) {
    *need = *need == NO_EXPR || *need == condition ? condition : ONE;
}

/* Gives each node the constant condition without which it is not needed, or ONE. Declares the values that are
 * not computed where they are first named. */
static void declare_values(const Writer *writer, ExprList results) {
    Emitter *emitter = writer->emitter;
    const ExprList order = emitter->order;
    int *needs = emitter->needs.values;
    for (int k = 0; k < order.count; k++) needs[order.items[k]] = NO_EXPR;
    for (int i = 0; i < results.count; i++) needs[results.items[i]] = ONE;
    for (int k = order.count - 1; k >= 0; k--) {
        const Node node = expr_node(writer->graph, order.items[k]);
        const Expr need = needs[order.items[k]];
        const bool branches = writer->function->lazy && need == ONE && node.op == OP_IF &&
                              is_hoisted(writer, node.arguments[0]);
        for (int i = 0; i < op_arity(node.op); i++)
            add_need(&needs[node.arguments[i]], branches && i == 1 ? node.arguments[0] : need);
        if (node.op == OP_CALL) {
            if (!writer->parts)
                text_add(&emitter->text, "    real v%d[%d];\n", k, call_size(writer->graph, order.items[k]));
        } else if (need != ONE && op_arity(node.op) && node.op != OP_PAIR) {
            const char *name = writer->parts ? stored_name(writer, order.items[k], k)
                                             : text_format(writer->graph->context, "%s v%d",
                                                           gives_mask(node.op) ? "mask" : "real", k);
            text_add(&emitter->text, "    %s = %s;\n", name, gives_mask(node.op) ? "NO_LANE" : "ZERO");
        }
    }
}

/* Goes from the statements that need one condition to those that need another. */
static void enter_need(const Writer *writer, Expr *open, Expr need) {
    if (*open == need) return;
    if (*open != ONE) text_add(&writer->emitter->text, "    }\n");
    if (need != ONE) text_add(&writer->emitter->text, "    if (any(%s)) {\n", as_mask(writer, need));
    *open = need;
}

static void begin_part(const Writer *writer, int first) {
    writer->parts->first = first;
    text_add(&writer->emitter->text, "\nMODEL_PART(%s_part%d) {\n", writer->function->name,
             writer->parts->count++);
}

static void end_statement(const Writer *writer, int names, Expr *open, int *statements) {
    writer->emitter->operations++;
    if (++*statements % LONGEST_BLOCK) return;
    if (!writer->parts) {
        text_add(&writer->emitter->text, "    BLOCK_BREAK(%d);\n", *statements);
        return;
    }
    enter_need(writer, open, ONE);
    text_add(&writer->emitter->text, "}\n");
    begin_part(writer, names);
}

/* Each result is stored as soon as it is known, which keeps few values alive at once. */
static void write_statements(const Writer *writer) {
    Emitter *emitter = writer->emitter;
    const ExprList results = writer->function->results;
    for (int k = 0; k < emitter->order.count; k++) emitter->names.values[emitter->order.items[k]] = UNWRITTEN;
    declare_values(writer, results);
    for (int i = 0, k = 0, statements = 0; i < results.count; i++) {
        const Expr result = results.items[i];
        Expr open = ONE;
        while (!is_hoisted(writer, result) && emitter->names.values[result] == UNWRITTEN) {
            const Expr expr = emitter->order.items[k];
            const Node node = expr_node(writer->graph, expr);
            emitter->names.values[expr] = k++;
            if (!op_arity(node.op) || node.op == OP_PAIR) continue;
            enter_need(writer, &open, emitter->needs.values[expr]);
            if (node.op == OP_CALL) {
                write_call(writer, expr);
                continue;
            }
            const char *value = emitter->strict.values[expr] ? NULL : relaxed_text(writer, node);
            text_add(&emitter->text, "    %s%s = %s;\n",
                     open != ONE           ? ""
                     : gives_mask(node.op) ? "const mask "
                                           : "const real ",
                     value_name(writer, expr), value ? value : operation_text(writer, node));
            if (writer->parts && writer->parts->places[k - 1] && open == ONE)
                text_add(&emitter->text, "    %s = v%d;\n", stored_name(writer, expr, k - 1), k - 1);
            end_statement(writer, k, &open, &statements);
        }
        text_add(&emitter->text, "    out[%d] = %s;\n", i, as_real(writer, result));
        end_statement(writer, k, &open, &statements);
    }
    text_add(&emitter->text, "}\n");
}

/* A first draft finds which values to store. */
static void write_in_parts(Writer writer) {
    Text *text = &writer.emitter->text;
    const size_t length = text->length;
    const int operations = writer.emitter->operations;
    Parts parts = {.places = NEW(text->context, int, writer.emitter->order.count)};
    writer.parts = &parts;
    for (int draft = 0; draft < 2; draft++) {
        text->length = length;
        writer.emitter->operations = operations;
        parts.count = 0;
        begin_part(&writer, 0);
        write_statements(&writer);
    }
    text_add(text, "\nMODEL_FUNCTION(%s) {\n    real stored[ROOM(%d)];\n", writer.function->name, parts.size);
    for (int k = 0; k < parts.count; k++)
        text_add(text, "    %s_part%d(p, t, x, u, out, stored);\n", writer.function->name, k);
    text_add(text, "}\n");
}

static void write_body(const Writer *writer) {
    Emitter *emitter = writer->emitter;
    const ExprList results = writer->function->results;
    memo_fit(writer->graph, &emitter->names);
    memo_fit(writer->graph, &emitter->strict);
    memo_fit(writer->graph, &emitter->needs);
    expr_list(writer->graph, results.items, results.count, writer->hoisted ? ~writer->hoisted : ANY_NODE,
              &emitter->order);
    mark_strict(writer);
    if (emitter->order.count > LONGEST_FUNCTION) {
        write_in_parts(*writer);
        return;
    }
    text_add(&emitter->text, "\nMODEL_FUNCTION(%s) {\n", writer->function->name);
    write_statements(writer);
}

/* Differentiating makes new routines, so any function may need some. */
static void write_function(Emitter *emitter, Function function, unsigned hoisted) {
    Graph *graph = emitter->coupling->system->graph;
    for (; emitter->routines < graph->routines.count; emitter->routines++) {
        const Function routine = {text_format(graph->context, "routine%d", emitter->routines),
                                  .results = graph->routines.items[emitter->routines].results};
        if (routine.results.count > emitter->routine_results)
            emitter->routine_results = routine.results.count;
        write_body(&(Writer){emitter, graph, &routine, 0, NULL});
    }
    write_body(&(Writer){emitter, graph, &function, hoisted, NULL});
}

void emit_function(Emitter *emitter, Function function) {
    write_function(emitter, function, CONSTANT_LEAVES);
}

int emit_constants(Emitter *emitter) {
    Graph *graph = emitter->coupling->system->graph;
    Function modes = {.name = "model_modes"}, fixed = {.name = "model_constants"};
    IntList slots = {0};
    for (int slot = 0; slot < emitter->constants.count; slot++) {
        const Expr constant = emitter->constants.items[slot];
        const Op op = expr_node(graph, constant).op;
        if (expr_uses_only(graph, constant, FIXED_LEAVES)) continue;
        emitter->constants.items[slot] = ZERO;
        if (op == OP_DISCRETE || op == OP_PHASE) continue;
        APPEND(graph->context, modes.results, constant);
        APPEND(graph->context, slots, slot);
    }
    write_function(emitter, (Function){"model_switch_times", .results = emitter->coupling->switches.times},
                   FIXED_LEAVES);
    write_function(emitter, modes, FIXED_LEAVES);
    emit_table(&emitter->text, "int", "mode_slots", slots);
    emit_table(&emitter->text, "int", "noise_slots", emitter->noises);
    fixed.results = emitter->constants;
    write_function(emitter, fixed, 0);
    emit_table(&emitter->text, "int", "parameter_columns", emitter->parameters);
    return slots.count;
}

void emit_table(Text *text, const char *type, const char *name, IntList values) {
    text_add(text, "TABLE %s %s[] = {", type, name);
    for (int i = 0; i < values.count; i++)
        text_add(text, "%d,%s", values.items[i], i % 24 == 23 ? "\n    " : " ");
    text_add(text, "%s};\n", values.count ? "" : "0");
}
