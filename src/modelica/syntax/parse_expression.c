#include "base/number.h"
#include "base/text.h"
#include "modelica/syntax/parser.h"

#include <string.h>

#define AS_SPELLING(name, spelling) spelling,
static const char *const spellings[] = {EACH_OPERATOR(AS_SPELLING)};

typedef enum { DISJUNCTION, CONJUNCTION, RELATION, SUM, PRODUCT, POWER, PRIMARY } Precedence;

/* Each precedence has the operators from its own entry up to the next. */
static const Operator first_operator[] = {OPERATOR_OR,    OPERATOR_AND,   OPERATOR_LESS, OPERATOR_PLUS,
                                          OPERATOR_TIMES, OPERATOR_POWER, OPERATOR_COUNT};

const char *operator_spelling(Operator operator_) {
    return spellings[operator_];
}

const char *path_text(Context *context, const Path *path, int count) {
    Text text = {.context = context};
    for (int i = 0; i < count; i++) text_add(&text, "%s%s", i ? "." : "", path->parts.items[i].name);
    return text.chars;
}

const char *term_text(Context *context, const Term *term) {
    enum { LONGEST = 80 };
    Text text = {.context = context};
    const char *at = term->begin;
    while (at < term->end && text.length < LONGEST) {
        if (text.length) text_add(&text, " ");
        for (; at < term->end && (unsigned char)*at > ' '; at++) text_add(&text, "%.*s", *at != '\'', at);
        while (at < term->end && (unsigned char)*at <= ' ') at++;
    }
    if (at < term->end) text_add(&text, " ...");
    return text.chars;
}

static Term *new_term(Parser *parser, TermKind kind) {
    Term *term = NEW(parser->context, Term, 1);
    *term = (Term){.kind = kind, .begin = parser->token.start, .where = parser->token.where};
    return term;
}

static Term *with_operand(Parser *parser, Term *term, Term *operand) {
    APPEND(parser->context, term->operands, operand);
    return term;
}

static Term *wrap(Parser *parser, TermKind kind, Term *first) {
    Term *term = new_term(parser, kind);
    term->where = first->where;
    return with_operand(parser, term, first);
}

static Term *unsupported(Parser *parser, const char *what) {
    Term *term = new_term(parser, TERM_UNSUPPORTED);
    term->text = what;
    return term;
}

TermList parse_subscripts(Parser *parser) {
    TermList subscripts = {0};
    if (!takes(parser, "[")) return subscripts;
    do {
        Term *subscript = takes(parser, ":") ? new_term(parser, TERM_COLON) : parse_expression(parser);
        APPEND(parser->context, subscripts, subscript);
    } while (takes(parser, ","));
    expect(parser, "]");
    return subscripts;
}

Path parse_path(Parser *parser) {
    Path path = {.where = parser->token.where};
    path.global = takes(parser, ".");
    do {
        PathPart part = {.name = expect_name(parser)};
        part.subscripts = parse_subscripts(parser);
        APPEND(parser->context, path.parts, part);
    } while (takes(parser, "."));
    return path;
}

Term *parse_iterator(Parser *parser, const char **name) {
    *name = expect_name(parser);
    return takes(parser, "in") ? parse_expression(parser) : unsupported(parser, "'for' without a range");
}

/* `body for i in a, j in b` is `(body for i in a) for j in b`. */
static Term *parse_iterators(Parser *parser, Term *body) {
    const int nesting = parser->nesting;
    do {
        nest(parser);
        body = wrap(parser, TERM_FOR, body);
        with_operand(parser, body, parse_iterator(parser, &body->text));
    } while (takes(parser, ","));
    parser->nesting = nesting;
    return body;
}

static Term *parse_argument(Parser *parser) {
    bool named = parser->token.kind == TOKEN_NAME && token_is(peek(parser), "=");
    const char *name = named ? expect_name(parser) : NULL;
    if (named) expect(parser, "=");
    if (sees(parser, "function")) {
        skip_argument(parser);
        return unsupported(parser, "a function as an argument");
    }
    Term *argument = parse_expression(parser);
    if (takes(parser, "for")) argument = parse_iterators(parser, argument);
    argument->argument = name;
    return argument;
}

static Term *parse_arguments(Parser *parser, Term *term, const char *closing) {
    term->end = parser->token.start + parser->token.length;
    if (takes(parser, closing)) return term;
    do {
        with_operand(parser, term, parse_argument(parser));
    } while (takes(parser, ","));
    expect(parser, closing);
    term->end = parser->previous_end;
    return term;
}

static Term *parse_number(Parser *parser) {
    Term *term = new_term(parser, TERM_LITERAL);
    const char *text = text_copy(parser->context, parser->token.start, parser->token.length);
    if (!number_parse(text, &term->number)) refuse(parser->context, term->where, "%.40s is too large", text);
    term->type = strpbrk(text, ".eE") ? TYPE_REAL : TYPE_INTEGER;
    advance(parser);
    return term;
}

static Term *parse_parentheses(Parser *parser) {
    Term *tuple = new_term(parser, TERM_TUPLE);
    do {
        with_operand(parser, tuple, sees(parser, ",") || sees(parser, ")") ? NULL : parse_expression(parser));
    } while (takes(parser, ","));
    Term *only = tuple->operands.count == 1 ? tuple->operands.items[0] : tuple;
    if (!only) expected(parser, "an expression");
    expect(parser, ")");
    if (sees(parser, ".")) {
        parse_path(parser);
        return unsupported(parser, "a field of a computed record");
    }
    if (!sees(parser, "[")) return only;
    Term *items = wrap(parser, TERM_ITEMS, only);
    items->path.where = items->where;
    APPEND(parser->context, items->path.parts, ((PathPart){"(...)", parse_subscripts(parser)}));
    return items;
}

static Term *parse_matrix(Parser *parser) {
    Term *matrix = new_term(parser, TERM_MATRIX);
    do {
        Term *row = new_term(parser, TERM_ARRAY);
        do {
            with_operand(parser, row, parse_expression(parser));
        } while (takes(parser, ","));
        with_operand(parser, matrix, row);
    } while (takes(parser, ";"));
    expect(parser, "]");
    return matrix;
}

static Term *parse_primary(Parser *parser) {
    if (parser->token.kind == TOKEN_NUMBER) return parse_number(parser);
    if (takes(parser, "(")) return parse_parentheses(parser);
    if (takes(parser, "[")) return parse_matrix(parser);
    if (takes(parser, "{")) return parse_arguments(parser, new_term(parser, TERM_ARRAY), "}");
    /* omc writes `a * -0.0`. */
    if (parser->lexer.is_base && sees(parser, "-") && peek(parser).kind == TOKEN_NUMBER) {
        advance(parser);
        return wrap(parser, TERM_NEGATE, parse_number(parser));
    }
    if (takes(parser, "pure")) {
        expect(parser, "(");
        return parse_parentheses(parser);
    }
    Term *term = new_term(parser, TERM_NAME);
    if (takes(parser, "initial")) {
        expect(parser, "(");
        term->kind = TERM_CALL;
        term->path.where = term->where;
        APPEND(parser->context, term->path.parts, (PathPart){.name = "initial"});
        return parse_arguments(parser, term, ")");
    }
    if (parser->token.kind == TOKEN_NAME || sees(parser, ".")) {
        term->path = parse_path(parser);
        if (!takes(parser, "(")) return term;
        term->kind = TERM_CALL;
        return parse_arguments(parser, term, ")");
    }
    if (parser->token.kind == TOKEN_STRING) {
        term->kind = TERM_STRING;
        term->text = token_string(parser->context, parser->token);
    } else if (sees(parser, "true") || sees(parser, "false")) {
        term->kind = TERM_LITERAL;
        term->type = TYPE_BOOLEAN;
        term->number = sees(parser, "true");
    } else if (sees(parser, "end") && peek(parser).kind == TOKEN_SYMBOL) {
        term->kind = TERM_END;
    } else if (sees(parser, "-") || sees(parser, "+") || sees(parser, "if")) {
        refuse(parser->context, term->where, "after an operator, '%.*s' needs parentheses, as in %s",
               (int)parser->token.length, parser->token.start,
               sees(parser, "if") ? "a*(if c then 1 else 2)" : "a*(-b) or a^(-2)");
    } else {
        expected(parser, "an expression");
    }
    advance(parser);
    return term;
}

static bool takes_operator(Parser *parser, Precedence precedence, Operator *found) {
    for (*found = first_operator[precedence]; *found < first_operator[precedence + 1]; ++*found) {
        if (takes(parser, spellings[*found])) return true;
    }
    return false;
}

static Term *parse_chain(Parser *parser, Precedence precedence);

/* A sign belongs to the first product of a sum, so -a^2 is -(a^2). */
static Term *parse_first_operand(Parser *parser, Precedence precedence) {
    Operator sign = OPERATOR_PLUS;
    if (precedence == SUM) takes_operator(parser, SUM, &sign);
    Term *operand = parse_chain(parser, precedence + 1);
    return sign == OPERATOR_MINUS || sign == OPERATOR_EACH_MINUS ? wrap(parser, TERM_NEGATE, operand)
                                                                 : operand;
}

static Term *parse_chain(Parser *parser, Precedence precedence) {
    if (precedence == PRIMARY) return parse_primary(parser);
    const bool negated = precedence == RELATION && takes(parser, "not");
    const char *begin = parser->token.start;
    Term *term = parse_first_operand(parser, precedence);
    Operator found = OPERATOR_COUNT;
    for (int count = 0; takes_operator(parser, precedence, &found); count++) {
        if (count && (precedence == POWER || precedence == RELATION)) {
            refuse(parser->context, parser->previous, "%s",
                   precedence == POWER ? "a^b^c has no meaning in Modelica: write (a^b)^c or a^(b^c)"
                                       : "a < b < c has no meaning in Modelica: write a < b and b < c");
        }
        if (!count) term = wrap(parser, TERM_CHAIN, term);
        Term *operand = parse_chain(parser, precedence + 1);
        operand->joined_by = found;
        with_operand(parser, term, operand);
        term->begin = begin;
        term->end = parser->previous_end;
    }
    return negated ? wrap(parser, TERM_NOT, term) : term;
}

static bool takes_else_if(Parser *parser) {
    if (takes(parser, "elseif")) return true;
    expect(parser, "else");
    return takes(parser, "if");
}

static Term *parse_if(Parser *parser) {
    Term *term = new_term(parser, TERM_IF);
    do {
        with_operand(parser, term, parse_expression(parser));
        expect(parser, "then");
        with_operand(parser, term, parse_expression(parser));
    } while (takes_else_if(parser));
    return with_operand(parser, term, parse_expression(parser));
}

static Term *parse_range(Parser *parser) {
    Term *first = parse_chain(parser, DISJUNCTION);
    if (!sees(parser, ":")) return first;
    Term *range = wrap(parser, TERM_RANGE, first);
    while (range->operands.count < 3 && takes(parser, ":")) {
        with_operand(parser, range, parse_chain(parser, DISJUNCTION));
    }
    return range;
}

Term *parse_expression(Parser *parser) {
    nest(parser);
    Term *term = takes(parser, "if") ? parse_if(parser) : parse_range(parser);
    unnest(parser);
    return term;
}

Term *parse_lone_expression(Context *context, const char *text, Location where) {
    Parser parser = parser_start((Lexer){context, text, where, .lone_expression = true});
    Term *term = parse_expression(&parser);
    if (parser.token.kind != TOKEN_END) expected(&parser, "an operator");
    return term;
}
