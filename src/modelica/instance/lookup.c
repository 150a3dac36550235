/* Modelica's name look-up: own and inherited members, then imports, then the enclosing classes. */
#include "base/text.h"
#include "modelica/instance/instance.h"

#include <string.h>

static const char one_file[] = "; all that the model uses must be in the one file";

static Class *package_around(Reader *reader, const Class *contents, const char *name) {
    Class *inner = NEW(reader->context, Class, 1), *outer = NEW(reader->context, Class, 1);
    Element *element = NEW(reader->context, Element, 1);
    *inner = *contents;
    inner->name = name;
    *element = (Element){ELEMENT_CLASS, name, .definition = inner, .where = inner->where};
    *outer = (Class){CLASS_PACKAGE, "", .where = inner->where};
    APPEND(reader->context, outer->elements, element);
    return outer;
}

static Scope *open_package(Reader *reader, const Class *package, Scope *enclosing) {
    return instantiate(reader, package, enclosing, (Instance){"", .is_namespace = true})->scopes.items[0];
}

Scope *open_file(Reader *reader, const Class *library, const Class *file, const Path *within) {
    int depth = within->parts.count;
    if (depth > MAX_NESTING || (depth && !strcmp(within->parts.items[0].name, "Modelica"))) depth = 0;
    for (int i = depth; i--;) file = package_around(reader, file, within->parts.items[i].name);
    reader->library = open_package(reader, library, NULL);
    Scope *scope = reader->root = open_package(reader, file, reader->library);
    for (int i = 0; i < depth; i++) {
        scope = contents_of(reader, scope->instance->members.items[0])->scopes.items[0];
    }
    return scope;
}

Member *find_member(const Instance *instance, const char *name) {
    int index = names_find(&instance->names, name);
    return index < 0 ? NULL : instance->members.items[index];
}

bool scope_holds(const Scope *scope, const Member *member) {
    const Scope *holder = member->scope;
    while (holder && holder != scope) holder = holder->derived;
    return holder != NULL;
}

bool scope_sees(const Scope *scope, const Member *member) {
    while (member && !scope_holds(scope, member)) member = member->twin;
    return member != NULL;
}

static Member *find_or_default(Reader *reader, const Instance *instance, const char *name) {
    Member *member = find_member(instance, name);
    const char *substitute_name = member ? NULL : library_default(instance);
    return substitute_name ? find_member(reader->library->instance, substitute_name) : member;
}

static void offer_members(Reader *reader, Spelling *spelling, const Instance *instance, Location where) {
    spend(reader->flat, 8L * instance->members.count, where);
    for (int i = 0; i < instance->members.count; i++) {
        spelling_offer(spelling, instance->members.items[i]->element->name);
    }
}

Member *find_next(Reader *reader, Instance *instance, const Path *path, int part) {
    const char *name = path->parts.items[part].name;
    Member *member = find_or_default(reader, instance, name);
    if (member) return member;
    Spelling spelling = {.name = name};
    offer_members(reader, &spelling, instance, path->where);
    const char *advice = spelling_advice(reader->context, &spelling);
    if (!*advice && is_in_library(instance->scopes.items[0]->definition->where)) {
        refuse_construct(reader->flat, path->where,
                         text_format(reader->context, "the library's '%s'",
                                     path_text(reader->context, path, path->parts.count)));
    }
    if (!*advice && instance->is_namespace) advice = one_file;
    reader->lacks_class = instance->is_namespace;
    reader->undecided = NULL;
    refuse(reader->context, path->where, "unknown name '%s'%s", path_text(reader->context, path, part + 1),
           advice);
}

/* What `path` names, if all but its last name are classes. */
static Member *follow(Reader *reader, Member *first, const Path *path) {
    Member *member = first;
    for (int i = 1; i < path->parts.count; i++) {
        if (member->element->kind != ELEMENT_CLASS) {
            refuse(reader->context, path->where, "'%s' is not a package",
                   path_text(reader->context, path, i));
        }
        member = find_next(reader, contents_of(reader, member), path, i);
    }
    return member;
}

static Member *find_imported(Reader *reader, const Import *import) {
    Member *first = find_first(reader, reader->root, &import->path, ONLY_CLASSES);
    if (!first) refuse_unknown(reader, reader->root, &import->path, "package");
    return follow(reader, first, &import->path);
}

static Member *find_in_imports(Reader *reader, const Class *definition, const Path *path,
                               Member **last_resort) {
    const char *name = path->parts.items[0].name;
    const Import *imports = definition->imports.items;
    for (int i = 0; i < definition->imports.count; i++) {
        if (imports[i].name && !strcmp(imports[i].name, name)) return find_imported(reader, &imports[i]);
    }
    Member *found = NULL;
    for (int i = 0; i < definition->imports.count; i++) {
        if (imports[i].name) continue;
        Member *package = find_imported(reader, &imports[i]);
        if (package->element->kind != ELEMENT_CLASS) {
            refuse(reader->context, imports[i].path.where, "'%s' is not a package", package->element->name);
        }
        const Instance *contents = contents_of(reader, package);
        Member *member = find_member(contents, name);
        if (member && found && member != found) {
            refuse(reader->context, path->where, "'%s' is in two of the packages imported with '.*'", name);
        }
        if (member) found = member;
        if (!*last_resort) *last_resort = find_or_default(reader, contents, name);
    }
    return found;
}

static bool is_wanted(const Member *member, Wanted wanted) {
    return member && (wanted == ANY_MEMBER || member->element->kind == ELEMENT_CLASS);
}

static Member *search(Reader *reader, Scope *scope, const Path *path, Wanted wanted, Member **last_resort) {
    Member *member = NULL;
    descend(reader->flat, path->where);
    for (scope = path->global ? reader->root : scope; scope && !member; scope = scope->enclosing) {
        spend(reader->flat, 1 + scope->definition->imports.count + scope->instance->scopes.count / 8,
              path->where);
        member = find_member(scope->instance, path->parts.items[0].name);
        if (!is_wanted(member, wanted) || !scope_sees(scope, member)) {
            member = find_in_imports(reader, scope->definition, path, last_resort);
        }
        if (!is_wanted(member, wanted)) member = NULL;
        if (scope->definition->encapsulated) break;
    }
    ascend(reader->flat);
    return member;
}

Member *find_first(Reader *reader, Scope *scope, const Path *path, Wanted wanted) {
    Member *ignored = NULL;
    return search(reader, scope, path, wanted, &ignored);
}

/* A file that was saved with its libraries has the tables too, but they call C. */
static Member *built_in_table(Reader *reader, Member *class_) {
    const char *package = class_->scope->instance->prefix, *name = class_->element->name;
    const bool is_source = !strcmp(package, "Modelica.Blocks.Sources.");
    if (!is_source && strcmp(package, "Modelica.Blocks.Tables.") != 0) return class_;
    const char *const names[] = {"Modelica", "Blocks", is_source ? "Sources" : "Tables", name};
    Member *member = find_member(reader->library->instance, names[0]);
    for (int i = 1; member && i < COUNT_OF(names); i++)
        member = find_member(contents_of(reader, member), names[i]);
    return member ? member : class_;
}

Member *find_class(Reader *reader, Scope *scope, const Path *path) {
    Member *last_resort = NULL, *first = search(reader, scope, path, ONLY_CLASSES, &last_resort);
    if (!first && path->parts.count == 1) first = last_resort;
    if (!first) refuse_unknown(reader, scope, path, "class");
    Member *member = follow(reader, first, path);
    if (member->element->kind != ELEMENT_CLASS) {
        refuse(reader->context, path->where, "'%s' is not a class",
               path_text(reader->context, path, path->parts.count));
    }
    return built_in_table(reader, member);
}

void refuse_unknown(Reader *reader, Scope *scope, const Path *path, const char *kind) {
    Spelling spelling = {.name = path->parts.items[0].name};
    const bool is_name = !strcmp(kind, "name");
    if (!strcmp(spelling.name, "Clock")) refuse_construct(reader->flat, path->where, "a 'Clock'");
    spelling_offer(&spelling, is_name ? "time" : "Real");
    for (; scope; scope = scope->enclosing) offer_members(reader, &spelling, scope->instance, path->where);
    const char *advice = spelling_advice(reader->context, &spelling);
    if (!strcmp(spelling.name, "pi")) advice = "; add 'import Modelica.Constants.pi;'";
    if (!strcmp(spelling.name, "SI")) advice = "; add 'import Modelica.Units.SI;'";
    if (!*advice && !is_name) advice = one_file;
    reader->lacks_class = !is_name || path->parts.count > 1;
    reader->undecided = NULL;
    refuse(reader->context, path->where, "unknown %s '%s'%s", kind,
           path_text(reader->context, path, path->parts.count), advice);
}
