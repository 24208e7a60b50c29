/* Runs an automaton forwards over the data graph. */
#pragma once

#include "index/paths/automaton.h"

/* Tells which subtrees are not worth entering. It is asked in document order within a sweep. */
typedef struct {
    bool (*skips)(void *context, NodeId node, States states);
    void *context;
    NodeId least_size; /* smaller subtrees are entered without asking */
} Pruner;

/* Where paths start anywhere with a few known labels, a traversal scans for those labels and starts
 * there. Returns whether that is so, and adds the labels. */
bool traversal_seed_labels(Arena *arena, const Automaton *automaton, NodeList *labels);

/* The nodes at which a match ends that starts with an edge out of one of `origins`. Each subtree
 * is swept in document order, and what references reach in new states is swept in the next round,
 * so cycles end. `pruner` may be NULL. */
NodeSet traversal_run(Walk *walk, const Automaton *automaton, NodeSet origins,
                      const Pruner *pruner);
