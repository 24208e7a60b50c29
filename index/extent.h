/* An extent: the data nodes that one index node stands for. Versioned (see region.h).
 *
 * New nodes have the highest ids, so they are appended. The rare change in the middle goes into a
 * patch, which is folded in once it has grown. Dead nodes are masked when the extent is read, and
 * dropped once they are half of it. All zeros is an empty extent. */
#pragma once

#include "base/map.h"
#include "graph/axis.h"
#include "graph/graph_edit.h"
#include <assert.h>

/* What an index is changed with. The graph is the version that the index is to describe. */
typedef struct {
    Region *region; /* the index's own, open for editing */
    const Graph *graph;
    Arena *arena;
    const struct IndexSet *indexes; /* those of the same graph, to read extents from; may be NULL */
    uint64_t visited;               /* data nodes that APEX and D(k) have touched for this edit */
} IndexEdit;

typedef struct {
    COLUMN(NodeId) nodes;
    PairSet
        patch; /* its keys are the exceptions: members not in `nodes`, and nodes in it that left */
    size_t live;
} Extent;

/* `nodes` lie after all that the extent has. */
void extent_append(const IndexEdit *edit, Extent *extent, NodeSet nodes);

/* The same in two steps, to write the nodes in place: room for `most`, and then how many came. */
NodeId *extent_reserve(const IndexEdit *edit, Extent *extent, size_t most);
static inline void extent_extend(Extent *extent, size_t count) {
    assert(extent->nodes.count + count <= extent->nodes.capacity);
    extent->nodes.count += count;
    extent->live += count;
}

/* Takes the node out if it is there, and otherwise puts it in. Amortised O(log n). */
void extent_toggle(const IndexEdit *edit, Extent *extent, NodeId node);

/* How many of its nodes, dead or alive, lie in the range. */
size_t extent_count_in(const Extent *extent, NodeRange range);

/* Accounts for `dead` nodes that have died; extent_tidy follows once all are accounted for. */
static inline void extent_forget(Extent *extent, size_t dead) {
    assert(dead <= extent->live);
    extent->live -= dead;
}
void extent_tidy(const IndexEdit *edit, Extent *extent);

/* Accounts for the documents that the change removed, and tidies. */
void extent_forget_removed(const IndexEdit *edit, Extent *extent, const GraphChange *change);
/* Whether that has anything to do, so that a record need not be copied for nothing. */
bool extent_has_removed(const Extent *extent, const GraphChange *change);
/* Gives back the room that appending has left spare. */
void extent_trim(const IndexEdit *edit, Extent *extent);
void extent_clear(const IndexEdit *edit, Extent *extent);

static inline size_t extent_bytes(const Extent *extent) {
    return extent->nodes.capacity * sizeof(NodeId);
}

bool extent_contains(const Extent *extent, NodeId node);

/* The live nodes in `range`; copied only if a patch or a dead node is in the way. */
NodeSet extent_read(Arena *arena, const Graph *graph, const Extent *extent, NodeRange range);

/* Gathers nodes by a key, to be appended to extents in one go. Start from buckets_in. */
typedef struct {
    uint32_t key;
    NodeList nodes;
} Bucket;

typedef struct {
    Map places; /* key -> its bucket's position plus one */
    VECTOR(Bucket) list;
} Buckets;

static inline Buckets buckets_in(Arena *arena) {
    return (Buckets){.places = map_in(arena)};
}

/* The list of the key's bucket, to add nodes to. */
NodeList *buckets_open(Buckets *buckets, uint32_t key);

static inline void buckets_add(Buckets *buckets, uint32_t key, NodeId node) {
    uint64_t place = map_get(&buckets->places, key);
    NodeList *nodes = place ? &buckets->list.items[place - 1].nodes : buckets_open(buckets, key);
    VECTOR_PUSH(buckets->places.arena, nodes, node);
}
