/* The variables of modelDescription.xml, with arrays spread into their elements, and its ModelStructure.
 *
 * FMI 2 points at a variable by its position, and FMI 3 by its value reference. Here both are its "key". */
#include "fmi/fmu.h"

#include "base/names.h"
#include "base/text.h"
#include "blackbox/scalar.h"

#include <math.h>
#include <string.h>

enum { MOST_SCALARS = 1000000, MOST_DIMENSIONS = 8 };

typedef struct {
    const Xml *element;  /* has the name and the causality */
    const Xml *typed;    /* has the type and the start */
    const Xml *declared; /* gives defaults for those of `typed`; may be NULL */
    int first, count;    /* its variables in the black box */
    IntList sizes, declared_sizes;
} Declaration;

typedef struct {
    Context *context;
    const FmuSource *source;
    int version;
    BlackBox *blackbox;
    LIST(Declaration) declarations;
    Names keys, types, names;
    LIST(const Xml *) definitions;
} Reader;

static const char *key_of(Context *context, double number) {
    return text_format(context, "%.0f", number);
}

static Declaration *find_key(const Reader *reader, const Xml *node, double key) {
    const int index = names_find(&reader->keys, key_of(reader->context, key));
    if (index >= 0) return &reader->declarations.items[index];
    refuse(reader->context, node->where, "no variable has the %s %.15g",
           reader->version == 2 ? "index" : "value reference", key);
}

static double required_number(Context *context, const Xml *node, const char *attribute) {
    xml_require(context, node, attribute);
    return xml_number(context, node, attribute, NAN);
}

static void declare(Reader *reader, const Xml *root) {
    Context *context = reader->context;
    EACH_CHILD(type, xml_child(root, "TypeDefinitions")) {
        const Xml *definition = reader->version == 2 ? type->first_child : type;
        names_put(context, &reader->types, xml_require(context, type, "name"),
                  APPEND(context, reader->definitions, definition));
    }
    EACH_CHILD(element, xml_child(root, "ModelVariables")) {
        const Xml *typed = reader->version == 2 ? element->first_child : element;
        const char *name = xml_require(context, element, "name");
        if (!typed) refuse(context, element->where, "the variable '%s' has no type", name);
        if (xml_is(typed, "Clock")) {
            refuse(context, element->where,
                   "'%s' is a clock, and clocks are not supported; export the model with time events in "
                   "their place",
                   name);
        }
        const int type = names_find(&reader->types, xml_text_or(typed, "declaredType", ""));
        const int index = APPEND(context, reader->declarations,
                                 ((Declaration){element, typed,
                                                .declared = type < 0 || !reader->definitions.items
                                                                ? NULL
                                                                : reader->definitions.items[type]}));
        names_put(context, &reader->keys,
                  key_of(context, reader->version == 2 ? index + 1
                                                       : required_number(context, element, "valueReference")),
                  index);
    }
}

static Scalar scalar_of(const Reader *reader, const Xml *typed) {
#define AS_WORD(name, Type, word) #word,
    static const char *const words[SCALAR_COUNT] = {EACH_NUMERIC_SCALAR(AS_WORD) "String", "Binary"};
    const bool old = reader->version == 2;
    if (xml_is(typed, "Enumeration")) return old ? SCALAR_INT32 : SCALAR_INT64;
    if (old && (xml_is(typed, "Real") || xml_is(typed, "Integer")))
        return xml_is(typed, "Real") ? SCALAR_FLOAT64 : SCALAR_INT32;
    for (int type = 0; type < SCALAR_COUNT; type++) {
        if (xml_is(typed, words[type]) && (!old || type == SCALAR_BOOLEAN || type == SCALAR_STRING))
            return (Scalar)type;
    }
    refuse(reader->context, typed->where, "<%s> is not a type of FMI %d", typed->name, reader->version);
}

static BlackBoxCausality causality_of(const Xml *element) {
    static const char *const words[] = {[BLACKBOX_INPUT] = "input",
                                        [BLACKBOX_OUTPUT] = "output",
                                        [BLACKBOX_PARAMETER] = "parameter",
                                        [BLACKBOX_STRUCTURAL] = "structuralParameter"};
    for (int causality = BLACKBOX_INPUT; causality < COUNT_OF(words); causality++) {
        if (xml_says(element, "causality", words[causality])) return (BlackBoxCausality)causality;
    }
    return BLACKBOX_LOCAL;
}

/* What a structural parameter is given under the name of `named`, which is it or an alias. */
static void find_size(const Reader *reader, const Xml *named, double *size, Location *where) {
    const FmuSource *source = reader->source;
    const char *name = text_format(reader->context, "%s%s", reader->blackbox->prefix,
                                   xml_require(reader->context, named, "name"));
    const double found = source->find_size ? source->find_size(source->state, name) : NAN;
    if (!isnan(found)) *size = found, *where = source->label.where;
    for (int i = 0; i < source->override_count; i++) {
        if (!strcmp(source->overrides[i].name, name))
            *size = source->overrides[i].value, *where = source->overrides[i].where;
    }
}

static int read_dimension(const Reader *reader, const Xml *dimension, bool as_declared) {
    Context *context = reader->context;
    Location where = dimension->where;
    double size = xml_number(context, dimension, "start", NAN);
    if (isnan(size)) {
        const Xml *parameter =
            find_key(reader, dimension, required_number(context, dimension, "valueReference"))->element;
        size = required_number(context, parameter, "start");
        if (!as_declared && causality_of(parameter) == BLACKBOX_STRUCTURAL) {
            find_size(reader, parameter, &size, &where);
            EACH_CHILD(alias, parameter) {
                if (xml_is(alias, "Alias")) find_size(reader, alias, &size, &where);
            }
        }
    }
    if (!(size >= 0 && size <= MOST_SCALARS && size == floor(size)))
        refuse(context, where, "an array's size must be a whole number from 0 to %d, not %.15g", MOST_SCALARS,
               size);
    return (int)size;
}

/* Where an element lies in the array as it is declared, which its start values are for; -1 if outside it. */
static int declared_place(const Declaration *declaration, int element) {
    double place = 0, stride = 1;
    for (int d = declaration->sizes.count - 1; d >= 0; element /= declaration->sizes.items[d--]) {
        const int index = element % declaration->sizes.items[d];
        if (index >= declaration->declared_sizes.items[d]) return -1;
        place += index * stride;
        stride *= declaration->declared_sizes.items[d];
    }
    return place < MOST_SCALARS ? (int)place : -1;
}

/* Such as "[2,1]". The last index runs fastest. */
static const char *subscript(Context *context, IntList sizes, int element) {
    const char *text = "";
    for (int d = sizes.count - 1; d >= 0; element /= sizes.items[d--])
        text =
            text_format(context, "%c%d%s", d ? ',' : '[', element % sizes.items[d] + 1, *text ? text : "]");
    return text;
}

static BlackBoxVariable describe(const Reader *reader, const Declaration *declaration) {
    Context *context = reader->context;
    const Xml *element = declaration->element, *typed = declaration->typed, *declared = declaration->declared;
    const double reference = required_number(context, element, "valueReference");
    const double nominal =
        fabs(xml_number(context, typed, "nominal", xml_number(context, declared, "nominal", 1)));
    if (!(reference >= 0 && reference <= UINT32_MAX))
        refuse(context, element->where, "valueReference must be from 0 to 2^32 - 1");
    BlackBoxVariable variable = {{"", xml_text_or(typed, "unit", xml_text_or(declared, "unit", "")),
                                  xml_text_or(element, "description", ""), element->where},
                                 scalar_of(reader, typed),
                                 causality_of(element),
                                 (unsigned)reference,
                                 .nominal = nominal > 0 && isfinite(nominal) ? nominal : 1};
    variable.is_relative =
        xml_number(context, typed, "relativeQuantity", xml_flag(context, declared, "relativeQuantity")) != 0;
    variable.discrete = !scalar_is_real(variable.type) ||
                        strcmp(xml_text_or(element, "variability", "continuous"), "continuous") != 0;
    variable.settable =
        (xml_text(typed, "start") || xml_child(typed, "Start") || variable.causality >= BLACKBOX_PARAMETER) &&
        !xml_says(element, "variability", "constant") && !xml_says(element, "initial", "calculated");
    variable.smooth = variable.causality == BLACKBOX_INPUT && variable.type == SCALAR_FLOAT64 &&
                      !variable.discrete &&
                      (reader->version == 2 || xml_flag(context, element, "intermediateUpdate"));
    EACH_CHILD(item, declared) {
        if (xml_is(item, "Item"))
            APPEND(context, variable.items,
                   ((EnumerationItem){xml_require(context, item, "name"),
                                      required_number(context, item, "value")}));
    }
    return variable;
}

static void add_variable(Reader *reader, BlackBoxVariable variable) {
    BlackBox *blackbox = reader->blackbox;
    if (names_find(&reader->names, variable.label.name) >= 0)
        refuse(reader->context, variable.label.where, "two variables are named '%s'", variable.label.name);
    const int index = APPEND(reader->context, blackbox->variables, variable);
    names_put(reader->context, &reader->names, variable.label.name, index);
    if (!scalar_is_number(variable.type)) return;
    if (variable.causality == BLACKBOX_INPUT) APPEND(reader->context, blackbox->inputs, index);
    if (variable.causality == BLACKBOX_OUTPUT) APPEND(reader->context, blackbox->outputs, index);
    blackbox->has_single_precision |=
        variable.type == SCALAR_FLOAT32 && !variable.discrete && variable.causality < BLACKBOX_PARAMETER;
}

static void add_elements(Reader *reader, const Declaration *declaration, BlackBoxVariable variable,
                         const Xml *named) {
    Context *context = reader->context;
    if (variable.elements > MOST_SCALARS - reader->blackbox->variables.count)
        refuse(context, named->where, "the FMU has more than %d scalar variables", MOST_SCALARS);
    const Xml *typed = declaration->typed;
    const Numbers starts =
        scalar_is_number(variable.type) ? xml_numbers(context, typed, "start") : (Numbers){0};
    LIST(const char *) texts = {0};
    EACH_CHILD(child, typed) {
        if (xml_is(child, "Start")) APPEND(context, texts, xml_text_or(child, "value", ""));
    }
    variable.alias_offset = reader->blackbox->variables.count - declaration->first;
    const int count = starts.count ? starts.count : texts.count;
    for (variable.element = 0; variable.element < variable.elements; variable.element++) {
        const int place = count <= 1 ? 0 : declared_place(declaration, variable.element);
        variable.label.name = text_format(context, "%s%s", xml_require(context, named, "name"),
                                          subscript(context, declaration->sizes, variable.element));
        variable.lacks_start = variable.settable && place < 0;
        variable.start = place >= 0 && place < starts.count ? starts.items[place] : 0;
        variable.start_text =
            place >= 0 && place < texts.count ? texts.items[place] : xml_text_or(typed, "start", "");
        if (variable.type == SCALAR_BINARY && !hex_decode(context, variable.start_text))
            refuse(context, named->where, "a Binary starts as pairs of hexadecimal digits");
        add_variable(reader, variable);
    }
}

static void read_time_unit(const Reader *reader, const Declaration *declaration) {
    static const char *second[] = {"s", "1", NULL};
    Context *context = reader->context;
    const Xml *element = declaration->element;
    const char *name =
        xml_text_or(declaration->typed, "unit", xml_text_or(declaration->declared, "unit", ""));
    const Xml *base = base_unit(xml_child(element->parent->parent, "UnitDefinitions"), name);
    const double factor = xml_number(context, base, "factor", 1);
    if (base && same_dimension(context, base, &(Xml){.attributes = second}) && factor > 0 &&
        isfinite(factor)) {
        reader->blackbox->time_unit = factor;
    } else if (*name && strcmp(name, "s") != 0) {
        context_warn(
            context, element->where,
            "'%s' is in %s, which is not defined as a unit of time, so it gets the seconds unconverted",
            xml_text(element, "name"), name);
    }
}

static void spread(Reader *reader, Declaration *declaration) {
    Context *context = reader->context;
    double elements = 1;
    bool is_resized = false;
    declaration->first = reader->blackbox->variables.count;
    if (xml_says(declaration->element, "causality", "independent")) {
        read_time_unit(reader, declaration);
        return;
    }
    EACH_CHILD(child, declaration->element) {
        if (!xml_is(child, "Dimension")) continue;
        if (declaration->sizes.count == MOST_DIMENSIONS)
            refuse(context, child->where, "an array may have %d dimensions", MOST_DIMENSIONS);
        const int size = read_dimension(reader, child, false), declared = read_dimension(reader, child, true);
        APPEND(context, declaration->sizes, size);
        APPEND(context, declaration->declared_sizes, declared);
        elements *= size;
        is_resized |= size != declared;
    }
    BlackBoxVariable variable = describe(reader, declaration);
    variable.is_element = declaration->sizes.count > 0;
    variable.is_given = is_resized; /* resizing voids its values */
    declaration->count = variable.elements = (int)fmin(elements, MOST_SCALARS + 1);
    add_elements(reader, declaration, variable, declaration->element);
    variable.causality = BLACKBOX_LOCAL;
    variable.settable = variable.smooth = false;
    EACH_CHILD(alias, declaration->element) {
        if (xml_is(alias, "Alias")) add_elements(reader, declaration, variable, alias);
    }
}

/* Returns the output or the derivative that `node` speaks of. */
static const Declaration *read_unknown(const Reader *reader, const Xml *node) {
    Context *context = reader->context;
    const Declaration *unknown = find_key(
        reader, node, required_number(context, node, reader->version == 2 ? "index" : "valueReference"));
    const Numbers keys = xml_numbers(context, node, "dependencies");
    IntList dependencies = {0};
    for (int i = 0; i < keys.count; i++) {
        const Declaration *known = find_key(reader, node, keys.items[i]);
        if (known->count) APPEND(context, dependencies, known->first);
    }
    for (int i = unknown->first; i < unknown->first + unknown->count; i++) {
        reader->blackbox->variables.items[i].declares_dependencies = xml_text(node, "dependencies") != NULL;
        reader->blackbox->variables.items[i].dependencies = dependencies;
    }
    return unknown;
}

static void read_derivative(const Reader *reader, const Xml *node) {
    Context *context = reader->context;
    const Declaration *derivative = read_unknown(reader, node);
    const Declaration *state =
        find_key(reader, derivative->typed, required_number(context, derivative->typed, "derivative"));
    const BlackBoxVariable *variables = reader->blackbox->variables.items;
    if (state->count != derivative->count ||
        (state->count && (!scalar_is_real(variables[state->first].type) ||
                          variables[state->first].causality >= BLACKBOX_PARAMETER ||
                          !scalar_is_real(variables[derivative->first].type))))
        refuse(context, node->where, "a state and its derivative must be real variables of one size");
    for (int i = 0; i < state->count && reader->blackbox->states.count <= MOST_SCALARS; i++) {
        APPEND(context, reader->blackbox->states, state->first + i);
        APPEND(context, reader->blackbox->derivatives, derivative->first + i);
    }
}

static void read_structure(const Reader *reader, const Xml *root) {
    const Xml *structure = xml_child(root, "ModelStructure");
    double indicators =
        xml_number(reader->context, reader->version == 2 ? root : NULL, "numberOfEventIndicators", 0);
    EACH_CHILD(node, xml_child(structure, "Outputs")) read_unknown(reader, node);
    EACH_CHILD(node, xml_child(structure, "Derivatives")) read_derivative(reader, node);
    EACH_CHILD(node, structure) {
        if (xml_is(node, "Output")) read_unknown(reader, node);
        if (xml_is(node, "ContinuousStateDerivative")) read_derivative(reader, node);
        if (xml_is(node, "EventIndicator")) indicators += read_unknown(reader, node)->count;
    }
    if (!(indicators >= 0 && indicators <= MOST_SCALARS))
        refuse(reader->context, root->where, "the number of event indicators must be from 0 to %d",
               MOST_SCALARS);
    reader->blackbox->indicators = (int)indicators;
}

/* OpenModelica gives a state that is an output another name, and the start value goes with that. */
static void find_outputs_behind_states(const Reader *reader) {
    for (int i = 0; i < reader->blackbox->states.count; i++) {
        BlackBoxVariable *state = &reader->blackbox->variables.items[reader->blackbox->states.items[i]];
        const char *mark = strstr(state->label.name, "outputAlias_");
        const int output = mark ? names_find(&reader->names, mark + strlen("outputAlias_")) : -1;
        if (output >= 0 && !reader->blackbox->variables.items[output].settable)
            state->other_name = reader->blackbox->variables.items[output].label.name;
    }
}

void fmu_read_variables(Context *context, const FmuSource *source, const Fmu *fmu, BlackBox *blackbox) {
    Reader reader = {context, source, fmu->version, .blackbox = blackbox};
    declare(&reader, fmu->description);
    for (int i = 0; i < reader.declarations.count; i++) spread(&reader, &reader.declarations.items[i]);
    read_structure(&reader, fmu->description);
    find_outputs_behind_states(&reader);
}
