#include "query/advice/samples.h"

#include "query/plan/costs.h"

static bool fits(const Graph *graph, NodeId node, const Trail *trail) {
    for (; trail && node != NO_NODE; trail = trail->before, node = graph->parents[node]) {
        if (!graph_matches(graph, node, &trail->step->test))
            return false;
        if (trail->step->axis != AXIS_CHILD && trail->step->axis != AXIS_ATTRIBUTE)
            return true;
    }
    return !trail;
}

NodeSet samples_in(Executor *executor, const Trail *trail, NodeRange range) {
    /* A walk of its own, so that `explain` does not count it. */
    Walk walk = {.graph = executor->walk.graph, .arena = executor->walk.arena};
    NodeSet candidates = axis_scan(&walk, range, &trail->step->test);
    NodeList found = {0};
    for (size_t i = 0; i < candidates.count; i++)
        if (fits(walk.graph, candidates.ids[i], trail))
            VECTOR_PUSH(walk.arena, &found, candidates.ids[i]);
    return node_set_of(&found);
}

NodeSet samples_of(Executor *executor, const Trail *trail, NodeRange range) {
    enum { LEAST_SCANNED = 8192 }; /* about a microsecond */
    uint64_t scanned = MAX(executor->walk.visited * NODES_SCANNED_PER_VISIT, LEAST_SCANNED);
    range.end = (NodeId)MIN(range.end, range.first + scanned);
    return samples_in(executor, trail, range);
}
