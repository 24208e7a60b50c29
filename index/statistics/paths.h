/* The label paths that occur, with their counts: the same figures that the planner goes by. */
#pragma once

#include "index/index_set.h"

/* Adds `paths`, each after its parent, and `unlisted`: the nodes on paths past `limit` or past what
 * the partition index tells apart. */
void paths_write(const IndexSet *indexes, Walk *walk, size_t limit, Json *json);
