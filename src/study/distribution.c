#include "study/distribution.h"

#include "base/number.h"
#include "base/probability.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

const char *const distribution_names[] = {"uniform", "loguniform", "normal", "lognormal", "triangular",
                                          "weibull", "integer",    "choice", NULL};

static const char *const distribution_keys[][5] = {
    [DISTRIBUTION_UNIFORM] = {"min", "max"},
    [DISTRIBUTION_LOGUNIFORM] = {"min", "max"},
    [DISTRIBUTION_NORMAL] = {"mean", "std", "min", "max"},
    [DISTRIBUTION_LOGNORMAL] = {"mu", "sigma"},
    [DISTRIBUTION_TRIANGULAR] = {"min", "mode", "max"},
    [DISTRIBUTION_WEIBULL] = {"shape", "scale"},
    [DISTRIBUTION_INTEGER] = {"min", "max"},
    [DISTRIBUTION_CHOICE] = {"values", "weights"},
};

/* In standard deviations: further out, the normal distribution's tail underflows. */
enum { FURTHEST_TAIL = 30 };
#define LARGEST_INTEGER (INT64_C(1) << 48)

static double number(Context *context, const Yaml *node, const char *key) {
    return yaml_number(context, yaml_require(context, node, key));
}

static double positive(Context *context, const Yaml *node, const char *key) {
    double value = number(context, node, key);
    if (value <= 0) refuse(context, yaml_find(node, key)->where, "%s of %s must be above 0", key, node->key);
    return value;
}

static double *read_weights(Context *context, const Yaml *list, int count) {
    if (list->kind != YAML_LIST || list->children.count != count)
        refuse(context, list->where, "weights must be a list of %d numbers, one for each value", count);
    double *cumulative = NEW(context, double, count), sum = 0;
    for (int i = 0; i < count; i++) {
        const double weight = yaml_number(context, &list->children.items[i]);
        if (weight < 0) refuse(context, list->where, "a weight cannot be negative");
        cumulative[i] = sum += weight;
    }
    if (!(sum > 0 && isfinite(sum)))
        refuse(context, list->where, "the sum of the weights must be finite and above 0");
    return cumulative;
}

static void read_choices(Context *context, const Yaml *choice, Distribution *distribution) {
    const Yaml *node = choice->kind == YAML_MAP ? yaml_require(context, choice, "values") : choice,
               *weights = yaml_find(choice, "weights");
    if (node->kind != YAML_LIST || !node->children.count) {
        refuse(context, node->where, "choice takes a list of values, such as [1, 2, 5]");
    }
    for (int i = 0; i < node->children.count; i++) {
        const Yaml *item = &node->children.items[i];
        double value = 0;
        APPEND(context, distribution->choices,
               truth_parse(item->text, &value) ? value : yaml_number(context, item));
    }
    if (weights) distribution->cumulative = read_weights(context, weights, node->children.count);
}

/* A number, or a share of the mean such as 5%. */
static double read_deviation(Context *context, const Yaml *node, double mean) {
    const Yaml *std = yaml_require(context, node, "std");
    const size_t length = strcspn(std->text, " %");
    double percent = 0;
    if (strcmp(std->text + length + strspn(std->text + length, " "), "%") != 0 ||
        !number_parse(text_copy(context, std->text, length), &percent))
        return positive(context, node, "std");
    if (!(fabs(mean) * percent > 0))
        refuse(context, std->where, "std must be above 0, and %s of a mean of %g is not", std->text, mean);
    return fabs(mean) * percent / 100;
}

static void read_normal(Context *context, const Yaml *node, Distribution *normal) {
    normal->centre = number(context, node, "mean");
    normal->scale = read_deviation(context, node, normal->centre);
    if (yaml_find(node, "min")) normal->min = number(context, node, "min");
    if (yaml_find(node, "max")) normal->max = number(context, node, "max");
    if (fmax(normal->min - normal->centre, normal->centre - normal->max) > FURTHEST_TAIL * normal->scale) {
        refuse(context, node->where, "min and max leave only values more than %d std from the mean",
               FURTHEST_TAIL);
    }
}

Distribution distribution_read(Context *context, const Yaml *node) {
    Distribution d = {(DistributionKind)word_index(node->key, distribution_names), .min = -INFINITY,
                      .max = INFINITY};
    if (d.kind != DISTRIBUTION_CHOICE || node->kind == YAML_MAP)
        yaml_expect_keys(context, node, distribution_keys[d.kind]);
    switch (d.kind) {
    case DISTRIBUTION_UNIFORM:
    case DISTRIBUTION_LOGUNIFORM:
    case DISTRIBUTION_TRIANGULAR:
        d.min = (d.kind == DISTRIBUTION_LOGUNIFORM ? positive : number)(context, node, "min");
        d.max = number(context, node, "max");
        d.centre = d.kind == DISTRIBUTION_TRIANGULAR ? number(context, node, "mode") : d.min;
        break;
    case DISTRIBUTION_NORMAL: read_normal(context, node, &d); break;
    case DISTRIBUTION_LOGNORMAL:
        d.centre = number(context, node, "mu");
        d.scale = positive(context, node, "sigma");
        break;
    case DISTRIBUTION_WEIBULL:
        d.shape = positive(context, node, "shape");
        d.scale = positive(context, node, "scale");
        break;
    case DISTRIBUTION_INTEGER:
        d.min = (double)yaml_integer(context, yaml_require(context, node, "min"), -LARGEST_INTEGER,
                                     LARGEST_INTEGER);
        d.max = (double)yaml_integer(context, yaml_require(context, node, "max"), -LARGEST_INTEGER,
                                     LARGEST_INTEGER);
        break;
    case DISTRIBUTION_CHOICE: read_choices(context, node, &d); break;
    }
    if (d.min >= d.max) refuse(context, node->where, "min of %s must be below its max", node->key);
    if (d.kind == DISTRIBUTION_TRIANGULAR && (d.centre < d.min || d.centre > d.max)) {
        refuse(context, node->where, "mode must be between min and max");
    }
    if (!isfinite(distribution_quantile(&d, 0x1p-53)) || !isfinite(distribution_quantile(&d, 1 - 0x1p-53))) {
        refuse(context, node->where, "this distribution's values overflow%s",
               d.kind == DISTRIBUTION_LOGNORMAL ? "; mu and sigma are those of the value's logarithm" : "");
    }
    return d;
}

int distribution_discrete_values(Context *context, const Distribution *distribution, const double **values) {
    *values = distribution->choices.items;
    if (distribution->kind != DISTRIBUTION_INTEGER) return distribution->choices.count;
    const double ends[] = {distribution->min, distribution->max};
    *values = memcpy(NEW(context, double, 2), ends, sizeof ends);
    return 2;
}

static int choice_at(const Distribution *d, double p) {
    const int last = d->choices.count - 1;
    if (!d->cumulative) return (int)fmin(p * d->choices.count, last);
    int index = 0;
    while (index < last && d->cumulative[index] < p * d->cumulative[last]) index++;
    return index;
}

/* Works in whichever tail is nearer, where probabilities keep their digits. */
static double truncated_normal(double low, double high, double p) {
    if (isinf(low) && isinf(high)) return normal_quantile(p);
    const double below = (1 - p) * normal_cdf(low) + p * normal_cdf(high);
    if (below <= 0.5) return normal_quantile(below);
    return -normal_quantile((1 - p) * normal_cdf(-low) + p * normal_cdf(-high));
}

static double unbounded_quantile(const Distribution *d, double p) {
    const double width = d->max - d->min;
    switch (d->kind) {
    case DISTRIBUTION_UNIFORM: return (1 - p) * d->min + p * d->max;
    case DISTRIBUTION_LOGUNIFORM: return exp((1 - p) * log(d->min) + p * log(d->max));
    case DISTRIBUTION_NORMAL:
        return d->centre + d->scale * truncated_normal((d->min - d->centre) / d->scale,
                                                       (d->max - d->centre) / d->scale, p);
    case DISTRIBUTION_LOGNORMAL: return exp(d->centre + d->scale * normal_quantile(p));
    case DISTRIBUTION_TRIANGULAR: {
        const double peak = (d->centre - d->min) / width;
        return p < peak ? d->min + width * sqrt(p * peak) : d->max - width * sqrt((1 - p) * (1 - peak));
    }
    case DISTRIBUTION_WEIBULL: return d->scale * pow(-log1p(-p), 1 / d->shape);
    case DISTRIBUTION_INTEGER: return d->min + floor(p * (width + 1));
    default: return d->choices.count ? d->choices.items[choice_at(d, p)] : NAN;
    }
}

double distribution_quantile(const Distribution *distribution, double p) {
    /* Rounding must not step over a bound. */
    const double value = unbounded_quantile(distribution, p);
    return !(value > distribution->min) ? distribution->min
           : value < distribution->max  ? value
                                        : distribution->max;
}
