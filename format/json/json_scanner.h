/* The tokens of JSON, for json_parser.h and json_part.h: whitespace, strings, numbers and words. */
#pragma once

#include "format/input.h"
#include "format/mends.h"
#include "graph/graph.h"

typedef struct {
    Task *task;
    Input *input;      /* NULL if the bytes at hand are all there is */
    const char *start; /* of the bytes at hand */
    const char *at;
    const char *end;
    uint64_t line;
    const char *line_start;  /* or `start`, if the line began before that */
    uint64_t columns_before; /* the line's characters before `line_start` */
    Mends *mends;            /* NULL for strict reading */
    Buffer unescaped;
} JsonScanner;

enum { JSON_NO_BYTE = -1 };

/* It starts in line 1. `input` and `mends` may be NULL. */
JsonScanner json_scanner_begin(Task *task, Input *input, Mends *mends);

/* Has a scanner without an input start again, on `text`. */
void json_scanner_read_text(JsonScanner *scanner, Text text);

/* Tries to have `wanted` bytes at hand from `at` on, and returns whether there are. */
bool json_scanner_need(JsonScanner *scanner, size_t wanted);

/* The bytes from `at` on, after an input_read_ahead. */
Text json_scanner_read_ahead(JsonScanner *scanner, size_t wanted);

int json_scanner_skip_space(JsonScanner *scanner);

/* Skips whitespace, and comments if lenient. Returns the next byte, which is not taken. */
static inline int json_scanner_peek(JsonScanner *scanner) {
    bool is_token =
        scanner->at < scanner->end && (uint8_t)*scanner->at > ' ' && *scanner->at != '/';
    return is_token ? (uint8_t)*scanner->at : json_scanner_skip_space(scanner);
}

/* The same before an outermost value of JSON Lines, where it also skips what may separate those. */
int json_scanner_skip_separators(JsonScanner *scanner);

/* The length of the start that has only printable ASCII other than " and \. Eight bytes are
 * tested at once: each term sets the high bit of the first byte that it is about. */
static inline size_t json_plain_length(Text text) {
    const uint64_t ones = UINT64_MAX / UINT8_MAX;
    size_t length = 0;
    for (uint64_t word; length + sizeof word <= text.length; length += sizeof word) {
        memcpy(&word, text.bytes + length, sizeof word);
        word = le64toh(word);
        uint64_t special = (word | (word - ones * ' ') | ((word ^ ones * '"') - ones) |
                            ((word ^ ones * '\\') - ones)) &
                           ones * 0x80;
        if (special)
            return length + (size_t)__builtin_ctzll(special) / 8;
    }
    while (length < text.length && (int8_t)text.bytes[length] >= ' ' && text.bytes[length] != '"' &&
           text.bytes[length] != '\\')
        length++;
    return length;
}

/* The rest of the line, without its end. It is not taken. */
Text json_scanner_line(JsonScanner *scanner);

/* These take the token that comes next. Its text is valid until the scanner's next use. */
Text json_scanner_string(JsonScanner *scanner);
/* A number, true, false or null. */
JsonType json_scanner_word(JsonScanner *scanner, Text *text);

/* Counts a mend or, in strict reading, fails with the cause. */
void json_scanner_mend(JsonScanner *scanner, MendKind kind, const char *cause);

/* Fails because of what comes next, and names the common slips. */
_Noreturn void json_scanner_fail_expecting(JsonScanner *scanner, const char *expected);

uint64_t json_scanner_column(const JsonScanner *scanner);
