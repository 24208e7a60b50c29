#include "index/partition/path_counts.h"

#include <assert.h>

/* A vertex is its distance from the start of its run, above its count's position. */
enum { PLACE_BITS = 20, RUN_NODES = 1 << (32 - PLACE_BITS) };

typedef struct {
    NodeId end;
    uint32_t path;
} OpenNode;

uint32_t path_counts_place(PathCounts *counts, uint32_t path) {
    uint64_t *place = map_at(&counts->places, path);
    if (!*place) {
        VECTOR_PUSH(counts->places.arena, &counts->paths, (PathCount){.path = path});
        *place = counts->paths.count;
        assert(*place < 1 << PLACE_BITS); /* an index has a tenth as many paths at most */
    }
    return (uint32_t)*place - 1;
}

/* The vertices among some neighbouring nodes. They stay in the cache between their two loops. */
typedef struct PathRun {
    NodeId first;
    uint32_t count;
    uint32_t *vertices;
} PathRun;

void path_counts_distribute(const PathCounts *counts) {
    PathCount *paths = counts->paths.items;
    for (const PathRun *run = counts->runs.items; run < counts->runs.items + counts->runs.count;
         run++)
        for (const uint32_t *vertex = run->vertices; vertex < run->vertices + run->count; vertex++)
            *paths[*vertex % (1 << PLACE_BITS)].next++ = run->first + (*vertex >> PLACE_BITS);
}

/* The vertices have no places yet. `room` is for all the nodes. */
static PathRun find_vertices(const Graph *graph, NodeRange nodes, uint32_t *room) {
    uint32_t count = 0;
    for (NodeId node = nodes.first; node < nodes.end; node++) {
        room[count] = (node - nodes.first) << PLACE_BITS;
        count += graph_is(graph, node, VERTEX_KINDS);
    }
    return (PathRun){nodes.first, count, room};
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
    uint32_t *room = ARENA_ARRAY(arena, uint32_t, range.end - range.first);
    unsigned bits =
        range.end - range.first < SMALL_WRITE_NODES ? PATH_CACHE_BITS / 2 : PATH_CACHE_BITS;
    RecentPath *recent = ARENA_ZEROED(arena, RecentPath, (size_t)1 << bits);
    VECTOR(OpenNode) open = {0};
    OpenNode inner = {NO_NODE, PATH_ROOT};
    for (NodeId first = range.first, end; first < range.end; first = end) {
        end = first + MIN(range.end - first, RUN_NODES);
        PathRun run = find_vertices(graph, (NodeRange){first, end}, room);
        VECTOR_PUSH(arena, &counts->runs, run);
        counts->vertices += run.count;
        for (; room < run.vertices + run.count; room++) {
            NodeId node = first + (*room >> PLACE_BITS);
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
            *room |= slot->place;
            VECTOR_PUSH(arena, &open, inner);
            inner = (OpenNode){graph->ends[node], slot->path};
        }
    }
}

PathCounts path_counts_of_live(PartitionIndex *index, const IndexEdit *edit, Arena *arena,
                               const Graph *graph, NodeRange rest) {
    PathCounts counts = {.places = map_in(arena)};
    for (NodeRange live; graph_next_live(graph, &rest, &live);)
        path_counts_add(&counts, index, edit, graph, live);
    return counts;
}
