#include "modelica/syntax/lexer.h"

#include "model/limits.h"

#include <string.h>

static const char expression_keywords[] = " and else elseif false for if in not or then true ";
static const char other_keywords[] =
    " algorithm annotation block break class connect connector constant constrainedby discrete each elsewhen"
    " encapsulated end enumeration equation expandable extends external final flow function import impure"
    " initial inner input loop model operator outer output package parameter partial protected public pure"
    " record redeclare replaceable return stream type when while within ";
static const char *const long_symbols[] = {":=", "==", "<=", ">=", "<>", ".+", ".-", ".*", "./", ".^"};

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_listed(const char *list, const char *word, size_t length) {
    char padded[16] = " ";
    if (length + 3 > sizeof padded) return false;
    memcpy(padded + 1, word, length);
    padded[length + 1] = ' ';
    return strstr(list, padded) != NULL;
}

static void step(Lexer *lexer) {
    lexer->where.line += *lexer->at++ == '\n' && !lexer->lone_expression;
}

static void skip_blanks(Lexer *lexer) {
    for (;;) {
        if (*lexer->at && strchr(" \t\n\r\f\v", *lexer->at)) {
            step(lexer);
        } else if (starts_with(lexer->at, "\xc2\xa0")) { /* a no-break space, as pasted from a document */
            lexer->at += 2;
        } else if (starts_with(lexer->at, "//")) {
            lexer->at += strcspn(lexer->at, "\n");
        } else if (starts_with(lexer->at, "/*")) {
            Location opened = lexer->where;
            for (lexer->at += 2; !starts_with(lexer->at, "*/"); step(lexer)) {
                if (!*lexer->at) refuse(lexer->context, opened, "this comment is never closed");
            }
            lexer->at += 2;
        } else {
            return;
        }
    }
}

static void skip_quoted(Lexer *lexer) {
    const Location opened = lexer->where;
    const char quote = *lexer->at++;
    for (; *lexer->at != quote; step(lexer)) {
        if (*lexer->at == '\\') lexer->at++;
        if (quote == '\'' && (unsigned char)*lexer->at < ' ') {
            refuse(lexer->context, opened, "this quoted name is never closed; a derivative is der(x)");
        }
        if (!*lexer->at) refuse(lexer->context, opened, "this string is never closed");
    }
    lexer->at++;
}

static const char *after_digits(const char *at) {
    while (is_digit(*at)) at++;
    return at;
}

static const char *after_number(const char *at) {
    at = after_digits(at);
    if (*at == '.') at = after_digits(at + 1);
    if (*at != 'e' && *at != 'E') return at;
    const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');
    return is_digit(*exponent) ? after_digits(exponent) : at;
}

static size_t symbol_length(const Lexer *lexer) {
    const char *at = lexer->at;
    for (int i = 0; i < COUNT_OF(long_symbols); i++) {
        if (at[0] == long_symbols[i][0] && at[1] == long_symbols[i][1]) return 2;
    }
    if (strchr("()[]{},;:.=<>+-*/^", *at)) return 1;
    if ((unsigned char)*at < ' ') {
        refuse(lexer->context, lexer->where, "unexpected control character %d", *at);
    }
    int length = 1;
    while (length < 4 && (at[length] & 0xc0) == 0x80) length++;
    const char *advice = length > 1            ? "; outside comments, strings and quotes, Modelica is ASCII"
                         : strchr("!&|~", *at) ? "; Modelica writes 'not', 'and', 'or' and '<>'"
                                               : "";
    refuse(lexer->context, lexer->where, "unexpected character '%.*s'%s", length, at, advice);
}

static TokenKind scan(Lexer *lexer) {
    const char *start = lexer->at;
    if (!*start) return TOKEN_END;
    if (*start == '"' || *start == '\'') {
        skip_quoted(lexer);
        return *start == '"' ? TOKEN_STRING : TOKEN_NAME;
    }
    if (is_digit(*start) || (*start == '.' && is_digit(start[1]))) {
        lexer->at = after_number(start);
        return TOKEN_NUMBER;
    }
    if (!is_letter(*start)) {
        lexer->at += symbol_length(lexer);
        return TOKEN_SYMBOL;
    }
    while (is_letter(*lexer->at) || is_digit(*lexer->at)) lexer->at++;
    size_t length = (size_t)(lexer->at - start);
    bool reserved = is_listed(expression_keywords, start, length) ||
                    (!lexer->lone_expression && is_listed(other_keywords, start, length));
    return reserved ? TOKEN_KEYWORD : TOKEN_NAME;
}

Token lexer_next(Lexer *lexer) {
    skip_blanks(lexer);
    Token token = {.start = lexer->at, .where = lexer->where};
    if (lexer->origins) token.where.line = lexer->origins[token.where.line];
    token.kind = scan(lexer);
    token.length = (size_t)(lexer->at - token.start);
    if (token.kind == TOKEN_NAME && token.length > MAX_NAME_LENGTH) {
        refuse(lexer->context, token.where, "a name is longer than the limit of %d bytes", MAX_NAME_LENGTH);
    }
    return token;
}

bool token_is(Token token, const char *spelling) {
    return *token.start == *spelling && strlen(spelling) == token.length &&
           starts_with(token.start, spelling);
}

const char *token_string(Context *context, Token token) {
    static const char escapes[] = "'\"?\\abfnrtv", meanings[] = "'\"?\\\a\b\f\n\r\t\v";
    char *string = NEW(context, char, token.length), *out = string;
    for (const char *at = token.start + 1; at < token.start + token.length - 1; at++) {
        const char *escape = *at == '\\' ? strchr(escapes, at[1]) : NULL;
        *out++ = *(escape ? &meanings[escape - escapes] : at);
        at += escape != NULL;
    }
    return string;
}
