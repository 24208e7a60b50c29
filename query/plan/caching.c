#include "query/plan/caching.h"

#include "base/task.h"
#include "query/plan/costs.h"

#include <sys/param.h>

/* A memo that only saves time must not be what makes a query run out of memory. */
static bool has_room_for(const Task *task, Value value) {
    size_t size = value.type == TYPE_NODES    ? value.nodes.count * sizeof(NodeId)
                  : value.type == TYPE_STRING ? value.text.length
                                              : 0;
    return task->memory + size < task->memory_limit / 4;
}

bool plan_keeps_memo(const Planner *planner, const Expression *expression, Value value,
                     uint64_t visited) {
    enum {
        MOST_NODES_OF_A_NESTED_MEMO = 1024, /* there may be one for each node, so 4 KiB at most */
        COST_OF_A_MEMO = 64                 /* two hash insertions and a copy */
    };
    if (!(expression->needs & NEEDS_NODE))
        return true;
    if (plan_is_nested_loop(planner, expression) &&
        (value.type != TYPE_NODES || value.nodes.count <= MOST_NODES_OF_A_NESTED_MEMO))
        return true;
    return !(expression->needs & NEEDS_SELF) && visited > COST_OF_A_MEMO &&
           has_room_for(planner->walk->arena->task, value);
}

bool plan_sorts_memo(size_t nodes) {
    enum { MOST_UNSORTED_VALUES = 8 }; /* a binary search would save at most five comparisons */
    return nodes > MOST_UNSORTED_VALUES;
}

uint64_t plan_excess_of_walk(uint64_t visited) {
    return visited - MIN(visited, COST_OF_SEARCHING);
}

/* Waiting until the walks have cost as much as the cache will is never worse than twice the best.
 */
bool plan_fills_axis_cache(uint64_t excess, NodeRange document) {
    return excess * NODES_LISTED_PER_VISIT > document.end - document.first;
}
