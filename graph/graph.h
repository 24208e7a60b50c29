/* The data graph: one version of a collection's documents and of the references among them.
 *
 * Nodes are numbered in preorder across the collection, with an element's namespace declarations
 * and attributes right after it. So a subtree is a range of ids. Ids are only appended; a deleted
 * document stays in the columns as a dead range, which no reference enters or leaves.
 *
 * A Graph is a version in the sense of region.h: readers keep a copy of the struct, which never
 * changes, while graph_edit.h makes the next. Text is not here; see text_reader.h. */
#pragma once

#include "base/memory.h"
#include "base/versioned/pair_set.h"
#include "graph/label.h"
#include "graph/node_set.h"
#include <assert.h>

/* What an element stands for in a JSON document. */
typedef enum {
    JSON_NONE,
    JSON_OBJECT,
    JSON_ARRAY,
    JSON_STRING,
    JSON_NUMBER,
    JSON_TRUE,
    JSON_FALSE,
    JSON_NULL
} JsonType;

/* A node's label, variant and kind in one word. The variant of a name in a namespace tells its
 * prefix (see graph_prefix); that of any other element is its JsonType. */
typedef uint32_t Tag;

enum {
    TAG_KIND_BITS = 3,
    TAG_VARIANT_BITS = 5,
    TAG_LABEL_SHIFT = TAG_KIND_BITS + TAG_VARIANT_BITS
};
enum { TAG_KIND_MASK = (1 << TAG_KIND_BITS) - 1, TAG_VARIANTS = 1 << TAG_VARIANT_BITS };

static inline Tag tag_of(Label label, uint32_t variant, NodeKind kind) {
    return label << TAG_LABEL_SHIFT | variant << TAG_KIND_BITS | kind;
}

/* Text nodes lie end to end in one heap, so an element's string value is one range of it. The
 * values of attributes, comments and instructions lie in the other, each ended by NUL. */
typedef enum { HEAP_TEXT, HEAP_VALUES, HEAP_COUNT } Heap;

typedef enum { FORMAT_XML, FORMAT_JSON, FORMAT_JSON_LINES, FORMAT_COUNT } DocumentFormat;

/* What the catalogue knows of a document, besides its name. */
typedef struct {
    uint64_t serial;  /* names its blocks in the store */
    uint64_t version; /* of the write that stored it; gives the order of documents */
    uint64_t stamp;   /* the loader's note of what the source was, or 0 */
    uint64_t heap_sizes[HEAP_COUNT];
    uint32_t node_count;
    uint32_t node_blocks;
    DocumentFormat format;
} DocumentInfo;

typedef struct {
    DocumentInfo info;
    NodeRange nodes;
    uint32_t name; /* in `names` */
} Document;

#define GRAPH_MOST_NODES (UINT32_MAX / 8 * 7)

typedef struct {
    NodeId count; /* of nodes, dead ones included */
    NodeId capacity;
    Tag *tags;
    NodeId *ends;      /* the id after each node's subtree */
    NodeId *parents;   /* NO_NODE for a document node */
    uint32_t *offsets; /* the low half of where each node starts in its document's heap */
    PairSet wraps;     /* heap -> the nodes at which that half wraps around */

    Labels labels;
    PairSet repeating; /* label -> 0, for each of which one node may have several child elements */

    COLUMN(Document) documents; /* dead ones too */
    COLUMN(NodeId) roots;       /* their document nodes */
    Dictionary names;
    PairSet named; /* name -> the live document's position */
    PairSet dead;  /* end -> first, of each dead range */
    NodeId dead_count;
    uint32_t xml_documents; /* that are live */
    /* If the graph has only some of a sharded collection's documents: how many more there are. Its
     * labels then count those too. */
    size_t documents_elsewhere;

    /* A reference that has several origins is here as often. */
    PairSet targets;     /* source -> target */
    PairSet sources;     /* target -> source */
    PairSet label_links; /* source's label -> target's label, of every reference there has been */
    PairSet ids;         /* hash of an ID -> its attribute */
    /* A sum over all references that does not depend on the nodes' ids. If it is as before a
     * restart, so are the references. */
    uint64_t reference_checksum;

    uint64_t collection; /* its serial in the store */
    struct TextCache *text;
    const struct HeldBlocks *held; /* if not NULL, blocks that the store does not have */
} Graph;

static inline NodeKind graph_kind(const Graph *graph, NodeId node) {
    assert(node < graph->capacity);
    return graph->tags[node] & TAG_KIND_MASK;
}

static inline Label graph_label(const Graph *graph, NodeId node) {
    assert(node < graph->capacity);
    return graph->tags[node] >> TAG_LABEL_SHIFT;
}

static inline uint32_t graph_variant(const Graph *graph, NodeId node) {
    return (graph->tags[node] >> TAG_KIND_BITS) % TAG_VARIANTS;
}

/* Hints that the node and the first few after it will be read. */
static inline void graph_prefetch(const Graph *graph, NodeId node) {
    enum { NODES_IN_A_LINE = 16 };
    for (NodeId at = node; at < graph->count && at - node <= NODES_IN_A_LINE;
         at += NODES_IN_A_LINE) {
        memory_prefetch(&graph->tags[at]);
        memory_prefetch(&graph->ends[at]);
        memory_prefetch(&graph->offsets[at]);
    }
}

static inline bool graph_is(const Graph *graph, NodeId node, uint32_t kinds) {
    return kinds & KIND_BIT(graph_kind(graph, node));
}

static inline bool graph_matches(const Graph *graph, NodeId node, const LabelTest *test) {
    if (!graph_is(graph, node, test->kinds))
        return false;
    if (test->label != NO_LABEL)
        return graph_label(graph, node) == test->label;
    return (test->uri == ANY_ATOM && test->local == ANY_ATOM) ||
           label_test_matches(test, &graph->labels, graph_label(graph, node));
}

static inline JsonType graph_json_type(const Graph *graph, NodeId node) {
    return label_name(&graph->labels, graph_label(graph, node))->uri == EMPTY_ATOM
               ? graph_variant(graph, node)
               : JSON_NONE;
}

static inline bool graph_is_json_container(const Graph *graph, NodeId node) {
    JsonType type = graph_json_type(graph, node);
    return type == JSON_OBJECT || type == JSON_ARRAY;
}

static inline size_t graph_live_documents(const Graph *graph) {
    return graph->named.count;
}

static inline size_t graph_collection_documents(const Graph *graph) {
    return graph_live_documents(graph) + graph->documents_elsewhere;
}

static inline NodeRange graph_all(const Graph *graph) {
    return (NodeRange){0, graph->count};
}

static inline NodeRange graph_subtree(const Graph *graph, NodeId node) {
    return (NodeRange){node, graph->ends[node]};
}

static inline size_t graph_live_count(const Graph *graph) {
    return graph->count - graph->dead_count;
}

/* The first id after a node's declarations and attributes. */
NodeId graph_first_child(const Graph *graph, NodeId node);

/* O(log documents). */
const Document *graph_document_of(const Graph *graph, NodeId node);

/* The live document of that name, or that version, or NULL. */
const Document *graph_document_named(const Graph *graph, Text name);
const Document *graph_document_at(const Graph *graph, uint64_t version);

static inline Text graph_document_name(const Graph *graph, const Document *document) {
    return dictionary_text(&graph->names, document->name);
}

/* The document nodes of the live documents in `range`. */
NodeSet graph_roots(Arena *arena, const Graph *graph, NodeRange range);

bool graph_is_live(const Graph *graph, NodeId node);

/* `set` without its dead nodes; not copied if it has none. */
NodeSet graph_live(Arena *arena, const Graph *graph, NodeSet set);

/* Takes the next stretch of live nodes off the front of `rest`; false when there is none. */
bool graph_next_live(const Graph *graph, NodeRange *rest, NodeRange *live);

/* The prefix that an element or attribute was written with. */
Text graph_prefix(const Graph *graph, NodeId node);

/* The name as it was written; copied into the arena only if it has a prefix. */
Text graph_name(Arena *arena, const Graph *graph, NodeId node);

static inline uint32_t graph_id_hash(Text id) {
    return (uint32_t)text_hash(id);
}
