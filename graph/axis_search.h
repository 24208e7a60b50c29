/* An candidates: nodes laid out so that those on an axis from any one node are found by searching,
 * not by walking. It borrows its nodes, and what it adds lives in the walk's arena. */
#pragma once

#include "graph/axis.h"

typedef struct {
    NodeSet nodes;
    NodeSet by_parent;     /* the same, ordered by parent first, so no set; empty until grouped */
    const NodeId *parents; /* of those */
} AxisCandidates;

void axis_search_group(Walk *walk, AxisCandidates *candidates);

/* The nodes on the descendant axis or a sideways one; a sibling axis needs them grouped. Of those
 * that precede, all but the `nearest` may be left out. O(log n), unless ancestors are in the way.
 */
NodeSet axis_search(Walk *walk, const AxisCandidates *candidates, NodeId node, Axis axis,
                    size_t nearest);
