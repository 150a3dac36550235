/* Reads the model language: a causal subset of Modelica. Bad input is refused through the Context. */
#ifndef SALVO_MODELICA_MODELICA_H
#define SALVO_MODELICA_MODELICA_H

#include "modelica/instance/table_file.h"
#include "modelica/syntax/vocabulary.h"

typedef struct {
    const char *path;
    const char *text;       /* the file's decoded content; NULL to read it from `path` */
    const char *class_name; /* NULL for the file's last model */
    Location named_at;      /* where the file and the class were asked for, if in a file */
    const Override *overrides;
    int override_count;
    const char *subsystem; /* if not NULL, the class is one subsystem of this name, components and all */
    TableFiles files;
} ModelSource;

/* Inputs that the model leaves open, and parameters without a value, are left for the caller to refuse. */
System *modelica_read(Context *context, const ModelSource *source);

/* Reads one scalar expression, such as a metric. `time` and Modelica.Constants are built in. */
Expr modelica_read_expression(Graph *graph, const char *text, Location where, const Vocabulary *vocabulary);

#endif
