#include "index/scan/scan.h"

#include "index/partition/lending.h"
#include "index/paths/traversal.h"
#include <math.h>

NodeSet scan_origins(Walk *walk, const Question *question) {
    return question->origins ? *question->origins
                             : graph_roots(walk->arena, walk->graph, question->range);
}

static double cost_from(const Question *question, double origins) {
    /* About how many edges leave an element. */
    enum { FAN_OUT = 8 };
    uint32_t longest = automaton_longest(question->automaton, question->automaton->accepting);
    return MIN(question->range.end - question->range.first,
               origins * FAN_OUT * MIN(longest, AUTOMATON_MOST_STATES)) +
           1;
}

double scan_cost(const Question *question) {
    return cost_from(question, question->origins ? (double)question->origins->count : INFINITY);
}

static double cost_of_traversal(Walk *walk, const Question *question) {
    /* A scan for a label compares this many nodes in the time of one visit. */
    enum { NODES_SCANNED_PER_VISIT = 32 };
    NodeList labels = {0};
    if (question->origins || !traversal_seed_labels(walk->arena, question->automaton, &labels))
        return scan_cost(question);
    size_t seeds = 0;
    for (size_t i = 0; i < labels.count; i++)
        seeds += partition_label_count(question->indexes, walk, labels.items[i]);
    return (double)labels.count * walk->graph->count / NODES_SCANNED_PER_VISIT +
           cost_from(question, (double)seeds);
}

static bool estimate_scan(const void *state, Walk *walk, const Question *question,
                          Estimate *estimate) {
    (void)state;
    if (question->pattern)
        return false;
    *estimate = (Estimate){cost_of_traversal(walk, question),
                           question->range.end - question->range.first, NULL};
    return true;
}

static NodeParts answer_scan(const void *state, Walk *walk, const Question *question,
                             const Estimate *estimate) {
    (void)state, (void)estimate;
    return node_parts_of(
        walk->arena, traversal_run(walk, question->automaton, scan_origins(walk, question), NULL));
}

const AccessPath scan_path = {
    .name = "scan", .traits = PATH_ALWAYS, .estimate = estimate_scan, .answer = answer_scan};
