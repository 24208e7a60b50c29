#include "graph/unpack.h"

#include "base/map.h"
#include "base/threads/side_job.h"
#include "graph/blocks.h"
#include "graph/packed.h"

#define LENGTH_MASK (((uint64_t)1 << 40) - 1)

/* Where the next node goes, in the tree and in each heap. */
typedef struct {
    NodeId next;
    NodeId open;
    uint64_t text;
    uint64_t values;
} Position;

/* What is known of a label's elements in this document. */
typedef struct {
    NodeId last;
    bool may_repeat; /* one came while an earlier one lay within its parent */
} Occurrences;

typedef struct {
    Tag tag;
    Occurrences *occurrences; /* shared by the names of one label */
} Name;

typedef struct {
    Region *region;
    Graph *graph;
    Arena *arena;
    NodeRange nodes;
    Position at;
    NodeId last_source;
    uint64_t wrapped[HEAP_COUNT];
    VECTOR(Name) names; /* of the document */
    Map first_names;    /* label -> its first name, from 1 */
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
    if (kind == NODE_ELEMENT && !uri.length && variant != JSON_NONE)
        pair_set_include(unpacking->region, &unpacking->graph->labels.json_types,
                         pair_of(label, variant));
    uint64_t *first = map_at(&unpacking->first_names, label);
    Name name = {tag_of(label, variant, kind), *first
                                                   ? unpacking->names.items[*first - 1].occurrences
                                                   : ARENA_NEW(unpacking->arena, Occurrences)};
    VECTOR_PUSH(unpacking->arena, &unpacking->names, name);
    *first = *first ? *first : unpacking->names.count;
    VECTOR_PUSH(unpacking->arena, &unpacking->found.labels, label);
}

/* The low half of a node's offset; the high half is kept as the nodes at which it grows. */
static inline uint32_t place(Unpacking *unpacking, Heap heap, NodeId node, uint64_t offset) {
    if (__builtin_expect(offset > UINT32_MAX, false))
        for (; unpacking->wrapped[heap] < offset >> 32; unpacking->wrapped[heap]++)
            pair_set_add(unpacking->region, &unpacking->graph->wraps, pair_of(heap, node));
    return (uint32_t)offset;
}

/* Reads nodes and their closings up to another event or the end, with its state in registers. */
static void unpack_nodes(Unpacking *unpacking, Decoder *decoder) {
    const Graph *graph = unpacking->graph;
    const Name *names = unpacking->names.items;
    size_t name_count = unpacking->names.count;
    NodeRange nodes = unpacking->nodes;
    Tag *tags = graph->tags;
    NodeId *ends = graph->ends;
    NodeId *parents = graph->parents;
    uint32_t *offsets = graph->offsets;
    Position at = unpacking->at;
    Decoder in = *decoder;
    while (in.rest.length) {
        if (*in.rest.bytes == PACKED_CLOSE && at.open != nodes.first) {
            in.rest = text_from(in.rest, 1);
            ends[at.open] = at.next;
            at.open = parents[at.open];
            continue;
        }
        if ((uint8_t)*in.rest.bytes < PACKED_NODE)
            break;
        uint64_t name = decode_number(&in) - PACKED_NODE;
        if (name >= name_count || at.next == nodes.end)
            decode_fail(decoder);
        NodeId node = at.next++;
        NodeKind kind = names[name].tag & TAG_KIND_MASK;
        tags[node] = names[name].tag;
        ends[node] = node + 1;
        parents[node] = at.open;
        if (kind == NODE_ELEMENT) {
            offsets[node] = place(unpacking, HEAP_TEXT, node, at.text);
            Occurrences *earlier = names[name].occurrences;
            earlier->may_repeat |= earlier->last > at.open;
            earlier->last = node;
            at.open = node;
        } else if (kind == NODE_TEXT) {
            offsets[node] = place(unpacking, HEAP_TEXT, node, at.text);
            at.text += decode_number(&in) & LENGTH_MASK;
        } else {
            offsets[node] = place(unpacking, HEAP_VALUES, node, at.values);
            at.values += decode_number(&in) & LENGTH_MASK;
        }
    }
    unpacking->at = at;
    *decoder = in;
}

/* A node that was read already, counted from `base`. */
static NodeId unpack_earlier(const Unpacking *unpacking, Decoder *in, NodeId base) {
    return base + decode_below(in, unpacking->at.next - base);
}

static void add_found(const Unpacking *unpacking, PairList *list, Pair pair) {
    if (!list->capacity) /* room that stays unused is cheaper than growing */
        VECTOR_RESERVE(unpacking->arena, list, unpacking->nodes.end - unpacking->nodes.first);
    VECTOR_PUSH(unpacking->arena, list, pair);
}

static void unpack_block(Unpacking *unpacking, Decoder in) {
    NodeId root = unpacking->nodes.first;
    while (in.rest.length) {
        uint8_t code = (uint8_t)*in.rest.bytes;
        if (code >= PACKED_NODE || (code == PACKED_CLOSE && unpacking->at.open != root)) {
            unpack_nodes(unpacking, &in);
            continue;
        }
        in.rest = text_from(in.rest, 1);
        if (code == PACKED_NAME) {
            unpack_name(unpacking, &in);
        } else if (code == PACKED_ID) {
            uint32_t hash = decode_below(&in, UINT64_MAX);
            NodeId attribute = unpack_earlier(unpacking, &in, root);
            add_found(unpacking, &unpacking->found.ids, pair_of(hash, attribute));
        } else if (code == PACKED_REFERENCE) {
            unpacking->last_source = unpack_earlier(unpacking, &in, unpacking->last_source);
            NodeId target = unpack_earlier(unpacking, &in, root);
            add_found(unpacking, &unpacking->found.references,
                      pair_of(unpacking->last_source, target));
        } else {
            decode_fail(&in);
        }
    }
}

/* A megabyte, which is worth starting a thread for. */
enum { BLOCKS_IN_A_RUN = 4 };

/* Some of a document's blocks, which a side job reads while those before them are unpacked. */
typedef struct {
    const Graph *graph;
    uint64_t document;
    uint32_t first;
    uint32_t count;
    Text blocks[BLOCKS_IN_A_RUN];
    SideJob *job;
} Run;

static void read_run(Task *task, void *context) {
    Run *run = context;
    for (uint32_t i = 0; i < run->count; i++)
        run->blocks[i] = blocks_get(run->graph, &task->arena, run->document,
                                    (BlockName){KEY_NODES, run->first + i});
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
    Run *run = &(Run){.graph = unpacking->graph,
                      .document = info->serial,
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

/* Checked in a loop of their own, where the cache misses overlap. */
static bool has_right_kinds(const Graph *graph, const Unpacked *found) {
    bool right = true;
    for (size_t i = 0; i < found->ids.count; i++)
        right &= graph_kind(graph, pair_value(found->ids.items[i])) == NODE_ATTRIBUTE;
    for (size_t i = 0; i < found->references.count; i++) {
        right &= graph_kind(graph, pair_key(found->references.items[i])) == NODE_ATTRIBUTE;
        right &= graph_kind(graph, pair_value(found->references.items[i])) == NODE_ELEMENT;
    }
    return right;
}

Unpacked unpack_document(Region *region, Graph *graph, Arena *arena, const DocumentInfo *info) {
    NodeId root = graph->count;
    Unpacking unpacking = {.region = region,
                           .graph = graph,
                           .arena = arena,
                           .nodes = {root, root + info->node_count},
                           .at = {.next = root + 1, .open = root},
                           .last_source = root,
                           .first_names = map_in(arena)};
    graph->tags[root] = tag_of(LABEL_DOCUMENT, 0, NODE_DOCUMENT);
    graph->ends[root] = unpacking.nodes.end;
    graph->parents[root] = NO_NODE;
    graph->offsets[root] = 0;
    unpack_blocks(&unpacking, info);
    const Position *at = &unpacking.at;
    bool whole = at->next == unpacking.nodes.end && at->open == root &&
                 at->text == info->heap_sizes[HEAP_TEXT] &&
                 at->values == info->heap_sizes[HEAP_VALUES];
    if (!whole || !has_right_kinds(graph, &unpacking.found))
        fail_as_damaged(arena->task);
    for (size_t i = 0; i < unpacking.names.count; i++)
        if (unpacking.names.items[i].occurrences->may_repeat)
            pair_set_include(region, &graph->repeating,
                             pair_of(unpacking.found.labels.items[i], 0));
    return unpacking.found;
}
