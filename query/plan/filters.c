#include "query/plan/filters.h"

#include "base/task.h"
#include "query/plan/costs.h"

#include <math.h>
#include <sys/param.h>

Offer plan_value_test(const Planner *planner, const Selection *on, NodeRange range,
                      const ValueTest *test, bool on_text) {
    if (!on->pattern)
        return (Offer){0};
    Question question = {.pattern = on->pattern, .value = test, .on_text = on_text, .range = range};
    return planner_ask(planner, question, VALUE_TEST_COST * (double)(range.end - range.first));
}

static double cardinality(const Planner *planner, const Selection *of, NodeRange range) {
    return of->described
               ? (double)index_set_cardinality(planner->indexes, planner->walk, of->pattern, range)
               : INFINITY;
}

static double cost_of(const FilterPlanner *filters, const Selection *on, NodeRange range,
                      const Condition *condition);

/* A path is answered from its most selective place: a predicate on the way, or its end. */
static double cost_of_path(const FilterPlanner *filters, const Selection *on, NodeRange range,
                           const Condition *path) {
    const Planner *planner = filters->planner;
    Selection reached = *on;
    double best = INFINITY;
    bool on_text = path->test && path->count && step_is_plain_text(&path->steps[path->count - 1]);
    for (size_t i = 0; i + on_text < path->count; i++) {
        const Step *step = &path->steps[i];
        bool stays = step->axis == AXIS_SELF && step->test.kinds == ALL_KINDS;
        if (step->positional ||
            !(stays || pattern_can_extend(reached.pattern, step->axis, &step->test)))
            return INFINITY;
        reached = selection_describe_step(planner->walk->arena, &reached, step->axis, &step->test);
        for (size_t j = 0; j < step->predicates.count; j++)
            best = fmin(best, cost_of(filters, &reached, range,
                                      &(Condition){.expression = step->predicates.items[j]}));
    }
    Offer offer =
        path->test ? plan_value_test(planner, &reached, range, path->test, on_text) : (Offer){0};
    if (offer.index)
        return fmin(best, offer.estimate.cost);
    if (best < MOST_UNPLANNED_NODES)
        return best;
    return fmin(best, cardinality(planner, &reached, range) * (path->test ? VALUE_TEST_COST : 1));
}

/* What it costs to answer the condition for all nodes in `range` that match the pattern of `on`.
 * INFINITY if it has to be evaluated node by node. */
static double cost_of(const FilterPlanner *filters, const Selection *on, NodeRange range,
                      const Condition *condition) {
    const Expression *expression = condition->expression;
    if (!expression)
        return cost_of_path(filters, on, range, condition);
    if (expression->kind == EXPRESSION_AND || expression->kind == EXPRESSION_OR ||
        expression->kind == EXPRESSION_UNION) {
        double cost = expression->kind == EXPRESSION_AND ? INFINITY : 0;
        for (size_t i = 0; i < expression->operands.count; i++) {
            double part = cost_of(filters, on, range,
                                  &(Condition){.expression = expression->operands.items[i]});
            cost = expression->kind == EXPRESSION_AND ? fmin(cost, part) : cost + part;
        }
        return cost;
    }
    ValueCondition value = {.path = expression};
    const ValueTest *test = condition_on_value(expression, &value) && !value.other->needs
                                ? filters->make_test(filters->context, &value)
                                : NULL;
    if (!test && !condition_is_path(expression))
        return INFINITY;
    Condition path = condition_of_path(test ? value.path : expression, test);
    return cost_of_path(filters, on, range, &path);
}

static bool is_worth_planning(const Planner *planner, const Selection *selection) {
    return selection->described && planner_uses_indexes(planner) &&
           (selection->whole || selection->nodes.count > MOST_UNPLANNED_NODES);
}

/* Within a loop, only the nodes' own documents count, or each turn would cost by the collection. */
static NodeRange range_to_plan_in(const Planner *planner, const Selection *selection) {
    if (selection->whole)
        return selection->range;
    const Graph *graph = planner->walk->graph;
    return planner->loops && selection->nodes.count ? selection_documents(graph, selection->nodes)
                                                    : graph_all(graph);
}

static void sort_by_cost(const FilterPlanner *filters, const Selection *on,
                         Conditions *conditions) {
    for (size_t i = 0; i < conditions->count; i++) {
        Condition next = conditions->items[i];
        next.cost = cost_of(filters, on, range_to_plan_in(filters->planner, on), &next);
        size_t at = i;
        for (; at && conditions->items[at - 1].cost > next.cost; at--)
            conditions->items[at] = conditions->items[at - 1];
        conditions->items[at] = next;
        task_tick(filters->planner->walk->arena->task, i - at);
    }
}

/* JSONPath pairs each comparison with a test of the JSON type. That test narrows little and no
 * index serves it, so it goes last without being priced. */
void plan_order(const FilterPlanner *filters, const Selection *on, Conditions *conditions) {
    Condition *items = conditions->items;
    if (conditions->count == 2 && items[0].expression &&
        items[0].expression->kind == EXPRESSION_JSON_TYPE) {
        Condition type_test = items[0];
        items[0] = items[1];
        items[1] = type_test;
    } else if (conditions->count > 1 && is_worth_planning(filters->planner, on)) {
        sort_by_cost(filters, on, conditions);
    }
}

/* The steps up to the next one that has predicates. Its `count` is 0 if there is none. */
static Condition next_filtered_step(const Step *later, size_t count) {
    enum { FARTHEST_LOOK_AHEAD = 8 }; /* keeps planning linear in the length of a path */
    for (size_t i = 0; i < MIN(count, FARTHEST_LOOK_AHEAD) && step_is_joinable(&later[i]); i++)
        if (later[i].predicates.count)
            return (Condition){NULL, later, i + 1, NULL, 0};
    return (Condition){0};
}

bool plan_order_with_look_ahead(const FilterPlanner *filters, const Selection *on,
                                Conditions *conditions, const Step *later, size_t later_count,
                                Condition *ahead) {
    *ahead = next_filtered_step(later, later_count);
    if (!ahead->count || !on->whole || !on->pattern) {
        plan_order(filters, on, conditions);
        return false;
    }
    sort_by_cost(filters, on, conditions);
    double usual = fmin(conditions->items[0].cost,
                        cardinality(filters->planner, on, on->range) * VALUE_TEST_COST);
    return usual >= MOST_UNPLANNED_NODES &&
           cost_of(filters, on, on->range, ahead) * LOOK_AHEAD_ADVANTAGE < usual;
}

bool plan_widens(const FilterPlanner *filters, const Selection *from, const Condition *path,
                 Selection *all) {
    const Planner *planner = filters->planner;
    if (from->whole || !from->pattern || !is_worth_planning(planner, from) ||
        (!path->count && !path->test))
        return false;
    NodeRange range = range_to_plan_in(planner, from);
    *all = planner_select_all(planner, pattern_tree_suffix(planner->walk->arena, from->pattern),
                              range);
    size_t per_node = COST_OF_A_PREDICATE_STEP * path->count + (path->test ? VALUE_TEST_COST : 0);
    return cost_of(filters, all, range, path) < (double)(from->nodes.count * per_node);
}

bool plan_joins_bounds(const Planner *planner, const Selection *from, const Condition *both) {
    const Step *step = both->steps;
    if (!both->count ||
        (both->count == 1 && step->axis == AXIS_ATTRIBUTE && step->test.label != NO_LABEL))
        return true;
    if (both->count > 1 || step->axis != AXIS_CHILD || !from->whole ||
        !pattern_can_extend(from->pattern, step->axis, &step->test))
        return false;
    Selection reached =
        selection_describe_step(planner->walk->arena, from, step->axis, &step->test);
    Question question = {.pattern = reached.pattern,
                         .value = both->test,
                         .wants_only_children = true,
                         .range = from->range};
    return planner_ask(planner, question, INFINITY).index != NULL;
}

double plan_condition_cost(const FilterPlanner *filters, const Selection *on,
                           const Condition *condition) {
    NodeRange range = range_to_plan_in(filters->planner, on);
    Selection all = planner_select_all(
        filters->planner, pattern_tree_suffix(filters->planner->walk->arena, on->pattern), range);
    return cost_of(filters, &all, range, condition);
}
