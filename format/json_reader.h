/* Reads JSON and JSON Lines, as a stream, into a builder. */
#pragma once

#include "format/input.h"
#include "graph/builder.h"

/* The members whose key comes again in the same object, numbered in the order of all members. */
typedef struct {
    NodeList members;
    Text first_key;
} JsonRepeats;

/* `input` is UTF-8. The members in `skipped` are left out: a stream cannot take a member back, so
 * a document that turns out to have repeats is read a second time. */
JsonRepeats json_read(Task *task, Input *input, bool lines, NodeSet skipped, Builder *builder);

/* Whether `head`, the start of a document, has a whole object or array on a line and then more. */
bool json_looks_like_lines(Text head);
