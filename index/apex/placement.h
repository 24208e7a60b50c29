/* Puts data nodes into APEX's extents: at first, when the required paths change, and under writes.
 *
 * A node's place depends only on the paths that lead to it, so only the nodes of labels whose
 * required paths changed, or that lie just past an edge that changed, are looked at again. */
#pragma once

#include "index/apex/apex.h"

bool apex_build(void *state, const IndexEdit *edit, const void *plan, const void *previous);
void apex_update(void *state, const IndexEdit *edit, const GraphChange *change);
void apex_verify(const void *state, Walk *walk);
