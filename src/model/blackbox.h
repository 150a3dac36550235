/* A black box: a subsystem that is known only by its variables and by what it does when called.
 *
 * The words are FMI's, since C callbacks are served as a simple FMU. It lives in the study's Context. */
#ifndef SALVO_MODEL_BLACKBOX_H
#define SALVO_MODEL_BLACKBOX_H

#include "model/system.h"

/* Name, C type, and FMI 3's word. */
/* clang-format off */
#define EACH_NUMERIC_SCALAR(X) \
    X(FLOAT64, double, Float64) X(FLOAT32, float, Float32) X(INT8, int8_t, Int8) X(UINT8, uint8_t, UInt8) \
    X(INT16, int16_t, Int16) X(UINT16, uint16_t, UInt16) X(INT32, int32_t, Int32) \
    X(UINT32, uint32_t, UInt32) X(INT64, int64_t, Int64) X(UINT64, uint64_t, UInt64) X(BOOLEAN, bool, Boolean)
/* clang-format on */

#define AS_SCALAR(name, type, word) SCALAR_##name,
typedef enum { EACH_NUMERIC_SCALAR(AS_SCALAR) SCALAR_STRING, SCALAR_BINARY, SCALAR_COUNT } Scalar;
#undef AS_SCALAR

typedef enum {
    BLACKBOX_LOCAL,
    BLACKBOX_INPUT,
    BLACKBOX_OUTPUT,
    BLACKBOX_PARAMETER,
    BLACKBOX_STRUCTURAL
} BlackBoxCausality;

typedef struct {
    const char *name;
    double value;
} EnumerationItem;
typedef LIST(EnumerationItem) Enumeration;

/* One scalar. The elements of an array share their reference, and follow each other. */
struct BlackBoxVariable {
    Label label; /* with the black box's own name for it */
    Scalar type;
    BlackBoxCausality causality;
    unsigned reference;
    int element, elements;
    bool is_element; /* of an array, even one of a single element */
    bool discrete;
    bool is_shadowed; /* a state that an output of the same name stands for */
    bool is_given;    /* a value, by the study or an SSP file; or it must be set anew */
    bool lacks_start; /* it lies beyond the start values of an array that was resized */
    bool is_relative; /* a difference, to which a unit's offset does not apply */
    bool settable;    /* before the start */
    bool smooth;      /* an input that may follow a polynomial within a Co-Simulation step */
    double start, nominal;
    const char *start_text; /* of a string or a binary */
    const char *given_text; /* a value that no double holds: a string, a binary, or a long integer */
    const char *other_name; /* that its start value may be set by; or NULL */
    int alias_offset;       /* how far before it lies the variable that it is an alias of; else 0 */
    Enumeration items;
    bool declares_dependencies; /* else an output or a derivative may depend on every state and input */
    IntList dependencies;       /* variables */
    int parameter;              /* the system's that gives it its value; -1 if there is none */
    int listed;                 /* its place in System.variables; -1 for one that is not a number */
};

typedef enum { INTERFACE_ME, INTERFACE_CS, INTERFACE_COUNT } Interface;

/* How Salvo couples a black box, from the best way to the worst. */
typedef enum {
    ROUTE_EXCHANGE,  /* we integrate it */
    ROUTE_ESTIMATED, /* it takes its own steps, and its linearisation tells where they will end */
    ROUTE_OPAQUE     /* it takes its own steps, and its outputs are extrapolated */
} Route;

/* What a black box can do through one interface. */
typedef struct {
    bool runs;
    int input_order; /* the highest degree of an input that it follows within a step */
    bool output_slopes, shows_states, directional, rolls_back, variable_step;
    /* These are never claimed, only seen. */
    bool refreshes;        /* its outputs follow new inputs without a step */
    bool looks_linear;     /* a hint for speed: its Jacobian did not change */
    bool hides_dependency; /* its Jacobian has an entry that it does not declare */
} Abilities;

typedef struct Binding Binding;

struct BlackBox {
    Label label;        /* the subsystem's; `where` is where it was asked for */
    const char *prefix; /* of its variables' full names */
    const char *file;   /* NULL for callbacks */
    const char *kind;   /* such as "FMI 2.0" */
    const Binding *binding;
    const void *source;        /* the binding's own */
    bool has_single_precision; /* in some continuous variable */
    bool completes_steps;      /* under Model Exchange it wants to hear of each */
    bool undoes_discards;      /* a step that it discards leaves it as it was */
    double time_unit;          /* in seconds */
    double internal_step;      /* that its steps are made of, in seconds; 0 if there is none */

    LIST(BlackBoxVariable) variables;
    IntList inputs, outputs, states, derivatives; /* the numeric variables of each kind */
    int indicators;
    Experiment experiment;

    Abilities claimed[INTERFACE_COUNT], seen[INTERFACE_COUNT];
    const char *trouble[INTERFACE_COUNT]; /* why it did not run when probed */
    bool interface_is_named;
    Interface interface;
    Route route;
};

static inline const Abilities *blackbox_abilities(const BlackBox *blackbox) {
    return &blackbox->seen[blackbox->interface];
}

/* The states that its route uses. */
static inline int blackbox_state_count(const BlackBox *blackbox) {
    return blackbox->route == ROUTE_OPAQUE ? 0 : blackbox->states.count;
}

static inline bool scalar_is_number(Scalar type) {
    return type < SCALAR_STRING;
}

static inline bool scalar_is_real(Scalar type) {
    return type == SCALAR_FLOAT64 || type == SCALAR_FLOAT32;
}

/* Whether an output or a derivative says that it may depend on a state or an input. */
bool blackbox_depends(const BlackBox *blackbox, int unknown, int known);

bool system_has_blackboxes(const System *system);
/* Whether some black box is a binary FMU, which must not run in the caller's process. */
bool system_has_fmus(const System *system);
/* Refuses a system that has a black box, because of `reason`. */
void refuse_blackboxes(Context *context, const System *system, const char *reason);

#endif
