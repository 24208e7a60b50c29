#include "index/match.h"

#include "index/paths/validation.h"
#include <math.h>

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

double match_cost_of_validating(Walk *walk, const Automaton *automaton, const ExtentList *extents,
                                size_t count, double to_beat) {
    /* Few, so that the probes cost a small part of the work that they decide about. */
    enum { SAMPLES = 4 };
    if (!count)
        return 0;
    double usual = validation_cost(automaton) * (double)count;
    if (!automaton->crosses || !extents->count || count <= SAMPLES || usual >= to_beat)
        return usual;
    double limit = SAMPLES * fmin(to_beat, walk->graph->count) / (double)count;
    double probed = 0;
    for (size_t i = 0; i < SAMPLES && probed <= limit; i++) {
        const Extent *extent = extents->items[i * extents->count / SAMPLES];
        size_t at = (2 * i + 1) * extent->nodes.count / SAMPLES / 2;
        if (extent->nodes.count) /* else all its nodes are in its patch */
            probed += validation_probe(walk, automaton, extent->nodes.items[at], limit - probed);
    }
    return probed > limit ? 2 * fmax(usual, walk->graph->count)
                          : fmax(usual, probed / SAMPLES * (double)count);
}

bool match_estimate(const Match *match, Walk *walk, const Question *question, Estimate *estimate) {
    size_t certain = count_nodes(&match->certain, walk->graph, question->range);
    size_t doubtful = count_nodes(&match->doubtful, walk->graph, question->range);
    estimate->count = certain + doubtful;
    estimate->work = match;
    estimate->cost = (double)match->visited +
                     match_cost_of_validating(
                         walk, question->automaton, doubtful ? &match->doubtful : &match->certain,
                         question->origins ? estimate->count : doubtful, estimate->cost);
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
    return parts;
}

size_t match_count(const Match *match) {
    size_t count = 0;
    for (size_t i = 0; i < match->certain.count; i++)
        count += match->certain.items[i]->live;
    for (size_t i = 0; i < match->doubtful.count; i++)
        count += match->doubtful.items[i]->live;
    return count;
}

NodeParts match_nodes(const Match *match, Walk *walk, NodeRange range) {
    return match_answer(NULL, walk, &(Question){.automaton = match->automaton, .range = range},
                        &(Estimate){.work = match});
}
