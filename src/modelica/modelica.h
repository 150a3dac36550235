/* Reads a causal subset of Modelica, Base Modelica, and through omc the rest. Bad input is refused through
 * the Context. */
#ifndef SALVO_MODELICA_MODELICA_H
#define SALVO_MODELICA_MODELICA_H

#include "modelica/instance/table_file.h"
#include "modelica/omc/omc.h"
#include "modelica/syntax/vocabulary.h"
#include "structure/flat.h"

typedef struct {
    const char *path;       /* NULL if the class is in a library */
    const char *text;       /* the file's decoded content; NULL to read it from `path` */
    const char *class_name; /* NULL for the file's last model */
    Location named_at;      /* where the file and the class were asked for, if in a file */
    const Override *overrides;
    int override_count;
    const char *subsystem; /* if not NULL, the class is one subsystem of this name, components and all */
    TableFiles files;      /* its hash also takes in what omc makes */
    LabelList libraries;
    GroupingList groupings;
} ModelSource;

/* Inputs that the model leaves open, and parameters without a value, are left for the caller to refuse. */
System *modelica_read(Context *context, const ModelSource *given);

/* Reads one scalar expression, such as a metric. `time` and Modelica.Constants are built in. */
Expr modelica_read_expression(Graph *graph, const char *text, Location where, const Vocabulary *vocabulary);

#endif
