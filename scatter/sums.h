/* XPath's sum(), min(), max() and avg() over the nodes of all shards.
 *
 * A sum of doubles depends on the order of its terms. So a shard adds its values up only if they
 * are whole numbers, which add exactly. Otherwise it sends them, and the coordinator adds them in
 * document order, as a single daemon does. */
#pragma once

#include "scatter/merge.h"
#include "scatter/page.h"

void sums_write(Page *page, NodeSet nodes, const char *function);

/* There is at least one node. */
double sums_combine(Merge *merge, Executor *executor, const char *function);
