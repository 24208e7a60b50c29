/* Makes D(k)'s index nodes: construction, promoting, demoting and subgraph addition.
 *
 * All four are one process. Each data node starts in a class, that of its label or the one that it
 * had, cut back to what is still required. Then, level by level, the nodes that
 * require more are split by their parents' classes of the level before. */
#pragma once

#include "index/dk/dk.h"

bool dk_build(void *state, const IndexEdit *edit, const void *plan, const void *previous);

/* Adds the nodes from `first` on, with the edges among them, and returns the new index edges. */
PairList dk_add_subgraph(Dk *dk, const IndexEdit *edit, NodeId first);
