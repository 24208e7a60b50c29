#include "query/selection.h"

#include "graph/join.h"
#include "index/paths/validation.h"
#include "query/nodes.h"

#include <assert.h>
#include <math.h>

/* QueryCall the indexes costs about as much as visiting this many nodes. */
enum { COST_OF_ASKING = 200 };

Selection selection_matching(const Executor *executor, const Pattern *pattern, NodeRange range) {
    return (Selection){.pattern = pattern,
                       .described = true,
                       .whole = executor_uses_indexes(executor),
                       .range = range,
                       .state = SELECTION_PENDING};
}

NodeRange selection_documents(const Executor *executor, NodeSet nodes) {
    assert(nodes.ids && nodes.count);
    const Graph *graph = executor->walk.graph;
    return (NodeRange){graph_document_of(graph, nodes.ids[0])->nodes.first,
                       graph_document_of(graph, nodes.ids[nodes.count - 1])->nodes.end};
}

static Offer ask_for(Executor *executor, const Pattern *pattern, NodeRange range, double to_beat) {
    const Automaton *automaton =
        automaton_of_pattern(executor->walk.arena, executor->walk.graph, pattern);
    return executor_ask(
        executor, (Question){.automaton = automaton, .pattern = pattern, .range = range}, to_beat);
}

/* Judged by a few of the nodes. Descendants are scanned many at a time. */
static double cost_of_walking(const Graph *graph, NodeSet from, Axis axis, const LabelTest *test) {
    enum { SAMPLES = 4, SCANNED_PER_VISIT = 8, MOST_CHILDREN = 64 };
    size_t samples = MIN(from.count, SAMPLES);
    double cost = 0;
    for (size_t i = 0; i < samples; i++) {
        NodeId node = from.ids[i * from.count / samples];
        NodeId child = node + 1;
        double seen = 1;
        for (; axis != AXIS_DESCENDANT && child < graph->ends[node] && seen < MOST_CHILDREN;
             child = graph->ends[child])
            seen++;
        double size = graph->ends[node] - node;
        if (axis == AXIS_DESCENDANT)
            cost += 1 + size / SCANNED_PER_VISIT;
        else
            cost += test->kinds == KIND_BIT(NODE_ATTRIBUTE) ? 2 : seen * size / (child - node);
    }
    return cost * (double)from.count / (double)samples;
}

/* Walks the axis, or joins with the nodes that an index has for where the step leads. */
static NodeSet move(Executor *executor, NodeSet from, Axis axis, const LabelTest *test,
                    const Pattern *reached) {
    enum { COST_OF_MERGING = 3 };
    Walk *walk = &executor->walk;
    bool descends = axis == AXIS_CHILD || axis == AXIS_ATTRIBUTE || axis == AXIS_DESCENDANT;
    bool may_pay =
        descends && reached && from.count && test->kinds && executor_uses_indexes(executor);
    double walking = may_pay ? cost_of_walking(walk->graph, from, axis, test) : 0;
    if (walking < COST_OF_ASKING + 2 * (double)from.count)
        return executor_walk(executor, from, axis, test);
    NodeRange range = from.count == 1 ? graph_subtree(walk->graph, from.ids[0])
                                      : selection_documents(executor, from);
    Offer offer =
        ask_for(executor, pattern_tree_suffix(walk->arena, reached),
                executor->only ? selection_documents(executor, from) : range, walking / 2);
    if (!offer.index || (executor->only && executor->loops) || offer.estimate.cost >= walking)
        return executor_walk(executor, from, axis, test);
    NodeParts parts = executor_accept(executor, &offer);
    double apart = (double)(parts.count * from.count);
    double merged = (double)(COST_OF_MERGING * node_parts_count(&parts));
    if (MIN(apart, merged) > walking)
        return executor_walk(executor, from, axis, test);
    if (merged < apart)
        return join_forward(walk, from, axis, node_parts_merge(walk->arena, &parts));
    NodeParts joined = {0};
    for (size_t i = 0; i < parts.count; i++)
        node_parts_add(walk->arena, &joined, join_forward(walk, from, axis, parts.items[i]));
    return node_parts_merge(walk->arena, &joined);
}

/* The alternative to one look-up: that of the steps before, or before the first reference, and a
 * join for each that is left. */
static double cost_of_stepping(Executor *executor, const Pattern *pattern, NodeRange range) {
    enum { COST_OF_JOINING = 3, COST_OF_WALKING = 16 };
    double scanning = MAX(range.end - range.first, COST_OF_ASKING);
    if (!pattern->crosses && (pattern->axis != AXIS_CHILD || pattern->test.label == NO_LABEL))
        return scanning;
    const Pattern *before = pattern->previous;
    while (before && before->crosses)
        before = before->previous;
    double sources =
        (double)index_set_cardinality(executor->indexes, &executor->walk, before, range);
    return (pattern->crosses ? COST_OF_JOINING : COST_OF_WALKING) * sources *
               (pattern->length - (before ? before->length : 0)) +
           COST_OF_ASKING;
}

/* An offer that is cheap anyway is taken without weighing the alternative. */
static Offer ask_for_whole(Executor *executor, const Pattern *pattern, NodeRange range) {
    enum { CHEAP = 2000 };
    Offer offer = ask_for(executor, pattern, range,
                          executor->loops || pattern->crosses ? COST_OF_ASKING : CHEAP);
    return offer.index || executor->only
               ? offer
               : ask_for(executor, pattern, range, cost_of_stepping(executor, pattern, range));
}

static void fetch(Executor *executor, Selection *selection) {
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
    Offer offer = ask_for_whole(executor, pattern, selection->range);
    if (offer.index) {
        selection->parts = executor_accept(executor, &offer);
        selection->state = SELECTION_IN_PARTS;
        return;
    }
    Selection before = selection_matching(executor, pattern->previous, selection->range);
    selection->nodes = move(executor, selection_nodes(executor, &before), pattern->axis,
                            &pattern->test, pattern->crosses ? pattern : NULL);
}

NodeSet selection_nodes(Executor *executor, Selection *selection) {
    if (selection->state == SELECTION_PENDING)
        fetch(executor, selection);
    if (selection->state == SELECTION_IN_PARTS)
        selection->nodes = node_parts_merge(executor->walk.arena, &selection->parts);
    selection->state = SELECTION_MERGED;
    return selection->nodes;
}

size_t selection_count(Executor *executor, Selection *selection) {
    if (selection->state == SELECTION_PENDING)
        fetch(executor, selection);
    return selection->state == SELECTION_IN_PARTS ? node_parts_count(&selection->parts)
                                                  : selection->nodes.count;
}

NodeSet selection_first(Executor *executor, Selection *selection, size_t wanted) {
    wanted = MIN(wanted, selection_count(executor, selection));
    if (selection->state == SELECTION_IN_PARTS)
        return node_parts_first(executor->walk.arena, &selection->parts, wanted);
    return node_set_slice(nodes_in_order(executor, selection->nodes), 0, wanted);
}

Selection selection_describe_step(Arena *arena, const Selection *from, Axis axis,
                                  const LabelTest *test) {
    if (axis == AXIS_SELF && test->kinds == ALL_KINDS)
        return selection_narrow(from, NO_NODES);
    bool extends = from->described && pattern_can_extend(from->pattern, axis, test);
    const Pattern *pattern = extends ? pattern_extend(arena, from->pattern, axis, test, NULL)
                                     : pattern_anywhere(arena, test);
    return (Selection){.pattern = pattern, .described = pattern != NULL, .nodes = NO_NODES};
}

Selection selection_step(Executor *executor, Selection *from, const Step *step) {
    const Graph *graph = executor->walk.graph;
    if (step->axis == AXIS_SELF && step->test.kinds == ALL_KINDS)
        return *from;
    Selection next = selection_describe_step(executor->walk.arena, from, step->axis, &step->test);
    bool stays_in_range =
        step->axis != AXIS_REFERENCE || (from->range.first == 0 && from->range.end == graph->count);
    if (from->whole && stays_in_range && pattern_can_extend(from->pattern, step->axis, &step->test))
        return selection_matching(executor, next.pattern, from->range);
    NodeSet nodes = selection_nodes(executor, from);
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

NodeSet selection_confirm(Executor *executor, Selection *selection, NodeSet candidates) {
    Walk *walk = &executor->walk;
    const Pattern *pattern = selection->pattern;
    if (!candidates.count)
        return candidates;
    if (selection->state == SELECTION_PENDING && pattern) {
        candidates = node_set_clip(candidates, selection->range);
        if (confirm_by_climbing(walk, pattern, &candidates))
            return candidates;
        const Automaton *automaton = automaton_of_pattern(walk->arena, walk->graph, pattern);
        double validating = validation_cost(automaton) * (double)candidates.count;
        if (validating < COST_OF_ASKING ||
            validating <
                (double)index_set_cardinality(executor->indexes, walk, pattern, selection->range))
            return validation_filter(walk, automaton, NULL, candidates);
    }
    return node_set_intersect(walk->arena, candidates, selection_nodes(executor, selection));
}
