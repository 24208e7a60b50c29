/* A selection: a node set that may not have been fetched yet.
 *
 * As long as a selection is everything that a pattern matches, a step only makes the pattern
 * longer. So `/site/people/person` goes to the indexes as one question, and `//person[@id = 'p1']`
 * can be answered from the attribute upwards without ever listing all persons. execute/fetch.h gets
 * the nodes when they are needed. */
#pragma once

#include "index/paths/pattern.h"

typedef struct {
    const Pattern *pattern;
    bool described;  /* each of its nodes matches `pattern` */
    bool whole;      /* it has every node in `range` that matches `pattern` */
    NodeRange range; /* of whole documents; set only if it is `whole` or pending */
    enum {
        SELECTION_MERGED,   /* its nodes are in `nodes` */
        SELECTION_IN_PARTS, /* they are in `parts` */
        SELECTION_PENDING   /* they have not been fetched */
    } state;
    NodeParts parts;
    NodeSet nodes;
} Selection;

static inline Selection selection_of(NodeSet nodes) {
    return (Selection){.nodes = nodes};
}

/* A subset of a selection's nodes. They still match its pattern. */
static inline Selection selection_narrow(const Selection *wider, NodeSet nodes) {
    return (Selection){.pattern = wider->pattern, .described = wider->described, .nodes = nodes};
}

/* A selection without nodes, whose pattern describes the nodes that the step reaches. */
Selection selection_describe_step(Arena *arena, const Selection *from, Axis axis,
                                  const LabelTest *test);

/* The range from the document of the first node to that of the last. There is at least one node. */
NodeRange selection_documents(const Graph *graph, NodeSet nodes);
