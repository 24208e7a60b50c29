/* Finds, adds and removes the entries of APEX's hash tree. */
#pragma once

#include "index/apex/apex.h"

/* The path of an entry, in a hash tree with those keys. */
LabelChain apex_chain(const ApexKey *keys, uint32_t entry);

/* The entry of the longest required path within the chain that ends at the position `last`.
 * `length` gets its length. If only the single label is left, the result is NO_ENTRY. */
uint32_t apex_longest_part(const Apex *apex, const LabelChain *chain, uint32_t last,
                           uint32_t *length);
/* NO_ENTRY unless the whole chain is required. */
uint32_t apex_find(const Apex *apex, const LabelChain *chain);

/* Makes the chain required, with an empty extent, and returns its entry to fill. */
ApexEntry *apex_require(Apex *apex, const IndexEdit *edit, const LabelChain *chain);

/* Frees the entries that the plan lacks. The other extents are kept, and not read. */
void apex_retune(void *state, IndexEdit *edit, const void *plan);
