#include "graph/node_set.h"

#include "base/memory.h"
#include "base/simd.h"
#include "base/sort.h"
#include <assert.h>

/* Past this ratio of sizes, seeking in the larger set beats walking it. */
enum { SEEK_RATIO = 24 };

const NodeId node_set_nothing[1] = {NO_NODE};

/* Sorts ids that are dense in their range by marking them in a bitmap. */
static size_t sort_by_bitmap(Arena *arena, NodeId *ids, size_t count, NodeId least, NodeId most) {
    ArenaMark mark = arena_mark(arena);
    size_t words = (most - least) / 64 + 1;
    uint64_t *bits = ARENA_ZEROED(arena, uint64_t, words);
    for (size_t i = 0; i < count; i++)
        bits[(ids[i] - least) / 64] |= (uint64_t)1 << (ids[i] - least) % 64;
    size_t kept = 0;
    for (size_t word = 0; word < words; word++)
        for (uint64_t rest = bits[word]; rest; rest &= rest - 1)
            ids[kept++] = least + (NodeId)(word * 64) + (NodeId)__builtin_ctzll(rest);
    arena_rewind(arena, mark);
    return kept;
}

NodeSet node_set_sort(Arena *arena, NodeList *list) {
    /* With one id in 32 present, the bitmap is no larger than the list. */
    enum { DENSE_GAP = 32 };
    if (!list->count)
        return NO_NODES;
    NodeId *ids = list->items;
    NodeId least = ids[0];
    NodeId most = ids[0];
    size_t disorder = 0;
    for (size_t i = 1; i < list->count; i++) {
        least = MIN(least, ids[i]);
        most = MAX(most, ids[i]);
        disorder += ids[i - 1] >= ids[i];
    }
    task_tick(arena->task, list->count);
    if (disorder && (most - least) / DENSE_GAP < list->count)
        list->count = sort_by_bitmap(arena, ids, list->count, least, most);
    else if (disorder)
        list->count = sort_unique_32(arena, ids, list->count);
    return node_set_of(list);
}

NodeSet node_set_single(Arena *arena, NodeId node) {
    return node_set_copy(arena, (NodeSet){&node, 1});
}

NodeSet node_set_copy(Arena *arena, NodeSet set) {
    return (NodeSet){arena_copy(arena, set.ids, set.count, sizeof(NodeId)), set.count};
}

bool node_set_is_sorted(NodeSet set) {
    for (size_t i = 1; i < set.count; i++)
        if (set.ids[i - 1] >= set.ids[i])
            return false;
    return true;
}

bool node_set_equal(NodeSet a, NodeSet b) {
    return a.count == b.count && memcmp(a.ids, b.ids, a.count * sizeof(NodeId)) == 0;
}

NodeSet node_set_clip(NodeSet set, NodeRange range) {
    size_t from = node_set_seek(set, 0, range.first);
    bool whole = !set.count || set.ids[set.count - 1] < range.end;
    return node_set_slice(set, from, whole ? set.count : node_set_seek(set, from, range.end));
}

NodeSet node_set_intersect(Arena *arena, NodeSet a, NodeSet b) {
    NodeSet small = a.count < b.count ? a : b;
    NodeSet large = a.count < b.count ? b : a;
    NodeId *out = ARENA_ARRAY(arena, NodeId, small.count + SIMD_SLACK);
    task_tick(arena->task, small.count);
    if (small.count * SEEK_RATIO > large.count)
        return (NodeSet){out, simd()->intersect(a.ids, a.count, b.ids, b.count, out)};
    size_t count = 0;
    for (size_t i = 0, at = 0; i < small.count; i++) {
        at = node_set_seek(large, at, small.ids[i]);
        if (at < large.count && large.ids[at] == small.ids[i])
            out[count++] = small.ids[i];
    }
    return (NodeSet){out, count};
}

NodeSet node_set_subtract(Arena *arena, NodeSet set, NodeSet unwanted) {
    if (!unwanted.count)
        return set;
    if (set.count * SEEK_RATIO < unwanted.count)
        unwanted = node_set_intersect(arena, set, unwanted);
    NodeId *out = ARENA_ARRAY(arena, NodeId, set.count);
    size_t count = 0;
    size_t i = 0;
    for (size_t j = 0; i < set.count && j < unwanted.count;) {
        NodeId node = set.ids[i];
        NodeId other = unwanted.ids[j];
        out[count] = node;
        count += node < other;
        i += node <= other;
        j += other <= node;
    }
    memcpy(out + count, set.ids + i, (set.count - i) * sizeof(NodeId));
    task_tick(arena->task, set.count);
    return (NodeSet){out, count + set.count - i};
}

NodeSet node_set_union(Arena *arena, NodeSet a, NodeSet b) {
    if (!a.count || !b.count)
        return a.count ? a : b;
    NodeId *out = ARENA_ARRAY(arena, NodeId, a.count + b.count);
    size_t count = 0;
    size_t i = 0;
    size_t j = 0;
    while (i < a.count && j < b.count) {
        NodeId left = a.ids[i];
        NodeId right = b.ids[j];
        out[count++] = MIN(left, right);
        i += left <= right;
        j += right <= left;
    }
    NodeSet rest = i < a.count ? node_set_slice(a, i, a.count) : node_set_slice(b, j, b.count);
    memcpy(out + count, rest.ids, rest.count * sizeof(NodeId));
    task_tick(arena->task, count);
    return (NodeSet){out, count + rest.count};
}

NodeParts node_parts_of(Arena *arena, NodeSet set) {
    NodeParts parts = {0};
    node_parts_add(arena, &parts, set);
    return parts;
}

void node_parts_add(Arena *arena, NodeParts *parts, NodeSet set) {
    assert(node_set_is_sorted(set));
    if (set.count)
        VECTOR_PUSH(arena, parts, set);
}

size_t node_parts_count(const NodeParts *parts) {
    size_t count = 0;
    for (size_t i = 0; i < parts->count; i++)
        count += parts->items[i].count;
    return count;
}

NodeSet node_parts_merge(Arena *arena, const NodeParts *parts) {
    if (parts->count < 2)
        return parts->count ? parts->items[0] : NO_NODES;
    if (parts->count == 2)
        return node_set_union(arena, parts->items[0], parts->items[1]);
    NodeList all = {0};
    VECTOR_RESERVE(arena, &all, node_parts_count(parts));
    for (size_t i = 0; i < parts->count; i++) {
        memcpy(all.items + all.count, parts->items[i].ids, parts->items[i].count * sizeof(NodeId));
        all.count += parts->items[i].count;
    }
    return node_set_sort(arena, &all);
}

NodeSet node_parts_first(Arena *arena, const NodeParts *parts, size_t wanted) {
    if (!wanted)
        return NO_NODES;
    /* The first n nodes of the union all lie at or before the nth node of any one piece. */
    NodeRange range = {0, NO_NODE};
    for (size_t i = 0; i < parts->count; i++)
        if (parts->items[i].count > wanted)
            range.end = MIN(range.end, parts->items[i].ids[wanted]);
    NodeParts heads = {0};
    for (size_t i = 0; i < parts->count; i++)
        node_parts_add(arena, &heads, node_set_clip(parts->items[i], range));
    NodeSet merged = node_parts_merge(arena, &heads);
    return node_set_slice(merged, 0, MIN(wanted, merged.count));
}
