/* Reads off a compiled query what it would ask of indexes, without running it. */
#pragma once

#include "query/algebra/query.h"

void demand_of_query(Arena *arena, const Graph *graph, const Query *query, Demand *demand);
