/* The planner's choices about columns. */
#pragma once

#include "index/column/column.h"
#include "query/plan/filters.h"

/* The column that would have what the steps reach from nodes of that label. Returns false unless
 * they are a few child or attribute steps, each to one label and without predicates. */
bool plan_column_for(Label owner, const Step *steps, size_t count, ColumnPlan *plan);

/* The column that would have the key of a condition_on_key for the nodes of `rows`. */
bool plan_column_for_key(Arena *arena, const Labels *labels, const Selection *rows,
                         const Expression *key, ColumnPlan *plan);

/* The learned column, if there is one and the request's `using` allows it. */
const Index *plan_learned_column(const Planner *planner, const ColumnPlan *plan);

/* Whether to read the values of that many nodes as a batch, and not one by one. */
bool plan_batches(const Planner *planner, size_t nodes);

/* The column by which to test the values at the end of a path, or NULL if another way is cheaper.
 */
const Index *plan_column_test(const FilterPlanner *filters, const Selection *from,
                              const Condition *path);
