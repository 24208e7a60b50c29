/* Turns counts of shapes into what the workload asks of indexes. It costs by the shapes alone. */
#pragma once

#include "index/workload.h"
#include "miner/shapes.h"

#include <cjson/cJSON.h>

/* A shape that no longer compiles asks for nothing, but its queries count. */
Workload mining_read_workload(Arena *arena, const Graph *graph, const cJSON *namespaces,
                              const ShapeCounts *shapes, double min_support);

/* Adds `queries`, `shapes` and `paths`, the frequent ones with their support, to an open object. */
void mining_write(const Workload *workload, const ShapeCounts *shapes, const Graph *graph,
                  Json *json);
