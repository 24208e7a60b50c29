/* A summary: a graph of index nodes with extents, as both APEX and D(k) have. Versioned.
 *
 * It is safe: for each edge of the data there is one of the same kind between index nodes of its
 * ends. An edge that the data has lost stays until one of its ends has no extent. */
#pragma once

#include "base/versioned/table.h"
#include "index/match.h"
#include "index/summary/refinement.h"

typedef struct {
    Extent extent;
    Label label;
    uint32_t coarser;    /* the index node that this one refines, or NO_ENTRY */
    uint32_t level;      /* how many times it refines the node of its label */
    uint32_t similarity; /* D(k): how far back all its nodes have the label paths that it has */
    Signature ahead;     /* the labels that can be reached from it */
    bool overlaps;       /* APEX: some of its nodes are in another extent too */
} SummaryNode;

typedef struct {
    Table nodes;
    PairSet children; /* index node -> an arc of the child and the EdgeKind */
    PairSet parents;
    PairSet labelled; /* label -> the index nodes with that label and an extent */
} Summary;

static inline const SummaryNode *summary_node(const Summary *summary, uint32_t node) {
    return table_get(&summary->nodes, node, sizeof(SummaryNode));
}

static inline SummaryNode *summary_edit(Summary *summary, const IndexEdit *edit, uint32_t node) {
    return table_edit(edit->region, &summary->nodes, node, sizeof(SummaryNode));
}

void summary_add_node(Summary *summary, const IndexEdit *edit, Label label, uint32_t coarser);

/* True if the edge is new. */
bool summary_add_edge(Summary *summary, const IndexEdit *edit, uint32_t from, uint32_t arc);

/* Notes an edge to add, as a key of `edges`; summary_add_edges adds them and lists the new ones. */
static inline void summary_note_edge(Map *edges, uint32_t from, uint32_t arc) {
    if (!map_get(edges, pair_of(from, arc)))
        *map_at(edges, pair_of(from, arc)) = true;
}
PairList summary_add_edges(Summary *summary, const IndexEdit *edit, const Map *edges);

void summary_append(Summary *summary, const IndexEdit *edit, uint32_t node, NodeSet nodes);
void summary_append_buckets(Summary *summary, const IndexEdit *edit, const Buckets *buckets);

/* As extent_toggle. */
void summary_toggle(Summary *summary, const IndexEdit *edit, uint32_t node, NodeId data_node);

/* Takes out the nodes of the documents that the change removed. */
void summary_forget(Summary *summary, const IndexEdit *edit, const GraphChange *change);

/* Runs the match's automaton, skipping by signatures. Gives pairs of an index node at which it
 * accepts and the fewest edges from a match's first label to there. False once it has visited
 * more than `limit` index nodes. */
bool summary_run(const Summary *summary, Walk *walk, Match *match, double limit,
                 PairList *accepted);

/* The extents and the edges. Loading needs the index nodes to be there. */
void summary_save(const Summary *summary, ImageWriter *writer);
void summary_load(Summary *summary, ImageReader *reader);

/* Checks labels and counts, and returns pairs of each data node and its index nodes, sorted. */
PairList summary_verify(const Summary *summary, Walk *walk);

/* Adds `nodes` and `edges`. */
void summary_describe(const Summary *summary, Json *json);
