/* OpenModelica's compiler, as an optional program that flattens a class to Base Modelica. */
#ifndef SALVO_MODELICA_OMC_OMC_H
#define SALVO_MODELICA_OMC_OMC_H

#include "base/hash.h"
#include "modelica/syntax/syntax.h"

typedef LIST(const char *) StringList;

typedef struct {
    const char *path, *text; /* of the user's file; NULL if the class is in a library */
    bool is_within;          /* that file says that it is part of a package */
    const char *class_name;
    Location named_at;
    LabelList libraries; /* the paths that the study names */
    const Override *overrides;
    int override_count;
    const char *reason; /* the built-in reader's refusal; NULL if it has not tried */
} OmcRequest;

typedef struct {
    const char *text;
    const Class *file; /* its lines are those of the class's own file, and it knows what omc has frozen */
} Flattened;

/* flattened.c */
Flattened omc_flatten(Context *context, const OmcRequest *request);

/* libraries.c */
typedef struct {
    StringList files; /* to load: a library's one file, or its package.mo */
    bool holds_model; /* the user's file is part of the first */
    Hash hash;        /* of all their text */
} Sources;
Sources find_sources(Context *context, const OmcRequest *request);

/* script.c. The flat text ends in comments with these beginnings: the class's file, and omc's list. */
#define SOURCE_COMMENT "\n//! source: "
#define FROZEN_COMMENT "\n//! frozen: "
#define MODEL_START "\n  model "
const char *run_omc(Context *context, const OmcRequest *request, const Sources *sources,
                    const char *modifiers);
/* Refuses text that is more than a dotted name. */
const char *plain_name(Context *context, const char *text, Location where);

#endif
