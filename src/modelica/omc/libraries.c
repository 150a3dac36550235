/* Finds the libraries that a class needs, since omc would try to download what it looks for itself. */
#include "base/file.h"
#include "base/text.h"
#include "model/limits.h"
#include "modelica/omc/omc.h"

#include <ctype.h>
#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const char *name, *version, *file;
    bool is_taken; /* it, or another of its name */
} Library;

typedef struct {
    Context *context;
    LIST(Library) libraries; /* of one name, the first is preferred */
    Sources sources;
} Search;

static const char package_file[] = "/package.mo";

static bool ends_with(const char *text, const char *ending) {
    return strlen(text) >= strlen(ending) && !strcmp(text + strlen(text) - strlen(ending), ending);
}

static const char *folder_of(Context *context, const char *path) {
    return text_copy(context, path, (size_t)(strrchr(path, '/') - path));
}

/* The file to load for a library's folder or file; NULL if it is neither. */
static const char *library_file(Context *context, const char *path) {
    const char *file = ends_with(path, ".mo") ? path : text_format(context, "%s%s", path, package_file);
    return access(file, F_OK) == 0 ? file : NULL;
}

/* In the order of versions, and without the hidden ones. */
static StringList entries_of(Context *context, const char *folder) {
    struct dirent **entries = NULL;
    StringList paths = {0};
    for (int i = 0, count = scandir(folder, &entries, NULL, versionsort); i < count; i++) {
        if (*entries[i]->d_name != '.')
            APPEND(context, paths, text_format(context, "%s/%s", folder, entries[i]->d_name));
        free(entries[i]);
    }
    free((void *)entries);
    return paths;
}

/* A library's folder or file is its name, perhaps with a space and a version. */
static int offer(Search *search, const char *file) {
    Context *context = search->context;
    const char *path = ends_with(file, package_file) ? folder_of(context, file) : file,
               *entry = strrchr(path, '/') + 1;
    const size_t length = strcspn(entry, " .");
    return APPEND(context, search->libraries,
                  ((Library){text_copy(context, entry, length), entry + length + (entry[length] == ' '),
                             .file = file}));
}

static void offer_all_in(Search *search, const char *folder) {
    const StringList paths = entries_of(search->context, folder);
    for (int i = paths.count; i--;) {
        const char *file = library_file(search->context, paths.items[i]);
        if (file && !ends_with(paths.items[i], package_file)) offer(search, file);
    }
}

static void offer_installed(Search *search) {
    static const char *const places[][2] = {{"MODELICAPATH", ""},
                                            {"OPENMODELICALIBRARY", ""},
                                            {"HOME", "/.openmodelica/libraries"},
                                            {"OPENMODELICAHOME", "/lib/omlibrary"}};
    for (int i = 0; i < COUNT_OF(places); i++) {
        for (const char *list = getenv(places[i][0]); list && *list; list += *list == ':') {
            const int length = (int)strcspn(list, ":");
            offer_all_in(search, text_format(search->context, "%.*s%s", length, list, places[i][1]));
            list += length;
        }
    }
}

static void take(Search *search, int index) {
    const Library library = search->libraries.items[index];
    if (library.is_taken) return;
    for (int i = 0; i < search->libraries.count; i++)
        search->libraries.items[i].is_taken |= !strcmp(search->libraries.items[i].name, library.name);
    APPEND(search->context, search->sources.files, library.file);
}

/* What follows `name` in `text`, where it stands alone and one of `followers` is next; else NULL. */
static const char *after_name(const char *text, const char *name, const char *followers) {
    for (const char *at = strstr(text, name); at; at = strstr(at + 1, name)) {
        const bool begins = at == text || !(isalnum((unsigned char)at[-1]) || at[-1] == '_');
        if (begins && strchr(followers, at[strlen(name)])) return at + strlen(name);
    }
    return NULL;
}

/* As in `uses(Modelica(version = "4.0.0"))`, if that version is here. */
static void take_versions(Search *search, const char *uses) {
    for (int i = 0; i < search->libraries.count; i++) {
        const Library *library = &search->libraries.items[i];
        const char *rest = after_name(uses, library->name, "("), *quote = rest ? strchr(rest, '"') : NULL;
        if (quote && !strncmp(library->version, quote + 1, strcspn(quote + 1, "\""))) take(search, i);
    }
}

/* `followers` are what may come after a library's name. */
static void take_named(Search *search, const char *text, const char *followers) {
    for (int i = 0; i < search->libraries.count; i++) {
        if (!search->libraries.items[i].is_taken &&
            after_name(text, search->libraries.items[i].name, followers))
            take(search, i);
    }
}

/* Returns whether the text says what it uses. A library that does is taken at its word, since its
 * documentation names many more. */
static bool take_in(Search *search, const char *text, bool is_declared, bool is_library) {
    const char *uses = is_declared ? NULL : after_name(text, "uses", "(");
    search->sources.hash = hash_string(search->sources.hash, text);
    if (uses) take_versions(search, uses);
    if (uses) take_named(search, text_copy(search->context, uses, strcspn(uses, ";<")), "(");
    is_declared |= uses && is_library;
    if (!is_declared) take_named(search, text, ". ;(");
    return is_declared;
}

static void read_library(Search *search, const char *file, bool is_declared, bool is_library) {
    size_t size = 0;
    char *text = file_read(file, MAX_FILE_SIZE, &size);
    search->sources.hash = hash_string(search->sources.hash, file);
    if (!text) refuse(search->context, (Location){file, 0}, "cannot read this file of a library");
    is_declared = take_in(search, text, is_declared, is_library);
    free(text); /* at once, since fresh memory for a whole library is slow */
    const StringList paths = ends_with(file, package_file)
                                 ? entries_of(search->context, folder_of(search->context, file))
                                 : (StringList){0};
    for (int i = 0; i < paths.count; i++) {
        const char *inner = library_file(search->context, paths.items[i]);
        if (inner && strcmp(inner, file) != 0) read_library(search, inner, is_declared, is_library);
    }
}

static const char *real_path(Context *context, const char *path) {
    return realpath(path, NEW(context, char, PATH_MAX));
}

/* The package.mo at the top of the package that a file is in; NULL if it is in none. */
static const char *outermost_package(Context *context, const char *path) {
    const char *found = NULL;
    for (path = real_path(context, path); path && *path && library_file(context, folder_of(context, path));) {
        path = folder_of(context, path);
        found = library_file(context, path);
    }
    return found;
}

Sources find_sources(Context *context, const OmcRequest *request) {
    Search search = {context, .sources.hash = HASH_START};
    const char *package =
        request->path &&
                (request->is_within || ends_with(text_format(context, "/%s", request->path), package_file))
            ? outermost_package(context, request->path)
            : NULL;
    StringList folders = {0}; /* a library's companions often lie beside it */
    if (package) offer(&search, package);
    for (int i = 0; i < request->libraries.count; i++) {
        const Label named = request->libraries.items[i];
        const char *path = real_path(context, named.name), *file = path ? library_file(context, path) : NULL;
        if (!path) refuse(context, named.where, "there is no library at %s", named.name);
        if (file) offer(&search, file);
        APPEND(context, folders,
               !file ? path
                     : folder_of(context, ends_with(file, package_file) ? folder_of(context, file) : file));
    }
    const int named = search.libraries.count;
    for (int i = 0; i < folders.count; i++) offer_all_in(&search, folders.items[i]);
    offer_installed(&search);
    for (int i = 0; i < named; i++) take(&search, i);
    search.sources.holds_model = package != NULL;
    if (request->text) take_in(&search, request->text, false, false);
    take_named(&search, text_copy(context, request->class_name, strcspn(request->class_name, ".")), "");
    for (int i = 0; i < search.sources.files.count; i++)
        read_library(&search, search.sources.files.items[i], false, i || !package);
    return search.sources;
}
