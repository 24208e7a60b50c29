#include "index/value/lookup.h"

#include "base/sort.h"
#include "index/value/keys.h"
#include "index/value/substrings.h"

#include <math.h>

/* A stretch of the postings. */
typedef struct {
    uint32_t first;
    uint32_t last;
    bool certain;
} KeyRange;

typedef struct {
    VECTOR(KeyRange) key_ranges;
    SubstringSearch substrings;
} Lookup;

static bool serves(const ValueIndex *index, const Question *question) {
    const ValueTest *test = question->value;
    if (!test || test->type != index->plan.type || test->comparison == COMPARE_UNEQUAL ||
        !target_serves(&index->plan.target, question) ||
        (question->wants_only_children && index->has_siblings))
        return false;
    for (size_t i = 0; value_lacks_long_values(&index->plan) && i < test->text_count; i++)
        if (test->texts[i].length > LONGEST_EXACT_STRING)
            return false;
    return true;
}

static void find_equal(const ValueIndex *index, Arena *arena, const ValueTest *test,
                       Lookup *lookup) {
    for (size_t i = 0; i < test->text_count; i++) {
        bool exact = test->texts[i].length <= LONGEST_EXACT_STRING;
        uint32_t key =
            exact ? dictionary_find(&index->strings, test->texts[i]) : key_of_hash(test->texts[i]);
        if (!exact || key != NO_ENTRY)
            VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){key, key, exact});
    }
}

static uint32_t key_of_bound(const ValueIndex *index, const ValueTest *test) {
    return test->type == VALUE_RANGE ? key_of_number(test->number)
                                     : key_of_order(&index->strings, test->texts[0]);
}

/* For a range or an order. The values under an odd key may lie on either side of its bound. */
static void find_range(const ValueIndex *index, Arena *arena, const ValueTest *test,
                       Lookup *lookup) {
    if (test->met_other)
        VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){KEY_OF_OTHERS, KEY_OF_OTHERS, false});
    KeyRange sure = {KEY_OF_OTHERS + 1, UINT32_MAX, true};
    uint32_t last_doubtful = KEY_OF_OTHERS;
    for (const ValueTest *bound = test; bound; bound = bound->also) {
        if (bound->type == VALUE_RANGE && isnan(bound->number))
            return;
        uint32_t key = key_of_bound(index, bound);
        bool includes = key % 2 == 0 && comparison_holds(bound->comparison, 0, 0);
        if (!comparison_holds(bound->comparison, 0, 1))
            sure.first = MAX(sure.first, key + !includes);
        if (!comparison_holds(bound->comparison, 1, 0))
            sure.last = MIN(sure.last, key - !includes);
        if (key % 2 && key != last_doubtful)
            VECTOR_PUSH(arena, &lookup->key_ranges, (KeyRange){key, last_doubtful = key, false});
    }
    if (sure.first <= sure.last)
        VECTOR_PUSH(arena, &lookup->key_ranges, sure);
}

static void find_prefix(Arena *arena, Text prefix, Lookup *lookup) {
    size_t hashed = key_prefix_length(prefix.length);
    KeyRange keys = {key_of_start(prefix, 0), key_of_start(prefix, UINT8_MAX),
                     !hashed && !memchr(prefix.bytes, '\0', prefix.length)};
    if (hashed)
        keys.first = keys.last = key_of_hash(text_slice(prefix, 0, hashed));
    VECTOR_PUSH(arena, &lookup->key_ranges, keys);
}

static Pair first_pair(KeyRange keys, NodeRange range) {
    return pair_of(keys.first, range.first);
}

static Pair last_pair(KeyRange keys, NodeRange range) {
    return pair_of(keys.last, range.end - 1);
}

bool value_estimate(const void *state, Walk *walk, const Question *question, Estimate *estimate) {
    const ValueIndex *index = state;
    const ValueTest *test = question->value;
    /* Hashing a text and finding its postings, which an equality with many texts does for each. */
    enum { COST_OF_A_KEY = 32 };
    if (!serves(index, question) ||
        (double)(COST_OF_A_KEY * test->text_count) > estimate->cost + COST_OF_A_KEY)
        return false;
    Lookup *lookup = ARENA_NEW(walk->arena, Lookup);
    if (test->type == VALUE_EQUALITY)
        find_equal(index, walk->arena, test, lookup);
    else if (test->type == VALUE_PREFIX)
        find_prefix(walk->arena, test->texts[0], lookup);
    else if (test->type != VALUE_SUBSTRING)
        find_range(index, walk->arena, test, lookup);
    else if (!substrings_search(&index->tokens, walk->arena, test->texts[0], estimate->cost,
                                &lookup->substrings))
        return false;
    *estimate = (Estimate){1 + lookup->substrings.cost +
                               (double)(COST_OF_A_KEY * (MAX(test->text_count, 1) - 1)),
                           lookup->substrings.count, lookup};
    for (const KeyRange *keys = lookup->key_ranges.items;
         keys < lookup->key_ranges.items + lookup->key_ranges.count; keys++) {
        size_t count = pair_set_count(&index->postings, first_pair(*keys, question->range),
                                      last_pair(*keys, question->range));
        estimate->count += count;
        estimate->cost += (double)count * (keys->certain ? 1 : VALUE_TEST_COST);
    }
    return true;
}

NodeParts value_answer(const void *state, Walk *walk, const Question *question,
                       const Estimate *estimate) {
    const ValueIndex *index = state;
    const Lookup *lookup = estimate->work;
    NodeRange range = question->range;
    NodeList found[2] = {0}; /* doubtful, certain */
    for (const KeyRange *keys = lookup->key_ranges.items;
         keys < lookup->key_ranges.items + lookup->key_ranges.count; keys++) {
        PAIR_SET_EACH (posting, &index->postings, first_pair(*keys, range), last_pair(*keys, range))
            if (pair_value(*posting.at) - range.first < range.end - range.first)
                VECTOR_PUSH(walk->arena, &found[keys->certain], pair_value(*posting.at));
    }
    walk_visit(walk, 1 + found[0].count + found[1].count);
    NodeSet doubtful = graph_live(walk->arena, walk->graph, node_set_sort(walk->arena, &found[0]));
    NodeSet certain = graph_live(walk->arena, walk->graph, node_set_sort(walk->arena, &found[1]));
    if (index->plan.type == VALUE_SUBSTRING)
        *(lookup->substrings.is_certain ? &certain : &doubtful) = graph_live(
            walk->arena, walk->graph,
            node_set_clip(substrings_nodes(&index->tokens, walk, &lookup->substrings), range));
    walk->validated += doubtful.count;
    if (doubtful.count)
        certain =
            node_set_union(walk->arena, certain,
                           value_test_filter(walk, question->text, question->value, doubtful));
    return node_parts_of(walk->arena, certain);
}
