/* Turns a parser's events into a builder's elements, one outermost value at a time. */
#pragma once

#include "format/json/json_parser.h"
#include "graph/builder.h"

/* The members whose key comes again in the same object, numbered in the order of all members. */
typedef struct {
    NodeList members;
    Text first_key;
} JsonRepeats;

typedef struct {
    BuilderName names[JSON_NULL + 1]; /* by type; 0 until one is needed */
    uint32_t depth;                   /* of the innermost open object that has the key, or 0 */
    uint32_t member;                  /* that has it there */
    uint32_t follower;                /* the key that came next, the last time that this one came */
} MemberKey;

/* A key's `depth` and `member` from before an open object used the key, to restore when it
 * closes. */
typedef struct {
    uint32_t key;
    uint32_t depth;
    uint32_t member;
} Shadowed;

typedef struct {
    Task *task;
    Region *region;
    Builder *builder;
    Dictionary spellings;
    VECTOR(MemberKey) keys;
    VECTOR(Shadowed) shadowed;
    uint32_t item_key;
    uint32_t last_key; /* of the last member */
    uint32_t next_key; /* of the value that comes next */
    uint32_t depth;
    uint32_t members;
    NodeSet skipped;
    size_t skipped_at;
    uint32_t skipping; /* the depth of the object whose member is being left out, or 0 */
    JsonRepeats repeats;
} JsonValues;

/* The first value gets the name `first`, and the others are items. */
JsonValues json_values_create(Task *task, Builder *builder, Text first);

/* Reads an outermost value, or returns false at the parser's end. */
bool json_values_read(JsonValues *reader, JsonParser *parser);

/* Opens and closes the array that holds the lines of JSON Lines. */
void json_values_open_lines(JsonValues *reader);
void json_values_close_lines(JsonValues *reader);
