/* Reads JSON and JSON Lines, as a stream, into a builder. */
#pragma once

#include "base/threads/pool.h"
#include "format/json/json_values.h"

/* Reads up to the parser's end. The members in `skipped` are left out: a stream cannot take a
 * member back, so a document that turns out to have repeats is read a second time. With `helpers`,
 * which needs a strict parser, long runs of lines are read on all cores, with the same outcome. */
JsonRepeats json_read(Task *task, JsonParser *parser, bool lines, NodeSet skipped, Builder *builder,
                      Pool *helpers);
