/* What the parts of the recursive-descent parser share. */
#ifndef SALVO_MODELICA_SYNTAX_PARSER_H
#define SALVO_MODELICA_SYNTAX_PARSER_H

#include "modelica/syntax/lexer.h"
#include "modelica/syntax/syntax.h"

typedef struct {
    Context *context;
    Lexer lexer;
    Token token; /* the next to be taken */
    Location previous;
    const char *previous_end;
    int token_count, nesting;
} Parser;

/* parser.c */
Parser parser_start(Lexer lexer);
void advance(Parser *parser);
Token peek(const Parser *parser); /* the token after the next */
bool sees(const Parser *parser, const char *spelling);
bool takes(Parser *parser, const char *spelling);
void expect(Parser *parser, const char *spelling);
const char *expect_name(Parser *parser);
_Noreturn void expected(const Parser *parser, const char *what);
void nest(Parser *parser);
void unnest(Parser *parser);
/* Passes over balanced brackets, up to a comma, semicolon or closing bracket outside them. */
void skip_argument(Parser *parser);
const char *parse_description(Parser *parser);
/* Passes over an annotation if there is one, giving its `experiment` to `owner` unless that is NULL.
 * Returns whether it has `Evaluate = true`. */
bool parse_annotation(Parser *parser, Class *owner);

/* parse_expression.c */
Term *parse_expression(Parser *parser);
Path parse_path(Parser *parser);
TermList parse_subscripts(Parser *parser); /* none, unless a '[' is next */
Term *parse_iterator(Parser *parser, const char **name);

/* parse_statement.c */
Statement *parse_statement(Parser *parser, bool is_algorithm);
void parse_block(Parser *parser, Block *block, bool is_algorithm);

/* parse_class.c */
void parse_modification(Parser *parser, Modification *modification);

/* base.c: makes a file that was parsed as Base Modelica look like any other. */
void gather_arrays(Context *context, const Class *package, Class *definition);

#endif
