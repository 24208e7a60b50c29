#include "query/execute/path.h"

#include "base/sort.h"
#include "index/paths/traversal.h"
#include "query/execute/axis_cache.h"
#include "query/execute/memo.h"
#include "query/execute/positions.h"
#include "query/execute/predicates.h"
#include "query/plan/conditions.h"
#include "query/plan/costs.h"

#include <math.h>

static Selection take_step(Executor *executor, Selection *from, const Step *step, size_t later) {
    if (step->positional)
        return positions_take_step(executor, from, step);
    Selection reached;
    if (predicates_look_up_texts(executor, from, step, &reached))
        return predicates_filter(executor, &reached, step->predicates.items + 1,
                                 step->predicates.count - 1, NULL, 0);
    reached = fetch_step(executor, from, step);
    return predicates_filter(executor, &reached, step->predicates.items, step->predicates.count,
                             step + 1, later);
}

Selection path_take_step(Executor *executor, Selection *from, const Step *step, size_t later) {
    AxisCache *cache = axis_cache_of(executor, from, step);
    if (!cache)
        return take_step(executor, from, step, later);
    Selection reached =
        selection_describe_step(executor->walk.arena, from, step->axis, &step->test);
    if (axis_cache_search(executor, cache, from->nodes.ids[0], &reached.nodes))
        return reached;
    uint64_t before = executor->walk.visited;
    reached = take_step(executor, from, step, later);
    axis_cache_charge(cache, executor->walk.visited - before);
    return reached;
}

/* Returns how many of the steps an index has answered, branches and all. */
static size_t answer_twig(Executor *executor, Selection *selection, const Steps *steps) {
    size_t used = 0;
    const Pattern *twig = selection->whole
                              ? condition_twig(executor->walk.arena, selection->pattern,
                                               steps->items, steps->count, &used)
                              : NULL;
    Offer offer =
        twig ? planner_ask(&executor->planner,
                           (Question){.pattern = twig, .range = selection->range}, INFINITY)
             : (Offer){0};
    if (!offer.index)
        return 0;
    *selection = (Selection){.pattern = pattern_tree_suffix(executor->walk.arena, twig),
                             .described = true,
                             .state = SELECTION_IN_PARTS,
                             .parts = executor_accept(executor, &offer)};
    return used;
}

/* In a loop, many nodes may refer to one, a hub. The steps from there on are taken only once, if
 * they are worth it. */
static Selection follow_from_hub(Executor *executor, Selection *hub, const Step *steps,
                                 size_t count) {
    NodeId node = hub->nodes.ids[0];
    Memo *memo = memo_find(executor, steps, node);
    if (!memo) {
        uint64_t before = executor->walk.visited;
        Selection reached = *hub;
        for (size_t i = 0; i < count; i++)
            reached = path_take_step(executor, &reached, &steps[i], count - i - 1);
        NodeSet nodes = fetch_nodes(executor, &reached);
        if (executor->walk.visited - before + nodes.count < COST_OF_ASKING)
            return reached;
        memo = memo_keep(executor, steps, node, NODES_VALUE(nodes));
    }
    executor->last_hub = memo;
    return selection_of(memo->value.nodes);
}

Selection path_follow(Executor *executor, Selection *from, const Steps *steps) {
    Selection selection = *from;
    for (size_t i = answer_twig(executor, &selection, steps); i < steps->count; i++) {
        size_t later = steps->count - i - 1;
        selection = path_take_step(executor, &selection, &steps->items[i], later);
        if (executor->planner.loops && later && steps->items[i].axis == AXIS_REFERENCE &&
            selection.state == SELECTION_MERGED && selection.nodes.count == 1)
            return follow_from_hub(executor, &selection, &steps->items[i + 1], later);
    }
    return selection;
}

Selection path_run_regular(Executor *executor, Selection *from, const Expression *regular) {
    const Graph *graph = executor->walk.graph;
    Question question = {.automaton = regular->automaton, .range = graph_all(graph)};
    bool everywhere = from->state == SELECTION_PENDING && !from->pattern &&
                      from->range.first == 0 && from->range.end == graph->count;
    NodeSet origins = everywhere ? NO_NODES : fetch_nodes(executor, from);
    if (!everywhere && question.automaton->anywhere) {
        executor_note_scan(executor, "the regular path", origins.count);
        return selection_of(traversal_run(&executor->walk, question.automaton, origins, NULL));
    }
    question.origins = everywhere ? NULL : &origins;
    Offer offer = planner_ask(&executor->planner, question, INFINITY);
    return (Selection){.state = SELECTION_IN_PARTS, .parts = executor_accept(executor, &offer)};
}

/* A node that a segment selects, with what orders it. */
typedef struct {
    NodeId parent;
    uint32_t selector;
    uint32_t rank;
    NodeId node;
} Pick;

typedef VECTOR(Pick) Picks;

static int by_order(const void *a, const void *b) {
    const Pick *left = a;
    const Pick *right = b;
    if (left->parent != right->parent)
        return SORT_ORDER(left->parent, right->parent);
    return SORT_ORDER(pair_of(left->selector, left->rank), pair_of(right->selector, right->rank));
}

static Selection pick(Executor *executor, Selection *from, const Segment *segment, Picks *picks) {
    Arena *arena = executor->walk.arena;
    Selection reached = selection_of(NO_NODES);
    NodeParts parts = {0};
    bool ordered = true;
    for (uint32_t i = 0; i < segment->selectors.count; i++) {
        Step step = segment_step(segment, i);
        reached = path_take_step(executor, from, &step, 0);
        NodeSet nodes = fetch_nodes(executor, &reached);
        node_parts_add(arena, &parts, nodes);
        for (size_t j = 0; j < nodes.count; j++) {
            Pick next = {executor->walk.graph->parents[nodes.ids[j]], i,
                         step_runs_backwards(&step) ? ~nodes.ids[j] : nodes.ids[j], nodes.ids[j]};
            ordered =
                ordered && (!picks->count || by_order(&picks->items[picks->count - 1], &next) < 0);
            VECTOR_PUSH(arena, picks, next);
        }
    }
    if (!ordered)
        sort_items(arena, picks->items, picks->count, sizeof(Pick), by_order);
    return segment->selectors.count == 1 ? reached : selection_of(node_parts_merge(arena, &parts));
}

/* Each segment is evaluated for the set of its inputs; their list then only orders the result. */
NodeSet path_list_segments(Executor *executor, Selection *from, const Expression *segments) {
    Walk *walk = &executor->walk;
    Selection selection = *from;
    NodeSet list = fetch_nodes(executor, &selection);
    for (const Segment *segment = segments->segments.items;
         segment < segments->segments.items + segments->segments.count; segment++) {
        Picks picks = {0};
        selection = pick(executor, &selection, segment, &picks);
        NodeId *parents = ARENA_ARRAY(walk->arena, NodeId, picks.count);
        for (size_t i = 0; i < picks.count; i++)
            parents[i] = picks.items[i].parent;
        NodeList next = {0};
        for (size_t i = 0; i < list.count; i++) {
            NodeId end = segment->descends ? walk->graph->ends[list.ids[i]] : list.ids[i] + 1;
            size_t before = next.count;
            for (size_t at = node_set_seek((NodeSet){parents, picks.count}, 0, list.ids[i]);
                 at < picks.count && parents[at] < end; at++)
                VECTOR_PUSH(walk->arena, &next, picks.items[at].node);
            walk_visit(walk, next.count - before);
        }
        list = node_set_of(&next);
    }
    return list;
}
