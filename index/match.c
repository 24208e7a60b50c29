#include "index/match.h"

#include "index/paths/validation.h"

Match *match_begin(Walk *walk, const Question *question) {
    Match *match = ARENA_NEW(walk->arena, Match);
    match->automaton = question->origins ? automaton_anywhere(walk->arena, question->automaton)
                                         : question->automaton;
    return match;
}

void match_add(Walk *walk, Match *match, const Extent *extent, bool certain) {
    ExtentList *list = certain ? &match->certain : &match->doubtful;
    if (extent->live)
        VECTOR_PUSH(walk->arena, list, extent);
}

static size_t count_nodes(const ExtentList *extents, const Graph *graph, NodeRange range) {
    bool whole = range.first == 0 && range.end == graph->count;
    size_t count = 0;
    for (size_t i = 0; i < extents->count; i++)
        count += whole ? extents->items[i]->live : extent_count_in(extents->items[i], range);
    return count;
}

bool match_estimate(const Match *match, const Walk *walk, const Question *question,
                    Estimate *estimate) {
    size_t certain = count_nodes(&match->certain, walk->graph, question->range);
    size_t doubtful = count_nodes(&match->doubtful, walk->graph, question->range);
    estimate->count = certain + doubtful;
    estimate->work = match;
    estimate->cost = (double)(match->visited + (match->overlapping > 1 ? estimate->count : 0));
    if (doubtful || question->origins)
        estimate->cost += validation_cost(question->automaton) *
                          (double)(question->origins ? estimate->count : doubtful);
    return true;
}

static void read_extents(Walk *walk, const ExtentList *extents, NodeRange range, NodeParts *parts) {
    VECTOR_RESERVE(walk->arena, parts, extents->count);
    for (size_t i = 0; i < extents->count; i++)
        node_parts_add(walk->arena, parts,
                       extent_read(walk->arena, walk->graph, extents->items[i], range));
}

NodeParts match_answer(const void *state, Walk *walk, const Question *question,
                       const Estimate *estimate) {
    (void)state;
    const Match *match = estimate->work;
    NodeParts parts = {0};
    NodeParts candidates = {0};
    walk_visit(walk, match->visited);
    read_extents(walk, &match->certain, question->range, question->origins ? &candidates : &parts);
    read_extents(walk, &match->doubtful, question->range, &candidates);
    if (candidates.count)
        node_parts_add(walk->arena, &parts,
                       validation_filter(walk, question->automaton, question->origins,
                                         node_parts_merge(walk->arena, &candidates)));
    if (match->overlapping < 2)
        return parts;
    walk_visit(walk, node_parts_count(&parts));
    return node_parts_of(walk->arena, node_parts_merge(walk->arena, &parts));
}
