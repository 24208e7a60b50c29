#include "query/positions.h"

#include "base/sort.h"
#include "query/evaluate.h"
#include "query/nodes.h"
#include "query/predicates.h"
#include "query/values.h"

#include <math.h>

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

/* The position that a predicate such as `3` or `position() = 3` fixes; 0 if it fixes none. */
static size_t fixed_position(const Expression *predicate) {
    if (predicate->kind == EXPRESSION_COMPARE && predicate->comparison == COMPARE_EQUAL &&
        predicate->operands.items[0]->kind == EXPRESSION_POSITION)
        predicate = predicate->operands.items[1];
    if (predicate->kind != EXPRESSION_LITERAL || predicate->type != TYPE_NUMBER)
        return 0;
    double number = predicate->literal.number;
    return number >= 1 && number < UINT32_MAX && number == floor(number) ? (size_t)number : 0;
}

static NodeSet node_at(Group group, size_t position) {
    if (!position || position > group.nodes.count)
        return NO_NODES;
    size_t at = group.reversed ? group.nodes.count - position : position - 1;
    return node_set_slice(group.nodes, at, at + 1);
}

static NodeSet apply_to_each(Executor *executor, Group group, const Expression *predicate) {
    Arena *arena = executor->walk.arena;
    size_t size = group.nodes.count;
    NodeId *out = ARENA_ARRAY(arena, NodeId, size);
    size_t count = 0;
    ArenaMark mark = arena_mark(arena);
    executor->loops++;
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
    executor->loops--;
    walk_visit(&executor->walk, size);
    return (NodeSet){out, count};
}

/* The result is a part of the group's nodes, or in the walk's arena. */
static NodeSet apply(Executor *executor, Group group, Predicates predicates) {
    for (size_t i = 0; i < predicates.count && group.nodes.count; i++) {
        const Expression *predicate = predicates.items[i];
        size_t position =
            predicate->kind == EXPRESSION_LAST ? group.nodes.count : fixed_position(predicate);
        group.nodes =
            position ? node_at(group, position) : apply_to_each(executor, group, predicate);
    }
    return group.nodes;
}

/* A step's nodes, arranged so that each context node's group is a stretch of them. */
typedef struct {
    Executor *executor;
    const Step *step;
    Predicates predicates;
    NodeSet reached;
    NodeSet by_parent;
    const NodeId *parents; /* of those */
    NodeList *chosen;
} Grouping;

static void arrange_by_parent(Grouping *grouping) {
    Walk *walk = &grouping->executor->walk;
    NodeSet nodes = grouping->reached;
    NodeId *parents = ARENA_ARRAY(walk->arena, NodeId, nodes.count);
    bool ordered = true;
    for (size_t i = 0; i < nodes.count; i++) {
        parents[i] = walk->graph->parents[nodes.ids[i]];
        ordered &= !i || parents[i - 1] <= parents[i];
    }
    walk_visit(walk, nodes.count);
    grouping->parents = parents;
    grouping->by_parent = nodes;
    if (ordered)
        return;
    Pair *pairs = ARENA_ARRAY(walk->arena, Pair, nodes.count);
    NodeId *children = ARENA_ARRAY(walk->arena, NodeId, nodes.count);
    for (size_t i = 0; i < nodes.count; i++)
        pairs[i] = pair_of(parents[i], nodes.ids[i]);
    sort_64(walk->arena, pairs, nodes.count);
    for (size_t i = 0; i < nodes.count; i++) {
        parents[i] = pair_key(pairs[i]);
        children[i] = pair_value(pairs[i]);
    }
    grouping->by_parent.ids = children;
}

static NodeSet siblings_of(const Grouping *grouping, NodeId node) {
    const Graph *graph = grouping->executor->walk.graph;
    if (!graph_is(graph, node, CHILD_KINDS))
        return NO_NODES;
    NodeSet parents = {grouping->parents, grouping->by_parent.count};
    size_t first = node_set_seek(parents, 0, graph->parents[node]);
    NodeSet all = node_set_slice(grouping->by_parent, first,
                                 node_set_seek(parents, first, graph->parents[node] + 1));
    return node_set_clip(all, grouping->step->axis == AXIS_FOLLOWING_SIBLING
                                  ? (NodeRange){node + 1, NO_NODE}
                                  : (NodeRange){0, node});
}

/* As many of the nearest as a fixed position needs, which excludes the node's ancestors. */
static NodeSet preceding_of(const Grouping *grouping, NodeId node) {
    Walk *walk = &grouping->executor->walk;
    NodeSet before = node_set_clip(
        grouping->reached, (NodeRange){graph_document_of(walk->graph, node)->nodes.first, node});
    size_t position = fixed_position(grouping->predicates.items[0]);
    size_t room = position ? MIN(position, before.count) : before.count;
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, room);
    size_t first = room;
    size_t i = before.count;
    for (; i > 0 && first > 0; i--)
        if (walk->graph->ends[before.ids[i - 1]] <= node)
            out[--first] = before.ids[i - 1];
    walk_visit(walk, before.count - i);
    return (NodeSet){out + first, room - first};
}

static NodeSet group_of(const Grouping *grouping, NodeId node) {
    Executor *executor = grouping->executor;
    const Graph *graph = executor->walk.graph;
    Axis axis = grouping->step->axis;
    if (!node_is_namespace(executor, node)) {
        if (axis == AXIS_FOLLOWING_SIBLING || axis == AXIS_PRECEDING_SIBLING)
            return siblings_of(grouping, node);
        if (axis == AXIS_DESCENDANT)
            return node_set_clip(grouping->reached, (NodeRange){node + 1, graph->ends[node]});
        if (axis == AXIS_FOLLOWING)
            return node_set_clip(
                grouping->reached,
                (NodeRange){graph->ends[node], graph_document_of(graph, node)->nodes.end});
        if (axis == AXIS_PRECEDING)
            return preceding_of(grouping, node);
    }
    executor->loops++;
    NodeSet own = nodes_step_with_namespaces(executor, node_set_single(executor->walk.arena, node),
                                             grouping->step);
    executor->loops--;
    return node_set_intersect(executor->walk.arena, own, grouping->reached);
}

/* Repeats are dropped whenever they might outgrow the step's nodes, which bounds the memory. */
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
    Axis axis = grouping->step->axis;
    bool by_parent = step_is_joinable(grouping->step);
    if (by_parent || axis == AXIS_FOLLOWING_SIBLING || axis == AXIS_PRECEDING_SIBLING)
        arrange_by_parent(grouping);
    NodeSet contexts = by_parent ? NO_NODES : selection_nodes(executor, from);
    size_t room = (by_parent ? 1 : 3) * grouping->reached.count;
    NodeList chosen = {ARENA_ARRAY(arena, NodeId, room), 0, room};
    grouping->chosen = &chosen;
    ArenaMark mark = arena_mark(arena);
    for (size_t first = 0, end = 0; by_parent && first < grouping->reached.count; first = end) {
        while (end < grouping->reached.count && grouping->parents[end] == grouping->parents[first])
            end++;
        choose(grouping, node_set_slice(grouping->by_parent, first, end), mark);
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
    enum { STEPS_PER_NODE = 32 };
    Walk *walk = &executor->walk;
    size_t position = fixed_position(step->predicates.items[0]);
    if (!position || nodes_have_namespaces(executor, from))
        return false;
    size_t allowed = from.count == 1 ? SIZE_MAX : STEPS_PER_NODE * from.count;
    size_t steps = 0;
    NodeList out = {0};
    for (size_t i = 0; i < from.count && steps < allowed; i++) {
        NodeId node = graph_is(walk->graph, from.ids[i], CHILD_KINDS) ? from.ids[i] : NO_NODE;
        for (size_t met = 0; node != NO_NODE && met < position; steps++) {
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

/* The predicates from the first that is positional to the last. */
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
    bool to_siblings = step->axis == AXIS_FOLLOWING_SIBLING || step->axis == AXIS_PRECEDING_SIBLING;
    if (!to_siblings || grouping.predicates.count > 1 ||
        !walk_to_siblings(executor, selection_nodes(executor, from), step, &reached.nodes)) {
        reached = selection_step(executor, from, step);
        reached = predicates_filter(executor, &reached, all,
                                    (size_t)(grouping.predicates.items - all), NULL, 0);
        grouping.reached = selection_nodes(executor, &reached);
        reached = selection_narrow(
            &reached, grouping.reached.count ? choose_in_groups(&grouping, from) : NO_NODES);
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
    size_t position = fixed_position(stretch.items[0]);
    NodeSet kept =
        apply(executor,
              (Group){selection_first(executor, &reached, position ? position : SIZE_MAX), false},
              stretch);
    NodeList chosen = {arena_copy(executor->walk.arena, kept.ids, kept.count, sizeof(NodeId)),
                       kept.count, kept.count};
    return filter_by_rest(executor,
                          selection_narrow(&reached, node_set_sort(executor->walk.arena, &chosen)),
                          stretch, predicates + count);
}
