/* Finds some of the nodes that a part of a query is about, so that advice can rest on the data. */
#pragma once

#include "query/execute/run.h"

/* The steps that lead to a place in a query, last first. Predicates are left aside. */
typedef struct Trail {
    const Step *step;
    const struct Trail *before; /* NULL at the root, or where nothing more is known */
} Trail;

/* The label of the nodes that the trail leads to, or NO_LABEL. `trail` may be NULL. */
static inline Label trail_label(const Trail *trail) {
    return trail && trail->step->test.kinds ? trail->step->test.label : NO_LABEL;
}

/* The nodes in `range` that fit the end of the trail, as far back as it has child steps. */
NodeSet samples_in(Executor *executor, const Trail *trail, NodeRange range);

/* The same for the start of `range`: as much of it as costs less than the query did. */
NodeSet samples_of(Executor *executor, const Trail *trail, NodeRange range);
