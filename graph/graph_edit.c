#include "graph/graph_edit.h"

#include "base/map.h"
#include "base/sort.h"
#include "base/threads/prefault.h"
#include "graph/unpack.h"
#include <assert.h>

void graph_init(Region *region, Graph *graph, TextCache *text, uint64_t collection) {
    *graph = (Graph){.text = text, .collection = collection};
    labels_init(region, &graph->labels);
}

GraphEdit graph_edit_begin(Region *region, Graph *graph) {
    return (GraphEdit){.region = region, .graph = graph, .change.first_new = graph->count};
}

static Arena *arena_of(const GraphEdit *edit) {
    return &region_task(edit->region)->arena;
}

static void end_prefault(GraphEdit *edit) {
    if (edit->prefault)
        side_job_end(edit->prefault);
    edit->prefault = NULL;
}

const GraphChange *graph_edit_end(GraphEdit *edit) {
    end_prefault(edit);
    GraphChange *change = &edit->change;
    size_t kept = 0;
    change->added.count = sort_unique_64(arena_of(edit), change->added.items, change->added.count);
    for (size_t i = 0; i < change->added.count; i++)
        if (pair_set_contains(&edit->graph->targets, change->added.items[i]))
            change->added.items[kept++] = change->added.items[i];
    change->added.count = kept;
    kept = 0;
    NodeSet orphaned = node_set_sort(arena_of(edit), &change->orphaned);
    for (size_t i = 0; i < orphaned.count; i++)
        if (graph_is_live(edit->graph, orphaned.ids[i]))
            change->orphaned.items[kept++] = orphaned.ids[i];
    change->orphaned.count = kept;
    return change;
}

enum { COLUMNS = 4, COSTLY_TO_MOVE = 1 << 20 };

/* Columns get plenty of spare room, since untouched pages take no memory, and large columns get
 * more because they are costly to move. The room is still bounded: the kernel refuses a mapping
 * that is far larger than the machine's memory. */
static size_t capacity_for(size_t nodes) {
    if (nodes < COSTLY_TO_MOVE)
        return nodes * 4;
    size_t affordable = memory_available() / 4 / (COLUMNS * sizeof(uint32_t));
    return MAX(nodes * 2, MIN(nodes * 16, affordable));
}

static void grow_columns(GraphEdit *edit, size_t needed) {
    Graph *graph = edit->graph;
    if (needed > GRAPH_MOST_NODES)
        task_fail(region_task(edit->region), ERROR_TOO_LARGE,
                  "a collection holds at most %u nodes; use a second collection", GRAPH_MOST_NODES);
    size_t capacity = capacity_for(needed);
    capacity = MIN(capacity, GRAPH_MOST_NODES);
    uint32_t **columns[COLUMNS] = {&graph->tags, &graph->ends, &graph->parents, &graph->offsets};
    for (size_t i = 0; i < COLUMNS; i++)
        *columns[i] = region_grow_column(edit->region, *columns[i], graph->count, &(size_t){0},
                                         capacity, sizeof(uint32_t));
    graph->capacity = (NodeId)capacity;
}

void graph_edit_reserve(GraphEdit *edit, size_t nodes) {
    Graph *graph = edit->graph;
    size_t needed = graph->count + nodes;
    if (needed <= edit->reserved)
        return;
    end_prefault(edit);
    if (needed > graph->capacity)
        grow_columns(edit, needed);
    edit->reserved = needed;
    NodeId first = graph->count;
    void *fresh[COLUMNS] = {graph->tags + first, graph->ends + first, graph->parents + first,
                            graph->offsets + first};
    edit->prefault =
        prefault_start(region_task(edit->region), fresh, COLUMNS, nodes * sizeof(uint32_t));
}

NodeRange graph_edit_add_document(GraphEdit *edit, Text name, const DocumentInfo *info) {
    assert(!graph_document_named(edit->graph, name));
    Graph *graph = edit->graph;
    Region *region = edit->region;
    graph_edit_reserve(edit, info->node_count);
    NodeRange nodes = {graph->count, graph->count + info->node_count};
    Arena *scratch = task_new_arena(region_task(region));
    Unpacked found = unpack_document(region, graph, scratch, info);
    graph->count = nodes.end;
    labels_count_document(region, &graph->labels, found.labels.items, found.labels.count, true);
    graph->xml_documents += info->format == FORMAT_XML;
    Document document = {*info, nodes, dictionary_intern(region, &graph->names, name)};
    pair_set_add(region, &graph->named, pair_of(document.name, (uint32_t)graph->documents.count));
    COLUMN_PUSH(region, &graph->documents, document);
    COLUMN_PUSH(region, &graph->roots, nodes.first);
    pair_set_add_all(region, &graph->ids, found.ids.items, found.ids.count);
    graph_edit_add_references(edit, found.references.items, found.references.count);
    arena_free(scratch);
    return nodes;
}

static void add_dead_range(GraphEdit *edit, NodeRange range) {
    PairSet *dead = &edit->graph->dead;
    edit->graph->dead_count += range.end - range.first;
    NodeId earlier;
    if (pair_set_find(dead, range.first, &earlier)) {
        pair_set_remove(edit->region, dead, pair_of(range.first, earlier));
        range.first = earlier;
    }
    PairCursor later = pair_set_seek(dead, pair_of(range.end, 0));
    if (later.at && pair_value(*later.at) == range.end) {
        range.end = pair_key(*later.at);
        pair_set_remove(edit->region, dead, *later.at);
    }
    pair_set_add(edit->region, dead, pair_of(range.end, range.first));
}

static void forget_labels(GraphEdit *edit, NodeRange nodes) {
    Map seen = map_in(arena_of(edit));
    NodeList labels = {0};
    for (NodeId node = nodes.first; node < nodes.end; node++) {
        Label label = graph_label(edit->graph, node);
        if (map_get(&seen, label))
            continue;
        *map_at(&seen, label) = true;
        VECTOR_PUSH(seen.arena, &labels, label);
    }
    labels_count_document(edit->region, &edit->graph->labels, labels.items, labels.count, false);
}

/* The document's IDs stay in `ids`, where they are passed over, until compaction. */
void graph_edit_remove_document(GraphEdit *edit, const Document *document) {
    assert(graph_is_live(edit->graph, document->nodes.first));
    Graph *graph = edit->graph;
    NodeRange nodes = document->nodes;
    Pair first = pair_of(nodes.first, 0);
    Pair last = pair_of(nodes.end - 1, NO_NODE);
    PairList leaving = pair_set_copy(arena_of(edit), &graph->targets, first, last);
    for (size_t i = 0; i < leaving.count; i++)
        graph_edit_remove_reference(edit, leaving.items[i]);
    PairList entering = pair_set_copy(arena_of(edit), &graph->sources, first, last);
    for (size_t i = 0; i < entering.count; i++)
        graph_edit_remove_reference(edit, pair_flip(entering.items[i]));
    pair_set_remove(edit->region, &graph->named,
                    pair_of(document->name, (uint32_t)(document - graph->documents.items)));
    add_dead_range(edit, nodes);
    forget_labels(edit, nodes);
    graph->xml_documents -= document->info.format == FORMAT_XML;
    if (nodes.first < edit->change.first_new)
        VECTOR_PUSH(arena_of(edit), &edit->change.removed, nodes);
}

/* The node's document and place in it. `*document` is a guess at the document, or NULL. */
static uint64_t stable_address(const Graph *graph, const Document **document, NodeId node) {
    if (!*document || node < (*document)->nodes.first || node >= (*document)->nodes.end)
        *document = graph_document_of(graph, node);
    return (*document)->info.version << 32 ^ (node - (*document)->nodes.first);
}

static uint64_t checksum_of(const Graph *graph, const Pair *edges, size_t count) {
    const Document *documents[2] = {NULL, NULL};
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t ends[] = {stable_address(graph, &documents[0], pair_key(edges[i])),
                           stable_address(graph, &documents[1], pair_value(edges[i]))};
        sum += text_hash(KEY_OF(ends));
    }
    return sum;
}

void graph_edit_add_references(GraphEdit *edit, Pair *edges, size_t count) {
    /* References mostly join the same few pairs of labels, so a small cache spares the set's look-
     * ups. */
    enum { RECENT_LINKS = 64 };
    Graph *graph = edit->graph;
    Pair recent[RECENT_LINKS] = {0}; /* no reference joins two document nodes, so 0 matches none */
    for (size_t i = 0; i < count; i++) {
        NodeId source = pair_key(edges[i]);
        NodeId target = pair_value(edges[i]);
        if (MIN(source, target) < edit->change.first_new &&
            !pair_set_contains(&graph->targets, edges[i]))
            VECTOR_PUSH(arena_of(edit), &edit->change.added, edges[i]);
        Pair labels = pair_of(graph_label(graph, source), graph_label(graph, target));
        Pair *seen = &recent[(pair_key(labels) * 7 + pair_value(labels)) % RECENT_LINKS];
        if (*seen != labels)
            pair_set_include(edit->region, &graph->label_links, labels);
        *seen = labels;
    }
    graph->reference_checksum += checksum_of(graph, edges, count);
    pair_set_add_all(edit->region, &graph->targets, edges, count);
    for (size_t i = 0; i < count; i++)
        edges[i] = pair_flip(edges[i]);
    pair_set_add_all(edit->region, &graph->sources, edges, count);
}

void graph_edit_remove_reference(GraphEdit *edit, Pair edge) {
    Graph *graph = edit->graph;
    if (!pair_set_remove(edit->region, &graph->targets, edge))
        return;
    pair_set_remove(edit->region, &graph->sources, pair_flip(edge));
    graph->reference_checksum -= checksum_of(graph, &edge, 1);
    if (pair_value(edge) < edit->change.first_new && !pair_set_contains(&graph->targets, edge))
        VECTOR_PUSH(arena_of(edit), &edit->change.orphaned, pair_value(edge));
}
