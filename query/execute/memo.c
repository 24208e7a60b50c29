#include "query/execute/memo.h"

#include "query/execute/values.h"
#include "query/plan/caching.h"

static Pair name_of(Executor *executor, const void *part, NodeId key) {
    uint64_t *number = map_at(&executor->numbered, (uintptr_t)part);
    if (!*number)
        *number = executor->numbered.count;
    return pair_of((uint32_t)*number, key);
}

Memo *memo_find(Executor *executor, const void *part, NodeId key) {
    return (Memo *)(uintptr_t)map_get(&executor->memos, name_of(executor, part, key));
}

Memo *memo_keep(Executor *executor, const void *part, NodeId key, Value value) {
    if (value.type == TYPE_NODES)
        value.nodes = node_set_copy(executor->lasting, value.nodes);
    if (value.type == TYPE_STRING)
        value.text = text_copy(executor->lasting, value.text);
    Memo *memo = ARENA_NEW(executor->lasting, Memo);
    memo->value = value;
    *map_at(&executor->memos, name_of(executor, part, key)) = (uintptr_t)memo;
    return memo;
}

bool memo_compare(Executor *executor, Value left, Comparison comparison, Memo *right) {
    if (right->value.type != TYPE_NODES || !plan_sorts_memo(right->value.nodes.count) ||
        left.type == TYPE_BOOLEAN || (left.type == TYPE_NUMBER && comparison == COMPARE_UNEQUAL))
        return value_compare(executor, left, comparison, right->value);
    if (!right->test) {
        ValueTest test = value_test_of_nodes(executor, executor->lasting, left.type, comparison,
                                             right->value.nodes);
        right->test = arena_copy(executor->lasting, &test, 1, sizeof test);
    }
    return value_passes(executor, left, right->test);
}
