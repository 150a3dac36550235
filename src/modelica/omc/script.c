/* Runs omc once.
 *
 * It downloads an index of packages when it looks for a library, unless the user's own folder of libraries is
 * off its path. So the script takes that off, forbids the looking, and names only a class that is loaded. */
#include "base/file.h"
#include "base/scratch.h"
#include "base/text.h"
#include "model/limits.h"
#include "modelica/omc/omc.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const char options[] = "--baseModelica --baseModelicaOptions=scalarize,moveBindings "
                              "--baseModelicaFormat=partiallyScalarized,withoutRecords "
                              "--evaluateStructuralParameters=strictlyNecessary "
                              "--loadMissingLibraries=false -d=printStructuralParameters";
static const char no_class[] = "the class is not loaded";

const char *plain_name(Context *context, const char *text, Location where) {
    const Term *name = parse_lone_expression(context, text, where);
    bool is_plain = name->kind == TERM_NAME;
    for (int i = 0; i < name->path.parts.count; i++) is_plain &= !name->path.parts.items[i].subscripts.count;
    if (!is_plain) refuse(context, where, "'%s' is not a plain name, as in A.B.C", text);
    return path_text(context, &name->path, name->path.parts.count);
}

/* As a string of the script. */
static const char *quoted(Context *context, const char *text) {
    char *string = NEW(context, char, 2 * strlen(text) + 3), *out = string;
    for (*out++ = '"'; *text; *out++ = *text++) {
        if (*text == '"' || *text == '\\') *out++ = '\\';
    }
    *out = '"';
    return string;
}

static void add_check(Text *script, const char *call) {
    text_add(script, "if not %s then print(getErrorString()); exit(1); end if;\n", call);
}

static void add_text(Text *script, const char *text, const char *path) {
    Context *context = script->context;
    add_check(script, text_format(context, "loadString(%s, %s, uses = false)", quoted(context, text),
                                  quoted(context, path)));
}

static void add_writing(Text *script, const char *folder, const char *name, const char *text) {
    Context *context = script->context;
    text_add(script, "writeFile(%s, %s + %s + source);\n",
             quoted(context, text_format(context, "%s/%s", folder, name)), text,
             quoted(context, SOURCE_COMMENT));
}

static const char *write_script(Context *context, const OmcRequest *request, const Sources *sources,
                                const char *modifiers, const char *folder) {
    Text script = {.context = context};
    const char *class_ = text_format(context, "stringTypeName(%s)", quoted(context, request->class_name));
    text_add(&script, "echo(false);\nsetModelicaPath(%s);\n", quoted(context, folder));
    add_check(&script, text_format(context, "setCommandLineOptions(\"%s\")", options));
    for (int i = 0; i < sources->files.count; i++)
        add_check(&script, text_format(context, "loadFile(%s, uses = false)",
                                       quoted(context, sources->files.items[i])));
    if (request->text && !sources->holds_model) add_text(&script, request->text, request->path);
    text_add(&script,
             "if not (isModel(%s) or isBlock(%s) or isClass(%s)) then print(\"%s\"); exit(1); end if;\n",
             class_, class_, class_, no_class);
    text_add(&script, "source := getSourceFile(%s);\ngetErrorString();\n", class_);
    if (*modifiers) {
        add_text(&script,
                 text_format(context, "model SalvoModified extends %s(%s); end SalvoModified;",
                             request->class_name, modifiers),
                 "study");
        class_ = "SalvoModified";
    }
    text_add(&script, "whole := instantiateModel(%s);\nprint(getErrorString());\n", class_);
    add_writing(&script, folder, "whole", "whole");
    add_check(&script,
              "setCommandLineOptions(\"--baseModelicaOptions=scalarize,moveBindings,inlineFunctions\")");
    add_writing(&script, folder, "inlined", text_format(context, "instantiateModel(%s)", class_));
    return script.chars;
}

static _Noreturn void refuse_absent(Context *context, const OmcRequest *request) {
    static const char advice[] =
        "install omc, from openmodelica.org or as conda-forge's `openmodelica`, and put it on the "
        "PATH or set OPENMODELICAHOME";
    Error error;
    if (!request->reason) refuse(context, request->named_at, "this model needs OpenModelica: %s", advice);
    fail(&error, SALVO_ERROR_INPUT, "%s\n  With OpenModelica, Salvo reads all of Modelica: %s",
         request->reason, advice);
    context_raise(context, &error);
}

/* Returns what it printed. */
static const char *run_script(Context *context, const OmcRequest *request, const char *script,
                              const char *folder) {
    const char *home = getenv("OPENMODELICAHOME"), *log = text_format(context, "%s/log", folder);
    char *const words[] = {
        text_format(context, "%s%s", home && *home ? home : "", home && *home ? "/bin/omc" : "omc"),
        text_format(context, "%s/flatten.mos", folder), NULL};
    Error error;
    if (!file_write_atomically(words[1], script, strlen(script), &error)) context_raise(context, &error);
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int status = 0;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    const int cause = posix_spawnp(&child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (cause) refuse_absent(context, request);
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    return file_read_text(context, log, MAX_FILE_SIZE, request->named_at);
}

/* Its first error, which reads `[FILE:LINE:COLUMN-LINE:COLUMN:writable] Error: ...`. */
static _Noreturn void refuse_as_omc(Context *context, const OmcRequest *request, const char *log) {
    static const char advice[] =
        " If it is in a library, install that, and name it under `libraries` or in MODELICAPATH";
    const char *message = strstr(log, "Error: "), *line = message;
    Location where = request->named_at;
    if (strstr(log, no_class))
        refuse(context, where, "there is no model '%s'.%s", request->class_name, advice);
    if (!message)
        refuse(context, where, "omc gave no Base Modelica, as its version 1.27 does. It said: %.300s", log);
    while (line > log && line[-1] != '\n') line--;
    const char *colon = strchr(line, ':');
    if (*line == '[' && colon > line + 1)
        where = (Location){text_copy(context, line + 1, (size_t)(colon - line - 1)),
                           (int)strtol(colon + 1, NULL, 10)};
    message += strlen("Error: ");
    message = text_copy(context, message, strcspn(message, "\n"));
    const bool lacks_class = strstr(message, "not found in scope") && strstr(message, "lass ");
    if (lacks_class && request->reason && strstr(request->reason, "did you mean"))
        refuse(context, (Location){0}, "%s", request->reason);
    refuse(context, where, "omc: %s%s", message, lacks_class ? advice : "");
}

static const char *written(Context *context, const char *folder, const char *name) {
    const char *path = text_format(context, "%s/%s", folder, name);
    return access(path, F_OK) == 0 ? file_read_text(context, path, MAX_FILE_SIZE, (Location){0}) : "";
}

/* Inlining does away with most records, but then omc leaves out the functions that only functions call. So
 * the model is from one text, and what comes before it from another. */
const char *run_omc(Context *context, const OmcRequest *request, const Sources *sources,
                    const char *modifiers) {
    static const char listing[] = "evaluated in the front-end: ";
    const char *folder = scratch_folder(context);
    const char *log =
        run_script(context, request, write_script(context, request, sources, modifiers, folder), folder);
    const char *whole = written(context, folder, "whole"),
               *model = strstr(written(context, folder, "inlined"), MODEL_START);
    if (!model) model = strstr(whole, MODEL_START); /* inlining fails on a recursive function, for one */
    if (!is_base_modelica(whole) || !strstr(whole, MODEL_START) || !model)
        refuse_as_omc(context, request, log);
    const char *frozen = strstr(log, listing) ? strstr(log, listing) + strlen(listing) : "";
    return text_format(context, "%.*s%s%s%.*s\n", (int)(strstr(whole, MODEL_START) - whole), whole, model,
                       FROZEN_COMMENT, (int)strcspn(frozen, "\n"), frozen);
}
