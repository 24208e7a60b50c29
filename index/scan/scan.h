/* The access path without an index: it runs a regular path over the data itself.
 *
 * It declines patterns, because the executor walks their axes faster. */
#pragma once

#include "index/access_path.h"

extern const AccessPath scan_path;

/* The nodes that a traversal for the question starts from. */
NodeSet scan_origins(Walk *walk, const Question *question);

/* What such a traversal costs when nothing prunes it. */
double scan_cost(const Question *question);
