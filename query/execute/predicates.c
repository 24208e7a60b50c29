#include "query/execute/predicates.h"

#include "graph/join.h"
#include "query/algebra/function.h"
#include "query/execute/columns.h"
#include "query/execute/evaluate.h"
#include "query/execute/nodes.h"
#include "query/execute/path.h"
#include "query/execute/values.h"
#include "query/plan/filters.h"

static NodeSet filter(Executor *executor, Selection *from, const Condition *condition);

/* The test that the nodes at the end of the condition's path must pass, in the document of `node`.
 * Returns NULL for `contains(x, '')` and the like, which hold even when `x` is missing, and so have
 * to be evaluated node by node. */
static const ValueTest *make_test(Executor *executor, const ValueCondition *condition,
                                  NodeId node) {
    Value other = evaluate(executor, condition->other, &(Focus){.node = node});
    ValueTest *test = ARENA_NEW(executor->walk.arena, ValueTest);
    if (condition->path->type == TYPE_NUMBER)
        other = NUMBER_VALUE(value_number(executor, other));
    if (condition->type == VALUE_EQUALITY || condition->type == VALUE_RANGE) {
        *test = value_as_test(executor, condition->comparison, other);
        return test;
    }
    Text text = value_string(executor, other);
    *test = (ValueTest){condition->type,
                        .texts = arena_copy(executor->walk.arena, &text, 1, sizeof text),
                        .text_count = 1};
    if (condition->type == VALUE_WORDS) {
        Text language = condition->language
                            ? value_string(executor, evaluate(executor, condition->language,
                                                              &(Focus){.node = node}))
                            : TEXT("");
        test->words = executor_words(executor, text, language);
        if (!test->words)
            return NULL;
    }
    return value_test_accepts(test, TEXT("")) ? NULL : test;
}

static const ValueTest *make_constant_test(void *executor, const ValueCondition *condition) {
    return make_test(executor, condition, NO_NODE);
}

static FilterPlanner filter_planner(Executor *executor) {
    return (FilterPlanner){&executor->planner, make_constant_test, executor};
}

/* `a and b` counts as two conditions. */
static void add_condition(Executor *executor, Conditions *conditions,
                          const Expression *expression) {
    if (expression->kind != EXPRESSION_AND)
        VECTOR_PUSH(executor->walk.arena, conditions, (Condition){.expression = expression});
    for (size_t i = 0; expression->kind == EXPRESSION_AND && i < expression->operands.count; i++)
        add_condition(executor, conditions, expression->operands.items[i]);
}

/* The condition as a path and a test, if it is one bound of a range or an order. */
static bool read_bound(Executor *executor, const Condition *condition, Condition *bound) {
    ValueCondition value;
    *bound = *condition;
    if (condition->expression) {
        if (!condition_on_value(condition->expression, &value) || value.type != VALUE_RANGE ||
            value.other->needs)
            return false;
        *bound = condition_of_path(value.path, make_test(executor, &value, NO_NODE));
    }
    const ValueTest *test = bound->test;
    return test && (test->type == VALUE_RANGE || test->type == VALUE_ORDER) &&
           test->comparison > COMPARE_UNEQUAL && !test->also;
}

static bool have_same_path(const Condition *a, const Condition *b) {
    ColumnPlan plans[2];
    return plan_column_for(NO_LABEL, a->steps, a->count, &plans[0]) &&
           plan_column_for(NO_LABEL, b->steps, b->count, &plans[1]) &&
           column_plans_equal(&plans[0], &plans[1]);
}

/* Makes one condition of two bounds that follow each other, as in `a > 1 and a < 5`. */
static void join_bounds(Executor *executor, const Selection *from, Conditions *conditions) {
    Condition *items = conditions->items;
    for (size_t i = 0;
         i + 1 < conditions->count && planner_uses_indexes(&executor->planner) && from->described;
         i++) {
        Condition both;
        Condition second;
        if (!read_bound(executor, &items[i], &both) ||
            !read_bound(executor, &items[i + 1], &second) || both.test->type != second.test->type ||
            !have_same_path(&both, &second))
            continue;
        ValueTest *test = arena_copy(executor->walk.arena, both.test, 1, sizeof *test);
        test->also = second.test;
        both.test = test;
        if (!plan_joins_bounds(&executor->planner, from, &both))
            continue;
        items[i] = both;
        memmove(&items[i + 1], &items[i + 2], (--conditions->count - i - 1) * sizeof *items);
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

/* Returns the nodes of `from` from which the step leads to one of `reached`. `by_pattern` says that
 * the step was taken on the pattern alone, so `from` need not be fetched. */
static NodeSet join_back(Executor *executor, Selection *from, const Step *step, bool by_pattern,
                         NodeSet reached) {
    Walk *walk = &executor->walk;
    if (!reached.count || step->axis == AXIS_SELF)
        return reached;
    if (step->axis == AXIS_CHILD || step->axis == AXIS_ATTRIBUTE)
        return axis_parents(walk, reached);
    if (!by_pattern || from->state != SELECTION_PENDING || !from->pattern)
        return join_backward(walk, fetch_nodes(executor, from), step->axis, reached);
    if (step->axis == AXIS_DESCENDANT)
        return fetch_confirm(executor, from,
                             axis_step(walk, reached, AXIS_ANCESTOR, &from->pattern->test));
    return fetch_confirm(
        executor, from,
        axis_step(walk, axis_referrers(walk, reached), AXIS_SELF, &from->pattern->test));
}

/* Tries an index for the value test at the end of a path that has come as far as `on`. */
static bool look_up(Executor *executor, Selection *on, const Condition *rest, NodeSet *passed) {
    bool on_text = rest->count == 1 && step_is_plain_text(rest->steps);
    if (!on->whole || !rest->test || rest->count != on_text)
        return false;
    Offer offer = plan_value_test(&executor->planner, on, on->range, rest->test, on_text);
    if (!offer.index)
        return false;
    NodeParts parts = executor_accept(executor, &offer);
    NodeSet found = node_parts_merge(executor->walk.arena, &parts);
    *passed = fetch_confirm(executor, on, on_text ? axis_parents(&executor->walk, found) : found);
    return true;
}

/* `a[p]/b` holds where `a[p][b]` does, so the rest of the path is one more condition on a step. */
static NodeSet semi_join(Executor *executor, Selection *from, const Condition *path) {
    NodeSet passed;
    if (look_up(executor, from, path, &passed))
        return passed;
    if (!path->count) {
        if (!path->test)
            return fetch_nodes(executor, from);
        passed = value_test_filter(&executor->walk, executor->text, path->test,
                                   fetch_nodes(executor, from));
        executor_note_scan(executor, "a test of each value", passed.count);
        return passed;
    }
    const Step *step = path->steps;
    Selection next = step->positional ? path_take_step(executor, from, step, 0)
                                      : fetch_step(executor, from, step);
    Conditions conditions = {0};
    for (size_t i = 0; !step->positional && i < step->predicates.count; i++)
        add_condition(executor, &conditions, step->predicates.items[i]);
    if (path->count > 1 || path->test || !conditions.count)
        VECTOR_PUSH(executor->walk.arena, &conditions,
                    (Condition){NULL, step + 1, path->count - 1, path->test, 0});
    bool by_pattern = next.whole;
    FilterPlanner filters = filter_planner(executor);
    plan_order(&filters, &next, &conditions);
    return join_back(executor, from, step, by_pattern, filter_by_all(executor, &next, &conditions));
}

static NodeSet filter_by_path(Executor *executor, Selection *from, const Condition *path) {
    FilterPlanner filters = filter_planner(executor);
    const Index *column = plan_column_test(&filters, from, path);
    if (column)
        return columns_filter(executor, from, column, path->test);
    Selection all;
    if (!plan_widens(&filters, from, path, &all))
        return semi_join(executor, from, path);
    return node_set_intersect(executor->walk.arena, from->nodes, semi_join(executor, &all, path));
}

static NodeSet filter_by_value(Executor *executor, Selection *from, const Expression *predicate,
                               const ValueCondition *value, NodeId in_document) {
    const ValueTest *test = make_test(executor, value, in_document);
    if (!test || (predicate->kind == EXPRESSION_CALL && predicate->function->can_fail &&
                  !planner_uses_indexes(&executor->planner)))
        return evaluate_for_each(executor, predicate, fetch_nodes(executor, from));
    Condition path = condition_of_path(value->path, test);
    NodeSet nodes = filter_by_path(executor, from, &path);
    bool is_settled = !value->is_loose && (!value->first_only ||
                                           columns_reach_one(executor, nodes, &value->path->steps));
    return is_settled ? nodes : evaluate_for_each(executor, predicate, nodes);
}

/* Tests an expression of each node by a column that has its values. Returns false if there is none.
 */
static bool filter_by_key(Executor *executor, Selection *from, const Expression *predicate,
                          NodeSet *passed) {
    ValueCondition value;
    ColumnPlan plan;
    if ((!from->whole && !plan_batches(&executor->planner, from->nodes.count)) ||
        !condition_on_key(predicate, &value) ||
        !plan_column_for_key(executor->walk.arena, &executor->walk.graph->labels, from, value.path,
                             &plan))
        return false;
    const Index *index = plan_learned_column(&executor->planner, &plan);
    const ValueTest *test = index ? make_test(executor, &value, NO_NODE) : NULL;
    if (!test)
        return false;
    *passed = columns_filter(executor, from, index, test);
    if (value.is_loose || ((const Column *)index->state)->types >> CELL_UNSURE & 1)
        *passed = evaluate_for_each(executor, predicate, *passed);
    return true;
}

bool predicates_look_up_texts(Executor *executor, Selection *from, const Step *step,
                              Selection *passed) {
    ValueCondition value;
    const Pattern *pattern;
    if (!from->whole ||
        !condition_on_texts(executor->walk.arena, from->pattern, step, &value, &pattern))
        return false;
    Selection parents = planner_select_all(&executor->planner, pattern, from->range);
    const ValueTest *test = make_test(executor, &value, NO_NODE);
    Offer offer =
        test ? plan_value_test(&executor->planner, &parents, from->range, test, true) : (Offer){0};
    if (!offer.index)
        return false;
    NodeParts parts = executor_accept(executor, &offer);
    NodeSet texts = node_parts_merge(executor->walk.arena, &parts);
    NodeSet confirmed = fetch_confirm(executor, &parents, axis_parents(&executor->walk, texts));
    *passed = selection_of(join_forward(&executor->walk, confirmed, AXIS_CHILD, texts));
    return true;
}

static NodeSet filter_in_document(Executor *executor, Selection *from, const Expression *predicate,
                                  NodeId root) {
    ValueCondition value;
    if (condition_on_value(predicate, &value))
        return filter_by_value(executor, from, predicate, &value, root);
    return value_boolean(evaluate(executor, predicate, &(Focus){.node = root}))
               ? fetch_nodes(executor, from)
               : NO_NODES;
}

/* For a predicate such as `[@a = /b/@c]`, a part of which is the same throughout a document. */
static NodeSet filter_by_document(Executor *executor, Selection *from,
                                  const Expression *predicate) {
    const Graph *graph = executor->walk.graph;
    Arena *arena = executor->walk.arena;
    if (from->whole && graph->named.count == 1)
        return filter_in_document(executor, from, predicate,
                                  graph_roots(arena, graph, graph_all(graph)).ids[0]);
    NodeSet nodes = fetch_nodes(executor, from);
    NodeId *out = ARENA_ARRAY(arena, NodeId, nodes.count);
    size_t count = 0;
    executor->planner.loops++;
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
    executor->planner.loops--;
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
    if (!from->whole && !fetch_nodes(executor, from).count)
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
        return node_set_subtract(executor->walk.arena, fetch_nodes(executor, from), unwanted);
    }
    NodeSet passed;
    if (filter_by_key(executor, from, predicate, &passed))
        return passed;
    ValueCondition value;
    if (condition_on_value(predicate, &value))
        return value.other->needs ? filter_by_document(executor, from, predicate)
                                  : filter_by_value(executor, from, predicate, &value, NO_NODE);
    if (!condition_is_path(predicate))
        return evaluate_for_each(executor, predicate, fetch_nodes(executor, from));
    Condition path = condition_of_path(predicate, NULL);
    return filter_by_path(executor, from, &path);
}

Selection predicates_filter(Executor *executor, Selection *from,
                            const Expression *const *predicates, size_t count, const Step *later,
                            size_t later_count) {
    if (!count)
        return *from;
    Conditions conditions = {0};
    for (size_t i = 0; i < count; i++)
        add_condition(executor, &conditions, predicates[i]);
    join_bounds(executor, from, &conditions);
    FilterPlanner filters = filter_planner(executor);
    Condition ahead;
    if (!plan_order_with_look_ahead(&filters, from, &conditions, later, later_count, &ahead))
        return selection_narrow(from, filter_by_all(executor, from, &conditions));
    Selection promising = selection_narrow(from, filter(executor, from, &ahead));
    return selection_narrow(from, filter_by_all(executor, &promising, &conditions));
}

Selection predicates_filter_conditions(Executor *executor, Selection *from,
                                       Conditions *conditions) {
    FilterPlanner filters = filter_planner(executor);
    join_bounds(executor, from, conditions);
    plan_order(&filters, from, conditions);
    return selection_narrow(from, filter_by_all(executor, from, conditions));
}
