/* Predicates that depend on position.
 *
 * The step is still taken for all context nodes at once, with the predicates before the first
 * positional one. Each context node's share of that is then found by searching, not by walking. */
#pragma once

#include "graph/axis_search.h"
#include "query/execute/fetch.h"

/* What a step with a positional predicate selects. */
Selection positions_take_step(Executor *executor, Selection *from, const Step *step);

/* What a step on a horizontal axis selects from one node. The candidates have already passed the
 * predicates that come before the first positional one. */
NodeSet positions_choose(Executor *executor, const Step *step, const AxisCandidates *candidates,
                         NodeId from);

/* The predicates of `(nodes)[…][…]`, which count in document order. */
Selection positions_filter(Executor *executor, Selection *from, const Expression *const *predicates,
                           size_t count);

bool positions_in_slice(Slice slice, size_t position, size_t size);
