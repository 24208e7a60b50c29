/* Reads JSON and JSON Lines, as a stream, into a builder. */
#pragma once

#include "format/json/json_parser.h"
#include "graph/builder.h"

/* The members whose key comes again in the same object, numbered in the order of all members. */
typedef struct {
    NodeList members;
    Text first_key;
} JsonRepeats;

/* Reads up to the parser's end. The members in `skipped` are left out: a stream cannot take a
 * member back, so a document that turns out to have repeats is read a second time. */
JsonRepeats json_read(Task *task, JsonParser *parser, bool lines, NodeSet skipped,
                      Builder *builder);
