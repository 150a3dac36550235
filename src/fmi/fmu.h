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
} Fmu;

typedef struct {
    NamedFile file;
    Label label;                /* with no name for an FMU that is the whole system */
    const Interface *interface; /* NULL leaves the choice to the probe */
    const Override *overrides;  /* for its structural parameters; the last of a name counts */
    int override_count;
    /* If not NULL, gives the value of one that they leave out, by its full name; or NaN. */
    double (*find_size)(void *state, const char *name);
    void *state;
} FmuSource;

BlackBox *fmu_read(Unpacker *unpacker, const FmuSource *source);

/* The <BaseUnit> of a unit among <UnitDefinitions> or an SSP's <Units>; NULL if there is none. */
const Xml *base_unit(const Xml *definitions, const char *name);
/* Whether two of those have the same dimension. The radian is none. */
bool same_dimension(Context *context, const Xml *a, const Xml *b);

/* variables.c: fills in the black box's variables, which are states, and its unit of time. */
void fmu_read_variables(Context *context, const FmuSource *source, const Fmu *fmu, BlackBox *blackbox);

extern const Binding fmi2_binding, fmi3_binding;

#endif
