#include "query/execute/axis_cache.h"

#include "base/sort.h"
#include "graph/axis_search.h"
#include "query/execute/nodes.h"
#include "query/execute/path.h"
#include "query/execute/positions.h"
#include "query/plan/caching.h"

/* It holds one document at a time, and starts afresh when the loop moves on to the next. */
struct AxisCache {
    const Step *step;
    Arena *arena;
    NodeRange document;
    uint64_t walked;
    bool listed;
    AxisCandidates candidates; /* pass the test, and the predicates before any positional one */
    bool keyed;
    PairList keys; /* the key of a value -> the node that has it, at the end of the step's path */
};

static void list_candidates(Executor *executor, AxisCache *cache) {
    const Step *step = cache->step;
    Step anywhere = {.axis = AXIS_DESCENDANT, .test = step->test, .predicates = step->predicates};
    anywhere.predicates.count = step_first_positional(step);
    Selection root = planner_select_all(&executor->planner, NULL, cache->document);
    Selection found = path_take_step(executor, &root, &anywhere, 0);
    cache->candidates.nodes = node_set_copy(cache->arena, fetch_nodes(executor, &found));
    if (axis_is_sibling(step->axis))
        axis_search_group(&(Walk){.graph = executor->walk.graph, .arena = cache->arena},
                          &cache->candidates);
    cache->listed = true;
}

AxisCache *axis_cache_of(Executor *executor, Selection *from, const Step *step) {
    if (!executor->planner.loops || !axis_is_horizontal(step->axis) ||
        !planner_uses_indexes(&executor->planner))
        return NULL;
    NodeSet nodes = fetch_nodes(executor, from);
    if (nodes.count != 1 || node_is_namespace(executor, nodes.ids[0]))
        return NULL;
    AxisCache *cache = (AxisCache *)(uintptr_t)map_get(&executor->axis_caches, (uintptr_t)step);
    if (!cache) {
        cache = ARENA_NEW(executor->lasting, AxisCache);
        cache->arena = task_new_arena(executor->lasting->task);
        *map_at(&executor->axis_caches, (uintptr_t)step) = (uintptr_t)cache;
    }
    if (nodes.ids[0] < cache->document.first || nodes.ids[0] >= cache->document.end) {
        arena_free(cache->arena);
        *cache = (AxisCache){step, cache->arena,
                             .document = selection_documents(executor->walk.graph, nodes)};
    }
    if (!cache->listed && plan_fills_axis_cache(cache->walked, cache->document))
        list_candidates(executor, cache);
    return cache;
}

void axis_cache_charge(AxisCache *cache, uint64_t visited) {
    cache->walked += plan_excess_of_walk(visited);
}

bool axis_cache_search(Executor *executor, const AxisCache *cache, NodeId from, NodeSet *reached) {
    if (cache->listed)
        *reached = positions_choose(executor, cache->step, &cache->candidates, from);
    return cache->listed;
}

bool axis_cache_can_look_up(const Expression *path) {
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
static uint32_t cache_key(const Graph *graph, Axis axis, NodeId sibling, Text value) {
    return (uint32_t)text_hash(value) + (axis_is_sibling(axis) ? graph->parents[sibling] : 0);
}

static void list_keys(Executor *executor, AxisCache *cache, const Expression *path) {
    const Graph *graph = executor->walk.graph;
    Selection start = selection_of(cache->candidates.nodes);
    Selection ends =
        path_follow(executor, &start, &(Steps){path->steps.items + 1, path->steps.count - 1, 0});
    NodeSet nodes = fetch_nodes(executor, &ends);
    for (size_t i = 0; i < nodes.count; i++) {
        uint32_t key = cache_key(graph, cache->step->axis, candidate_of(graph, path, nodes.ids[i]),
                                 node_text(executor, nodes.ids[i]));
        VECTOR_PUSH(cache->arena, &cache->keys, pair_of(key, nodes.ids[i]));
    }
    sort_64(executor->walk.arena, cache->keys.items, cache->keys.count);
    walk_visit(&executor->walk, nodes.count);
    cache->keyed = true;
}

static bool has_value(Executor *executor, const AxisCache *cache, const Expression *path,
                      NodeId from, Text wanted) {
    const Graph *graph = executor->walk.graph;
    Axis axis = cache->step->axis;
    NodeRange span = axis_span(graph, from, axis);
    uint32_t key = cache_key(graph, axis, from, wanted);
    const PairList *keys = &cache->keys;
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

bool axis_cache_look_up(Executor *executor, const Expression *path, NodeId from, Value wanted,
                        bool *found) {
    if (wanted.type != TYPE_NODES && wanted.type != TYPE_STRING)
        return false;
    Selection start = selection_of((NodeSet){&from, 1});
    AxisCache *cache = axis_cache_of(executor, &start, path->steps.items);
    if (!cache || !cache->listed)
        return false;
    if (!cache->keyed)
        list_keys(executor, cache, path);
    *found = wanted.type == TYPE_STRING && has_value(executor, cache, path, from, wanted.text);
    for (size_t i = 0; wanted.type == TYPE_NODES && i < wanted.nodes.count && !*found; i++)
        *found =
            has_value(executor, cache, path, from,
                      text_copy(executor->walk.arena, node_text(executor, wanted.nodes.ids[i])));
    return true;
}
