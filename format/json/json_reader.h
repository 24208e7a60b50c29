/* Reads JSON and JSON Lines, as a stream, into a builder. */
#pragma once

#include "base/threads/pool.h"
#include "format/json/json_values.h"
#include "graph/projection.h"

typedef struct {
    bool lines;

    /* Members to leave out. A stream cannot take a member back, so a document that turns out to
     * have repeats is read a second time. */
    NodeSet skipped;

    /* Has long runs of lines read on all cores. It needs a strict parser, and may be NULL. */
    Pool *helpers;

    /* Those runs are checked in full, but only this much of them is built. May be NULL. The lines
     * that bring a new name stay whole, so advice on a misspelt name is as good as ever. */
    const Projection *projection;
} JsonReading;

/* Reads up to the parser's end. */
JsonRepeats json_read(Task *task, JsonParser *parser, JsonReading how, Builder *builder);
