#include "modelica/modelica.h"

#include "base/file.h"
#include "base/text.h"
#include "modelica/flatten/flatten.h"
#include "structure/assemble.h"

#include <math.h>
#include <string.h>

typedef struct {
    const ModelSource *source;
    const Class *library, *file;
    Path within;
    bool is_base, is_from_omc;
    const char *class_name; /* once it is known */
    Reader reader;
    long effort; /* of the readings before this one */
    Error *survey;
    System *system;
} Reading;

static Reader reader_on(Graph *graph) {
    return (Reader){graph->context, graph, flat_create(graph), .evaluate = flatten_in};
}

/* The package's last class of a kind; else that of the last package inside it that has one. */
static Member *last_of_kind(Reader *reader, const Instance *package, ClassKind kind) {
    for (int i = package->members.count; i--;) {
        const Class *definition = package->members.items[i]->element->definition;
        if (definition && definition->kind == kind && !definition->partial) return package->members.items[i];
    }
    Member *found = NULL;
    for (int i = package->members.count; i-- && !found;) {
        const Class *definition = package->members.items[i]->element->definition;
        if (!definition || definition->kind != CLASS_PACKAGE || definition->is_short) continue;
        descend(reader->flat, definition->where);
        found = last_of_kind(reader, contents_of(reader, package->members.items[i]), kind);
        ascend(reader->flat);
    }
    return found;
}

static const Member *system_class(Reader *reader, Scope *file, const ModelSource *source) {
    const Location start = {source->path, 1};
    if (!source->class_name) {
        const Member *last = last_of_kind(reader, file->instance, CLASS_MODEL);
        if (!last) last = last_of_kind(reader, file->instance, CLASS_BLOCK);
        if (!last) refuse(reader->context, start, "the file has no model");
        return last;
    }
    const Location where = source->named_at.file ? source->named_at : (Location){source->path, 0};
    const Term *name = parse_lone_expression(reader->context, source->class_name, where);
    const Member *named = name->kind == TERM_NAME ? find_class(reader, file, &name->path) : NULL;
    if (!named || named->element->definition->kind > CLASS_BLOCK || named->element->definition->partial) {
        refuse(reader->context, where, "'%s' is not a model that can be run", source->class_name);
    }
    return named;
}

/* That of the model, or else of a class that it extends. */
static Experiment read_experiment(Reader *reader, const Instance *system) {
    static const char *const names[] = {"StartTime", "StopTime", "Interval", "__Dymola_NumberOfIntervals"};
    double values[] = {NAN, NAN, NAN, NAN};
    Scope *scope = system->scopes.items[0];
    for (int i = 1; i < system->scopes.count && !scope->definition->experiment; i++) {
        scope = system->scopes.items[i];
    }
    const Modification *experiment = scope->definition->experiment;
    for (int i = 0; experiment && i < experiment->arguments.count; i++) {
        const Modification *argument = experiment->arguments.items[i];
        for (int k = 0; k < COUNT_OF(names); k++) {
            if (!argument->value || strcmp(argument->name, names[k]) != 0) continue;
            const Value value = flatten(reader, &(Place){scope, .guard = ONE}, argument->value);
            values[k] = structural_value(reader, require_scalar(reader, value, TYPE_REAL, argument->where),
                                         argument->where);
        }
    }
    if (isnan(values[2]) && values[3] >= 1) {
        values[2] = (values[1] - (isnan(values[0]) ? 0 : values[0])) / values[3];
    }
    return (Experiment){values[0], values[1], values[2],
                        experiment ? experiment->where : system->scopes.items[0]->definition->where};
}

static void read_system(void *argument) {
    Reading *reading = argument;
    Reader *reader = &reading->reader;
    const ModelSource *source = reading->source;
    *reader = reader_on(graph_create(reader->context));
    reader->flat->effort = reading->effort;
    reader->flat->survey = reading->survey;
    reader->is_one_partition = source->subsystem != NULL;
    reader->is_base = reader->flat->is_preflattened = reading->is_base;
    reader->flat->is_indivisible = source->subsystem != NULL;
    reader->flat->groupings = source->groupings;
    reader->flat->reader = reader;
    reader->flat->parameter_value = parameter_value;
    reader->files = source->files;
    reader->overrides = source->overrides;
    for (int i = 0; i < source->override_count; i++) {
        names_put(reader->context, &reader->override_names, source->overrides[i].name, i);
    }
    const Member *class_ =
        system_class(reader, open_file(reader, reading->library, reading->file, &reading->within), source);
    if (!reading->is_base) reading->class_name = member_name(reader, class_);
    Instance *instance = instantiate(
        reader, class_->element->definition, class_->scope,
        (Instance){.where = class_->element->where,
                   .prefix =
                       source->subsystem ? text_format(reader->context, "%s.", source->subsystem) : ""});
    collect_system(reader, instance,
                   source->subsystem     ? source->subsystem
                   : reading->class_name ? reading->class_name
                                         : class_->element->name);
    const Experiment experiment = read_experiment(reader, instance);

    reader->flat->parameter_count = reader->fixed.count;
    reading->system = assemble(reader->flat);
    if (reading->survey) return;
    order_parameters(reader, reading->system);
    for (int i = 0; i < reading->system->parameters.count; i++) {
        Parameter *parameter = &reading->system->parameters.items[i];
        parameter->structural |= parameter->is_frozen;
        parameter->locked |= parameter->is_frozen && !reading->is_from_omc;
    }
    reading->system->experiment = experiment;
}

/* After a refusal: whether another reading, with more conditions decided, could go better. */
static bool decide_more(Reader *reader) {
    if (reader->flat->effort > MAX_EFFORT) return false;
    if (reader->undecided) reader->undecided->must_decide = true;
    if (!reader->flat->unsolvable.count) return reader->undecided != NULL;
    bool *is_involved = NEW(reader->context, bool, reader->graph->nodes.count), decided = false;
    expr_list(reader->graph, reader->flat->unsolvable.items, reader->flat->unsolvable.count, ANY_NODE,
              &reader->flat->nodes);
    for (int i = 0; i < reader->flat->nodes.count; i++) {
        const Node node = expr_node(reader->graph, reader->flat->nodes.items[i]);
        /* A condition cannot be at fault unless it chooses between variables. */
        if (node.op == OP_IF && (node.uses & USES(OP_SYMBOL))) is_involved[node.arguments[0]] = true;
    }
    for (int i = 0; i < reader->kept.count; i++) {
        const KeptCondition *kept = &reader->kept.items[i];
        if (is_involved[kept->truth]) decided = kept->term->must_decide = true;
    }
    return decided;
}

/* Reads the model once more, and adds to the message each other construct that is outside the subset. */
static void list_refused(Reading *reading, Error *error) {
    enum { RESERVE = 320 }; /* for a count, and the advice to install omc */
    const Warning first = reading->reader.flat->refused.items[0];
    Context *context = reading->reader.context;
    reading->survey = NEW(context, Error, 1);
    context_try(context, read_system, reading, reading->survey);
    const Flat *flat = reading->reader.flat;
    Text text = {.context = context};
    text_add(&text, "%s", error->message);
    int listed = 0, left_out = 0;
    for (int i = 0; i < flat->refused.count; i++) {
        const Warning *each = &flat->refused.items[i];
        if (each->where.line == first.where.line && !strcmp(each->text, first.text)) continue;
        if (text.length + strlen(each->text) + RESERVE > sizeof error->message) {
            left_out++;
            continue;
        }
        const int length = (int)strlen(each->text);
        text_add(&text, "%s\n  line %d: %.*s", listed++ ? "" : ". So are:", each->where.line,
                 length - (each->text[length - 1] == ','), each->text);
    }
    if (left_out) text_add(&text, "\n  and at least %d more", left_out);
    fail(error, error->status, "%s", text.chars);
}

static bool read_until_decided(Reading *reading, Error *error) {
    enum { READING_COST = 50000 };
    Context *context = reading->reader.context;
    while (!context_try(context, read_system, reading, error)) {
        if (error->status != SALVO_ERROR_INPUT) context_raise(context, error);
        if (!decide_more(&reading->reader)) return false;
        reading->effort = reading->reader.flat->effort + READING_COST;
    }
    for (int i = 0; i < reading->reader.flat->warnings.count; i++) {
        const Warning *warning = &reading->reader.flat->warnings.items[i];
        context_warn(context, warning->where, "%s", warning->text);
    }
    return true;
}

/* `reason` is why the built-in reader could not take the file, if there is one. */
static System *read_through_omc(Context *context, const ModelSource *source, bool is_within,
                                const char *class_name, const char *reason) {
    const Location where = source->named_at.file ? source->named_at : (Location){source->path, 0};
    OmcRequest request = {source->path,
                          source->text,
                          is_within,
                          plain_name(context, class_name, where),
                          where,
                          source->libraries,
                          .overrides = source->overrides,
                          source->override_count,
                          reason};
    Override *own = NEW(context, Override, source->override_count);
    for (int i = 0; source->subsystem && i < source->override_count; i++) {
        const size_t length = strlen(source->subsystem);
        own[i] = source->overrides[i];
        own[i].name = !strncmp(own[i].name, source->subsystem, length) && own[i].name[length] == '.'
                          ? own[i].name + length + 1
                          : "";
        request.overrides = own;
    }
    const Flattened flattened = omc_flatten(context, &request);
    ModelSource flat = *source;
    flat.path = flattened.file->where.file;
    flat.class_name = NULL;
    Reading reading = {&flat,
                       parse_library(context, flattened.text),
                       flattened.file,
                       .is_base = true,
                       .is_from_omc = true,
                       .class_name = request.class_name,
                       .reader.context = context};
    Error error;
    if (!read_until_decided(&reading, &error)) context_raise(context, &error);
    if (source->files.hash) *source->files.hash = hash_string(*source->files.hash, flattened.text);
    const char *description = reading.system->label.description;
    reading.system->label.description =
        text_format(context, "%s%s(flattened by OpenModelica)", description, *description ? " " : "");
    return reading.system;
}

System *modelica_read(Context *context, const ModelSource *given) {
    ModelSource source = *given;
    if (!source.path) return read_through_omc(context, &source, false, source.class_name, NULL);
    if (!source.text) source.text = file_read_text(context, source.path, MAX_FILE_SIZE, source.named_at);
    Reading reading = {&source, parse_library(context, source.text), .is_base = is_base_modelica(source.text),
                       .reader.context = context};
    reading.file = parse_file(context, source.path, source.text, NULL, &reading.within);
    Error error;
    const bool has_groupings = source.groupings.count && !reading.is_base;
    if (read_until_decided(&reading, &error) && !has_groupings) return reading.system;
    const bool is_outside = reading.reader.flat->refused.count, lacks_class = reading.reader.lacks_class;
    const char *class_name = reading.class_name ? reading.class_name : source.class_name;
    if (is_outside) list_refused(&reading, &error);
    if (reading.is_base || !class_name || !(is_outside || lacks_class || reading.system))
        context_raise(context, &error);
    return read_through_omc(context, &source, reading.within.parts.count, class_name,
                            reading.system ? NULL : error.message);
}

Expr modelica_read_expression(Graph *graph, const char *text, Location where, const Vocabulary *vocabulary) {
    Reader reader = reader_on(graph);
    reader.vocabulary = vocabulary;
    Term *term = parse_lone_expression(reader.context, text, where);
    const Class nothing = {CLASS_PACKAGE, "", .where = where};
    open_file(&reader, parse_library(reader.context, text), &nothing, &(Path){0});
    return require_scalar(&reader, flatten(&reader, &(Place){.guard = ONE}, term), TYPE_REAL, where);
}
