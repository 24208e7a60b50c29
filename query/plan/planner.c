#include "query/plan/planner.h"

#include "index/scan/scan.h"

#include <math.h>

bool planner_uses_indexes(const Planner *planner) {
    return planner->only != &scan_path;
}

Selection planner_select_all(const Planner *planner, const Pattern *pattern, NodeRange range) {
    return (Selection){.pattern = pattern,
                       .described = true,
                       .whole = planner_uses_indexes(planner),
                       .range = range,
                       .state = SELECTION_PENDING};
}

Offer planner_ask(const Planner *planner, Question question, double to_beat) {
    question.text = planner->text;
    Offer offer = {NULL, question, {.cost = planner->only && !planner->loops ? INFINITY : to_beat}};
    /* Across references, an index may search long for its estimate. With plain traversal's price to
     * beat, it can give up in time. */
    if (!question.pattern && !planner->only && question.automaton->crosses)
        offer.index = index_set_choose(planner->indexes, &scan_path, planner->walk, &offer.question,
                                       &offer.estimate);
    const Index *cheaper = index_set_choose(planner->indexes, planner->only, planner->walk,
                                            &offer.question, &offer.estimate);
    offer.index = cheaper ? cheaper : offer.index;
    if (!offer.index && !question.pattern) /* the executor cannot walk a regular path itself */
        offer.index = index_set_choose(planner->indexes, &scan_path, planner->walk, &offer.question,
                                       &offer.estimate);
    return offer;
}
