/* Finds the nodes on an axis from a given node by binary search among known candidates, where
 * axis.h would walk. The candidates are borrowed, and what is added lives in the walk's arena. */
#pragma once

#include "graph/axis.h"

typedef struct {
    NodeSet nodes;
    NodeSet by_parent;     /* the same, ordered by parent first, so no set; empty until grouped */
    const NodeId *parents; /* of those */
} AxisCandidates;

void axis_search_group(Walk *walk, AxisCandidates *candidates);

/* The candidates on the descendant axis or a horizontal one. For a sibling axis, call
 * axis_search_group first. On the preceding axis, only the `nearest` nodes are sure to be
 * returned. O(log n), unless ancestors of `node` are among the candidates. */
NodeSet axis_search(Walk *walk, const AxisCandidates *candidates, NodeId node, Axis axis,
                    size_t nearest);
