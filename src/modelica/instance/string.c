/* The text that a String parameter has before the run. */
#include "base/text.h"
#include "modelica/instance/instance.h"

#include <string.h>

static void add_member_text(Reader *reader, Text *text, const Member *member);

static Member *named_member(Reader *reader, Scope *scope, const Path *path) {
    Member *member = find_first(reader, scope, path, ANY_MEMBER);
    if (!member) refuse_unknown(reader, scope, path, "name");
    for (int i = 1; i < path->parts.count; i++) {
        const bool is_class = member->element->kind == ELEMENT_CLASS;
        if (!is_class) expand(reader, member);
        if (!is_class && (!member->instances || member->value.shape.rank)) return NULL;
        member = find_next(reader, is_class ? contents_of(reader, member) : member->instances[0], path, i);
    }
    return member->element->kind == ELEMENT_COMPONENT && type_of(reader, member).is_string ? member : NULL;
}

/* Editors wrap a file's name in one of these. */
static bool names_a_file(const Term *term) {
    const char *name = term->path.parts.items[term->path.parts.count - 1].name;
    return term->operands.count == 1 && (!strcmp(name, "loadResource") || !strcmp(name, "fullPathName"));
}

static void add_text(Reader *reader, Text *text, Scope *scope, const Term *term);

/* The library's transformers pick their connections so. */
static void add_substring(Reader *reader, Text *text, Scope *scope, const Term *call) {
    Text whole = {.context = reader->context};
    double ends[2];
    add_text(reader, &whole, scope, call->operands.items[0]);
    for (int i = 0; i < 2; i++)
        ends[i] = whole_value(
            reader, reader->evaluate(reader, scope, NULL, call->operands.items[1 + i]).scalar, call->where);
    if (ends[0] < 1 || ends[1] < ends[0] || ends[1] > (double)whole.length)
        refuse(reader->context, call->where, "this substring is outside \"%s\"", whole.chars);
    text_add(text, "%.*s", (int)(ends[1] - ends[0]) + 1, whole.chars + (int)ends[0] - 1);
}

static void add_text(Reader *reader, Text *text, Scope *scope, const Term *term) {
    descend(reader->flat, term->where);
    const Member *member = term->kind == TERM_NAME ? named_member(reader, scope, &term->path) : NULL;
    if (member) {
        add_member_text(reader, text, member);
    } else if (term->kind == TERM_STRING) {
        spend(reader->flat, (long)strlen(term->text), term->where);
        text_add(text, "%s", term->text);
    } else if (term->kind == TERM_CALL && term->operands.count == 3 &&
               !strcmp(term->path.parts.items[0].name, "Modelica.Utilities.Strings.substring")) {
        add_substring(reader, text, scope, term);
    } else if (term->kind == TERM_CHAIN || (term->kind == TERM_CALL && names_a_file(term))) {
        for (int i = 0; i < term->operands.count; i++) add_text(reader, text, scope, term->operands.items[i]);
    } else {
        refuse_construct(reader->flat, term->where, "a computed String");
    }
    ascend(reader->flat);
}

static void add_member_text(Reader *reader, Text *text, const Member *member) {
    Layer layer;
    if (!find_layer(reader, member, NULL, &layer))
        refuse(reader->context, member->element->where, "'%s' has no value", member_name(reader, member));
    const Term *term = layer.source->syntax->value;
    for (int d = 0; d < layer.split.rank; d++) {
        if (term->kind != TERM_ARRAY || term->operands.count != layer.split.size[d])
            refuse(reader->context, term->where,
                   "'%s' needs a string for each component, or 'each' before it", member->element->name);
        term = term->operands.items[layer.index[d]];
    }
    add_text(reader, text, layer.source->scope, term);
}

const char *member_text(Reader *reader, const Member *member) {
    Text text = {.context = reader->context};
    add_member_text(reader, &text, member);
    return text.chars;
}

static bool is_text(Reader *reader, Scope *scope, const Term *term) {
    const Member *member =
        term->kind == TERM_NAME ? find_first(reader, scope, &term->path, ANY_MEMBER) : NULL;
    return term->kind == TERM_STRING || (member && member->element->kind == ELEMENT_COMPONENT &&
                                         !strcmp(member->element->type.parts.items[0].name, "String"));
}

bool compares_texts(Reader *reader, Scope *scope, const Term *term) {
    return term->kind == TERM_CHAIN && is_text(reader, scope, term->operands.items[0]) &&
           (term->operands.items[1]->joined_by == OPERATOR_EQUAL ||
            term->operands.items[1]->joined_by == OPERATOR_UNEQUAL);
}

bool compare_texts(Reader *reader, Scope *scope, const Term *term) {
    Text sides[2] = {{.context = reader->context}, {.context = reader->context}};
    for (int i = 0; i < 2; i++) add_text(reader, &sides[i], scope, term->operands.items[i]);
    return !strcmp(sides[0].chars, sides[1].chars) == (term->operands.items[1]->joined_by == OPERATOR_EQUAL);
}

bool is_about_text(Reader *reader, Scope *scope, const Term *term, bool even_compared) {
    if (!term || (!even_compared && compares_texts(reader, scope, term))) return false;
    bool found = is_text(reader, scope, term);
    for (int i = 0; i < term->operands.count && !found; i++)
        found = is_about_text(reader, scope, term->operands.items[i], even_compared);
    return found;
}
