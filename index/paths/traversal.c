#include "index/paths/traversal.h"

#include "base/map.h"
#include "base/memory.h"
#include "base/sort.h"
#include <assert.h>

/* More than most schemas have. */
enum { CACHED_LABELS = 256 };

/* A node that was reached in some states. */
typedef struct {
    NodeId node;
    States states;
} Seed;

typedef VECTOR(Seed) Seeds;

typedef struct {
    NodeId end;
    States next; /* of its children, before their labels are looked at */
} Frame;

typedef struct {
    Walk *walk;
    const Automaton *automaton;
    const Pruner *pruner;
    States crossing; /* the states with a move over a reference */
    Map reached;     /* target -> the states in which references have reached it */
    Seeds later;
    VECTOR(Frame) frames;
    NodeList found;
    Label labels[CACHED_LABELS]; /* plus one */
    States admitted[CACHED_LABELS];
} Traversal;

static inline States admits(Traversal *traversal, NodeId node) {
    const Graph *graph = traversal->walk->graph;
    Label label = graph_label(graph, node);
    size_t slot = label % CACHED_LABELS;
    if (traversal->labels[slot] != label + 1) {
        traversal->labels[slot] = label + 1;
        traversal->admitted[slot] =
            graph_is(graph, node, VERTEX_KINDS) ? automaton_admits(traversal->automaton, label) : 0;
    }
    return traversal->admitted[slot];
}

static void follow_references(Traversal *traversal, PairCursor *edge, NodeId source,
                              States states) {
    pair_cursor_skip(edge, pair_of(source, 0));
    for (; pair_cursor_has_key(edge, source); pair_cursor_next(edge)) {
        NodeId target = pair_value(*edge->at);
        States arriving = automaton_next(traversal->automaton, states, EDGE_REFERENCE) &
                          admits(traversal, target);
        walk_visit(traversal->walk, 1);
        if (!arriving)
            continue;
        States *reached = map_at(&traversal->reached, target);
        if (arriving & ~*reached)
            VECTOR_PUSH(traversal->walk->arena, &traversal->later,
                        (Seed){target, arriving & ~*reached});
        *reached |= arriving;
    }
}

/* Returns whether the node's children are worth a visit, and if so has opened its frame. */
static inline bool visit(Traversal *traversal, PairCursor *edge, NodeId node, States states) {
    Walk *walk = traversal->walk;
    const Pruner *pruner = traversal->pruner;
    NodeId end = walk->graph->ends[node];
    if (states & traversal->automaton->accepting)
        VECTOR_PUSH(walk->arena, &traversal->found, node);
    if (pruner && (end - node >= pruner->least_size || !traversal->frames.count) &&
        pruner->skips(pruner->context, node, states))
        return false;
    if (states & traversal->crossing)
        follow_references(traversal, edge, node, states);
    States next = end > node + 1 ? automaton_next(traversal->automaton, states, EDGE_TREE) : 0;
    if (next)
        VECTOR_PUSH(walk->arena, &traversal->frames, (Frame){end, next});
    return next;
}

/* A seed inside the subtree that is being swept joins this sweep. So when the sweep skips a
 * subtree, it still stops at the seeds in it. */
static void sweep(Traversal *traversal, const Seeds *seeds) {
    Walk *walk = traversal->walk;
    const Graph *graph = walk->graph;
    PairCursor edge = pair_set_seek(&graph->targets, pair_of(seeds->items[0].node, 0));
    const Seed *seed = seeds->items;
    const Seed *last = seed + seeds->count;
    NodeId node = seed->node;
    for (;;) {
        while (traversal->frames.count &&
               traversal->frames.items[traversal->frames.count - 1].end <= node)
            traversal->frames.count--;
        States states = 0;
        if (traversal->frames.count)
            states =
                traversal->frames.items[traversal->frames.count - 1].next & admits(traversal, node);
        else if (seed == last)
            return;
        else
            node = seed->node;
        for (; seed < last && seed->node == node; seed++)
            states |= seed->states;
        walk_visit(walk, 1);
        if (states && visit(traversal, &edge, node, states)) {
            node++;
        } else if (seed < last && seed->node < graph->ends[node]) {
            VECTOR_PUSH(walk->arena, &traversal->frames, (Frame){graph->ends[node], 0});
            node = seed->node;
        } else {
            node = graph->ends[node];
            bool idle = traversal->frames.count &&
                        !traversal->frames.items[traversal->frames.count - 1].next;
            if (idle)
                node = MIN(traversal->frames.items[traversal->frames.count - 1].end,
                           seed < last ? seed->node : NO_NODE);
        }
    }
}

static int by_node(const void *a, const void *b) {
    return SORT_ORDER(((const Seed *)a)->node, ((const Seed *)b)->node);
}

bool traversal_seed_labels(Arena *arena, const Automaton *automaton, NodeList *labels) {
    /* Each label is one more vector scan, and beyond these a single sweep is as fast. */
    enum { MOST_SCANNED_LABELS = 4 };
    return automaton->anywhere &&
           automaton_labels(arena, automaton, automaton->states[0].next[EDGE_TREE] & ~START,
                            labels) &&
           labels->count <= MOST_SCANNED_LABELS;
}

static bool seed_by_labels(Traversal *traversal, NodeSet origins) {
    Walk *walk = traversal->walk;
    const Automaton *automaton = traversal->automaton;
    States first = automaton->states[0].next[EDGE_TREE] & ~START;
    NodeList labels = {0};
    if (traversal->pruner || !traversal_seed_labels(walk->arena, automaton, &labels))
        return false;
    for (size_t i = 0; i < labels.count; i++) {
        LabelTest test = label_test_of(automaton->labels, labels.items[i]);
        NodeSet nodes = axis_step(walk, origins, AXIS_DESCENDANT, &test);
        States states = first & automaton_admits(automaton, test.label);
        for (size_t j = 0; j < nodes.count; j++)
            VECTOR_PUSH(walk->arena, &traversal->later, (Seed){nodes.ids[j], states});
    }
    return true;
}

NodeSet traversal_run(Walk *walk, const Automaton *automaton, NodeSet origins,
                      const Pruner *pruner) {
    assert(node_set_is_sorted(origins));
    Traversal *traversal = ARENA_NEW(walk->arena, Traversal);
    traversal->walk = walk;
    traversal->automaton = automaton;
    traversal->pruner = pruner;
    traversal->reached = map_in(walk->arena);
    for (uint32_t state = 0; state < automaton->count; state++)
        if (automaton->states[state].next[EDGE_REFERENCE])
            traversal->crossing |= (States)1 << state;
    if (!seed_by_labels(traversal, origins))
        for (size_t i = 0; i < origins.count; i++)
            VECTOR_PUSH(walk->arena, &traversal->later, (Seed){origins.ids[i], START});
    for (Seeds spare = {0}; traversal->later.count;) {
        Seeds seeds = traversal->later;
        traversal->later = spare;
        sort_items(walk->arena, seeds.items, seeds.count, sizeof(Seed), by_node);
        sweep(traversal, &seeds);
        spare = seeds;
        spare.count = 0;
    }
    return node_set_sort(walk->arena, &traversal->found);
}
