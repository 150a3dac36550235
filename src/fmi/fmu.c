#include "fmi/fmu.h"

#include "base/file.h"
#include "base/text.h"

#include <ctype.h>
#include <dirent.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#ifdef __aarch64__
static const char *const platforms[] = {"aarch64-linux", "linux64"};
#else
static const char *const platforms[] = {"x86_64-linux", "linux64"};
#endif

enum { DESCRIPTION_SIZE_LIMIT = 256 << 20 };
/* A black box's Jacobian is dense. */
enum { MOST_PORTS = 2000 };

static const char *const interface_elements[] = {
    [INTERFACE_ME] = "ModelExchange", [INTERFACE_CS] = "CoSimulation"};
static const char *const interface_names[] = {
    [INTERFACE_ME] = "Model Exchange", [INTERFACE_CS] = "Co-Simulation"};

static int read_version(Context *context, const Xml *root) {
    if (!xml_is(root, "fmiModelDescription"))
        refuse(context, root->where, "expected <fmiModelDescription>, not <%s>", root->name);
    const char *version = xml_require(context, root, "fmiVersion");
    if (strncmp(version, "2.", 2) != 0 && strncmp(version, "3.", 2) != 0)
        refuse(context, root->where, "this is FMI %s; export the model as FMI 2.0 or 3.0", version);
    return *version - '0';
}

static const char *list_platforms(Context *context, const char *folder) {
    const char *names[16];
    int count = 0;
    DIR *binaries = opendir(text_format(context, "%s/binaries", folder));
    for (const struct dirent *entry; binaries && count < COUNT_OF(names) && (entry = readdir(binaries));) {
        if (*entry->d_name != '.') names[count++] = text_format(context, "%s", entry->d_name);
    }
    if (binaries) closedir(binaries);
    Text text = {.context = context};
    for (int i = 0; i < count; i++) text_add(&text, "%s %s", i ? "," : "it has folders for", names[i]);
    return count ? text.chars : "it has no binaries";
}

/* NULL if there is none. */
static const char *find_binary(Context *context, const char *folder, const Xml *element) {
    const char *identifier = xml_require(context, element, "modelIdentifier");
    if (strchr(identifier, '/'))
        refuse(context, element->where, "modelIdentifier must be a name, not a path");
    for (int i = 0; i < COUNT_OF(platforms); i++) {
        const char *path = text_format(context, "%s/binaries/%s/%s.so", folder, platforms[i], identifier);
        if (access(path, F_OK) == 0) return path;
    }
    return NULL;
}

static const char *file_uri(Context *context, const char *path) {
    Text uri = {.context = context};
    text_add(&uri, "file://");
    for (const unsigned char *at = (const unsigned char *)path; *at; at++) {
        const bool is_plain = *at < 128 && (isalnum(*at) || strchr("/-._~", *at));
        text_add(&uri, is_plain ? "%c" : "%%%02X", *at);
    }
    return uri.chars;
}

static Abilities read_claims(Context *context, const Xml *element, const BlackBox *blackbox,
                             Interface interface) {
    const bool exchanges = interface == INTERFACE_ME;
    bool has_smooth_input = false;
    for (int j = 0; j < blackbox->inputs.count; j++)
        has_smooth_input |= blackbox->variables.items[blackbox->inputs.items[j]].smooth;
    const bool interpolates = has_smooth_input && (xml_flag(context, element, "canInterpolateInputs") ||
                                                   xml_flag(context, element, "providesIntermediateUpdate"));
    return (Abilities){.runs = true,
                       .input_order = exchanges || interpolates ? 3 : 0,
                       .output_slopes = xml_number(context, element, "maxOutputDerivativeOrder", 0) > 0,
                       .shows_states = exchanges || blackbox->states.count,
                       .directional = xml_flag(context, element, "providesDirectionalDerivative") ||
                                      xml_flag(context, element, "providesDirectionalDerivatives"),
                       .rolls_back = exchanges || xml_flag(context, element, "canGetAndSetFMUstate") ||
                                     xml_flag(context, element, "canGetAndSetFMUState"),
                       .variable_step =
                           exchanges || xml_flag(context, element, "canHandleVariableCommunicationStepSize")};
}

static void read_interfaces(Context *context, const FmuSource *source, const char *folder, Fmu *fmu,
                            BlackBox *blackbox) {
    const Xml *root = fmu->description, *found = NULL;
    const Location file = {blackbox->file, 0};
    for (int interface = 0; interface < INTERFACE_COUNT; interface++) {
        const Xml *element = xml_child(root, interface_elements[interface]);
        const bool is_wanted = !source->interface || interface == (int)*source->interface;
        if (!element && source->interface && is_wanted)
            refuse(context, blackbox->label.where, "%s does not offer %s", blackbox->file,
                   interface_names[interface]);
        if (!element) continue;
        if (is_wanted) found = element;
        fmu->binaries[interface] = find_binary(context, folder, element);
        if (fmu->binaries[interface])
            blackbox->claimed[interface] = read_claims(context, element, blackbox, (Interface)interface);
    }
    if (!found) refuse(context, root->where, "it offers neither Model Exchange nor Co-Simulation");
    if (source->interface ? blackbox->claimed[*source->interface].runs
                          : blackbox->claimed[INTERFACE_ME].runs || blackbox->claimed[INTERFACE_CS].runs)
        return;
    refuse(context, file, "there is no Linux binary, binaries/%s/%s.so: %s; export the FMU for 64-bit Linux",
           platforms[fmu->version == 2], xml_text(found, "modelIdentifier"), list_platforms(context, folder));
}

static void check_sizes(Context *context, const FmuSource *source, BlackBox *blackbox) {
    const bool may_step =
        blackbox->claimed[INTERFACE_CS].runs && (!source->interface || *source->interface == INTERFACE_CS);
    if (blackbox->states.count > MOST_PORTS && may_step) {
        blackbox->states.count = blackbox->derivatives.count = 0;
        blackbox->claimed[INTERFACE_ME].runs = blackbox->claimed[INTERFACE_CS].shows_states =
            blackbox->claimed[INTERFACE_CS].directional = false;
    }
    if (blackbox->states.count <= MOST_PORTS && blackbox->inputs.count <= MOST_PORTS &&
        blackbox->outputs.count <= 10 * MOST_PORTS)
        return;
    refuse(context, (Location){blackbox->file, 0},
           "it has %d states, %d inputs and %d outputs; the limits are %d, %d and %d", blackbox->states.count,
           blackbox->inputs.count, blackbox->outputs.count, MOST_PORTS, MOST_PORTS, 10 * MOST_PORTS);
}

static void read_categories(Context *context, Fmu *fmu) {
    EACH_CHILD(category, xml_child(fmu->description, "LogCategories")) {
        const char *name = xml_text_or(category, "name", "");
        if (!strncmp(name, "logStatus", strlen("logStatus"))) APPEND(context, fmu->categories, name);
    }
}

static void read_times(Context *context, const Xml *root, BlackBox *blackbox) {
    const Xml *experiment = xml_child(root, "DefaultExperiment");
    const double unit = blackbox->time_unit, step = unit * xml_number(context, experiment, "stepSize", NAN);
    blackbox->experiment = (Experiment){unit * xml_number(context, experiment, "startTime", NAN),
                                        unit * xml_number(context, experiment, "stopTime", NAN),
                                        step > 0 ? step : NAN, (experiment ? experiment : root)->where};
    blackbox->internal_step =
        unit * xml_number(context, xml_child(root, "CoSimulation"), "fixedInternalStepSize", 0);
}

BlackBox *fmu_read(Unpacker *unpacker, const FmuSource *source) {
    Context *context = unpacker->context;
    const char *shown = source->file.shown, *folder = archive_unpack(unpacker, source->file);
    const char *path = text_format(context, "%s/modelDescription.xml", folder);
    if (access(path, F_OK) != 0)
        refuse(context, (Location){shown, 0},
               "this is not an FMU: it has no modelDescription.xml at its top");
    const Xml *root =
        xml_parse(context, file_read_text(context, path, DESCRIPTION_SIZE_LIMIT, (Location){shown, 0}),
                  text_format(context, "%s/modelDescription.xml", shown));
    const Xml *exchange = xml_child(root, "ModelExchange");
    const int version = read_version(context, root);
    const char *resources = text_format(context, "%s/resources", folder);
    Fmu *fmu = NEW(context, Fmu, 1);
    *fmu = (Fmu){version, root, xml_require(context, root, version == 2 ? "guid" : "instantiationToken"),
                 .resources =
                     version == 2 ? file_uri(context, resources) : text_format(context, "%s/", resources)};
    BlackBox *blackbox = NEW(context, BlackBox, 1);
    *blackbox = (BlackBox){
        source->label,
        .prefix = *source->label.name ? text_format(context, "%s.", source->label.name) : "",
        .file = shown,
        .kind = version == 2 ? "FMI 2" : "FMI 3",
        .binding = version == 2 ? &fmi2_binding : &fmi3_binding,
        .source = fmu,
        .completes_steps = version == 2 ? !xml_flag(context, exchange, "completedIntegratorStepNotNeeded")
                                        : xml_flag(context, exchange, "needsCompletedIntegratorStep"),
        .undoes_discards = version == 3,
        .time_unit = 1,
        .interface_is_named = source->interface != NULL,
        .interface = source->interface ? *source->interface : INTERFACE_ME};
    if (!*blackbox->label.name) blackbox->label.name = xml_text_or(root, "modelName", "model");
    blackbox->label.description = xml_text_or(root, "description", "");
    read_categories(context, fmu);
    fmu_read_variables(context, source, fmu, blackbox);
    read_times(context, root, blackbox);
    read_interfaces(context, source, folder, fmu, blackbox);
    check_sizes(context, source, blackbox);
    return blackbox;
}
