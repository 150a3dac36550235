/* Reads an FMU of FMI 2 or 3 as a black box. Nothing of it runs here. */
#ifndef SALVO_FMI_FMU_H
#define SALVO_FMI_FMU_H

#include "blackbox/binding.h"
#include "fmi/archive.h"
#include "fmi/xml.h"

/* A black box's `source`. */
typedef struct {
    int version;
    const Xml *description;
    const char *token, *resources; /* as its version wants them */
    const char *binaries[INTERFACE_COUNT];
    LIST(const char *) categories; /* of messages: those that it has for warnings and errors */
    bool completes_steps;          /* under Model Exchange it wants to hear of each */
} Fmu;

typedef struct {
    NamedFile file;
    Label label;                /* with no name for an FMU that is the whole system */
    const Interface *interface; /* NULL leaves the choice to the probe */
    const Override *overrides;  /* for its structural parameters; the last of a name counts */
    int override_count;
} FmuSource;

BlackBox *fmu_read(Unpacker *unpacker, const FmuSource *source);

/* variables.c: fills in the black box's variables, and which are states. */
void fmu_read_variables(Context *context, const FmuSource *source, const Fmu *fmu, BlackBox *blackbox);

extern const Binding fmi2_binding, fmi3_binding;

#endif
