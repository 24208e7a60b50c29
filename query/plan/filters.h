/* The planner's choices for predicates: their order, their direction, and their indexes. */
#pragma once

#include "query/plan/conditions.h"
#include "query/plan/planner.h"

/* One thing that a node must pass. It is `expression` or, if that is NULL, that `steps` lead from
 * the node to one that passes `test`. A NULL `test` passes every node. */
typedef struct {
    const Expression *expression;
    const Step *steps;
    size_t count;
    const ValueTest *test;
    double cost;
} Condition;

typedef VECTOR(Condition) Conditions;

static inline Condition condition_of_path(const Expression *path, const ValueTest *test) {
    return (Condition){NULL, path->steps.items, path->steps.count, test, 0};
}

/* To price `a = 1 + 2`, the planner has to know the 3. Only the executor can evaluate, so it lends
 * `make_test`, which returns NULL for a condition that filters nothing. */
typedef struct {
    const Planner *planner;
    const ValueTest *(*make_test)(void *context, const ValueCondition *condition);
    void *context;
} FilterPlanner;

/* An offer for the nodes that match the pattern of `on` and pass the test. */
Offer plan_value_test(const Planner *planner, const Selection *on, NodeRange range,
                      const ValueTest *test, bool on_text);

/* Puts the cheapest condition first, since the others see only the nodes that it leaves. */
void plan_order(const FilterPlanner *filters, const Selection *on, Conditions *conditions);

/* The same, and looks at the `later` steps of the path too. In `//a[b]/c[@id = 'x']`, it is
 * cheapest to find the one `c` and go up. Returns true if `ahead` is such a condition, to apply
 * before the others. */
bool plan_order_with_look_ahead(const FilterPlanner *filters, const Selection *on,
                                Conditions *conditions, const Step *later, size_t later_count,
                                Condition *ahead);

/* For many given nodes, it can be cheaper to answer a path condition for all nodes that match their
 * pattern, from an index, and to intersect. Returns true if so, with those nodes in `all`. */
bool plan_widens(const FilterPlanner *filters, const Selection *from, const Condition *path,
                 Selection *all);

/* What it costs to answer the condition for all nodes that match the pattern of `on`, with no
 * column. The nodes that an index finds have yet to be joined back. */
double plan_condition_cost(const FilterPlanner *filters, const Selection *on,
                           const Condition *condition);

/* Whether `a > 1 and a < 5` can be one test of each `a`, as `both` has it. That needs at most one
 * `a` for each node, which is so for an attribute, and otherwise only if an index knows it. */
bool plan_joins_bounds(const Planner *planner, const Selection *from, const Condition *both);
