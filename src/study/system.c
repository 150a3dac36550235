/* The study keys `model` and `class`, or else `subsystems` and `connections`. */
#include "study/reading.h"

#include "base/file.h"
#include "base/number.h"
#include "base/text.h"
#include "blackbox/callbacks.h"
#include "fmi/fmu.h"
#include "model/kinks.h"
#include "model/limits.h"
#include "model/wiring.h"
#include "modelica/modelica.h"
#include "ssp/ssp.h"
#include "study/csv.h"

#include <string.h>
#include <unistd.h>

enum { MOST_SUBSYSTEMS = 2000 };

typedef struct {
    Reading *reading;
    const StudySource *source;
    Unpacker unpacker; /* its hash takes in the equations too */
    LIST(Override) overrides;
} Gathering;

static void gather_overrides(Gathering *gathering) {
    Context *context = gathering->reading->context;
    const Yaml *parameters = yaml_find(gathering->reading->root, "parameters");
    if (parameters) yaml_expect_map(context, parameters);
    for (int i = 0; parameters && i < parameters->children.count; i++) {
        const Yaml *node = &parameters->children.items[i];
        /* A varied parameter needs a value too, until it is known not to be structural. */
        const Yaml *first = node;
        while (first->children.count) first = first->children.items;
        double value = 0;
        if (yaml_is_number(context, first, &value) || truth_parse(first->text, &value))
            APPEND(context, gathering->overrides, ((Override){node->key, value, node->where}));
    }
}

static NamedFile file_of(const Gathering *gathering, const Yaml *node) {
    const char *path = study_relative_path(gathering->reading, node);
    return (NamedFile){path, path, node->where};
}

static void refuse_if_given(const Gathering *gathering, const Yaml *node, const char *reason) {
    if (node) refuse(gathering->reading->context, node->where, "%s %s", node->key, reason);
}

static Matrix read_matrix(Context *context, const char *path, const char *text) {
    const Csv csv = csv_parse(context, path, text, NULL);
    int columns = csv.columns;
    while (columns > 2 && csv_is_text(&csv, columns - 1)) columns--;
    double *values = NEW(context, double, (size_t)csv.rows *(size_t)columns);
    if (csv.header_line && csv_is_margin(&csv, 0))
        context_warn(context, (Location){path, csv.header_line},
                     "the first column has no name, but is the table's grid");
    for (int column = 0; column < columns; column++) {
        const double *numbers = csv_numbers(context, &csv, column);
        for (int row = 0; row < csv.rows; row++) values[(int64_t)row * columns + column] = numbers[row];
    }
    return (Matrix){csv.rows, columns, values, csv.lines};
}

/* One entry, or a list of them. */
static LabelList labels_in(Context *context, const Yaml *node) {
    LabelList labels = {0};
    for (int i = 0; node && i < (node->kind == YAML_LIST ? node->children.count : 1); i++) {
        const Yaml *item = node->kind == YAML_LIST ? &node->children.items[i] : node;
        APPEND(context, labels, ((Label){yaml_text(context, item), "", "", item->where}));
    }
    return labels;
}

static LabelList read_libraries(const Reading *reading) {
    const LabelList libraries = labels_in(reading->context, yaml_find(reading->root, "libraries"));
    for (int i = 0; i < libraries.count; i++)
        libraries.items[i].name = study_relative_path(reading, &(Yaml){.text = libraries.items[i].name});
    return libraries;
}

static GroupingList read_groupings(const Reading *reading) {
    const Yaml *map = yaml_find(reading->root, "subsystems_of");
    GroupingList groupings = {0};
    if (map) yaml_expect_map(reading->context, map);
    for (int i = 0; map && i < map->children.count; i++) {
        const Yaml *node = &map->children.items[i];
        const Grouping grouping = {{node->key, "", "", node->where}, labels_in(reading->context, node)};
        if (!grouping.components.count)
            refuse(reading->context, node->where, "%s needs a component", node->key);
        APPEND(reading->context, groupings, grouping);
    }
    return groupings;
}

/* `file` may be a package's folder, or NULL. `text` stands for the file if it is not NULL. */
static System *read_equations(Gathering *gathering, const Yaml *file, const Yaml *class,
                              const char *subsystem, const char *text) {
    Context *context = gathering->reading->context;
    const char *path = file ? file_of(gathering, file).path : NULL;
    const char *package = file ? text_format(context, "%s/package.mo", path) : "";
    if (access(package, F_OK) == 0) path = package;
    const ModelSource source = {path,
                                text || !file ? text
                                              : file_read_text(context, path, MAX_FILE_SIZE, file->where),
                                class ? yaml_text(context, class) : NULL,
                                class  ? class->where
                                : file ? file->where
                                       : (Location){0},
                                gathering->overrides.items,
                                gathering->overrides.count,
                                subsystem,
                                {read_matrix, &gathering->unpacker.hash},
                                read_libraries(gathering->reading),
                                read_groupings(gathering->reading)};
    System *system = modelica_read(context, &source);
    gathering->unpacker.hash =
        hash_string(hash_string(gathering->unpacker.hash, file ? source.text : ""), system->label.name);
    if (subsystem && class) gathering->unpacker.hash = hash_string(gathering->unpacker.hash, class->text);
    return system;
}

static BlackBox *read_fmu(Gathering *gathering, const Yaml *file, const Yaml *interface, Label label) {
    const Interface named = interface ? (Interface)yaml_word(gathering->reading->context, interface,
                                                             (const char *const[]){"me", "cs", NULL})
                                      : INTERFACE_COUNT;
    const FmuSource source = {file_of(gathering, file), label, interface ? &named : NULL,
                              gathering->overrides.items, .override_count = gathering->overrides.count};
    gathering->unpacker.hash =
        hash_bytes(hash_string(gathering->unpacker.hash, label.name), &named, sizeof named);
    return fmu_read(&gathering->unpacker, &source);
}

static System *read_model(Gathering *gathering, const char *text) {
    Context *context = gathering->reading->context;
    const Yaml *class = yaml_find(gathering->reading->root, "class"),
               *model = yaml_find(gathering->reading->root, "model");
    refuse_if_given(gathering, yaml_find(gathering->reading->root, "connections"),
                    "goes with `subsystems`; a `model` has its own");
    if (!model && class) return read_equations(gathering, NULL, class, NULL, NULL);
    model = yaml_require(context, gathering->reading->root, "model");
    const NamedFile file = file_of(gathering, model);
    const FileKind kind = file_kind(file.path);
    if (kind <= FILE_MODELICA) return read_equations(gathering, model, class, NULL, text);
    refuse_if_given(gathering, class ? class : yaml_find(gathering->reading->root, "subsystems_of"),
                    "is for a .mo file");
    if (kind != FILE_FMU)
        return ssp_read(&gathering->unpacker, &(SspSource){file, kind == FILE_SSP, gathering->overrides.items,
                                                           gathering->overrides.count});
    BlackBox *blackbox =
        read_fmu(gathering, model, NULL,
                 (Label){"", "", "", model->where.line ? model->where : (Location){file.path, 0}});
    System *system = system_create(context, blackbox->label);
    system_add_blackbox(system, blackbox);
    return system;
}

static BlackBox *find_callbacks(Gathering *gathering, const Yaml *node, Label label) {
    Context *context = gathering->reading->context;
    Spelling spelling = {.name = yaml_text(context, node)};
    for (int i = 0; i < gathering->source->subsystem_count; i++) {
        const salvo_subsystem *table = gathering->source->subsystems[i];
        if (!table->name) continue;
        spelling_offer(&spelling, table->name);
        if (strcmp(table->name, spelling.name) != 0) continue;
        gathering->unpacker.hash =
            hash_string(hash_string(gathering->unpacker.hash, label.name), table->name);
        return callbacks_blackbox(context, table, label);
    }
    refuse(context, node->where, "no callbacks named '%s' were given to salvo_study_parse_with%s",
           spelling.name, spelling_advice(context, &spelling));
}

static void add_subsystem(Gathering *gathering, System *system, const Yaml *node) {
    Context *context = gathering->reading->context;
    const Label label = {node->key, "", "", node->where};
    if (!*node->key || strchr("0123456789", *node->key) ||
        node->key[strspn(node->key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")])
        refuse(context, node->where,
               "a subsystem's name is a letter and then letters, digits or '_', not '%s'", node->key);
    if (node->kind == YAML_MAP)
        yaml_expect_keys(context, node,
                         (const char *const[]){"file", "class", "interface", "callbacks", NULL});
    const Yaml *class = yaml_find(node, "class"), *interface = yaml_find(node, "interface"),
               *callbacks = yaml_find(node, "callbacks");
    if (callbacks) {
        if (node->children.count > 1) refuse_if_given(gathering, callbacks, "goes with no other key");
        system_add_blackbox(system, find_callbacks(gathering, callbacks, label));
        return;
    }
    const Yaml *file = node->kind != YAML_MAP ? node
                       : class                ? yaml_find(node, "file")
                                              : yaml_require(context, node, "file");
    const FileKind kind = file ? file_kind(file_of(gathering, file).path) : FILE_MODELICA;
    if (kind > FILE_FMU) refuse(context, file->where, "an SSP file is a whole system; give it as `model`");
    refuse_if_given(gathering, kind == FILE_FMU ? class : interface,
                    kind == FILE_FMU ? "is for a .mo file" : "is for an FMU");
    if (kind == FILE_FMU) {
        system_add_blackbox(system, read_fmu(gathering, file, interface, label));
    } else {
        system_adopt(system, read_equations(gathering, file, class, node->key, NULL));
    }
}

static System *read_subsystems(Gathering *gathering, const Yaml *subsystems) {
    Context *context = gathering->reading->context;
    const Yaml *root = gathering->reading->root;
    refuse_if_given(gathering, yaml_find(root, "model"), "and `subsystems` exclude each other");
    refuse_if_given(gathering, yaml_find(root, "class"),
                    "goes with `model`, or inside one of the `subsystems`");
    refuse_if_given(gathering, yaml_find(root, "subsystems_of"), "goes with `model` or `class`");
    yaml_expect_map(context, subsystems);
    if (!subsystems->children.count || subsystems->children.count > MOST_SUBSYSTEMS)
        refuse(context, subsystems->where, "there must be 1 to %d subsystems", MOST_SUBSYSTEMS);
    const char *path = gathering->reading->study->path,
               *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *stem = text_copy(
        context, name, strrchr(name, '.') > name ? (size_t)(strrchr(name, '.') - name) : strlen(name));
    System *system = system_create(context, (Label){stem, "", "", subsystems->where});
    for (int i = 0; i < subsystems->children.count; i++)
        add_subsystem(gathering, system, &subsystems->children.items[i]);
    return system;
}

static void name_new_parameters(Reading *reading) {
    const System *system = reading->study->system;
    for (int i = (int)reading->parameters.count; i < system->parameters.count; i++)
        names_put(reading->context, &reading->parameters, system->parameters.items[i].label.name, i);
}

void read_system(Reading *reading, const StudySource *source, const char *model_text) {
    Context *context = reading->context;
    Study *study = reading->study;
    Gathering gathering = {reading, source, .unpacker = {context, .hash = HASH_START}};
    const Yaml *subsystems = yaml_find(reading->root, "subsystems");
    gather_overrides(&gathering);
    const System *system = study->problem.system = study->system =
        subsystems ? read_subsystems(&gathering, subsystems) : read_model(&gathering, model_text);
    study->fingerprint = gathering.unpacker.hash;
    for (int i = 0; i < system->variables.count; i++)
        names_put(context, &reading->variables, system->variables.items[i].label.name, i);
    name_new_parameters(reading);
    resolve_aliases(reading);
    read_connections(reading);
    hold_open_blackbox_inputs(reading);
    locate_kinks(study->system);
    name_new_parameters(reading);
    study->inputs = NEW(context, Operand, SETTING_COUNT + system->parameters.count);
    reading->given = NEW(context, const Location *, SETTING_COUNT + system->parameters.count);
}
