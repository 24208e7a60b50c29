#include "graph/graph_edit.h"

#include "base/sort.h"
#include "graph/packed.h"
#include "storage/block.h"
#include "storage/keys.h"

#define MOST_NODES (UINT32_MAX / 8 * 7)

void graph_init(Region *region, Graph *graph, TextCache *text, uint64_t collection) {
    *graph = (Graph){.text = text, .collection = collection};
    labels_init(region, &graph->labels);
}

GraphEdit graph_edit_begin(Region *region, Graph *graph) {
    return (GraphEdit){region, graph, {.first_new = graph->count}};
}

static Arena *arena_of(const GraphEdit *edit) {
    return &region_task(edit->region)->arena;
}

const GraphChange *graph_edit_end(GraphEdit *edit) {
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

/* Room that is never written to takes no memory, so the columns get plenty. */
void graph_edit_reserve(GraphEdit *edit, size_t nodes) {
    Graph *graph = edit->graph;
    size_t needed = graph->count + nodes;
    if (needed <= graph->capacity)
        return;
    if (needed > MOST_NODES)
        task_fail(region_task(edit->region), ERROR_TOO_LARGE,
                  "a collection holds at most %u nodes; use a second collection", MOST_NODES);
    size_t capacity = MIN(needed * 4, MOST_NODES);
    uint32_t **columns[] = {&graph->tags, &graph->ends, &graph->parents, &graph->offsets};
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        *columns[i] = region_grow_column(edit->region, *columns[i], graph->count, &(size_t){0},
                                         capacity, sizeof(uint32_t));
    graph->capacity = (NodeId)capacity;
}

/* The state of reading one document's events. */
typedef struct {
    GraphEdit *edit;
    Arena *arena;
    NodeRange nodes;
    NodeId next;
    NodeId open;
    NodeId last_source;
    uint64_t offsets[HEAP_COUNT];
    uint64_t wrapped[HEAP_COUNT];
    VECTOR(Tag) tags; /* of the document's names */
    PairList ids;
    PairList references;
} Unpacking;

static void unpack_name(Unpacking *unpacking, Decoder *in) {
    NodeKind kind = decode_below(in, NODE_KINDS);
    uint32_t variant = decode_below(in, TAG_VARIANTS);
    Text uri = decode_text(in);
    Text local = decode_text(in);
    if (kind == NODE_DOCUMENT)
        decode_fail(in);
    Label label =
        labels_intern(unpacking->edit->region, &unpacking->edit->graph->labels, kind, uri, local);
    VECTOR_PUSH(unpacking->arena, &unpacking->tags, tag_of(label, variant, kind));
}

static inline void unpack_node(Unpacking *unpacking, Decoder *in, Tag tag) {
    Graph *graph = unpacking->edit->graph;
    NodeKind kind = tag & TAG_KIND_MASK;
    Heap heap = kind == NODE_ELEMENT || kind == NODE_TEXT ? HEAP_TEXT : HEAP_VALUES;
    NodeId node = unpacking->next++;
    uint64_t offset = unpacking->offsets[heap];
    if (node == unpacking->nodes.end)
        decode_fail(in);
    for (; unpacking->wrapped[heap] < offset >> 32; unpacking->wrapped[heap]++)
        pair_set_add(unpacking->edit->region, &graph->wraps, pair_of(heap, node));
    graph->tags[node] = tag;
    graph->ends[node] = node + 1;
    graph->parents[node] = unpacking->open;
    graph->offsets[node] = (uint32_t)offset;
    if (kind == NODE_ELEMENT)
        unpacking->open = node;
    else
        unpacking->offsets[heap] += decode_number(in) & (((uint64_t)1 << 40) - 1);
}

/* A node that was read already, counted from `base`, and of that kind. */
static NodeId unpack_earlier(const Unpacking *unpacking, Decoder *in, NodeId base, NodeKind kind) {
    NodeId node = base + decode_below(in, unpacking->next - base);
    if (graph_kind(unpacking->edit->graph, node) != kind)
        decode_fail(in);
    return node;
}

static void unpack_block(Unpacking *unpacking, Decoder in) {
    Graph *graph = unpacking->edit->graph;
    NodeId root = unpacking->nodes.first;
    while (in.rest.length) {
        uint32_t code = decode_below(&in, PACKED_NODE + unpacking->tags.count);
        if (code >= PACKED_NODE) {
            unpack_node(unpacking, &in, unpacking->tags.items[code - PACKED_NODE]);
        } else if (code == PACKED_CLOSE) {
            if (unpacking->open == root)
                decode_fail(&in);
            graph->ends[unpacking->open] = unpacking->next;
            unpacking->open = graph->parents[unpacking->open];
        } else if (code == PACKED_NAME) {
            unpack_name(unpacking, &in);
        } else if (code == PACKED_ID) {
            uint32_t hash = decode_below(&in, UINT64_MAX);
            NodeId attribute = unpack_earlier(unpacking, &in, root, NODE_ATTRIBUTE);
            VECTOR_PUSH(unpacking->arena, &unpacking->ids, pair_of(hash, attribute));
        } else {
            unpacking->last_source =
                unpack_earlier(unpacking, &in, unpacking->last_source, NODE_ATTRIBUTE);
            NodeId target = unpack_earlier(unpacking, &in, root, NODE_ELEMENT);
            VECTOR_PUSH(unpacking->arena, &unpacking->references,
                        pair_of(unpacking->last_source, target));
        }
    }
}

static void unpack(Unpacking *unpacking, const DocumentInfo *info) {
    Graph *graph = unpacking->edit->graph;
    Task *task = unpacking->arena->task;
    NodeId root = unpacking->nodes.first;
    graph->tags[root] = tag_of(LABEL_DOCUMENT, 0, NODE_DOCUMENT);
    graph->ends[root] = unpacking->nodes.end;
    graph->parents[root] = NO_NODE;
    graph->offsets[root] = 0;
    Key key = key_numbered(unpacking->arena, KEY_NODES, graph->collection, info->serial);
    for (uint32_t block = 0; block < info->node_blocks; block++) {
        ArenaMark mark = arena_mark(&task->arena);
        Text events = block_get(text_cache_store(graph->text), &task->arena,
                                key_with_number(&task->arena, key, block));
        unpack_block(unpacking, (Decoder){task, events});
        arena_rewind(&task->arena, mark);
        task_check(task);
    }
    bool whole = unpacking->next == unpacking->nodes.end && unpacking->open == root &&
                 memcmp(unpacking->offsets, info->heap_sizes, sizeof info->heap_sizes) == 0;
    if (!whole)
        decode_fail(&(Decoder){.task = task});
}

NodeRange graph_edit_add_document(GraphEdit *edit, Text name, const DocumentInfo *info) {
    Graph *graph = edit->graph;
    Region *region = edit->region;
    graph_edit_reserve(edit, info->node_count);
    NodeRange nodes = {graph->count, graph->count + info->node_count};
    Unpacking unpacking = {.edit = edit,
                           .arena = task_new_arena(region_task(region)),
                           .nodes = nodes,
                           .next = nodes.first + 1,
                           .open = nodes.first,
                           .last_source = nodes.first};
    unpack(&unpacking, info);
    graph->count = nodes.end;
    graph->xml_documents += info->format == FORMAT_XML;
    Document document = {*info, nodes, dictionary_intern(region, &graph->names, name)};
    pair_set_add(region, &graph->named, pair_of(document.name, (uint32_t)graph->documents.count));
    COLUMN_PUSH(region, &graph->documents, document);
    COLUMN_PUSH(region, &graph->roots, nodes.first);
    pair_set_add_all(region, &graph->ids, unpacking.ids.items, unpacking.ids.count);
    graph_edit_add_references(edit, unpacking.references.items, unpacking.references.count);
    arena_free(unpacking.arena);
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

/* The document's IDs stay in `ids`, where they are passed over, until compaction. */
void graph_edit_remove_document(GraphEdit *edit, const Document *document) {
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
    graph->xml_documents -= document->info.format == FORMAT_XML;
    if (nodes.first < edit->change.first_new)
        VECTOR_PUSH(arena_of(edit), &edit->change.removed, nodes);
}

void graph_edit_add_references(GraphEdit *edit, Pair *edges, size_t count) {
    enum { RECENT = 64 };
    Graph *graph = edit->graph;
    Pair recent[RECENT] = {0}; /* no reference joins two document nodes, so 0 matches none */
    for (size_t i = 0; i < count; i++) {
        NodeId source = pair_key(edges[i]);
        NodeId target = pair_value(edges[i]);
        if (MIN(source, target) < edit->change.first_new &&
            !pair_set_contains(&graph->targets, edges[i]))
            VECTOR_PUSH(arena_of(edit), &edit->change.added, edges[i]);
        Pair labels = pair_of(graph_label(graph, source), graph_label(graph, target));
        Pair *seen = &recent[(pair_key(labels) * 7 + pair_value(labels)) % RECENT];
        if (*seen != labels)
            pair_set_include(edit->region, &graph->label_links, labels);
        *seen = labels;
    }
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
    if (pair_value(edge) < edit->change.first_new && !pair_set_contains(&graph->targets, edge))
        VECTOR_PUSH(arena_of(edit), &edit->change.orphaned, pair_value(edge));
}
