#include "index/partition/path_counts.h"

#include <assert.h>

typedef struct {
    NodeId end;
    uint32_t path;
} OpenNode;

uint32_t path_counts_place(PathCounts *counts, uint32_t path) {
    uint64_t *place = map_at(&counts->places, path);
    if (!*place) {
        VECTOR_PUSH(counts->places.arena, &counts->paths, (PathCount){.path = path});
        *place = counts->paths.count;
    }
    return (uint32_t)*place - 1;
}

void path_counts_distribute(const PathCounts *counts) {
    for (size_t i = 0; i < counts->vertices.count; i++) {
        Pair vertex = counts->vertices.items[i];
        *counts->paths.items[pair_value(vertex)].next++ = pair_key(vertex);
    }
}

typedef struct {
    Pair key; /* plus one */
    uint32_t path;
    uint32_t place;
} RecentPath;

void path_counts_add(PathCounts *counts, PartitionIndex *index, const IndexEdit *edit,
                     const Graph *graph, NodeRange range) {
    /* The cache holds the paths of most schemas. For a small write it is smaller, or clearing it
     * would cost more than the write. */
    enum { PATH_CACHE_BITS = 12, SMALL_WRITE_NODES = 1 << 12 };
    Arena *arena = counts->places.arena;
    VECTOR_RESERVE(arena, &counts->vertices, range.end - range.first);
    Pair *vertex = counts->vertices.items + counts->vertices.count;
    Pair *end = vertex;
    for (NodeId node = range.first; node < range.end; node++) {
        *end = pair_of(node, 0);
        end += graph_is(graph, node, VERTEX_KINDS);
    }
    counts->vertices.count += (size_t)(end - vertex);

    unsigned bits =
        range.end - range.first < SMALL_WRITE_NODES ? PATH_CACHE_BITS / 2 : PATH_CACHE_BITS;
    RecentPath *recent = ARENA_ZEROED(arena, RecentPath, (size_t)1 << bits);
    VECTOR(OpenNode) open = {0};
    for (OpenNode inner = {NO_NODE, PATH_ROOT}; vertex < end; vertex++) {
        NodeId node = pair_key(*vertex);
        while (open.count && inner.end <= node)
            inner = open.items[--open.count];
        Pair key = pair_of(graph_label(graph, node), inner.path);
        RecentPath *slot = &recent[map_scatter(key, bits)];
        if (slot->key != key + 1) {
            uint32_t path = partition_path_below(index, edit, inner.path, pair_key(key));
            *slot = (RecentPath){key + 1, path, path_counts_place(counts, path)};
        }
        assert(counts->paths.items);
        counts->paths.items[slot->place].count++;
        *vertex = pair_of(node, slot->place);
        VECTOR_PUSH(arena, &open, inner);
        inner = (OpenNode){graph->ends[node], slot->path};
    }
}

PathCounts path_counts_of_live(PartitionIndex *index, const IndexEdit *edit, Arena *arena,
                               const Graph *graph, NodeRange rest) {
    PathCounts counts = {.places = map_in(arena)};
    for (NodeRange live; graph_next_live(graph, &rest, &live);)
        path_counts_add(&counts, index, edit, graph, live);
    return counts;
}
