#include "query/predicates.h"

#include "graph/join.h"
#include "query/conditions.h"
#include "query/evaluate.h"
#include "query/nodes.h"
#include "query/path.h"
#include "query/values.h"

#include <math.h>

/* For so few nodes, planning costs more than it saves. */
enum { FEW_NODES = 24 };

/* An expression or, if that is NULL, that `steps` reach a node, which passes `test` if any. */
typedef struct {
    const Expression *expression;
    const Step *steps;
    size_t count;
    const ValueTest *test;
    double cost;
} Condition;

typedef VECTOR(Condition) Conditions;

static NodeSet filter(Executor *executor, Selection *from, const Condition *condition);

static Condition path_condition(const Expression *path, const ValueTest *test) {
    return (Condition){NULL, path->steps.items, path->steps.count, test, 0};
}

/* False for a function's empty text, which even a missing node has. `node` tells the document. */
static bool make_test(Executor *executor, const ValueCondition *condition, NodeId node,
                      const ValueTest **made) {
    Value other = evaluate(executor, condition->other, &(Focus){.node = node});
    ValueTest *test = ARENA_NEW(executor->walk.arena, ValueTest);
    *made = test;
    if (condition->type == VALUE_EQUALITY || condition->type == VALUE_RANGE) {
        *test = value_as_test(executor, condition->comparison, other);
        return true;
    }
    Text text = value_string(executor, other);
    *test = (ValueTest){condition->type, COMPARE_EQUAL, 0,
                        arena_copy(executor->walk.arena, &text, 1, sizeof text), 1};
    return text.length > 0;
}

static Offer ask_for_value(Executor *executor, const Selection *on, NodeRange range,
                           const ValueTest *test, bool on_text) {
    double scanning = VALUE_TEST_COST * (double)(range.end - range.first);
    return on->pattern
               ? executor_ask(
                     executor,
                     (Question){
                         .pattern = on->pattern, .value = test, .on_text = on_text, .range = range},
                     scanning)
               : (Offer){0};
}

static double cardinality(Executor *executor, const Selection *of, NodeRange range) {
    return of->described ? (double)index_set_cardinality(executor->indexes, &executor->walk,
                                                         of->pattern, range)
                         : INFINITY;
}

static double guess(Executor *executor, const Selection *on, NodeRange range,
                    const Condition *condition);

static double guess_path(Executor *executor, const Selection *on, NodeRange range,
                         const Condition *condition) {
    Selection reached = *on;
    double best = INFINITY;
    bool on_text = condition->test && condition->count &&
                   step_is_plain_text(&condition->steps[condition->count - 1]);
    for (size_t i = 0; i + on_text < condition->count; i++) {
        const Step *step = &condition->steps[i];
        bool stays = step->axis == AXIS_SELF && step->test.kinds == ALL_KINDS;
        if (step->positional ||
            !(stays || pattern_can_extend(reached.pattern, step->axis, &step->test)))
            return INFINITY;
        reached = selection_describe_step(executor->walk.arena, &reached, step->axis, &step->test);
        for (size_t j = 0; j < step->predicates.count; j++)
            best = fmin(best, guess(executor, &reached, range,
                                    &(Condition){.expression = step->predicates.items[j]}));
    }
    Offer offer = condition->test
                      ? ask_for_value(executor, &reached, range, condition->test, on_text)
                      : (Offer){0};
    if (offer.index)
        return fmin(best, offer.estimate.cost);
    return best < FEW_NODES ? best
                            : fmin(best, cardinality(executor, &reached, range) *
                                             (condition->test ? VALUE_TEST_COST : 1));
}

/* What the condition costs on all the nodes in `range` that are like those of `on`. */
static double guess(Executor *executor, const Selection *on, NodeRange range,
                    const Condition *condition) {
    const Expression *expression = condition->expression;
    if (!expression)
        return guess_path(executor, on, range, condition);
    if (expression->kind == EXPRESSION_AND || expression->kind == EXPRESSION_OR ||
        expression->kind == EXPRESSION_UNION) {
        double cost = expression->kind == EXPRESSION_AND ? INFINITY : 0;
        for (size_t i = 0; i < expression->operands.count; i++) {
            double part = guess(executor, on, range,
                                &(Condition){.expression = expression->operands.items[i]});
            cost = expression->kind == EXPRESSION_AND ? fmin(cost, part) : cost + part;
        }
        return cost;
    }
    ValueCondition value = {.path = expression};
    const ValueTest *test = NULL;
    bool tests = condition_on_value(expression, &value) && !value.other->needs &&
                 make_test(executor, &value, NO_NODE, &test);
    if (!tests && !condition_is_path(expression))
        return INFINITY;
    Condition path = path_condition(tests ? value.path : expression, test);
    return guess_path(executor, on, range, &path);
}

static bool is_worth_planning(const Executor *executor, const Selection *selection) {
    return selection->described && executor_uses_indexes(executor) &&
           (selection->whole || selection->nodes.count > FEW_NODES);
}

/* A path may cross a reference, after which no narrower range holds. */
static NodeRange range_to_plan_in(const Executor *executor, const Selection *selection) {
    if (selection->whole)
        return selection->range;
    return executor->loops && selection->nodes.count
               ? selection_documents(executor, selection->nodes)
               : graph_all(executor->walk.graph);
}

static void add_condition(Executor *executor, Conditions *conditions,
                          const Expression *expression) {
    if (expression->kind != EXPRESSION_AND)
        VECTOR_PUSH(executor->walk.arena, conditions, (Condition){.expression = expression});
    for (size_t i = 0; expression->kind == EXPRESSION_AND && i < expression->operands.count; i++)
        add_condition(executor, conditions, expression->operands.items[i]);
}

static void order_by_cost(Executor *executor, const Selection *on, Conditions *conditions) {
    for (size_t i = 0; i < conditions->count; i++) {
        Condition next = conditions->items[i];
        next.cost = guess(executor, on, range_to_plan_in(executor, on), &next);
        size_t at = i;
        for (; at && conditions->items[at - 1].cost > next.cost; at--)
            conditions->items[at] = conditions->items[at - 1];
        conditions->items[at] = next;
        task_tick(executor->lasting->task, i - at);
    }
}

static NodeSet filter_by_all(Executor *executor, Selection *from, const Conditions *conditions) {
    NodeSet nodes = filter(executor, from, &conditions->items[0]);
    for (size_t i = 1; i < conditions->count && nodes.count; i++) {
        Selection left = selection_narrow(from, nodes);
        nodes = filter(executor, &left, &conditions->items[i]);
    }
    return nodes;
}

/* A type test is so cheap that it goes last with no need to weigh it. */
static NodeSet filter_cheapest_first(Executor *executor, Selection *from, Conditions *conditions) {
    Condition *items = conditions->items;
    if (conditions->count == 2 && items[0].expression &&
        items[0].expression->kind == EXPRESSION_JSON_TYPE) {
        Condition type_test = items[0];
        items[0] = items[1];
        items[1] = type_test;
    } else if (conditions->count > 1 && is_worth_planning(executor, from)) {
        order_by_cost(executor, from, conditions);
    }
    return filter_by_all(executor, from, conditions);
}

/* The nodes of `from` from which the step reaches one of `reached`. */
static NodeSet join_back(Executor *executor, Selection *from, const Step *step, bool by_pattern,
                         NodeSet reached) {
    Walk *walk = &executor->walk;
    if (!reached.count || step->axis == AXIS_SELF)
        return reached;
    if (step->axis == AXIS_CHILD || step->axis == AXIS_ATTRIBUTE)
        return axis_parents(walk, reached);
    if (!by_pattern || from->state != SELECTION_PENDING || !from->pattern)
        return join_backward(walk, selection_nodes(executor, from), step->axis, reached);
    if (step->axis == AXIS_DESCENDANT)
        return selection_confirm(executor, from,
                                 axis_step(walk, reached, AXIS_ANCESTOR, &from->pattern->test));
    return selection_confirm(
        executor, from,
        axis_step(walk, axis_referrers(walk, reached), AXIS_SELF, &from->pattern->test));
}

/* Tries an index for the value test at the end of a path that has come as far as `on`. */
static bool look_up(Executor *executor, Selection *on, const Condition *rest, NodeSet *passed) {
    bool on_text = rest->count == 1 && step_is_plain_text(rest->steps);
    if (!on->whole || !rest->test || rest->count != on_text)
        return false;
    Offer offer = ask_for_value(executor, on, on->range, rest->test, on_text);
    if (!offer.index)
        return false;
    NodeParts parts = executor_accept(executor, &offer);
    NodeSet found = node_parts_merge(executor->walk.arena, &parts);
    *passed =
        selection_confirm(executor, on, on_text ? axis_parents(&executor->walk, found) : found);
    return true;
}

/* `a[p]/b` holds where `a[p][b]` does, so the rest of the path is one more condition on a step. */
static NodeSet semi_join(Executor *executor, Selection *from, const Condition *path) {
    NodeSet passed;
    if (look_up(executor, from, path, &passed))
        return passed;
    if (!path->count) {
        if (!path->test)
            return selection_nodes(executor, from);
        passed = value_test_filter(&executor->walk, executor->text, path->test,
                                   selection_nodes(executor, from));
        executor_note_scan(executor, "a test of each value", passed.count);
        return passed;
    }
    const Step *step = path->steps;
    Selection next = step->positional ? path_take_step(executor, from, step, 0)
                                      : selection_step(executor, from, step);
    Conditions conditions = {0};
    for (size_t i = 0; !step->positional && i < step->predicates.count; i++)
        add_condition(executor, &conditions, step->predicates.items[i]);
    if (path->count > 1 || path->test || !conditions.count)
        VECTOR_PUSH(executor->walk.arena, &conditions,
                    (Condition){NULL, step + 1, path->count - 1, path->test, 0});
    bool by_pattern = next.whole;
    return join_back(executor, from, step, by_pattern,
                     filter_cheapest_first(executor, &next, &conditions));
}

/* For many given nodes it can be cheaper to answer for all that are like them, and intersect. */
static NodeSet filter_by_path(Executor *executor, Selection *from, const Condition *path) {
    enum { COST_PER_STEP = 3 };
    if (from->whole || !from->pattern || !is_worth_planning(executor, from) ||
        (!path->count && !path->test))
        return semi_join(executor, from, path);
    NodeRange range = range_to_plan_in(executor, from);
    Selection all = selection_matching(
        executor, pattern_tree_suffix(executor->walk.arena, from->pattern), range);
    double forwards = (double)(from->nodes.count *
                               (COST_PER_STEP * path->count + (path->test ? VALUE_TEST_COST : 0)));
    if (guess(executor, &all, range, path) >= forwards)
        return semi_join(executor, from, path);
    return node_set_intersect(executor->walk.arena, from->nodes, semi_join(executor, &all, path));
}

static NodeSet filter_by_value(Executor *executor, Selection *from, const Expression *predicate,
                               const ValueCondition *value, NodeId in_document) {
    const ValueTest *test = NULL;
    if (!make_test(executor, value, in_document, &test))
        return selection_nodes(executor, from);
    Condition path = path_condition(value->path, test);
    NodeSet nodes = filter_by_path(executor, from, &path);
    return value->first_only ? evaluate_for_each(executor, predicate, nodes) : nodes;
}

static NodeSet filter_in_document(Executor *executor, Selection *from, const Expression *predicate,
                                  NodeId root) {
    ValueCondition value;
    if (condition_on_value(predicate, &value))
        return filter_by_value(executor, from, predicate, &value, root);
    return value_boolean(evaluate(executor, predicate, &(Focus){.node = root}))
               ? selection_nodes(executor, from)
               : NO_NODES;
}

/* For a predicate that has a part which is the same throughout a document. */
static NodeSet filter_by_document(Executor *executor, Selection *from,
                                  const Expression *predicate) {
    const Graph *graph = executor->walk.graph;
    Arena *arena = executor->walk.arena;
    if (from->whole && graph->named.count == 1)
        return filter_in_document(executor, from, predicate,
                                  graph_roots(arena, graph, graph_all(graph)).ids[0]);
    NodeSet nodes = selection_nodes(executor, from);
    NodeId *out = ARENA_ARRAY(arena, NodeId, nodes.count);
    size_t count = 0;
    executor->loops++;
    for (size_t at = 0; at < nodes.count;) {
        ArenaMark mark = arena_mark(arena);
        NodeRange document = graph_document_of(graph, nodes.ids[at])->nodes;
        Selection here = selection_narrow(
            from, node_set_slice(nodes, at, node_set_seek(nodes, at, document.end)));
        NodeSet passed = filter_in_document(executor, &here, predicate, document.first);
        for (size_t i = 0; i < passed.count; i++)
            out[count++] = passed.ids[i];
        at += here.nodes.count;
        arena_rewind(arena, mark);
    }
    executor->loops--;
    return (NodeSet){out, count};
}

static NodeSet filter_by_any(Executor *executor, Selection *from, const Expressions *choices) {
    NodeParts passed = {0};
    for (size_t i = 0; i < choices->count; i++)
        node_parts_add(executor->walk.arena, &passed,
                       filter(executor, from, &(Condition){.expression = choices->items[i]}));
    return node_parts_merge(executor->walk.arena, &passed);
}

static NodeSet filter(Executor *executor, Selection *from, const Condition *condition) {
    const Expression *predicate = condition->expression;
    if (!from->whole && !selection_nodes(executor, from).count)
        return NO_NODES;
    if (!predicate)
        return filter_by_path(executor, from, condition);
    if (!from->whole && nodes_have_namespaces(executor, from->nodes))
        return evaluate_for_each(executor, predicate, from->nodes);
    if (!predicate->needs)
        return filter_in_document(executor, from, predicate, NO_NODE);
    if (!(predicate->needs & NEEDS_NODE))
        return filter_by_document(executor, from, predicate);
    if (predicate->kind == EXPRESSION_OR || predicate->kind == EXPRESSION_UNION)
        return filter_by_any(executor, from, &predicate->operands);
    if (predicate->kind == EXPRESSION_AND)
        return predicates_filter(executor, from, &predicate, 1, NULL, 0).nodes;
    if (predicate->kind == EXPRESSION_NOT) {
        NodeSet unwanted = filter_by_any(executor, from, &predicate->operands);
        return node_set_subtract(executor->walk.arena, selection_nodes(executor, from), unwanted);
    }
    ValueCondition value;
    if (condition_on_value(predicate, &value))
        return value.other->needs ? filter_by_document(executor, from, predicate)
                                  : filter_by_value(executor, from, predicate, &value, NO_NODE);
    if (!condition_is_path(predicate))
        return evaluate_for_each(executor, predicate, selection_nodes(executor, from));
    Condition path = path_condition(predicate, NULL);
    return filter_by_path(executor, from, &path);
}

/* The steps up to the next that has predicates, as a condition; its count is 0 if there is none. */
static Condition look_ahead(const Step *later, size_t count) {
    enum { FARTHEST = 8 };
    for (size_t i = 0; i < MIN(count, FARTHEST) && step_is_joinable(&later[i]); i++)
        if (later[i].predicates.count)
            return (Condition){NULL, later, i + 1, NULL, 0};
    return (Condition){0};
}

Selection predicates_filter(Executor *executor, Selection *from,
                            const Expression *const *predicates, size_t count, const Step *later,
                            size_t later_count) {
    enum { FAR_CHEAPER = 8 };
    if (!count)
        return *from;
    Conditions conditions = {0};
    for (size_t i = 0; i < count; i++)
        add_condition(executor, &conditions, predicates[i]);
    Condition ahead = look_ahead(later, later_count);
    if (!ahead.count || !from->whole || !from->pattern)
        return selection_narrow(from, filter_cheapest_first(executor, from, &conditions));
    order_by_cost(executor, from, &conditions);
    double usual =
        fmin(conditions.items[0].cost, cardinality(executor, from, from->range) * VALUE_TEST_COST);
    if (usual < FEW_NODES || guess(executor, from, from->range, &ahead) * FAR_CHEAPER >= usual)
        return selection_narrow(from, filter_by_all(executor, from, &conditions));
    Selection promising = selection_narrow(from, filter(executor, from, &ahead));
    return selection_narrow(from, filter_by_all(executor, &promising, &conditions));
}
