/* Structural joins: which nodes of one set stand on an axis from another. */
#pragma once

#include "graph/axis.h"

/* The nodes of `candidates` on `axis` from some node of `from`, for the child, attribute and
 * descendant axes. It looks only at candidates below `from`, and may stop short of those. */
NodeSet join_forward(Walk *walk, NodeSet from, Axis axis, NodeSet candidates);

/* The nodes of `from` that have a node of `reached` on `axis`, which may be any but the
 * namespace axis. All of `reached` are on that axis from some node. */
NodeSet join_backward(Walk *walk, NodeSet from, Axis axis, NodeSet reached);
