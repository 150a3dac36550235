#include "study/reading.h"

#include "base/file.h"
#include "base/number.h"
#include "base/text.h"
#include "study/settings.h"

#include <string.h>
#include <strings.h>

enum { STUDY_SIZE_LIMIT = 16 << 20 };
#define MOST_INSTANCES 1e12

static const char *const sections[] = {"solver",       "parameters",   "samples",       "metrics",
                                       "requirements", "record",       "signals",       "subsystems",
                                       "connections",  "measurements", "subsystems_of", NULL};
static const char *const other_keys[] = {"model",    "class", "table",     "lu", "timeout",
                                         "accuracy", "audit", "libraries", NULL};

static const char *const *top_level_keys(Context *context) {
    LIST(const char *) keys = {0};
    for (int i = 0; other_keys[i]; i++) APPEND(context, keys, other_keys[i]);
    for (int i = 0; i < KEYED_SETTINGS; i++) {
        if (!setting_rows[i].section) APPEND(context, keys, setting_rows[i].key);
    }
    for (int i = 0; i < COUNT_OF(sections); i++) APPEND(context, keys, sections[i]);
    return keys.items;
}

FileKind file_kind(const char *path) {
    static const char *const endings[] = {
        [FILE_MODELICA] = ".mo", [FILE_FMU] = ".fmu", [FILE_SSP] = ".ssp", [FILE_SSD] = ".ssd"};
    const char *dot = strrchr(path, '.');
    if (dot && !strcasecmp_l(dot, ".bmo", c_locale())) return FILE_MODELICA;
    for (int kind = FILE_MODELICA; dot && kind < COUNT_OF(endings); kind++) {
        if (!strcasecmp_l(dot, endings[kind], c_locale())) return (FileKind)kind;
    }
    return FILE_OTHER;
}

const char *study_relative_path(const Reading *reading, const Yaml *node) {
    const char *path = yaml_text(reading->context, node), *study = reading->study->path;
    const char *slash = strrchr(study, '/');
    return *path == '/' || !slash
               ? path
               : text_format(reading->context, "%.*s/%s", (int)(slash - study), study, path);
}

/* Text pasted from a page has no-break spaces in its indentation and after its punctuation. */
static const char *with_plain_spaces(Context *context, const char *text) {
    char *plain = NEW(context, char, strlen(text) + 1), *out = plain;
    while (*text) {
        const bool pasted = !strncmp(text, "\xc2\xa0", 2) && (out == plain || strchr("\n :,-", out[-1]));
        *out++ = (char)(pasted ? ' ' : *text);
        text += 1 + pasted;
    }
    return plain;
}

/* A model that is run directly is the study `model: FILE`. */
static Yaml *read_tree(Context *context, const char *path, const char *text) {
    if (file_kind(path) != FILE_OTHER) {
        Yaml *root = NEW(context, Yaml, 1);
        *root = (Yaml){.where = {path, 0}, .key = "the study", .text = ""};
        const char *slash = strrchr(path, '/');
        yaml_put(context, root, "model", (Yaml){.text = slash ? slash + 1 : path});
        return root;
    }
    if (!text) text = file_read_text(context, path, STUDY_SIZE_LIMIT, (Location){0});
    Yaml *root = yaml_parse(context, with_plain_spaces(context, text), (Location){path, 1});
    root->key = "the study";
    yaml_expect_map(context, root);
    return root;
}

static Yaml *section_of(Context *context, Yaml *map, const char *key, Location where) {
    const Yaml *section = yaml_find(map, key);
    if (section) yaml_expect_map(context, section);
    /* Putting it again parts it from any anchor that shares it. */
    return yaml_put(context, map, key,
                    section ? *section : (Yaml){.kind = YAML_MAP, .where = where, .text = ""});
}

static void drop_from_file(Yaml *root, const char *key) {
    Yaml *node = yaml_find(root, key);
    if (!node || !node->where.line) return;
    root->children.count--;
    memmove(node, node + 1, (size_t)(root->children.items + root->children.count - node) * sizeof *node);
}

/* Choosing one kind of step on the command line drops the file's settings for the others. */
static void drop_other_steps(Yaml *root, const char *name) {
    static const char *const kinds[] = {"step", "step_tolerance", "accuracy", NULL};
    if (word_index(name, kinds) < 0) return;
    for (int i = 0; kinds[i]; i++) drop_from_file(root, kinds[i]);
    for (int i = 0; i < KEYED_SETTINGS; i++) {
        if (!setting_applies((Setting)i, strcmp(name, "step") != 0))
            drop_from_file(root, setting_rows[i].key);
    }
}

/* Names hold dots themselves, so an entry is known by being there, or by the key that follows it. The length
 * of the entry of `map` that `name` reaches into; 0 if it names an entry itself. */
static size_t entry_length(Context *context, const Yaml *map, const char *name) {
    static const char *const inner_keys[] = {"file",   "column", "interpolation", "class", "interface",
                                             "random", NULL};
    const bool of_parameters = !strcmp(map->key, "parameters");
    if (yaml_find(map, name)) return 0;
    for (const char *dot = strchr(name, '.'); dot; dot = strchr(dot + 1, '.')) {
        const size_t length = (size_t)(dot - name);
        const Yaml *entry = yaml_find(map, text_copy(context, name, length));
        if (entry && entry->kind == YAML_MAP &&
            (!of_parameters || yaml_find(entry, text_copy(context, dot + 1, strcspn(dot + 1, ".")))))
            return length;
        if (word_index(dot + 1, inner_keys) >= 0 &&
            word_index(map->key, (const char *const[]){"signals", "subsystems", "measurements", NULL}) >= 0)
            return length;
    }
    return 0;
}

/* NAME is a study key, a key within a section, or else a parameter. */
static void apply_override(Context *context, Yaml *root, const char *assignment) {
    assignment = text_decode(context, "--set", assignment, strlen(assignment));
    const Location where = {text_format(context, "--set %s", assignment), 0};
    const char *equals = strchr(assignment, '=');
    if (!equals || equals == assignment) refuse(context, where, "expected NAME=VALUE");
    const char *name = text_copy(context, assignment, (size_t)(equals - assignment));
    const char *head = text_copy(context, name, strcspn(name, "."));
    Yaml *map = root;
    if (strcmp(head, name) != 0 && word_index(head, sections) >= 0) {
        map = section_of(context, root, head, where);
        name += strlen(head) + 1;
    } else if (word_index(name, top_level_keys(context)) < 0) {
        map = section_of(context, root, "parameters", where);
    }
    for (size_t length = 0; map != root && (length = entry_length(context, map, name)); name += length + 1)
        map = section_of(context, map, text_copy(context, name, length), where);
    yaml_put(context, map, name, *yaml_parse(context, equals + 1, where));
    if (map == root) drop_other_steps(root, name);
}

static void refuse_open_inputs(Context *context, const System *system) {
    for (int i = 0; i < system->inputs.count; i++) {
        if (system->inputs.items[i].source != NO_EXPR) continue;
        const Label *label = &system->variables.items[system->inputs.items[i].variable].label;
        refuse(context, label->where,
               "the input '%s' is not connected; connect it, bind it to a value, or feed it from a study's "
               "signals",
               label->name);
    }
}

void check_instance_count(Context *context, double count, Location where) {
    if (count > MOST_INSTANCES)
        refuse(context, where, "the study has %.3g instances; the limit is %g", count, MOST_INSTANCES);
}

void number_instances(Context *context, Study *study) {
    double count = (double)sampling_run_count(&study->sampling);
    for (int i = 0; study->sampling.design == DESIGN_SUBSET && i < study->factors.count; i++) {
        const Label *label = &study->factors.items[i].label;
        if (study->factors.items[i].axis != SAMPLED)
            refuse(context, label->where,
                   "the design subset works at one point, so '%s' must be fixed or sampled", label->name);
    }
    for (int i = 0; i < study->axes.count; i++) count *= (double)study->axes.items[i].count;
    if (study->factors.count)
        check_instance_count(context, count, study->factors.items[study->factors.count - 1].label.where);
    int64_t stride = study->count = (int64_t)count;
    for (int i = 0; i < study->axes.count; i++)
        study->axes.items[i].stride = stride /= study->axes.items[i].count;
}

/* Numbers count by their value, so that neither layout nor comments nor spelling change a study. */
static Hash hash_tree(Hash hash, const Yaml *node) {
    double number = 0;
    hash = hash_bytes(hash_string(hash, node->key), &node->children.count, sizeof node->children.count);
    hash = number_parse(node->text, &number) ? hash_bytes(hash, &number, sizeof number)
                                             : hash_string(hash, node->text);
    for (int i = 0; i < node->children.count; i++) hash = hash_tree(hash, &node->children.items[i]);
    return hash;
}

/* Files count by their content, not by their names. The audit changes no row. */
static void take_fingerprint(Reading *reading) {
    Study *study = reading->study;
    for (const char *const *key = top_level_keys(reading->context); *key; key++) {
        const Yaml *node = yaml_find(reading->root, *key);
        if (node && word_index(*key, (const char *const[]){"model", "class", "table", "signals", "subsystems",
                                                           "audit", "measurements", "libraries", NULL}) < 0) {
            study->fingerprint = hash_tree(study->fingerprint, node);
        }
    }
    for (int i = 0; i < study->factors.count; i++) {
        const Factor *factor = &study->factors.items[i];
        const size_t size = factor->values.listed ? (size_t)factor->values.count * sizeof(double) : 0;
        study->fingerprint =
            hash_bytes(hash_string(study->fingerprint, factor->label.name), factor->values.listed, size);
    }
}

static const char *arguments_of(Context *context, const StudySource *source) {
    if (source->text || source->subsystem_count) return "";
    Text text = {.context = context};
    text_add(&text, "%s", shell_word(context, source->path));
    for (int i = 0; source->overrides && source->overrides[i]; i++)
        text_add(&text, " --set %s", shell_word(context, source->overrides[i]));
    return text.chars;
}

Study *study_read(Context *context, const StudySource *source) {
    Study *study = NEW(context, Study, 1);
    study->path = text_format(context, "%s", source->path);
    study->arguments = arguments_of(context, source);
    const char *text =
        source->text ? text_decode(context, study->path, source->text, strlen(source->text)) : NULL;
    Reading reading = {
        .context = context, .study = study, .source = source, .root = read_tree(context, study->path, text)};
    for (int i = 0; source->overrides && source->overrides[i]; i++)
        apply_override(context, reading.root, source->overrides[i]);
    yaml_expect_keys(context, reading.root, top_level_keys(context));
    read_system(&reading, source, file_kind(study->path) == FILE_MODELICA ? text : NULL);
    read_settings(&reading);
    read_signals(&reading);
    refuse_open_inputs(context, study->system);
    read_parameters(&reading);
    number_instances(context, study);
    bind_parameters(&reading);
    route_blackboxes(&reading);
    settle_accuracy(&reading);
    read_measurements(&reading);
    read_observations(&reading);
    find_limits(&reading);
    take_fingerprint(&reading);
    reading.fingerprint = study->fingerprint;
    study->reading = memcpy(NEW(context, Reading, 1), &reading, sizeof reading);
    return study;
}
