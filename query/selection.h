/* A selection: a node set that may not have been worked out yet.
 *
 * While a selection is all that a pattern matches, a step only makes the pattern longer. So a whole
 * path goes to the indexes as one question, and a predicate can be answered from its inside out
 * without the nodes that it is on ever being listed. */
#pragma once

#include "query/executor.h"

typedef struct {
    const Pattern *pattern;
    bool described; /* each of its nodes matches the pattern */
    bool whole;     /* and it is all of those in the range, which is of whole documents */
    NodeRange range;
    enum { SELECTION_MERGED, SELECTION_IN_PARTS, SELECTION_PENDING } state;
    NodeParts parts;
    NodeSet nodes;
} Selection;

static inline Selection selection_of(NodeSet nodes) {
    return (Selection){.nodes = nodes};
}

/* All that the pattern matches in the range. */
Selection selection_matching(const Executor *executor, const Pattern *pattern, NodeRange range);

/* Some of a selection's nodes. */
static inline Selection selection_narrow(const Selection *wider, NodeSet nodes) {
    return (Selection){.pattern = wider->pattern, .described = wider->described, .nodes = nodes};
}

/* These work the nodes out as far as is needed, and keep them. */
NodeSet selection_nodes(Executor *executor, Selection *selection);
size_t selection_count(Executor *executor, Selection *selection);
NodeSet selection_first(Executor *executor, Selection *selection, size_t wanted);

/* What can be said of the nodes that a step reaches: a selection without them. */
Selection selection_describe_step(Arena *arena, const Selection *from, Axis axis,
                                  const LabelTest *test);

/* The step without its predicates. */
Selection selection_step(Executor *executor, Selection *from, const Step *step);

/* The `candidates` that are in a whole selection, which pass its pattern's last test already. */
NodeSet selection_confirm(Executor *executor, Selection *selection, NodeSet candidates);

/* The documents from that of the first node to that of the last. */
NodeRange selection_documents(const Executor *executor, NodeSet nodes);
