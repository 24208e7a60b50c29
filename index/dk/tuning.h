/* Promoting and demoting: how D(k) follows a new plan. A label whose k stays is not touched. */
#pragma once

#include "index/dk/dk.h"

/* Splits the labels by the levels that `split` has for them, from the data. */
void dk_split_labels(Dk *dk, IndexEdit *edit, NodeSet labels);

/* Makes the index nodes of the labels whose k changes. A higher k is promoted from the data. A
 * lower one is demoted by merging the extents of `previous`, without reading the data
 * (section 5.4). */
bool dk_build(void *state, IndexEdit *edit, const void *plan, const void *previous);
/* Frees the labels whose k changes, and promotes again what writes have worn. */
void dk_retune(void *state, IndexEdit *edit, const void *plan);
