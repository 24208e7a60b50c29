/* Writes the path that finds a node again within its document. */
#pragma once

#include "base/buffer.h"
#include "base/map.h"
#include "graph/graph.h"

/* Remembers the positions among siblings that it has counted. Start from locator_in. */
typedef struct {
    const Graph *graph;
    Map positions; /* node -> its position among the siblings with its label, from 1 */
    Map counts;    /* parent and label -> how many such children were counted */
    Map resume;    /* parent -> its first child that was not counted */
    NodeList chain;
} Locator;

Locator locator_in(Arena *arena, const Graph *graph);

/* An XPath that needs no namespace prefixes. */
void locator_write_xpath(Locator *locator, NodeId node, Buffer *out);

/* A node test for an element or attribute label, which needs no prefix either. */
void locator_write_label(const Labels *labels, Label label, Buffer *out);

/* The normalized path of RFC 9535. */
void locator_write_normalized(Locator *locator, NodeId node, Buffer *out);
