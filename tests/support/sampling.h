/* Queries that are drawn from a graph's own nodes, so that they find something. */
#pragma once

#include "graph/graph.h"
#include "tests/support/random.h"

typedef struct {
    const char *text;
    const char *language;
} SampledQuery;

/* A label path, a regular path, a branching pattern or a test of a value, which leads to a random
 * node of the graph. The graph has live nodes. */
SampledQuery sample_query(Random *random, const Graph *graph);
