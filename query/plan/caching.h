/* The planner's choices of what to keep from one turn of a loop over nodes to the next. */
#pragma once

#include "query/algebra/expression.h"
#include "query/plan/planner.h"

/* Whether the expression is a loop within two others. Such a one gets a memo for each context node,
 * or nested predicates would take time exponential in their depth. */
static inline bool plan_is_nested_loop(const Planner *planner, const Expression *expression) {
    return planner->loops > 1 &&
           (expression->kind == EXPRESSION_FILTER || expression->kind == EXPRESSION_SEGMENTS ||
            (expression->kind == EXPRESSION_PATH && expression->height > 2));
}

/* Whether to keep a value that took `visited` node visits as a memo. */
bool plan_keeps_memo(const Planner *planner, const Expression *expression, Value value,
                     uint64_t visited);

/* Whether to sort the values of a memo's nodes, so that a comparison can search them. */
bool plan_sorts_memo(size_t nodes);

/* What a walk along a horizontal axis cost beyond a search in an axis cache. */
uint64_t plan_excess_of_walk(uint64_t visited);
/* Whether walks with that much excess in all justify filling the cache for the document. */
bool plan_fills_axis_cache(uint64_t excess, NodeRange document);
