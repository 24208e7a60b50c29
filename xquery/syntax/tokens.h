/* XQuery's tokens: words, signs, names and literals.
 *
 * No word is reserved, and what a character means depends on where it stands, so there is no
 * list of tokens. The parser asks for what it expects. Space and comments before it are skipped. */
#pragma once

#include "query/syntax/scanner.h"
#include "xquery/syntax/program.h"

typedef struct {
    Scanner scanner;
    Run *run;
    Arena *arena;
    Program *program;
    bool preserves_space; /* from the prolog */
    bool empty_is_greatest;
} Parser;

/* Fails with one of the standard's codes. Syntax errors go through the scanner. */
#define PARSER_FAIL(parser, place, ...)                                                            \
    ((parser)->run->at = (place), run_fail((parser)->run, __VA_ARGS__))

/* Returns the place of the next token. */
size_t token_start(Parser *parser);

/* The first byte of the next token; NUL at the end. */
static inline char token_peek(Parser *parser) {
    token_start(parser);
    return scanner_peek(&parser->scanner, 0);
}

/* `tokens` are words and signs with spaces between, such as "order by" or "for $". */
bool token_take(Parser *parser, const char *tokens);
bool token_sees(Parser *parser, const char *tokens);
void token_require(Parser *parser, const char *tokens);

/* Takes one of two words, and returns whether it was the first. */
bool token_choose(Parser *parser, const char *first, const char *second);

_Noreturn void token_fail_expecting(Parser *parser, const char *expected);

/* These two skip no space. They take nothing and return an empty local name if none comes. */
Text token_adjacent_ncname(Parser *parser);
QName token_adjacent_qname(Parser *parser);

/* Takes `Q{uri}` if it comes next, with no space before it. */
bool token_adjacent_uri(Parser *parser, Text *uri);

/* `local`, `prefix:local` or `Q{uri}local`. The local name is empty if none comes. */
QName token_optional_name(Parser *parser);

QName token_name(Parser *parser, const char *expected);
Text token_ncname(Parser *parser, const char *expected);

/* `$name`. */
Variable *token_variable(Parser *parser);

Text token_string(Parser *parser);

/* A string whose whitespace is collapsed. */
Text token_uri(Parser *parser);

/* A string or a number, which the query's shape leaves out. NULL if none comes. */
Term *token_literal(Parser *parser);

/* Takes a reference such as `&amp;`, and adds its character. */
void token_reference(Parser *parser, Buffer *out);

/* Takes all up to and including `end`, and returns what came before that. */
Text token_until(Parser *parser, const char *end);
