#include "graph/axis_search.h"

#include "base/memory.h"
#include "base/sort.h"

void axis_search_group(Walk *walk, AxisCandidates *candidates) {
    NodeSet nodes = candidates->nodes;
    NodeId *parents = ARENA_ARRAY(walk->arena, NodeId, nodes.count);
    bool ordered = true;
    for (size_t i = 0; i < nodes.count; i++) {
        parents[i] = walk->graph->parents[nodes.ids[i]];
        ordered &= !i || parents[i - 1] <= parents[i];
    }
    walk_visit(walk, nodes.count);
    candidates->parents = parents;
    candidates->by_parent = nodes;
    if (ordered)
        return;
    Pair *pairs = ARENA_ARRAY(walk->arena, Pair, nodes.count);
    NodeId *children = ARENA_ARRAY(walk->arena, NodeId, nodes.count);
    for (size_t i = 0; i < nodes.count; i++)
        pairs[i] = pair_of(parents[i], nodes.ids[i]);
    sort_64(walk->arena, pairs, nodes.count);
    for (size_t i = 0; i < nodes.count; i++) {
        parents[i] = pair_key(pairs[i]);
        children[i] = pair_value(pairs[i]);
    }
    candidates->by_parent.ids = children;
}

static NodeSet siblings_of(const Graph *graph, const AxisCandidates *candidates, NodeId node) {
    if (!graph_is(graph, node, CHILD_KINDS))
        return NO_NODES;
    NodeSet parents = {candidates->parents, candidates->by_parent.count};
    size_t first = node_set_seek(parents, 0, graph->parents[node]);
    return node_set_slice(candidates->by_parent, first,
                          node_set_seek(parents, first, graph->parents[node] + 1));
}

static bool has_ancestor(Walk *walk, NodeSet nodes, NodeId node) {
    for (NodeId up = walk->graph->parents[node]; up != NO_NODE; up = walk->graph->parents[up]) {
        walk_visit(walk, 1);
        if (node_set_contains(nodes, up))
            return true;
    }
    return false;
}

static NodeSet without_ancestors(Walk *walk, NodeSet before, NodeId node, size_t nearest) {
    /* Copying this many nodes costs less than finding out whether that is needed. */
    enum { CHEAP_TO_COPY = 64 };
    size_t room = MIN(nearest, before.count);
    if (room > CHEAP_TO_COPY && !has_ancestor(walk, before, node))
        return before;
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, room);
    size_t first = room;
    size_t i = before.count;
    for (; i > 0 && first > 0; i--)
        if (walk->graph->ends[before.ids[i - 1]] <= node)
            out[--first] = before.ids[i - 1];
    walk_visit(walk, before.count - i);
    return (NodeSet){out + first, room - first};
}

NodeSet axis_search(Walk *walk, const AxisCandidates *candidates, NodeId node, Axis axis,
                    size_t nearest) {
    const Graph *graph = walk->graph;
    NodeSet nodes =
        axis_is_sibling(axis) ? siblings_of(graph, candidates, node) : candidates->nodes;
    nodes = node_set_clip(nodes, axis_span(graph, node, axis));
    return axis == AXIS_PRECEDING ? without_ancestors(walk, nodes, node, nearest) : nodes;
}
