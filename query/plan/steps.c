#include "query/plan/steps.h"

#include "index/paths/validation.h"
#include "query/plan/costs.h"

#include <sys/param.h>

static Offer ask_for(const Planner *planner, const Pattern *pattern, NodeRange range,
                     double to_beat) {
    const Automaton *automaton =
        automaton_of_pattern(planner->walk->arena, planner->walk->graph, pattern);
    return planner_ask(
        planner, (Question){.automaton = automaton, .pattern = pattern, .range = range}, to_beat);
}

/* What the pattern costs without an offer for all of it: a look-up of its steps up to the first
 * reference, or of all but the last, and then each further step from those nodes. */
static double cost_of_stepping(const Planner *planner, const Pattern *pattern, NodeRange range) {
    double scanning = MAX(range.end - range.first, COST_OF_ASKING);
    if (!pattern->crosses && (pattern->axis != AXIS_CHILD || pattern->test.label == NO_LABEL))
        return scanning;
    const Pattern *before = pattern->previous;
    while (before && before->crosses)
        before = before->previous;
    double sources = (double)index_set_cardinality(planner->indexes, planner->walk, before, range);
    return (pattern->crosses ? COST_OF_JOINING : COST_OF_A_CHILD_STEP) * sources *
               (pattern->length - (before ? before->length : 0)) +
           COST_OF_ASKING;
}

Offer plan_pattern(const Planner *planner, const Pattern *pattern, NodeRange range) {
    Offer offer =
        ask_for(planner, pattern, range,
                planner->loops || pattern->crosses ? COST_OF_ASKING : COST_OF_A_CHEAP_OFFER);
    return offer.index || planner->only
               ? offer
               : ask_for(planner, pattern, range, cost_of_stepping(planner, pattern, range));
}

/* Estimated from a sample of the nodes, and from the first children of each. */
static double cost_of_walking(const Graph *graph, NodeSet from, Axis axis, const LabelTest *test) {
    /* Together about COST_OF_ASKING, so that estimating never costs more than asking would. */
    enum { SAMPLED_NODES = 4, SAMPLED_CHILDREN = 64 };
    size_t samples = MIN(from.count, SAMPLED_NODES);
    double cost = 0;
    for (size_t i = 0; i < samples; i++) {
        NodeId node = from.ids[i * from.count / samples];
        NodeId child = node + 1;
        double seen = 1;
        for (; axis != AXIS_DESCENDANT && child < graph->ends[node] && seen < SAMPLED_CHILDREN;
             child = graph->ends[child])
            seen++;
        double size = graph->ends[node] - node;
        if (axis == AXIS_DESCENDANT)
            cost += 1 + size / NODES_SCANNED_PER_VISIT;
        else
            cost += test->kinds == KIND_BIT(NODE_ATTRIBUTE) ? 2 : seen * size / (child - node);
    }
    return cost * (double)from.count / (double)samples;
}

/* An offer has to cost under half of the walk, which leaves the other half for the join. */
StepPlan plan_step(const Planner *planner, NodeSet from, Axis axis, const LabelTest *test,
                   const Pattern *reached) {
    const Graph *graph = planner->walk->graph;
    bool descends = axis == AXIS_CHILD || axis == AXIS_ATTRIBUTE || axis == AXIS_DESCENDANT;
    bool may_pay =
        descends && reached && from.count && test->kinds && planner_uses_indexes(planner);
    StepPlan plan = {.walking = may_pay ? cost_of_walking(graph, from, axis, test) : 0};
    if (plan.walking < COST_OF_ASKING + 2 * (double)from.count || (planner->only && planner->loops))
        return plan;
    NodeRange range = from.count == 1 && !planner->only ? graph_subtree(graph, from.ids[0])
                                                        : selection_documents(graph, from);
    Offer offer = ask_for(planner, pattern_tree_suffix(planner->walk->arena, reached), range,
                          plan.walking / 2);
    if (offer.index && offer.estimate.cost < plan.walking)
        plan.offer = offer;
    return plan;
}

JoinPlan plan_join(const StepPlan *step, NodeSet from, const NodeParts *candidates) {
    double apart = (double)(candidates->count * from.count);
    double merged = (double)(COST_OF_MERGING * node_parts_count(candidates));
    if (MIN(apart, merged) > step->walking)
        return JOIN_NOT_WORTH_IT;
    return merged < apart ? JOIN_MERGED : JOIN_EACH_PART;
}

bool plan_validates(const Planner *planner, const Selection *selection, const Automaton *automaton,
                    size_t candidates) {
    double validating = validation_cost(automaton) * (double)candidates;
    return validating < COST_OF_ASKING ||
           validating < (double)index_set_cardinality(planner->indexes, planner->walk,
                                                      selection->pattern, selection->range);
}

/* From one node, a walk never visits more siblings than listing them would. */
size_t plan_sibling_steps(size_t nodes) {
    return nodes == 1 ? SIZE_MAX : COST_OF_SEARCHING * nodes;
}
