/* The planner: chooses how each piece of a query is answered.
 *
 * There is no plan ahead of time. The executor asks at each step, when it knows how many nodes it
 * really has. The questions are about paths (steps.h), predicates (filters.h) and what to keep
 * between the turns of a loop (caching.h). All costs are in costs.h. */
#pragma once

#include "index/index_set.h"
#include "query/algebra/selection.h"

typedef struct {
    Walk *walk;
    TextReader *text;
    const IndexSet *indexes;
    const AccessPath *only; /* the request's `using`; NULL for the cheapest */
    size_t loops;           /* how many loops over single nodes the executor is in */
} Planner;

/* Whether anything but plain traversal may be used. */
bool planner_uses_indexes(const Planner *planner);

/* A pending selection of all that the pattern matches in the range. */
Selection planner_select_all(const Planner *planner, const Pattern *pattern, NodeRange range);

/* An index's offer to answer a question, and its price. */
typedef struct {
    const Index *index; /* NULL if there is no offer */
    Question question;
    Estimate estimate;
} Offer;

/* The cheapest offer that costs less than `to_beat`. The access path of `only` need not beat it. */
Offer planner_ask(const Planner *planner, Question question, double to_beat);
