#include "index/value/value_test.h"

#include "base/number.h"
#include "base/simd.h"
#include "index/words/matching.h"

#include <math.h>
#include <stdlib.h>

/* About a millisecond of work, which is worth waking a thread for. */
enum { NODES_PER_SHARE = 1 << 15 };

const char *const value_test_names[] = {"equality", "range",  "prefix", "substring",
                                        "order",    "suffix", "words"};

bool comparison_holds(Comparison comparison, double left, double right) {
    switch (comparison) {
    case COMPARE_EQUAL:
        return left == right;
    case COMPARE_UNEQUAL:
        return left != right;
    case COMPARE_LESS:
        return left < right;
    case COMPARE_AT_MOST:
        return left <= right;
    case COMPARE_GREATER:
        return left > right;
    case COMPARE_AT_LEAST:
        return left >= right;
    }
    return false;
}

Comparison comparison_mirror(Comparison comparison) {
    static const Comparison MIRRORS[] = {COMPARE_EQUAL,    COMPARE_UNEQUAL, COMPARE_GREATER,
                                         COMPARE_AT_LEAST, COMPARE_LESS,    COMPARE_AT_MOST};
    return MIRRORS[comparison];
}

static bool is_in_range(const ValueTest *test, double number) {
    if (!test->met_other || !isnan(number))
        return comparison_holds(test->comparison, number, test->number) &&
               (!test->also || is_in_range(test->also, number));
    for (const ValueTest *bound = test; bound; bound = bound->also)
        if (bound->met_other)
            atomic_store_explicit(bound->met_other, true, memory_order_relaxed);
    return true;
}

bool value_test_accepts(const ValueTest *test, Text value) {
    switch (test->type) {
    case VALUE_EQUALITY:
        if (!test->text_count)
            return false;
        if (test->comparison == COMPARE_UNEQUAL)
            return test->text_count > 1 || !text_equal(value, test->texts[0]);
        return bsearch(&value, test->texts, test->text_count, sizeof value, text_order);
    case VALUE_RANGE:
        return is_in_range(test, number_parse(value));
    case VALUE_ORDER:
        return comparison_holds(test->comparison, text_compare(value, test->texts[0]), 0) &&
               (!test->also || value_test_accepts(test->also, value));
    case VALUE_WORDS:
        return words_match(test->words, value);
    case VALUE_PREFIX:
        return text_starts_with(value, test->texts[0]);
    case VALUE_SUBSTRING:
        return simd()->find(value, test->texts[0]);
    case VALUE_SUFFIX:
        return text_ends_with(value, test->texts[0]);
    }
    return false;
}

bool value_test_passes(const ValueTest *test, TextReader *reader, NodeId node) {
    if (test->type == VALUE_EQUALITY && test->text_count == 1)
        return text_reader_equals(reader, node, test->texts[0]) ==
               (test->comparison == COMPARE_EQUAL);
    return value_test_accepts(test, text_reader_value(reader, node));
}

static size_t keep_passing(const ValueTest *test, TextReader *reader, NodeSet nodes, NodeId *out) {
    size_t count = 0;
    for (size_t i = 0; i < nodes.count; i++) {
        text_reader_prefetch(reader, nodes, i);
        out[count] = nodes.ids[i];
        count += value_test_passes(test, reader, nodes.ids[i]);
    }
    return count;
}

typedef struct {
    const Graph *graph;
    const ValueTest *test;
    NodeSet nodes;
    NodeId *out; /* each share's nodes, from where its part starts */
    size_t *counts;
} SpreadTest;

static void test_share(Task *task, void *context, size_t share) {
    const SpreadTest *spread = context;
    size_t first = share * NODES_PER_SHARE;
    NodeSet nodes =
        node_set_slice(spread->nodes, first, MIN(first + NODES_PER_SHARE, spread->nodes.count));
    spread->counts[share] = keep_passing(spread->test, text_reader_create(task, spread->graph),
                                         nodes, spread->out + first);
}

NodeSet value_test_filter(Walk *walk, TextReader *reader, const ValueTest *test, NodeSet nodes) {
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, nodes.count);
    walk_visit(walk, nodes.count);
    size_t shares = (nodes.count + NODES_PER_SHARE - 1) / NODES_PER_SHARE;
    if (!walk->helpers || shares < 3 || test->words)
        return (NodeSet){out, keep_passing(test, reader, nodes, out)};
    SpreadTest spread = {walk->graph, test, nodes, out, ARENA_ARRAY(walk->arena, size_t, shares)};
    pool_spread(walk->helpers, walk->arena->task, shares, test_share, &spread);
    size_t count = 0;
    for (size_t share = 0; share < shares; count += spread.counts[share++])
        memmove(out + count, out + share * NODES_PER_SHARE, spread.counts[share] * sizeof *out);
    return (NodeSet){out, count};
}
