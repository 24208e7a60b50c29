/* XPath's axes, and references, from a whole node set at a time.
 *
 * Nothing here uses an index: this is the plain traversal that indexes are held against. */
#pragma once

#include "base/threads/pool.h"
#include "graph/graph.h"

typedef enum {
    AXIS_CHILD,
    AXIS_ATTRIBUTE,
    AXIS_DESCENDANT,
    AXIS_DESCENDANT_OR_SELF,
    AXIS_SELF,
    AXIS_FOLLOWING,
    AXIS_FOLLOWING_SIBLING,
    AXIS_NAMESPACE, /* its nodes are not in the graph, so it is the executor's to walk */
    AXIS_REFERENCE,
    AXIS_PARENT, /* the reverse axes, from here on */
    AXIS_ANCESTOR,
    AXIS_ANCESTOR_OR_SELF,
    AXIS_PRECEDING,
    AXIS_PRECEDING_SIBLING,
} Axis;

/* As XPath spells them, in that order, then NULL. */
extern const char *const axis_names[];

static inline bool axis_is_reverse(Axis axis) {
    return axis >= AXIS_PARENT;
}

/* The kinds of node that the axis can reach. */
uint32_t axis_kinds(Axis axis);

static inline bool axis_is_sibling(Axis axis) {
    return axis == AXIS_FOLLOWING_SIBLING || axis == AXIS_PRECEDING_SIBLING;
}

static inline bool axis_is_horizontal(Axis axis) {
    return axis_is_sibling(axis) || axis == AXIS_FOLLOWING || axis == AXIS_PRECEDING;
}

/* For the descendant axis or a horizontal one: the range that holds the subtrees of the nodes on
 * it. */
NodeRange axis_span(const Graph *graph, NodeId node, Axis axis);

/* What a traversal works with, and what it counts. */
typedef struct {
    const Graph *graph;
    Arena *arena;
    Pool *helpers;      /* for long scans; may be NULL */
    uint64_t visited;   /* index and data nodes touched */
    uint64_t validated; /* candidates checked against the data */
} Walk;

static inline void walk_visit(Walk *walk, size_t nodes) {
    walk->visited += nodes;
    task_tick(walk->arena->task, nodes + 1);
}

/* The nodes on `axis` from any of `from` that pass `test`. The test's kinds alone decide whether
 * the child and descendant axes yield attributes, so that `//@a` is a single step. */
NodeSet axis_step(Walk *walk, NodeSet from, Axis axis, const LabelTest *test);

/* The live nodes in `range` that pass `test`. */
NodeSet axis_scan(Walk *walk, NodeRange range, const LabelTest *test);

/* The same, for the nodes that pass any of the tests. */
NodeSet axis_scan_any(Walk *walk, NodeRange range, const LabelTest *tests, size_t count);

/* The parents of all the nodes. */
NodeSet axis_parents(Walk *walk, NodeSet nodes);

/* The nodes that any of `sources` refers to. */
NodeSet axis_targets(Walk *walk, NodeSet sources);
/* The nodes that refer to any of `targets`. */
NodeSet axis_referrers(Walk *walk, NodeSet targets);
