/* D(k)'s classes and index nodes: naming them, finding those of data nodes, and dropping them. */
#pragma once

#include "index/dk/dk.h"

/* The class of all nodes with the label. */
uint32_t dk_label_class(Dk *dk, const IndexEdit *edit, Label label);
/* `key` has a class and then arcs to classes of the same level. It is left empty. */
uint32_t dk_finer_class(Dk *dk, const IndexEdit *edit, NodeList *key);
/* The class of that level which holds the class. */
uint32_t dk_coarser_class(const Dk *dk, uint32_t name, uint32_t level);

/* Gives a class of `from` the same name in `to`. `copies` remembers the classes copied so far. */
uint32_t dk_copy_class(Dk *to, const IndexEdit *edit, const Dk *from, uint32_t name, Map *copies);

/* The class of each node, at the level that `levels` has for its label. As in the paper's
 * Algorithm 6, the parents are refined first, to one level less. But only the nodes' own parents
 * are, and not all others of their labels. */
const uint32_t *dk_classify(Dk *dk, IndexEdit *edit, NodeSet nodes, const PairSet *levels);

/* The index node of a class, to change. It is made if there is none. */
DkNode *dk_node_of_class(Dk *dk, const IndexEdit *edit, uint32_t name);
/* Appends nodes of split labels to the extents of their classes. */
void dk_add_nodes(Dk *dk, IndexEdit *edit, NodeSet nodes);

/* Makes `level` the label's in one of the sets of levels. */
void dk_set_level(const IndexEdit *edit, PairSet *levels, Label label, uint32_t level);
/* Frees the label's extents, after which it is not split. */
void dk_unsplit(Dk *dk, const IndexEdit *edit, Label label);
/* Drops the empty index nodes, and the classes and edges that no other one needs. O(index). */
void dk_drop_unused(Dk *dk, const IndexEdit *edit);
