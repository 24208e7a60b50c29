#include "index/partition/census.h"

#include <assert.h>

typedef struct {
    NodeId end;
    uint32_t path;
} OpenNode;

uint32_t census_place(Census *census, uint32_t path) {
    uint64_t *place = map_at(&census->places, path);
    if (!*place) {
        VECTOR_PUSH(census->places.arena, &census->tallies, (Tally){.path = path});
        *place = census->tallies.count;
    }
    return (uint32_t)*place - 1;
}

void census_deal(const Census *census) {
    for (size_t i = 0; i < census->vertices.count; i++) {
        Pair vertex = census->vertices.items[i];
        *census->tallies.items[pair_value(vertex)].next++ = pair_key(vertex);
    }
}

typedef struct {
    Pair key; /* plus one */
    uint32_t path;
    uint32_t place;
} RecentPath;

void census_add(Census *census, PartitionIndex *index, const IndexEdit *edit, const Graph *graph,
                NodeRange range) {
    enum { RECENT_BITS = 12, FEW_NODES = 1 << 12 };
    Arena *arena = census->places.arena;
    VECTOR_RESERVE(arena, &census->vertices, range.end - range.first);
    Pair *vertex = census->vertices.items + census->vertices.count;
    Pair *end = vertex;
    for (NodeId node = range.first; node < range.end; node++) {
        *end = pair_of(node, 0);
        end += graph_is(graph, node, VERTEX_KINDS);
    }
    census->vertices.count += (size_t)(end - vertex);

    unsigned bits = range.end - range.first < FEW_NODES ? RECENT_BITS / 2 : RECENT_BITS;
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
            *slot = (RecentPath){key + 1, path, census_place(census, path)};
        }
        assert(census->tallies.items);
        census->tallies.items[slot->place].count++;
        *vertex = pair_of(node, slot->place);
        VECTOR_PUSH(arena, &open, inner);
        inner = (OpenNode){graph->ends[node], slot->path};
    }
}

Census census_of_live(PartitionIndex *index, const IndexEdit *edit, Arena *arena,
                      const Graph *graph, NodeRange rest) {
    Census census = {.places = map_in(arena)};
    for (NodeRange live; graph_next_live(graph, &rest, &live);)
        census_add(&census, index, edit, graph, live);
    return census;
}
