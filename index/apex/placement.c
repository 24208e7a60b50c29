#include "index/apex/placement.h"

#include "base/sort.h"

typedef struct {
    const Apex *apex;
    const Graph *graph;
    Arena *arena;
    Map steps;      /* ApexKey -> its entry plus two, which is 1 for none */
    Map crossings;  /* entry -> 1 plus whether entries lie below it by a reference */
    Map remembered; /* target and entry -> where the entries that it gave are in `memory` */
    NodeList memory;
    NodeList from; /* the entries of an edge's two ends */
    NodeList to;
    NodeId from_node;
    Map edges;
} Placement;

static Placement begin(const Apex *apex, const Graph *graph, Arena *arena) {
    return (Placement){.apex = apex,
                       .graph = graph,
                       .arena = arena,
                       .steps = map_in(arena),
                       .crossings = map_in(arena),
                       .remembered = map_in(arena),
                       .from_node = NO_NODE,
                       .edges = map_in(arena)};
}

static inline uint32_t step(Placement *placement, ApexKey key) {
    Pair pair = pair_of(key.arc, key.shorter);
    uint64_t known = map_get(&placement->steps, pair);
    if (!known)
        known = *map_at(&placement->steps, pair) =
            (uint64_t)(uint32_t)(apex_find(placement->apex, key) + 1) + 1;
    return (uint32_t)known - 2;
}

static inline bool goes_on_by_reference(Placement *placement, uint32_t entry) {
    uint64_t known = map_get(&placement->crossings, entry);
    uint32_t any;
    if (!known)
        known = *map_at(&placement->crossings, entry) =
            1 +
            (uint64_t)pair_set_find(&placement->apex->longer, arc_of(entry, EDGE_REFERENCE), &any);
    return known == 2;
}

static void collect(Placement *placement, NodeId node, uint32_t entry, NodeList *out);

static inline void collect_past(Placement *placement, NodeId before, EdgeKind kind, uint32_t entry,
                                NodeList *out) {
    uint32_t longer =
        before == NO_NODE
            ? NO_ENTRY
            : step(placement,
                   (ApexKey){entry, arc_of(graph_label(placement->graph, before), kind)});
    if (longer != NO_ENTRY)
        collect(placement, before, longer, out);
}

static void keep_longest(const Placement *placement, NodeList *out, size_t start) {
    uint32_t *entries = out->items + start;
    size_t count = sort_unique_32(placement->arena, entries, out->count - start);
    out->count = start;
    for (size_t i = 0; i < count; i++) {
        bool extended = false;
        for (size_t j = i + 1; j < count && !extended; j++)
            for (uint32_t entry = entries[j]; entry != NO_ENTRY && entry >= entries[i];
                 entry = apex_keys(placement->apex)[entry].shorter)
                extended |= entry == entries[i];
        if (!extended)
            out->items[out->count++] = entries[i];
    }
}

static void collect_with_referrers(Placement *placement, NodeId node, uint32_t entry,
                                   NodeList *out) {
    uint64_t place = map_get(&placement->remembered, pair_of(node, entry));
    for (uint32_t i = 0; i < pair_value(place); i++)
        VECTOR_PUSH(placement->arena, out, placement->memory.items[pair_key(place) + i]);
    if (place)
        return;
    size_t start = out->count;
    VECTOR_PUSH(placement->arena, out, entry);
    collect_past(placement, placement->graph->parents[node], EDGE_TREE, entry, out);
    PAIR_SET_EACH_OF (edge, &placement->graph->sources, node)
        collect_past(placement, pair_value(*edge.at), EDGE_REFERENCE, entry, out);
    keep_longest(placement, out, start);
    *map_at(&placement->remembered, pair_of(node, entry)) =
        pair_of((uint32_t)placement->memory.count, (uint32_t)(out->count - start));
    for (size_t i = start; i < out->count; i++)
        VECTOR_PUSH(placement->arena, &placement->memory, out->items[i]);
}

/* Adds the longest paths at or below `entry` that go on backwards from `node`, its first label. */
static void collect(Placement *placement, NodeId node, uint32_t entry, NodeList *out) {
    size_t start = out->count;
    if (goes_on_by_reference(placement, entry))
        collect_with_referrers(placement, node, entry, out);
    else
        collect_past(placement, placement->graph->parents[node], EDGE_TREE, entry, out);
    if (out->count == start)
        VECTOR_PUSH(placement->arena, out, entry);
}

/* The entries that the node belongs in, ascending. */
static NodeSet place(Placement *placement, NodeId node, NodeList *out) {
    out->count = 0;
    uint32_t entry = step(placement, apex_label_key(graph_label(placement->graph, node)));
    if (entry == NO_ENTRY)
        task_fail(placement->arena->task, ERROR_DAMAGED, "APEX lacks a label of the data");
    collect(placement, node, entry, out);
    task_tick(placement->arena->task, 4);
    return node_set_of(out);
}

static void note_edge_to(Placement *placement, NodeId source, EdgeKind kind, NodeSet entries) {
    if (source == NO_NODE)
        return;
    if (source != placement->from_node)
        place(placement, source, &placement->from);
    placement->from_node = source;
    for (size_t i = 0; i < placement->from.count; i++)
        for (size_t j = 0; j < entries.count; j++)
            summary_note_edge(&placement->edges, placement->from.items[i],
                              arc_of(entries.ids[j], kind));
}

static void note_edge(Placement *placement, NodeId source, EdgeKind kind, NodeId target) {
    note_edge_to(placement, source, kind, place(placement, target, &placement->to));
}

static void note_overlap(Apex *apex, const IndexEdit *edit, NodeSet entries) {
    for (size_t i = 0; i < entries.count && entries.count > 1; i++)
        if (!summary_node(&apex->summary, entries.ids[i])->overlaps)
            summary_edit(&apex->summary, edit, entries.ids[i])->overlaps = true;
}

static void add_nodes(Apex *apex, const IndexEdit *edit, Placement *placement, NodeSet nodes) {
    Buckets buckets = buckets_in(edit->arena);
    for (size_t i = 0; i < nodes.count; i++) {
        NodeSet entries = place(placement, nodes.ids[i], &placement->to);
        for (size_t j = 0; j < entries.count; j++)
            buckets_add(&buckets, entries.ids[j], nodes.ids[i]);
        note_overlap(apex, edit, entries);
        note_edge_to(placement, edit->graph->parents[nodes.ids[i]], EDGE_TREE, entries);
    }
    summary_append_buckets(&apex->summary, edit, &buckets);
}

/* The vertices from `first` on, with an entry made for each of their labels. */
static NodeSet new_vertices(Apex *apex, const IndexEdit *edit, NodeId first) {
    LabelTest any = label_test_kinds(VERTEX_KINDS);
    NodeSet nodes = axis_scan(&(Walk){.graph = edit->graph, .arena = edit->arena},
                              (NodeRange){first, edit->graph->count}, &any);
    Map seen = map_in(edit->arena);
    for (size_t i = 0; i < nodes.count; i++) {
        Label label = graph_label(edit->graph, nodes.ids[i]);
        if (!map_get(&seen, label))
            *map_at(&seen, label) = 1 + (uint64_t)apex_intern(apex, edit, apex_label_key(label));
    }
    return nodes;
}

/* Gives each old entry's new number, and marks the labels whose required paths differ. */
static uint32_t *compare_trees(Apex *apex, const IndexEdit *edit, const Apex *previous,
                               bool *changed) {
    uint32_t count = dictionary_count(&previous->keys);
    uint32_t *numbers = ARENA_ARRAY(edit->arena, uint32_t, count);
    bool *kept = ARENA_ZEROED(edit->arena, bool, dictionary_count(&apex->keys));
    for (uint32_t entry = 0; entry < count; entry++) {
        ApexKey key = apex_keys(previous)[entry];
        bool first_level = key.shorter == NO_ENTRY;
        if (!first_level)
            key.shorter = numbers[key.shorter];
        numbers[entry] = first_level || key.shorter != NO_ENTRY ? apex_find(apex, key) : NO_ENTRY;
        if (numbers[entry] != NO_ENTRY)
            kept[numbers[entry]] = true;
        else if (!first_level)
            changed[summary_node(&previous->summary, entry)->label] = true;
    }
    for (uint32_t entry = 0; entry < dictionary_count(&apex->keys); entry++)
        if (!kept[entry])
            changed[summary_node(&apex->summary, entry)->label] = true;
    return numbers;
}

static void carry_over(Apex *apex, const IndexEdit *edit, Placement *placement,
                       const Apex *previous, bool *changed) {
    const Summary *old = &previous->summary;
    const uint32_t *numbers = compare_trees(apex, edit, previous, changed);
    PAIR_SET_EVERY (holder, &old->labelled) {
        if (changed[pair_key(*holder.at)])
            continue;
        uint32_t entry = pair_value(*holder.at);
        summary_append(&apex->summary, edit, numbers[entry],
                       extent_read(edit->arena, edit->graph, &summary_node(old, entry)->extent,
                                   graph_all(edit->graph)));
        summary_edit(&apex->summary, edit, numbers[entry])->overlaps =
            summary_node(old, entry)->overlaps;
        PAIR_SET_EACH_OF (edge, &old->children, entry) {
            uint32_t arc = pair_value(*edge.at);
            if (!changed[summary_node(old, arc_end(arc))->label])
                summary_note_edge(&placement->edges, numbers[entry],
                                  arc_of(numbers[arc_end(arc)], arc_kind(arc)));
        }
    }
}

bool apex_build(void *state, const IndexEdit *edit, const void *plan, const void *previous) {
    Apex *apex = state;
    const Graph *graph = edit->graph;
    const ApexPlan *required = plan ? plan : &(ApexPlan){0};
    for (size_t i = 0; i < required->count; i++)
        apex_intern(apex, edit, required->items[i]);
    NodeSet vertices = new_vertices(apex, edit, 0);
    Placement placement = begin(apex, graph, edit->arena);
    bool *changed = memset(ARENA_ARRAY(edit->arena, bool, labels_count(&graph->labels)), !previous,
                           labels_count(&graph->labels));
    if (previous)
        carry_over(apex, edit, &placement, previous, changed);
    NodeList moved = {0};
    for (size_t i = 0; i < vertices.count; i++) {
        NodeId node = vertices.ids[i];
        NodeId parent = graph->parents[node];
        if (changed[graph_label(graph, node)])
            VECTOR_PUSH(edit->arena, &moved, node);
        else if (parent != NO_NODE && changed[graph_label(graph, parent)])
            note_edge(&placement, parent, EDGE_TREE, node);
    }
    add_nodes(apex, edit, &placement, node_set_of(&moved));
    PAIR_SET_EVERY (edge, &graph->targets)
        if (changed[graph_label(graph, pair_key(*edge.at))] ||
            changed[graph_label(graph, pair_value(*edge.at))])
            note_edge(&placement, pair_key(*edge.at), EDGE_REFERENCE, pair_value(*edge.at));
    summary_add_edges(&apex->summary, edit, &placement.edges);
    return true;
}

/* Moves an older node to where it now belongs; false if it is there already. */
static bool move(Apex *apex, const IndexEdit *edit, NodeId node, NodeSet entries) {
    NodeList held = {0};
    PAIR_SET_EACH_OF (holder, &apex->summary.labelled, graph_label(edit->graph, node))
        if (extent_contains(&summary_node(&apex->summary, pair_value(*holder.at))->extent, node))
            VECTOR_PUSH(edit->arena, &held, pair_value(*holder.at));
    if (node_set_equal(node_set_of(&held), entries))
        return false;
    NodeSet joined = node_set_subtract(edit->arena, entries, node_set_of(&held));
    NodeSet toggled = node_set_union(edit->arena, joined,
                                     node_set_subtract(edit->arena, node_set_of(&held), entries));
    for (size_t i = 0; i < toggled.count; i++)
        summary_toggle(&apex->summary, edit, toggled.ids[i], node);
    note_overlap(apex, edit, entries);
    return true;
}

static void move_older_nodes(Apex *apex, const IndexEdit *edit, Placement *placement,
                             const GraphChange *change) {
    const Graph *graph = edit->graph;
    NodeList work = {0};
    for (size_t i = 0; i < change->orphaned.count; i++)
        VECTOR_PUSH(edit->arena, &work, change->orphaned.items[i]);
    for (size_t i = 0; i < change->added.count; i++)
        VECTOR_PUSH(edit->arena, &work, pair_value(change->added.items[i]));
    work.count = node_set_sort(edit->arena, &work).count;
    for (NodeList entries = {0}; work.count;) {
        NodeId node = work.items[--work.count];
        if (node >= change->first_new || !move(apex, edit, node, place(placement, node, &entries)))
            continue;
        note_edge_to(placement, graph->parents[node], EDGE_TREE, node_set_of(&entries));
        PAIR_SET_EACH_OF (edge, &graph->sources, node)
            note_edge_to(placement, pair_value(*edge.at), EDGE_REFERENCE, node_set_of(&entries));
        for (NodeId child = node + 1; child < graph->ends[node]; child = graph->ends[child]) {
            if (!graph_is(graph, child, VERTEX_KINDS))
                continue;
            note_edge(placement, node, EDGE_TREE, child);
            VECTOR_PUSH(edit->arena, &work, child);
        }
        PAIR_SET_EACH_OF (edge, &graph->targets, node) {
            note_edge(placement, node, EDGE_REFERENCE, pair_value(*edge.at));
            VECTOR_PUSH(edit->arena, &work, pair_value(*edge.at));
        }
    }
}

void apex_update(void *state, const IndexEdit *edit, const GraphChange *change) {
    Apex *apex = state;
    summary_forget(&apex->summary, edit, change);
    NodeSet vertices = new_vertices(apex, edit, change->first_new);
    Placement placement = begin(apex, edit->graph, edit->arena);
    move_older_nodes(apex, edit, &placement, change);
    add_nodes(apex, edit, &placement, vertices);
    PAIR_SET_EACH (edge, &edit->graph->targets, pair_of(change->first_new, 0), UINT64_MAX)
        note_edge(&placement, pair_key(*edge.at), EDGE_REFERENCE, pair_value(*edge.at));
    for (size_t i = 0; i < change->added.count; i++)
        note_edge(&placement, pair_key(change->added.items[i]), EDGE_REFERENCE,
                  pair_value(change->added.items[i]));
    summary_add_edges(&apex->summary, edit, &placement.edges);
}

void apex_verify(const void *state, Walk *walk) {
    const Apex *apex = state;
    PairList members = summary_verify(&apex->summary, walk);
    Placement placement = begin(apex, walk->graph, walk->arena);
    for (size_t at = 0; at < members.count;) {
        NodeId node = pair_key(members.items[at]);
        NodeSet entries = place(&placement, node, &placement.to);
        for (size_t i = 0; i < entries.count; i++, at++) {
            access_path_require(
                walk, at < members.count && members.items[at] == pair_of(node, entries.ids[i]),
                "each node is under its longest required paths");
            access_path_require(
                walk, entries.count == 1 || summary_node(&apex->summary, entries.ids[i])->overlaps,
                "extents that overlap say so");
        }
    }
}
