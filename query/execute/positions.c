#include "query/execute/positions.h"

#include "base/sort.h"
#include "query/execute/evaluate.h"
#include "query/execute/nodes.h"
#include "query/execute/predicates.h"
#include "query/execute/values.h"
#include "query/plan/position_range.h"
#include "query/plan/steps.h"

/* One context node's nodes, in document order. */
typedef struct {
    NodeSet nodes;
    bool reversed;
} Group;

typedef struct {
    const Expression *const *items;
    size_t count;
} Predicates;

static int64_t clamp(int64_t index, int64_t size, int64_t least) {
    return MAX(least, MIN(index < 0 ? size + index : index, size + least));
}

bool positions_in_slice(Slice slice, size_t position, size_t size) {
    int64_t index = (int64_t)position - 1;
    int64_t least = slice.step < 0 ? -1 : 0;
    int64_t start = clamp(slice.start, (int64_t)size, least);
    int64_t end = clamp(slice.end, (int64_t)size, least);
    bool within = slice.step < 0 ? end < index && index <= start : start <= index && index < end;
    return slice.step && within && (index - start) % slice.step == 0;
}

/* How many of a group's first nodes can matter to the predicates. */
static size_t farthest(Predicates predicates) {
    PositionRange range;
    return predicates.count && position_range_of_any_size(predicates.items[0], &range) ? range.last
                                                                                       : SIZE_MAX;
}

static NodeSet nodes_within(Group group, PositionRange range) {
    size_t count = range.last + 1 - range.first;
    size_t first = group.reversed ? group.nodes.count - range.last : range.first - 1;
    return node_set_slice(group.nodes, first, first + count);
}

static NodeSet apply_to_each(Executor *executor, Group group, const Expression *predicate) {
    Arena *arena = executor->walk.arena;
    size_t size = group.nodes.count;
    NodeId *out = ARENA_ARRAY(arena, NodeId, size);
    size_t count = 0;
    ArenaMark mark = arena_mark(arena);
    executor->planner.loops++;
    for (size_t i = 0; i < size; i++) {
        Focus focus = {.node = group.nodes.ids[i],
                       .position = group.reversed ? size - i : i + 1,
                       .size = size};
        Value value = evaluate(executor, predicate, &focus);
        out[count] = focus.node;
        count += predicate->type == TYPE_NUMBER ? value.number == (double)focus.position
                                                : value_boolean(value);
        arena_rewind(arena, mark);
    }
    executor->planner.loops--;
    walk_visit(&executor->walk, size);
    return (NodeSet){out, count};
}

/* The result is a part of the group's nodes, or in the walk's arena. */
static NodeSet apply(Executor *executor, Group group, Predicates predicates) {
    for (size_t i = 0; i < predicates.count && group.nodes.count; i++) {
        PositionRange range;
        group.nodes = position_range_of(predicates.items[i], group.nodes.count, &range)
                          ? nodes_within(group, range)
                          : apply_to_each(executor, group, predicates.items[i]);
    }
    return group.nodes;
}

NodeSet positions_choose(Executor *executor, const Step *step, const AxisCandidates *candidates,
                         NodeId from) {
    size_t first = step_first_positional(step);
    Predicates rest = {0};
    if (first < step->predicates.count)
        rest = (Predicates){step->predicates.items + first, step->predicates.count - first};
    NodeSet nodes = axis_search(&executor->walk, candidates, from, step->axis, farthest(rest));
    return apply(executor, (Group){nodes, axis_is_reverse(step->axis)}, rest);
}

typedef struct {
    Executor *executor;
    const Step *step;
    Predicates predicates;
    AxisCandidates reached;
    NodeList *chosen;
} Grouping;

static NodeSet group_of(const Grouping *grouping, NodeId node) {
    Executor *executor = grouping->executor;
    Axis axis = grouping->step->axis;
    if (!node_is_namespace(executor, node) && (axis == AXIS_DESCENDANT || axis_is_horizontal(axis)))
        return axis_search(&executor->walk, &grouping->reached, node, axis,
                           farthest(grouping->predicates));
    executor->planner.loops++;
    NodeSet own = nodes_step_with_namespaces(executor, node_set_single(executor->walk.arena, node),
                                             grouping->step);
    executor->planner.loops--;
    return node_set_intersect(executor->walk.arena, own, grouping->reached.nodes);
}

/* Adds the group's nodes that pass the predicates to the chosen ones. Groups may overlap, so
 * repeats are dropped whenever the list is full. That bounds its memory. */
static void choose(const Grouping *grouping, NodeSet group, ArenaMark mark) {
    Arena *arena = grouping->executor->walk.arena;
    NodeList *chosen = grouping->chosen;
    NodeSet kept = apply(grouping->executor, (Group){group, axis_is_reverse(grouping->step->axis)},
                         grouping->predicates);
    if (chosen->count + kept.count > chosen->capacity)
        chosen->count = sort_unique_32(arena, chosen->items, chosen->count);
    for (size_t i = 0; i < kept.count; i++)
        chosen->items[chosen->count++] = kept.ids[i];
    arena_rewind(arena, mark);
    task_tick(arena->task, kept.count + 1);
}

static NodeSet choose_in_groups(Grouping *grouping, Selection *from) {
    Executor *executor = grouping->executor;
    Arena *arena = executor->walk.arena;
    AxisCandidates *reached = &grouping->reached;
    bool by_parent = step_is_joinable(grouping->step);
    if (by_parent || axis_is_sibling(grouping->step->axis))
        axis_search_group(&executor->walk, reached);
    NodeSet contexts = by_parent ? NO_NODES : fetch_nodes(executor, from);
    size_t room = (by_parent ? 1 : 3) * reached->nodes.count;
    NodeList chosen = {ARENA_ARRAY(arena, NodeId, room), 0, room};
    grouping->chosen = &chosen;
    ArenaMark mark = arena_mark(arena);
    for (size_t first = 0, end = 0; by_parent && first < reached->nodes.count; first = end) {
        while (end < reached->nodes.count && reached->parents[end] == reached->parents[first])
            end++;
        choose(grouping, node_set_slice(reached->by_parent, first, end), mark);
    }
    for (size_t i = 0; i < contexts.count; i++)
        choose(grouping, group_of(grouping, contexts.ids[i]), mark);
    grouping->chosen = NULL;
    return node_set_sort(arena, &chosen);
}

static NodeId next_sibling(const Graph *graph, NodeId node, bool following) {
    NodeId parent = graph->parents[node];
    if (following)
        return graph->ends[node] < graph->ends[parent] ? graph->ends[node] : NO_NODE;
    NodeId before = node - 1;
    while (before != parent && graph->parents[before] != parent)
        before = graph->parents[before];
    return before == parent ? NO_NODE : before;
}

/* `following-sibling::a[1]` is usually a few nodes away. False if it turns out not to be. */
static bool walk_to_siblings(Executor *executor, NodeSet from, const Step *step, NodeSet *found) {
    Walk *walk = &executor->walk;
    PositionRange range;
    if (!position_range_of_any_size(step->predicates.items[0], &range) ||
        range.first != range.last || nodes_have_namespaces(executor, from))
        return false;
    size_t allowed = plan_sibling_steps(from.count);
    size_t steps = 0;
    NodeList out = {0};
    for (size_t i = 0; i < from.count && steps < allowed; i++) {
        NodeId node = graph_is(walk->graph, from.ids[i], CHILD_KINDS) ? from.ids[i] : NO_NODE;
        for (size_t met = 0; node != NO_NODE && met < range.last; steps++) {
            node = next_sibling(walk->graph, node, step->axis == AXIS_FOLLOWING_SIBLING);
            met += node != NO_NODE && graph_matches(walk->graph, node, &step->test);
        }
        if (node != NO_NODE)
            VECTOR_PUSH(walk->arena, &out, node);
    }
    walk_visit(walk, steps);
    *found = node_set_sort(walk->arena, &out);
    return steps < allowed;
}

/* The predicates from the first positional one to the last positional one. */
static Predicates positional_stretch(const Expression *const *predicates, size_t count) {
    size_t first = 0;
    while (first < count && !expression_is_positional(predicates[first]))
        first++;
    while (count > first && !expression_is_positional(predicates[count - 1]))
        count--;
    return (Predicates){predicates + first, count - first};
}

static Selection filter_by_rest(Executor *executor, Selection chosen, Predicates stretch,
                                const Expression *const *end) {
    executor_note_scan(executor, "a choice by position", chosen.nodes.count);
    return predicates_filter(executor, &chosen, stretch.items + stretch.count,
                             (size_t)(end - stretch.items) - stretch.count, NULL, 0);
}

Selection positions_take_step(Executor *executor, Selection *from, const Step *step) {
    const Expression *const *all = step->predicates.items;
    Grouping grouping = {.executor = executor,
                         .step = step,
                         .predicates = positional_stretch(all, step->predicates.count)};
    Selection reached =
        selection_describe_step(executor->walk.arena, from, step->axis, &step->test);
    if (!axis_is_sibling(step->axis) || grouping.predicates.count > 1 ||
        !walk_to_siblings(executor, fetch_nodes(executor, from), step, &reached.nodes)) {
        reached = fetch_step(executor, from, step);
        reached = predicates_filter(executor, &reached, all,
                                    (size_t)(grouping.predicates.items - all), NULL, 0);
        grouping.reached.nodes = fetch_nodes(executor, &reached);
        reached = selection_narrow(
            &reached, grouping.reached.nodes.count ? choose_in_groups(&grouping, from) : NO_NODES);
    }
    return filter_by_rest(executor, reached, grouping.predicates, all + step->predicates.count);
}

Selection positions_filter(Executor *executor, Selection *from, const Expression *const *predicates,
                           size_t count) {
    Predicates stretch = positional_stretch(predicates, count);
    Selection reached = predicates_filter(executor, from, predicates,
                                          (size_t)(stretch.items - predicates), NULL, 0);
    if (!stretch.count)
        return reached;
    NodeSet kept = apply(
        executor, (Group){fetch_first(executor, &reached, farthest(stretch)), false}, stretch);
    NodeList chosen = {arena_copy(executor->walk.arena, kept.ids, kept.count, sizeof(NodeId)),
                       kept.count, kept.count};
    return filter_by_rest(executor,
                          selection_narrow(&reached, node_set_sort(executor->walk.arena, &chosen)),
                          stretch, predicates + count);
}
