#include "query/evaluate.h"

#include "query/functions.h"
#include "query/nodes.h"
#include "query/path.h"
#include "query/positions.h"
#include "query/values.h"

#include <math.h>

static NodeRange document_of(const Executor *executor, NodeId node) {
    return graph_document_of(executor->walk.graph, node_in_graph(executor, node))->nodes;
}

static Selection roots_of(Executor *executor, const Focus *focus) {
    if (!focus->all)
        return selection_matching(executor, NULL, document_of(executor, focus->node));
    if (focus->all->described && !focus->all->pattern)
        return *focus->all;
    NodeSet nodes = selection_nodes(executor, focus->all);
    NodeList roots = {0};
    for (size_t i = 0; i < nodes.count; i++)
        VECTOR_PUSH(executor->walk.arena, &roots, document_of(executor, nodes.ids[i]).first);
    NodeSet distinct = node_set_sort(executor->walk.arena, &roots);
    if (distinct.count == 1)
        return selection_matching(executor, NULL, document_of(executor, distinct.ids[0]));
    return (Selection){.described = true, .nodes = distinct};
}

static Selection start_of(Executor *executor, const Expression *path, const Focus *focus) {
    if (path->operands.count)
        return evaluate_selection(executor, path->operands.items[0], focus);
    if (path->needs & NEEDS_DOCUMENT)
        return roots_of(executor, focus);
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
    if (expression->kind == EXPRESSION_CALL || executor->loops)
        return selection_of(evaluate(executor, expression, focus).nodes);
    return select_nodes(executor, expression, focus);
}

static bool holds(Executor *executor, const Expression *expression, const Focus *focus) {
    if (expression->type != TYPE_NODES || executor->loops)
        return value_boolean(evaluate(executor, expression, focus));
    Selection selection = evaluate_selection(executor, expression, focus);
    return selection_count(executor, &selection) > 0;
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
    case EXPRESSION_COMPARE: {
        Value left = evaluate(executor, operands[0], focus);
        return BOOLEAN_VALUE(value_compare(executor, left, expression->comparison,
                                           evaluate(executor, operands[1], focus)));
    }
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
        return NUMBER_VALUE((double)selection_count(executor, &selection));
    default:
        selection = select_nodes(executor, expression, focus);
        return NODES_VALUE(selection_nodes(executor, &selection));
    }
}

static Value recall(Executor *executor, const Expression *expression, const Focus *focus,
                    NodeId key, size_t most_nodes) {
    uint64_t *number = map_at(&executor->numbered, (uintptr_t)expression);
    if (!*number)
        *number = executor->numbered.count;
    Pair name = pair_of((uint32_t)*number, key);
    uint64_t known = map_get(&executor->known, name);
    if (known)
        return executor->values.items[known - 1];
    Value value = compute(executor, expression, focus);
    if (value.type == TYPE_NODES && value.nodes.count > most_nodes)
        return value;
    if (value.type == TYPE_NODES)
        value.nodes = node_set_copy(executor->lasting, value.nodes);
    if (value.type == TYPE_STRING)
        value.text = text_copy(executor->lasting, value.text);
    VECTOR_PUSH(executor->lasting, &executor->values, value);
    *map_at(&executor->known, name) = executor->values.count;
    return value;
}

/* In a loop, what is the same throughout a document is worked out once. So is, for each node, a
 * path with predicates within another loop, or nested predicates would take exponential time. */
Value evaluate(Executor *executor, const Expression *expression, const Focus *focus) {
    enum { MOST_NODES_KEPT = 1024 };
    task_tick(executor->lasting->task, 2);
    if (!executor->loops || expression->kind == EXPRESSION_LITERAL ||
        expression->needs & NEEDS_POSITION)
        return compute(executor, expression, focus);
    if (!(expression->needs & NEEDS_NODE))
        return recall(executor, expression, focus,
                      expression->needs ? document_of(executor, focus->node).first : 0, SIZE_MAX);
    bool nests = expression->kind == EXPRESSION_FILTER || expression->kind == EXPRESSION_SEGMENTS ||
                 (expression->kind == EXPRESSION_PATH && expression->height > 2);
    return nests && executor->loops > 1
               ? recall(executor, expression, focus, focus->node, MOST_NODES_KEPT)
               : compute(executor, expression, focus);
}

NodeSet evaluate_for_each(Executor *executor, const Expression *predicate, NodeSet nodes) {
    Arena *arena = executor->walk.arena;
    NodeId *out = ARENA_ARRAY(arena, NodeId, nodes.count);
    size_t count = 0;
    ArenaMark mark = arena_mark(arena);
    executor->loops++;
    for (size_t i = 0; i < nodes.count; i++) {
        out[count] = nodes.ids[i];
        if (predicate->kind == EXPRESSION_JSON_TYPE) {
            count += has_json_type(executor->walk.graph, predicate, nodes.ids[i]);
            continue;
        }
        count += value_boolean(evaluate(executor, predicate, &(Focus){.node = nodes.ids[i]}));
        arena_rewind(arena, mark);
    }
    executor->loops--;
    walk_visit(&executor->walk, nodes.count);
    executor_note_scan(executor, "a predicate for each node", count);
    return (NodeSet){out, count};
}
