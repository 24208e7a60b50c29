#include "query/execute/fetch.h"

#include "graph/join.h"
#include "index/paths/validation.h"
#include "query/execute/nodes.h"
#include "query/plan/steps.h"

#include <assert.h>
#include <math.h>

/* Walks the axis, or joins `from` with the nodes that an index has for the pattern `reached`. */
static NodeSet move(Executor *executor, NodeSet from, Axis axis, const LabelTest *test,
                    const Pattern *reached) {
    Walk *walk = &executor->walk;
    StepPlan plan = plan_step(&executor->planner, from, axis, test, reached);
    if (!plan.offer.index)
        return executor_walk(executor, from, axis, test);
    NodeParts parts = executor_accept(executor, &plan.offer);
    JoinPlan join = plan_join(&plan, from, &parts);
    if (join == JOIN_NOT_WORTH_IT)
        return executor_walk(executor, from, axis, test);
    if (join == JOIN_MERGED)
        return join_forward(walk, from, axis, node_parts_merge(walk->arena, &parts));
    NodeParts joined = {0};
    for (size_t i = 0; i < parts.count; i++)
        node_parts_add(walk->arena, &joined, join_forward(walk, from, axis, parts.items[i]));
    return node_parts_merge(walk->arena, &joined);
}

static void fetch(Executor *executor, Selection *selection) {
    assert(selection->state == SELECTION_PENDING && selection->described);
    Walk *walk = &executor->walk;
    const Pattern *pattern = selection->pattern;
    selection->state = SELECTION_MERGED;
    selection->nodes = NO_NODES;
    if (!pattern) {
        selection->nodes = graph_roots(walk->arena, walk->graph, selection->range);
        return;
    }
    if (!pattern->test.kinds)
        return;
    Offer offer = plan_pattern(&executor->planner, pattern, selection->range);
    if (offer.index) {
        selection->parts = executor_accept(executor, &offer);
        selection->state = SELECTION_IN_PARTS;
        return;
    }
    Selection before = planner_select_all(&executor->planner, pattern->previous, selection->range);
    selection->nodes = move(executor, fetch_nodes(executor, &before), pattern->axis, &pattern->test,
                            pattern->crosses ? pattern : NULL);
}

NodeSet fetch_nodes(Executor *executor, Selection *selection) {
    if (selection->state == SELECTION_PENDING)
        fetch(executor, selection);
    if (selection->state == SELECTION_IN_PARTS)
        selection->nodes = node_parts_merge(executor->walk.arena, &selection->parts);
    selection->state = SELECTION_MERGED;
    return selection->nodes;
}

size_t fetch_count(Executor *executor, Selection *selection) {
    if (selection->state == SELECTION_PENDING)
        fetch(executor, selection);
    return selection->state == SELECTION_IN_PARTS ? node_parts_count(&selection->parts)
                                                  : selection->nodes.count;
}

NodeSet fetch_first(Executor *executor, Selection *selection, size_t wanted) {
    wanted = MIN(wanted, fetch_count(executor, selection));
    if (selection->state == SELECTION_IN_PARTS)
        return node_parts_first(executor->walk.arena, &selection->parts, wanted);
    return node_set_slice(nodes_in_order(executor, selection->nodes), 0, wanted);
}

Selection fetch_step(Executor *executor, Selection *from, const Step *step) {
    const Graph *graph = executor->walk.graph;
    if (step->axis == AXIS_SELF && step->test.kinds == ALL_KINDS)
        return *from;
    Selection next = selection_describe_step(executor->walk.arena, from, step->axis, &step->test);
    bool stays_in_range =
        step->axis != AXIS_REFERENCE || (from->range.first == 0 && from->range.end == graph->count);
    if (from->whole && stays_in_range && pattern_can_extend(from->pattern, step->axis, &step->test))
        return planner_select_all(&executor->planner, next.pattern, from->range);
    NodeSet nodes = fetch_nodes(executor, from);
    if (step->axis == AXIS_NAMESPACE || nodes_have_namespaces(executor, nodes))
        return selection_of(nodes_step_with_namespaces(executor, nodes, step));
    next.nodes = move(executor, nodes, step->axis, &step->test, next.pattern);
    return next;
}

/* A path of child steps is checked by climbing, with no automaton to build. */
static bool confirm_by_climbing(Walk *walk, const Pattern *pattern, NodeSet *candidates) {
    const Graph *graph = walk->graph;
    for (const Pattern *step = pattern; step; step = step->previous)
        if (step->axis != AXIS_CHILD && (step->previous || step->axis != AXIS_DESCENDANT))
            return false;
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, candidates->count);
    size_t count = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        NodeId node = candidates->ids[i];
        const Pattern *step = pattern;
        for (; step->previous && graph_matches(graph, graph->parents[node], &step->previous->test);
             step = step->previous)
            node = graph->parents[node];
        out[count] = candidates->ids[i];
        count += !step->previous && (step->axis == AXIS_DESCENDANT ||
                                     graph_kind(graph, graph->parents[node]) == NODE_DOCUMENT);
    }
    walk_visit(walk, candidates->count * (pattern->length - 1));
    *candidates = (NodeSet){out, count};
    return true;
}

NodeSet fetch_confirm(Executor *executor, Selection *selection, NodeSet candidates) {
    assert(selection->whole);
    Walk *walk = &executor->walk;
    const Pattern *pattern = selection->pattern;
    if (!candidates.count)
        return candidates;
    if (selection->state == SELECTION_PENDING && pattern) {
        candidates = node_set_clip(candidates, selection->range);
        if (confirm_by_climbing(walk, pattern, &candidates))
            return candidates;
        const Automaton *automaton = automaton_of_pattern(walk->arena, walk->graph, pattern);
        if (plan_validates(&executor->planner, selection, automaton, candidates.count))
            return validation_filter(walk, automaton, NULL, candidates);
    }
    return node_set_intersect(walk->arena, candidates, fetch_nodes(executor, selection));
}
