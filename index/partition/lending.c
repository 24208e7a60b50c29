#include "index/partition/lending.h"

#include "base/sort.h"
#include "index/partition/partition.h"
#include "index/partition/search.h"
#include "index/refinement.h"

#include <assert.h>
#include <math.h>

static const PartitionIndex *partition_of(const IndexSet *indexes) {
    assert(indexes->count && indexes->items[0].path == &partition_path);
    return indexes->items[0].state;
}

Match *partition_match(const IndexSet *indexes, Walk *walk, const Automaton *automaton) {
    assert(!automaton->crosses);
    Question question = {.automaton = automaton, .range = graph_all(walk->graph)};
    Estimate estimate = {.cost = INFINITY};
    partition_estimate(partition_of(indexes), walk, &question, &estimate);
    return arena_copy(walk->arena, estimate.work, 1, sizeof(Match));
}

NodeParts partition_nodes(const IndexSet *indexes, Walk *walk, const Automaton *automaton) {
    return match_nodes(partition_match(indexes, walk, automaton), walk, graph_all(walk->graph));
}

const Automaton *partition_label_automaton(Walk *walk, Label label) {
    LabelTest test = label_test_of(&walk->graph->labels, label);
    return automaton_of_pattern(walk->arena, walk->graph, pattern_anywhere(walk->arena, &test));
}

NodeSet partition_label_nodes(const IndexSet *indexes, Walk *walk, Label label) {
    LabelTest test = label_test_of(&walk->graph->labels, label);
    if (label == LABEL_DOCUMENT)
        return graph_roots(walk->arena, walk->graph, graph_all(walk->graph));
    if (!indexes)
        return axis_scan(walk, graph_all(walk->graph), &test);
    NodeParts parts = partition_nodes(indexes, walk, partition_label_automaton(walk, label));
    walk_visit(walk, node_parts_count(&parts));
    return node_parts_merge(walk->arena, &parts);
}

size_t partition_label_count(const IndexSet *indexes, Walk *walk, Label label) {
    if (label == LABEL_DOCUMENT)
        return walk->graph->named.count;
    return match_count(partition_match(indexes, walk, partition_label_automaton(walk, label)));
}

bool partition_last_labels(const IndexSet *indexes, Walk *walk, const Automaton *automaton,
                           States states, NodeList *labels) {
    if (automaton_labels(walk->arena, automaton, states, labels))
        return true;
    if (automaton->crosses)
        return false;
    const Match *match = partition_match(indexes, walk, automaton);
    if (match->doubtful.count) /* an overflow extent may hold any label */
        return false;
    labels->count = 0;
    for (size_t i = 0; i < match->certain.count; i++) {
        Label label = graph_label(walk->graph, match->certain.items[i]->nodes.items[0]);
        if (automaton_admits(automaton, label) & states)
            VECTOR_PUSH(walk->arena, labels, label);
    }
    labels->count = node_set_sort(walk->arena, labels).count;
    return true;
}

LabelGraph partition_label_graph(const IndexSet *indexes, Walk *walk) {
    const PartitionIndex *index = partition_of(indexes);
    NodeList labels = {0};
    PairList edges = {0};
    for (uint32_t i = 0; i < index->paths.count; i++) {
        const LabelPath *path = partition_label_path(index, i);
        if (!path->extent.live)
            continue;
        VECTOR_PUSH(walk->arena, &labels, path->label);
        if (path->parent < PATH_MERGED_OVERFLOW)
            VECTOR_PUSH(walk->arena, &edges,
                        pair_of(arc_of(path->label, EDGE_TREE),
                                partition_label_path(index, path->parent)->label));
    }
    /* The graph's `label_links` would include pairs that deletions have left. */
    Map links = map_in(walk->arena);
    PAIR_SET_EVERY (edge, &walk->graph->sources)
        *map_at(&links,
                pair_of(arc_of(graph_label(walk->graph, pair_key(*edge.at)), EDGE_REFERENCE),
                        graph_label(walk->graph, pair_value(*edge.at)))) = true;
    const Pair *linked = map_sorted_keys(&links);
    for (size_t i = 0; i < links.count; i++)
        VECTOR_PUSH(walk->arena, &edges, linked[i]);
    edges.count = sort_unique_64(walk->arena, edges.items, edges.count);
    return (LabelGraph){node_set_sort(walk->arena, &labels), edges};
}

size_t partition_count_suffixes(const IndexSet *indexes, Walk *walk, Label label, uint32_t edges) {
    const PartitionIndex *index = partition_of(indexes);
    Map suffixes = map_in(walk->arena);
    PAIR_SET_EACH_OF (held, &index->labelled, partition_key_of(index, label)) {
        PAIR_SET_EACH_OF (member, &index->members, pair_value(*held.at)) {
            const LabelPath *path = partition_label_path(index, pair_value(*member.at));
            if (path->label != label || !path->extent.live)
                continue;
            uint64_t suffix[2] = {0};
            for (uint32_t i = 0; i < edges && path->parent != PATH_ROOT; i++) {
                path = partition_label_path(index, path->parent);
                suffix[1] = path->label;
                suffix[0] = text_hash(KEY_OF(suffix)) >> 1;
            }
            *map_at(&suffixes, suffix[0]) = true;
        }
    }
    return suffixes.count;
}

/* A step over a reference visits its sources and as many targets. A child step visits the children
 * that it joins with. A wildcard is taken to be as large as the largest named step. */
double partition_cost_of_stepping(const IndexSet *indexes, Walk *walk, const Automaton *automaton) {
    double total = 0;
    double largest = 0;
    size_t wildcards = 0;
    for (uint32_t state = 1; state < automaton->count; state++) {
        const State *step = &automaton->states[state];
        if (step->label == NO_LABEL) {
            wildcards++;
            continue;
        }
        double nodes = (double)partition_label_count(indexes, walk, step->label);
        total += step->next[EDGE_REFERENCE] ? 2 * nodes : nodes;
        largest = fmax(largest, nodes);
    }
    return total + (double)wildcards * largest;
}
