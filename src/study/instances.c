/* From an instance's number to its values. */
#include "study/reading.h"

#include "base/number.h"
#include "base/text.h"
#include "expr/walk.h"

#include <float.h>
#include <math.h>

enum { LONGEST_LISTED_RANGE = 10000 };
#define LONGEST_RANGE INT64_C(1000000000000)

double values_at(const Values *values, int64_t position) {
    if (values->listed) return values->listed[position];
    if (position == 0) return values->from;
    if (position == values->count - 1) return values->to;
    const double part = (double)position / (double)(values->count - 1);
    if (!values->logarithmic) return (1 - part) * values->from + part * values->to;
    return copysign(exp((1 - part) * log(fabs(values->from)) + part * log(fabs(values->to))), values->from);
}

/* The short decimal that a point of a range was meant to be, such as 0.3 for 0.30000000000000004. */
static double tidy(Context *context, const Values *range, double value) {
    const double size = fmax(fabs(range->from), fabs(range->to));
    const double noise =
        2 * DBL_EPSILON *
        (range->logarithmic ? fabs(value) * (2 + fabs(log(size)) + fabs(log(fabs(value)))) : size);
    if (fabs(value) <= noise) return 0;
    double rounded = 0;
    return number_parse(text_format(context, "%.10g", value), &rounded) && fabs(rounded - value) <= noise
               ? rounded
               : value;
}

static Values read_range(Context *context, const Yaml *node, ValueReader *read, const void *state) {
    yaml_expect_keys(context, node, (const char *const[]){"from", "to", "count", "scale", NULL});
    const Yaml *scale = yaml_find(node, "scale");
    Values range = {0};
    range.from = read(context, yaml_require(context, node, "from"), state);
    range.to = read(context, yaml_require(context, node, "to"), state);
    range.count = yaml_integer(context, yaml_require(context, node, "count"), 1, LONGEST_RANGE);
    range.logarithmic = scale && yaml_word(context, scale, (const char *const[]){"linear", "log", NULL});
    if (range.logarithmic && !(range.from > 0 && range.to > 0) && !(range.from < 0 && range.to < 0)) {
        refuse(context, node->where, "a range with a log scale cannot include 0");
    }
    if (range.count > LONGEST_LISTED_RANGE) return range;
    double *listed = NEW(context, double, range.count);
    for (int64_t i = 0; i < range.count; i++) {
        listed[i] = values_at(&range, i);
        if (i > 0 && i < range.count - 1) listed[i] = tidy(context, &range, listed[i]);
    }
    range.listed = listed;
    return range;
}

Values values_read(Context *context, const Yaml *node, ValueReader *read, const void *state) {
    if (node->kind == YAML_MAP) return read_range(context, node, read, state);
    if (!node->children.count) refuse(context, node->where, "the list for %s is empty", node->key);
    double *listed = NEW(context, double, node->children.count);
    for (int i = 0; i < node->children.count; i++) listed[i] = read(context, &node->children.items[i], state);
    return (Values){.count = node->children.count, .listed = listed};
}

void add_factor(Reading *reading, Factor factor) {
    reading->study->inputs[factor.input] =
        (Operand){APPEND(reading->context, reading->study->factors, factor), 0};
}

void add_axis(Reading *reading, Factor factor, Location where) {
    factor.label.where = where;
    factor.axis = APPEND(reading->context, reading->study->axes, (Axis){.count = factor.values.count});
    add_factor(reading, factor);
}

Operand add_instruction(Reading *reading, Instruction instruction) {
    Study *study = reading->study;
    return (Operand){study->factors.count + APPEND(reading->context, study->program, instruction), 0};
}

static Operand compile_node(Reading *reading, Node node, const Operand *compiled) {
    Study *study = reading->study;
    if (node.op == OP_NUMBER) return (Operand){FIXED, node.value};
    if (node.op == OP_PARAMETER) return study->inputs[SETTING_COUNT + node.index];
    if (node.op == OP_SYMBOL) {
        const int history = study->noise_histories.items[node.index];
        const Operand none = {FIXED, 0},
                      picker = history == NO_HISTORY ? none : study->inputs[SETTING_COUNT + history];
        return add_instruction(reading, (Instruction){OP_SYMBOL, {picker, {FIXED, node.index}, none}});
    }
    Instruction instruction = {node.op, {{FIXED, 0}, {FIXED, 0}, {FIXED, 0}}};
    Operand *operands = instruction.operands;
    bool varies = false;
    for (int i = 0; i < op_arity(node.op); i++) {
        operands[i] = compiled[node.arguments[i]];
        varies |= operands[i].lane != FIXED;
    }
    if (!varies)
        return (Operand){FIXED, op_apply(node.op, operands[0].value, operands[1].value, operands[2].value)};
    return add_instruction(reading, instruction);
}

/* Bindings are run as they stand, not simplified for the fixed values, so that a parameter gets the same bits
 * whether what it depends on is fixed or varied. */
void bind_parameters(Reading *reading) {
    Context *context = reading->context;
    const System *system = reading->study->system;
    Operand *compiled = NEW(context, Operand, system->graph->nodes.count);
    bool *done = NEW(context, bool, system->graph->nodes.count);
    ExprList order = {0};
    bind_default_step(reading);
    for (int i = 0; i < system->parameters.count; i++) {
        const Parameter *parameter = &system->parameters.items[i];
        if (reading->given[SETTING_COUNT + i]) continue;
        if (parameter->binding == NO_EXPR) {
            refuse(context, parameter->label.where,
                   "the parameter '%s' has no value; give it one here, or in a study", parameter->label.name);
        }
        expr_list(system->graph, &parameter->binding, 1, ANY_NODE, &order);
        for (int k = 0; k < order.count; k++) {
            Expr expr = order.items[k];
            if (!done[expr]) compiled[expr] = compile_node(reading, expr_node(system->graph, expr), compiled);
            done[expr] = true;
        }
        Operand value = reading->study->inputs[SETTING_COUNT + i] = compiled[parameter->binding];
        if (!isfinite(value.value)) {
            context_warn(context, parameter->label.where, "the value of '%s' is not finite",
                         parameter->label.name);
        }
    }
}

static void fill_axis(const Factor *factor, const Axis *axis, int64_t first, int64_t count, double *lane) {
    int64_t position = first / axis->stride % axis->count, repeats = axis->stride - first % axis->stride;
    for (int64_t i = 0; i < count; repeats = axis->stride) {
        const double value = values_at(&factor->values, position);
        for (; repeats && i < count; repeats--) lane[i++] = value;
        if (++position == axis->count) position = 0;
    }
}

static void execute(const Sampling *sampling, const Instruction *instruction, int64_t first, int64_t count,
                    const double *lanes, int64_t stride, double *result) {
    const double *from[3];
    int64_t step[3];
    for (int k = 0; k < 3; k++) {
        const Operand *operand = &instruction->operands[k];
        step[k] = operand->lane != FIXED;
        from[k] = step[k] ? lanes + operand->lane * stride : &operand->value;
    }
    for (int64_t i = 0; i < count; i++) {
        result[i] =
            instruction->op == OP_SYMBOL
                ? sampling_noise(sampling, first + i, from[0][i * step[0]], (int)*from[1])
                : op_apply(instruction->op, from[0][i * step[0]], from[1][i * step[1]], from[2][i * step[2]]);
    }
}

void study_fill(const Study *study, int64_t first, int64_t count, double *lanes, int64_t stride) {
    const Sampling *sampling = &study->sampling;
    const int swept = study->factors.count - sampling->parameters.count;
    for (int i = 0; i < swept; i++) {
        const Factor *factor = &study->factors.items[i];
        fill_axis(factor, &study->axes.items[factor->axis], first, count, lanes + i * stride);
    }
    const int64_t runs = sampling_run_count(sampling);
    for (int64_t i = 0; i < count && sampling->parameters.count; i++) {
        sampling_draw(sampling, (first + i) % runs, lanes + swept * stride + i, stride);
    }
    for (int i = 0; i < study->program.count; i++) {
        execute(sampling, &study->program.items[i], first, count, lanes, stride,
                lanes + (study->factors.count + i) * stride);
    }
}

double study_value(Context *context, const Study *study, int input, int64_t instance) {
    const Operand operand = study->inputs[input];
    if (operand.lane == FIXED) return operand.value;
    double *lanes = NEW(context, double, study_lane_count(study));
    study_fill(study, instance, 1, lanes, 1);
    return lanes[operand.lane];
}
