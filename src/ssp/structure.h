/* The steps of ssp_read. Nested systems are flattened, so every name here is a full one. */
#ifndef SALVO_SSP_STRUCTURE_H
#define SALVO_SSP_STRUCTURE_H

#include "base/names.h"
#include "fmi/fmu.h"

typedef struct {
    NamedFile file;
    const char *package; /* the folder that it was unpacked into and may not leave; or NULL */
    const Xml *root;
} Document;

/* A unit's name, and the <Units> or <UnitDefinitions> that should define it. "" for none. */
typedef struct {
    const char *name;
    const Xml *definitions;
} Unit;

typedef struct {
    const char *name;
    const Xml *node;
    Unit unit;
    bool of_system;
    const Xml *connection; /* that feeds it; or NULL */
    int from;              /* the connector at the other end of that */
    int parameter;         /* the system's that holds its value; or -1 */
    bool is_source;        /* of some connection */
} Connector;

/* A value from a parameter set. */
typedef struct {
    const char *name;
    const Xml *value;   /* such as <Real value="1"/> */
    const Xml *mapping; /* the entry that led here; or NULL */
    Unit unit;
    bool is_used;
} Assignment;

typedef struct {
    const char *name;
    const Xml *node;
    NamedFile file;
} Component;

typedef struct {
    Context *context;
    Unpacker *unpacker;
    System *system;
    LIST(Component) components;
    LIST(Connector) connectors;
    LIST(Assignment) assignments;
    Names element_names, connector_names, assignment_names; /* the last assignment to a name counts */
    const Override *overrides;
    int override_count;
    int depth;
} Structure;

/* document.c */
const Document *document_read(Structure *structure, NamedFile file, const char *package,
                              const char *root_name);
/* The file that a `source` attribute names. */
NamedFile document_source(Structure *structure, const Document *document, const Xml *node);

/* assignments.c: reads the <ParameterBindings> of a system or a component, whose names begin
 * with `prefix`. */
void read_assignments(Structure *structure, const Document *document, const Xml *element, const char *prefix);

/* A value on its way along connections. */
typedef struct {
    Expr value;
    Unit unit;
    Enumeration items;
    bool is_relative; /* a difference, which units scale but do not shift */
} Flow;

/* conversion.c: converts to `unit`, unless `node` suppresses that, and applies the transformation in `node`,
 * which may be NULL. `items` are those of the variable at the very end. */
Flow convert(Structure *structure, Flow flow, Unit unit, Enumeration items, const Xml *node, Location where);

/* What a value is wanted for. */
typedef struct {
    BlackBoxVariable *variable; /* NULL for a system's connector */
    int element, elements;      /* of what its name stands for; `elements` is 0 if that is unknown */
} Target;

/* values.c: the last assignment to a name, which then counts as used; or NULL. */
const Assignment *find_assignment(const Structure *structure, const char *name);
bool assignment_is_text(const Assignment *assignment);
Flow assigned_value(Structure *structure, const Assignment *assignment, Target target, Unit unit);
/* A system's connector that has a number and no connection becomes a parameter, which a study can vary. */
void add_system_parameters(Structure *structure);

/* connections.c: NULL if there is none. */
Connector *find_connector(const Structure *structure, const char *name);
/* The whole number that reaches a variable before any FMU is read, as a size must; NaN if none does. */
double size_for(Structure *structure, const char *name);
/* Makes outputs of the local variables that feed connections. */
void expose_sources(const Structure *structure, BlackBox *blackbox);
void connect_components(Structure *structure);

#endif
