#include "index/extent.h"
#include <assert.h>

static NodeSet column_of(const Extent *extent) {
    return extent->nodes.count ? (NodeSet){extent->nodes.items, extent->nodes.count} : NO_NODES;
}

NodeId *extent_reserve(const IndexEdit *edit, Extent *extent, size_t most) {
    COLUMN_RESERVE(edit->region, &extent->nodes, most);
    return most ? extent->nodes.items + extent->nodes.count : NULL;
}

void extent_append(const IndexEdit *edit, Extent *extent, NodeSet nodes) {
    assert(node_set_is_sorted(nodes));
    assert(!nodes.count || !extent->nodes.count ||
           extent->nodes.items[extent->nodes.count - 1] < nodes.ids[0]);
    if (!nodes.count)
        return;
    memcpy(extent_reserve(edit, extent, nodes.count), nodes.ids, nodes.count * sizeof(NodeId));
    extent_extend(extent, nodes.count);
}

void extent_clear(const IndexEdit *edit, Extent *extent) {
    region_free(edit->region, extent->nodes.items);
    pair_set_clear(edit->region, &extent->patch);
    *extent = (Extent){0};
}

static void rewrite(const IndexEdit *edit, Extent *extent) {
    ArenaMark mark = arena_mark(edit->arena);
    Extent fresh = {0};
    extent_append(edit, &fresh,
                  extent_read(edit->arena, edit->graph, extent, graph_all(edit->graph)));
    extent_clear(edit, extent);
    *extent = fresh;
    arena_rewind(edit->arena, mark);
}

void extent_tidy(const IndexEdit *edit, Extent *extent) {
    /* Rewriting when half is dead, or the patch has a 64th of the size, costs O(1) for each change.
     */
    enum { PATCH_SHARE = 64 };
    if (extent->live * 2 < extent->nodes.count ||
        extent->patch.count * PATCH_SHARE > extent->nodes.count)
        rewrite(edit, extent);
}

void extent_trim(const IndexEdit *edit, Extent *extent) {
    if (extent->nodes.capacity > extent->nodes.count)
        rewrite(edit, extent);
}

static size_t count_removed(const Extent *extent, const GraphChange *change) {
    size_t dead = 0;
    for (size_t i = 0; i < change->removed.count && extent->live; i++)
        dead += extent_count_in(extent, change->removed.items[i]);
    return dead;
}

bool extent_has_removed(const Extent *extent, const GraphChange *change) {
    return count_removed(extent, change) > 0;
}

void extent_forget_removed(const IndexEdit *edit, Extent *extent, const GraphChange *change) {
    extent_forget(extent, count_removed(extent, change));
    extent_tidy(edit, extent);
}

void extent_toggle(const IndexEdit *edit, Extent *extent, NodeId node) {
    if (!extent->nodes.count || node > extent->nodes.items[extent->nodes.count - 1]) {
        extent_append(edit, extent, (NodeSet){&node, 1});
        return;
    }
    if (extent_contains(extent, node))
        extent->live--;
    else
        extent->live++;
    if (!pair_set_remove(edit->region, &extent->patch, pair_of(node, 0)))
        pair_set_add(edit->region, &extent->patch, pair_of(node, 0));
    extent_tidy(edit, extent);
}

size_t extent_count_in(const Extent *extent, NodeRange range) {
    NodeSet nodes = node_set_clip(column_of(extent), range);
    size_t count = nodes.count;
    PAIR_SET_EACH (patched, &extent->patch, pair_of(range.first, 0), pair_of(range.end - 1, 0))
        count = node_set_contains(nodes, pair_key(*patched.at)) ? count - 1 : count + 1;
    return count;
}

bool extent_contains(const Extent *extent, NodeId node) {
    return node_set_contains(column_of(extent), node) !=
           pair_set_contains(&extent->patch, pair_of(node, 0));
}

static NodeSet apply_patch(Arena *arena, NodeSet nodes, const PairSet *patch, NodeRange range) {
    NodeId *out = ARENA_ARRAY(arena, NodeId, nodes.count + patch->count);
    size_t count = 0;
    size_t at = 0;
    PAIR_SET_EACH (patched, patch, pair_of(range.first, 0), pair_of(range.end - 1, 0)) {
        NodeId node = pair_key(*patched.at);
        while (at < nodes.count && nodes.ids[at] < node)
            out[count++] = nodes.ids[at++];
        if (at < nodes.count && nodes.ids[at] == node)
            at++;
        else
            out[count++] = node;
    }
    while (at < nodes.count)
        out[count++] = nodes.ids[at++];
    return (NodeSet){out, count};
}

NodeSet extent_read(Arena *arena, const Graph *graph, const Extent *extent, NodeRange range) {
    NodeSet nodes = column_of(extent);
    if (range.first > 0 || range.end < graph->count)
        nodes = node_set_clip(nodes, range);
    if (extent->patch.count && range.first < range.end)
        nodes = apply_patch(arena, nodes, &extent->patch, range);
    return graph_live(arena, graph, nodes);
}

NodeList *buckets_open(Buckets *buckets, uint32_t key) {
    uint64_t *place = map_at(&buckets->places, key);
    if (!*place) {
        VECTOR_PUSH(buckets->places.arena, &buckets->list, (Bucket){.key = key});
        *place = buckets->list.count;
    }
    return &buckets->list.items[*place - 1].nodes;
}
