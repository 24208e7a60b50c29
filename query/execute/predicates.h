/* Predicates that do not depend on position, for a whole selection at once.
 *
 * A path in a predicate is a semi-join: its end is found first, from an index where one serves, and
 * then joined back step by step. Of several conditions the cheapest goes first, and the rest see
 * only what it leaves. What fits none of that is evaluated for each node. */
#pragma once

#include "query/execute/fetch.h"
#include "query/plan/filters.h"

/* The nodes that pass all `count` predicates. `later` are the steps that follow in the path: if
 * one of them has a far more selective predicate, it narrows the selection first. */
Selection predicates_filter(Executor *executor, Selection *from,
                            const Expression *const *predicates, size_t count, const Step *later,
                            size_t later_count);

/* For a step such as `text()[contains(., 'x')]`: takes it with its first predicate, into `passed`,
 * if an index serves that. */
bool predicates_look_up_texts(Executor *executor, Selection *from, const Step *step,
                              Selection *passed);

/* The same as predicates_filter for conditions, of which there is at least one. Reorders them. */
Selection predicates_filter_conditions(Executor *executor, Selection *from, Conditions *conditions);
