/* A pull parser of JSON (RFC 8259) and JSON Lines.
 *
 * It streams: it holds one piece of the input, or one token if that is longer. A fault fails the
 * task, with its line and column. The libraries that stream either accept what is not JSON, such as
 * `007` as three lines, or cannot go on after a mend, so this is our own. */
#pragma once

#include "format/input.h"
#include "format/mends.h"
#include "graph/graph.h"

typedef struct {
    /* Any number of values. An object or array may take many lines or share one, as jq prints
     * them, and a scalar has its line to itself. */
    bool lines;
    Mends *mends;        /* NULL for strict reading */
    uint64_t first_line; /* the number of the input's first line; 0 means 1 */
} JsonSyntax;

typedef enum {
    JSON_EVENT_VALUE, /* a scalar, or the start of an object or array */
    JSON_EVENT_KEY,
    JSON_EVENT_CLOSE,
    JSON_EVENT_END,
} JsonEventKind;

typedef struct {
    JsonEventKind kind;
    JsonType type; /* of a value */
    Text text;     /* a key, or a scalar's string value; valid until the next event */
} JsonEvent;

typedef struct JsonParser JsonParser;

/* `input` is UTF-8. The parser ends with the task. */
JsonParser *json_parser_create(Task *task, Input *input, JsonSyntax syntax);

/* Without `lines`, the end comes right after the first value, whatever follows that. */
JsonEvent json_parser_next(JsonParser *parser);

/* After that end: whether the value was an object or array and another one follows, on a later
 * line or, with `on_any_line`, anywhere. Fails if anything else follows. */
bool json_parser_has_more(JsonParser *parser, bool on_any_line);

uint64_t json_parser_line(const JsonParser *parser);

/* How far a parser of lines has come: to the start of a line, with no value open. */
typedef struct {
    size_t bytes;
    uint64_t lines;
} JsonProgress;

/* Between two outermost values: skips whitespace, and tells whether a line has ended since the last
 * value. Only then may the next two be called. */
bool json_parser_reach_line(JsonParser *parser);

/* The bytes that come next: at least `wanted` unless the input ends or fails first. They are not
 * taken. */
Text json_parser_ahead(JsonParser *parser, size_t wanted);

/* Takes lines that another parser has read. */
void json_parser_skip(JsonParser *parser, JsonProgress progress);

/* Gives the task's error the parser's place, unless it has one. */
void json_parser_locate_error(const JsonParser *parser);
