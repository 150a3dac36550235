/* Equations, and the statements of algorithms. */
#include "modelica/syntax/parser.h"

static const char *const block_ends[] = {"end",      "else",      "elseif",    "elsewhen",
                                         "equation", "algorithm", "public",    "protected",
                                         "external", "initial",   "annotation"};

static Statement *new_statement(Parser *parser) {
    Statement *statement = NEW(parser->context, Statement, 1);
    statement->where = parser->token.where;
    return statement;
}

static void expect_end(Parser *parser, const char *keyword) {
    expect(parser, "end");
    expect(parser, keyword);
}

static void parse_branches(Parser *parser, Statement *statement, const char *keyword, const char *next,
                           bool is_algorithm) {
    do {
        Branch branch = {.condition = parse_expression(parser)};
        expect(parser, "then");
        parse_block(parser, &branch.body, is_algorithm);
        APPEND(parser->context, statement->branches, branch);
    } while (takes(parser, next));
    Branch otherwise = {0};
    if (statement->kind == STATEMENT_IF && takes(parser, "else"))
        parse_block(parser, &otherwise.body, is_algorithm);
    if (statement->kind == STATEMENT_IF) APPEND(parser->context, statement->branches, otherwise);
    expect_end(parser, keyword);
}

static void parse_loop_body(Parser *parser, Statement *statement, const char *keyword, bool is_algorithm) {
    expect(parser, "loop");
    parse_block(parser, &statement->body, is_algorithm);
    expect_end(parser, keyword);
}

/* Each further iterator makes a loop inside this one. */
static void parse_for(Parser *parser, Statement *statement, bool is_algorithm) {
    nest(parser);
    statement->kind = STATEMENT_FOR;
    statement->left = parse_iterator(parser, &statement->text);
    if (takes(parser, ",")) {
        Statement *inner = new_statement(parser);
        APPEND(parser->context, statement->body, inner);
        parse_for(parser, inner, is_algorithm);
    } else {
        parse_loop_body(parser, statement, "for", is_algorithm);
    }
    unnest(parser);
}

static void parse_connect(Parser *parser, Statement *statement) {
    statement->kind = STATEMENT_CONNECT;
    expect(parser, "(");
    statement->left = parse_expression(parser);
    expect(parser, ",");
    statement->right = parse_expression(parser);
    expect(parser, ")");
}

static void parse_equality_or_call(Parser *parser, Statement *statement, bool is_algorithm) {
    statement->left = parse_expression(parser);
    if (sees(parser, is_algorithm ? "=" : ":=")) {
        refuse(parser->context, parser->token.where, "%s",
               is_algorithm ? "an algorithm assigns with ':=', not '='" : "an equation has '=', not ':='");
    }
    if (statement->left->kind == TERM_CALL && !sees(parser, "=") && !sees(parser, ":=")) {
        statement->kind = STATEMENT_CALL;
        return;
    }
    expect(parser, is_algorithm ? ":=" : "=");
    statement->kind = STATEMENT_EQUATE;
    statement->right = parse_expression(parser);
}

Statement *parse_statement(Parser *parser, bool is_algorithm) {
    Statement *statement = new_statement(parser);
    if (takes(parser, "if")) {
        statement->kind = STATEMENT_IF;
        parse_branches(parser, statement, "if", "elseif", is_algorithm);
    } else if (takes(parser, "when")) {
        statement->kind = STATEMENT_WHEN;
        parse_branches(parser, statement, "when", "elsewhen", is_algorithm);
    } else if (takes(parser, "for")) {
        parse_for(parser, statement, is_algorithm);
    } else if (takes(parser, "while")) {
        statement->kind = STATEMENT_WHILE;
        statement->left = parse_expression(parser);
        parse_loop_body(parser, statement, "while", is_algorithm);
    } else if (takes(parser, "break")) {
        statement->kind = STATEMENT_BREAK;
    } else if (is_algorithm && takes(parser, "return")) {
        statement->kind = STATEMENT_RETURN;
    } else if (!is_algorithm && takes(parser, "connect")) {
        parse_connect(parser, statement);
    } else {
        parse_equality_or_call(parser, statement, is_algorithm);
    }
    parse_description(parser);
    parse_annotation(parser, NULL);
    expect(parser, ";");
    return statement;
}

static bool sees_block_end(const Parser *parser) {
    for (int i = 0; i < COUNT_OF(block_ends); i++) {
        if (sees(parser, block_ends[i])) return true;
    }
    return parser->token.kind == TOKEN_END;
}

void parse_block(Parser *parser, Block *block, bool is_algorithm) {
    nest(parser);
    while (!sees_block_end(parser)) APPEND(parser->context, *block, parse_statement(parser, is_algorithm));
    unnest(parser);
}
