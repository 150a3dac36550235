/* Classes, their elements, and modifications. */
#include "base/text.h"
#include "model/limits.h"
#include "modelica/syntax/parser.h"

#include <string.h>

static const struct {
    const char *keyword;
    ClassKind kind;
} class_keywords[] = {{"model", CLASS_MODEL},         {"class", CLASS_MODEL},       {"block", CLASS_BLOCK},
                      {"package", CLASS_PACKAGE},     {"function", CLASS_FUNCTION}, {"record", CLASS_RECORD},
                      {"connector", CLASS_CONNECTOR}, {"type", CLASS_TYPE}};
static const char *const class_prefixes[] = {"encapsulated", "partial", "expandable",
                                             "operator",     "pure",    "impure"};

static void parse_named_modification(Parser *parser, Modification *modification) {
    nest(parser);
    modification->where = parser->token.where;
    modification->name = expect_name(parser);
    if (takes(parser, ".")) {
        Modification *inner = NEW(parser->context, Modification, 1);
        inner->final = modification->final;
        modification->final = false;
        APPEND(parser->context, modification->arguments, inner);
        parse_named_modification(parser, inner);
    } else {
        parse_modification(parser, modification);
        parse_description(parser);
    }
    unnest(parser);
}

static Modification *parse_modifier(Parser *parser) {
    Modification *modifier = NEW(parser->context, Modification, 1);
    modifier->each = takes(parser, "each");
    modifier->final = takes(parser, "final");
    if (sees(parser, "redeclare") || sees(parser, "replaceable") || sees(parser, "break")) {
        modifier->unsupported = sees(parser, "break") ? "'break'" : "'redeclare'";
        modifier->where = parser->token.where;
        skip_argument(parser);
    } else {
        parse_named_modification(parser, modifier);
    }
    return modifier;
}

void parse_modification(Parser *parser, Modification *modification) {
    modification->where = parser->previous;
    if (takes(parser, "(") && !takes(parser, ")")) {
        do {
            APPEND(parser->context, modification->arguments, parse_modifier(parser));
        } while (takes(parser, ","));
        expect(parser, ")");
    }
    if (takes(parser, "=") || takes(parser, ":=")) modification->value = parse_expression(parser);
}

static Element *add_element(Parser *parser, Class *owner, Element pattern) {
    Element *element = NEW(parser->context, Element, 1);
    *element = pattern;
    element->where = parser->token.where;
    APPEND(parser->context, owner->elements, element);
    return element;
}

static void mark_unsupported(const Parser *parser, Class *definition, const char *what) {
    if (definition->unsupported) return;
    definition->unsupported = what;
    definition->unsupported_at = parser->previous;
}

static Causality parse_causality(Parser *parser) {
    return takes(parser, "input") ? INPUT : takes(parser, "output") ? OUTPUT : INTERNAL;
}

static void add_import(Parser *parser, Class *owner, const char *name, Path path) {
    APPEND(parser->context, owner->imports, ((Import){name, path}));
}

static void extend_path(Parser *parser, Path *path, const char *name) {
    APPEND(parser->context, path->parts, (PathPart){.name = name});
}

static void parse_import_list(Parser *parser, Class *owner, Path package) {
    do {
        Path path = {.global = true, .where = parser->token.where};
        for (int i = 0; i < package.parts.count; i++) extend_path(parser, &path, package.parts.items[i].name);
        parser->token_count += 2 * package.parts.count; /* as if it were written out */
        const char *name = expect_name(parser);
        extend_path(parser, &path, name);
        add_import(parser, owner, name, path);
    } while (takes(parser, ","));
    expect(parser, "}");
}

static void parse_import(Parser *parser, Class *owner) {
    Path path = {.global = true, .where = parser->token.where};
    const char *name = expect_name(parser);
    if (takes(parser, "=")) {
        path = parse_path(parser);
        path.global = true;
        add_import(parser, owner, name, path);
        return;
    }
    extend_path(parser, &path, name);
    while (takes(parser, ".") && !sees(parser, "{") && !sees(parser, "*")) {
        if (path.parts.count > MAX_NESTING) expected(parser, "a shorter name");
        name = expect_name(parser);
        extend_path(parser, &path, name);
    }
    if (takes(parser, "{")) {
        parse_import_list(parser, owner, path);
    } else {
        add_import(parser, owner, takes(parser, ".*") || takes(parser, "*") ? NULL : name, path);
    }
}

/* `Real[3]`: a name, and the dimensions after it. */
static Path parse_type(Parser *parser, TermList *dimensions) {
    const Path type = parse_path(parser);
    for (int i = 0; i < type.parts.count; i++) *dimensions = type.parts.items[i].subscripts;
    return type;
}

static void parse_components(Parser *parser, Class *owner, Element pattern) {
    if (takes(parser, "flow")) pattern.unsupported = "a 'flow' variable";
    if (takes(parser, "stream")) pattern.unsupported = "a 'stream' variable";
    pattern.is_discrete = takes(parser, "discrete");
    pattern.variability = takes(parser, "parameter")  ? PARAMETER
                          : takes(parser, "constant") ? CONSTANT
                                                      : VARYING;
    pattern.causality = parse_causality(parser);
    if (parser->token.kind != TOKEN_NAME && !sees(parser, ".")) expected(parser, "a declaration");
    TermList shared = {0}; /* `Real[3] x[2]` is `Real x[2, 3]` */
    pattern.type = parse_type(parser, &shared);
    do {
        Element *element = add_element(parser, owner, pattern);
        if (sees(parser, "=") || sees(parser, "(")) {
            refuse(parser->context, element->where,
                   "expected a declaration; equations come after 'equation'");
        }
        element->name = expect_name(parser);
        element->dimensions = parse_subscripts(parser);
        for (int i = 0; i < shared.count && i <= MAX_RANK; i++) {
            APPEND(parser->context, element->dimensions, shared.items[i]);
        }
        parse_modification(parser, &element->modification);
        if (takes(parser, "if")) {
            parse_expression(parser);
            element->unsupported = "a conditional component";
        }
        element->description = parse_description(parser);
        element->is_frozen = parse_annotation(parser, NULL) && parser->lexer.is_base;
    } while (takes(parser, ","));
}

static bool sees_class(const Parser *parser) {
    bool seen = false;
    for (int i = 0; i < COUNT_OF(class_keywords); i++) seen |= sees(parser, class_keywords[i].keyword);
    for (int i = 0; i < COUNT_OF(class_prefixes); i++) seen |= sees(parser, class_prefixes[i]);
    return seen;
}

static void parse_class(Parser *parser, Class *owner, Element pattern);

static void parse_element(Parser *parser, Class *owner) {
    if (takes(parser, "import")) {
        parse_import(parser, owner);
    } else if (takes(parser, "extends")) {
        Element *element = add_element(parser, owner, (Element){.kind = ELEMENT_EXTENDS});
        element->type = parse_path(parser);
        if (sees(parser, "(")) parse_modification(parser, &element->modification);
    } else {
        Element pattern = {.kind = ELEMENT_COMPONENT};
        if (takes(parser, "redeclare")) mark_unsupported(parser, owner, "'redeclare'");
        pattern.modification.final = takes(parser, "final");
        takes(parser, "inner");
        if (takes(parser, "outer")) pattern.unsupported = "'outer'";
        takes(parser, "replaceable");
        (sees_class(parser) ? parse_class : parse_components)(parser, owner, pattern);
        if (takes(parser, "constrainedby")) {
            Modification constraint = {0};
            parse_path(parser);
            parse_modification(parser, &constraint);
            if (constraint.arguments.count) {
                mark_unsupported(parser, owner, "a modifier after 'constrainedby'");
            }
        }
    }
    parse_description(parser);
    parse_annotation(parser, NULL);
    expect(parser, ";");
}

static bool takes_class_annotation(Parser *parser, Class *definition) {
    if (!sees(parser, "annotation")) return false;
    parse_annotation(parser, definition);
    expect(parser, ";");
    return true;
}

/* Older editors put the class's annotation among them. */
static void parse_statements(Parser *parser, Class *definition, Block *block, bool is_algorithm) {
    do {
        parse_block(parser, block, is_algorithm);
    } while (takes_class_annotation(parser, definition));
}

/* A file saved with its libraries has Modelica.Math's `external "builtin" y = sin(u)`, which is an
 * assignment. */
static void parse_external(Parser *parser, Class *definition) {
    const bool is_builtin = token_is(parser->token, "\"builtin\"");
    const Term *call = NULL;
    parse_description(parser); /* the language */
    if (parser->token.kind == TOKEN_NAME) {
        Statement *statement = parse_statement(parser, false);
        call = statement->kind == STATEMENT_EQUATE ? statement->right : statement->left;
        if (is_builtin && call == statement->right && call->kind == TERM_CALL) {
            statement->right->path.global = true;
            APPEND(parser->context, definition->algorithm, statement);
            return;
        }
    } else {
        skip_argument(parser);
        expect(parser, ";");
    }
    definition->external =
        call && call->kind == TERM_CALL ? call->path.parts.items[0].name : definition->name;
    mark_unsupported(parser, definition,
                     text_format(parser->context, "the 'external' function '%s'", definition->external));
}

static void parse_section(Parser *parser, Class *definition) {
    if (takes(parser, "public") || takes(parser, "protected")) return;
    const bool initial = takes(parser, "initial");
    if (takes(parser, "algorithm")) {
        Block *block = &definition->algorithm;
        if (definition->kind != CLASS_FUNCTION) {
            Statement *section = NEW(parser->context, Statement, 1);
            *section = (Statement){STATEMENT_ALGORITHM, .where = parser->previous};
            APPEND(parser->context, *(initial ? &definition->initial_equations : &definition->equations),
                   section);
            block = &section->body;
        }
        parse_statements(parser, definition, block, true);
    } else if (initial || sees(parser, "equation")) {
        expect(parser, "equation");
        if (definition->kind == CLASS_FUNCTION) {
            mark_unsupported(parser, definition, "'equation' in a function");
        }
        parse_statements(parser, definition,
                         initial ? &definition->initial_equations : &definition->equations, false);
    } else if (takes(parser, "external")) {
        parse_external(parser, definition);
    } else if (!takes_class_annotation(parser, definition)) {
        parse_element(parser, definition);
    }
}

static void parse_long_class(Parser *parser, Class *definition) {
    definition->description = parse_description(parser);
    while (!takes(parser, "end")) {
        if (parser->token.kind == TOKEN_END) {
            refuse(parser->context, definition->where, "'end %s;' is missing", definition->name);
        }
        parse_section(parser, definition);
    }
    Parser ahead = *parser;
    if (parser->token.kind != TOKEN_NAME || strcmp(expect_name(&ahead), definition->name) != 0) {
        expected(parser, text_format(parser->context, "the name '%s'", definition->name));
    }
    advance(parser);
}

static void parse_enumeration(Parser *parser, Class *definition) {
    Element pattern = {ELEMENT_COMPONENT, .variability = CONSTANT, .description = "",
                       .type.where = parser->previous};
    extend_path(parser, &pattern.type, "Integer");
    definition->is_enumeration = true;
    expect(parser, "(");
    if (takes(parser, ":")) mark_unsupported(parser, definition, "an open enumeration");
    while (!takes(parser, ")")) {
        if (definition->elements.count) expect(parser, ",");
        Element *literal = add_element(parser, definition, pattern);
        literal->name = expect_name(parser);
        literal->modification =
            (Modification){.value = NEW(parser->context, Term, 1), .where = literal->where};
        *literal->modification.value =
            (Term){TERM_LITERAL, TYPE_INTEGER, .number = definition->elements.count, .where = literal->where};
        parse_description(parser);
        parse_annotation(parser, NULL);
    }
    definition->description = parse_description(parser);
    parse_annotation(parser, NULL);
}

static void parse_short_class(Parser *parser, Class *definition) {
    if (takes(parser, "enumeration")) {
        parse_enumeration(parser, definition);
        return;
    }
    definition->is_short = true;
    Element *base = add_element(parser, definition, (Element){.kind = ELEMENT_EXTENDS});
    base->causality = parse_causality(parser);
    base->type = parse_type(parser, &base->dimensions);
    if (sees(parser, "(")) parse_modification(parser, &base->modification);
    definition->description = parse_description(parser);
    parse_annotation(parser, definition);
}

static ClassKind parse_class_kind(Parser *parser, Class *definition) {
    if (takes(parser, "expandable")) mark_unsupported(parser, definition, "an expandable connector");
    if (!takes(parser, "pure")) takes(parser, "impure");
    const bool is_operator = takes(parser, "operator");
    if (is_operator) mark_unsupported(parser, definition, "'operator'");
    for (int i = 0; i < COUNT_OF(class_keywords); i++) {
        if (takes(parser, class_keywords[i].keyword)) return class_keywords[i].kind;
    }
    if (!is_operator) expected(parser, "'model', 'block' or 'package'");
    return CLASS_PACKAGE;
}

static void parse_class(Parser *parser, Class *owner, Element pattern) {
    nest(parser);
    Class *definition = NEW(parser->context, Class, 1);
    pattern.kind = ELEMENT_CLASS;
    pattern.definition = definition;
    Element *element = add_element(parser, owner, pattern);
    *definition = (Class){.description = "", .where = element->where};
    if (pattern.unsupported) mark_unsupported(parser, definition, pattern.unsupported);
    definition->encapsulated = takes(parser, "encapsulated");
    definition->partial = takes(parser, "partial");
    definition->kind = parse_class_kind(parser, definition);
    const bool extends = takes(parser, "extends");
    element->name = definition->name = expect_name(parser);
    if (extends) {
        mark_unsupported(parser, definition, "a class that extends its namesake");
        parse_modification(parser, &element->modification);
    }
    (takes(parser, "=") ? parse_short_class : parse_long_class)(parser, definition);
    if (parser->lexer.is_base && definition->kind == CLASS_MODEL)
        gather_arrays(parser->context, owner, definition);
    unnest(parser);
}

Class *parse_file(Context *context, const char *path, const char *text, const int *origins, Path *within) {
    Parser parser = parser_start(
        (Lexer){context, text, {path, 1}, .is_base = is_base_modelica(text), .origins = origins});
    Class *file = NEW(context, Class, 1);
    *file = (Class){.kind = CLASS_PACKAGE, .name = "", .where = {path, 1}};
    if (takes(&parser, "within")) {
        if (!sees(&parser, ";")) *within = parse_path(&parser);
        expect(&parser, ";");
    }
    while (parser.token.kind != TOKEN_END) {
        takes(&parser, "final");
        parse_class(&parser, file, (Element){0});
        expect(&parser, ";");
    }
    return file;
}
