/* Makes the next version of a graph, and keeps an account of what changed for the indexes.
 *
 * Each operation costs by what it adds or removes, not by the size of the graph. */
#pragma once

#include "graph/text_cache.h"

/* How one version of a graph differs from an earlier one. Edges are pairs source -> target. */
typedef struct {
    NodeId first_new;          /* the nodes from here on are new; some may be dead already */
    VECTOR(NodeRange) removed; /* older documents that died; their columns are still readable */
    PairList added;            /* references that are new and have at least one older end */
    NodeList orphaned;         /* older, live nodes that lost an incoming reference */
} GraphChange;

typedef struct {
    Region *region; /* open for editing */
    Graph *graph;
    GraphChange change;
    size_t reserved;          /* the nodes that it has made room for, the old ones included */
    struct SideJob *prefault; /* of that room, or NULL */
} GraphEdit;

void graph_init(Region *region, Graph *graph, TextCache *text, uint64_t collection);

GraphEdit graph_edit_begin(Region *region, Graph *graph);

/* The change, with whatever was done and undone within the edit left out. */
const GraphChange *graph_edit_end(GraphEdit *edit);

/* Makes room for that many more nodes at once. */
void graph_edit_reserve(GraphEdit *edit, size_t nodes);

/* Reads a document's nodes from the store and appends them. No live document has the name. */
NodeRange graph_edit_add_document(GraphEdit *edit, Text name, const DocumentInfo *info);

/* Also removes the references that enter or leave it. */
void graph_edit_remove_document(GraphEdit *edit, const Document *document);

/* Reorders `edges`. */
void graph_edit_add_references(GraphEdit *edit, Pair *edges, size_t count);

/* Removes one of the edge's copies, if it has any. */
void graph_edit_remove_reference(GraphEdit *edit, Pair edge);
