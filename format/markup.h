/* Writes a subtree as XML or JSON text, draining the buffer as it goes. */
#pragma once

#include "graph/text_reader.h"

/* An element is written with the namespace declarations that it inherits. */
void markup_write_xml(const Graph *graph, TextReader *reader, NodeId node, Buffer *out);

/* `node` is in a JSON document. Its document node and a scalar's text stand for the value. */
void markup_write_json(const Graph *graph, TextReader *reader, NodeId node, Buffer *out);

/* In the format of the node's document. */
void markup_write(const Graph *graph, TextReader *reader, NodeId node, Buffer *out);

/* The labels of the declarations in force at an element, innermost first. */
NodeList markup_declarations(Arena *arena, const Graph *graph, NodeId element);
