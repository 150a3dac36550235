/* A signal's key `random`: a Gaussian process, as a sum of sinusoids. Each has two standard normal numbers,
 * which are parameters: see sampling_noise. kernels/model/noise.h evaluates it. */
#include "study/reading.h"

#include "base/number.h"
#include "base/text.h"
#include "study/spectrum.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { FEWEST_TERMS = 32, USUAL_TERMS = 256, MOST_TERMS = 4096 };
/* Of the highest term in a window. NOISE_POWERS follow so many to 2e-11. */
#define CYCLES_IN_A_WINDOW 3.0
#define LARGEST_HISTORY "1099511627775"

static bool is_frequency(const Csv *csv, int column) {
    const char *name = csv->names[column];
    return !strncasecmp_l(name, "freq", 4, c_locale()) || !strcmp(name, "f") ||
           !strcmp(csv->units[column], "Hz");
}

/* The column of that name; without one, the only other column of numbers, or else that named psd. */
static int find_density(Context *context, const Csv *csv, int frequency, const char *name) {
    int other = -1, others = 0;
    for (int i = 0; i < csv->columns; i++) {
        if (i == frequency || csv_is_margin(csv, i)) continue;
        if (name ? !strcmp(csv->names[i], name) : !strcasecmp_l(csv->names[i], "psd", c_locale())) return i;
        if (!csv_is_text(csv, i)) other = i, others++;
    }
    const Location header = {csv->path, csv->header_line};
    if (name) refuse(context, header, "there is no column '%s'", name);
    if (others == 1) return other;
    refuse(context, header,
           others ? "there are several columns of densities; choose one with 'column'"
                  : "a spectrum needs a column of frequencies in Hz, and one of densities");
}

static Spectrum read_density(Reading *reading, const Yaml *node, const Yaml *file) {
    Context *context = reading->context;
    const Yaml *interpolation = yaml_find(node, "interpolation");
    const char *name = yaml_find(node, "column") ? yaml_text(context, yaml_find(node, "column")) : NULL;
    const Csv csv = study_read_table(
        reading, file, (const char *const[]){"frequency", "Frequency", "f", "psd", "PSD", name, NULL});
    const Location header = {csv.path, csv.header_line};
    int first = 0;
    while (first < csv.columns && !is_frequency(&csv, first)) first++;
    if (first == csv.columns) first = csv.columns > 2 && csv_is_margin(&csv, 0);
    const int second = find_density(context, &csv, first, name);
    if (*csv.units[first] && strcasecmp_l(csv.units[first], "Hz", c_locale()) != 0 &&
        strcmp(csv.units[first], "1/s") != 0)
        refuse(context, header, "the frequency must be in Hz, not %s", csv.units[first]);
    const Spectrum spectrum = {
        csv_numbers(context, &csv, first), csv_numbers(context, &csv, second), csv.rows,
        !interpolation || !yaml_word(context, interpolation, (const char *const[]){"log", "linear", NULL})};
    for (int i = 0; i < csv.rows; i++) {
        const Location where = {csv.path, csv.lines[i]};
        if (spectrum.frequencies[i] < (i ? spectrum.frequencies[i - 1] : 0))
            refuse(context, where, "the column '%s' must be frequencies in order, from 0 up",
                   csv.names[first]);
        if (spectrum.densities[i] < 0)
            refuse(context, where, "a density cannot be negative; is it in decibels?");
    }
    const Spectrum trimmed = spectrum_trimmed(spectrum);
    if (trimmed.count < 2)
        refuse(context, header,
               "this spectrum has no variance: it needs two frequencies, and a density above 0");
    return trimmed;
}

static Spectrum read_flat_spectrum(Context *context, const Yaml *node) {
    const double deviation = yaml_number(context, yaml_require(context, node, "std")),
                 bandwidth = yaml_number(context, yaml_require(context, node, "bandwidth"));
    if (deviation <= 0 || bandwidth <= 0) refuse(context, node->where, "std and bandwidth must be above 0");
    double *numbers = NEW(context, double, 4);
    numbers[1] = bandwidth;
    numbers[2] = numbers[3] = deviation * deviation / bandwidth;
    return (Spectrum){numbers, numbers + 2, 2, false};
}

/* Lines half as far apart as a run can tell frequencies apart behave, within it, as the spectrum does. */
static LineList choose_lines(const Reading *reading, const Yaml *node, const Spectrum *spectrum) {
    Context *context = reading->context;
    const Yaml *terms = yaml_find(node, "terms");
    double earliest = 0, stop = 0;
    study_setting_range(reading->study, SETTING_STOP_TIME, &earliest, &stop);
    const double length = stop - reading->study->inputs[SETTING_START_TIME].value,
                 width = spectrum->frequencies[spectrum->count - 1] - spectrum->frequencies[0];
    const double needed = fmax(ceil(2 * length * width), FEWEST_TERMS);
    const int count =
        terms ? (int)yaml_integer(context, terms, 1, MOST_TERMS) : (int)fmin(needed, USUAL_TERMS);
    if (!terms && 2 * count < needed)
        context_warn(context, node->where,
                     "%d sinusoids stand for a spectrum that takes %.0f in a run this long, so results "
                     "scatter too much "
                     "from sample to sample; set `terms` to choose, up to %d",
                     count, needed, MOST_TERMS);
    return spectrum_lines(context, spectrum, count, width / fmax(needed, count));
}

static Expr add_hidden(Reading *reading, Location where, Expr binding) {
    return add_signal_parameter(reading,
                                (Parameter){{"", "", "", where}, TYPE_REAL, binding, .locked = true});
}

/* The number that picks a history is sampled, unless the study gives it values. Subset simulation moves
 * the normal numbers themselves, so it has none. */
static int add_history(Reading *reading, const Yaml *signal) {
    Context *context = reading->context;
    const Yaml *design = yaml_find(yaml_find(reading->root, "samples"), "design");
    if (design && word_index(design->text, design_names) == DESIGN_SUBSET) return NO_HISTORY;
    const Label label = {text_format(context, "%s.history", signal->key), "", "Picks the random signal",
                         signal->where};
    const Expr leaf = add_signal_parameter(reading, (Parameter){label, TYPE_INTEGER, .binding = ZERO});
    imply_parameter(reading, label.name,
                    *yaml_parse(context, "integer: {min: 0, max: " LARGEST_HISTORY "}", signal->where));
    return expr_node(reading->study->system->graph, leaf).index;
}

/* Adds the polynomial of cos(reach s) + sin(reach s), from its Chebyshev series, whose terms are Bessel
 * functions. */
static void add_sinusoid(double deviation, double reach, double *polynomial) {
    double chebyshev[2][NOISE_POWERS + 1] = {{1}, {0, 1}};
    for (int n = 0; n < NOISE_POWERS; n++) {
        double *own = chebyshev[n % 2];
        for (int p = 0; n > 1 && p <= n; p++) own[p] = (p ? 2 * chebyshev[1 - n % 2][p - 1] : 0) - own[p];
        const double size = deviation * (n == 0 ? 1 : n & 2 ? -2 : 2) * jn(n, reach);
        for (int p = 0; p <= n; p++) polynomial[p] += size * own[p];
    }
}

/* `rate` is 1 over half of a window. */
static Expr add_table(Reading *reading, LineList lines, double rate) {
    const int size = NOISE_TERMS + lines.count * TERM_SIZE;
    const DoubleList table = {NEW(reading->context, double, size), size, size};
    table.items[NOISE_TERM_COUNT] = lines.count;
    for (int i = 0; i < lines.count; i++) {
        double *term = table.items + NOISE_TERMS + i * TERM_SIZE;
        term[TERM_FREQUENCY] = lines.items[i].frequency;
        term[TERM_DEVIATION] = sqrt(lines.items[i].variance);
        add_sinusoid(term[TERM_DEVIATION], 2 * M_PI * term[TERM_FREQUENCY] / rate, term + TERM_WEIGHTS);
    }
    System *system = reading->study->system;
    return expr_leaf(system->graph, OP_ARRAY, APPEND(reading->context, system->arrays, table));
}

static Expr add_noise(Reading *reading, Location where, LineList lines, int history) {
    Study *study = reading->study;
    Graph *graph = study->system->graph;
    const int count = NOISE_NORMALS + 2 * lines.count;
    const double rate = 2 * lines.items[lines.count - 1].frequency / CYCLES_IN_A_WINDOW;
    Expr *constants = NEW(reading->context, Expr, count), chain = ZERO;
    constants[NOISE_CENTRE] = expr_number(graph, INFINITY);
    constants[NOISE_RATE] = add_hidden(reading, where, expr_number(graph, rate));
    constants[NOISE_START] =
        add_hidden(reading, where, expr_number(graph, study->inputs[SETTING_START_TIME].value));
    constants[NOISE_TABLE] = add_table(reading, lines, rate);
    for (int i = NOISE_NORMALS; i < count; i++)
        constants[i] = add_hidden(
            reading, where,
            expr_leaf(graph, OP_SYMBOL, APPEND(reading->context, study->noise_histories, history)));
    for (int i = count; i--;) chain = expr_make(graph, OP_PAIR, constants[i], chain, ZERO);
    return expr_make(graph, OP_NOISE, expr_leaf(graph, OP_TIME, 0), chain, ZERO);
}

Expr read_random_signal(Reading *reading, const Yaml *signal) {
    Context *context = reading->context;
    Study *study = reading->study;
    Graph *graph = study->system->graph;
    const Yaml *node = yaml_find(signal, "random"), *file = yaml_find(node, "psd"),
               *mean = yaml_find(node, "mean");
    if (signal->children.count > 1)
        refuse(context, signal->where, "a random signal has only the key `random`");
    yaml_expect_keys(context, node,
                     file ? (const char *const[]){"psd", "column", "interpolation", "mean", "terms", NULL}
                          : (const char *const[]){"psd", "std", "bandwidth", "mean", "terms", NULL});
    const Spectrum spectrum = file ? read_density(reading, node, file) : read_flat_spectrum(context, node);
    const LineList lines = choose_lines(reading, node, &spectrum);
    const int history = add_history(reading, signal);
    const double centre = mean ? yaml_number(context, mean) : 0;
    for (int i = 0; i < lines.count; i++) {
        if (!isfinite(lines.items[i].frequency))
            refuse(context, node->where, "the variance of this signal overflows");
    }
    if (!lines.count || !(lines.items[lines.count - 1].frequency > 0))
        refuse(context, node->where, "the variance of this signal underflows");
    const Expr offset = add_hidden(reading, node->where, expr_number(graph, centre));
    study->fingerprint =
        hash_bytes(hash_bytes(hash_string(study->fingerprint, signal->key), &centre, sizeof centre),
                   lines.items, (size_t)lines.count * sizeof(Line));
    return expr_add(graph, offset, add_noise(reading, node->where, lines, history));
}
