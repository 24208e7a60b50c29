/* Reads nodes' string values through the text cache, for one task.
 *
 * It keeps the last document and blocks at hand, so reading in document order is cheapest. */
#pragma once

#include "base/buffer.h"
#include "graph/text_cache.h"

typedef struct TextReader TextReader;

/* The reader ends with the task. */
TextReader *text_reader_create(Task *task, const Graph *graph);

/* The node's string value, valid until the reader's next use. Copied only if it spans blocks. */
Text text_reader_value(TextReader *reader, NodeId node);

/* Whether the string value has more than that many bytes. An element's is not read. */
bool text_reader_exceeds(TextReader *reader, NodeId node, size_t length);

/* Whether the string value is `wanted`; often told by its length alone. */
bool text_reader_equals(TextReader *reader, NodeId node, Text wanted);

/* Adds the string value to `out` block by block, through `escape`, draining as it goes. */
void text_reader_stream(TextReader *reader, NodeId node, void (*escape)(Buffer *, Text),
                        Buffer *out);

/* Hints that the values of `nodes` will be read in order and that `at` is next. */
void text_reader_prefetch(TextReader *reader, NodeSet nodes, size_t at);

/* The same for a loop whose every turn reads a little of the node's subtree, mostly at its start.
 */
void text_reader_prefetch_turn(TextReader *reader, NodeSet nodes, size_t at);
