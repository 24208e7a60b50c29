#include "index/scan/scan.h"

#include "index/paths/traversal.h"

NodeSet scan_origins(Walk *walk, const Question *question) {
    return question->origins ? *question->origins
                             : graph_roots(walk->arena, walk->graph, question->range);
}

double scan_cost(const Question *question) {
    /* About how many edges leave an element. */
    enum { FAN_OUT = 8 };
    double all = question->range.end - question->range.first;
    uint32_t longest = automaton_longest(question->automaton, question->automaton->accepting);
    if (!question->origins)
        return all + 1;
    return MIN(all,
               (double)question->origins->count * FAN_OUT * MIN(longest, AUTOMATON_MOST_STATES)) +
           1;
}

static bool estimate_scan(const void *state, Walk *walk, const Question *question,
                          Estimate *estimate) {
    (void)state, (void)walk;
    if (question->pattern)
        return false;
    *estimate = (Estimate){scan_cost(question), question->range.end - question->range.first, NULL};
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
