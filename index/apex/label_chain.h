/* A label chain: one label path with the kind of each edge, such as `buyer/@person=>person`. */
#pragma once

#include "index/index_set.h"
#include "index/refinement.h"

/* Longer than paths that people write. It also ends a path that goes round a cycle. */
enum { CHAIN_MOST_LABELS = 16 };

/* In reverse, as in APEX's hash tree. Position 0 has the last label. Each later position has the
 * label before, and the kind of the edge from it. LABEL_DOCUMENT first makes the path rooted. */
typedef struct {
    uint32_t length;
    uint32_t arcs[CHAIN_MOST_LABELS];
} LabelChain;

static inline Label chain_label(const LabelChain *chain, uint32_t position) {
    return arc_end(chain->arcs[position]);
}

/* The kind of the edge from `position` to the position below it. */
static inline EdgeKind chain_edge(const LabelChain *chain, uint32_t position) {
    return arc_kind(chain->arcs[position]);
}

bool chain_crosses(const LabelChain *chain);
/* The `length` labels from the position `last` on. */
LabelChain chain_part(const LabelChain *chain, uint32_t last, uint32_t length);
/* As a regular path expression. */
Text chain_display(Arena *arena, const Labels *labels, const LabelChain *chain);
/* For a chain that crosses no reference, and is more than the document node. */
const Automaton *chain_automaton(Walk *walk, const LabelChain *chain);

/* The rest walk the data. The given nodes have the label at `position`. */

/* The nodes that the chain's first labels lead to: validation, backwards. */
NodeSet chain_validate(Walk *walk, const LabelChain *chain, uint32_t position, NodeSet nodes);
/* The nodes at the chain's end that can be reached from the given ones. */
NodeSet chain_follow(Walk *walk, const LabelChain *chain, uint32_t position, NodeSet nodes);

/* All nodes that the chain leads to. It starts from the rarest label, so a path over a few nodes
 * is cheap however common its other labels are. `indexes` may be NULL. */
NodeSet chain_nodes(const IndexSet *indexes, Walk *walk, const LabelChain *chain);
