#include "graph/unpack.h"

#include "base/side_job.h"
#include "graph/packed.h"
#include "storage/block.h"
#include "storage/keys.h"

/* Where the next node goes. */
typedef struct {
    NodeId next;
    NodeId open;
    uint64_t offsets[HEAP_COUNT];
} Position;

typedef struct {
    Region *region;
    Graph *graph;
    Arena *arena;
    NodeRange nodes;
    Position at;
    NodeId last_source;
    uint64_t wrapped[HEAP_COUNT];
    VECTOR(Tag) tags; /* of the document's names */
    Unpacked found;
} Unpacking;

static void unpack_name(Unpacking *unpacking, Decoder *in) {
    NodeKind kind = decode_below(in, NODE_KINDS);
    uint32_t variant = decode_below(in, TAG_VARIANTS);
    Text uri = decode_text(in);
    Text local = decode_text(in);
    if (kind == NODE_DOCUMENT)
        decode_fail(in);
    Label label = labels_intern(unpacking->region, &unpacking->graph->labels, kind, uri, local);
    VECTOR_PUSH(unpacking->arena, &unpacking->tags, tag_of(label, variant, kind));
}

static inline void unpack_node(Unpacking *unpacking, Decoder *in, Tag tag) {
    Graph *graph = unpacking->graph;
    Position *at = &unpacking->at;
    NodeKind kind = tag & TAG_KIND_MASK;
    Heap heap = kind == NODE_ELEMENT || kind == NODE_TEXT ? HEAP_TEXT : HEAP_VALUES;
    NodeId node = at->next++;
    uint64_t offset = at->offsets[heap];
    if (node == unpacking->nodes.end)
        decode_fail(in);
    for (; unpacking->wrapped[heap] < offset >> 32; unpacking->wrapped[heap]++)
        pair_set_add(unpacking->region, &graph->wraps, pair_of(heap, node));
    graph->tags[node] = tag;
    graph->ends[node] = node + 1;
    graph->parents[node] = at->open;
    graph->offsets[node] = (uint32_t)offset;
    if (kind == NODE_ELEMENT)
        at->open = node;
    else
        at->offsets[heap] += decode_number(in) & (((uint64_t)1 << 40) - 1);
}

/* A node that was read already, counted from `base`, and of that kind. */
static NodeId unpack_earlier(const Unpacking *unpacking, Decoder *in, NodeId base, NodeKind kind) {
    NodeId node = base + decode_below(in, unpacking->at.next - base);
    if (graph_kind(unpacking->graph, node) != kind)
        decode_fail(in);
    return node;
}

static void unpack_block(Unpacking *unpacking, Decoder in) {
    Graph *graph = unpacking->graph;
    Position *at = &unpacking->at;
    NodeId root = unpacking->nodes.first;
    while (in.rest.length) {
        uint32_t code = decode_below(&in, PACKED_NODE + unpacking->tags.count);
        if (code >= PACKED_NODE) {
            unpack_node(unpacking, &in, unpacking->tags.items[code - PACKED_NODE]);
        } else if (code == PACKED_CLOSE) {
            if (at->open == root)
                decode_fail(&in);
            graph->ends[at->open] = at->next;
            at->open = graph->parents[at->open];
        } else if (code == PACKED_NAME) {
            unpack_name(unpacking, &in);
        } else if (code == PACKED_ID) {
            uint32_t hash = decode_below(&in, UINT64_MAX);
            NodeId attribute = unpack_earlier(unpacking, &in, root, NODE_ATTRIBUTE);
            VECTOR_PUSH(unpacking->arena, &unpacking->found.ids, pair_of(hash, attribute));
        } else {
            unpacking->last_source =
                unpack_earlier(unpacking, &in, unpacking->last_source, NODE_ATTRIBUTE);
            NodeId target = unpack_earlier(unpacking, &in, root, NODE_ELEMENT);
            VECTOR_PUSH(unpacking->arena, &unpacking->found.references,
                        pair_of(unpacking->last_source, target));
        }
    }
}

enum { BLOCKS_IN_A_RUN = 4 };

/* Some of a document's blocks, which a side job reads while those before them are unpacked. */
typedef struct {
    Store *store;
    Key document;
    uint32_t first;
    uint32_t count;
    Text blocks[BLOCKS_IN_A_RUN];
    SideJob *job;
} Run;

static void read_run(Task *task, void *context) {
    Run *run = context;
    for (uint32_t i = 0; i < run->count; i++)
        run->blocks[i] = block_get(run->store, &task->arena,
                                   key_with_number(&task->arena, run->document, run->first + i));
}

/* NULL after the last. */
static Run *start_run_after(Arena *arena, const Run *before, uint32_t blocks) {
    uint32_t first = before->first + before->count;
    if (first == blocks)
        return NULL;
    Run *run = ARENA_NEW(arena, Run);
    *run = *before;
    run->first = first;
    run->count = MIN(blocks - first, BLOCKS_IN_A_RUN);
    run->job = side_job_start(arena->task, read_run, run);
    return run;
}

static void unpack_blocks(Unpacking *unpacking, const DocumentInfo *info) {
    Arena *arena = unpacking->arena;
    Task *task = arena->task;
    const Graph *graph = unpacking->graph;
    Run *run = &(Run){.store = text_cache_store(graph->text),
                      .document = key_numbered(arena, KEY_NODES, graph->collection, info->serial),
                      .count = MIN(info->node_blocks, BLOCKS_IN_A_RUN)};
    ArenaMark mark = arena_mark(&task->arena);
    read_run(task, run);
    for (Run *next; run; run = next) {
        if (run->job)
            side_job_wait(run->job);
        next = start_run_after(arena, run, info->node_blocks);
        for (uint32_t i = 0; i < run->count; i++)
            unpack_block(unpacking, (Decoder){task, run->blocks[i]});
        if (run->job)
            side_job_end(run->job);
        task_check(task);
    }
    arena_rewind(&task->arena, mark);
}

Unpacked unpack_document(Region *region, Graph *graph, Arena *arena, const DocumentInfo *info) {
    NodeId root = graph->count;
    Unpacking unpacking = {.region = region,
                           .graph = graph,
                           .arena = arena,
                           .nodes = {root, root + info->node_count},
                           .at = {.next = root + 1, .open = root},
                           .last_source = root};
    graph->tags[root] = tag_of(LABEL_DOCUMENT, 0, NODE_DOCUMENT);
    graph->ends[root] = unpacking.nodes.end;
    graph->parents[root] = NO_NODE;
    graph->offsets[root] = 0;
    unpack_blocks(&unpacking, info);
    const Position *at = &unpacking.at;
    bool whole = at->next == unpacking.nodes.end && at->open == root &&
                 memcmp(at->offsets, info->heap_sizes, sizeof info->heap_sizes) == 0;
    if (!whole)
        decode_fail(&(Decoder){.task = arena->task});
    return unpacking.found;
}
