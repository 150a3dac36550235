/* Whether two pieces of text say the same, as Modelica asks of an element that is inherited twice. */
#include "modelica/syntax/syntax.h"

#include <string.h>

static bool same_text(const char *a, const char *b) {
    return a == b || (a && b && !strcmp(a, b));
}

static bool same_term(const Term *a, const Term *b);

static bool same_terms(TermList a, TermList b) {
    bool same = a.count == b.count;
    for (int i = 0; same && i < a.count; i++) same = same_term(a.items[i], b.items[i]);
    return same;
}

static bool same_path(const Path *a, const Path *b) {
    bool same = a->parts.count == b->parts.count;
    for (int i = 0; same && i < a->parts.count; i++) {
        const PathPart *first = &a->parts.items[i], *second = &b->parts.items[i];
        same = same_text(first->name, second->name) && same_terms(first->subscripts, second->subscripts);
    }
    return same;
}

static bool same_term(const Term *a, const Term *b) {
    return a == b ||
           (a && b && a->kind == b->kind && a->joined_by == b->joined_by && a->number == b->number &&
            same_text(a->text, b->text) && same_text(a->argument, b->argument) &&
            same_path(&a->path, &b->path) && same_terms(a->operands, b->operands));
}

bool same_modification(const Modification *a, const Modification *b) {
    if (a == b) return true;
    bool same = same_text(a->name, b->name) && same_term(a->value, b->value) &&
                a->arguments.count == b->arguments.count;
    for (int i = 0; same && i < a->arguments.count; i++)
        same = same_modification(a->arguments.items[i], b->arguments.items[i]);
    return same;
}

bool same_element(const Element *a, const Element *b) {
    return a->definition == b->definition && a->variability == b->variability &&
           a->causality == b->causality && a->is_discrete == b->is_discrete &&
           same_text(a->unsupported, b->unsupported) && same_path(&a->type, &b->type) &&
           same_terms(a->dimensions, b->dimensions);
}
