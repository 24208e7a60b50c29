#include "index/paths/validation.h"

#include "base/map.h"
#include "base/sort.h"
#include <assert.h>

typedef struct {
    Walk *walk;
    const Automaton *automaton;
    const NodeSet *origins;
} Validation;

static bool is_start(const Validation *validation, NodeId node) {
    if (validation->origins)
        return node_set_contains(*validation->origins, node);
    return validation->automaton->anywhere ||
           graph_kind(validation->walk->graph, node) == NODE_DOCUMENT;
}

typedef struct {
    NodeId node;
    States states;
} Ancestor;

/* Candidates come in document order, so each ancestor's states are worked out once. */
static NodeSet filter_in_tree(const Validation *validation, NodeSet candidates) {
    Walk *walk = validation->walk;
    const Graph *graph = walk->graph;
    const Automaton *automaton = validation->automaton;
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, candidates.count);
    size_t count = 0;
    VECTOR(Ancestor) path = {0};
    NodeList climbed = {0};
    for (size_t i = 0; i < candidates.count; i++) {
        NodeId node = candidates.ids[i];
        while (path.count && graph->ends[path.items[path.count - 1].node] <= node)
            path.count--;
        Ancestor known = path.count ? path.items[path.count - 1] : (Ancestor){NO_NODE, 0};
        for (NodeId up = node; up != known.node; up = graph->parents[up])
            VECTOR_PUSH(walk->arena, &climbed, up);
        walk_visit(walk, climbed.count);
        while (climbed.count) {
            known.node = climbed.items[--climbed.count];
            known.states = automaton_next(automaton, known.states, EDGE_TREE) &
                           automaton_admits(automaton, graph_label(graph, known.node));
            if (is_start(validation, known.node))
                known.states |= START;
            VECTOR_PUSH(walk->arena, &path, known);
        }
        out[count] = node;
        count += (known.states & automaton->accepting) != 0;
    }
    return (NodeSet){out, count};
}

/* The part of the graph from which the candidates can be reached in an accepting state. */
typedef struct {
    Map useful; /* node -> the states in which it can lead to a candidate */
    PairList edges[EDGE_KINDS];
    NodeList work;
    NodeList starts;
} Cone;

static bool widen(const Validation *validation, Cone *cone, NodeId node, States states) {
    Walk *walk = validation->walk;
    bool starts = states & START && is_start(validation, node);
    states &= automaton_admits(validation->automaton, graph_label(walk->graph, node)) |
              (starts ? START : 0);
    walk_visit(walk, 1);
    if (!states)
        return false;
    States *useful = map_at(&cone->useful, node);
    if (states & ~*useful & ~START)
        VECTOR_PUSH(walk->arena, &cone->work, node);
    if (states & ~*useful & START)
        VECTOR_PUSH(walk->arena, &cone->starts, node);
    *useful |= states;
    return true;
}

/* It stops early once the walk has visited more than `limit` nodes. */
static void go_backwards(const Validation *validation, Cone *cone, uint64_t limit) {
    Walk *walk = validation->walk;
    for (size_t i = 0; i < cone->work.count && walk->visited <= limit; i++) {
        NodeId node = cone->work.items[i];
        NodeId parent = walk->graph->parents[node];
        States states = map_get(&cone->useful, node) & ~START;
        if (parent != NO_NODE &&
            widen(validation, cone, parent,
                  automaton_previous(validation->automaton, states, EDGE_TREE)))
            VECTOR_PUSH(walk->arena, &cone->edges[EDGE_TREE], pair_of(parent, node));
        States referring = automaton_previous(validation->automaton, states, EDGE_REFERENCE);
        if (!referring)
            continue;
        PAIR_SET_EACH_OF (edge, &walk->graph->sources, node) {
            if (walk->visited > limit)
                return;
            if (widen(validation, cone, pair_value(*edge.at), referring))
                VECTOR_PUSH(walk->arena, &cone->edges[EDGE_REFERENCE], pair_flip(*edge.at));
        }
    }
}

static Map go_forwards(const Validation *validation, Cone *cone) {
    Walk *walk = validation->walk;
    Map reached = map_in(walk->arena);
    NodeList *work = &cone->starts;
    for (size_t i = 0; i < work->count; i++)
        *map_at(&reached, work->items[i]) = START;
    for (EdgeKind kind = 0; kind < EDGE_KINDS; kind++)
        cone->edges[kind].count =
            sort_unique_64(walk->arena, cone->edges[kind].items, cone->edges[kind].count);
    for (size_t i = 0; i < work->count; i++) {
        NodeId node = work->items[i];
        for (EdgeKind kind = 0; kind < EDGE_KINDS; kind++) {
            const PairList *edges = &cone->edges[kind];
            States next =
                automaton_next(validation->automaton, map_get(&reached, node), kind) & ~START;
            for (size_t at = pair_list_seek(edges, pair_of(node, 0));
                 next && at < edges->count && pair_key(edges->items[at]) == node; at++) {
                NodeId target = pair_value(edges->items[at]);
                States *states = map_at(&reached, target);
                States fresh = next & map_get(&cone->useful, target) & ~*states;
                *states |= fresh;
                if (fresh)
                    VECTOR_PUSH(walk->arena, work, target);
                task_tick(walk->arena->task, 1);
            }
        }
    }
    return reached;
}

static NodeSet filter_in_graph(const Validation *validation, NodeSet candidates) {
    Arena *arena = validation->walk->arena;
    States accepting = validation->automaton->accepting;
    Cone cone = {.useful = map_in(arena)};
    for (size_t i = 0; i < candidates.count; i++)
        widen(validation, &cone, candidates.ids[i], accepting);
    go_backwards(validation, &cone, UINT64_MAX);
    Map reached = go_forwards(validation, &cone);
    NodeList out = {0};
    for (size_t i = 0; i < candidates.count; i++)
        if (map_get(&reached, candidates.ids[i]) & accepting)
            VECTOR_PUSH(arena, &out, candidates.ids[i]);
    return node_set_of(&out);
}

NodeSet validation_filter(Walk *walk, const Automaton *automaton, const NodeSet *origins,
                          NodeSet candidates) {
    assert(node_set_is_sorted(candidates));
    if (!candidates.count)
        return candidates;
    Validation validation = {walk, automaton, origins};
    walk->validated += candidates.count;
    return automaton->crosses ? filter_in_graph(&validation, candidates)
                              : filter_in_tree(&validation, candidates);
}

double validation_probe(Walk *walk, const Automaton *automaton, NodeId candidate, double limit) {
    /* Each node of the cone is hashed, and its edges are sorted and followed forwards again. */
    enum { COST_OF_A_CONE_NODE = 8 };
    Walk probe = {.graph = walk->graph, .arena = walk->arena};
    Validation validation = {&probe, automaton, NULL};
    Cone cone = {.useful = map_in(walk->arena)};
    widen(&validation, &cone, candidate, automaton->accepting);
    go_backwards(&validation, &cone, (uint64_t)(limit / COST_OF_A_CONE_NODE));
    return (double)probe.visited * COST_OF_A_CONE_NODE;
}
