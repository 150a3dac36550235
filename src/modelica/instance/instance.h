/* Classes as they are used: with their inherited members, and the modifiers that reach them.
 *
 * A member is expanded when it is first needed, since its size may depend on any other. */
#ifndef SALVO_MODELICA_INSTANCE_INSTANCE_H
#define SALVO_MODELICA_INSTANCE_INSTANCE_H

#include "modelica/instance/reader.h"

/* One class's share of an instance: where the names in that class's text are looked up. */
struct Scope {
    const Class *definition;
    Instance *instance;
    Scope *enclosing;
    const Scope *derived; /* the share of the class that extends this one */
    bool is_repeated;     /* the class is inherited twice, and its equations count once */
};

struct Instance {
    const char *prefix;   /* of its members' full names, such as "rod[2]." */
    Location where;       /* of its declaration, in the user's file */
    LIST(Scope *) scopes; /* its own class's first */
    LIST(Member *) members, components;
    Names names; /* -> members */
    Variability variability;
    int depth; /* below the system */
    bool is_final;
    bool is_namespace; /* a class that is only looked into, for classes and constants */
};

/* A modification and the scope that it was written in. The elements of an array of components share it. */
typedef struct Source {
    const Modification *syntax;
    Scope *scope;
    const Modification *origin; /* the outermost modification that it is part of */
    struct Source *arguments;
    Progress progress;
    Value value;
} Source;

/* The modifications of one member, outermost first. */
typedef struct Layer {
    Source *source;
    Shape split;         /* the arrays of components that its value is dealt out over */
    int index[MAX_RANK]; /* this member's place in them */
    const struct Layer *inner;
} Layer;

struct Member {
    const Element *element;
    Scope *scope; /* that declares it */
    const Layer *layers;
    Member *twin; /* the next copy of it, if it is inherited more than once; only the first is used */
    Progress progress;
    /* Once it is expanded: */
    Value value;          /* the leaves of a variable or parameter; of components, only the shape */
    Instance **instances; /* of components; else NULL */
    Variability variability;
    bool has_own_start; /* not just its type's */
    bool is_enumeration;
    bool is_string;     /* or an external object: it is ignored, unless something uses it */
    Instance *contents; /* of a class, once it is looked into */
};

/* lookup.c */
typedef enum { ANY_MEMBER, ONLY_CLASSES } Wanted;
/* Sets reader->root, and returns the scope that holds the file's classes. */
Scope *open_file(Reader *reader, const Class *library, const Class *file, const Path *within);
Member *find_member(const Instance *instance, const char *name); /* NULL if there is none */
/* What the first name of `path` means in `scope`; NULL if nothing. */
Member *find_first(Reader *reader, Scope *scope, const Path *path, Wanted wanted);
/* What name number `part` of `path` means inside `instance`. */
Member *find_next(Reader *reader, Instance *instance, const Path *path, int part);
Member *find_class(Reader *reader, Scope *scope, const Path *path);
_Noreturn void refuse_unknown(Reader *reader, Scope *scope, const Path *path, const char *kind);
/* Whether the scope declares or inherits this copy of the member; and any copy. */
bool scope_holds(const Scope *scope, const Member *member);
bool scope_sees(const Scope *scope, const Member *member);

/* instance.c */
/* `pattern` gives the prefix and flags. */
Instance *instantiate(Reader *reader, const Class *definition, Scope *enclosing, Instance pattern);
Instance *contents_of(Reader *reader, Member *class_);
const char *member_name(Reader *reader, const Member *member);
void expand(Reader *reader, Member *member);

typedef struct {
    Term *size;
    Scope *scope;
} Dimension;

/* A member's type, with short definitions followed to their end. */
typedef struct {
    Member *class_; /* NULL for Real, Integer and Boolean */
    ValueType scalar;
    bool is_string, is_enumeration;
    Causality causality;
    int rank;
    Dimension dimensions[MAX_RANK];
    const Layer *layers; /* the member's, then its scalar type's */
} Type;
Type type_of(Reader *reader, const Member *member);
/* A dimension of ':' takes its size from `given`, which may be NULL. */
Shape declared_shape(Reader *reader, const Type *type, Local *locals, const Value *given);

/* modifier.c */
const Layer *add_layer(Reader *reader, const Modification *syntax, Scope *scope, const Layer *inner);
const Layer *join_layers(Reader *reader, const Layer *outer, const Layer *inner);
/* Hands the arguments of `layers` to the members that `scope` sees, as element `index` of an array. */
void apply_layers(Reader *reader, const Layer *layers, const Scope *scope, Shape array, int index);
void check_twins(Reader *reader, const Member *member);
/* The modifiers of a class, as in `A a(Part(n = 3))`. Once they are asked for, it can get no more. */
const Layer *class_layers(Reader *reader, Member *class_);
/* The layer that gives the member's value, or with an `attribute` that attribute's; false if none does. */
bool find_layer(Reader *reader, const Member *member, const char *attribute, Layer *found);
/* Its value: the member's share of it, if it is dealt out. */
Value layer_value(Reader *reader, const Layer *layer);
/* The value or attribute of an expanded member, checked; false if it has none. An attribute may be scalar. */
bool member_attribute(Reader *reader, const Member *member, const char *attribute, Value *value,
                      Location *where);
void check_attributes(Reader *reader, const Member *member);
const char *member_unit(Reader *reader, const Member *member);
bool member_is_final(const Member *member);

/* string.c */
const char *member_text(Reader *reader, const Member *member);
/* Whether a term is `a == b` or `a <> b` of Strings; and then its truth. */
bool compares_texts(Reader *reader, Scope *scope, const Term *term);
bool compare_texts(Reader *reader, Scope *scope, const Term *term);
/* Whether a term, which may be NULL, has a String in it. */
bool is_about_text(Reader *reader, Scope *scope, const Term *term, bool even_compared);

/* parameter.c */
Expr add_parameter(Reader *reader, Member *member, int element, Label label);
/* Reads the bindings of a parameter and of those that it depends on, and puts them in reader->fixed_order. */
void settle(Reader *reader, int index);
/* What a parameter's leaf stands for, where that can be known already: a constant's number, or the variables
 * that a late one depends on. Else the leaf. */
Expr stand_in(Reader *reader, Expr leaf);
/* For expr_evaluate: a settled parameter's value, and NaN for any other leaf. */
double parameter_value(void *state, Node leaf);
/* The value of an expression that shapes the equations. Its parameters become structural. */
double structural_value(Reader *reader, Expr expr, Location where);
double whole_value(Reader *reader, Expr expr, Location where);
bool is_structural(Reader *reader, Expr expr, Location where);
void require_fixed(Reader *reader, Expr expr, const char *what, const char *name, Location where);

/* parameter_order.c: puts the parameters into the System, each after those that it depends on, and renumbers
 * them. */
void order_parameters(Reader *reader, System *system);

/* library.c */
/* It is left empty unless `user`, the text that may use it, names it. */
const Class *parse_library(Context *context, const char *user);
bool is_in_library(Location where);
/* What stands for a name that the library's package does not list; NULL if nothing does. */
const char *library_default(const Instance *package);

#endif
