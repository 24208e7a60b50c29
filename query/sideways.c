#include "query/sideways.h"

#include "base/sort.h"
#include "graph/axis_search.h"
#include "query/nodes.h"
#include "query/path.h"
#include "query/positions.h"

/* All of it is about one document. */
struct Sideways {
    const Step *step;
    Arena *arena;
    NodeRange document;
    uint64_t walked;
    bool listed;
    AxisCandidates candidates; /* pass the test, and the predicates before any positional one */
    bool keyed;
    PairList keys; /* the key of a value -> the node that has it, at the end of the step's path */
};

static void list_candidates(Executor *executor, Sideways *sideways) {
    const Step *step = sideways->step;
    Step anywhere = {.axis = AXIS_DESCENDANT, .test = step->test, .predicates = step->predicates};
    anywhere.predicates.count = step_first_positional(step);
    Selection root = selection_matching(executor, NULL, sideways->document);
    Selection found = path_take_step(executor, &root, &anywhere, 0);
    sideways->candidates.nodes = node_set_copy(sideways->arena, selection_nodes(executor, &found));
    if (axis_is_sibling(step->axis))
        axis_search_group(&(Walk){.graph = executor->walk.graph, .arena = sideways->arena},
                          &sideways->candidates);
    sideways->listed = true;
}

Sideways *sideways_of(Executor *executor, Selection *from, const Step *step) {
    enum { SCANNED_PER_VISIT = 4 };
    if (!executor->loops || !axis_is_horizontal(step->axis) || !executor_uses_indexes(executor))
        return NULL;
    NodeSet nodes = selection_nodes(executor, from);
    if (nodes.count != 1 || node_is_namespace(executor, nodes.ids[0]))
        return NULL;
    Sideways *sideways = (Sideways *)(uintptr_t)map_get(&executor->sideways, (uintptr_t)step);
    if (!sideways) {
        sideways = ARENA_NEW(executor->lasting, Sideways);
        sideways->arena = task_new_arena(executor->lasting->task);
        *map_at(&executor->sideways, (uintptr_t)step) = (uintptr_t)sideways;
    }
    if (nodes.ids[0] < sideways->document.first || nodes.ids[0] >= sideways->document.end) {
        arena_free(sideways->arena);
        *sideways =
            (Sideways){step, sideways->arena, .document = selection_documents(executor, nodes)};
    }
    if (!sideways->listed &&
        sideways->walked * SCANNED_PER_VISIT > sideways->document.end - sideways->document.first)
        list_candidates(executor, sideways);
    return sideways;
}

/* A walk as short as a search is no reason to change. */
void sideways_charge(Sideways *sideways, uint64_t visited) {
    enum { COST_OF_SEARCHING = 32 };
    sideways->walked += visited - MIN(visited, COST_OF_SEARCHING);
}

bool sideways_search(Executor *executor, const Sideways *sideways, NodeId from, NodeSet *reached) {
    if (sideways->listed)
        *reached = positions_choose(executor, sideways->step, &sideways->candidates, from);
    return sideways->listed;
}

bool sideways_can_look_up(const Expression *path) {
    if (!expression_is_relative_path(path) || !path->steps.count ||
        !axis_is_horizontal(path->steps.items[0].axis) || path->steps.items[0].positional)
        return false;
    for (size_t i = 1; i < path->steps.count; i++)
        if (path->steps.items[i].axis != AXIS_CHILD && path->steps.items[i].axis != AXIS_ATTRIBUTE)
            return false;
    return true;
}

/* The candidate from which the rest of the path leads to `node`. */
static NodeId candidate_of(const Graph *graph, const Expression *path, NodeId node) {
    for (size_t i = 1; i < path->steps.count; i++)
        node = graph->parents[node];
    return node;
}

/* On a sibling axis, equal values under different parents are kept apart. */
static uint32_t key_of(const Graph *graph, Axis axis, NodeId sibling, Text value) {
    return (uint32_t)text_hash(value) + (axis_is_sibling(axis) ? graph->parents[sibling] : 0);
}

static void list_keys(Executor *executor, Sideways *sideways, const Expression *path) {
    const Graph *graph = executor->walk.graph;
    Selection start = selection_of(sideways->candidates.nodes);
    Selection ends =
        path_follow(executor, &start, &(Steps){path->steps.items + 1, path->steps.count - 1, 0});
    NodeSet nodes = selection_nodes(executor, &ends);
    for (size_t i = 0; i < nodes.count; i++) {
        uint32_t key = key_of(graph, sideways->step->axis, candidate_of(graph, path, nodes.ids[i]),
                              node_text(executor, nodes.ids[i]));
        VECTOR_PUSH(sideways->arena, &sideways->keys, pair_of(key, nodes.ids[i]));
    }
    sort_64(executor->walk.arena, sideways->keys.items, sideways->keys.count);
    walk_visit(&executor->walk, nodes.count);
    sideways->keyed = true;
}

static bool has_value(Executor *executor, const Sideways *sideways, const Expression *path,
                      NodeId from, Text wanted) {
    const Graph *graph = executor->walk.graph;
    Axis axis = sideways->step->axis;
    NodeRange span = axis_span(graph, from, axis);
    uint32_t key = key_of(graph, axis, from, wanted);
    const PairList *keys = &sideways->keys;
    for (size_t at = pair_list_seek(keys, pair_of(key, span.first));
         at < keys->count && keys->items[at] < pair_of(key, span.end); at++) {
        NodeId node = pair_value(keys->items[at]);
        NodeId candidate = candidate_of(graph, path, node);
        bool on_axis =
            candidate >= span.first && graph->ends[candidate] <= span.end &&
            (!axis_is_sibling(axis) || graph->parents[candidate] == graph->parents[from]);
        walk_visit(&executor->walk, 1);
        if (on_axis && text_reader_equals(executor->text, node, wanted))
            return true;
    }
    return false;
}

bool sideways_look_up(Executor *executor, const Expression *path, NodeId from, Value wanted,
                      bool *found) {
    if (wanted.type != TYPE_NODES && wanted.type != TYPE_STRING)
        return false;
    Selection start = selection_of((NodeSet){&from, 1});
    Sideways *sideways = sideways_of(executor, &start, path->steps.items);
    if (!sideways || !sideways->listed)
        return false;
    if (!sideways->keyed)
        list_keys(executor, sideways, path);
    *found = wanted.type == TYPE_STRING && has_value(executor, sideways, path, from, wanted.text);
    for (size_t i = 0; wanted.type == TYPE_NODES && i < wanted.nodes.count && !*found; i++)
        *found =
            has_value(executor, sideways, path, from,
                      text_copy(executor->walk.arena, node_text(executor, wanted.nodes.ids[i])));
    return true;
}
