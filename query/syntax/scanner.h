/* What the three parsers share: reading a query's text, its errors, and its shape. */
#pragma once

#include "base/buffer.h"

/* Syntax that people bring from other languages, and what to write here. */
typedef struct {
    const char *spellings; /* with spaces between; NULL ends a list */
    const char *advice;
} SyntaxHint;

typedef struct {
    Arena *arena;
    Text text;
    size_t at;
    size_t depth;
    Buffer *shape;           /* gets the text with its literals masked */
    size_t shaped;           /* how much of the text that covers */
    const SyntaxHint *hints; /* may be NULL */
} Scanner;

/* Fails unless the text is UTF-8. */
Scanner scanner_begin(Arena *arena, Text text, Buffer *shape);

/* Fails unless all of the text was read, saying that `expected` could have come. */
void scanner_end(Scanner *scanner, const char *expected);

static inline Text scanner_rest(const Scanner *scanner) {
    return text_from(scanner->text, scanner->at);
}

/* The byte that many ahead, or NUL past the end. */
static inline char scanner_peek(const Scanner *scanner, size_t ahead) {
    return (char)(scanner->at + ahead < scanner->text.length
                      ? scanner->text.bytes[scanner->at + ahead]
                      : '\0');
}

static inline void scanner_skip_space(Scanner *scanner) {
    while (text_is_space(scanner_peek(scanner, 0)))
        scanner->at++;
}

/* Takes `token` if it comes next, with no space before it. */
static inline bool scanner_take_adjacent(Scanner *scanner, const char *token) {
    size_t length = 0;
    while (token[length] && scanner_peek(scanner, length) == token[length])
        length++;
    if (!token[length])
        scanner->at += length;
    return !token[length];
}

/* Skips any space first. */
static inline bool scanner_take(Scanner *scanner, const char *token) {
    scanner_skip_space(scanner);
    return scanner_take_adjacent(scanner, token);
}

void scanner_require(Scanner *scanner, const char *token, const char *expected);

/* Takes an XML name without colons; empty if none comes next. */
Text scanner_take_name(Scanner *scanner, bool with_dots);

_Noreturn void scanner_fail(const Scanner *scanner, size_t at, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Says what was expected and what was found, with advice if that is one of the hints. */
_Noreturn void scanner_fail_expecting(Scanner *scanner, const char *expected);

/* What was read since `start` is a literal, for which the shape has `mask`. */
void scanner_mask(Scanner *scanner, size_t start, const char *mask);

/* Around each recursion of a parser. */
void scanner_enter(Scanner *scanner);
static inline void scanner_leave(Scanner *scanner) {
    scanner->depth--;
}
