/* A node set: node ids in document order, without repeats.
 *
 * A set borrows its ids from a snapshot or from a query's arena, so it is passed by value and
 * never freed. Operations on two sets cost O(s log(l / s)) for the smaller size s and the larger
 * l, plus the size of their result. */
#pragma once

#include "base/task.h"

typedef uint32_t NodeId;

#define NO_NODE UINT32_MAX

typedef struct {
    const NodeId *ids;
    size_t count;
} NodeSet;

/* The ids from `first` up to, but not including, `end`. */
typedef struct {
    NodeId first;
    NodeId end;
} NodeRange;

typedef VECTOR(NodeId) NodeList;

#define NO_NODES ((NodeSet){node_set_nothing, 0})

extern const NodeId node_set_nothing[1];

/* The list's ids, which are in order already. */
static inline NodeSet node_set_of(const NodeList *list) {
    return list->count ? (NodeSet){list->items, list->count} : NO_NODES;
}

/* Sorts the list in place and drops its repeats. */
NodeSet node_set_sort(Arena *arena, NodeList *list);

NodeSet node_set_single(Arena *arena, NodeId node);
NodeSet node_set_copy(Arena *arena, NodeSet set);

static inline NodeSet node_set_slice(NodeSet set, size_t from, size_t to) {
    return (NodeSet){set.ids + from, to - from};
}

/* The first position from `from` on whose id is not below `node`. O(log distance). */
static inline size_t node_set_seek(NodeSet set, size_t from, NodeId node) {
    if (from >= set.count || set.ids[from] >= node)
        return from;
    size_t step = 1;
    while (from + step < set.count && set.ids[from + step] < node) {
        from += step;
        step *= 2;
    }
    size_t span = from + step < set.count ? step : set.count - from;
    for (size_t half; span > 1; span -= half) {
        half = span / 2;
        from += set.ids[from + half] < node ? half : 0;
    }
    return from + 1;
}

static inline bool node_set_contains(NodeSet set, NodeId node) {
    size_t at = node_set_seek(set, 0, node);
    return at < set.count && set.ids[at] == node;
}

/* The invariant, for assertions. O(n). */
bool node_set_is_sorted(NodeSet set);
bool node_set_equal(NodeSet a, NodeSet b);

/* The part that lies in `range`, not copied. */
NodeSet node_set_clip(NodeSet set, NodeRange range);

NodeSet node_set_intersect(Arena *arena, NodeSet a, NodeSet b);
NodeSet node_set_subtract(Arena *arena, NodeSet set, NodeSet unwanted);
NodeSet node_set_union(Arena *arena, NodeSet a, NodeSet b);

/* A node set in pieces that do not overlap but may interleave. It is often enough to count them
 * and to take the first few nodes, and both can be done without merging. */
typedef VECTOR(NodeSet) NodeParts;

NodeParts node_parts_of(Arena *arena, NodeSet set);
void node_parts_add(Arena *arena, NodeParts *parts, NodeSet set);
size_t node_parts_count(const NodeParts *parts);

/* The union; the pieces may overlap here. */
NodeSet node_parts_merge(Arena *arena, const NodeParts *parts);

/* The first `wanted` nodes, or all if there are fewer. */
NodeSet node_parts_first(Arena *arena, const NodeParts *parts, size_t wanted);
