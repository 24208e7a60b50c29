#include "graph/join.h"

#include "base/memory.h"
#include <assert.h>

static NodeSet inside(Walk *walk, NodeSet outer, NodeSet inner) {
    const NodeId *ends = walk->graph->ends;
    NodeList out = {0};
    size_t steps = 0;
    for (size_t i = 0, at = 0; i < outer.count && at < inner.count; steps++) {
        NodeId end = ends[outer.ids[i]];
        size_t first = node_set_seek(inner, at, outer.ids[i] + 1);
        at = node_set_seek(inner, first, end);
        if (at - first == inner.count)
            return inner;
        VECTOR_RESERVE(walk->arena, &out, at - first);
        for (size_t j = first; j < at; j++)
            out.items[out.count++] = inner.ids[j];
        i = node_set_seek(outer, i + 1, end);
    }
    walk_visit(walk, steps + out.count);
    return node_set_of(&out);
}

static NodeSet children_among(Walk *walk, NodeSet parents, NodeSet candidates) {
    /* With more candidates than this for each parent, seeking each parent's range beats testing
     * them all. */
    enum { CANDIDATES_PER_PARENT = 4 };
    if (parents.count * CANDIDATES_PER_PARENT < candidates.count)
        candidates = inside(walk, parents, candidates);
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, candidates.count);
    size_t count = 0;
    size_t at = 0;
    for (size_t i = 0; i < candidates.count; i++) {
        NodeId parent = walk->graph->parents[candidates.ids[i]];
        bool went_back = at && parents.ids[at - 1] >= parent;
        at = node_set_seek(parents, went_back ? 0 : at, parent);
        out[count] = candidates.ids[i];
        count += at < parents.count && parents.ids[at] == parent;
    }
    walk_visit(walk, candidates.count);
    return (NodeSet){out, count};
}

NodeSet join_forward(Walk *walk, NodeSet from, Axis axis, NodeSet candidates) {
    assert(node_set_is_sorted(from) && node_set_is_sorted(candidates));
    return axis == AXIS_DESCENDANT ? inside(walk, from, candidates)
                                   : children_among(walk, from, candidates);
}

static NodeSet containing(Walk *walk, NodeSet outer, NodeSet inner) {
    /* Climbing from each inner node costs about this many steps. */
    enum { TYPICAL_DEPTH = 8 };
    if (inner.count * TYPICAL_DEPTH < outer.count) {
        LabelTest any = label_test_kinds(ALL_KINDS);
        return node_set_intersect(walk->arena, outer, axis_step(walk, inner, AXIS_ANCESTOR, &any));
    }
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, outer.count);
    size_t count = 0;
    for (size_t i = 0, at = 0; i < outer.count; i++) {
        at = node_set_seek(inner, at, outer.ids[i] + 1);
        out[count] = outer.ids[i];
        count += at < inner.count && inner.ids[at] < walk->graph->ends[outer.ids[i]];
    }
    walk_visit(walk, outer.count);
    return (NodeSet){out, count};
}

/* The nodes of `from` that end before some node of `reached` in their document, or that start
 * after the end of one. */
static NodeSet before_or_after(Walk *walk, NodeSet from, bool before, NodeSet reached) {
    const Graph *graph = walk->graph;
    NodeList out = {0};
    walk_visit(walk, from.count + reached.count);
    for (size_t i = 0; i < reached.count;) {
        NodeRange document = graph_document_of(graph, reached.ids[i])->nodes;
        NodeId first_end = document.end;
        for (; i < reached.count && reached.ids[i] < document.end; i++)
            first_end = MIN(first_end, graph->ends[reached.ids[i]]);
        NodeSet here = node_set_clip(from, document);
        for (size_t j = 0; j < here.count; j++) {
            NodeId node = here.ids[j];
            if (before ? graph->ends[node] <= reached.ids[i - 1] : node >= first_end)
                VECTOR_PUSH(walk->arena, &out, node);
        }
    }
    return node_set_of(&out);
}

NodeSet join_backward(Walk *walk, NodeSet from, Axis axis, NodeSet reached) {
    assert(node_set_is_sorted(from) && node_set_is_sorted(reached));
    assert(axis != AXIS_NAMESPACE);
    Arena *arena = walk->arena;
    LabelTest children = label_test_kinds(CHILD_KINDS);
    switch (axis) {
    case AXIS_CHILD:
    case AXIS_ATTRIBUTE:
        return node_set_intersect(arena, from, axis_parents(walk, reached));
    case AXIS_DESCENDANT:
        return containing(walk, from, reached);
    case AXIS_DESCENDANT_OR_SELF: {
        NodeSet below = containing(walk, from, axis_step(walk, reached, AXIS_SELF, &children));
        return node_set_union(arena, below, node_set_intersect(arena, from, reached));
    }
    case AXIS_SELF:
        return node_set_intersect(arena, from, reached);
    case AXIS_FOLLOWING:
    case AXIS_PRECEDING:
        return before_or_after(walk, from, axis == AXIS_FOLLOWING, reached);
    case AXIS_FOLLOWING_SIBLING:
        return node_set_intersect(arena, from,
                                  axis_step(walk, reached, AXIS_PRECEDING_SIBLING, &children));
    case AXIS_PRECEDING_SIBLING:
        return node_set_intersect(arena, from,
                                  axis_step(walk, reached, AXIS_FOLLOWING_SIBLING, &children));
    case AXIS_REFERENCE:
        return node_set_intersect(arena, from, axis_referrers(walk, reached));
    case AXIS_PARENT:
        return children_among(walk, reached, from);
    case AXIS_ANCESTOR:
        return inside(walk, reached, from);
    case AXIS_ANCESTOR_OR_SELF:
        return node_set_union(arena, inside(walk, reached, from),
                              node_set_intersect(arena, from, reached));
    case AXIS_NAMESPACE:
        break;
    }
    return NO_NODES;
}
