/* Modelica's tokens, one at a time. */
#ifndef SALVO_MODELICA_SYNTAX_LEXER_H
#define SALVO_MODELICA_SYNTAX_LEXER_H

#include "base/context.h"

typedef enum { TOKEN_END, TOKEN_NAME, TOKEN_KEYWORD, TOKEN_NUMBER, TOKEN_STRING, TOKEN_SYMBOL } TokenKind;

typedef struct {
    TokenKind kind;
    const char *start; /* in the text, with any quotes */
    size_t length;
    Location where;
} Token;

/* A copy of a Lexer reads ahead without moving the original. */
typedef struct {
    Context *context;
    const char *at;
    Location where;
    bool lone_expression; /* lines are not counted, and only the keywords of expressions are reserved */
    bool is_base;         /* Base Modelica: the quotes are no part of a name */
    const int *origins;   /* [line]: if not NULL, the line that its tokens are said to be on */
} Lexer;

Token lexer_next(Lexer *lexer);

bool token_is(Token token, const char *spelling);
/* What a string token stands for. */
const char *token_string(Context *context, Token token);

#endif
