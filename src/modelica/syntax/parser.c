#include "modelica/syntax/parser.h"

#include "base/text.h"
#include "model/limits.h"

#include <string.h>

Parser parser_start(Lexer lexer) {
    Parser parser = {.context = lexer.context, .lexer = lexer, .token.where = lexer.where};
    advance(&parser);
    return parser;
}

static void pass_over(Parser *parser) {
    parser->previous = parser->token.where;
    parser->previous_end = parser->lexer.at;
    parser->token = lexer_next(&parser->lexer);
}

void advance(Parser *parser) {
    if (++parser->token_count > MAX_TOKENS) {
        refuse(parser->context, parser->token.where, "the file is longer than the limit of %d tokens",
               MAX_TOKENS);
    }
    pass_over(parser);
}

Token peek(const Parser *parser) {
    Lexer ahead = parser->lexer;
    return lexer_next(&ahead);
}

bool sees(const Parser *parser, const char *spelling) {
    return parser->token.kind != TOKEN_NAME && token_is(parser->token, spelling);
}

bool takes(Parser *parser, const char *spelling) {
    bool seen = sees(parser, spelling);
    if (seen) advance(parser);
    return seen;
}

static _Noreturn void expected_at(const Parser *parser, Location where, const char *what) {
    Token token = parser->token;
    if (token.kind == TOKEN_END) {
        refuse(parser->context, parser->previous, "expected %s, but the text ends", what);
    }
    if (token.kind == TOKEN_STRING) refuse(parser->context, where, "expected %s before a string", what);
    refuse(parser->context, where, "expected %s before %s'%.*s'", what,
           token.kind == TOKEN_KEYWORD ? "the keyword " : "", (int)token.length, token.start);
}

void expected(const Parser *parser, const char *what) {
    expected_at(parser, parser->token.where, what);
}

void expect(Parser *parser, const char *spelling) {
    if (takes(parser, spelling)) return;
    /* What is missing belongs after the last token, which may be lines earlier. */
    expected_at(parser, parser->previous, text_format(parser->context, "'%s'", spelling));
}

const char *expect_name(Parser *parser) {
    if (parser->token.kind != TOKEN_NAME) expected(parser, "a name");
    const char *name = parser->lexer.is_base && *parser->token.start == '\''
                           ? token_string(parser->context, parser->token)
                           : text_copy(parser->context, parser->token.start, parser->token.length);
    advance(parser);
    return name;
}

void nest(Parser *parser) {
    if (++parser->nesting <= MAX_NESTING) return;
    refuse(parser->context, parser->token.where, "this is nested deeper than the limit of %d", MAX_NESTING);
}

void unnest(Parser *parser) {
    parser->nesting--;
}

static bool sees_one_of(const Parser *parser, const char *symbols) {
    return parser->token.kind == TOKEN_SYMBOL && strchr(symbols, *parser->token.start);
}

void skip_argument(Parser *parser) {
    const Location start = parser->token.where;
    for (int depth = 0; depth || !sees_one_of(parser, ",;)]}"); pass_over(parser)) {
        if (parser->token.kind == TOKEN_END) refuse(parser->context, start, "a bracket is never closed");
        depth += sees_one_of(parser, "([{") - sees_one_of(parser, ")]}");
    }
}

const char *parse_description(Parser *parser) {
    if (parser->token.kind != TOKEN_STRING) return "";
    Text text = {.context = parser->context};
    do {
        if (parser->token.kind != TOKEN_STRING) expected(parser, "a string");
        text_add(&text, "%s", token_string(parser->context, parser->token));
        advance(parser);
    } while (takes(parser, "+"));
    return text.chars;
}

bool parse_annotation(Parser *parser, Class *owner) {
    bool is_evaluated = false;
    if (!takes(parser, "annotation")) return false;
    expect(parser, "(");
    do {
        if (owner && token_is(parser->token, "experiment")) {
            owner->experiment = NEW(parser->context, Modification, 1);
            advance(parser);
            parse_modification(parser, owner->experiment);
            continue;
        }
        if (token_is(parser->token, "Evaluate")) {
            advance(parser);
            is_evaluated = takes(parser, "=") && sees(parser, "true");
        }
        skip_argument(parser);
    } while (takes(parser, ","));
    expect(parser, ")");
    return is_evaluated;
}
