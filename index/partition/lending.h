/* What the partition index lends to the others. It already has an extent for each label path of the
 * tree. So APEX and D(k) hold nodes only for paths that cross a reference, and borrow the rest. */
#pragma once

#include "index/index_set.h"
#include "index/match.h"

/* The extents for an automaton that crosses no reference. */
Match *partition_match(const IndexSet *indexes, Walk *walk, const Automaton *automaton);
/* The nodes that such an automaton matches. */
NodeParts partition_nodes(const IndexSet *indexes, Walk *walk, const Automaton *automaton);

/* The automaton of `//label`. */
const Automaton *partition_label_automaton(Walk *walk, Label label);
/* The live nodes with the label. If `indexes` is NULL, they are found by a scan. */
NodeSet partition_label_nodes(const IndexSet *indexes, Walk *walk, Label label);
/* How many there are, or a bound on that. */
size_t partition_label_count(const IndexSet *indexes, Walk *walk, Label label);

/* Adds the labels of the nodes at which a match can end in one of `states`. Returns false if that
 * cannot be told, which is for a wildcard at the end of a path that crosses a reference. */
bool partition_last_labels(const IndexSet *indexes, Walk *walk, const Automaton *automaton,
                           States states, NodeList *labels);

/* The summary with one node for each label, which is both APEX⁰ and D(0). */
typedef struct {
    NodeSet labels;
    PairList
        edges; /* an arc of the target's label and the EdgeKind -> the source's label; sorted */
} LabelGraph;

LabelGraph partition_label_graph(const IndexSet *indexes, Walk *walk);

/* The number of distinct label paths of `edges` edges that end in the label. A shorter one from the
 * root counts too. On a tree, these are the label's classes at that local similarity. */
size_t partition_count_suffixes(const IndexSet *indexes, Walk *walk, Label label, uint32_t edges);

/* About how many nodes the executor visits for a path that crosses references, if no index has it:
 * it takes one step after another, each from all the nodes of a label at worst. */
double partition_cost_of_stepping(const IndexSet *indexes, Walk *walk, const Automaton *automaton);
