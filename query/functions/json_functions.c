#include "query/functions/json_functions.h"

#include "base/number.h"
#include "base/sort.h"
#include "query/execute/values.h"
#include "query/functions/regex.h"

#define NOTHING NODES_VALUE(NO_NODES)

/* A scalar's node becomes a literal. */
static Value unwrap(Executor *executor, Value value) {
    if (value.type != TYPE_NODES || !value.nodes.count)
        return value;
    JsonType type = graph_json_type(executor->walk.graph, value.nodes.ids[0]);
    if (type == JSON_STRING)
        return STRING_VALUE(value_string(executor, value));
    if (type == JSON_NUMBER) {
        Text text = text_reader_value(executor->text, value.nodes.ids[0]);
        double number = number_parse(text);
        return (Value){TYPE_NUMBER, .number = number, .excess = number_excess(text, number)};
    }
    if (type == JSON_NULL)
        return (Value){.type = TYPE_NULL};
    return type == JSON_TRUE || type == JSON_FALSE ? BOOLEAN_VALUE(type == JSON_TRUE) : value;
}

/* Pairs of a label and a child, sorted: an object's members by key, an array's items in order. */
static PairList members_of(Executor *executor, NodeId node) {
    const Graph *graph = executor->walk.graph;
    PairList members = {0};
    for (NodeId child = node + 1; child < graph->ends[node]; child = graph->ends[child])
        VECTOR_PUSH(executor->walk.arena, &members, pair_of(graph_label(graph, child), child));
    sort_64(executor->walk.arena, members.items, members.count);
    walk_visit(&executor->walk, members.count);
    return members;
}

static bool are_equal_scalars(Value left, Value right) {
    if (left.type == TYPE_NUMBER)
        return left.number == right.number && left.excess == right.excess;
    if (left.type == TYPE_STRING)
        return text_equal(left.text, right.text);
    return left.type == TYPE_NULL || left.boolean == right.boolean;
}

static bool are_equal_nodes(Executor *executor, NodeId first, NodeId second) {
    const Graph *graph = executor->walk.graph;
    PairList work = {0};
    for (Pair next = pair_of(first, second);; next = work.items[--work.count]) {
        const NodeId nodes[] = {pair_key(next), pair_value(next)};
        if (graph_json_type(graph, nodes[0]) != graph_json_type(graph, nodes[1]))
            return false;
        Value left = unwrap(executor, NODES_VALUE(((NodeSet){nodes, 1})));
        if (left.type != TYPE_NODES &&
            !are_equal_scalars(left, unwrap(executor, NODES_VALUE(((NodeSet){nodes + 1, 1})))))
            return false;
        PairList ours = left.type == TYPE_NODES ? members_of(executor, nodes[0]) : (PairList){0};
        PairList theirs = left.type == TYPE_NODES ? members_of(executor, nodes[1]) : (PairList){0};
        if (ours.count != theirs.count)
            return false;
        for (size_t i = 0; i < ours.count; i++) {
            if (pair_key(ours.items[i]) != pair_key(theirs.items[i]))
                return false;
            VECTOR_PUSH(executor->walk.arena, &work,
                        pair_of(pair_value(ours.items[i]), pair_value(theirs.items[i])));
        }
        if (!work.count)
            return true;
    }
}

static Value run_comparison(const Call *call) {
    Value left = unwrap(call->executor, call->arguments[0]);
    Value right = unwrap(call->executor, call->arguments[1]);
    Comparison comparison = (Comparison)call->arguments[2].number;
    if (left.type != right.type)
        return BOOLEAN_VALUE(false);
    if (left.type == TYPE_NUMBER && left.number == right.number)
        return BOOLEAN_VALUE(comparison_holds(comparison, left.excess, right.excess));
    if (left.type == TYPE_NUMBER)
        return BOOLEAN_VALUE(comparison_holds(comparison, left.number, right.number));
    if (left.type == TYPE_STRING)
        return BOOLEAN_VALUE(comparison_holds(comparison, text_compare(left.text, right.text), 0));
    if (!comparison_holds(comparison, 0, 0))
        return BOOLEAN_VALUE(false);
    if (left.type != TYPE_NODES)
        return BOOLEAN_VALUE(are_equal_scalars(left, right));
    if (!left.nodes.count || !right.nodes.count)
        return BOOLEAN_VALUE(left.nodes.count == right.nodes.count);
    return BOOLEAN_VALUE(are_equal_nodes(call->executor, left.nodes.ids[0], right.nodes.ids[0]));
}

static Value run_length(const Call *call) {
    Value value = unwrap(call->executor, call->arguments[0]);
    if (value.type == TYPE_STRING)
        return NUMBER_VALUE((double)text_character_count(value.text));
    return value.type == TYPE_NODES && value.nodes.count
               ? NUMBER_VALUE((double)members_of(call->executor, value.nodes.ids[0]).count)
               : NOTHING;
}

static Value run_count(const Call *call) {
    return NUMBER_VALUE((double)call->arguments[0].nodes.count);
}

static Value run_value(const Call *call) {
    return call->arguments[0].nodes.count == 1 ? call->arguments[0] : NOTHING;
}

static Value test_pattern(const Call *call, bool whole) {
    Value subject = unwrap(call->executor, call->arguments[0]);
    Value pattern = unwrap(call->executor, call->arguments[1]);
    return BOOLEAN_VALUE(subject.type == TYPE_STRING && pattern.type == TYPE_STRING &&
                         regex_matches_json(call->executor, subject.text, pattern.text, whole));
}

static Value run_match(const Call *call) {
    return test_pattern(call, true);
}

static Value run_search(const Call *call) {
    return test_pattern(call, false);
}

const Function json_comparison = {
    "compare", TYPE_BOOLEAN, "*", 3, 3, .run = run_comparison, .is_jsonpath = true};

const Function json_functions[] = {
    {"length", TYPE_NUMBER, "*", 1, 1, .run = run_length, .is_jsonpath = true},
    {"count", TYPE_NUMBER, "N", 1, 1, .run = run_count, .is_jsonpath = true},
    {"value", TYPE_NODES, "N", 1, 1, .run = run_value, .is_jsonpath = true},
    {"match", TYPE_BOOLEAN, "*", 2, 2, .run = run_match, .is_jsonpath = true},
    {"search", TYPE_BOOLEAN, "*", 2, 2, .run = run_search, .is_jsonpath = true},
    {0},
};
