/* The planner's choices for the steps of a path: ask an index, join, or walk. */
#pragma once

#include "query/plan/planner.h"

/* An offer for all that the pattern matches in the range. Without one, the executor fetches the
 * pattern less its last step, and takes that step from there. */
Offer plan_pattern(const Planner *planner, const Pattern *pattern, NodeRange range);

typedef struct {
    Offer offer;    /* of candidates to join with; without one, the step is walked */
    double walking; /* what that costs */
} StepPlan;

/* For a step from given nodes. `reached` describes the nodes that it leads to, and may be NULL. */
StepPlan plan_step(const Planner *planner, NodeSet from, Axis axis, const LabelTest *test,
                   const Pattern *reached);

typedef enum { JOIN_NOT_WORTH_IT, JOIN_MERGED, JOIN_EACH_PART } JoinPlan;

/* How to join `from` with the candidates that a step's offer gave. */
JoinPlan plan_join(const StepPlan *step, NodeSet from, const NodeParts *candidates);

/* Whether to find out which candidates are in a pending selection by validating each of them
 * against its automaton, and not by fetching the selection. */
bool plan_validates(const Planner *planner, const Selection *selection, const Automaton *automaton,
                    size_t candidates);

/* How many steps `following-sibling::a[1]` may walk from that many nodes before searching is
 * cheaper. */
size_t plan_sibling_steps(size_t nodes);
