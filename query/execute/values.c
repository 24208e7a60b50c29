#include "query/execute/values.h"

#include "base/number.h"
#include "query/execute/nodes.h"

#include <assert.h>
#include <math.h>

bool value_boolean(Value value) {
    switch (value.type) {
    case TYPE_NODES:
        return value.nodes.count > 0;
    case TYPE_NUMBER:
        return value.number != 0 && !isnan(value.number);
    case TYPE_STRING:
        return value.text.length > 0;
    case TYPE_BOOLEAN:
        return value.boolean;
    case TYPE_NULL:
        break;
    }
    return false;
}

static Text first_text(Executor *executor, NodeSet nodes) {
    return nodes.count ? node_text(executor, nodes_in_order(executor, nodes).ids[0]) : TEXT("");
}

double value_number(Executor *executor, Value value) {
    if (value.type == TYPE_NUMBER)
        return value.number;
    if (value.type == TYPE_STRING)
        return number_parse(value.text);
    return value.type == TYPE_NODES ? number_parse(first_text(executor, value.nodes))
                                    : value_boolean(value);
}

Text value_string(Executor *executor, Value value) {
    char room[NUMBER_TEXT_SIZE];
    if (value.type == TYPE_STRING)
        return value.text;
    if (value.type == TYPE_NODES)
        return text_copy(executor->walk.arena, first_text(executor, value.nodes));
    if (value.type == TYPE_NUMBER)
        return text_copy(executor->walk.arena, number_format(value.number, room));
    return value_boolean(value) ? TEXT("true") : TEXT("false");
}

static bool is_equality(Comparison comparison) {
    return comparison == COMPARE_EQUAL || comparison == COMPARE_UNEQUAL;
}

/* Two numbers are equal exactly when their shortest spellings are, so numbers are compared as
 * texts. */
ValueTest value_test_of_nodes(Executor *executor, Arena *arena, ValueType type,
                              Comparison comparison, NodeSet nodes) {
    char room[NUMBER_TEXT_SIZE];
    TextList texts = {0};
    double bound = NAN;
    for (size_t i = 0; i < nodes.count; i++) {
        Text text = node_text(executor, nodes.ids[i]);
        if (!is_equality(comparison))
            bound = (comparison_holds(comparison, 0, 1) ? fmax : fmin)(bound, number_parse(text));
        else if (type != TYPE_NUMBER)
            VECTOR_PUSH(arena, &texts, text_copy(arena, text));
        else if (!isnan(number_parse(text)))
            VECTOR_PUSH(arena, &texts, text_copy(arena, number_format(number_parse(text), room)));
    }
    text_sort_unique(arena, &texts);
    return (ValueTest){is_equality(comparison) ? VALUE_EQUALITY : VALUE_RANGE, comparison, bound,
                       texts.items, .text_count = texts.count};
}

ValueTest value_as_test(Executor *executor, Comparison comparison, Value other) {
    assert(other.type != TYPE_BOOLEAN);
    Arena *arena = executor->walk.arena;
    if (other.type == TYPE_NODES)
        return value_test_of_nodes(executor, arena, TYPE_NODES, comparison, other.nodes);
    if (other.type == TYPE_STRING && is_equality(comparison))
        return (ValueTest){VALUE_EQUALITY, comparison, 0,
                           arena_copy(arena, &other.text, 1, sizeof(Text)), .text_count = 1};
    return (ValueTest){VALUE_RANGE, comparison, .number = value_number(executor, other)};
}

bool value_passes(Executor *executor, Value value, const ValueTest *test) {
    if (value.type == TYPE_NUMBER && test->type == VALUE_RANGE)
        return comparison_holds(test->comparison, value.number, test->number);
    if (value.type != TYPE_NODES)
        return value_test_accepts(test, value_string(executor, value));
    for (size_t i = 0; i < value.nodes.count; i++) {
        NodeId node = value.nodes.ids[i];
        walk_visit(&executor->walk, 1);
        if (node_is_namespace(executor, node) ? value_test_accepts(test, node_text(executor, node))
                                              : value_test_passes(test, executor->text, node))
            return true;
    }
    return false;
}

static bool compare_nodes(Executor *executor, NodeSet nodes, Comparison comparison, Value other) {
    if (!nodes.count)
        return false;
    ValueTest test = value_as_test(executor, comparison, other);
    return value_passes(executor, NODES_VALUE(nodes), &test);
}

bool value_compare(Executor *executor, Value left, Comparison comparison, Value right) {
    bool has_boolean = left.type == TYPE_BOOLEAN || right.type == TYPE_BOOLEAN;
    bool has_nodes = left.type == TYPE_NODES || right.type == TYPE_NODES;
    if (has_boolean && (has_nodes || is_equality(comparison)))
        return comparison_holds(comparison, value_boolean(left), value_boolean(right));
    if (right.type == TYPE_NODES &&
        (left.type != TYPE_NODES || left.nodes.count < right.nodes.count))
        return compare_nodes(executor, right.nodes, comparison_mirror(comparison), left);
    if (has_nodes)
        return compare_nodes(executor, left.nodes, comparison, right);
    if (left.type == TYPE_STRING && right.type == TYPE_STRING && is_equality(comparison))
        return text_equal(left.text, right.text) == (comparison == COMPARE_EQUAL);
    return comparison_holds(comparison, value_number(executor, left),
                            value_number(executor, right));
}
