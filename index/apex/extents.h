/* Fills the extents of APEX's entries, and keeps them exact under writes. */
#pragma once

#include "index/apex/apex.h"

/* Makes the chain required, with the nodes that it leads to. */
void apex_add_path(Apex *apex, IndexEdit *edit, const LabelChain *chain);
/* Appends to the chain's extent its nodes from `first_new` on. */
void apex_add_new_nodes(IndexEdit *edit, const LabelChain *chain, Extent *extent, NodeId first_new);

bool apex_build(void *state, IndexEdit *edit, const void *plan, const void *previous);
/* Looks only at new nodes, and at those that a path reaches through a reference that came or went.
 */
void apex_update(void *state, IndexEdit *edit, const GraphChange *change);
void apex_verify(const void *state, Walk *walk);
