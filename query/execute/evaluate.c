#include "query/execute/evaluate.h"

#include "query/algebra/function.h"
#include "query/execute/axis_cache.h"
#include "query/execute/memo.h"
#include "query/execute/nodes.h"
#include "query/execute/path.h"
#include "query/execute/positions.h"
#include "query/execute/values.h"
#include "query/plan/caching.h"

#include <assert.h>
#include <math.h>

static NodeRange document_of(const Executor *executor, NodeId node) {
    return graph_document_of(executor->walk.graph, node_in_graph(executor, node))->nodes;
}

Selection evaluate_roots(Executor *executor, const Focus *focus) {
    if (!focus->all)
        return planner_select_all(&executor->planner, NULL, document_of(executor, focus->node));
    if (focus->all->described && !focus->all->pattern)
        return *focus->all;
    NodeSet nodes = fetch_nodes(executor, focus->all);
    NodeList roots = {0};
    for (size_t i = 0; i < nodes.count; i++)
        VECTOR_PUSH(executor->walk.arena, &roots, document_of(executor, nodes.ids[i]).first);
    NodeSet distinct = node_set_sort(executor->walk.arena, &roots);
    if (distinct.count == 1)
        return planner_select_all(&executor->planner, NULL, document_of(executor, distinct.ids[0]));
    return (Selection){.described = true, .nodes = distinct};
}

static Selection start_of(Executor *executor, const Expression *path, const Focus *focus) {
    if (path->operands.count)
        return evaluate_selection(executor, path->operands.items[0], focus);
    if (path->needs & NEEDS_DOCUMENT)
        return evaluate_roots(executor, focus);
    return focus->all ? *focus->all
                      : selection_of(node_set_single(executor->walk.arena, focus->node));
}

static Selection unite(Executor *executor, const Expression *expression, const Focus *focus) {
    NodeParts parts = {0};
    for (size_t i = 0; i < expression->operands.count; i++) {
        NodeSet nodes = evaluate(executor, expression->operands.items[i], focus).nodes;
        node_parts_add(executor->walk.arena, &parts, nodes);
    }
    return selection_of(node_parts_merge(executor->walk.arena, &parts));
}

static Selection select_nodes(Executor *executor, const Expression *expression,
                              const Focus *focus) {
    if (expression->kind == EXPRESSION_UNION)
        return unite(executor, expression, focus);
    if (expression->kind == EXPRESSION_FAILURE) {
        executor->lasting->task->error = *expression->error;
        task_raise(executor->lasting->task);
    }
    Selection start = start_of(executor, expression, focus);
    switch (expression->kind) {
    case EXPRESSION_FILTER:
        return positions_filter(executor, &start, expression->operands.items + 1,
                                expression->operands.count - 1);
    case EXPRESSION_REGULAR:
        return path_run_regular(executor, &start, expression);
    case EXPRESSION_SEGMENTS:
        return selection_of(path_list_segments(executor, &start, expression));
    default:
        return path_follow(executor, &start, &expression->steps);
    }
}

Selection evaluate_selection(Executor *executor, const Expression *expression, const Focus *focus) {
    assert(expression->type == TYPE_NODES);
    if (expression->kind == EXPRESSION_CALL || executor->planner.loops)
        return selection_of(evaluate(executor, expression, focus).nodes);
    return select_nodes(executor, expression, focus);
}

static bool holds(Executor *executor, const Expression *expression, const Focus *focus) {
    if (expression->type != TYPE_NODES || executor->planner.loops)
        return value_boolean(evaluate(executor, expression, focus));
    Selection selection = evaluate_selection(executor, expression, focus);
    return fetch_count(executor, &selection) > 0;
}

static Value argument_for(Executor *executor, Parameter parameter, const Expression *argument,
                          const Focus *focus) {
    if (parameter == PARAMETER_BOOLEAN)
        return BOOLEAN_VALUE(holds(executor, argument, focus));
    Value value = evaluate(executor, argument, focus);
    if (parameter == PARAMETER_NUMBER)
        return NUMBER_VALUE(value_number(executor, value));
    if (parameter != PARAMETER_STRING)
        return value;
    Text text = value_string(executor, value);
    task_tick(executor->lasting->task, text.length / 4);
    return STRING_VALUE(text);
}

static Value call(Executor *executor, const Expression *expression, const Focus *focus) {
    size_t count = expression->operands.count;
    Value *arguments = ARENA_ARRAY(executor->walk.arena, Value, count);
    for (size_t i = 0; i < count; i++)
        arguments[i] = argument_for(executor, function_parameter(expression->function, i),
                                    expression->operands.items[i], focus);
    return expression->function->run(&(Call){executor, arguments, count});
}

static double calculate(Executor *executor, const Expression *expression, const Focus *focus) {
    double left = value_number(executor, evaluate(executor, expression->operands.items[0], focus));
    double right = value_number(executor, evaluate(executor, expression->operands.items[1], focus));
    switch (expression->sign) {
    case '+':
        return left + right;
    case '-':
        return left - right;
    case '*':
        return left * right;
    case '/':
        return left / right;
    default:
        return fmod(left, right);
    }
}

static Value recall(Executor *executor, const Expression *expression, const Focus *focus,
                    Memo **memo);

/* How little this side of a comparison changes from one node of a loop to the next: 2 if it is the
 * same throughout a document or can be looked up, 1 if it is the same for siblings or goes through
 * a reference, and else 0. */
static int steadiness(const Expression *side) {
    if (side->type != TYPE_NODES)
        return 0;
    for (size_t i = 0;
         side->kind == EXPRESSION_PATH && side->needs & NEEDS_NODE && i + 1 < side->steps.count;
         i++)
        if (side->steps.items[i].axis == AXIS_REFERENCE)
            return 1;
    return !(side->needs & NEEDS_NODE) || axis_cache_can_look_up(side)
               ? 2
               : !(side->needs & NEEDS_SELF);
}

static bool compare(Executor *executor, const Expression *expression, const Focus *focus) {
    const Expression *const *sides = expression->operands.items;
    bool mirrored = steadiness(sides[0]) > steadiness(sides[1]);
    Comparison comparison =
        mirrored ? comparison_mirror(expression->comparison) : expression->comparison;
    const Expression *steady = sides[!mirrored];
    Value left = evaluate(executor, sides[mirrored], focus);
    bool found;
    if (executor->planner.loops && comparison == COMPARE_EQUAL && axis_cache_can_look_up(steady) &&
        axis_cache_look_up(executor, steady, focus->node, left, &found))
        return found;
    Memo *memo;
    Value right = recall(executor, steady, focus, &memo);
    Memo *hub = executor->last_hub;
    if (!memo && hub && right.type == TYPE_NODES && right.nodes.ids == hub->value.nodes.ids &&
        right.nodes.count == hub->value.nodes.count &&
        (hub->tested_by == expression || !hub->tested_by)) {
        hub->tested_by = expression;
        memo = hub;
    }
    return memo ? memo_compare(executor, left, comparison, memo)
                : value_compare(executor, left, comparison, right);
}

static bool has_json_type(const Graph *graph, const Expression *test, NodeId node) {
    return node < graph->count &&
           test->json_types >>
                   graph_json_type(graph, test->of_parent ? graph->parents[node] : node) &
               1;
}

static Value compute(Executor *executor, const Expression *expression, const Focus *focus) {
    const Expression *const *operands = expression->operands.items;
    Selection selection;
    switch (expression->kind) {
    case EXPRESSION_LITERAL:
        return expression->literal;
    case EXPRESSION_OR:
    case EXPRESSION_AND: {
        bool decisive = expression->kind == EXPRESSION_OR;
        for (size_t i = 0; i < expression->operands.count; i++)
            if (holds(executor, operands[i], focus) == decisive)
                return BOOLEAN_VALUE(decisive);
        return BOOLEAN_VALUE(!decisive);
    }
    case EXPRESSION_NOT:
        return BOOLEAN_VALUE(!holds(executor, operands[0], focus));
    case EXPRESSION_COMPARE:
        return BOOLEAN_VALUE(compare(executor, expression, focus));
    case EXPRESSION_ARITHMETIC:
        return NUMBER_VALUE(calculate(executor, expression, focus));
    case EXPRESSION_CALL:
        return call(executor, expression, focus);
    case EXPRESSION_POSITION:
        return NUMBER_VALUE((double)focus->position);
    case EXPRESSION_LAST:
        return NUMBER_VALUE((double)focus->size);
    case EXPRESSION_SLICE:
        return BOOLEAN_VALUE(positions_in_slice(expression->slice, focus->position, focus->size));
    case EXPRESSION_JSON_TYPE:
        return BOOLEAN_VALUE(has_json_type(executor->walk.graph, expression, focus->node));
    case EXPRESSION_COUNT:
        selection = evaluate_selection(executor, operands[0], focus);
        return NUMBER_VALUE((double)fetch_count(executor, &selection));
    default:
        selection = select_nodes(executor, expression, focus);
        return NODES_VALUE(fetch_nodes(executor, &selection));
    }
}

/* The node under which a memo of the expression is kept: the document node, the parent or the
 * context node, whichever the value depends on. NO_NODE if it gets no memo. */
static NodeId memo_key(const Executor *executor, const Expression *expression, NodeId node) {
    if (!executor->planner.loops || expression->kind == EXPRESSION_LITERAL ||
        expression->needs & NEEDS_POSITION)
        return NO_NODE;
    if (!(expression->needs & NEEDS_NODE))
        return expression->needs ? document_of(executor, node).first : 0;
    if (expression->needs & NEEDS_SELF)
        return plan_is_nested_loop(&executor->planner, expression) ? node : NO_NODE;
    return node_is_namespace(executor, node) ? node_in_graph(executor, node)
                                             : executor->walk.graph->parents[node];
}

/* Returns the value, from a memo if there is one. `memo` gets the memo, or NULL. */
static Value recall(Executor *executor, const Expression *expression, const Focus *focus,
                    Memo **memo) {
    task_tick(executor->lasting->task, 2);
    NodeId key = memo_key(executor, expression, focus->node);
    *memo = key == NO_NODE ? NULL : memo_find(executor, expression, key);
    if (*memo)
        return (*memo)->value;
    uint64_t before = executor->walk.visited;
    Value value = compute(executor, expression, focus);
    if (key != NO_NODE &&
        plan_keeps_memo(&executor->planner, expression, value, executor->walk.visited - before))
        *memo = memo_keep(executor, expression, key, value);
    return value;
}

Value evaluate(Executor *executor, const Expression *expression, const Focus *focus) {
    Memo *unused;
    return recall(executor, expression, focus, &unused);
}

NodeSet evaluate_for_each(Executor *executor, const Expression *predicate, NodeSet nodes) {
    assert(!(predicate->needs & NEEDS_POSITION));
    Arena *arena = executor->walk.arena;
    NodeId *out = ARENA_ARRAY(arena, NodeId, nodes.count);
    size_t count = 0;
    ArenaMark mark = arena_mark(arena);
    executor->planner.loops++;
    for (size_t i = 0; i < nodes.count; i++) {
        out[count] = nodes.ids[i];
        if (predicate->kind == EXPRESSION_JSON_TYPE) {
            count += has_json_type(executor->walk.graph, predicate, nodes.ids[i]);
            continue;
        }
        count += value_boolean(evaluate(executor, predicate, &(Focus){.node = nodes.ids[i]}));
        arena_rewind(arena, mark);
    }
    executor->planner.loops--;
    walk_visit(&executor->walk, nodes.count);
    executor_note_scan(executor, "a predicate for each node", count);
    return (NodeSet){out, count};
}
